//! What the sent signal should sound like: itself through the learnt response.

use rayon::prelude::*;

use super::{impulse::ImpulseResponse, learning::LearntResponse};
use crate::dsp::{Complex, Stretch, Transform, moving_mean, power};

/// The expected signal, in the sent signal's time.
pub(super) struct Model {
    /// Through the whole response.
    pub(super) whole: Stretch,
    /// Through its first arrival alone.
    pub(super) arrival: Stretch,
}

impl Model {
    /// Convolves `sent` with `response`, half a segment at a time.
    pub(super) fn new(sent: &Stretch, response: &LearntResponse) -> Self {
        let length = response.length();
        let hop = length as i64 / 2;
        let short = Transform::new(length);
        let long = Transform::new(2 * length);
        // A filter begins a quarter of its length before the tracked peak.
        let lead = length / 4;
        let impulse = ImpulseResponse::new(response.unshrunk());
        let lags = (0..length).map(|tap| tap as f64 - lead as f64);
        let gate: Vec<f64> = lags.map(|lag| impulse.arrival_gate(lag)).collect();
        let filters = |spectrum: Vec<Complex>| {
            let mut taps = short.samples(spectrum);
            taps.rotate_right(lead);
            let gated = taps
                .iter()
                .zip(&gate)
                .map(|(tap, gate)| tap * gate)
                .collect();
            let whole = long.band(taps);
            let arrival = within_band(long.band(gated), &whole);
            [whole, arrival]
        };
        let common = filters(response.whole());
        let block = |number: i64| {
            let own = response.without_own(number).map(filters);
            let input = long.band(sent.slice(number * hop - length as i64, 2 * length));
            // The block lies where the circular convolution is clear of both ends of its input.
            own.as_ref().unwrap_or(&common).each_ref().map(|filter| {
                let output = long.samples(input.iter().zip(filter).map(|(x, h)| x * h));
                output[length + lead..][..hop as usize].to_vec()
            })
        };
        let numbers = sent.start.div_euclid(hop) - 1..sent.end().div_euclid(hop) + 2;
        let start = numbers.start * hop;
        let blocks: Vec<[Vec<f64>; 2]> = numbers.into_par_iter().map(block).collect();
        let [whole, arrival] = [0, 1].map(|part| Stretch {
            start,
            samples: blocks
                .iter()
                .flat_map(|block| &block[part])
                .copied()
                .collect(),
        });
        Self { whole, arrival }
    }
}

/// `arrival`, but no stronger than the `whole` response allows. The gate smears it past the band's
/// edges, where so little is heard that it would count heavily.
fn within_band(mut arrival: Vec<Complex>, whole: &[Complex]) -> Vec<Complex> {
    /// The bins on either side that bridge the notches which reflections make.
    const REACH: usize = 16;
    /// Reflections may cancel the arrival over a wider notch too, but seldom by over 10 dB.
    const MAX_POWER_RATIO: f64 = 10.0;
    for (bin, level) in arrival.iter_mut().zip(moving_mean(&power(whole), REACH)) {
        *bin *= (MAX_POWER_RATIO * level.max(0.0) / bin.norm_sqr())
            .min(1.0)
            .sqrt();
    }
    arrival
}
