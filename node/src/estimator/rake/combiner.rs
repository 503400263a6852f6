//! Follows what the paths have in common from one fit to the next: their shift and their gain.
//!
//! Each block of the echo is regressed on the sum of all fingers, which is maximal-ratio combining.

use super::{
    fit::Fit,
    sampler::Echo,
    tuning::{CONFIDENCE, GAIN_SCALE, LEAST_GAIN, ORDER},
    whitening::{Level, scaled},
};
use crate::dsp::{FilterBank, LeastSquares, Measurement, ProcessModel, SignalScales, Waveform};

/// A fit leaves the shift within a tenth of a Tc. The bandwidths are a radian or two a block.
const SHIFT: ProcessModel = ProcessModel {
    variances: [1e-2, 1e-6, 1e-10],
    bandwidth: [1.0, 0.6, 0.3],
};

/// A fit gives the mean gain of its window, which may be far from that of its start.
const GAIN: ProcessModel = ProcessModel {
    variances: [
        GAIN_SCALE * GAIN_SCALE,
        1e-2 * GAIN_SCALE * GAIN_SCALE,
        1e-10,
    ],
    bandwidth: [1.0; 3],
};

/// No measurement is better than the rounding of a long round trip.
const LEAST_VARIANCE: f64 = 1e-14;

pub(super) struct Combiner {
    scales: SignalScales,
    /// In Tc and Ti.
    shift: Gated,
    gain: Gated,
    /// The time of the last measurement.
    updated: f64,
}

/// A filter bank that takes one stray measurement for an outlier, and a second on the same side
/// for a manoeuvre. Another pair's spike on top of the node's own makes the first kind.
struct Gated {
    bank: FilterBank,
    /// By how many σ the last measurement missed, if it strayed.
    miss: f64,
}

impl Gated {
    fn new(value: f64, model: &ProcessModel) -> Self {
        Self {
            bank: FilterBank::new(value, model),
            miss: 0.0,
        }
    }

    fn update(&mut self, elapsed: f64, mut measured: Measurement) {
        let then = elapsed - measured.age;
        let miss = measured.value - self.bank.value(then);
        let miss_by = miss / (measured.variance + self.bank.variance(then)).sqrt();
        let strays = miss_by.abs() > CONFIDENCE;
        if strays && miss_by * self.miss <= 0.0 {
            measured.variance = miss * miss;
        }
        self.miss = if strays { miss_by } else { 0.0 };
        self.bank.update(elapsed, measured);
    }
}

impl Combiner {
    /// With no shift and a gain of 1 at `time`.
    pub(super) fn new(scales: &SignalScales, time: f64) -> Self {
        let (shift, gain) = (Gated::new(0.0, &SHIFT), Gated::new(GAIN_SCALE, &GAIN));
        Self {
            scales: *scales,
            shift,
            gain,
            updated: time,
        }
    }

    fn since(&self, time: f64) -> f64 {
        (time - self.updated) / self.scales.integration_time
    }

    fn shift(&self, time: f64) -> f64 {
        self.scales.correlation_time * self.shift.bank.value(self.since(time))
    }

    fn shift_rate(&self, time: f64) -> f64 {
        let [_, rate, acceleration] = self.shift.bank.mean();
        (rate + acceleration * self.since(time)) * self.scales.correlation_time
            / self.scales.integration_time
    }

    pub(super) fn shift_variance(&self, time: f64) -> f64 {
        let tc = self.scales.correlation_time;
        tc * tc * self.shift.bank.variance(self.since(time))
    }

    fn gain(&self, time: f64) -> f64 {
        self.gain.bank.value(self.since(time)) / GAIN_SCALE
    }

    /// A sample at `time`, with the motion and the fading that are expected then.
    pub(super) fn expected(&self, time: f64) -> Echo {
        let (shift, rate, gain) = (self.shift(time), self.shift_rate(time), self.gain(time));
        Echo {
            time,
            value: 0.0,
            is_heard: false,
            shift,
            rate,
            gain,
        }
    }

    fn moved(&self, echo: &Echo) -> Echo {
        Echo {
            value: echo.value,
            is_heard: echo.is_heard,
            ..self.expected(echo.time)
        }
    }

    /// Takes a block, which begins with the last [`ORDER`] samples of the one before, and gives its
    /// samples their shift and gain. Returns the level of its residual, if enough was heard.
    pub(super) fn update(
        &mut self,
        fit: &Fit,
        own: &Waveform,
        block: &mut [Echo],
    ) -> Option<Level> {
        let predicted: Vec<_> = block.iter().map(|echo| self.moved(echo)).collect();
        let level = self.measure(fit, own, &predicted);
        block[ORDER..]
            .iter_mut()
            .for_each(|echo| *echo = self.moved(echo));
        level
    }

    /// Takes a block whose samples have about the right shift and gain.
    pub(super) fn measure(&mut self, fit: &Fit, own: &Waveform, block: &[Echo]) -> Option<Level> {
        let (
            Fit {
                fingers, whitening, ..
            },
            end,
        ) = (fit, block[block.len() - 1].time);
        let assumed = block[(ORDER / 2 + block.len()) / 2];
        let middle = assumed.time;
        // The derivatives by the offset, the gain, its slope and the shift; and the residual.
        let mut series: [Vec<f64>; 5] = std::array::from_fn(|_| Vec::with_capacity(block.len()));
        for echo in block {
            let (output, slope) = fingers.combined(own, echo);
            let residual = echo.value - fingers.offset - echo.gain * output;
            let terms = [1.0, output, output * (echo.time - middle), -slope, residual];
            series
                .iter_mut()
                .zip(terms)
                .for_each(|(series, term)| series.push(term));
        }
        let [derivatives @ .., residual] = series.map(|it| whitening.filter(&it));

        // The variances are those of what the prediction leaves over, and not the regression.
        // Another pair's spike on top of the node's own would otherwise pass for a precise shift.
        let scales = whitening.scales(&residual, block);
        if 2 * scales.iter().filter(|&&scale| scale > 0.0).count() < scales.len() {
            return None;
        }
        let weighted = |values: &Vec<f64>| scaled(values.iter().copied(), &scales);
        let mut solution =
            LeastSquares::new(&derivatives.each_ref().map(weighted), &weighted(&residual));
        solution.free_all();
        let explained = |n: usize| {
            (0..derivatives.len())
                .map(|it| solution.value(it) * derivatives[it][n])
                .sum::<f64>()
        };
        let left_over: Vec<_> = residual
            .iter()
            .enumerate()
            .map(|(n, it)| it - explained(n))
            .collect();

        let (elapsed, age) = (self.since(end), self.since(end) - self.since(middle));
        let measurement = |value: f64, error: f64, unit: f64| {
            let error = error / unit;
            Measurement {
                value: value / unit,
                variance: error * error + LEAST_VARIANCE,
                age,
            }
        };
        let gain = measurement(
            assumed.gain + solution.value(1),
            solution.deviation(1),
            1.0 / GAIN_SCALE,
        );
        if !(gain.variance + solution.value(3) + solution.deviation(3)).is_finite() {
            return None;
        }
        self.gain.update(elapsed, gain);
        // The regression gives the shift's error times the gain.
        let gain = (self.gain.bank.value(-age) / GAIN_SCALE).max(LEAST_GAIN);
        let (value, error) = (
            assumed.shift + solution.value(3) / gain,
            solution.deviation(3) / gain,
        );
        self.shift.update(
            elapsed,
            measurement(value, error, self.scales.correlation_time),
        );
        self.updated = end;
        Level::of(&left_over, &whitening.scales(&left_over, block))
    }
}
