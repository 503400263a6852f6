//! The sender's waveform, readable between ticks.

use chaoslink_model::{Sample, Tick};
use chaoslink_proto::MAX_LEAD_TICKS;

use crate::MIN_DELAY_STEPS;

/// The ring grows by this many samples at a time.
const GROWTH_SAMPLES: usize = 1024;

/// Why the waveform cannot be read at some moment.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Unheard {
    /// It has not been sent yet.
    Pending,
    /// The host did not deliver it.
    Missed,
}

/// The most recent samples of one sender. Before tick 0 the waveform is constant.
pub(crate) struct DelayLine {
    /// A ring that grows to `capacity` as the run goes.
    samples: Vec<Sample>,
    /// The length of the full ring, which is a power of two.
    capacity: usize,
    max_delay_steps: u64,
    /// The sample at tick 0.
    first: Sample,
    /// The tick of the next sample.
    end: Tick,
    /// The first tick after the last gap in what was sent.
    contiguous_from: Tick,
}

impl DelayLine {
    /// The samples that it keeps. The sender can be a whole lead ahead of the tick that is heard.
    pub(crate) fn capacity(max_delay_steps: u64) -> usize {
        (max_delay_steps + MAX_LEAD_TICKS + 4).next_power_of_two() as usize
    }

    pub(crate) fn new(max_delay_steps: u64) -> Self {
        let capacity = Self::capacity(max_delay_steps);
        let samples = Vec::with_capacity(capacity);
        let first = Sample::default();
        Self {
            samples,
            capacity,
            max_delay_steps,
            first,
            end: 0,
            contiguous_from: 0,
        }
    }

    pub(crate) fn end(&self) -> Tick {
        self.end
    }

    /// The longest delay that it is set up for, in steps.
    pub(crate) fn reach(&self) -> u64 {
        self.max_delay_steps
    }

    pub(crate) fn first(&self) -> Sample {
        self.first
    }

    /// The sample of a tick before the end, unless it is lost.
    #[inline]
    pub(crate) fn get(&self, tick: Tick) -> Option<Sample> {
        self.holds(tick).then(|| self.samples[self.index(tick)])
    }

    #[inline]
    pub(crate) fn push(&mut self, sample: Sample) {
        let index = self.index(self.end);
        if index >= self.samples.len() {
            self.samples.resize(
                (index + GROWTH_SAMPLES).min(self.capacity),
                Sample::default(),
            );
            if self.end == 0 {
                self.first = sample;
            }
        }
        self.samples[index] = sample;
        self.end += 1;
    }

    /// Notes that the samples before `tick` will never come.
    pub(crate) fn skip_to(&mut self, tick: Tick) {
        if tick > self.end {
            self.end = tick;
            self.contiguous_from = tick;
        }
    }

    /// Notes that the samples so far are not to be used.
    pub(crate) fn forget(&mut self) {
        self.contiguous_from = self.end;
    }

    /// The waveform `steps` before `tick`, by a cubic through the four nearest samples.
    #[inline(always)]
    pub(crate) fn read(&self, tick: Tick, steps: f64) -> Result<Sample, Unheard> {
        let whole = (steps as u32).max(MIN_DELAY_STEPS as u32);
        let after = tick.saturating_sub(whole.into());
        let ticks = match after {
            0 => [0; 4],
            _ => [after.saturating_sub(2), after - 1, after, after + 1],
        };
        if ticks[3] >= self.end {
            return Err(Unheard::Pending);
        }
        if !self.holds(ticks[0]) {
            return Err(Unheard::Missed);
        }
        let at = |index: usize| self.samples[self.index(ticks[index])];
        let samples = [at(0), at(1), at(2), at(3)];
        let fraction = f64::from(whole) + 1.0 - steps;
        Ok(Sample::blend(samples, lagrange(fraction)))
    }

    #[inline]
    fn holds(&self, tick: Tick) -> bool {
        tick >= self.contiguous_from && self.end - tick <= self.capacity as u64
    }

    #[inline]
    fn index(&self, tick: Tick) -> usize {
        tick as usize & (self.capacity - 1)
    }
}

/// The weights at `s` of points at −1, 0, 1 and 2.
#[inline]
pub(crate) fn lagrange(s: f64) -> [f64; 4] {
    let inner = s * (s - 1.0) * (1.0 / 6.0);
    let outer = (s + 1.0) * (s - 2.0) * 0.5;
    [
        inner * (2.0 - s),
        outer * (s - 1.0),
        -outer * s,
        inner * (s + 1.0),
    ]
}
