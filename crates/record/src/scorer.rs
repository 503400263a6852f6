//! Mean errors over the second half of a run's rows, in constant memory.

use chaoslink_model::{ClockEstimate, Lock, NodeId, TimeUnits};
use chaoslink_scenario::Scenario;

use crate::{
    Row, SCORES,
    verdict::{LockEvidence, LockTotals},
};

/// A node that ends without lock has settled only if it was within the tolerance for this share of
/// the run. An estimate that merely crosses the truth is within it for less.
const LEAST_SETTLED_SHARE: f64 = 0.05;

/// The rows within the tolerance that make up for one beyond it, for a node that times its echo. It
/// is meant for restless links, and each of their steps costs it a moment.
const ROWS_PER_LAPSE: u64 = 19;

/// Running totals over rows. A copy taken halfway gives the [`Scores`].
#[derive(Clone, Copy, Debug)]
pub struct Scorer {
    tolerance: TimeUnits,
    rows: u64,
    /// The last row's time.
    time: TimeUnits,
    sync_error: Total,
    /// Of node 1's output.
    output: Moments,
    nodes: [NodeTotals; 2],
}

#[derive(Clone, Copy, Debug, Default)]
struct NodeTotals {
    /// The sum for each of [`SCORES`] that is a mean.
    sums: [Total; SCORES.len()],
    /// Whether the node was locked in the last row.
    is_locked: bool,
    /// What it estimated of its clock there.
    clock: ClockEstimate,
    /// When it last came within the tolerance, if it has stayed there.
    settle_time: Option<TimeUnits>,
    /// Its rows within the tolerance since then that no lapse has used up.
    credit: u64,
    lock: LockTotals,
}

/// A sum in fixed point, so that subtracting the first half's large errors loses nothing.
#[derive(Clone, Copy, Debug, Default)]
struct Total {
    sum: u128,
    /// The terms that the sum cannot hold: those that are not finite, or too large.
    overflows: u64,
}

impl Total {
    /// What stands for 1 in the sum, which so has 64 bits before the point and 64 after.
    const ONE: f64 = (1_u128 << 64) as f64;

    fn add(&mut self, value: f64) {
        match self.sum.checked_add((value * Self::ONE) as u128) {
            Some(sum) if value < Self::ONE => self.sum = sum,
            _ => self.overflows += 1,
        }
    }

    /// After an overflow the mean is the largest number, since JSON has no infinity.
    fn mean_since(self, earlier: Self, rows: f64) -> f64 {
        let mean = (self.sum - earlier.sum) as f64 / Self::ONE / rows;
        if self.overflows > earlier.overflows {
            f64::MAX
        } else {
            mean
        }
    }
}

/// The sums that give a standard deviation. A [`Total`] has no sign, so there is one for each.
#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    positive: Total,
    negative: Total,
    squares: Total,
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.positive.add(value.max(0.0));
        self.negative.add(-value.min(0.0));
        self.squares.add(value * value);
    }

    /// It is 0 after an overflow.
    fn deviation_since(self, earlier: Self, rows: f64) -> f64 {
        let mean = self.positive.mean_since(earlier.positive, rows)
            - self.negative.mean_since(earlier.negative, rows);
        match self.squares.mean_since(earlier.squares, rows) {
            f64::MAX => 0.0,
            square => (square - mean * mean).max(0.0).sqrt(),
        }
    }
}

/// What the rows say about a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scores {
    pub(crate) sync_error: f64,
    /// The standard deviation of node 1's output, which gives the sync error its scale.
    pub(crate) output_deviation: f64,
    pub(crate) nodes: [NodeScores; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct NodeScores {
    /// One for each of [`SCORES`]. It is 0 for a score that is no mean.
    pub(crate) means: [f64; SCORES.len()],
    pub(crate) settle_time: Option<TimeUnits>,
    pub(crate) clock: ClockEstimate,
    pub(crate) lock: LockEvidence,
}

impl NodeTotals {
    fn add(&mut self, row: &Row, id: NodeId, tolerance: TimeUnits) {
        let node = &row.nodes[id.index()];
        for (sum, score) in self.sums.iter_mut().zip(SCORES) {
            if let Some(term) = score.mean_of {
                sum.add(term(row, node));
            }
        }
        self.is_locked = node.reading.lock == Lock::Locked;
        self.clock = node.reading.clock;
        self.lock
            .add(row.time, node, &row.nodes[id.peer().index()], tolerance);

        // The credit after this row, or nothing if the node is no longer settled.
        let is_right = node.vouched_error() <= tolerance;
        let credit = match node.round_trip_error() {
            Some(_) if is_right => Some(self.credit + 1),
            Some(_) => self.credit.checked_sub(ROWS_PER_LAPSE),
            None => is_right.then_some(0),
        };
        self.credit = credit.unwrap_or(0);
        self.settle_time = credit.map(|_| self.settle_time.unwrap_or(row.time));
    }
}

impl Scorer {
    /// No rows yet. A node is settled while its [vouched error](crate::NodeRow::vouched_error) is within
    /// `tolerance`.
    pub fn new(tolerance: TimeUnits) -> Self {
        Self {
            tolerance,
            rows: 0,
            time: TimeUnits::ZERO,
            sync_error: Total::default(),
            output: Moments::default(),
            nodes: Default::default(),
        }
    }

    /// The number of rows so far.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Takes the next row.
    pub fn add(&mut self, row: &Row) {
        self.rows += 1;
        self.time = row.time;
        self.sync_error.add(row.sync_error());
        self.output.add(row.nodes[0].reading.output);
        for (totals, id) in self.nodes.iter_mut().zip(NodeId::BOTH) {
            totals.add(row, id, self.tolerance);
        }
    }

    /// The means over the rows that came after `halfway`, an earlier copy of this scorer.
    pub fn since(&self, halfway: &Self) -> Scores {
        let rows = (self.rows - halfway.rows).max(1) as f64;
        let node = |id: NodeId| {
            let now = &self.nodes[id.index()];
            let then = &halfway.nodes[id.index()];
            let has_stayed =
                |&since: &TimeUnits| self.time - since >= self.time * LEAST_SETTLED_SHARE;
            NodeScores {
                means: std::array::from_fn(|index| {
                    now.sums[index].mean_since(then.sums[index], rows)
                }),
                settle_time: now
                    .settle_time
                    .filter(|since| now.is_locked || has_stayed(since)),
                clock: now.clock,
                lock: now.lock.since(&then.lock, rows),
            }
        };
        let sync_error = self.sync_error.mean_since(halfway.sync_error, rows);
        Scores {
            sync_error,
            output_deviation: self.output.deviation_since(halfway.output, rows),
            nodes: NodeId::BOTH.map(node),
        }
    }
}

/// Scores the second half of a run whose length is known, without a record to read again.
#[derive(Clone, Copy, Debug)]
pub struct SecondHalf {
    /// A copy of `whole` as it was halfway.
    first: Scorer,
    whole: Scorer,
    /// The rows in the first half.
    half: u64,
}

impl SecondHalf {
    /// Nothing, if the run has no end.
    pub fn of(
        &Scenario {
            duration,
            record_every,
            tolerance,
            ..
        }: &Scenario,
    ) -> Option<Self> {
        let scorer = Scorer::new(tolerance);
        let rows = duration? / record_every + 1;
        Some(Self {
            first: scorer,
            whole: scorer,
            half: rows / 2,
        })
    }

    /// Takes the next rows.
    pub fn add(&mut self, rows: &[Row]) {
        for row in rows {
            if self.whole.rows() == self.half {
                self.first = self.whole;
            }
            self.whole.add(row);
        }
    }

    /// The means over the second half or, if the run ended before that, over all its rows.
    pub fn scores(&self) -> Scores {
        self.whole.since(&self.first)
    }
}
