//! Averages the echo down to the rake's rate, and the node's own output in just the same way.

use std::collections::VecDeque;

use super::tuning::*;
use crate::dsp::{SignalScales, Waveform};

/// One sample of the echo, with what all its paths had in common.
#[derive(Clone, Copy, Debug)]
pub(super) struct Echo {
    /// The node's age at its last tick.
    pub(super) time: f64,
    pub(super) value: f64,
    /// False if its ticks were erased for too long to bridge.
    pub(super) is_heard: bool,
    /// What motion had added to every delay, and its rate.
    pub(super) shift: f64,
    pub(super) rate: f64,
    /// What fading had multiplied every gain by.
    pub(super) gain: f64,
}

/// In samples: a block of the combiner, and the windows of a fit.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    pub(super) block: usize,
    pub(super) shortest: usize,
    /// Halfway from the shortest to the longest, in doublings.
    pub(super) middle: usize,
    pub(super) longest: usize,
}

pub(super) struct Sampler {
    /// The moving mean of the node's output. It is kept at every tick, so that reading it at any
    /// delay gives what the echo's sample would be, aliases and all.
    pub(super) own: Waveform,
    /// The variance of the node's output.
    pub(super) power: f64,
    /// The time from one sample to the next.
    pub(super) period: f64,
    pub(super) lengths: Lengths,
    /// Ticks in a sample.
    length: usize,
    step: f64,
    outputs: VecDeque<f64>,
    output_sum: f64,
    /// The ticks that are in a sample, or in the open one.
    ticks: u64,
    sum: f64,
    is_whole: bool,
    /// The last echo that was heard, and the ticks that have been erased since.
    last: f64,
    gap: u32,
    longest_gap: u32,
}

impl Sampler {
    pub(super) fn new(scales: &SignalScales, step: f64, output: f64) -> Self {
        let ticks_per_tc = scales.correlation_time / step;
        let length = ((ticks_per_tc / SAMPLES_PER_TC).round() as usize).max(1);
        let period = length as f64 * step;
        let samples = |duration: f64| (duration * scales.integration_time / period) as usize;
        // The filter must leave most of a window, however few samples a Ti has.
        let most = MAX_WINDOW[0].min(MAX_WINDOW[1] / length).max(16 * ORDER);
        let shortest = samples(WINDOW).clamp(8 * ORDER, most / 2);
        let block = samples(BLOCK).clamp(VARIANCE_SAMPLES, shortest / 4);
        let longest = (shortest << DOUBLINGS).min(most);
        Self {
            lengths: Lengths {
                block,
                shortest,
                middle: longest >> (DOUBLINGS / 2),
                longest,
            },
            power: scales.power,
            own: Waveform::new(step, output),
            period,
            length,
            step,
            outputs: vec![output; length].into(),
            output_sum: length as f64 * output,
            ticks: 0,
            sum: 0.0,
            is_whole: true,
            last: 0.0,
            gap: 0,
            longest_gap: (BRIDGE * ticks_per_tc).ceil() as u32,
        }
    }

    pub(super) fn block_time(&self) -> f64 {
        self.lengths.block as f64 * self.period
    }

    /// Whether nothing has been heard for longer than can be bridged.
    fn is_silent(&self) -> bool {
        self.gap > self.longest_gap
    }

    /// Takes one tick, and adds any samples that it completes.
    #[inline(always)]
    pub(super) fn push(&mut self, output: f64, echo: Option<f64>, samples: &mut Vec<Echo>) {
        self.output_sum += output - self.outputs.pop_front().unwrap_or_default();
        self.outputs.push_back(output);
        self.own.push(self.output_sum / self.length as f64);

        match echo {
            Some(echo) => {
                let bridged = if self.is_silent() { 0 } else { self.gap };
                for tick in 1..=bridged {
                    let slope = (echo - self.last) / f64::from(bridged + 1);
                    self.add(Some(self.last + slope * f64::from(tick)), samples);
                }
                self.add(Some(echo), samples);
                (self.last, self.gap) = (echo, 0);
            }
            None if self.is_silent() => self.add(None, samples),
            None => {
                self.gap += 1;
                if self.is_silent() {
                    (0..self.gap).for_each(|_| self.add(None, samples));
                }
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, echo: Option<f64>, samples: &mut Vec<Echo>) {
        self.ticks += 1;
        self.sum += echo.unwrap_or(self.last);
        self.is_whole &= echo.is_some();
        if self.ticks.is_multiple_of(self.length as u64) {
            let (time, value) = (self.ticks as f64 * self.step, self.sum / self.length as f64);
            samples.push(Echo {
                time,
                value,
                is_heard: self.is_whole,
                shift: 0.0,
                rate: 0.0,
                gain: 1.0,
            });
            (self.sum, self.is_whole) = (0.0, true);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, STEP, assert_near};

    #[test]
    fn a_sample_is_the_own_past_at_its_delay_and_only_a_long_gap_spoils_it() {
        let (mut sampler, mut samples) = (Sampler::new(&SINE, STEP, 0.0), Vec::new());
        for tick in 1..=1000 {
            let is_erased = tick % 7 == 0 || (501..=560).contains(&tick);
            let ramp = f64::from(tick) * STEP;
            sampler.push(ramp, (!is_erased).then_some(ramp - 1.234), &mut samples);
        }
        let unheard = samples.iter().filter(|sample| !sample.is_heard);
        assert_eq!((samples.len(), unheard.count()), (50, 3));
        for sample in samples[10..].iter().filter(|sample| sample.is_heard) {
            assert_near(
                sampler.own.before(10.0 - sample.time + 1.234).0,
                sample.value,
                1e-9,
            );
        }
    }
}
