//! Turns the times of lost probes into the spans in which they erase the signal.

use super::Trace;
use crate::ReadSummary;
use crate::series::{Timed, extent};

impl Trace {
    /// The trace of these `rows`, which are in order and not empty, with gaps at the `lost` times.
    ///
    /// A loss erases from halfway after the probe before it to halfway before the next. The trace
    /// reaches to the first and last loss, at the nearest row's value.
    pub(crate) fn with_losses(
        rows: Vec<Timed<1>>,
        mut lost: Vec<f64>,
        summary: ReadSummary,
    ) -> Self {
        let (mut times, mut values): (Vec<f64>, Vec<f64>) = rows
            .into_iter()
            .map(|(time, [value])| (time, value))
            .unzip();
        lost.sort_unstable_by(f64::total_cmp);
        let next_row = |time: f64| times.partition_point(|&row_time| row_time < time);
        // Something did get through at the time of a row.
        lost.retain(|&time| times.get(next_row(time)) != Some(&time));
        let mut gaps = Vec::new();
        for burst in lost.chunk_by(|&a, &b| next_row(a) == next_row(b)) {
            let first = burst[0];
            let last = burst[burst.len() - 1];
            let next = next_row(first);
            let from = next
                .checked_sub(1)
                .map_or(first, |row| times[row].midpoint(first));
            let to = times.get(next).map_or(last, |&time| last.midpoint(time));
            gaps.push([from, to]);
        }

        let [start, end] = extent(&lost);
        if start < times[0] {
            times.insert(0, start);
            values.insert(0, values[0]);
        }
        if end > times[times.len() - 1] {
            times.push(end);
            values.push(values[values.len() - 1]);
        }
        Self {
            times,
            values,
            gaps,
            summary,
            ..Self::default()
        }
    }
}
