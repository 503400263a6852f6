//! When the node took each of its samples, by its own clock but without that clock's steps.
//!
//! The receivers count samples, and take each to be as long as the first. A clock that wanders makes
//! that wrong, and this turns their counts into the clock's own time.

use crate::dsp::{Reference, Waveform};

/// The share of the first interval by which a later one may differ. No clock's rate changes so much,
/// so a larger difference is a step.
const MAX_RATE_CHANGE: f64 = 0.5;

pub(super) struct Timebase {
    /// The first interval between samples.
    step: f64,
    /// The latest interval that was no step.
    interval: f64,
    reading: f64,
    /// At each sample, the time that the clock had gained on a count of first intervals.
    gained: Waveform,
}

impl Timebase {
    pub(super) fn new(step: f64, reading: f64) -> Self {
        Self {
            step,
            interval: step,
            reading,
            gained: Waveform::new(step, 0.0),
        }
    }

    /// Takes the reading at the next sample. Returns the step that the clock has made, if any.
    #[inline(always)]
    pub(super) fn push(&mut self, reading: f64) -> Option<f64> {
        let interval = reading - self.reading;
        let has_stepped = (interval - self.step).abs() > MAX_RATE_CHANGE * self.step;
        if !has_stepped {
            self.interval = interval;
        }
        self.reading = reading;
        self.gained
            .push(self.gained.at(0) + (self.interval - self.step));
        has_stepped.then_some(interval - self.interval)
    }

    /// The time since the first sample.
    #[inline(always)]
    pub(super) fn now(&self) -> f64 {
        self.gained.age() + self.gained.at(0)
    }

    /// The time since a moment that a receiver counts as `age` ago.
    pub(super) fn since(&self, age: f64) -> f64 {
        age + (self.gained.at(0) - self.gained.before(age).output)
    }

    /// The clock's time in a unit of a receiver's count, on average over the last `span`.
    pub(super) fn mean_rate(&self, span: f64) -> f64 {
        self.since(span) / span
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::assert_near;

    #[test]
    fn it_follows_a_change_of_rate_and_leaves_out_a_step() {
        let mut timebase = Timebase::new(0.1, 50.0);
        for sample in 1..=100 {
            assert_eq!(timebase.push(50.0 + 0.11 * f64::from(sample)), None);
        }
        assert_near(timebase.push(61.11 - 30.0).unwrap(), -30.0, 1e-9);
        assert_near(timebase.now(), 11.11, 1e-9);
        assert_near(timebase.since(5.0), 5.5, 1e-9);
    }
}
