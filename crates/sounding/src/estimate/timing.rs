//! Times each frame against the model: the sent signal through the response and the track.
//!
//! Each frequency of each frame counts by how little the model leaves over there. Noise that comes
//! in bursts or in one band, and a loudspeaker's distortion, therefore count for little.
//!
//! The whole model is taken off, but only its first arrival is timed. When a microphone moves, each
//! reflection changes by its own angle.

use std::{f64::consts::TAU, ops::Add};

use rayon::prelude::*;

use super::{
    model::Model,
    section::Section,
    smoother::{Measurement, Track},
};
use crate::dsp::{Complex, HANN_BINS_PER_VALUE, Kernel, Stretch, Transform, moving_mean, power};

/// The bins on either side over which the residual is averaged, in its frame and both neighbours.
/// Those 14 independent values give a weight that costs a fourteenth of the information.
const RESIDUAL_REACH: usize = 4;

/// The least residual that is believed, as a share of the model's strongest bin: −70 dB. Below that
/// lie the filters' own errors.
const RESIDUAL_FLOOR: f64 = 1e-7;

/// The frames on either side over which the gain of the slope is averaged. A faint frame does not
/// show its own.
const GAIN_REACH: usize = 8;

/// The parts of the band that are summed apart, so that their disagreement shows.
const SUB_BANDS: usize = 16;

/// Weighted sums over some bins.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    /// Of the model's power.
    model: f64,
    /// Of the model times the heard signal.
    agreement: f64,
    /// Of the power of the model's first arrival.
    arrival: f64,
    /// Of the power of that arrival's slope.
    slope: f64,
    /// Of its slope times the heard one.
    slope_agreement: f64,
    /// Of its slope times the residual, which grows with the error of the delay.
    discriminant: f64,
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            model: self.model + other.model,
            agreement: self.agreement + other.agreement,
            arrival: self.arrival + other.arrival,
            slope: self.slope + other.slope,
            slope_agreement: self.slope_agreement + other.slope_agreement,
            discriminant: self.discriminant + other.discriminant,
        }
    }
}

impl Sums {
    /// The heard signal over the model.
    pub(super) fn gain(self) -> f64 {
        self.agreement / self.model
    }

    /// How far the gain is from 0, in standard deviations.
    pub(super) fn sigmas(self) -> f64 {
        self.gain() * information(self.model).sqrt()
    }

    /// The radians in a sample, at the root mean square of the frequencies that count.
    pub(super) fn angular_frequency(self) -> f64 {
        (self.slope / self.arrival).sqrt()
    }
}

/// The sums of one frame or of several, for each part of the band.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SubBands([Sums; SUB_BANDS]);

impl Add for SubBands {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|n| self.0[n] + other.0[n]))
    }
}

impl SubBands {
    pub(super) fn total(&self) -> Sums {
        self.0.into_iter().fold(Sums::default(), Sums::add)
    }

    /// The variance of the delay, as the disagreement of the parts shows it. A response that is no
    /// longer the learnt one misleads every frame alike, but not every frequency.
    pub(super) fn delay_variance(&self) -> f64 {
        let total = self.total();
        let square = |part: Sums| {
            let share = part.slope / total.slope;
            let departure = part.discriminant - share * total.discriminant;
            // A part draws the mean towards itself by its share.
            departure * departure / (1.0 - share).max(0.5)
        };
        let squares: f64 = self.0.into_iter().map(square).sum();
        squares / (total.slope_agreement * total.slope_agreement)
    }
}

/// One over the variance of a real factor, from the weighted power of what it multiplies.
fn information(weighted_power: f64) -> f64 {
    2.0 * weighted_power / HANN_BINS_PER_VALUE
}

/// The spectra of a frame and of its slope, under a Hann window.
struct FrameSpectra {
    signal: Vec<Complex>,
    slope: Vec<Complex>,
}

impl FrameSpectra {
    /// The window is applied to the bins, so that a strong bin leaks its own slope to its neighbours.
    fn new(transform: &Transform, samples: Vec<f64>) -> Self {
        let bins = &transform.spectrum(samples)[..transform.band_bins() + 1];
        let spacing = TAU / transform.length() as f64;
        let slope = |(n, bin): (usize, &Complex)| bin * Complex::new(0.0, spacing * n as f64);
        let slopes: Vec<Complex> = bins.iter().enumerate().map(slope).collect();
        let windowed = |near: &[Complex]| 0.5 * near[1] - 0.25 * (near[0] + near[2]);
        Self {
            signal: bins.windows(3).map(windowed).collect(),
            slope: slopes.windows(3).map(windowed).collect(),
        }
    }
}

/// One bin's part of the sums, before it is weighted.
struct Comparison {
    bins: Vec<Sums>,
    /// The smoothed power that the model leaves over in each bin.
    residual: Vec<f64>,
}

impl Comparison {
    fn new(heard: &FrameSpectra, model: &FrameSpectra, arrival: &FrameSpectra) -> Self {
        let dot = |left: Complex, right: Complex| left.re * right.re + left.im * right.im;
        let pairs = || heard.signal.iter().zip(&model.signal);
        let both: Vec<f64> = pairs().map(|(y, m)| y.norm_sqr() + m.norm_sqr()).collect();
        let mut agreement = 0.0;
        let mut model_power = f64::MIN_POSITIVE;
        for ((&y, &m), level) in pairs().zip(moving_mean(&both, RESIDUAL_REACH)) {
            let weight = (level + f64::MIN_POSITIVE).recip();
            agreement += weight * dot(y, m);
            model_power += weight * m.norm_sqr();
        }
        // A recorder's automatic gain must not pass for noise. A frame without the signal keeps a
        // share of the model as its residual, so that silence does not pass for a perfect fit.
        let gain = (agreement / model_power).clamp(0.1, 10.0);
        let residual: Vec<Complex> = pairs().map(|(y, m)| y - gain * m).collect();
        let bin = |n: usize| Sums {
            model: model.signal[n].norm_sqr(),
            agreement: dot(heard.signal[n], model.signal[n]),
            arrival: arrival.signal[n].norm_sqr(),
            slope: arrival.slope[n].norm_sqr(),
            slope_agreement: dot(heard.slope[n], arrival.slope[n]),
            discriminant: -dot(residual[n], arrival.slope[n]),
        };
        Self {
            bins: (0..residual.len()).map(bin).collect(),
            residual: moving_mean(&power(&residual), RESIDUAL_REACH),
        }
    }

    /// The sums, weighted by the residual in the frames that are `near`, this one included.
    fn weigh(&self, near: &[Option<Self>]) -> SubBands {
        let near: Vec<&Self> = near.iter().flatten().collect();
        let peak = self.bins.iter().map(|bin| bin.model).fold(0.0, f64::max);
        let floor = RESIDUAL_FLOOR * peak + f64::MIN_POSITIVE.sqrt();
        let weighted = self.bins.iter().enumerate().map(|(n, bin)| {
            let residual =
                near.iter().map(|frame| frame.residual[n]).sum::<f64>() / near.len() as f64;
            let weight = (residual + floor).recip();
            Sums {
                model: weight * bin.model,
                agreement: weight * bin.agreement,
                arrival: weight * bin.arrival,
                slope: weight * bin.slope,
                slope_agreement: weight * bin.slope_agreement,
                discriminant: weight * bin.discriminant,
            }
        });
        let mut parts = [Sums::default(); SUB_BANDS];
        for (n, bin) in weighted.enumerate() {
            let part = &mut parts[n * SUB_BANDS / self.bins.len()];
            *part = *part + bin;
        }
        SubBands(parts)
    }
}

/// `signal` as it would be heard along `track`.
fn delayed(section: &Section<'_>, signal: &Stretch, track: &Track) -> Stretch {
    let kernel = Kernel::for_working_rate();
    let Stretch { start, ref samples } = section.heard;
    let sample = |n: usize| {
        let time = (start + n as i64) as f64;
        signal.at(&kernel, time - section.interpolate(&track.delays, time))
    };
    Stretch {
        start,
        samples: (0..samples.len()).into_par_iter().map(sample).collect(),
    }
}

/// Each frame's sums against `model`, along `track`.
pub(super) fn compare(section: &Section<'_>, model: &Model, track: &Track) -> Vec<SubBands> {
    let frame = section.layout.frame;
    let expected = [&model.whole, &model.arrival].map(|signal| delayed(section, signal, track));
    let transform = Transform::new(frame);
    let compare_frame = |index: usize| {
        let heard = FrameSpectra::new(&transform, section.heard_frame(index)?);
        let [whole, arrival] = expected.each_ref().map(|signal| {
            FrameSpectra::new(&transform, signal.around(section.time_of(index), frame))
        });
        Some(Comparison::new(&heard, &whole, &arrival))
    };
    let count = section.frame_count();
    let frames: Vec<_> = (0..count).into_par_iter().map(compare_frame).collect();
    let weigh = |index: usize| {
        let near = &frames[index.saturating_sub(1)..count.min(index + 2)];
        frames[index]
            .as_ref()
            .map_or_else(SubBands::default, |frame| frame.weigh(near))
    };
    (0..count).into_par_iter().map(weigh).collect()
}

/// The delays that the `frames` give: one step of Gauss and Newton from `track`.
pub(super) fn measurements(frames: &[SubBands], track: &Track) -> Vec<Measurement> {
    let sums: Vec<Sums> = frames.iter().map(SubBands::total).collect();
    let mean = |term: fn(&Sums) -> f64| {
        moving_mean(&sums.iter().map(term).collect::<Vec<_>>(), GAIN_REACH)
    };
    let agreements = mean(|sums| sums.slope_agreement);
    let slopes = mean(|sums| sums.slope);
    let measure = |(n, sums): (usize, &Sums)| {
        let gain = agreements[n] / slopes[n];
        let weight = gain * gain * information(sums.slope);
        let correction = sums.discriminant / (gain * sums.slope);
        // A frame that is this vague says nothing, and its arithmetic is that of rounding errors.
        let counts = gain > 0.0 && weight > 1e-4 && weight.is_finite();
        Measurement {
            delay: track.delays[n] + if counts { correction } else { 0.0 },
            weight: if counts { weight } else { 0.0 },
            jump: track.measurements[n].jump,
        }
    };
    sums.iter().enumerate().map(measure).collect()
}
