//! Follows what the paths have in common from one fit to the next: their shift and their gain.
//!
//! Each block of the echo is regressed on the sum of all fingers, which is maximal-ratio combining.

use super::{
    sampler::Echo,
    tuning::{CONFIDENCE_SIGMAS, GAIN_SCALE, MIN_ECHO_GAIN, WHITENING_ORDER},
    whitening::{ResidualLevel, scaled},
    window_fit::WindowFit,
};
use crate::dsp::{
    FilterBank, Kinematics, LeastSquares, Measurement, ProcessModel, SignalScales, Waveform,
    WaveformPoint,
};

/// A fit leaves the shift within a tenth of a Tc. The bandwidths are a radian or two a block.
const SHIFT_MODEL: ProcessModel = ProcessModel {
    initial_variances: Kinematics {
        value: 1e-2,
        rate: 1e-6,
        acceleration: 1e-10,
    },
    max_bandwidths: Kinematics {
        value: 1.0,
        rate: 0.6,
        acceleration: 0.3,
    },
};

/// A fit gives the mean gain of its window, which may be far from that of its start.
const GAIN_MODEL: ProcessModel = ProcessModel {
    initial_variances: Kinematics {
        value: GAIN_SCALE * GAIN_SCALE,
        rate: 1e-2 * GAIN_SCALE * GAIN_SCALE,
        acceleration: 1e-10,
    },
    max_bandwidths: Kinematics {
        value: 1.0,
        rate: 1.0,
        acceleration: 1.0,
    },
};

/// No measurement is better than the rounding of a long round trip.
const VARIANCE_FLOOR: f64 = 1e-14;

/// The place of the gain's error among the unknowns of a block's regression.
const GAIN_UNKNOWN: usize = 1;

/// The place of the shift's error among them.
const SHIFT_UNKNOWN: usize = 3;

/// Filters the shift and the gain that all paths share.
pub(super) struct Combiner {
    scales: SignalScales,
    /// The shift, in correlation times.
    shift: GatedBank,
    /// The gain, times [`GAIN_SCALE`].
    gain: GatedBank,
    /// The time of the last measurement.
    updated_at: f64,
}

/// A filter bank that takes one stray measurement for an outlier, and a second on the same side
/// for a manoeuvre. Another pair's spike on top of the node's own makes the first kind.
struct GatedBank {
    bank: FilterBank,
    /// By how many σ the last measurement missed, if it strayed.
    last_miss_sigmas: f64,
}

impl GatedBank {
    fn new(value: f64, model: &ProcessModel) -> Self {
        Self {
            bank: FilterBank::new(value, model),
            last_miss_sigmas: 0.0,
        }
    }

    fn update(&mut self, elapsed: f64, mut measured: Measurement) {
        let then = elapsed - measured.age;
        let miss = measured.value - self.bank.value(then);
        let miss_sigmas = miss / (measured.variance + self.bank.variance(then)).sqrt();
        let strays = miss_sigmas.abs() > CONFIDENCE_SIGMAS;
        let is_first_on_its_side = miss_sigmas * self.last_miss_sigmas <= 0.0;
        if strays && is_first_on_its_side {
            measured.variance = miss * miss;
        }
        self.last_miss_sigmas = if strays { miss_sigmas } else { 0.0 };
        self.bank.update(elapsed, measured);
    }
}

impl Combiner {
    /// Starts with no shift and a gain of 1 at `time`.
    pub(super) fn new(scales: &SignalScales, time: f64) -> Self {
        let shift = GatedBank::new(0.0, &SHIFT_MODEL);
        let gain = GatedBank::new(GAIN_SCALE, &GAIN_MODEL);
        Self {
            scales: *scales,
            shift,
            gain,
            updated_at: time,
        }
    }

    /// The integration times from the last measurement to `time`.
    fn since(&self, time: f64) -> f64 {
        (time - self.updated_at) / self.scales.integration_time
    }

    fn shift(&self, time: f64) -> f64 {
        self.scales.correlation_time * self.shift.bank.value(self.since(time))
    }

    fn shift_rate(&self, time: f64) -> f64 {
        let Kinematics {
            rate, acceleration, ..
        } = self.shift.bank.mean();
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
        let shift = self.shift(time);
        let rate = self.shift_rate(time);
        let gain = self.gain(time);
        Echo {
            time,
            value: 0.0,
            is_heard: false,
            shift,
            rate,
            gain,
        }
    }

    /// The same sample, with the motion and the fading that are now expected at its time.
    fn moved(&self, echo: &Echo) -> Echo {
        Echo {
            value: echo.value,
            is_heard: echo.is_heard,
            ..self.expected(echo.time)
        }
    }

    /// Takes a block, which begins with the last [`WHITENING_ORDER`] samples of the one before, and
    /// gives its samples their shift and gain. Returns the level of its residual, if enough was
    /// heard.
    pub(super) fn update(
        &mut self,
        fit: &WindowFit,
        own: &Waveform,
        block: &mut [Echo],
    ) -> Option<ResidualLevel> {
        let predicted: Vec<_> = block.iter().map(|echo| self.moved(echo)).collect();
        let level = self.measure(fit, own, &predicted);
        for echo in &mut block[WHITENING_ORDER..] {
            *echo = self.moved(echo);
        }
        level
    }

    /// Takes a block whose samples have about the right shift and gain.
    pub(super) fn measure(
        &mut self,
        fit: &WindowFit,
        own: &Waveform,
        block: &[Echo],
    ) -> Option<ResidualLevel> {
        let WindowFit {
            fingers, whitening, ..
        } = fit;
        let end = block[block.len() - 1].time;
        let assumed = block[(WHITENING_ORDER / 2 + block.len()) / 2];
        let middle = assumed.time;
        // The derivatives by the offset, the gain, its slope and the shift; and the residual.
        let mut series: [Vec<f64>; 5] = std::array::from_fn(|_| Vec::with_capacity(block.len()));
        for echo in block {
            let WaveformPoint { output, slope } = fingers.combined(own, echo);
            let residual = echo.value - fingers.offset - echo.gain * output;
            let terms = [1.0, output, output * (echo.time - middle), -slope, residual];
            for (values, term) in series.iter_mut().zip(terms) {
                values.push(term);
            }
        }
        let [derivatives @ .., residual] = series.map(|values| whitening.filter(&values));

        // The variances are those of what the prediction leaves over, and not the regression.
        // Another pair's spike on top of the node's own would otherwise pass for a precise shift.
        let scales = whitening.scales(&residual, block);
        let heard = scales.iter().filter(|&&scale| scale > 0.0).count();
        if 2 * heard < scales.len() {
            return None;
        }
        let weighted = |values: &Vec<f64>| scaled(values.iter().copied(), &scales);
        let mut solution =
            LeastSquares::new(&derivatives.each_ref().map(weighted), &weighted(&residual));
        solution.free_all();
        let explained = |n: usize| {
            let part = |unknown: usize| solution.value(unknown) * derivatives[unknown][n];
            (0..derivatives.len()).map(part).sum::<f64>()
        };
        let left_over: Vec<_> = residual
            .iter()
            .enumerate()
            .map(|(n, value)| value - explained(n))
            .collect();

        let elapsed = self.since(end);
        let age = self.since(end) - self.since(middle);
        let measurement = |value: f64, error: f64, unit: f64| {
            let error = error / unit;
            Measurement {
                value: value / unit,
                variance: error * error + VARIANCE_FLOOR,
                age,
            }
        };
        let gain_value = assumed.gain + solution.value(GAIN_UNKNOWN);
        let measured_gain = measurement(
            gain_value,
            solution.deviation(GAIN_UNKNOWN),
            1.0 / GAIN_SCALE,
        );
        // The regression gives the shift's error times the gain.
        let scaled_shift = solution.value(SHIFT_UNKNOWN);
        let scaled_shift_error = solution.deviation(SHIFT_UNKNOWN);
        if !(measured_gain.variance + scaled_shift + scaled_shift_error).is_finite() {
            return None;
        }
        self.gain.update(elapsed, measured_gain);

        let gain = (self.gain.bank.value(-age) / GAIN_SCALE).max(MIN_ECHO_GAIN);
        let shift = assumed.shift + scaled_shift / gain;
        let shift_error = scaled_shift_error / gain;
        self.shift.update(
            elapsed,
            measurement(shift, shift_error, self.scales.correlation_time),
        );
        self.updated_at = end;
        ResidualLevel::of(&left_over, &whitening.scales(&left_over, block))
    }
}
