//! Correlates the received signal with the node's own past, by integrate and dump.

use chaoslink_model::Sample;

use super::{CorrelationSums, Extent, SignalScales, tuning::correlator::*};
use crate::history::PastSignals;

/// One output of the correlator, with the received signals divided by the amplitude estimate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correlation {
    /// The sums over this interval.
    pub(crate) latest: CorrelationSums,
    /// The sums over the last few intervals, fading.
    pub(crate) recent: CorrelationSums,
    /// The delay estimate in force, averaged with weights ẏ².
    pub(crate) delay: f64,
    /// The time since the interval's centre, by the same weights.
    pub(crate) age: f64,
    /// The integration times since the previous output.
    pub(crate) duration: f64,
    /// The extent of the node's own output over this interval.
    pub(crate) own_range: Extent,
}

/// Sums samples over intervals.
#[derive(Clone, Debug)]
pub(crate) struct Correlator {
    /// The length of a tick, in time units.
    step: f64,
    /// The length of a tick, in integration times.
    tick_duration: f64,
    /// The fewest ticks in an interval.
    min_ticks: f64,
    /// The Σẏ² that an interval waits for.
    min_slope_energy: f64,
    /// The share of the recent sums that each interval passes on to the next.
    keep: f64,
    accumulator: Accumulator,
    recent: CorrelationSums,
}

/// The interval in progress.
#[derive(Clone, Copy, Debug, Default)]
struct Accumulator {
    sums: CorrelationSums,
    /// The ticks so far, including those at which nothing was heard.
    ticks: f64,
    /// The sum of each sample's tick, weighted by ẏ².
    weighted_ticks: f64,
    /// The sum of the delay estimate, weighted by ẏ².
    weighted_delay: f64,
    /// The last two errors, the older first. Their second difference is all but pure noise.
    last_errors: [f64; 2],
    /// The last two disagreements, the older first.
    last_disagreements: [f64; 2],
    /// The extent of the node's own output.
    own_range: Extent,
}

impl Correlator {
    /// Intervals last `duration`, and longer where y is too flat to time.
    pub(crate) fn new(scales: &SignalScales, step: f64, duration: f64) -> Self {
        let min_ticks = duration * scales.integration_time / step;
        Self {
            step,
            tick_duration: step / scales.integration_time,
            min_ticks,
            min_slope_energy: MIN_SLOPE_ENERGY_SHARE * min_ticks * scales.slope_power,
            keep: MEMORY_TI / (MEMORY_TI + duration),
            accumulator: Accumulator::default(),
            recent: CorrelationSums::default(),
        }
    }

    /// Passes a tick at which nothing was heard. That never ends an interval.
    #[inline]
    pub(crate) fn skip(&mut self) -> Option<Correlation> {
        self.accumulator.ticks += 1.0;
        None
    }

    /// Forgets the samples so far, but not the time that they took.
    pub(crate) fn reset(&mut self) {
        self.accumulator = Accumulator {
            ticks: self.accumulator.ticks,
            ..Accumulator::default()
        };
        self.recent = CorrelationSums::default();
    }

    /// Takes one tick's sample and what the node sent `delay` ago. Some ticks end an interval.
    #[inline(always)]
    pub(crate) fn add(
        &mut self,
        delay: f64,
        amplitude: f64,
        heard: Sample,
        own: PastSignals,
    ) -> Option<Correlation> {
        let interval = &mut self.accumulator;
        let sums = &mut interval.sums;
        let PastSignals {
            output,
            slope,
            estimate,
        } = own;
        let error = heard.signal - amplitude * output;
        let disagreement = heard.second - amplitude * estimate;

        if sums.count >= 2.0 {
            let second_difference = |[older, old]: [f64; 2], new: f64| (new - old) - (old - older);
            let error_noise = second_difference(interval.last_errors, error);
            let disagreement_noise = second_difference(interval.last_disagreements, disagreement);
            sums.noise += error_noise * error_noise;
            sums.estimate_noise += disagreement_noise * disagreement_noise;
        }
        interval.last_errors = [interval.last_errors[1], error];
        interval.last_disagreements = [interval.last_disagreements[1], disagreement];

        let range = if sums.count == 0.0 {
            Extent::at(output)
        } else {
            interval.own_range
        };
        interval.own_range = range.including(output);
        interval.ticks += 1.0;
        interval.weighted_ticks += slope * slope * interval.ticks;
        interval.weighted_delay += slope * slope * delay;

        sums.count += 1.0;
        sums.error_energy += error * error;
        sums.error_by_output += error * output;
        sums.error_by_slope += error * slope;
        sums.output_energy += output * output;
        sums.output_by_slope += output * slope;
        sums.slope_energy += slope * slope;
        sums.disagreement_sum += disagreement;

        let has_waited_enough = sums.slope_energy >= self.min_slope_energy
            || sums.count >= MAX_INTERVAL_EXTENSION * self.min_ticks;
        let is_complete =
            interval.ticks >= self.min_ticks && sums.count >= MIN_SAMPLES && has_waited_enough;
        is_complete.then(|| self.dump(amplitude))
    }

    /// Ends the interval, and returns its output.
    #[cold]
    fn dump(&mut self, amplitude: f64) -> Correlation {
        let Accumulator {
            mut sums,
            ticks,
            weighted_ticks,
            weighted_delay,
            own_range,
            ..
        } = std::mem::take(&mut self.accumulator);
        // A second difference of white noise has six times its variance.
        let per_sample = sums.count / (6.0 * (sums.count - 2.0));
        sums.noise *= per_sample;
        sums.estimate_noise *= per_sample;
        // These floors keep the divisions by the two energies and by the amplitude finite.
        sums.slope_energy = sums.slope_energy.max(1e-9 * self.min_slope_energy);
        sums.output_energy = sums.output_energy.max(1e-100);
        let divisor = amplitude.abs().max(1e-12).copysign(amplitude);
        let latest = sums.rescaled(1.0 / divisor);
        self.recent = latest.plus_faded(self.recent, self.keep);
        Correlation {
            latest,
            recent: self.recent,
            delay: weighted_delay / sums.slope_energy,
            age: (ticks - weighted_ticks / sums.slope_energy) * self.step,
            duration: ticks * self.tick_duration,
            own_range,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::correlation_sums::GainAndShift;
    use crate::dsp::tests::{assert_near, outputs};

    /// Five cycles.
    const LONG: f64 = 5.0 * std::f64::consts::PI;

    #[test]
    fn a_scaled_and_shifted_sine_splits_into_its_two_quadratures() {
        let Correlation {
            latest, age, delay, ..
        } = outputs(1.2, 0.1, 0.0, LONG).next().unwrap();
        let GainAndShift { gain, shift } = latest.fit();
        assert_near(gain, 1.2 * libm::cos(0.1) - 1.0, 1e-6);
        assert_near(shift, 1.2 * libm::sin(0.1), 1e-6);
        assert_near(latest.unexplained(), 0.0, 1e-6);
        assert_near(age, LONG, 0.01);
        assert_near(delay, 0.3, 1e-12);
    }

    #[test]
    fn white_noise_is_measured_and_is_no_misfit() {
        let Correlation { latest, .. } = outputs(1.0, 0.0, 0.3, 10.0 * LONG).next().unwrap();
        assert_near(latest.noise / latest.count, 0.09, 0.003);
        assert_near(latest.received() / latest.count, 0.5, 0.01);
        assert_eq!(latest.misfit(), 0.0);
    }
}
