//! The coarse stage of a search: the peaks of the echo's cross-correlation with the node's past.

use super::{echo_fit::EchoFit, tuning::acquisition::*};
use crate::dsp::{Block, CrossCorrelator, Reference, SignalScales};

pub(super) struct PeakSearch {
    correlator: CrossCorrelator,
    /// The ticks from one lag to the next.
    stride: usize,
    /// The same in time units.
    spacing: f64,
    /// The factor that turns the node's output into the correlator's integers.
    own_scale: f64,
}

/// Sums over the node's past, from its newest value up to some lag.
#[derive(Clone, Copy, Default)]
struct PrefixSum {
    values: f64,
    squares: f64,
}

/// The echo as the correlator takes it.
struct EchoTemplate {
    /// Integers about the echo's mean.
    values: Vec<i16>,
    /// The factor that turned the echo into them.
    scale: f64,
}

impl PeakSearch {
    /// A search for an echo that is kept in blocks of `block_ticks`.
    pub(super) fn new(scales: &SignalScales, step: f64, block_ticks: f64) -> Self {
        let stride = BLOCKS_PER_LAG * block_ticks as usize;
        Self {
            correlator: CrossCorrelator::default(),
            stride,
            spacing: stride as f64 * step,
            own_scale: INTEGERS_PER_SIGMA / scales.square.sqrt(),
        }
    }

    /// The peaks of the normalized cross-correlation up to `reach`, each at its best stretch.
    pub(super) fn peaks(
        &mut self,
        echo: &[Block],
        own: &impl Reference,
        reach: f64,
        stretches: Vec<f64>,
    ) -> Vec<EchoFit> {
        let Self {
            stride,
            spacing,
            own_scale,
            ..
        } = *self;
        let window = echo[echo.len() - 1].age;
        let longest = stretches.iter().copied().fold(0.0, f64::max) * window;
        let length = ((reach + longest) / spacing) as usize + 3;
        let past: Vec<_> = (0..length)
            .map(|n| (own.at(n * stride) * own_scale) as i16)
            .collect();
        let totals = prefix_sums(&past);

        // By the place of the window's middle, which does not depend on the stretch.
        let mut best: Vec<Option<EchoFit>> = vec![None; past.len() / PEAK_WIDTH_LAGS + 1];
        for stretch in stretches {
            let EchoTemplate {
                values: template,
                scale: echo_scale,
            } = resample(echo, spacing / stretch);
            let count = template.len();
            let energy: f64 = template.iter().map(|&q| f64::from(q) * f64::from(q)).sum();
            let sums = self.correlator.correlate(&past, &template);
            let at = |lag: usize| sums.get(lag).copied().unwrap_or(f64::MIN);
            for (lag, &sum) in sums.iter().enumerate().take((reach / spacing) as usize + 2) {
                let before = at(lag.wrapping_sub(1));
                let after = at(lag + 1);
                if sum <= 0.0 || sum <= before || sum < after {
                    continue;
                }
                // The vertex of the parabola through the three, where there are three.
                let shift = if lag == 0 || after == f64::MIN {
                    0.0
                } else {
                    0.5 * (after - before) / (2.0 * sum - before - after)
                };
                let peak = if shift == 0.0 {
                    sum
                } else {
                    sum + 0.25 * shift * (after - before)
                };
                let from = totals[lag];
                let to = totals[lag + count];
                let own_sum = to.values - from.values;
                let own_squares = to.squares - from.squares;
                let own_energy = (own_squares - own_sum * own_sum / count as f64).max(1.0);
                let fit = EchoFit {
                    round_trip: (lag as f64 + shift) * spacing,
                    stretch,
                    gain: peak / own_energy * own_scale / echo_scale,
                    residual: 1.0 - peak * peak / (own_energy * energy),
                };
                let slot = &mut best[(lag + count / 2) / PEAK_WIDTH_LAGS];
                if slot.is_none_or(|rival| fit.residual < rival.residual) {
                    *slot = Some(fit);
                }
            }
        }
        best.into_iter()
            .flatten()
            .filter(|fit| fit.residual < 2.0 * MAX_RESIDUAL)
            .collect()
    }
}

/// The sums over the first n of the `values`, for each n from 0 to their number.
fn prefix_sums(values: &[i16]) -> Vec<PrefixSum> {
    let mut total = PrefixSum::default();
    let mut totals = Vec::with_capacity(values.len() + 1);
    totals.push(total);
    for &value in values {
        let value = f64::from(value);
        total.values += value;
        total.squares += value * value;
        totals.push(total);
    }
    totals
}

/// The echo at ages that are `spacing` apart, by linear interpolation.
fn resample(echo: &[Block], spacing: f64) -> EchoTemplate {
    let count = ((echo[echo.len() - 1].age / spacing) as usize + 1).min(MAX_BLOCKS);
    let at = |n: usize| {
        let age = n as f64 * spacing;
        let next = echo
            .partition_point(|block| block.age < age)
            .clamp(1, echo.len() - 1);
        let newer = echo[next - 1];
        let older = echo[next];
        let fraction = ((age - newer.age) / (older.age - newer.age)).max(-1.0);
        newer.signal + (older.signal - newer.signal) * fraction
    };
    let values: Vec<_> = (0..count).map(at).collect();
    let mean = values.iter().sum::<f64>() / count as f64;
    let power = values.iter().map(|q| (q - mean) * (q - mean)).sum::<f64>() / count as f64;
    let scale = INTEGERS_PER_SIGMA / power.sqrt();
    let values = values
        .iter()
        .map(|value| ((value - mean) * scale) as i16)
        .collect();
    EchoTemplate { values, scale }
}
