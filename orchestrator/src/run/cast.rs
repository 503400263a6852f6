//! The three participants: who is admitted, what they say, and how they are.

use std::{future::pending, net::SocketAddr, time::Duration};

use chaoslink_net::{HostPort, Token};
use chaoslink_proto::{Admission, ChannelAddress, Command, Hello, NodeId, Report, Role};
use chaoslink_record::Datagrams;
use chaoslink_scenario::Network;
use serde::Serialize;
use tokio::{process::Child, time::timeout};
use tracing::info;

use super::{
    STALL, Venue,
    lobby::{Caller, Lobby},
    pulse::Trouble,
    seat::Seat,
};

/// How long participants get to leave by themselves at the end.
const FAREWELL: Duration = Duration::from_millis(500);

/// A command that means the same to every participant.
type Notice = Command<(), ()>;

pub(super) enum News {
    /// A process has taken a role, and ousted a silent holder if it had to.
    Joined {
        role: Role,
        ousted: bool,
    },
    Report(Role, Report),
    Left(Role, String),
}

pub(super) struct Cast {
    /// Where participants join.
    pub(super) address: SocketAddr,
    /// Once set, only a node under `erase` may still join.
    pub(super) started: bool,
    lobby: Lobby,
    seats: [Option<Seat>; 3],
    children: Vec<(Role, Child)>,
    remote: Vec<Role>,
    token: Option<Token>,
    secret: Token,
    network: Network,
    /// The counts of participants that have left.
    retired: Datagrams,
}

impl Cast {
    /// Starts the participants that are not remote.
    pub(super) fn gather(venue: Venue, network: Network) -> Result<Self, String> {
        let secret = Token::random();
        let launch = |role| match venue.launch(role, &secret) {
            Ok(child) => Ok((role, child)),
            Err(error) => Err(format!("cannot start {role}: {error}")),
        };
        let local = Role::ALL.into_iter().filter(|role| !venue.hosting.remote.contains(role));
        let children: Vec<_> = local.map(launch).collect::<Result<_, _>>()?;
        if venue.hosting.listen.is_some() {
            info!("participants join at {}", venue.address);
        }
        let named =
            |(role, child): &(Role, Child)| Some(format!("{role} as process {}", child.id()?));
        if !children.is_empty() {
            info!("started {}", children.iter().filter_map(named).collect::<Vec<_>>().join(", "));
        }
        Ok(Self {
            children,
            address: venue.address,
            started: false,
            lobby: Lobby::new(venue.listener),
            seats: Default::default(),
            remote: venue.hosting.remote,
            token: venue.hosting.token,
            secret,
            network,
            retired: Datagrams::default(),
        })
    }

    /// The next thing that a participant does. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> News {
        loop {
            tokio::select! {
                (role, report) = hear(&mut self.seats) => return match report {
                    Ok(report) => News::Report(role, report),
                    Err(cause) => News::Left(role, cause),
                },
                (caller, hello) = self.lobby.next() => match self.judge(&hello) {
                    Ok(is_child) => return self.admit(caller, hello, is_child),
                    Err(why) => self.lobby.refuse(caller, why),
                },
            }
        }
    }

    /// Whether the claimant is a child of this process, or why it is refused.
    fn judge(&self, Hello { role, token, address }: &Hello) -> Result<bool, String> {
        let shows = |secret: &Token| token.as_deref().is_some_and(|token| secret.matches(token));
        let is_child = shows(&self.secret);
        if !is_child && !self.token.as_ref().is_none_or(shows) {
            let fault = if token.is_some() { "wrong token" } else { "no token" };
            return Err(format!("{fault} for {role}; give --token-file a copy of the run's file"));
        }
        let may_return = self.started && self.network.deadline.is_some() && *role != Role::Channel;
        match &self.seats[role.index()] {
            Some(holder) if !(may_return && holder.pulse.silence > STALL) => {
                Err(format!("the role of {role} is already taken, by {}", holder.peer))
            }
            _ if *role == Role::Channel && address.is_none() => {
                Err("a channel needs a port".into())
            }
            _ if may_return => Ok(is_child),
            _ if self.started => Err(format!("the run has started, and {role} cannot rejoin it")),
            _ if is_child || self.remote.contains(role) => Ok(is_child),
            _ => Err(format!("the run starts {role} itself; name it in --remote to join as that")),
        }
    }

    fn admit(
        &mut self,
        caller: Caller,
        Hello { role, address, .. }: Hello,
        is_child: bool,
    ) -> News {
        let ousted = self.seats[role.index()].is_some();
        self.dismiss(role, "it fell silent, and another process took its role");
        if !is_child {
            info!("{role} joined from {}", caller.peer);
        }
        let timeout = self.network.timeout;
        let mut seat = Seat::new(caller, is_child, address, 6 * timeout);
        seat.send(&Admission::Admitted { timeout });
        self.seats[role.index()] = Some(seat);
        if let (Role::Node(node), Some(channel)) = (role, &mut self.seats[Role::Channel.index()]) {
            channel.pulse.forgive(node);
        }
        News::Joined { role, ousted }
    }

    /// Frees a role, and tells its holder why in case it still listens.
    pub(super) fn dismiss(&mut self, role: Role, cause: &str) {
        if let Some(mut seat) = self.seats[role.index()].take() {
            seat.send(&Notice::End(Some(cause.to_owned())));
            count(&mut self.retired, &seat);
        }
    }

    pub(super) fn send<S: Serialize, O: Serialize>(&mut self, role: Role, command: Command<S, O>) {
        if let Some(seat) = &mut self.seats[role.index()] {
            seat.send(&command);
        }
    }

    /// The roles that nobody holds.
    pub(super) fn missing(&self) -> Vec<Role> {
        Role::ALL.into_iter().filter(|role| self.seats[role.index()].is_none()).collect()
    }

    /// Where a node should send its datagrams.
    pub(super) fn channel_address(&self) -> Option<ChannelAddress> {
        let seat = self.seats[Role::Channel.index()].as_ref()?;
        let ChannelAddress { host, port } = seat.address.clone()?;
        // A channel on this host is wherever each node found the orchestrator.
        let seen = (!seat.peer.ip().is_loopback()).then(|| HostPort::from(seat.peer).host);
        Some(ChannelAddress { host: host.or(seen).filter(|_| !seat.is_child), port })
    }

    /// Tells everyone that the run is alive, and returns a child that has exited, if any.
    pub(super) fn beat(&mut self) -> Option<(Role, String)> {
        let heartbeat = Notice::Heartbeat(self.missing());
        for seat in self.seats.iter_mut().flatten() {
            seat.pulse.beat();
            seat.send(&heartbeat);
        }
        let exited = |(role, child): &mut (Role, Child)| {
            Some((*role, format!("its process ended ({})", child.try_wait().ok()??)))
        };
        self.children.iter_mut().find_map(exited)
    }

    /// The likeliest root of whatever has been wrong for at least `length`.
    pub(super) fn trouble(&self, length: Duration) -> Option<Trouble> {
        let seats = Role::ALL.into_iter().zip(&self.seats);
        let seats =
            seats.filter_map(|(role, seat)| Some(seat.as_ref()?.pulse.troubles(role, length)));
        let expected = |trouble: &Trouble| match *trouble {
            Trouble::Silent(_) => true,
            Trouble::Unreachable(node) | Trouble::Cut(node) => self.seats[node.index()].is_some(),
        };
        seats.flatten().filter(expected).min()
    }

    pub(super) fn explain(&self, trouble: Trouble) -> String {
        let port = |node: NodeId| match self.channel_address() {
            Some(ChannelAddress { host: Some(host), port }) => {
                format!("{node} and the channel's UDP port {port} at {host}")
            }
            Some(ChannelAddress { port, .. }) => {
                format!("{node} and the channel's UDP port {port}")
            }
            None => format!("{node} and the channel"),
        };
        match trouble {
            Trouble::Silent(role) => format!("{role} is silent: it is suspended or cut off"),
            Trouble::Cut(node) => format!("datagrams no longer pass between {}", port(node)),
            Trouble::Unreachable(node) => format!(
                "TCP joined but UDP is blocked between {}; open that port, or give the channel \
                 --bind and --advertise",
                port(node)
            ),
        }
    }

    pub(super) fn datagrams(&self) -> Datagrams {
        let mut total = self.retired;
        self.seats.iter().flatten().for_each(|seat| count(&mut total, seat));
        total
    }

    /// Sends everyone home with the run's `failure`, if any, and returns the final counts.
    pub(super) async fn disband(mut self, failure: Option<&str>) -> Datagrams {
        for seat in self.seats.iter_mut().flatten() {
            // A child shares this process's log, where the cause already stands.
            seat.send(&Notice::End(failure.filter(|_| !seat.is_child).map(str::to_owned)));
        }
        let leaving = async {
            while self.seats.iter().any(Option::is_some) {
                if let (role, Err(cause)) = hear(&mut self.seats).await {
                    self.dismiss(role, &cause);
                }
            }
        };
        let _ = timeout(FAREWELL, leaving).await;
        for (_, child) in &mut self.children {
            let _ = child.kill().await;
        }
        self.datagrams()
    }
}

async fn hear([one, two, channel]: &mut [Option<Seat>; 3]) -> (Role, Result<Report, String>) {
    let from = async |seat: &mut Option<Seat>| match seat {
        Some(seat) => seat.receive().await,
        None => pending().await,
    };
    tokio::select! {
        report = from(one) => (Role::Node(NodeId::One), report),
        report = from(two) => (Role::Node(NodeId::Two), report),
        report = from(channel) => (Role::Channel, report),
    }
}

fn count(total: &mut Datagrams, seat: &Seat) {
    for link in &seat.pulse.links {
        total.rejected = total.rejected.saturating_add(link.rejected);
        total.repeated = total.repeated.saturating_add(link.repeated);
    }
}
