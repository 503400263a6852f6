//! Mean errors over the second half of a run's rows, in constant memory.

use chaoslink_model::Lock;
use chaoslink_scenario::Scenario;

use crate::Row;

/// A node that ends without lock has settled only if it was within the tolerance for this share of
/// the run. An estimate that merely crosses the truth is, for less.
const STAY: f64 = 0.05;

/// The rows within the tolerance that make up for one beyond it, for a node that times its echo. It
/// is meant for restless links, and each of their steps costs it a moment.
const ROWS_PER_LAPSE: u64 = 19;

/// Running totals over rows. A copy taken halfway gives the [`Scores`].
#[derive(Clone, Copy, Debug)]
pub struct Scorer {
    tolerance: f64,
    rows: u64,
    /// The last row's time, and which nodes were locked in it.
    time: f64,
    locked: [bool; 2],
    /// The rows since each node settled that no lapse has used up.
    credits: [u64; 2],
    sync: Total,
    nodes: [NodeScores<Total>; 2],
}

/// A sum in fixed point, so that subtracting the first half's large errors loses nothing.
#[derive(Clone, Copy, Debug, Default)]
struct Total {
    sum: u128,
    /// The terms that the sum cannot hold: those that are not finite, or too large.
    overflows: u64,
}

impl Total {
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

/// What the rows say about a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scores {
    pub(crate) sync_error: f64,
    pub(crate) nodes: [NodeScores<f64>; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct NodeScores<T> {
    pub(crate) delay_error: T,
    pub(crate) mean_delay_error: T,
    pub(crate) round_trip_error: T,
    pub(crate) amplitude_error: T,
    pub(crate) locked_share: T,
    pub(crate) settle_time: Option<f64>,
}

impl Scorer {
    /// No rows yet. A node is settled while what its lock vouches for is within `tolerance`: half
    /// the error of its round trip or, if it times none, that of its delay.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            rows: 0,
            time: 0.0,
            locked: [false; 2],
            credits: [0; 2],
            sync: Total::default(),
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
        (self.time, self.locked) = (
            row.time,
            row.nodes.map(|it| it.reading.lock == Lock::Locked),
        );
        self.sync.add(row.sync_error());
        for ((totals, credit), node) in self.nodes.iter_mut().zip(&mut self.credits).zip(&row.nodes)
        {
            totals.delay_error.add(node.delay_error());
            totals
                .mean_delay_error
                .add((row.mean_delay() - node.reading.delay_estimate).abs());
            totals
                .round_trip_error
                .add(node.round_trip_error().unwrap_or_default());
            totals.amplitude_error.add(node.amplitude_error());
            totals
                .locked_share
                .add((node.reading.lock == Lock::Locked).into());
            let left = match node.round_trip_error() {
                Some(error) if error <= 2.0 * self.tolerance => Some(*credit + 1),
                Some(_) => credit.checked_sub(ROWS_PER_LAPSE),
                None => (node.delay_error() <= self.tolerance).then_some(0),
            };
            *credit = left.unwrap_or(0);
            totals.settle_time = left.map(|_| totals.settle_time.unwrap_or(row.time));
        }
    }

    /// The means over the rows that came after `halfway`, an earlier copy of this scorer.
    pub fn since(&self, halfway: &Self) -> Scores {
        let rows = (self.rows - halfway.rows).max(1) as f64;
        let node = |index: usize| {
            let (now, then) = (self.nodes[index], halfway.nodes[index]);
            let is_locked = self.locked[index];
            NodeScores {
                delay_error: now.delay_error.mean_since(then.delay_error, rows),
                mean_delay_error: now.mean_delay_error.mean_since(then.mean_delay_error, rows),
                round_trip_error: now.round_trip_error.mean_since(then.round_trip_error, rows),
                amplitude_error: now.amplitude_error.mean_since(then.amplitude_error, rows),
                locked_share: now.locked_share.mean_since(then.locked_share, rows),
                settle_time: now
                    .settle_time
                    .filter(|&time| is_locked || self.time - time >= STAY * self.time),
            }
        };
        Scores {
            sync_error: self.sync.mean_since(halfway.sync, rows),
            nodes: [0, 1].map(node),
        }
    }
}

/// Scores the second half of a run whose length is known, without a record to read again.
#[derive(Clone, Copy, Debug)]
pub struct SecondHalf {
    first: Scorer,
    whole: Scorer,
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
        let (scorer, rows) = (Scorer::new(tolerance), duration? / record_every + 1);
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
