//! The signal-processing blocks that the probe and the estimate share.

mod correlation;
mod kernel;
mod smoothing;
mod stretch;
mod transform;

pub(crate) use self::{
    correlation::{Peak, Weighting, correlate, whitened},
    kernel::{Kernel, blackman, blackman_taps},
    smoothing::{energy, median, moving_mean, moving_power},
    stretch::Stretch,
    transform::{Complex, Transform, hann, power, taper_ends},
};

/// The working samples in a cycle of the highest frequency that counts. A peak of a correlation
/// then has a sample within an eighth of a cycle of its top.
pub(crate) const SAMPLES_PER_CYCLE: usize = 4;

/// The bins of a Hann window's spectrum that hold one independent value of a power.
pub(crate) const HANN_BINS_PER_VALUE: f64 = 1.94;
