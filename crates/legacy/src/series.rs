//! Operations on values that are sampled at uneven times.

use crate::ReadSummary;

/// The least and the greatest of `values`.
pub(crate) fn extent<'a>(values: impl IntoIterator<Item = &'a f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &v| [low.min(v), high.max(v)])
}

/// Sorts rows by time and merges those that share one into their mean.
pub(crate) fn sort_and_merge<const N: usize>(
    rows: &mut Vec<(f64, [f64; N])>,
    summary: &mut ReadSummary,
) {
    if rows.is_sorted_by(|a, b| a.0 < b.0) {
        return;
    }
    if !rows.is_sorted_by(|a, b| a.0 <= b.0) {
        summary.facts.push("the rows were sorted by time".to_owned());
    }
    // Ties are ordered too, so that a mean does not depend on the order of the file.
    rows.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    let before = rows.len();
    rows.dedup();
    for _ in rows.len()..before {
        summary.skip("repeating another row", None);
    }
    let distinct = rows.len();
    summary.rows_used = distinct;
    *rows = rows
        .chunk_by(|a, b| a.0 == b.0)
        .map(|tied| {
            let mean = |axis: usize| tied.iter().map(|row| row.1[axis] / tied.len() as f64).sum();
            (tied[0].0, std::array::from_fn(mean))
        })
        .collect();
    if rows.len() < distinct {
        summary.warnings.push(format!(
            "{} rows share their time with a different row and were averaged with it; \
             if the file interleaves several series, set `filter`",
            distinct - rows.len()
        ));
    }
}

/// Interpolates linearly between `rows`, which are in order and not empty, and holds their ends.
pub(crate) fn interpolate<const N: usize>(rows: &[(f64, [f64; N])], at: f64) -> [f64; N] {
    let next = rows.partition_point(|row| row.0 <= at);
    let (before, after) = (rows[next.saturating_sub(1)], rows[next.min(rows.len() - 1)]);
    if before.0 == after.0 {
        return before.1;
    }
    let share = (at - before.0) / (after.0 - before.0);
    std::array::from_fn(|axis| before.1[axis] + share * (after.1[axis] - before.1[axis]))
}

/// The item that occurs most often; of several such, the greatest.
pub(crate) fn most_common<T: Ord + Copy>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| run[0])
}
