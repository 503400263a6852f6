//! How a run of time transfer is judged.

use chaoslink_model::Lock;
use chaoslink_record::{NodeRow, Row};

use super::Trial;

/// A clock that is far off, and fast.
pub(crate) const OFF_AND_FAST: &str = "node2.clock_offset=100; node2.clock_skew_ppm=100";

/// The clock of `node` with this white and random-walk frequency noise.
pub(crate) fn wander(node: &str, white: f64, random_walk: f64) -> String {
    format!("{node}.clock_noise={{white={white:e}, random_walk={random_walk:e}}}")
}

/// The offset's error in standard errors, once there is one.
fn offset_sigmas(node: &NodeRow) -> Option<f64> {
    Some(node.clock_offset_error()? / node.reading.clock.offset_standard_error?)
}

impl Trial {
    /// Runs time transfer on the channel of `paper-agreement`, with noise, at a mean delay of 9.
    pub(crate) fn time_transfer(settings: &str, seed: u64) -> Self {
        let all = format!("node.estimator=time-transfer; channel.delay.mean=9; {settings}");
        Self::transponder(&all, seed)
    }

    /// The mean error of the offset over the second half.
    pub(crate) fn offset_error(&self) -> f64 {
        self.summary.nodes[1].clock_offset_error.unwrap()
    }

    /// The same of the skew, in parts per million.
    pub(crate) fn skew_error(&self) -> f64 {
        self.summary.nodes[1].clock_skew_error_ppm.unwrap()
    }

    /// The share of its locked time in which node 2's offset is off by more than the tolerance.
    pub(crate) fn wrongly_timed(&self) -> f64 {
        self.share_while_following(|node| node.clock_offset_error().unwrap() > self.tolerance)
    }

    /// The share of its locked time in which two standard errors cover the offset.
    pub(crate) fn offset_coverage(&self) -> f64 {
        self.share_while_following(|node| offset_sigmas(node).unwrap() <= 2.0)
    }

    /// From one time to another: the factor by which the offset's standard error grows, and the
    /// largest error in standard errors.
    pub(crate) fn holdover(&self, from: f64, to: f64) -> [f64; 2] {
        let is_within = |row: &&Row| (from..=to).contains(&row.time.0);
        let nodes = self.rows.iter().filter(is_within).map(|row| &row.nodes[1]);
        let nodes: Vec<_> = nodes.collect();
        let standard_error = |node: &NodeRow| node.reading.clock.offset_standard_error.unwrap();
        let growth = standard_error(nodes[nodes.len() - 1]) / standard_error(nodes[0]);
        let sigmas = nodes.iter().map(|node| offset_sigmas(node).unwrap());
        [growth, sigmas.fold(0.0, f64::max)]
    }

    fn share_while_following(&self, test: impl Fn(&NodeRow) -> bool) -> f64 {
        let nodes = self.rows.iter().map(|row| &row.nodes[1]);
        let locked: Vec<_> = nodes
            .filter(|node| node.reading.lock == Lock::Locked)
            .collect();
        let passing = locked.iter().filter(|node| test(node)).count();
        passing as f64 / locked.len().max(1) as f64
    }
}
