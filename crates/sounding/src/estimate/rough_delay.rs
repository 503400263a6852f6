//! Follows the delay from the anchor outwards, closely enough for a frame to hold it.

use super::section::Section;
use crate::dsp::{Peak, Stretch, Transform, Weighting, correlate};

/// The frames in a short window. In a longer one, motion would smear the direct path below any
/// reflection that keeps still.
const SHORT_WINDOW_FRAMES: usize = 4;

/// A peak is believed from this height. Chance passes it once in 10¹¹ lags.
const PEAK_SIGMAS: f64 = 7.0;

/// The delay stays with its peak while that has this share of the highest.
const STAYING_SHARE: f64 = 0.7;

/// It also stays unless the highest leads by this much: three deviations of their difference.
const LEAD_SIGMAS: f64 = 4.2;

/// The rough delay at each frame of `section`, against a `reference` in the sent signal's time.
pub(super) fn rough_delays(
    section: &Section<'_>,
    reference: &Stretch,
    weighting: Weighting,
) -> Vec<i64> {
    let layout = section.layout;
    let short = Transform::new(SHORT_WINDOW_FRAMES * layout.frame);
    let long = Transform::new(layout.segment);
    let correction = |transform: &Transform, time: i64, delay: i64| {
        let length = transform.length();
        let heard = section.heard.around(time, length);
        let expected = reference.around(time - delay, length);
        let correlation = correlate(transform, heard, expected, weighting);
        let near = Peak::largest(&correlation, 0, layout.frame / 16);
        let highest = Peak::largest(&correlation, 0, 3 * length / 8);
        let height = highest.height.abs();
        let stays = near.height.abs() >= (STAYING_SHARE * height).min(height - LEAD_SIGMAS);
        let peak = if stays { near } else { highest };
        (peak.height.abs() >= PEAK_SIGMAS).then_some(peak.place as i64)
    };
    // Windows overlap by half, as frames do. A long one finds a faint signal, or a long jump.
    let shorts_per_long = long.length() / short.length();
    let follow = |delay: &mut i64, window: usize| {
        let time = section.time_of(window * SHORT_WINDOW_FRAMES + SHORT_WINDOW_FRAMES / 2);
        let is_long_due = window.is_multiple_of(shorts_per_long);
        let by_long = || is_long_due.then(|| correction(&long, time, *delay))?;
        *delay += correction(&short, time, *delay)
            .or_else(by_long)
            .unwrap_or(0);
        Some(*delay)
    };
    let windows = section.frame_count().div_ceil(SHORT_WINDOW_FRAMES);
    let anchored = (section.anchor.time - section.time_of(0)) / (short.length() as i64 / 2);
    let anchored = anchored.clamp(0, windows as i64) as usize;
    let outwards = |windows: &mut dyn Iterator<Item = usize>| -> Vec<i64> {
        windows.scan(section.anchor.delay, follow).collect()
    };
    let (mut delays, later) = rayon::join(
        || outwards(&mut (0..anchored).rev()),
        || outwards(&mut (anchored..windows)),
    );
    delays.reverse();
    delays.extend(later);
    let of_frame = |index: usize| delays[index / SHORT_WINDOW_FRAMES];
    (0..section.frame_count()).map(of_frame).collect()
}
