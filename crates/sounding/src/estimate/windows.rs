//! One delay for each row's window, from the frames in it alone.
//!
//! The track lends a row only its shape. Its level is the mean of the row's own frames, so a row
//! that lies off its neighbours' line is reported there.

use std::ops::Range;

use super::{section::Section, smoother::Track, sweep::SteadyDelay, timing::SubBands};

/// How far the signal must stand out of the noise for a lock. The path is chosen as the best of
/// many, which lifts noise to about 4.
const LOCK_SIGMAS: f64 = 7.0;

/// The most standard error of a lock, in radians. The next peak is then 20 of them away.
const MAX_PHASE_ERROR: f64 = 0.3;

/// What was measured in one row's window. Delays are those of the tracked peak, in working samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub(super) row: i64,
    /// The delay at the window's middle.
    pub(super) delay: f64,
    /// The delay at the window's start.
    pub(super) opening_delay: f64,
    pub(super) standard_error: f64,
    /// The same in radians of the frequencies that count.
    pub(super) phase_error: f64,
    pub(super) gain: f64,
    pub(super) is_locked: bool,
}

impl Window {
    /// A window in which nothing was found, where the delay was last about `delay`.
    pub(super) fn empty(row: i64, delay: f64) -> Self {
        Self {
            row,
            delay,
            opening_delay: delay,
            standard_error: f64::INFINITY,
            phase_error: f64::INFINITY,
            gain: 0.0,
            is_locked: false,
        }
    }

    /// Measures a `row` from the frames' `sums`, and the `track` that they gave.
    pub(super) fn measure(
        section: &Section<'_>,
        row: i64,
        track: &Track,
        sums: &[SubBands],
    ) -> Self {
        let layout = section.layout;
        let middle = layout.middle_of(row);
        let frames = frames_without_jump(section, row, track);
        let measurements = &track.measurements[frames.clone()];
        let weight: f64 = measurements
            .iter()
            .map(|measurement| measurement.weight)
            .sum();
        let counted = measurements
            .iter()
            .filter(|measurement| measurement.weight > 0.0)
            .count();
        if counted == 0 {
            return Self::empty(row, section.interpolate(&track.delays, middle));
        }
        let levels = || {
            let with_motion = measurements.iter().zip(&track.motion[frames.clone()]);
            with_motion
                .map(|(measurement, motion)| (measurement.delay - motion, measurement.weight))
        };
        let level = levels().map(|(level, weight)| weight * level).sum::<f64>() / weight;
        let squares: f64 = levels()
            .map(|(own, weight)| weight * (own - level) * (own - level))
            .sum();
        let scatter = track
            .excess_scatter
            .max(squares / (counted - 1).max(1) as f64);
        let of_motion = track.excess_scatter * section.interpolate(&track.motion_variances, middle);
        let sub_bands = sums[frames]
            .iter()
            .fold(SubBands::default(), |total, &frame| total + frame);
        let standard_error = (scatter / weight)
            .max(of_motion)
            .max(sub_bands.delay_variance())
            .sqrt();

        let sums = sub_bands.total();
        let phase_error = standard_error * sums.angular_frequency();
        let delay_at = |time: f64| level + section.interpolate(&track.motion, time);
        Self {
            row,
            delay: delay_at(middle),
            opening_delay: delay_at(middle - 0.5 * layout.window()),
            standard_error,
            phase_error,
            gain: sums.gain(),
            is_locked: sums.sigmas() >= LOCK_SIGMAS && phase_error <= MAX_PHASE_ERROR,
        }
    }

    /// The window with the delay of `track`. How far that moves it counts as error, and so does any
    /// doubt of the `steady` delay that the track stands for.
    pub(super) fn moved_onto(
        self,
        section: &Section<'_>,
        track: &Track,
        steady: SteadyDelay,
    ) -> Self {
        let middle = section.layout.middle_of(self.row);
        let change = section.interpolate(&track.delays, middle) - self.delay;
        Self {
            delay: self.delay + change,
            opening_delay: self.opening_delay + change,
            standard_error: libm::hypot(self.standard_error, change).max(steady.doubt(middle)),
            ..self
        }
    }
}

/// The indices of a row's frames. If the delay jumps among them, it is the side with the middle.
fn frames_without_jump(section: &Section<'_>, row: i64, track: &Track) -> Range<usize> {
    let frames = section.layout.frames_of(row);
    let [start, end] =
        [frames.start, frames.end].map(|frame| (frame - section.frames.start) as usize);
    let middle = start.midpoint(end);
    let jumps = |&index: &usize| track.measurements[index].jump.is_some();
    let after_jump = (start..=middle).rfind(jumps).unwrap_or(start);
    after_jump..(middle + 1..end).find(jumps).unwrap_or(end)
}
