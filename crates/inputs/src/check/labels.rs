//! Notices that a file holds several series, such as those of two hosts or two boats.

use crate::evidence::{Evidence, Labels, Naming};
use crate::track::geodesy::distance;

/// The labels that tell the fewest series apart, if any tell several.
pub(super) fn several_series(evidence: &Evidence, is_track: bool) -> Option<&Labels> {
    let Evidence { labels, points, .. } = evidence;
    let mut candidates = labels
        .iter()
        .filter(|labels| recur(labels, is_track))
        .peekable();
    candidates.peek()?;
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| points[a].0.total_cmp(&points[b].0));
    let are_series = |labels: &&Labels| {
        let rows = order
            .iter()
            .filter_map(|&row| Some((labels.rows[row]?, points[row].1)));
        Turns::count(rows, labels.names.len()).show_series(labels, is_track)
    };
    candidates
        .filter(are_series)
        .min_by_key(|labels| (labels.names.len(), labels.naming))
}

/// Whether the labels recur. Where most stand once, the column numbers or remarks on the rows.
fn recur(labels: &Labels, is_track: bool) -> bool {
    let recurring = labels.names.iter().filter(|label| label.rows > 1).count();
    let most = 2 * recurring >= labels.names.len() || is_track && labels.naming == Naming::Series;
    most && (recurring > 1 || !is_track && labels.names.len() > 1)
}

/// How the labels follow each other in time.
#[derive(Default)]
struct Turns {
    rows: usize,
    /// The rows whose label is not that of the row before.
    changes: usize,
    /// The sum of the distances from each row to the next.
    distance_mixed: f64,
    /// The part of that sum at which the label changes.
    distance_at_changes: f64,
    /// The sum of the distances from each row to the next with the same label.
    distance_within_labels: f64,
}

impl Turns {
    fn count(rows: impl Iterator<Item = (u16, [f64; 3])>, names: usize) -> Self {
        let mut turns = Self::default();
        let mut previous = None;
        let mut latest = vec![None; names];
        for (label, point) in rows {
            turns.rows += 1;
            if let Some((other, before)) = previous.replace((label, point)) {
                let step = distance(before, point);
                let is_change = other != label;
                turns.changes += usize::from(is_change);
                turns.distance_mixed += step;
                turns.distance_at_changes += if is_change { step } else { 0.0 };
            }
            let own = latest[usize::from(label)].replace(point);
            turns.distance_within_labels += own.map_or(0.0, |own| distance(own, point));
        }
        turns
    }

    fn show_series(&self, labels: &Labels, is_track: bool) -> bool {
        /// In fewer rounds, labels may take turns by chance.
        const MIN_ROUNDS: usize = 8;
        let Self { rows, changes, .. } = *self;
        let names = labels.names.len();
        let labels_return = changes > 2 * names;
        // Of k labels in random order, one in k repeats the last. Series that take turns seldom do.
        let in_turn = 4 * rows.saturating_sub(changes + 1) * names < rows;
        let often_in_turn = in_turn && rows >= MIN_ROUNDS * names;
        // Labels that only grade the values, such as "slow", part them too, but less and unevenly.
        let factor = if in_turn || is_track { 2.0 } else { 8.0 };
        let are_interleaved = labels_return
            && self.distance_mixed > factor * self.distance_within_labels
            && (is_track || 3 * changes > rows);
        // Series that come in bursts or at random have like shares, and each change is a jump. A
        // label that holds for ten rows is rather a state of one link, such as its cell.
        let is_even = labels
            .names
            .iter()
            .all(|label| 2 * label.rows * names >= rows);
        let jumps = self.distance_at_changes * rows as f64
            > 8.0 * self.distance_within_labels * changes as f64;
        let come_in_bursts = labels_return && is_even && jumps && 10 * changes > rows;
        let explain_values = are_interleaved || come_in_bursts;
        match labels.naming {
            Naming::Series => true,
            Naming::Parts => labels_return || in_turn && changes >= names,
            Naming::Words => explain_values || often_in_turn && !is_track,
            Naming::Numbers => explain_values,
        }
    }
}
