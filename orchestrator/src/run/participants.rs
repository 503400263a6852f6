//! The three participants: their admission, their reports and their health.

use std::{future::pending, net::SocketAddr, time::Duration};

use chaoslink_model::NodeId;
use chaoslink_net::{HostPort, Token, random_keys};
use chaoslink_proto::{Admission, ChannelAddress, Command, Hello, Keys, Report, Role};
use chaoslink_record::Datagrams;
use chaoslink_scenario::Network;
use serde::Serialize;
use tokio::{process::Child, time::timeout};
use tracing::info;

use super::{
    Listener,
    admission::{Acceptor, Candidate},
    connection::Connection,
    heartbeat::{STALL_THRESHOLD, Stall},
};

/// How long participants get to leave by themselves at the end.
const EXIT_GRACE: Duration = Duration::from_millis(500);

/// A command that means the same to every participant.
type Broadcast = Command<(), ()>;

pub(super) enum Activity {
    /// A process has taken a role, and replaced a silent holder if it had to.
    Joined {
        role: Role,
        replaced: bool,
    },
    Report(Role, Report),
    Left(Role, String),
}

pub(super) struct Participants {
    /// Where participants join.
    pub(super) address: SocketAddr,
    /// Once set, only a node under `erase` may still join.
    pub(super) started: bool,
    acceptor: Acceptor,
    connections: [Option<Connection>; 3],
    children: Vec<(Role, Child)>,
    remote: Vec<Role>,
    token: Option<Token>,
    secret: Token,
    network: Network,
    /// The counts of participants that have left.
    retired: Datagrams,
}

impl Participants {
    /// Starts the participants that are not remote.
    pub(super) fn launch(listener: Listener, network: Network) -> Result<Self, String> {
        let secret = Token::random();
        let launch = |role| match listener.launch(role, &secret) {
            Ok(child) => Ok((role, child)),
            Err(error) => Err(format!("cannot start {role}: {error}")),
        };
        let local = Role::ALL
            .into_iter()
            .filter(|role| !listener.options.remote.contains(role));
        let children: Vec<_> = local.map(launch).collect::<Result<_, _>>()?;
        if listener.options.listen.is_some() {
            info!("participants join at {}", listener.address);
        }
        let named =
            |(role, child): &(Role, Child)| Some(format!("{role} as process {}", child.id()?));
        if !children.is_empty() {
            info!(
                "started {}",
                children
                    .iter()
                    .filter_map(named)
                    .collect::<Vec<_>>()
                    .join(", ")
            );
        }
        Ok(Self {
            children,
            address: listener.address,
            started: false,
            acceptor: Acceptor::new(listener.listener),
            connections: Default::default(),
            remote: listener.options.remote,
            token: listener.options.token,
            secret,
            network,
            retired: Datagrams::default(),
        })
    }

    /// The next thing that a participant does. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> Activity {
        loop {
            tokio::select! {
                (role, report) = next_report(&mut self.connections) => return match report {
                    Ok(report) => Activity::Report(role, report),
                    Err(cause) => Activity::Left(role, cause),
                },
                (candidate, hello) = self.acceptor.next() => match self.authorize(&hello) {
                    Ok(is_child) => return self.admit(candidate, hello, is_child),
                    Err(why) => self.acceptor.refuse(candidate, why),
                },
            }
        }
    }

    /// Whether the candidate is a child of this process, or why it is refused.
    fn authorize(
        &self,
        Hello {
            role,
            token,
            address,
            ..
        }: &Hello,
    ) -> Result<bool, String> {
        let shows = |secret: &Token| token.as_deref().is_some_and(|token| secret.matches(token));
        let is_child = shows(&self.secret);
        if !is_child && !self.token.as_ref().is_none_or(shows) {
            let fault = if token.is_some() {
                "wrong token"
            } else {
                "no token"
            };
            return Err(format!(
                "{fault} for {role}; give --token-file a copy of the run's file"
            ));
        }
        let may_return = self.started && self.network.deadline.is_some() && *role != Role::Channel;
        match &self.connections[role.index()] {
            Some(holder) if !(may_return && holder.monitor.silence > STALL_THRESHOLD) => Err(
                format!("the role of {role} is already taken, by {}", holder.peer),
            ),
            _ if *role == Role::Channel && address.is_none() => {
                Err("a channel needs a port".into())
            }
            _ if may_return => Ok(is_child),
            _ if self.started => Err(format!("the run has started, and {role} cannot rejoin it")),
            _ if is_child || self.remote.contains(role) => Ok(is_child),
            _ => Err(format!(
                "the run starts {role} itself; name it in --remote to join as that"
            )),
        }
    }

    fn admit(&mut self, candidate: Candidate, hello: Hello, is_child: bool) -> Activity {
        let role = hello.role;
        let replaced = self.connections[role.index()].is_some();
        self.disconnect(role, "it fell silent, and another process took its role");
        if !is_child {
            info!("{role} joined from {}", candidate.peer);
        }
        let timeout = self.network.timeout;
        let mut connection = Connection::new(candidate, is_child, hello, 6 * timeout);
        connection.send(&Admission::Admitted { timeout });
        self.connections[role.index()] = Some(connection);
        if let (Role::Node(node), Some(channel)) =
            (role, &mut self.connections[Role::Channel.index()])
        {
            channel.monitor.reset_link(node);
        }
        Activity::Joined { role, replaced }
    }

    /// Frees a role, and tells its holder why in case it still listens.
    pub(super) fn disconnect(&mut self, role: Role, cause: &str) {
        if let Some(mut connection) = self.connections[role.index()].take() {
            connection.send(&Broadcast::End(Some(cause.to_owned())));
            count(&mut self.retired, &connection);
        }
    }

    pub(super) fn send<S: Serialize, O: Serialize>(&mut self, role: Role, command: Command<S, O>) {
        if let Some(connection) = &mut self.connections[role.index()] {
            connection.send(&command);
        }
    }

    /// The roles that nobody holds.
    pub(super) fn missing(&self) -> Vec<Role> {
        Role::ALL
            .into_iter()
            .filter(|role| self.connections[role.index()].is_none())
            .collect()
    }

    /// New keys for a node's link to the channel.
    pub(super) fn keys(&self, node: NodeId) -> Keys {
        let is_child = |role: Role| {
            self.connections[role.index()]
                .as_ref()
                .is_some_and(|it| it.is_child)
        };
        random_keys(is_child(Role::Node(node)) && is_child(Role::Channel))
    }

    /// Whether a user's node holds this seat.
    pub(super) fn is_external(&self, node: NodeId) -> bool {
        self.connections[Role::Node(node).index()]
            .as_ref()
            .is_some_and(|it| it.external)
    }

    /// Where a node should send its datagrams.
    pub(super) fn channel_address(&self) -> Option<ChannelAddress> {
        let connection = self.connections[Role::Channel.index()].as_ref()?;
        let ChannelAddress { host, port } = connection.address.clone()?;
        // A channel on this host is wherever each node found the orchestrator.
        let seen =
            (!connection.peer.ip().is_loopback()).then(|| HostPort::from(connection.peer).host);
        Some(ChannelAddress {
            host: host.or(seen).filter(|_| !connection.is_child),
            port,
        })
    }

    /// Tells everyone that the run is alive, and returns a child that has exited, if any.
    pub(super) fn heartbeat(&mut self) -> Option<(Role, String)> {
        let heartbeat = Broadcast::Heartbeat(self.missing());
        for connection in self.connections.iter_mut().flatten() {
            connection.monitor.tick();
            connection.send(&heartbeat);
        }
        let exited = |(role, child): &mut (Role, Child)| {
            Some((
                *role,
                format!("its process ended ({})", child.try_wait().ok()??),
            ))
        };
        self.children.iter_mut().find_map(exited)
    }

    /// The likeliest cause of whatever has been wrong for at least `length`.
    pub(super) fn stall(&self, length: Duration) -> Option<Stall> {
        let connections = Role::ALL.into_iter().zip(&self.connections);
        let connections = connections.filter_map(|(role, connection)| {
            Some(connection.as_ref()?.monitor.stalls(role, length))
        });
        let expected = |stall: &Stall| match *stall {
            Stall::Silent(_) => true,
            Stall::Unreachable(node) | Stall::Cut(node) => self.connections[node.index()].is_some(),
        };
        connections.flatten().filter(expected).min()
    }

    pub(super) fn explain(&self, stall: Stall) -> String {
        let port = |node: NodeId| match self.channel_address() {
            Some(ChannelAddress {
                host: Some(host),
                port,
            }) => {
                format!("{node} and the channel's UDP port {port} at {host}")
            }
            Some(ChannelAddress { port, .. }) => {
                format!("{node} and the channel's UDP port {port}")
            }
            None => format!("{node} and the channel"),
        };
        match stall {
            Stall::Silent(Role::Node(node)) if self.is_external(node) => {
                format!("{node} is silent: its code hangs, or it is cut off")
            }
            Stall::Silent(role) => format!("{role} is silent: it is suspended or cut off"),
            Stall::Cut(node) => format!("datagrams no longer pass between {}", port(node)),
            Stall::Unreachable(node) => format!(
                "TCP joined but UDP is blocked between {}; open that port, or give the channel \
                 --bind and --advertise",
                port(node)
            ),
        }
    }

    pub(super) fn datagrams(&self) -> Datagrams {
        let mut total = self.retired;
        self.connections
            .iter()
            .flatten()
            .for_each(|connection| count(&mut total, connection));
        total
    }

    /// Ends every connection with the run's `failure`, if any, and returns the final counts.
    pub(super) async fn shut_down(mut self, failure: Option<&str>) -> Datagrams {
        for connection in self.connections.iter_mut().flatten() {
            // A child shares this process's log, where the cause already stands.
            connection.send(&Broadcast::End(
                failure.filter(|_| !connection.is_child).map(str::to_owned),
            ));
        }
        let leaving = async {
            while self.connections.iter().any(Option::is_some) {
                if let (role, Err(cause)) = next_report(&mut self.connections).await {
                    self.disconnect(role, &cause);
                }
            }
        };
        let _ = timeout(EXIT_GRACE, leaving).await;
        for (_, child) in &mut self.children {
            let _ = child.kill().await;
        }
        self.datagrams()
    }
}

async fn next_report(
    [one, two, channel]: &mut [Option<Connection>; 3],
) -> (Role, Result<Report, String>) {
    let from = async |connection: &mut Option<Connection>| match connection {
        Some(connection) => connection.receive().await,
        None => pending().await,
    };
    tokio::select! {
        report = from(one) => (Role::Node(NodeId::One), report),
        report = from(two) => (Role::Node(NodeId::Two), report),
        report = from(channel) => (Role::Channel, report),
    }
}

fn count(total: &mut Datagrams, connection: &Connection) {
    for link in &connection.monitor.links {
        total.rejected = total.rejected.saturating_add(link.rejected);
        total.repeated = total.repeated.saturating_add(link.repeated);
    }
}
