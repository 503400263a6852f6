//! The power and time scales of an oscillator's output, measured on a free run.

use super::tuning::scales::*;
use crate::{
    Method,
    integrator::Vector,
    oscillator::{Field, Oscillator, State, is_bounded},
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
    pub(crate) range: [f64; 2],
    /// Tc: the shift in time that changes y by about its own size: a radian, for a sine.
    pub(crate) correlation_time: f64,
    /// Ti: how long it takes to hear enough of y to time it. For spikes, far more than Tc.
    pub(crate) integration_time: f64,
    /// H·Γ: how much of the drive goes straight to the output. Usually 1.
    pub(crate) drive_gain: f64,
    /// Whether the oscillator follows the clock.
    pub(crate) forced: bool,
}

impl SignalScales {
    /// Runs `oscillator` uncoupled from `state`, a point on its attractor at `time`.
    pub(crate) fn measure<const N: usize>(
        oscillator: &Oscillator<impl Field<N>, N>,
        mut state: State<N>,
        mut time: f64,
        step: f64,
    ) -> Self {
        let (h, mut point) = (oscillator.fine_step(step), state.now);
        let mut range = [oscillator.output(point); 2];
        let (mut sums, mut steps, mut turns, mut rising) = ([0.0; 4], 0, 0, false);
        while turns < TURNS && steps < MAX_STEPS {
            let next = oscillator.advance(&mut state, Method::Rk4, time, h);
            if !is_bounded(&next.state) {
                break;
            }
            let (y, slope) = (
                oscillator.output(point),
                oscillator.output(next.rate_at_start),
            );
            let slope_square = slope * slope;
            sums = sums.plus(1.0, [y, y * y, slope_square, slope_square * slope_square]);
            range = [range[0].min(y), range[1].max(y)];
            turns += u32::from(rising != (slope > 0.0));
            (point, time, steps, rising) = (next.state, time + h, steps + 1, slope > 0.0);
        }
        // An oscillator at rest has no scales, and must still give numbers.
        let [mean, square, slope_square, slope_fourth] =
            sums.map(|sum| sum / f64::from(steps.max(1)));
        let (power, slope_power) = ((square - mean * mean).max(1e-24), slope_square.max(1e-24));
        let correlation_time = (power / slope_power)
            .sqrt()
            .clamp(step, f64::from(MAX_STEPS) * step);
        let ratio = (TI_PER_KURTOSIS * slope_fourth / (slope_power * slope_power))
            .clamp(TI_LIMITS[0], TI_LIMITS[1]);
        let integration_time = (correlation_time * ratio).max(MIN_TI_STEPS * step);
        let [free, driven] = [0.0, 1.0].map(|it| {
            oscillator.output(oscillator.rate(point, time, &|term| state.lagged(term, 0.0), it))
        });
        let drive_gain = driven - free;
        Self {
            power,
            square: square.max(power),
            slope_power,
            range,
            correlation_time,
            integration_time,
            drive_gain,
            forced: oscillator.shape.forced,
        }
    }

    /// The range of y, widened at each end by `share` of its span.
    pub(crate) fn range_widened(&self, share: f64) -> [f64; 2] {
        let [low, high] = self.range;
        [low - share * (high - low), high + share * (high - low)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{STEP, assert_near};
    use crate::{OscillatorSettings, oscillator::Visitor};

    #[test]
    fn a_sine_has_half_its_squared_amplitude_as_power_and_a_radian_as_correlation_time() {
        struct Measure;
        impl Visitor for Measure {
            type Output = SignalScales;
            fn visit<const N: usize>(self, it: Oscillator<impl Field<N>, N>) -> SignalScales {
                SignalScales::measure(
                    &it,
                    it.at_rest(crate::oscillator::padded(&[3.0])),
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
        let scales = sine.visit(Measure).unwrap();
        assert_near(scales.power, 4.5, 0.01);
        assert_near(scales.slope_power, 18.0, 0.04);
        assert_near(scales.correlation_time, 0.5, 0.002);
        assert_near(scales.integration_time, 1.0, 0.004);
        assert_near(scales.range[0], -3.0, 1e-3);
    }
}
