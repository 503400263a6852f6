//! A signal that sends each frequency only once, such as one sweep.
//!
//! A change of the delay then looks just like a phase of the response. So the drift is taken to be
//! steady, and to be the one that makes the response's peak sharpest.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::{
    learning::LearntResponse, section::Section, segments::Segments, smoother::Measurement,
};
use crate::dsp::{Complex, Peak, Stretch, Transform};

/// The most drift that is tried: 500 ppm, which is twice what two poor crystals differ by.
const MAX_DRIFT: f64 = 5e-4;

/// The samples by which two neighbouring drifts part over a section.
const DRIFT_STEP_SAMPLES: f64 = 1.0;

/// There is no drift if the peak then keeps this share of its best height. A false drift gained 4% by
/// undoing a loudspeaker's dispersion, and a true one of 100 ppm 15%. Found by trial.
const NO_DRIFT_SHARE: f64 = 0.93;

/// With less of the power sent again, a change of the delay cannot be told from the response's phase.
/// One sweep has none, and two have half.
const MIN_REPEATED_SHARE: f64 = 0.2;

/// A frequency counts as sent within 40 dB of the strongest. A logarithmic sweep over three decades
/// spans 30, and further down lie the clicks of a signal's ends.
const SENT_SHARE: f64 = 1e-4;

/// Whether the frequencies that `response` passes were each sent at only one time.
///
/// The sent signal alone decides. Where there is little noise, even its clicks teach the response.
pub(super) fn is_sent_once(segments: &Segments, response: &LearntResponse) -> bool {
    let [totals, _] = segments.powers();
    let least = SENT_SHARE * totals.iter().copied().fold(0.0, f64::max);
    let counts = |&bin: &usize| totals[bin] >= least && response.passes(bin);
    let repeated_share = |bin: usize| -> f64 {
        let share = |index: usize| segments.spectra[index].sent[bin].norm_sqr() / totals[bin];
        let elsewhere = |index: usize| 1.0 - segments.overlapping(index).map(share).sum::<f64>();
        let indices = 0..segments.spectra.len();
        indices.map(|index| share(index) * elsewhere(index)).sum()
    };
    let shares: Vec<f64> = (0..totals.len())
        .filter(counts)
        .map(repeated_share)
        .collect();
    shares.iter().sum::<f64>() < MIN_REPEATED_SHARE * shares.len() as f64
}

/// The time at which the frequency of this `bin` was sent.
fn sending_time(segments: &Segments, bin: usize) -> f64 {
    let amplitude = |index: usize| segments.spectra[index].sent[bin].norm_sqr().sqrt();
    let loudest =
        (0..segments.spectra.len()).max_by(|&a, &b| amplitude(a).total_cmp(&amplitude(b)));
    let near = segments.overlapping(loudest.unwrap_or(0));
    let total: f64 = near.clone().map(amplitude).sum();
    let weighted = near.map(|index| segments.middle_of(index) * amplitude(index));
    weighted.sum::<f64>() / (total + f64::MIN_POSITIVE)
}

/// A delay that drifts steadily.
#[derive(Clone, Copy)]
pub(super) struct SteadyDelay {
    /// A time of the sent signal.
    time: f64,
    /// The delay of what was sent then.
    delay: f64,
    drift: f64,
    /// By how much the delay and the drift of the last two candidates differed.
    rival: [f64; 2],
    /// The step between the drifts that were tried.
    step: f64,
}

impl SteadyDelay {
    /// The delay of the section's anchor, throughout.
    pub(super) fn of_anchor(section: &Section<'_>) -> Self {
        let anchor = section.anchor;
        Self {
            time: (anchor.time - anchor.delay) as f64,
            delay: anchor.delay as f64,
            drift: 0.0,
            rival: [0.0; 2],
            step: DRIFT_STEP_SAMPLES / section.heard.samples.len().max(1) as f64,
        }
    }

    /// The delay of the sharpest peak, and that peak's sign. `response` was learnt from `segments`,
    /// along this delay.
    pub(super) fn sharpened(self, segments: &Segments, response: &LearntResponse) -> (Self, f64) {
        let length = response.length();
        let transform = Transform::new(length);
        let spectrum = response.unshrunk();
        let times = (0..spectrum.len())
            .map(|bin| sending_time(segments, bin))
            .collect::<Vec<_>>();
        let peak_with = |drift: f64| {
            let turned = spectrum
                .iter()
                .zip(&times)
                .enumerate()
                .map(|(n, (bin, time))| {
                    let angle = TAU * n as f64 / length as f64 * drift * (time - self.time);
                    bin * Complex::new(libm::cos(angle), libm::sin(angle))
                });
            let mut samples = transform.samples(turned);
            samples.rotate_right(length / 2);
            let start = -(length as i64 / 2);
            top(&Stretch { start, samples })
        };
        let step = self.step;
        let steps = (MAX_DRIFT / step) as i64;
        let still = (0.0, peak_with(0.0));
        let sharpest = (-steps..=steps)
            .into_par_iter()
            .map(|n| (n as f64 * step, peak_with(n as f64 * step)))
            .max_by(|(_, a), (_, b)| a.height.abs().total_cmp(&b.height.abs()))
            .unwrap_or(still);
        // Once a drift is accepted, a small gain corrects it.
        let is_still =
            self.drift == 0.0 && still.1.height.abs() >= NO_DRIFT_SHARE * sharpest.1.height.abs();
        let (drift, peak) = if is_still { still } else { sharpest };
        let sharpened = Self {
            delay: self.delay + peak.place,
            drift: self.drift + drift,
            rival: [sharpest.1.place - still.1.place, sharpest.0],
            ..self
        };
        (sharpened, peak.height.signum())
    }

    /// How far the other candidate, or an untried drift, lies from this at a `time` of the heard signal.
    pub(super) fn doubt(self, time: f64) -> f64 {
        let [delay, drift] = self.rival;
        let since = time - self.delay - self.time;
        libm::hypot(delay + drift * since, 0.5 * self.step * since)
    }

    /// This delay at each frame of `section`.
    pub(super) fn measurements(self, section: &Section<'_>) -> Vec<Measurement> {
        let at_frame = |index: usize| Measurement {
            delay: self.delay
                + self.drift * (section.time_of(index) as f64 - self.delay - self.time),
            weight: 1.0,
            jump: None,
        };
        (0..section.frame_count()).map(at_frame).collect()
    }
}

/// The top of the largest peak of either sign, between the samples.
fn top(taps: &Stretch) -> Peak {
    let largest = Peak::largest(taps, 0, taps.samples.len() / 2);
    let sign = largest.height.signum();
    let near = taps.around(largest.place as i64, 3);
    Peak::of_crest([0, 1, 2].map(|n| sign * near[n])).map_or(largest, |crest| Peak {
        place: largest.place + crest.place,
        height: sign * crest.height,
    })
}
