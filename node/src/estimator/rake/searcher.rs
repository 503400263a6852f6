//! Finds where the node's own past shows in a residual, by whitened cross-correlation.

use super::{
    correlogram::{Correlogram, LagScore},
    sampler::{Echo, Sampler},
    tuning::WHITENING_ORDER,
    whitening::Whitening,
};
use crate::dsp::{CrossCorrelator, DelayRange, Reference};

/// A delay is not judged where the node's past has less than this share of its most energy, as
/// before its start. The rounding of that energy would matter there.
const MIN_ENERGY_SHARE: f64 = 0.01;

/// The most terms that the correlator sums exactly.
const MAX_GRID_LENGTH: usize = 1 << 14;

/// A residual that has been whitened.
pub(super) struct Whitened<'a> {
    pub(super) window: &'a [Echo],
    pub(super) whitening: &'a Whitening,
    pub(super) innovations: &'a [f64],
    pub(super) scales: &'a [f64],
}

/// Makes correlograms, and keeps its FFT plans for the next time.
#[derive(Default)]
pub(super) struct Searcher(CrossCorrelator);

impl Searcher {
    /// A correlogram over `delays` for each of the `rates`, the first of which lies amid the
    /// others.
    pub(super) fn correlograms(
        &mut self,
        sampler: &Sampler,
        residual: &Whitened,
        rates: &[f64],
        delays: DelayRange,
    ) -> Vec<Correlogram> {
        let DelayRange { shortest, longest } = delays;
        let Sampler { own, period, .. } = sampler;
        let window = &residual.window[WHITENING_ORDER..];
        let epoch = window[window.len() - 1].time;
        // When each sample left the node, but for the delay that is sought.
        let departure =
            |echo: &Echo, rate: f64| echo.time - echo.shift - rate * (echo.time - epoch);
        let mut origin = f64::MAX;
        let mut last = f64::MIN;
        for &rate in rates {
            for echo in window {
                let time = departure(echo, rate);
                origin = origin.min(time);
                last = last.max(time);
            }
        }

        // Motion spaces the departures unevenly, so each value is shared between the two nearest
        // points of an even grid.
        let length = (((last - origin) / period) as usize + 2).min(MAX_GRID_LENGTH);
        let onto_grid = |rate: f64, values: &dyn Fn(usize) -> f64| {
            let mut grid = vec![0.0; length];
            for (n, echo) in window.iter().enumerate() {
                let place = (departure(echo, rate) - origin) / period;
                let whole = place as usize;
                if let Some([before, after]) = grid.get_mut(whole..whole.saturating_add(2)) {
                    let value = values(n);
                    let late = place - whole as f64;
                    *before += (1.0 - late) * value;
                    *after += late * value;
                }
            }
            Quantized::of(&grid)
        };

        // The node's own past on the same grid, whitened as the residual is.
        let lags = ((longest - shortest) / period) as usize + 1;
        let oldest = own.age() - origin + longest + WHITENING_ORDER as f64 * period;
        let sent = |n: usize| own.before(oldest - n as f64 * period).output;
        let past: Vec<_> = (0..WHITENING_ORDER + length + lags - 1).map(sent).collect();
        let mut past = residual.whitening.filter(&past);
        let mean = past.iter().sum::<f64>() / past.len() as f64;
        for value in &mut past {
            *value -= mean;
        }
        let squares: Vec<_> = past.iter().map(|value| value * value).collect();
        let squares = Quantized::of(&squares);
        let past = Quantized::of(&past);

        // At each delay, weighted least squares gives the gain as a correlation over an energy.
        let weight = |n: usize| window[n].gain * residual.scales[n] * residual.scales[n];
        let energies = self.correlate(
            &squares,
            &onto_grid(rates[0], &|n| weight(n) * window[n].gain),
        );
        let least = MIN_ENERGY_SHARE * energies.iter().copied().fold(0.0, f64::max);
        let correlogram = |&rate: &f64| {
            let sums = self.correlate(
                &past,
                &onto_grid(rate, &|n| weight(n) * residual.innovations[n]),
            );
            let score = |(sum, &energy): (f64, &f64)| {
                if energy > least {
                    LagScore {
                        score: sum / energy.sqrt(),
                        precision: energy.sqrt(),
                    }
                } else {
                    LagScore::default()
                }
            };
            let scores = sums.into_iter().zip(&energies).map(score).collect();
            Correlogram {
                rate,
                longest,
                period: *period,
                scores,
            }
        };
        rates.iter().map(correlogram).collect()
    }

    fn correlate(&mut self, signal: &Quantized, template: &Quantized) -> Vec<f64> {
        let mut sums = self.0.correlate(&signal.values, &template.values);
        for sum in &mut sums {
            *sum *= signal.unit * template.unit;
        }
        sums
    }
}

/// Values as the correlator takes them.
struct Quantized {
    values: Vec<i16>,
    /// The value that the integer 1 stands for.
    unit: f64,
}

impl Quantized {
    fn of(values: &[f64]) -> Self {
        let largest = values
            .iter()
            .fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        let per_unit = f64::from(i16::MAX - 1) / largest;
        let nearest = |value: &f64| (value * per_unit + 0.5_f64.copysign(*value)) as i16;
        Self {
            values: values.iter().map(nearest).collect(),
            unit: 1.0 / per_unit,
        }
    }
}
