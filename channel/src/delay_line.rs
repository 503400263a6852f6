//! The sender's waveform, readable between ticks.

use chaoslink_model::{Sample, Slot, Tick};
use chaoslink_proto::MAX_LEAD_TICKS;

use crate::MIN_DELAY_STEPS;

/// The most recent samples of one sender. Before tick 0 the waveform is constant.
pub(crate) struct DelayLine {
    /// A ring that grows to `capacity` as the run goes.
    samples: Vec<Sample>,
    capacity: usize,
    /// The tick of the next sample.
    end: Tick,
    /// The first tick after the last gap in what was sent.
    contiguous_from: Tick,
}

impl DelayLine {
    pub(crate) fn new(max_delay_steps: u64) -> Self {
        // The sender can be a whole lead ahead of the tick that is being heard.
        let capacity = (max_delay_steps + MAX_LEAD_TICKS + 4).next_power_of_two() as usize;
        Self { samples: Vec::with_capacity(capacity), capacity, end: 0, contiguous_from: 0 }
    }

    pub(crate) fn end(&self) -> Tick {
        self.end
    }

    #[inline]
    pub(crate) fn push(&mut self, sample: Sample) {
        let index = self.index(self.end);
        if index >= self.samples.len() {
            self.samples.resize((index + 1024).min(self.capacity), Sample::default());
        }
        self.samples[index] = sample;
        self.end += 1;
    }

    /// Notes that the samples before `tick` will never come.
    pub(crate) fn skip_to(&mut self, tick: Tick) {
        if tick > self.end {
            (self.end, self.contiguous_from) = (tick, tick);
        }
    }

    /// The waveform `steps` before `tick`, by a cubic through the four nearest samples.
    /// `None` means that the last of them has not been sent yet.
    #[inline(always)]
    pub(crate) fn read(&self, tick: Tick, steps: f64) -> Option<Slot> {
        let whole = (steps as u32).max(MIN_DELAY_STEPS as u32);
        let after = tick.saturating_sub(whole.into());
        let ticks = match after {
            0 => [0; 4],
            _ => [after.saturating_sub(2), after - 1, after, after + 1],
        };
        if ticks[3] >= self.end {
            return None;
        }
        if ticks[0] < self.contiguous_from || self.end - ticks[0] > self.capacity as u64 {
            return Some(Slot::Missed);
        }
        let at = |index: usize| self.samples[self.index(ticks[index])];
        let samples = [at(0), at(1), at(2), at(3)];
        Some(Slot::Heard(Sample::blend(samples, lagrange(f64::from(whole) + 1.0 - steps))))
    }

    #[inline]
    fn index(&self, tick: Tick) -> usize {
        tick as usize & (self.capacity - 1)
    }
}

/// The weights at `s` of points at −1, 0, 1 and 2.
#[inline]
fn lagrange(s: f64) -> [f64; 4] {
    let (inner, outer) = (s * (s - 1.0) * (1.0 / 6.0), (s + 1.0) * (s - 2.0) * 0.5);
    [inner * (2.0 - s), outer * (s - 1.0), -outer * s, inner * (s + 1.0)]
}
