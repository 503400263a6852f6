//! What the rows show of a node's lock, beside the truth.

use chaoslink_model::{Lock, TimeUnits};

use crate::NodeRow;

/// The multiples of the tolerance that a verdict may suggest in its place.
const MULTIPLES: [f64; 13] = [
    1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0, 70.0, 100.0,
];

/// The standard errors that must fit in the tolerance to gain a lock: 2.6, in 80% of it.
const STANDARD_ERRORS_FOR_LOCK: f64 = 3.25;

/// The gradient law has no standard error, and gains a lock when about twice its error fits.
const ERRORS_FOR_LOCK: f64 = 2.0;

/// A lock vouches for its error with this confidence.
const LOCK_CONFIDENCE: f64 = 0.99;

/// The share of the time for which a suggested tolerance should bring lock.
const WANTED_LOCKED_SHARE: f64 = 0.9;

/// So many wrong rows in a row are more than the moment that a node takes to notice a step.
const LASTING_WRONG_ROWS: u64 = 20;

/// Counts values by the least of [`MULTIPLES`] that covers them. The last bin has the rest.
#[derive(Clone, Copy, Debug, Default)]
struct Histogram([u64; MULTIPLES.len() + 1]);

impl Histogram {
    fn add(&mut self, multiple: f64) {
        let bin = MULTIPLES.iter().position(|&edge| multiple <= edge);
        self.0[bin.unwrap_or(MULTIPLES.len())] += 1;
    }

    fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    fn since(&self, earlier: &Self) -> Self {
        Self(std::array::from_fn(|bin| self.0[bin] - earlier.0[bin]))
    }

    /// The multiple that covers this share of the values, unless the tolerance does or none does.
    fn widening_for(&self, share: f64) -> Option<f64> {
        let wanted = share * self.total() as f64;
        let mut covered = 0;
        let bin = self.0.iter().position(|count| {
            covered += count;
            covered as f64 >= wanted
        })?;
        MULTIPLES.get(bin).copied().filter(|_| bin > 0)
    }
}

/// Running counts over one node's rows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LockTotals {
    /// The errors of the rows with lock.
    locked_errors: Histogram,
    /// The tolerance that each row would have needed for lock, of those in which the node heard.
    needed: Histogram,
    /// The rows in which the node heard, and was within the tolerance.
    right: u64,
    /// The rows in which it was locked and wrong while its peer had no lock.
    wrong_alone: u64,
    /// Those in which its peer was known to hear nothing.
    wrong_beside_silence: u64,
    /// The latest rows in a row in which it was locked and wrong.
    wrong_in_a_row: u64,
    first_lock: Option<TimeUnits>,
    /// When it lost its lock, if it is still without one.
    lost_since: Option<TimeUnits>,
    /// Its error in the last row, in tolerances.
    last_error: f64,
}

/// What those counts come to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LockEvidence {
    /// The share of the second half in which the node was locked.
    pub(crate) locked_share: f64,
    /// The share of all locked rows in which the node was wrong.
    pub(crate) wrong_share: f64,
    /// Whether its peer had no lock in most of those.
    pub(super) was_wrong_alone: bool,
    /// Whether its peer was known to hear nothing in most of them.
    pub(super) was_wrong_beside_silence: bool,
    /// Whether it has been wrong for a while at the last row.
    pub(super) is_still_wrong: bool,
    /// The multiple of the tolerance within which its lock was as good as it claims.
    pub(super) widening_for_truth: Option<f64>,
    /// The multiple at which it would have been locked for most of the second half.
    pub(super) widening_for_lock: Option<f64>,
    /// The share of the second half in which it was holding or absent, or had no signal.
    pub(super) silent_share: f64,
    /// The share of the rest of that half in which it was within the tolerance.
    pub(super) right_share: f64,
    pub(super) first_lock: Option<TimeUnits>,
    /// When it lost its lock, if it is still without one.
    pub(super) lost_since: Option<TimeUnits>,
    /// Its error in the last row, in tolerances.
    pub(super) last_error: f64,
}

impl LockTotals {
    pub(crate) fn add(
        &mut self,
        time: TimeUnits,
        node: &NodeRow,
        peer: &NodeRow,
        tolerance: TimeUnits,
    ) {
        let lock = node.reading.lock;
        let error = node.vouched_error() / tolerance;
        if lock == Lock::Locked {
            self.locked_errors.add(error);
            self.first_lock.get_or_insert(time);
        }
        if node.is_wrong(tolerance) {
            self.wrong_in_a_row += 1;
            self.wrong_alone += u64::from(peer.reading.lock != Lock::Locked);
            self.wrong_beside_silence += u64::from(is_silent(peer));
        } else {
            self.wrong_in_a_row = 0;
        }
        self.lost_since = (lock == Lock::Lost).then(|| self.lost_since.unwrap_or(time));
        self.last_error = error;
        if !is_silent(node) {
            let of_round_trip = node
                .reading
                .round_trip_standard_error
                .map(|error| error / 2.0);
            let of_delay = of_round_trip
                .or(node.reading.delay_standard_error)
                .unwrap_or_default();
            let of_offset = node.reading.clock.offset_standard_error;
            let standard_error = of_delay.max(of_offset.unwrap_or_default()) / tolerance;
            self.needed.add(if standard_error > 0.0 {
                error.max(STANDARD_ERRORS_FOR_LOCK * standard_error)
            } else {
                ERRORS_FOR_LOCK * error
            });
            self.right += u64::from(error <= 1.0);
        }
    }

    /// The evidence so far. The second half has the `rows` since `halfway`, an earlier copy.
    pub(crate) fn since(&self, halfway: &Self, rows: f64) -> LockEvidence {
        let locked = self.locked_errors.total();
        let wrong = locked - self.locked_errors.0[0];
        let needed = self.needed.since(&halfway.needed);
        let heard = needed.total();
        LockEvidence {
            locked_share: (locked - halfway.locked_errors.total()) as f64 / rows,
            wrong_share: wrong as f64 / locked.max(1) as f64,
            was_wrong_alone: 2 * self.wrong_alone > wrong,
            was_wrong_beside_silence: 2 * self.wrong_beside_silence > wrong,
            is_still_wrong: self.wrong_in_a_row >= LASTING_WRONG_ROWS,
            widening_for_truth: self.locked_errors.widening_for(LOCK_CONFIDENCE),
            widening_for_lock: needed.widening_for(WANTED_LOCKED_SHARE),
            silent_share: 1.0 - heard as f64 / rows,
            right_share: (self.right - halfway.right) as f64 / heard.max(1) as f64,
            first_lock: self.first_lock,
            lost_since: self.lost_since,
            last_error: self.last_error,
        }
    }
}

/// Whether the row shows that the node hears nothing. One that has never locked does not hold.
fn is_silent(node: &NodeRow) -> bool {
    matches!(node.reading.lock, Lock::Holding | Lock::Absent) || node.amplitude == 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suggested_multiple_is_the_least_that_covers_the_share() {
        let widening = |multiples: &[f64]| {
            let mut histogram = Histogram::default();
            for &multiple in multiples {
                histogram.add(multiple);
            }
            histogram.widening_for(0.75)
        };
        assert_eq!(widening(&[0.1, 1.6, 2.9, 400.0]), Some(3.0));
        assert_eq!(widening(&[0.1, 0.2, 1.0, 400.0]), None);
        assert_eq!(widening(&[0.1, 1.6, f64::NAN, 400.0]), None);
        assert_eq!(widening(&[]), None);
    }
}
