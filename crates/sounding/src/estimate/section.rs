//! The part of both signals that is in memory, and the delay over it.

use std::ops::Range;

use chaoslink_inputs::InputError;

use super::{
    layout::{Layout, MAX_DRIFT},
    resampler::Resampler,
    search::Anchor,
};
use crate::dsp::Stretch;

/// The frames beyond a section's rows, so that the track at its ends is as good as within.
const MARGIN_FRAMES: i64 = 16;

pub(super) struct Section<'a> {
    pub(super) layout: &'a Layout,
    pub(super) rows: Range<i64>,
    pub(super) frames: Range<i64>,
    /// Where the delay is roughly known: within the section, or just beside it.
    pub(super) anchor: Anchor,
    pub(super) sent: Stretch,
    pub(super) heard: Stretch,
}

impl<'a> Section<'a> {
    pub(super) fn read(
        [sent, heard]: &[Resampler<'_>; 2],
        layout: &'a Layout,
        rows: Range<i64>,
        anchor: Anchor,
    ) -> Result<Self, InputError> {
        let first = layout.frames_of(rows.start).start - MARGIN_FRAMES;
        let frames = first..layout.frames_of(rows.end - 1).end + MARGIN_FRAMES;
        let hop = layout.hop() as i64;
        let start = (frames.start - 1) * hop;
        let end = frames.end * hop;
        // The response needs one segment of the past, and a jump of the delay another.
        let margin = 2 * layout.segment as i64 + (MAX_DRIFT * (end - start) as f64) as i64;
        Ok(Self {
            layout,
            rows,
            frames,
            anchor,
            sent: sent.read(start - anchor.delay - margin..end - anchor.delay + margin)?,
            heard: heard.read(start..end)?,
        })
    }

    pub(super) fn frame_count(&self) -> usize {
        (self.frames.end - self.frames.start) as usize
    }

    /// The middle of the section's frame at this `index`.
    pub(super) fn time_of(&self, index: usize) -> i64 {
        (self.frames.start + index as i64) * self.layout.hop() as i64
    }

    /// The heard samples of that frame, unless it passes an end of the recording.
    pub(super) fn heard_frame(&self, index: usize) -> Option<Vec<f64>> {
        let start = self.time_of(index) - self.layout.hop() as i64;
        let end = start + self.layout.frame as i64;
        let is_inside = self.heard.start <= start && end <= self.heard.end();
        is_inside.then(|| self.heard.slice(start, self.layout.frame))
    }

    /// The curve through `values`, one for each frame, at any `time`. It is Catmull and Rom's cubic.
    #[inline]
    pub(super) fn interpolate(&self, values: &[f64], time: f64) -> f64 {
        let place = time / self.layout.hop() as f64 - self.frames.start as f64;
        let index = (place as usize).clamp(1, values.len() - 3);
        let share = (place - index as f64).clamp(-1.0, 2.0);
        let [before, from, to, after] = [0, 1, 2, 3].map(|n| values[index + n - 1]);
        let slope = 0.5 * (to - before);
        let cube = 0.5 * (after - before) + 1.5 * (from - to);
        let square = (to - from) - slope - cube;
        from + share * (slope + share * (square + share * cube))
    }
}
