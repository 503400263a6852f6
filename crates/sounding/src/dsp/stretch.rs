//! A part of a signal, in memory.

use super::{Kernel, energy};

/// Consecutive samples. The signal is silent on either side.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    /// The number of the first sample.
    pub(crate) start: i64,
    pub(crate) samples: Vec<f64>,
}

impl Stretch {
    /// The number of the sample after the last.
    pub(crate) fn end(&self) -> i64 {
        self.start + self.samples.len() as i64
    }

    /// So many samples from number `start`.
    pub(crate) fn slice(&self, start: i64, length: usize) -> Vec<f64> {
        let mut slice = vec![0.0; length];
        let from = start.max(self.start);
        let to = self.end().min(start + length as i64);
        if from < to {
            let held = &self.samples[(from - self.start) as usize..(to - self.start) as usize];
            slice[(from - start) as usize..][..held.len()].copy_from_slice(held);
        }
        slice
    }

    /// So many samples around number `centre`.
    pub(crate) fn around(&self, centre: i64, length: usize) -> Vec<f64> {
        self.slice(centre - length as i64 / 2, length)
    }

    /// The value at any `time`, in samples.
    #[inline]
    pub(crate) fn at(&self, kernel: &Kernel, time: f64) -> f64 {
        kernel.at(&self.samples, time - self.start as f64)
    }

    /// The sum of the squares of the samples.
    pub(crate) fn energy(&self) -> f64 {
        energy(&self.samples)
    }
}
