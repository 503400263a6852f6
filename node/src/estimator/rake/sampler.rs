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
    /// What motion had added to every delay.
    pub(super) shift: f64,
    /// The rate of that shift.
    pub(super) rate: f64,
    /// What fading had multiplied every gain by.
    pub(super) gain: f64,
}

/// The lengths that the rake works in, in samples.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    /// A block of the combiner.
    pub(super) block: usize,
    /// The shortest window of a fit.
    pub(super) shortest: usize,
    /// The window that is halfway from the shortest to the longest, in doublings.
    pub(super) middle: usize,
    /// The longest window.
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
    /// The ticks in a sample.
    sample_ticks: usize,
    step: f64,
    /// The node's outputs over the last sample's length of time.
    outputs: VecDeque<f64>,
    output_sum: f64,
    /// The ticks that have gone into samples, the open one included.
    ticks: u64,
    /// The sum of the echo in the open sample.
    sum: f64,
    /// Whether every tick of the open sample was heard or bridged.
    is_whole: bool,
    /// The last echo that was heard.
    last: f64,
    /// The ticks that have been erased since.
    gap: u32,
    /// The most erased ticks that a straight line bridges.
    longest_gap: u32,
}

impl Sampler {
    pub(super) fn new(scales: &SignalScales, step: f64, output: f64) -> Self {
        let ticks_per_tc = scales.correlation_time / step;
        let sample_ticks = ((ticks_per_tc / SAMPLES_PER_TC).round() as usize).max(1);
        let period = sample_ticks as f64 * step;
        let samples = |duration: f64| (duration * scales.integration_time / period) as usize;
        // The filter must leave most of a window, however few samples a Ti has.
        let most = MAX_WINDOW_SAMPLES
            .min(MAX_WINDOW_TICKS / sample_ticks)
            .max(16 * WHITENING_ORDER);
        let shortest = samples(SHORTEST_WINDOW_TI).clamp(8 * WHITENING_ORDER, most / 2);
        let block = samples(BLOCK_TI).clamp(VARIANCE_SAMPLES, shortest / 4);
        let longest = (shortest << WINDOW_DOUBLINGS).min(most);
        Self {
            lengths: Lengths {
                block,
                shortest,
                middle: longest >> (WINDOW_DOUBLINGS / 2),
                longest,
            },
            power: scales.power,
            own: Waveform::new(step, output),
            period,
            sample_ticks,
            step,
            outputs: vec![output; sample_ticks].into(),
            output_sum: sample_ticks as f64 * output,
            ticks: 0,
            sum: 0.0,
            is_whole: true,
            last: 0.0,
            gap: 0,
            longest_gap: (MAX_BRIDGED_GAP_TC * ticks_per_tc).ceil() as u32,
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
        self.own.push(self.output_sum / self.sample_ticks as f64);

        match echo {
            Some(echo) => {
                let bridged = if self.is_silent() { 0 } else { self.gap };
                for tick in 1..=bridged {
                    let slope = (echo - self.last) / f64::from(bridged + 1);
                    self.add(Some(self.last + slope * f64::from(tick)), samples);
                }
                self.add(Some(echo), samples);
                self.last = echo;
                self.gap = 0;
            }
            None if self.is_silent() => self.add(None, samples),
            None => {
                self.gap += 1;
                // The gap has just become too long to bridge, so all its ticks count as unheard.
                if self.is_silent() {
                    for _ in 0..self.gap {
                        self.add(None, samples);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, echo: Option<f64>, samples: &mut Vec<Echo>) {
        self.ticks += 1;
        self.sum += echo.unwrap_or(self.last);
        self.is_whole &= echo.is_some();
        if self.ticks.is_multiple_of(self.sample_ticks as u64) {
            let time = self.ticks as f64 * self.step;
            let value = self.sum / self.sample_ticks as f64;
            samples.push(Echo {
                time,
                value,
                is_heard: self.is_whole,
                shift: 0.0,
                rate: 0.0,
                gain: 1.0,
            });
            self.sum = 0.0;
            self.is_whole = true;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{
        Reference,
        tests::{SINE, STEP, assert_near},
    };

    #[test]
    fn a_sample_is_the_own_past_at_its_delay_and_only_a_long_gap_spoils_it() {
        let mut sampler = Sampler::new(&SINE, STEP, 0.0);
        let mut samples = Vec::new();
        for tick in 1..=1000 {
            let is_erased = tick % 7 == 0 || (501..=560).contains(&tick);
            let ramp = f64::from(tick) * STEP;
            sampler.push(ramp, (!is_erased).then_some(ramp - 1.234), &mut samples);
        }
        let unheard = samples.iter().filter(|sample| !sample.is_heard);
        assert_eq!((samples.len(), unheard.count()), (50, 3));
        for sample in samples[10..].iter().filter(|sample| sample.is_heard) {
            assert_near(
                sampler.own.before(10.0 - sample.time + 1.234).output,
                sample.value,
                1e-9,
            );
        }
    }
}
