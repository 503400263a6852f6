//! A signal that sends each frequency only once, such as one sweep.
//!
//! A change of the delay then looks just like a phase of the response. So the drift is taken to be
//! steady, and to be the one that makes the response's peak sharpest.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::{learning::LearntResponse, section::Section, smoother::Measurement};
use crate::dsp::{Complex, Peak, Stretch, Transform};

/// The most drift that is tried: 500 ppm, which is twice what two poor crystals differ by.
const MAX_DRIFT: f64 = 5e-4;

/// The samples by which two neighbouring drifts part over a section.
const DRIFT_STEP_SAMPLES: f64 = 1.0;

/// There is no drift if the peak then keeps this share of its best height. A false drift gained 4% by
/// undoing a loudspeaker's dispersion, and a true one of 100 ppm 15%. Found by trial.
const NO_DRIFT_SHARE: f64 = 0.93;

/// A delay that drifts steadily.
#[derive(Clone, Copy)]
pub(super) struct SteadyDelay {
    /// A time of the sent signal.
    time: f64,
    /// The delay of what was sent then.
    delay: f64,
    drift: f64,
    /// What a sharper peak, which was passed over, would add to that delay and to the drift.
    rival: [f64; 2],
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
        }
    }

    /// The delay of the sharpest peak, and that peak's sign. `response` was learnt along this delay.
    pub(super) fn sharpened(self, section: &Section<'_>, response: &LearntResponse) -> (Self, f64) {
        let length = response.length();
        let transform = Transform::new(length);
        let spectrum = response.unshrunk();
        let times = response.sending_times();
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
        let step = DRIFT_STEP_SAMPLES / section.heard.samples.len().max(1) as f64;
        let steps = (MAX_DRIFT / step) as i64;
        let still = (0.0, peak_with(0.0));
        let sharpest = (-steps..=steps)
            .into_par_iter()
            .map(|n| (n as f64 * step, peak_with(n as f64 * step)))
            .max_by(|(_, a), (_, b)| a.height.abs().total_cmp(&b.height.abs()))
            .unwrap_or(still);
        let is_still = still.1.height.abs() >= NO_DRIFT_SHARE * sharpest.1.height.abs();
        let (drift, peak) = if is_still { still } else { sharpest };
        let sharpened = Self {
            delay: self.delay + peak.place,
            drift,
            rival: [sharpest.1.place - peak.place, sharpest.0 - drift],
            ..self
        };
        (sharpened, peak.height.signum())
    }

    /// How far the rival lies from this delay at a `time` of the heard signal.
    pub(super) fn doubt(self, time: f64) -> f64 {
        let [delay, drift] = self.rival;
        (delay + drift * (time - self.delay - self.time)).abs()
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
