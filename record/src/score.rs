//! Mean errors over the second half of a run's rows, in constant memory.

use chaoslink_model::Lock;

use crate::Row;

/// Running totals over rows. A copy taken halfway gives the [`Scores`].
#[derive(Clone, Copy, Debug)]
pub struct Scorer {
    tolerance: f64,
    rows: u64,
    sync: Total,
    nodes: [NodeTotals; 2],
}

#[derive(Clone, Copy, Debug, Default)]
struct NodeTotals {
    delay: Total,
    mean_delay: Total,
    amplitude: Total,
    locked: Total,
    settled_at: Option<f64>,
}

/// A sum in fixed point, so that subtracting the first half's large errors loses nothing.
#[derive(Clone, Copy, Debug, Default)]
struct Total(u128);

impl Total {
    const ONE: f64 = (1_u128 << 64) as f64;

    fn add(&mut self, value: f64) {
        self.0 = self.0.saturating_add((value * Self::ONE) as u128);
    }

    fn since(self, earlier: Self) -> f64 {
        (self.0 - earlier.0) as f64 / Self::ONE
    }
}

/// What the rows say about a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scores {
    pub(crate) sync_error: f64,
    pub(crate) nodes: [NodeScores; 2],
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct NodeScores {
    pub(crate) delay_error: f64,
    pub(crate) mean_delay_error: f64,
    pub(crate) amplitude_error: f64,
    pub(crate) locked_share: f64,
    pub(crate) settle_time: Option<f64>,
}

impl Scorer {
    /// No rows yet. A node is settled while its delay error is within `tolerance`.
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, rows: 0, sync: Total::default(), nodes: Default::default() }
    }

    /// The number of rows so far.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Takes the next row.
    pub fn add(&mut self, row: &Row) {
        self.rows += 1;
        self.sync.add(row.sync_error());
        for (totals, node) in self.nodes.iter_mut().zip(&row.nodes) {
            totals.delay.add(node.delay_error());
            totals.mean_delay.add((row.mean_delay() - node.reading.delay_estimate).abs());
            totals.amplitude.add(node.amplitude_error());
            totals.locked.add((node.reading.lock == Lock::Locked).into());
            let within = node.delay_error() <= self.tolerance;
            totals.settled_at = within.then(|| totals.settled_at.unwrap_or(row.time));
        }
    }

    /// The means over the rows that came after `halfway`, an earlier copy of this scorer.
    pub fn since(&self, halfway: &Self) -> Scores {
        let rows = (self.rows - halfway.rows).max(1) as f64;
        let node = |index: usize| {
            let (now, then) = (self.nodes[index], halfway.nodes[index]);
            NodeScores {
                delay_error: now.delay.since(then.delay) / rows,
                mean_delay_error: now.mean_delay.since(then.mean_delay) / rows,
                amplitude_error: now.amplitude.since(then.amplitude) / rows,
                locked_share: now.locked.since(then.locked) / rows,
                settle_time: now.settled_at,
            }
        };
        Scores { sync_error: self.sync.since(halfway.sync) / rows, nodes: [0, 1].map(node) }
    }
}
