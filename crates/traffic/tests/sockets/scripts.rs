//! Random scripts give each side the same through the link as over a direct connection.
//!
//! Two ends that act at once race, and a link may well change who wins. So one thread plays both,
//! and a script never closes a socket whose own bytes may still be in it: a reset would take those
//! with it, on any link. What is in the proxy, or in the peer's socket, is at stake throughout.

use std::{
    io::{self, Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    thread,
    time::Duration,
};

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use rustix::event::{PollFd, PollFlags, poll};
use socket2::SockRef;

use crate::{Carrying, HANG, pattern};

/// What the proxy takes from a sender whose receiver does not read. A direct connection's sender
/// would wait, so there the receiver reads ahead.
const MAX_STREAM_BYTES: usize = 3 << 20;

#[derive(Clone, Copy, Debug)]
enum Step {
    Write(usize),
    /// Reads up to so many of the bytes that the peer has written.
    Read(usize),
    HalfClose,
    Close,
    Abort,
    /// Lets some milliseconds pass, so that segments meet in many orders.
    Pause(u64),
}

/// One side of a connection, and what it has got.
#[derive(Default)]
struct Side {
    socket: Option<TcpStream>,
    written: usize,
    has_half_closed: bool,
    received: Vec<u8>,
    /// How much of that the script has asked for.
    consumed: usize,
}

/// What a side that stayed open has got: its bytes, and whether an orderly end followed.
#[derive(Debug, PartialEq)]
struct Outcome {
    bytes: usize,
    is_intact: bool,
    /// Nothing, if the script leaves that to a race.
    has_ended: Option<bool>,
}

impl Side {
    fn read_up_to(&mut self, total: usize) -> io::Result<usize> {
        let wanted = total.saturating_sub(self.received.len()) as u64;
        let socket = self.socket.as_ref().ok_or(io::ErrorKind::NotConnected)?;
        socket.take(wanted).read_to_end(&mut self.received)
    }
}

/// Waits until the system has sent all that was written to `socket`.
fn wait_until_sent(socket: &TcpStream) {
    SockRef::from(socket).set_tcp_notsent_lowat(1).unwrap();
    poll(&mut [PollFd::new(socket, PollFlags::OUT)], None).unwrap();
}

fn play(script: &[(bool, Step)], sockets: (TcpStream, TcpStream), is_direct: bool) -> Vec<Outcome> {
    let stream = pattern(MAX_STREAM_BYTES);
    let mut sides = <[_; 2]>::from(sockets).map(|socket| Side {
        socket: Some(socket),
        ..Side::default()
    });
    let mut knows_ending = true;
    for &(is_client, step) in script {
        let [client, server] = &mut sides;
        let (side, peer) = if is_client {
            (client, server)
        } else {
            (server, client)
        };
        let Some(mut socket) = side.socket.as_ref() else {
            continue;
        };
        match step {
            Step::Write(_) if side.has_half_closed => {}
            // This provokes a reset, and may take the error by which a read would tell of one.
            Step::Write(_) if peer.socket.is_none() => {
                knows_ending &= peer.has_half_closed;
                let _ = socket.write(b"?");
            }
            Step::Write(length) => {
                let bytes = &stream[side.written..MAX_STREAM_BYTES.min(side.written + length)];
                side.written += bytes.len();
                thread::scope(|scope| {
                    if is_direct {
                        scope.spawn(|| peer.read_up_to(side.written).unwrap());
                    }
                    socket.write_all(bytes).unwrap();
                    wait_until_sent(socket);
                });
            }
            Step::Read(length) => {
                side.consumed = peer.written.min(side.consumed + length);
                side.read_up_to(side.consumed).unwrap();
            }
            Step::HalfClose => {
                side.has_half_closed = true;
                let _ = socket.shutdown(Shutdown::Write);
            }
            Step::Close | Step::Abort => {
                if matches!(step, Step::Abort) {
                    SockRef::from(socket)
                        .set_linger(Some(Duration::ZERO))
                        .unwrap();
                } else if side.consumed < peer.written {
                    // A close is a reset if unread bytes have arrived, which depends on the link.
                    knows_ending &= side.has_half_closed;
                }
                side.socket = None;
            }
            Step::Pause(milliseconds) => thread::sleep(Duration::from_millis(milliseconds)),
        }
    }
    for socket in sides.iter().filter_map(|side| side.socket.as_ref()) {
        // An end that is left alone need not end its stream for the other to finish.
        if sides.iter().all(|side| side.socket.is_some()) {
            let _ = socket.shutdown(Shutdown::Write);
        }
    }
    let open = sides.iter_mut().filter(|side| side.socket.is_some());
    open.map(|side| {
        let ending = side.read_up_to(usize::MAX);
        Outcome {
            bytes: side.received.len(),
            is_intact: stream.starts_with(&side.received),
            has_ended: knows_ending.then_some(ending.is_ok()),
        }
    })
    .collect()
}

fn direct_connection() -> (TcpStream, TcpStream) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = TcpStream::connect(server.local_addr().unwrap()).unwrap();
    let (accepted, _) = server.accept().unwrap();
    for socket in [&client, &accepted] {
        socket.set_read_timeout(Some(HANG)).unwrap();
    }
    (client, accepted)
}

fn script() -> impl Strategy<Value = Vec<(bool, Step)>> {
    let length = || prop_oneof![1..100_usize, 1..MAX_STREAM_BYTES];
    let step = prop_oneof![
        6 => length().prop_map(Step::Write),
        3 => length().prop_map(Step::Read),
        3 => (0..8_u64).prop_map(Step::Pause),
        1 => Just(Step::HalfClose),
        1 => Just(Step::Close),
        1 => Just(Step::Abort),
    ];
    prop::collection::vec((any::<bool>(), step), 1..14)
}

proptest! {
    #![proptest_config(Config {
        cases: 96,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn each_side_gets_what_a_direct_connection_gives_it(
        script in script(),
        setting in prop::sample::select(&["delay=0", "delay=3ms", "jitter=2ms", "rate=300Mbit"]),
    ) {
        let (link, server) = Carrying::tcp(&[setting]);
        let carried = play(&script, link.connect(&server), false);
        prop_assert_eq!(carried, play(&script, direct_connection(), true));
    }
}
