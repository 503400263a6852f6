//! Operations on values that are sampled at uneven times.

use crate::ReadSummary;

/// A time in seconds, and the `N` values at that time.
pub(crate) type Timed<const N: usize> = (f64, [f64; N]);

/// The least and the greatest of `values`. NaN is passed over.
pub(crate) fn extent<'a>(values: impl IntoIterator<Item = &'a f64>) -> [f64; 2] {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for &value in values {
        low = low.min(value);
        high = high.max(value);
    }
    [low, high]
}

/// The difference from each of `values` to the next.
pub(crate) fn steps(values: &[f64]) -> impl Iterator<Item = f64> {
    values.windows(2).map(|pair| pair[1] - pair[0])
}

/// The median time from one row to the next. It is negative if the newest row comes first.
pub(crate) fn median_step(times: &[f64]) -> f64 {
    median(steps(times).collect()).unwrap_or(0.0)
}

/// Whether each row is later than the one before.
pub(crate) fn times_increase<const N: usize>(rows: &[Timed<N>]) -> bool {
    rows.is_sorted_by(|(earlier, _), (later, _)| earlier < later)
}

/// Sorts rows by time and merges those that share one into their mean.
pub(crate) fn sort_and_merge<const N: usize>(rows: &mut Vec<Timed<N>>, summary: &mut ReadSummary) {
    if times_increase(rows) {
        return;
    }
    if !rows.is_sorted_by_key(|&(time, _)| time) {
        summary.note("the rows were sorted by time");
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
        .chunk_by(|(time, _), (next_time, _)| time == next_time)
        .map(mean_row)
        .collect();
    if rows.len() < distinct {
        summary.warn(format!(
            "{} rows share their time with a different row and were averaged with it",
            distinct - rows.len()
        ));
    }
}

/// The mean of rows that share one time.
fn mean_row<const N: usize>(rows: &[Timed<N>]) -> Timed<N> {
    let (time, _) = rows[0];
    let count = rows.len() as f64;
    let mean = |axis: usize| rows.iter().map(|(_, values)| values[axis] / count).sum();
    (time, std::array::from_fn(mean))
}

/// The mean of the values within `window / 2` of each time.
pub(crate) fn moving_average(times: &[f64], values: &[f64], window: f64) -> Vec<f64> {
    let [low, high] = extent(values);
    // The margin keeps rounding from deciding about a sample right at the window's edge.
    let reach = window / 2.0 * (1.0 + 1e-9);
    let mut first = 0;
    let mut end = 0;
    let mut sum = 0.0;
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
pub(crate) fn interpolate<const N: usize>(rows: &[Timed<N>], at: f64) -> [f64; N] {
    let next = rows.partition_point(|&(time, _)| time <= at);
    let (start, before) = rows[next.saturating_sub(1)];
    let (end, after) = rows[next.min(rows.len() - 1)];
    if start == end {
        return before;
    }
    let share = (at - start) / (end - start);
    std::array::from_fn(|axis| before[axis] + share * (after[axis] - before[axis]))
}

/// The one item of `items`, unless there are none or several.
pub(crate) fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    items.next().is_none().then_some(first)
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
    if values.is_empty() {
        return None;
    }
    let middle = values.len() / 2;
    let (_, median, _) = values.select_nth_unstable_by(middle, f64::total_cmp);
    Some(*median)
}
