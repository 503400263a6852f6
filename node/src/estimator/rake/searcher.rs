//! Finds where the node's own past shows in a residual, by whitened cross-correlation.

use super::{
    fingers::Finger,
    sampler::{Echo, Sampler},
    tuning::ORDER,
    whitening::Whitening,
};
use crate::dsp::CrossCorrelator;

/// A delay is not judged where the node's past has less than this share of its most energy, as
/// before its start. The rounding of that energy would matter there.
const LEAST_ENERGY: f64 = 0.01;

/// A residual that has been whitened.
pub(super) struct Whitened<'a> {
    pub(super) window: &'a [Echo],
    pub(super) whitening: &'a Whitening,
    pub(super) innovations: &'a [f64],
    pub(super) scales: &'a [f64],
}

/// The estimate of a further path's gain at each delay.
pub(super) struct Profile {
    /// The common rate that it was made for.
    pub(super) rate: f64,
    /// The delay of the first estimate. Each later one is a sample shorter.
    longest: f64,
    period: f64,
    /// Each estimate over its standard error, and one over that error.
    scores: Vec<(f64, f64)>,
}

#[derive(Default)]
pub(super) struct Searcher(CrossCorrelator);

impl Searcher {
    /// A profile over `delays` for each of the `rates`, the first of which lies amid the others.
    pub(super) fn profiles(
        &mut self,
        sampler: &Sampler,
        residual: &Whitened,
        rates: &[f64],
        [shortest, longest]: [f64; 2],
    ) -> Vec<Profile> {
        let (Sampler { own, period, .. }, window) = (sampler, &residual.window[ORDER..]);
        let epoch = window[window.len() - 1].time;
        // When each sample left the node, but for the delay that is sought.
        let departure =
            |echo: &Echo, rate: f64| echo.time - echo.shift - rate * (echo.time - epoch);
        let ends = rates
            .iter()
            .flat_map(|&rate| window.iter().map(move |it| departure(it, rate)));
        let [origin, last] = ends.fold([f64::MAX, f64::MIN], |[a, b], it| [a.min(it), b.max(it)]);
        let length = (((last - origin) / period) as usize + 2).min(1 << 14);
        let onto_grid = |rate: f64, values: &dyn Fn(usize) -> f64| {
            let mut grid = vec![0.0; length];
            for (n, echo) in window.iter().enumerate() {
                let place = (departure(echo, rate) - origin) / period;
                let whole = place as usize;
                if let Some([before, after]) = grid.get_mut(whole..whole.saturating_add(2)) {
                    let (value, late) = (values(n), place - whole as f64);
                    (*before, *after) = (*before + (1.0 - late) * value, *after + late * value);
                }
            }
            Integers::of(&grid)
        };

        let lags = ((longest - shortest) / period) as usize + 1;
        let oldest = own.age() - origin + longest + ORDER as f64 * period;
        let past = (0..ORDER + length + lags - 1).map(|n| own.before(oldest - n as f64 * period).0);
        let mut past = residual.whitening.filter(&past.collect::<Vec<_>>());
        let mean = past.iter().sum::<f64>() / past.len() as f64;
        past.iter_mut().for_each(|it| *it -= mean);
        let squares = Integers::of(&past.iter().map(|it| it * it).collect::<Vec<_>>());
        let past = Integers::of(&past);

        let weight = |n: usize| window[n].gain * residual.scales[n] * residual.scales[n];
        let energies = self.correlate(
            &squares,
            &onto_grid(rates[0], &|n| weight(n) * window[n].gain),
        );
        let least = LEAST_ENERGY * energies.iter().copied().fold(0.0, f64::max);
        let profile = |&rate: &f64| {
            let sums = self.correlate(
                &past,
                &onto_grid(rate, &|n| weight(n) * residual.innovations[n]),
            );
            let score = |(sum, &energy): (f64, &f64)| match energy > least {
                true => (sum / energy.sqrt(), energy.sqrt()),
                false => (0.0, 0.0),
            };
            let scores = sums.into_iter().zip(&energies).map(score).collect();
            Profile {
                rate,
                longest,
                period: *period,
                scores,
            }
        };
        rates.iter().map(profile).collect()
    }

    fn correlate(&mut self, signal: &Integers, template: &Integers) -> Vec<f64> {
        let mut sums = self.0.correlate(&signal.values, &template.values);
        sums.iter_mut()
            .for_each(|sum| *sum *= signal.unit * template.unit);
        sums
    }
}

/// Values as the correlator takes them.
struct Integers {
    values: Vec<i16>,
    unit: f64,
}

impl Integers {
    fn of(values: &[f64]) -> Self {
        let largest = values
            .iter()
            .fold(f64::MIN_POSITIVE, |it, value| it.max(value.abs()));
        let per_unit = f64::from(i16::MAX - 1) / largest;
        let nearest = |value: &f64| (value * per_unit + 0.5_f64.copysign(*value)) as i16;
        Self {
            values: values.iter().map(nearest).collect(),
            unit: 1.0 / per_unit,
        }
    }
}

impl Profile {
    /// The root mean square of the scores. It is above 1 where the residual resembles the signal,
    /// as reverberation and interference do.
    pub(super) fn spread(&self) -> f64 {
        let judged = self.scores.iter().filter(|(_, precision)| *precision > 0.0);
        let (sum, count) = judged.fold((0.0, 0.0), |(sum, count), (it, _)| {
            (sum + it * it, count + 1.0)
        });
        if sum > 0.0 { (sum / count).sqrt() } else { 1.0 }
    }

    /// With the standard errors that the scores' spread shows, for a constant rate of false alarms.
    pub(super) fn relative(mut self) -> Self {
        let spread = self.spread();
        self.scores
            .iter_mut()
            .for_each(|it| *it = (it.0 / spread, it.1 / spread));
        self
    }

    /// The highest score.
    pub(super) fn best(&self) -> f64 {
        self.scores.iter().map(|it| it.0.abs()).fold(0.0, f64::max)
    }

    /// The peaks that reach `least`, with the highest first.
    pub(super) fn peaks(&self, least: f64) -> Vec<Finger> {
        let peak = |(n, around): (usize, &[(f64, f64)])| {
            let [before, top, after] = [0, 1, 2].map(|it| around[it].0.abs());
            (top >= least && top > before && top >= after).then(|| {
                let vertex = 0.5 * (after - before) / (2.0 * top - before - after);
                let (score, precision) = around[1];
                let delay = self.longest - (n as f64 + 1.0 + vertex) * self.period;
                Finger {
                    delay,
                    gain: score / precision,
                    gain_error: 1.0 / precision,
                    ..Finger::default()
                }
            })
        };
        let mut peaks: Vec<_> = self
            .scores
            .windows(3)
            .enumerate()
            .filter_map(peak)
            .collect();
        peaks.sort_by(|a, b| b.significance().total_cmp(&a.significance()));
        peaks
    }
}
