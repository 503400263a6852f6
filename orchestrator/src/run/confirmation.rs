//! Logs a live change, and answers the client that asked for it.

use chaoslink_model::NodeId;
use chaoslink_node::Gain;
use chaoslink_scenario::{Applied, Note};
use tracing::{info, warn};

use crate::{Accepted, handle::SetReply, log_notes, scheduler::Scheduler};

/// Answers once it is known whether the nodes can lock after the change.
///
/// `caveat` is what the change will not do to traffic, which is said if nothing graver is.
pub(super) fn confirm(
    applied: Applied,
    caveat: Option<String>,
    scheduler: &Scheduler,
    reply: SetReply,
) {
    let scenario = scheduler.scenario();
    let clock = scenario.clock;
    let time = clock.time(applied.tick);
    info!(t = time.0, "set {}", applied.description);
    log_notes(&applied.notes);

    let couplings = NodeId::BOTH.map(|id| scheduler.schedule.settings(id).gains[Gain::Coupling]);
    let delays = scheduler.latest().last.nodes.map(|node| node.delay);
    let check = scenario.limit_check_after(&applied, couplings, delays);
    // The check takes longer than the run can wait.
    tokio::task::spawn_blocking(move || {
        let warning = check.and_then(|check| check.warning()).or(caveat);
        if let Some(warning) = &warning {
            warn!(t = time.0, "{warning}");
        }
        let noted = applied
            .notes
            .iter()
            .find(|note| note.is_warning())
            .map(Note::text);
        let _ = reply.send(Ok(Accepted {
            time,
            tick: applied.tick,
            time_unit_seconds: clock.physical_unit(),
            values: applied.values,
            warning: warning.or(noted),
        }));
    });
}
