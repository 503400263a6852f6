//! The power and time scales of an oscillator's output, measured on a free run.

use super::{Extent, tuning::scales::*};
use crate::{
    Method,
    oscillator::{Oscillator, OscillatorState, VectorField, is_bounded},
};

/// The scales in which the estimators work, so that they suit any oscillator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SignalScales {
    /// The variance of y.
    pub(crate) power: f64,
    /// The mean of y².
    pub(crate) square: f64,
    /// The mean of ẏ².
    pub(crate) slope_power: f64,
    /// The least and the greatest y.
    pub(crate) range: Extent,
    /// The correlation time, Tc: the shift in time that changes y by about its own size. For a sine
    /// it is a radian.
    pub(crate) correlation_time: f64,
    /// The integration time, Ti: how long it takes to hear enough of y to time it. For spikes it is
    /// far more than Tc.
    pub(crate) integration_time: f64,
    /// How much of the drive goes straight to the output, H·Γ in the model. It is usually 1.
    pub(crate) drive_gain: f64,
    /// Whether the oscillator follows the clock.
    pub(crate) forced: bool,
}

impl SignalScales {
    /// Runs `oscillator` uncoupled from `state`, a point on its attractor at `time`.
    pub(crate) fn measure<const N: usize>(
        oscillator: &Oscillator<impl VectorField<N>, N>,
        mut state: OscillatorState<N>,
        mut time: f64,
        step: f64,
    ) -> Self {
        let fine_step = oscillator.fine_step(step);
        let mut point = state.now;
        let mut moments = Moments::new(oscillator.output(point));
        let mut turns = 0;
        let mut was_rising = false;
        while turns < FREE_RUN_TURNS && moments.count < MAX_FREE_RUN_STEPS {
            let next = oscillator.advance(&mut state, Method::Rk4, time, fine_step);
            if !is_bounded(&next.state) {
                break;
            }
            let slope = oscillator.output(next.rate_at_start);
            moments.add(oscillator.output(point), slope);
            let is_rising = slope > 0.0;
            turns += u32::from(is_rising != was_rising);
            was_rising = is_rising;
            point = next.state;
            time += fine_step;
        }

        let slope_under = |drive: f64| {
            let rate = oscillator.rate(point, time, &|term| state.lagged(term, 0.0), drive);
            oscillator.output(rate)
        };
        Self {
            drive_gain: slope_under(1.0) - slope_under(0.0),
            forced: oscillator.shape.forced,
            ..moments.scales(step)
        }
    }

    /// Those of a recorded waveform, whose samples are a `step` apart.
    pub(crate) fn of_samples(samples: &[f64], step: f64) -> Self {
        let mut moments = Moments::new(samples.first().copied().unwrap_or(0.0));
        for pair in samples.windows(2) {
            moments.add(pair[0], (pair[1] - pair[0]) / step);
        }
        moments.scales(step)
    }

    /// The range of y, widened at each end by `share` of its span.
    pub(crate) fn range_widened(&self, share: f64) -> Extent {
        let Extent { low, high } = self.range;
        let margin = share * (high - low);
        Extent {
            low: low - margin,
            high: high + margin,
        }
    }
}

/// The sums over a waveform from which its scales follow.
struct Moments {
    count: u32,
    range: Extent,
    output_sum: f64,
    square_sum: f64,
    slope_square_sum: f64,
    slope_fourth_sum: f64,
}

impl Moments {
    fn new(first_output: f64) -> Self {
        Self {
            count: 0,
            range: Extent::at(first_output),
            output_sum: 0.0,
            square_sum: 0.0,
            slope_square_sum: 0.0,
            slope_fourth_sum: 0.0,
        }
    }

    fn add(&mut self, output: f64, slope: f64) {
        let slope_square = slope * slope;
        self.count += 1;
        self.range = self.range.including(output);
        self.output_sum += output;
        self.square_sum += output * output;
        self.slope_square_sum += slope_square;
        self.slope_fourth_sum += slope_square * slope_square;
    }

    /// The scales for ticks of this `step`, of a waveform that is not forced and takes its drive whole.
    fn scales(&self, step: f64) -> SignalScales {
        // An oscillator at rest has no scales, and must still give numbers.
        let count = f64::from(self.count.max(1));
        let mean = self.output_sum / count;
        let square = self.square_sum / count;
        let power = (square - mean * mean).max(1e-24);
        let slope_power = (self.slope_square_sum / count).max(1e-24);
        let slope_fourth = self.slope_fourth_sum / count;

        let longest_time = f64::from(MAX_FREE_RUN_STEPS) * step;
        let correlation_time = (power / slope_power).sqrt().clamp(step, longest_time);
        let tc_per_ti = TC_PER_TI_PER_KURTOSIS * slope_fourth / (slope_power * slope_power);
        let tc_per_ti = tc_per_ti.clamp(MIN_TC_PER_TI, MAX_TC_PER_TI);
        SignalScales {
            power,
            square: square.max(power),
            slope_power,
            range: self.range,
            correlation_time,
            integration_time: (correlation_time * tc_per_ti).max(MIN_STEPS_PER_TI * step),
            drive_gain: 1.0,
            forced: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{STEP, assert_near};
    use crate::{OscillatorSettings, oscillator::Visitor};

    #[test]
    fn a_sine_has_half_its_squared_amplitude_as_power_and_a_radian_as_correlation_time() {
        struct MeasureScales;
        impl Visitor for MeasureScales {
            type Output = SignalScales;
            fn visit<const N: usize>(
                self,
                sine: Oscillator<impl VectorField<N>, N>,
            ) -> SignalScales {
                SignalScales::measure(
                    &sine,
                    sine.at_rest(crate::oscillator::padded(&[3.0])),
                    0.0,
                    STEP,
                )
            }
        }
        let equations = vec!["x' = v".into(), "v' = -4*x".into()];
        let sine = OscillatorSettings {
            kind: "equations".into(),
            equations,
            ..Default::default()
        };
        let scales = sine.visit(MeasureScales).unwrap();
        assert_near(scales.power, 4.5, 0.01);
        assert_near(scales.slope_power, 18.0, 0.04);
        assert_near(scales.correlation_time, 0.5, 0.002);
        assert_near(scales.integration_time, 1.0, 0.004);
        assert_near(scales.range.low, -3.0, 1e-3);
    }
}
