//! Sends back what the node hears, as linearly as it can, since the peer takes the relay for a part
//! of the medium. Its gain changes seldom, and then in one step.

use super::tuning::{MAX_BRIDGED_GAP_TC, NOISE_FLOOR, RELAY_DEAD_BAND, SHORTEST_WINDOW_TI};
use crate::dsp::SignalScales;

/// The α of a critically damped α–β filter that forgets half at each tick. A longer memory would
/// delay the top of the band, and a shorter one would pass more noise.
const VALUE_GAIN: f64 = 0.75;

/// The β of that filter.
const SLOPE_GAIN: f64 = 0.25;

/// Scales the received signal for sending back, and fills in its erasures.
pub(crate) struct EchoRelay {
    /// What the received signal is multiplied by.
    gain: f64,
    /// The prediction of the signal.
    value: f64,
    /// The prediction's change in a tick.
    slope: f64,
    /// The ticks since anything was heard.
    gap: u32,
    /// The most ticks of a gap that the slope is trusted for.
    longest_gap: u32,
    /// The oscillator's own variance.
    power: f64,
    sums: LevelSums,
    /// The samples from one review of the gain to the next.
    review_ticks: f64,
}

/// Sums over the samples since the gain was last reviewed.
#[derive(Default)]
struct LevelSums {
    count: f64,
    signal: f64,
    signal_energy: f64,
    /// The energy of what the prediction missed.
    innovation_energy: f64,
}

impl EchoRelay {
    pub(crate) fn new(scales: &SignalScales, step: f64) -> Self {
        let longest_gap = (MAX_BRIDGED_GAP_TC * scales.correlation_time / step).ceil() as u32;
        Self {
            gain: 1.0,
            value: 0.0,
            slope: 0.0,
            gap: u32::MAX,
            longest_gap,
            power: scales.power,
            sums: LevelSums::default(),
            // Sooner than the peer's first search, which needs one gain all through its window.
            review_ticks: 0.5 * SHORTEST_WINDOW_TI * scales.integration_time / step,
        }
    }

    pub(crate) fn gain(&self) -> f64 {
        self.gain
    }

    /// What to send. An erased sample is predicted for a while, and then held.
    #[inline(always)]
    pub(crate) fn step(&mut self, heard: Option<f64>) -> f64 {
        let was_silent = self.gap > self.longest_gap;
        if was_silent {
            self.slope = 0.0;
        }
        self.value += self.slope;
        let Some(heard) = heard else {
            self.gap = self.gap.saturating_add(1);
            return self.gain * self.value;
        };
        if was_silent {
            self.value = heard;
        }
        let innovation = heard - self.value;
        let ticks = if was_silent { 1 } else { self.gap + 1 };
        self.value += VALUE_GAIN * innovation;
        self.slope += SLOPE_GAIN * innovation / f64::from(ticks);
        self.gap = 0;

        self.sums.count += 1.0;
        self.sums.signal += heard;
        self.sums.signal_energy += heard * heard;
        self.sums.innovation_energy += innovation * innovation;
        if self.sums.count >= self.review_ticks {
            self.review();
        }
        self.gain * heard
    }

    /// Changes the gain if there is a signal, and it is relayed far too weak or too strong.
    #[cold]
    fn review(&mut self) {
        let LevelSums {
            count,
            signal,
            signal_energy,
            innovation_energy,
        } = std::mem::take(&mut self.sums);
        let variance = (signal_energy - signal * signal / count) / count;
        // Of white noise, the innovation has the greater variance. A signal is what can be
        // predicted.
        let is_signal = variance > innovation_energy / count + NOISE_FLOOR * signal_energy / count;
        let level = self.gain * (variance / self.power).sqrt();
        if is_signal && level.max(1.0 / level) > RELAY_DEAD_BAND {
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
        let mut relay = EchoRelay::new(&SINE, STEP);
        for tick in 0..20_000 {
            relay.step(Some(heard(f64::from(tick) * STEP)));
        }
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
        let mut relay = EchoRelay::new(&SINE, STEP);
        for tick in 0..100 {
            relay.step(Some(f64::from(tick)));
        }
        assert_near(relay.step(None), 100.0, 1e-9);
        assert_near(relay.step(None), 101.0, 1e-9);
    }
}
