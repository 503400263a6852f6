//! Marks the stretches in which a node is locked and wrong, which only the truth can show.

use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_record::Row;

use crate::RunEvent;

/// A stretch ends when the error is back within this share of the tolerance. An error that hovers
/// at the tolerance is then one stretch.
const RECOVERED_SHARE: f64 = 0.5;

/// A stretch is marked at this row. A node takes a moment to notice a step, and the next line of
/// the log then says that it lost its lock.
const MARKED_AT_ROW: u64 = 3;

pub(crate) struct WrongLocks {
    tolerance: TimeUnits,
    /// The rows of each node's present stretch.
    rows: [u64; 2],
}

impl WrongLocks {
    pub(crate) fn new(tolerance: TimeUnits) -> Self {
        Self {
            tolerance,
            rows: [0; 2],
        }
    }

    /// Takes the next row, and returns the event if a stretch of node `id` is marked or ends.
    pub(crate) fn add(&mut self, row: &Row, id: NodeId) -> Option<RunEvent> {
        let node = &row.nodes[id.index()];
        let rows = &mut self.rows[id.index()];
        let was_marked = *rows >= MARKED_AT_ROW;
        let limit = if was_marked {
            self.tolerance * RECOVERED_SHARE
        } else {
            self.tolerance
        };
        if node.is_wrong(limit) {
            *rows += 1;
            (*rows == MARKED_AT_ROW).then_some(RunEvent::LockedAndWrong(id))
        } else {
            *rows = 0;
            // A node that has given up its lock has said so itself.
            let is_right = node.vouched_error() <= limit;
            (was_marked && is_right).then_some(RunEvent::RightAgain(id))
        }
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
        for (index, error) in errors.into_iter().enumerate() {
            let mut row = Row::default();
            row.nodes[1].delay = TimeUnits(error);
            row.nodes[1].reading.lock = Lock::Locked;
            events.extend(
                wrong_locks
                    .add(&row, NodeId::Two)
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
