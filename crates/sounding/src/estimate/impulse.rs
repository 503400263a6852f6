//! The learnt response in time: its first arrival, and the file that keeps it.

use super::arrival::{RINGING_WIDTHS, first_arrival};
use crate::dsp::{
    Complex, Kernel, Peak, SAMPLES_PER_CYCLE, Stretch, Transform, energy, hann, moving_power,
};

/// The share of the band at its top that fades out, so that its edge does not ring.
const BAND_FADE_SHARE: f64 = 0.05;

/// The samples on either side over which a path's power is judged against the noise.
const DENOISING_REACH: usize = 32;

/// The share of the energy that the kept response may lack at its end: −50 dB.
const TAIL_SHARE: f64 = 1e-5;

/// The widths of the arrival that are kept before it. A channel needs some of its delay for them.
const LEAD_WIDTHS: f64 = 16.0;

/// A response against the lag from the tracked peak, in working samples.
pub(super) struct ImpulseResponse {
    pub(super) taps: Stretch,
    /// The strongest peak of the first arrival.
    pub(super) arrival: Peak,
    /// The samples over which the arrival's envelope is above half its height.
    pub(super) width: f64,
    /// The mean power of the noise in a tap.
    noise: f64,
}

impl ImpulseResponse {
    pub(super) fn new(mut spectrum: Vec<Complex>) -> Self {
        let bins = spectrum.len() as f64;
        for (n, bin) in spectrum.iter_mut().enumerate() {
            let into_fade = (n as f64 / bins - 1.0) / BAND_FADE_SHARE + 1.0;
            *bin *= hann(into_fade.max(0.0));
        }
        let length = SAMPLES_PER_CYCLE * spectrum.len();
        let transform = Transform::new(length);
        let mut envelope = transform.envelope(&spectrum);
        let mut samples = transform.samples(spectrum);
        // The lags run from minus a quarter of a segment to half of one. The rest holds only noise.
        let lead = length / 4;
        envelope.rotate_right(lead);
        samples.rotate_right(lead);
        envelope.truncate(length - lead);
        let rest = samples.split_off(length - lead);
        let noise = energy(&rest) / rest.len() as f64;

        let lobe = first_arrival(&envelope, (2.0 * noise).sqrt());
        let width = lobe.width();
        let start = -(lead as i64);
        let taps = Stretch { start, samples };
        let strongest = Peak::largest(&taps, start + lobe.middle(), (0.5 * width).ceil() as usize);
        Self {
            arrival: exact_top(&taps, strongest.place),
            taps,
            width,
            noise,
        }
    }

    /// How much of the tap at this `lag` belongs to the first arrival. It falls to 0 over a second
    /// span of ringing.
    pub(super) fn arrival_gate(&self, lag: f64) -> f64 {
        let spans = (lag - self.arrival.place).abs() / (RINGING_WIDTHS * self.width);
        hann((spans - 1.0).max(0.0))
    }

    /// The share of the energy that comes well before the first arrival, as none could in nature.
    pub(super) fn precursor_share(&self) -> f64 {
        let end = self.arrival.place - RINGING_WIDTHS * self.width;
        let count = (end - self.taps.start as f64).max(0.0) as usize;
        let above_noise = |taps: &[f64]| taps.iter().map(|tap| tap * tap - self.noise).sum::<f64>();
        (above_noise(&self.taps.samples[..count]) / above_noise(&self.taps.samples)).max(0.0)
    }

    /// The response without its noise, at `rate` samples for each working one. Its sample 0 lies on
    /// the arrival's peak.
    pub(super) fn resampled(&self, rate: f64) -> Stretch {
        // The taps are three quarters of a segment.
        let segment = self.taps.samples.len() as f64 / 0.75;
        let mut clean = self.taps.clone();
        let powers = moving_power(&self.taps.samples, DENOISING_REACH);
        for (lag, (tap, power)) in (self.taps.start..).zip(clean.samples.iter_mut().zip(powers)) {
            let wiener_gain = (1.0 - 2.0 * self.noise / power).max(0.0);
            *tap *= wiener_gain / window_overlap(lag as f64 / segment);
        }
        let mut tail = TAIL_SHARE * clean.energy();
        let last = clean.samples.iter().rposition(|tap| {
            tail -= tap * tap;
            tail < 0.0
        });
        let end = (clean.start + last.unwrap_or(0) as i64) as f64 - self.arrival.place;
        let lead = (LEAD_WIDTHS * self.width).min(self.arrival.place - clean.start as f64);
        let numbers = -(lead * rate) as i64..=(end.max(lead) * rate) as i64;
        let kernel = Kernel::for_working_rate();
        let tap = |n: i64| clean.at(&kernel, self.arrival.place + n as f64 / rate) / rate;
        Stretch {
            start: *numbers.start(),
            samples: numbers.map(tap).collect(),
        }
    }
}

/// The share of a path that two Hann windows keep, if it lags by this share of their length.
fn window_overlap(lag: f64) -> f64 {
    let angle = std::f64::consts::TAU * lag.abs();
    let shared = (1.0 - lag.abs()) * (2.0 + libm::cos(angle)) / 3.0;
    shared + libm::sin(angle) / std::f64::consts::TAU
}

/// The top of the peak of either sign that is within a sample of `near`.
fn exact_top(taps: &Stretch, near: f64) -> Peak {
    let kernel = Kernel::for_working_rate();
    let place = best_place(near, 1.0, |place| taps.at(&kernel, place).abs());
    Peak {
        place,
        height: taps.at(&kernel, place),
    }
}

/// The place within `reach` samples of `near` at which a band-limited `score` is highest.
pub(super) fn best_place(near: f64, reach: f64, score: impl Fn(f64) -> f64) -> f64 {
    /// Each round's grid is this many times finer. The first has this many places in a sample.
    const REFINEMENT: f64 = 8.0;
    /// The last grid is finer than the filters are exact.
    const ROUNDS: usize = 5;
    let mut best = near;
    let mut reach = reach;
    let mut spacing = 1.0 / REFINEMENT;
    for _ in 0..ROUNDS {
        let steps = (reach / spacing) as i64;
        let places = (-steps..=steps).map(|step| best + step as f64 * spacing);
        let scored = places.map(|place| (score(place), place));
        best = scored
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(best, |(_, place)| place);
        reach = spacing;
        spacing /= REFINEMENT;
    }
    best
}
