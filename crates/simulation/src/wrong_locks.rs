//! Marks the stretches in which a node is locked and wrong, which only the truth can show.

use chaoslink_model::{NodeId, Tick, TimeUnits};
use chaoslink_record::Row;

use crate::RunEvent;

/// A stretch ends when the error is back within this share of the tolerance. An error that hovers
/// at the tolerance is then one stretch.
const RECOVERED_SHARE: f64 = 0.5;

/// A stretch is marked once it has lasted so many ticks, which is about an integration time. A
/// node may take that long to notice a step, and the log then says that it lost its lock.
const LEAST_MARKED_TICKS: Tick = 200;

pub(crate) struct WrongLocks {
    tolerance: TimeUnits,
    stretches: [Stretch; 2],
}

#[derive(Clone, Copy)]
enum Stretch {
    None,
    /// It began at this tick, and is too short yet.
    Begun(Tick),
    Marked,
}

impl WrongLocks {
    pub(crate) fn new(tolerance: TimeUnits) -> Self {
        Self {
            tolerance,
            stretches: [Stretch::None; 2],
        }
    }

    /// Takes the row at `tick`, and returns the event if a stretch of node `id` is marked or ends.
    pub(crate) fn add(&mut self, tick: Tick, row: &Row, id: NodeId) -> Option<RunEvent> {
        let node = &row.nodes[id.index()];
        let stretch = &mut self.stretches[id.index()];
        let recovered = self.tolerance * RECOVERED_SHARE;
        match *stretch {
            Stretch::Marked if node.is_wrong(recovered) => {}
            Stretch::Marked => {
                *stretch = Stretch::None;
                // A node that has given up its lock has said so itself.
                return (node.vouched_error() <= recovered).then_some(RunEvent::RightAgain(id));
            }
            _ if !node.is_wrong(self.tolerance) => *stretch = Stretch::None,
            Stretch::None => *stretch = Stretch::Begun(tick),
            Stretch::Begun(since) if tick - since < LEAST_MARKED_TICKS => {}
            Stretch::Begun(_) => {
                *stretch = Stretch::Marked;
                return Some(RunEvent::LockedAndWrong(id));
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::Lock;

    use super::*;

    #[test]
    fn a_stretch_is_marked_once_and_a_moment_is_not() {
        let mut wrong_locks = WrongLocks::new(TimeUnits(1.0));
        let errors = [
            0.0, 5.0, 5.0, 0.0, 1.1, 1.1, 1.1, 0.9, 1.1, 1.1, 1.1, 0.4, 0.4,
        ];
        let mut events = Vec::new();
        for (index, error) in (0..).zip(errors) {
            let mut row = Row::default();
            row.nodes[1].delay = TimeUnits(error);
            row.nodes[1].reading.lock = Lock::Locked;
            events.extend(
                wrong_locks
                    .add(100 * index, &row, NodeId::Two)
                    .map(|event| (index, event)),
            );
        }
        assert_eq!(
            events,
            [
                (6, RunEvent::LockedAndWrong(NodeId::Two)),
                (11, RunEvent::RightAgain(NodeId::Two))
            ]
        );
    }
}
