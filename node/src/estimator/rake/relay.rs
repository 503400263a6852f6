//! Sends back what the node hears, as linearly as it can, since the peer takes the relay for a part
//! of the medium. Its gain changes seldom, and then in one step.

use super::tuning::{BRIDGE, NOISE_FLOOR, RELAY_RANGE, WINDOW};
use crate::dsp::SignalScales;

/// The gains of a critically damped α–β filter that forgets half at each tick. A longer memory
/// would delay the top of the band, and a shorter one would pass more noise.
const ALPHA_BETA: [f64; 2] = [0.75, 0.25];

pub(super) struct Relay {
    gain: f64,
    /// The prediction of the signal, and its change in a tick.
    value: f64,
    slope: f64,
    /// The ticks since anything was heard, and the most that the slope is trusted for.
    gap: u32,
    longest_gap: u32,
    /// The oscillator's own variance.
    power: f64,
    /// Since the gain was last reviewed: the sums of 1, of r and r², and of the innovation squared.
    sums: [f64; 4],
    review_ticks: f64,
}

impl Relay {
    pub(super) fn new(scales: &SignalScales, step: f64) -> Self {
        let longest_gap = (BRIDGE * scales.correlation_time / step).ceil() as u32;
        Self {
            gain: 1.0,
            value: 0.0,
            slope: 0.0,
            gap: u32::MAX,
            longest_gap,
            power: scales.power,
            sums: [0.0; 4],
            // Sooner than the peer's first search, which needs one gain all through its window.
            review_ticks: 0.5 * WINDOW * scales.integration_time / step,
        }
    }

    pub(super) fn gain(&self) -> f64 {
        self.gain
    }

    /// What to send. An erased sample is predicted for a while, and then held.
    #[inline(always)]
    pub(super) fn step(&mut self, heard: Option<f64>) -> f64 {
        let was_silent = self.gap > self.longest_gap;
        self.slope = if was_silent { 0.0 } else { self.slope };
        self.value += self.slope;
        let Some(heard) = heard else {
            self.gap = self.gap.saturating_add(1);
            return self.gain * self.value;
        };
        self.value = if was_silent { heard } else { self.value };
        let (innovation, ticks) = (
            heard - self.value,
            if was_silent { 1 } else { self.gap + 1 },
        );
        self.value += ALPHA_BETA[0] * innovation;
        self.slope += ALPHA_BETA[1] * innovation / f64::from(ticks);
        self.gap = 0;

        let terms = [1.0, heard, heard * heard, innovation * innovation];
        self.sums = std::array::from_fn(|i| self.sums[i] + terms[i]);
        if self.sums[0] >= self.review_ticks {
            self.review();
        }
        self.gain * heard
    }

    #[cold]
    fn review(&mut self) {
        let [count, sum, square, innovation] = std::mem::take(&mut self.sums);
        let variance = (square - sum * sum / count) / count;
        // Of white noise, the innovation has the greater variance. A signal is what can be predicted.
        let level = self.gain * (variance / self.power).sqrt();
        if variance > innovation / count + NOISE_FLOOR * square / count
            && level.max(1.0 / level) > RELAY_RANGE
        {
            self.gain /= level;
        }
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::{NodeId, RandomStream, StreamId};

    use super::*;
    use crate::dsp::tests::{SINE, STEP, assert_near};

    fn gain_after(mut heard: impl FnMut(f64) -> f64) -> f64 {
        let mut relay = Relay::new(&SINE, STEP);
        (0..20_000).for_each(|tick| _ = relay.step(Some(heard(f64::from(tick) * STEP))));
        relay.gain()
    }

    #[test]
    fn only_a_signal_that_is_far_too_weak_or_too_strong_changes_the_gain() {
        for (amplitude, gain) in [(0.3, 1.0), (3.0, 1.0), (0.01, 100.0), (50.0, 0.02)] {
            assert_near(gain_after(|t| amplitude * libm::sin(t)) / gain, 1.0, 0.02);
        }
        let mut random = RandomStream::new(1, StreamId::Noise, NodeId::One);
        assert_eq!(gain_after(|_| 0.01 * random.normal_pair()[0]), 1.0);
        assert_eq!(gain_after(|_| 0.7), 1.0);
    }

    #[test]
    fn an_erased_sample_of_a_ramp_is_filled_in_without_delay() {
        let mut relay = Relay::new(&SINE, STEP);
        (0..100).for_each(|tick| _ = relay.step(Some(f64::from(tick))));
        assert_near(relay.step(None), 100.0, 1e-9);
        assert_near(relay.step(None), 101.0, 1e-9);
    }
}
