//! The endpoint on loopback, with targets and times that no name and no wait could give it.

use std::{
    net::{Ipv4Addr, SocketAddr},
    thread,
};

use chaoslink_packets::TrafficCounts;
use chaoslink_scenario::{Draft, Mode};
use mio::{Events, Poll};

use super::*;
use crate::{endpoint::SocketId, port::TargetAddresses};

struct Trial {
    endpoint: UdpEndpoint,
    context: RelayContext,
    poll: Poll,
    client: UdpSocket,
}

fn socket() -> UdpSocket {
    chaoslink_net::open_udp((Ipv4Addr::LOCALHOST, 0).into()).unwrap()
}

/// A socket that is connected elsewhere refuses as a closed port does, and keeps its port.
fn close(socket: &UdpSocket) {
    socket.connect((Ipv4Addr::LOCALHOST, 9)).unwrap();
}

impl Trial {
    fn new(targets: &[&UdpSocket]) -> Self {
        let draft = Draft::from_arguments(Mode::Traffic, None, None, &["channel.delay=0".into()]);
        let link = draft.unwrap().resolve().unwrap().link_settings();
        let addresses = targets.iter().map(|target| target.local_addr().unwrap());
        let port = ForwardedPort {
            socket: socket(),
            target: TargetAddresses {
                addresses: addresses.collect(),
                preferred: 0,
            },
        };
        let client = socket();
        client.connect(port.socket.local_addr().unwrap()).unwrap();
        let poll = Poll::new().unwrap();
        let watcher = SocketWatcher {
            registry: poll.registry().try_clone().unwrap(),
            endpoint: 0,
        };
        Self {
            endpoint: UdpEndpoint::new(vec![port], 8, watcher).unwrap(),
            context: RelayContext::new(PacketLink::new(link)),
            poll,
            client,
        }
    }

    /// Takes the relay's turns until `found` finds something.
    fn until<T>(&mut self, mut found: impl FnMut(&mut Self) -> Option<T>) -> T {
        let mut events = Events::with_capacity(8);
        for _ in 0..60_000 {
            self.poll.poll(&mut events, Some(Duration::ZERO)).unwrap();
            for event in &events {
                let id = SocketId::of(event.token());
                self.endpoint.notice(id.socket, event, &mut self.context);
            }
            self.endpoint.read(&mut self.context);
            self.context.advance();
            for to in NodeId::BOTH {
                while let Some(packet) = self.context.link.receive(to) {
                    self.endpoint.deliver(to, packet, &mut self.context);
                }
            }
            if let Some(found) = found(self) {
                return found;
            }
            thread::sleep(Duration::from_millis(1));
        }
        panic!("it never happened");
    }

    /// The next datagram of one byte that `socket` gets, and its source.
    fn receive(&mut self, socket: &UdpSocket) -> (u8, SocketAddr) {
        let mut byte = [0];
        let (_, source) = self.until(|_| socket.recv_from(&mut byte).ok());
        (byte[0], source)
    }

    fn counts(&mut self, to: NodeId) -> TrafficCounts {
        *self.context.link.counts(to)
    }

    fn pass(&mut self, seconds: u64) {
        self.context.opened -= Duration::from_secs(seconds);
        self.endpoint.tidy(&mut self.context);
    }
}

#[test]
fn datagrams_that_find_an_address_closed_reach_the_next_in_order() {
    let [first, second, third] = [(); 3].map(|()| socket());
    close(&first);
    close(&second);
    let mut trial = Trial::new(&[&first, &second, &third]);
    for byte in 0..5 {
        trial.client.send(&[byte]).unwrap();
    }
    let received = [(); 5].map(|()| trial.receive(&third).0);
    assert_eq!(received, [0, 1, 2, 3, 4]);
    assert_eq!(trial.counts(NodeId::Two).refused, 0);
}

#[test]
fn a_target_that_moves_to_its_other_address_misses_nothing_and_gets_nothing_twice() {
    let [first, second] = [(); 2].map(|()| socket());
    let mut trial = Trial::new(&[&first, &second]);
    trial.client.send(&[1]).unwrap();
    trial.receive(&first);
    trial.pass(2);
    trial.client.send(&[2]).unwrap();
    trial.receive(&first);
    close(&first);
    trial.client.send(&[3]).unwrap();
    assert_eq!(trial.receive(&second).0, 3);
}

#[test]
fn a_datagram_that_every_address_refuses_is_counted_once() {
    let targets = [(); 2].map(|()| socket());
    targets.iter().for_each(close);
    let mut trial = Trial::new(&targets.each_ref());
    for byte in 0..3 {
        trial.client.send(&[byte]).unwrap();
    }
    trial.until(|trial| (trial.counts(NodeId::Two).refused >= 3).then_some(()));
    trial.until(|trial| trial.endpoint.ready.is_empty().then_some(()));
    assert_eq!(trial.counts(NodeId::Two).refused, 3);
}

#[test]
fn a_flow_lasts_through_two_minutes_of_silence() {
    let server = socket();
    let mut trial = Trial::new(&[&server]);
    let client = trial.client.try_clone().unwrap();
    client.send(&[1]).unwrap();
    let (_, flow) = trial.receive(&server);
    trial.pass(110);
    server.send_to(&[2], flow).unwrap();
    assert_eq!(trial.receive(&client).0, 2);
    trial.pass(120);
    assert!(trial.endpoint.flows.is_empty());
}

#[test]
#[cfg(target_os = "linux")]
fn a_datagram_from_another_host_is_counted_and_not_delivered() {
    let server = socket();
    let mut trial = Trial::new(&[&server]);
    trial.client.send(&[1]).unwrap();
    let (_, flow) = trial.receive(&server);
    // The flow has its socket by now, so nothing is ever sent to this address.
    trial.endpoint.ports[0].target.addresses[0].set_ip(Ipv4Addr::new(192, 0, 2, 1).into());
    server.send_to(&[2], flow).unwrap();
    trial.until(|trial| (trial.counts(NodeId::One).dropped_foreign == 1).then_some(()));
    let counts = trial.counts(NodeId::One);
    assert_eq!((counts.datagrams_in, counts.dropped()), (1, 1));
    assert!(trial.client.recv(&mut [0]).is_err());
}
