//! What the supervisor has to say in the log.

use std::{net::SocketAddr, time::Duration};

use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_proto::Role;
use tracing::{info, warn};

use crate::supervisor::{LossCause, Stall};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Notice {
    /// These have yet to join, and have so much time left.
    Waiting {
        missing: Vec<Role>,
        address: SocketAddr,
        left: Duration,
    },
    LeftBeforeStart(Role, LossCause),
    /// These have their settings, and take long to set themselves up.
    StillStarting(Vec<Role>),
    Starting,
    /// A node is gone, and the run goes on without it.
    Gone {
        node: NodeId,
        cause: LossCause,
        address: SocketAddr,
    },
    Rejoined(NodeId),
    /// The run waits for a stall to end.
    Stalled(Stall),
    /// The nodes coast through one.
    Coasting(Stall),
    Healed,
    /// So many datagrams have been rejected so far.
    Rejected(u64),
    SlowHost {
        speed: f64,
        achieved_speed: f64,
    },
    Stopping,
}

impl Notice {
    /// Logs it, for a run that has got to `time`.
    pub(crate) fn log(&self, time: TimeUnits) {
        let t = time.0;
        match self {
            Self::Waiting {
                missing,
                address,
                left,
            } => {
                info!(
                    "waiting up to {left:.0?} for {} to join {address}",
                    Role::list(missing)
                );
            }
            Self::LeftBeforeStart(role, cause) => warn!("{role} left before the start: {cause}"),
            Self::StillStarting(roles) => {
                let verb = if roles.len() == 1 { "is" } else { "are" };
                info!("{} {verb} still starting", Role::list(roles));
            }
            Self::Starting => info!("node1, node2 and the channel are ready; starting"),
            Self::Gone {
                node,
                cause,
                address,
            } => warn!(
                t,
                "{node} is gone: {cause}; it can return by `chaoslink node --id {} --join {address}`",
                node.number()
            ),
            Self::Rejoined(node) => info!(t, "{node} rejoins the link"),
            Self::Stalled(stall) => warn!(t, "stalled: {stall}"),
            Self::Coasting(stall) => warn!(t, "{stall}"),
            Self::Healed => info!(t, "the network has healed"),
            Self::Rejected(count) => warn!(
                "{count} datagrams so far were malformed, foreign or of another version or run, and \
                 were dropped"
            ),
            Self::SlowHost {
                speed,
                achieved_speed,
            } => warn!(
                t,
                speed,
                achieved_speed,
                "the host cannot keep up, so the run is slower; its result is the same"
            ),
            Self::Stopping => info!("stopping"),
        }
    }
}
