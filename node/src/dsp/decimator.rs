//! Keeps a received signal as the means of blocks of ticks, a few to a correlation time.

use std::collections::VecDeque;

use super::{SignalScales, tuning::decimator::BLOCKS_PER_TC};

/// The samples that were heard in a few consecutive ticks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    /// The number of samples.
    pub(crate) count: f64,
    /// The mean of their ages, in time units.
    pub(crate) age: f64,
    /// The standard deviation of their ages, in time units.
    pub(crate) spread: f64,
    /// The mean of their values.
    pub(crate) signal: f64,
}

/// Sums over the samples heard so far in the block that is open.
#[derive(Clone, Copy, Debug, Default)]
struct BlockSums {
    count: f64,
    /// The sum of their ticks.
    tick: f64,
    /// The sum of the squares of the ticks that were left until the block's end.
    left_square: f64,
    /// The sum of their values.
    signal: f64,
}

/// Averages a signal over blocks, and keeps the newest of them.
pub(crate) struct Decimator {
    /// The finished blocks, the newest first. Each holds its mean tick in place of its age.
    blocks: VecDeque<Block>,
    capacity: usize,
    open: BlockSums,
    /// The ticks taken so far.
    tick: f64,
    /// The tick at which the open block ends.
    open_until: f64,
    block_ticks: f64,
    step: f64,
}

impl Decimator {
    /// Keeps the last `capacity` blocks.
    pub(crate) fn new(scales: &SignalScales, step: f64, capacity: usize) -> Self {
        let block_ticks = (scales.correlation_time / step / BLOCKS_PER_TC).ceil();
        Self {
            blocks: VecDeque::new(),
            capacity,
            open: BlockSums::default(),
            tick: 0.0,
            open_until: block_ticks,
            block_ticks,
            step,
        }
    }

    pub(crate) fn block_ticks(&self) -> f64 {
        self.block_ticks
    }

    /// Takes one tick's signal, if any was heard.
    #[inline(always)]
    pub(crate) fn push(&mut self, signal: Option<f64>) {
        self.tick += 1.0;
        let left = self.open_until - self.tick;
        if let Some(signal) = signal {
            self.open.count += 1.0;
            self.open.tick += self.tick;
            self.open.left_square += left * left;
            self.open.signal += signal;
        }
        if left <= 0.0 {
            let BlockSums {
                count,
                tick,
                left_square,
                signal,
            } = std::mem::take(&mut self.open);
            let tick = tick / count;
            let signal = signal / count;
            let variance = left_square / count - (self.tick - tick) * (self.tick - tick);
            let spread = self.step * variance.max(0.0).sqrt();
            self.blocks.truncate(self.capacity - 1);
            self.blocks.push_front(Block {
                count,
                age: tick,
                spread,
                signal,
            });
            self.open_until += self.block_ticks;
        }
    }

    /// The blocks of the last `window` of time in which anything was heard, newest first.
    pub(crate) fn recent(&self, window: f64) -> impl Iterator<Item = Block> {
        let wanted = (window / (self.block_ticks * self.step)) as usize;
        let heard = self
            .blocks
            .iter()
            .take(wanted)
            .filter(|block| block.count > 0.0);
        heard.map(|&block| Block {
            age: (self.tick - block.age) * self.step,
            ..block
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, assert_near};

    #[test]
    fn a_block_has_the_moments_of_the_ticks_that_were_heard() {
        let mut decimator = Decimator::new(&SINE, 0.05, 2);
        for tick in 1..=16 {
            decimator.push([1, 11, 15].contains(&tick).then_some(f64::from(tick)));
        }
        let blocks: Vec<_> = decimator.recent(9.0).collect();
        let [
            Block {
                count: 2.0,
                age,
                spread,
                signal: 13.0,
            },
        ] = blocks[..]
        else {
            panic!("{blocks:?}")
        };
        assert_near(age, 3.0 * 0.05, 1e-12);
        assert_near(spread, 2.0 * 0.05, 1e-12);
    }
}
