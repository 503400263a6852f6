//! Learns the channel's frequency response from a section, once the delay is taken out of it.
//!
//! A stretch is timed against the response that the rest of the section teaches. It would match a
//! response that it had taught itself, at whatever delay it had been given.

use std::ops::Range;

use rayon::prelude::*;

use super::segments::{Segment, Segments};
use crate::dsp::{Complex, HANN_BINS_PER_VALUE, moving_mean, power};

/// The early response is what lies within about this many samples of the tracked peak. Its few
/// values are known even where the noise hides the reverberation.
const EARLY_SAMPLES: usize = 256;

/// A band has a response where its power exceeds the noise's by this many standard deviations. A
/// power's tail is long, so chance passes this once in 10,000 bands.
const DETECTION_SIGMAS: f64 = 6.0;

/// The least noise that is believed, as a share of a segment's strongest bins: −90 dB.
const NOISE_FLOOR: f64 = 1e-9;

/// A moving mean below this share of the sum of all values is mostly rounding.
const ROUNDING_SHARE: f64 = 1e-14;

/// A response has its energy in a small share of a segment, where it stands this many times further
/// out of the noise than in a bin.
const CONCENTRATION: f64 = 30.0;

/// The normal equations of each bin, with every segment weighted by one over its noise.
#[derive(Clone)]
struct Evidence {
    /// The sum of the heard spectrum times the conjugate of the sent one.
    cross: Vec<Complex>,
    /// The sum of the sent power, which is one over the variance of the bin's response.
    precision: Vec<f64>,
}

impl Evidence {
    /// That of one segment, whose noise has about the `unexplained` power in each bin.
    fn of(segment: &Segment, unexplained: &[f64], reach: usize) -> Self {
        let noise = moving_mean(unexplained, reach);
        let strongest = moving_mean(&power(&segment.heard), reach)
            .into_iter()
            .fold(0.0, f64::max);
        let floor = NOISE_FLOOR * strongest + f64::EPSILON;
        let weighted = |n: usize| segment.sent[n].conj() / (noise[n] + floor);
        let bins = 0..noise.len();
        Self {
            cross: bins
                .clone()
                .map(|n| weighted(n) * segment.heard[n])
                .collect(),
            precision: bins.map(|n| (weighted(n) * segment.sent[n]).re).collect(),
        }
    }

    /// This with `factor` times each of `others`.
    fn plus(mut self, factor: f64, others: &[Self]) -> Self {
        for other in others {
            for n in 0..self.cross.len() {
                self.cross[n] += factor * other.cross[n];
                self.precision[n] = (self.precision[n] + factor * other.precision[n]).max(0.0);
            }
        }
        self
    }

    /// The evidence of what the response has beyond `known`.
    fn beyond(&self, known: &[Complex]) -> Self {
        let rest = |n: usize| self.cross[n] - self.precision[n] * known[n];
        Self {
            cross: (0..known.len()).map(rest).collect(),
            precision: self.precision.clone(),
        }
    }

    /// The evidence of a response that is smooth over `reach` bins on either side.
    fn pooled(&self, reach: usize) -> Self {
        let values = pooled_values(reach);
        let cross = moving_mean(&moving_mean(&self.cross, reach), reach);
        let precision = moving_mean(&moving_mean(&self.precision, reach), reach);
        Self {
            cross: cross.iter().map(|bin| values * bin).collect(),
            precision: precision.iter().map(|bin| values * bin).collect(),
        }
    }

    /// The response's power over `reach` bins on either side, of which so many `values` are
    /// independent. It is 0 where the noise could explain it.
    fn power(&self, reach: usize, values: f64) -> Vec<f64> {
        let threshold = 1.0 + DETECTION_SIGMAS / values.sqrt();
        let pairs = self.cross.iter().zip(&self.precision);
        let squares: Vec<f64> = pairs
            .map(|(cross, &precision)| cross.norm_sqr() / precision.max(f64::EPSILON))
            .collect();
        let least = ROUNDING_SHARE * self.precision.iter().sum::<f64>() + f64::EPSILON;
        let power = |(square, precision): (f64, f64)| {
            if precision < least {
                return 0.0;
            }
            (square - threshold).max(0.0) / precision
        };
        let means = moving_mean(&squares, reach)
            .into_iter()
            .zip(moving_mean(&self.precision, reach));
        means.map(power).collect()
    }

    /// `known`, plus the Wiener estimate of a rest that has this `power`.
    fn added_to(&self, known: &[Complex], power: impl Fn(usize) -> f64) -> Vec<Complex> {
        let bin =
            |n: usize| known[n] + self.cross[n] * power(n) / (power(n) * self.precision[n] + 1.0);
        (0..known.len()).map(bin).collect()
    }
}

/// The independent values under a triangle that two moving means of this `reach` make.
fn pooled_values(reach: usize) -> f64 {
    1.5 * (2 * reach + 1) as f64 / HANN_BINS_PER_VALUE
}

/// The channel's response, as far as a section shows it.
pub(super) struct LearntResponse {
    /// The samples in a segment.
    length: usize,
    /// The number of the first segment.
    first: i64,
    /// What each segment taught.
    parts: Vec<Evidence>,
    total: Evidence,
    /// The sign of the tracked peak.
    polarity: f64,
    early_power: Vec<f64>,
    late_power: Vec<f64>,
}

impl LearntResponse {
    pub(super) fn new(segments: &Segments, polarity: f64) -> Self {
        let reach = early_reach(segments.length);
        let spectra = &segments.spectra;
        let [sent_power, heard_power] = segments.powers().map(|bins| moving_mean(&bins, reach));
        // At first all that is heard counts as noise. So does what should be heard, or else a muted
        // stretch would outweigh the rest.
        let roughly = |segment: &Segment| {
            let expected = |n: usize| {
                segment.sent[n].norm_sqr() / sent_power[n].max(f64::EPSILON) * heard_power[n]
            };
            let noise = |n: usize| 0.5 * (segment.heard[n].norm_sqr() + expected(n));
            Evidence::of(
                segment,
                &(0..sent_power.len()).map(noise).collect::<Vec<_>>(),
                reach,
            )
        };
        let rough = Self::from_parts(
            segments,
            spectra.par_iter().map(roughly).collect(),
            polarity,
        );
        let by_residual = |(index, segment): (usize, &Segment)| {
            let response = rough.without(index..index + 1);
            let left_over = |n: usize| segment.heard[n] - response[n] * segment.sent[n];
            let residual: Vec<Complex> = (0..response.len()).map(left_over).collect();
            Evidence::of(segment, &power(&residual), reach)
        };
        Self::from_parts(
            segments,
            spectra.par_iter().enumerate().map(by_residual).collect(),
            polarity,
        )
    }

    fn from_parts(segments: &Segments, parts: Vec<Evidence>, polarity: f64) -> Self {
        let reach = early_reach(segments.length);
        let total = parts[0].clone().plus(1.0, &parts[1..]);
        let wide = 3 * reach;
        let values = (2 * wide + 1) as f64 / HANN_BINS_PER_VALUE;
        let mut response = Self {
            length: segments.length,
            first: segments.first,
            early_power: total
                .pooled(reach)
                .power(wide, values / pooled_values(reach) + 1.0),
            late_power: Vec::new(),
            parts,
            total,
            polarity,
        };
        let early = response.early(&response.total);
        response.late_power = response.total.beyond(&early).power(wide, values);
        response
    }

    /// The early response. Where `evidence` has none, it is a plain peak of the known power.
    fn early(&self, evidence: &Evidence) -> Vec<Complex> {
        let plain = |power: &f64| Complex::from(self.polarity * power.sqrt());
        let peak: Vec<Complex> = self.early_power.iter().map(plain).collect();
        let pooled = evidence.beyond(&peak).pooled(early_reach(self.length));
        pooled.added_to(&peak, |n| self.early_power[n])
    }

    /// The response that all but the `excluded` segments teach.
    fn without(&self, excluded: Range<usize>) -> Vec<Complex> {
        let evidence = self.total.clone().plus(-1.0, &self.parts[excluded]);
        let early = self.early(&evidence);
        evidence
            .beyond(&early)
            .added_to(&early, |n| self.late_power[n])
    }

    /// The response of each bin with its noise left in, so that no path is weakened against another.
    pub(super) fn unshrunk(&self) -> Vec<Complex> {
        let early = self.early(&self.total);
        let power = |n: usize| CONCENTRATION * (self.early_power[n] + self.late_power[n]);
        self.total.beyond(&early).added_to(&early, power)
    }

    /// The energy of the early response, counted where it is well known.
    pub(super) fn early_energy(&self) -> f64 {
        let bins = self.early_power.iter().zip(&self.total.precision);
        bins.map(|(power, precision)| power * (power * precision / (1.0 + power * precision)))
            .sum()
    }

    /// Whether the channel passes the frequency of this bin.
    pub(super) fn passes(&self, bin: usize) -> bool {
        self.early_power[bin] > 0.0
    }

    /// The samples in a segment.
    pub(super) fn length(&self) -> usize {
        self.length
    }

    /// The response for the half segment of this `number`, if that helped to teach it.
    pub(super) fn without_own(&self, number: i64) -> Option<Vec<Complex>> {
        let index = |number: i64| (number - self.first).clamp(0, self.parts.len() as i64) as usize;
        let overlapping = index(number - 1)..index(number + 1);
        (!overlapping.is_empty()).then(|| self.without(overlapping))
    }

    /// The response for any other stretch.
    pub(super) fn whole(&self) -> Vec<Complex> {
        self.without(0..0)
    }
}

/// The bins on either side over which the early response is smooth, in a segment of this `length`.
fn early_reach(length: usize) -> usize {
    (length / (2 * EARLY_SAMPLES)).max(2)
}
