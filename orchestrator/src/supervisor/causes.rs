//! Why a participant is refused, lost or stalled, and why a run fails.

use std::{fmt, net::SocketAddr, process::ExitStatus, time::Duration};

use chaoslink_model::NodeId;
use chaoslink_proto::{ChannelAddress, Role};

/// Why a process may not take a role.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("{0}")]
    Unreadable(String),
    #[error("it was idle for {0:?} without a greeting")]
    Idle(Duration),
    #[error("no token for {0}; give --token-file a copy of the run's file")]
    NoToken(Role),
    #[error("wrong token for {0}; give --token-file a copy of the run's file")]
    WrongToken(Role),
    #[error("the role of {role} is already taken, by {holder}")]
    Taken { role: Role, holder: SocketAddr },
    #[error("a channel needs a port")]
    NoPort,
    #[error("the run has started, and {0} cannot rejoin it")]
    Started(Role),
    #[error("the run starts {0} itself; name it in --remote to join as that")]
    NotRemote(Role),
}

/// Why a participant no longer has its role.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum LossCause {
    /// What its connection, or its own last report, gave as the cause.
    #[error("{0}")]
    Ended(String),
    #[error("it stopped taking its orders")]
    OrdersPiledUp,
    #[error("it has been silent for {0:?}")]
    Silent(Duration),
    #[error("it has been silent for {0:?}; its code hangs, or it is cut off")]
    UserNodeSilent(Duration),
    #[error("it fell silent, and another process took its role")]
    Replaced,
    #[error("it came at the run's start or end")]
    Untimely,
    #[error("it reported ticks that it was not granted")]
    Overran,
    #[error("it fell too far behind")]
    Straggled,
}

/// Something that holds a run up.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Stall {
    #[error("{0} is silent: it is suspended or cut off")]
    Silent(Role),
    #[error("{0} is silent: its code hangs, or it is cut off")]
    UserNodeSilent(NodeId),
    /// No datagram has ever passed.
    #[error(
        "TCP joined but UDP is blocked between {0}; open that port, or give the channel --bind and \
         --advertise"
    )]
    Blocked(UdpLink),
    #[error("datagrams no longer pass between {0}")]
    Cut(UdpLink),
}

/// A node, and where it sends its datagrams.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct UdpLink {
    pub(crate) node: NodeId,
    pub(crate) channel: Option<ChannelAddress>,
}

impl fmt::Display for UdpLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} and the channel", self.node)?;
        let Some(ChannelAddress { host, port }) = &self.channel else {
            return Ok(());
        };
        write!(f, "'s UDP port {port}")?;
        host.as_ref().map_or(Ok(()), |host| write!(f, " at {host}"))
    }
}

/// Why the supervisor ends a run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum RunFailure {
    #[error("{role} could not start: its process ended ({status})")]
    ChildExited { role: Role, status: ExitStatus },
    #[error(
        "gave up after {wait:?}: {} did not join {address}; start each with --join, or give a \
         longer --wait",
        Role::list(missing)
    )]
    NotJoined {
        missing: Vec<Role>,
        address: SocketAddr,
        wait: Duration,
    },
    #[error(
        "gave up after {wait:?}: {} did not finish starting; give a longer --wait",
        Role::list(starting)
    )]
    NotStarted { starting: Vec<Role>, wait: Duration },
    #[error("lost {role} at t = {time}: {cause}")]
    Lost {
        role: Role,
        /// In the user's units.
        time: String,
        cause: LossCause,
    },
    #[error("{0} fell silent, and the run cannot go on without it")]
    Irreplaceable(NodeId),
    #[error("gave up after {timeout:?}: {stall}")]
    Stalled { stall: Stall, timeout: Duration },
    #[error("the nodes have finished no frame for {0:?}")]
    NoProgress(Duration),
}
