//! Convolution without latency, by partitions that grow along the response.
//!
//! The first taps are summed directly. Later ones are applied by overlap and save, in blocks as
//! long as their own lag. The cost of a sample therefore grows with the logarithm of the length.
//! The two signals are the real and the imaginary part of one.

use std::collections::VecDeque;

use chaoslink_model::Sample;

use super::fft::{Fft, SplitComplex};

/// The taps that are summed directly, and the shortest block. Twice this is a power of four.
const HEAD_TAPS: usize = 32;

/// How much longer each size of block is than the last. Transforms and products then cost alike.
const BLOCK_GROWTH: usize = 16;

pub(super) struct Convolver {
    /// The taps that are summed directly, in reverse order.
    head: [f64; HEAD_TAPS],
    /// The last [`HEAD_TAPS`] inputs, twice over, so that they are always contiguous.
    recent: [Sample; 2 * HEAD_TAPS],
    levels: Vec<PartitionLevel>,
    /// The number of inputs so far.
    count: usize,
    /// The number of outputs for which an input matters.
    memory: usize,
}

/// The partitions of one length. The first of them lags by that length.
struct PartitionLevel {
    /// The length of a partition, and of a block of input.
    block: usize,
    fft: Fft,
    /// Each partition's spectrum, unless its taps are all zero.
    partitions: Vec<Option<SplitComplex>>,
    /// The spectra of the input, newest first, one for each partition.
    spectra: VecDeque<SplitComplex>,
    /// The last block and the one that is being filled.
    input: SplitComplex,
    /// Its second half belongs to the block that is being filled.
    output: SplitComplex,
}

impl Convolver {
    pub(super) fn new(taps: &[f64]) -> Self {
        let head =
            std::array::from_fn(|n| taps.get(HEAD_TAPS - 1 - n).copied().unwrap_or_default());
        let mut levels = Vec::new();
        let mut block = HEAD_TAPS;
        while block < taps.len() {
            // A few more partitions cost less than another level.
            let end = if taps.len() <= 2 * BLOCK_GROWTH * block {
                taps.len()
            } else {
                BLOCK_GROWTH * block
            };
            levels.extend(PartitionLevel::new(block, &taps[block..end]));
            block = end;
        }
        let memory = taps.len() + HEAD_TAPS + levels.last().map_or(0, |level| 3 * level.block);
        Self {
            head,
            recent: [Sample::default(); 2 * HEAD_TAPS],
            levels,
            count: 0,
            memory,
        }
    }

    /// For how many outputs an input matters, if only to their rounding.
    pub(super) fn memory(&self) -> usize {
        self.memory
    }

    /// Takes the next input, and returns the output at the same tick.
    pub(super) fn push(&mut self, sample: Sample) -> Sample {
        let slot = self.count % HEAD_TAPS;
        self.recent[slot] = sample;
        self.recent[slot + HEAD_TAPS] = sample;
        // Four sums, as one would wait for each addition in turn.
        let mut sums = [Sample::default(); 4];
        let (recent, _) = self.recent[slot + 1..][..HEAD_TAPS].as_chunks::<4>();
        let (head, _) = self.head.as_chunks::<4>();
        for (taps, inputs) in head.iter().zip(recent) {
            sums = std::array::from_fn(|n| sums[n].plus(taps[n], inputs[n]));
        }
        let direct = Sample::blend(sums, [1.0; 4]);
        let count = self.count;
        self.count += 1;
        self.levels.iter_mut().fold(direct, |sum, level| {
            sum.plus(1.0, level.push(count, sample))
        })
    }
}

impl PartitionLevel {
    fn new(block: usize, taps: &[f64]) -> Option<Self> {
        let last_nonzero = taps.iter().rposition(|&tap| tap != 0.0)?;
        let taps = &taps[..=last_nonzero];
        let fft = Fft::new(2 * block);
        let zeros = SplitComplex::zeros(2 * block);
        let spectrum = |taps: &[f64]| {
            if taps.iter().all(|&tap| tap == 0.0) {
                return None;
            }
            let mut spectrum = zeros.clone();
            for (slot, tap) in spectrum.re.iter_mut().zip(taps) {
                *slot = tap / (2 * block) as f64;
            }
            fft.forward(&mut spectrum);
            Some(spectrum)
        };
        let partitions = taps.chunks(block).map(spectrum).collect();
        let spectra = VecDeque::new();
        let input = zeros.clone();
        Some(Self {
            block,
            fft,
            partitions,
            spectra,
            input,
            output: zeros,
        })
    }

    #[inline(always)]
    fn push(&mut self, count: usize, sample: Sample) -> Sample {
        let place = self.block + (count & (self.block - 1));
        self.input.re[place] = sample.signal;
        self.input.im[place] = sample.second;
        let output = Sample {
            signal: self.output.re[place],
            second: self.output.im[place],
        };
        if place + 1 == 2 * self.block {
            self.finish_block();
        }
        output
    }

    fn finish_block(&mut self) {
        let is_full = self.spectra.len() == self.partitions.len();
        let oldest = self.spectra.pop_back_if(|_| is_full);
        let mut spectrum = oldest.unwrap_or_else(|| SplitComplex::zeros(2 * self.block));
        for (input, spectrum) in [
            (&mut self.input.re, &mut spectrum.re),
            (&mut self.input.im, &mut spectrum.im),
        ] {
            spectrum.copy_from_slice(input);
            input.copy_within(self.block.., 0);
        }
        self.fft.forward(&mut spectrum);
        self.spectra.push_front(spectrum);

        self.output.re.fill(0.0);
        self.output.im.fill(0.0);
        for (partition, spectrum) in self.partitions.iter().zip(&self.spectra) {
            if let Some(partition) = partition {
                self.output.add_products(partition, spectrum);
            }
        }
        self.fft.inverse(&mut self.output);
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_equals_the_direct_sum(
            paths in vec((prop_oneof![0..40_usize, 0..1100_usize, 0..20_000_usize], -1.0..1.0), 1..40),
        ) {
            let mut taps = vec![0.0; paths.iter().map(|(lag, _)| lag + 1).max().unwrap()];
            paths.iter().for_each(|&(lag, gain)| taps[lag] += gain);
            let input = |n: usize| Sample { signal: (n * n % 17) as f64, second: (n % 29) as f64 };
            let mut convolver = Convolver::new(&taps);
            for n in 0..2 * taps.len() + 100 {
                let arrived = paths.iter().filter(|(lag, _)| *lag <= n);
                let direct = arrived.fold(Sample::default(), |sum, &(lag, gain)| sum.plus(gain, input(n - lag)));
                let error = convolver.push(input(n)).plus(-1.0, direct);
                prop_assert!(error.signal.abs().max(error.second.abs()) < 1e-10, "at {n}");
            }
        }
    }
}
