//! How a recording is cut up: into frames that are timed, segments that teach the response, rows
//! that are reported, and sections that are in memory at once.
//!
//! Lengths are in working samples, and times count them in the heard signal.

use std::ops::Range;

use chaoslink_model::Seconds;
use chaoslink_scenario::format_time;

use super::{resampler::Resampler, search::Anchor};
use crate::SoundingError;

/// The longest section: 30 s of a band that ends at 8 kHz. It bounds the memory.
pub(super) const SECTION_SAMPLES: i64 = 1 << 20;

/// The longest segment. The response may last half of one: 0.5 s in that band.
const MAX_SEGMENT_SAMPLES: usize = 1 << 15;

/// The shortest segment, which is four of the shortest frames.
const MIN_SEGMENT_SAMPLES: usize = 4 * MIN_FRAME_SAMPLES;

/// The segments that fit in a recording, so that the response is a mean of enough of them.
const SEGMENTS: usize = 8;

/// The longest frame. Over its 256 cycles, motion at 0.5 m/s in air slips by under half of one.
const MAX_FRAME_SAMPLES: usize = 1024;

/// The shortest frame. Its spectrum has 16 bins in the band, enough to show the noise.
const MIN_FRAME_SAMPLES: usize = 64;

/// The frames that fit in a row, so that their scatter shows.
const FRAMES_PER_ROW: usize = 4;

/// The fewest samples that a recording needs: two of the shortest rows.
pub(super) const MIN_SAMPLES: i64 = (2 * FRAMES_PER_ROW * MIN_FRAME_SAMPLES) as i64;

/// The seconds between rows, unless the recording is too short for [`MIN_DEFAULT_ROWS`] of them.
const DEFAULT_EVERY: f64 = 0.5;

/// The rows that show a drift.
const MIN_DEFAULT_ROWS: f64 = 4.0;

/// The most rows: those of six days at the default.
const MAX_ROWS: f64 = 1e6;

/// The most by which the delay is expected to change, as a share of the time that passes.
pub(super) const MAX_DRIFT: f64 = 0.005;

pub(super) struct Layout {
    pub(super) frame: usize,
    pub(super) segment: usize,
    /// The seconds from one row to the next.
    pub(super) every: f64,
    /// The working samples in a second.
    pub(super) rate: f64,
    /// The rows in which the sent signal may be heard.
    rows: Range<i64>,
}

impl Layout {
    /// The segments are no longer than `period`, as a response longer than that cannot be told.
    pub(super) fn new(
        [sent, heard]: &[Resampler<'_>; 2],
        anchor: Anchor,
        period: Option<usize>,
        every: Option<f64>,
    ) -> Result<Self, SoundingError> {
        let rate = heard.rate();
        let start = anchor.delay.max(0);
        let end = heard.length().min(anchor.delay + sent.length());
        let overlap = (end - start).max(MIN_SAMPLES) as f64;
        let shortest = (FRAMES_PER_ROW * MIN_FRAME_SAMPLES) as f64;
        let least = shortest.max(overlap / MAX_ROWS) / rate;
        let most = overlap / rate;
        let every = every.unwrap_or_else(|| DEFAULT_EVERY.min(most / MIN_DEFAULT_ROWS).max(least));
        if !(least..=most).contains(&every) {
            // Rounding must not take the advice out of the range.
            let [least, most] = [1.01 * least, 0.99 * most].map(|end| format_time(Seconds(end), 3));
            return Err(SoundingError::Input(format!(
                "--every must be from {least} to {most} for these recordings"
            )));
        }

        let power_of_two = |samples: usize| 1_usize << samples.max(1).ilog2();
        let longest = period
            .unwrap_or(usize::MAX)
            .min(overlap as usize / SEGMENTS);
        let segment = power_of_two(longest).clamp(MIN_SEGMENT_SAMPLES, MAX_SEGMENT_SAMPLES);
        let row = every * rate;
        let frame = power_of_two(row as usize / FRAMES_PER_ROW).min(segment / 4);
        let slack = MAX_DRIFT * overlap + segment as f64;
        let first_row = ((start as f64 - slack) / row).max(0.0);
        let end_row = (end as f64 + slack).min(heard.length() as f64) / row;
        Ok(Self {
            frame: frame.clamp(MIN_FRAME_SAMPLES, MAX_FRAME_SAMPLES),
            segment,
            every,
            rate,
            rows: first_row as i64..(end_row.round() as i64).max(first_row as i64 + 1),
        })
    }

    /// The samples from one frame's middle to the next. Frame 0 has its middle at time 0.
    pub(super) fn hop(&self) -> usize {
        self.frame / 2
    }

    /// The middle of a row's window, in seconds.
    pub(super) fn seconds_of(&self, row: i64) -> f64 {
        (row as f64 + 0.5) * self.every
    }

    /// The same in samples.
    pub(super) fn middle_of(&self, row: i64) -> f64 {
        self.seconds_of(row) * self.rate
    }

    /// The length of a row's window. It reaches the next row's, unless half a section is less.
    pub(super) fn window(&self) -> f64 {
        (self.every * self.rate).min(0.5 * SECTION_SAMPLES as f64)
    }

    /// The frames of a row: those that have all but a fiftieth of their energy in its window.
    pub(super) fn frames_of(&self, row: i64) -> Range<i64> {
        let hop = self.hop() as f64;
        let middle = self.middle_of(row);
        let reach = 0.5 * (self.window() - hop);
        ((middle - reach) / hop).ceil() as i64..((middle + reach) / hop).ceil() as i64
    }

    /// The rows of each section. They are alike in length, so that each could teach the response.
    pub(super) fn sections(&self) -> Vec<Range<i64>> {
        let Range { start, end } = self.rows;
        let most_rows = (SECTION_SAMPLES as f64 / (self.every * self.rate)).max(1.0) as u64;
        let count = ((end - start) as u64).div_ceil(most_rows) as i64;
        let edge = |section: i64| start + (end - start) * section / count;
        (0..count).map(|n| edge(n)..edge(n + 1)).collect()
    }
}
