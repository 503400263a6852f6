//! Operations on values that are sampled at uneven times.

use crate::ReadSummary;

/// The least and the greatest of `values`.
pub(crate) fn extent<'a>(values: impl IntoIterator<Item = &'a f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &v| {
            [low.min(v), high.max(v)]
        })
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
        summary
            .facts
            .push("the rows were sorted by time".to_owned());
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
            "{} rows share their time with a different row and were averaged with it",
            distinct - rows.len()
        ));
    }
}

/// The mean of the values within `window / 2` of each time.
pub(crate) fn moving_average(times: &[f64], values: &[f64], window: f64) -> Vec<f64> {
    let [low, high] = extent(values);
    // The margin keeps rounding from deciding about a sample right at the window's edge.
    let reach = window / 2.0 * (1.0 + 1e-9);
    let (mut first, mut end, mut sum) = (0, 0, 0.0);
    let mean_around = |&time: &f64| {
        while end < times.len() && times[end] <= time + reach {
            sum += values[end];
            end += 1;
        }
        while times[first] < time - reach {
            sum -= values[first];
            first += 1;
        }
        (sum / (end - first) as f64).max(low).min(high)
    };
    times.iter().map(mean_around).collect()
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
    items
        .chunk_by(|a, b| a == b)
        .max_by_key(|run| run.len())
        .map(|run| run[0])
}

/// The middle one of `values`; of two, the greater.
pub(crate) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
