//! Generalized cross-correlation, in standard deviations of what chance gives.

use super::{Complex, HANN_BINS_PER_VALUE, Stretch, Transform, moving_mean, power};

/// Whitening raises no frequency that is over 50 dB below the strongest. What lies there is mostly
/// a window's leakage, or the rounding of samples.
const WHITENING_FLOOR: f64 = 1e-5;

/// The same for a heard signal beside its model, which shows by itself where the signal is.
const MATCHING_FLOOR: f64 = 1e-7;

/// A power is averaged over this share of the band on either side, and at least over
/// [`MIN_SMOOTHING_BINS`]. That follows the formants of speech, but not the fringes of a room.
const SMOOTHING_SHARE: f64 = 1.0 / 128.0;

/// A mean of fewer bins would be so noisy that it cost a fifth of the signal.
const MIN_SMOOTHING_BINS: usize = 4;

/// How much each frequency counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Weighting {
    /// All alike, for a reference of which only the phase is known. This is the smoothed phase
    /// transform.
    Whitened,
    /// By the share of the heard power that the reference explains.
    Matched,
}

/// The smoothed power of `spectrum`, raised by a `floor` that is a share of its greatest.
fn smooth_power(spectrum: &[Complex], floor: f64) -> Vec<f64> {
    let reach = (SMOOTHING_SHARE * spectrum.len() as f64) as usize;
    let mut smooth = moving_mean(&power(spectrum), reach.max(MIN_SMOOTHING_BINS));
    let floor = floor * smooth.iter().copied().fold(0.0, f64::max) + f64::MIN_POSITIVE;
    for bin in &mut smooth {
        *bin += floor;
    }
    smooth
}

/// `spectrum` with its smoothed power made 1.
pub(crate) fn whitened(mut spectrum: Vec<Complex>) -> Vec<Complex> {
    let smooth = smooth_power(&spectrum, WHITENING_FLOOR);
    for (bin, power) in spectrum.iter_mut().zip(smooth) {
        *bin /= power.sqrt();
    }
    spectrum
}

/// The correlation of two signals under Hann windows, by the lag of the `heard` one. A value counts
/// standard deviations of what unrelated signals give near a lag of 0.
pub(crate) fn correlate(
    transform: &Transform,
    heard: Vec<f64>,
    reference: Vec<f64>,
    weighting: Weighting,
) -> Stretch {
    let mut heard = transform.windowed_band(heard);
    let mut reference = transform.windowed_band(reference);
    match weighting {
        Weighting::Whitened => {
            heard = whitened(heard);
            reference = whitened(reference);
        }
        Weighting::Matched => {
            let heard_power = smooth_power(&heard, MATCHING_FLOOR);
            let reference_power = smooth_power(&reference, MATCHING_FLOOR);
            for (n, bin) in heard.iter_mut().enumerate() {
                *bin /= heard_power[n].max(reference_power[n]);
            }
        }
    }
    let cross = heard.iter().zip(&reference).map(|(y, x)| y * x.conj());
    let mut samples = transform.samples(cross);
    samples.rotate_right(transform.length() / 2);
    let mut correlation = Stretch {
        start: -(transform.length() as i64 / 2),
        samples,
    };
    let variance = HANN_BINS_PER_VALUE * correlation.energy() / transform.length() as f64;
    let scale = (variance + f64::MIN_POSITIVE).sqrt().recip();
    for value in &mut correlation.samples {
        *value *= scale;
    }
    correlation
}

/// The top of a correlation or a response.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Peak {
    /// Where it is, in samples.
    pub(crate) place: f64,
    pub(crate) height: f64,
}

impl Peak {
    /// The value of either sign that is largest, at most `reach` from sample `centre`.
    pub(crate) fn largest(values: &Stretch, centre: i64, reach: usize) -> Self {
        let start = centre - reach as i64;
        let near = (start..).zip(values.slice(start, 2 * reach + 1));
        let largest = near.max_by(|(_, a), (_, b)| a.abs().total_cmp(&b.abs()));
        largest.map_or_else(Self::default, |(place, height)| Self {
            place: place as f64,
            height,
        })
    }

    /// The top of the cosine through three neighbours, from the middle one, if that is a crest.
    pub(crate) fn of_crest([before, middle, after]: [f64; 3]) -> Option<Self> {
        let is_crest = middle > 0.0 && middle > before && middle >= after;
        if !is_crest {
            return None;
        }
        // No frequency in the band turns by more than a right angle in a sample.
        let cosine = (0.5 * (before + after) / middle).max(0.0);
        let sine = (1.0 - cosine * cosine).sqrt().max(f64::EPSILON);
        let quadrature = (0.5 * (after - before) / sine).clamp(-middle, middle);
        Some(Self {
            place: libm::atan2(quadrature, middle) / libm::atan2(sine, cosine),
            height: (middle * middle + quadrature * quadrature).sqrt(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_of_a_cosine_is_found_between_its_samples() {
        let neighbours = [-1.0, 0.0, 1.0].map(|n: f64| 3.0 * libm::cos(1.2 * (n - 0.4)));
        let peak = Peak::of_crest(neighbours).unwrap();
        assert!((peak.place - 0.4).abs() < 1e-12 && (peak.height - 3.0).abs() < 1e-12);
        assert_eq!(Peak::of_crest([1.0, 2.0, 3.0]), None);
    }
}
