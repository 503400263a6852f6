//! The settings of one direction.

use chaoslink_model::{NodeId, Parameter, Parameters};
use serde::{Deserialize, Serialize};

/// The shortest delay, in steps. Interpolating needs samples on both sides of the moment sent,
/// and the receiver must still be able to move ahead of the sender.
pub const MIN_DELAY_STEPS: u64 = 3;

/// The longest delay that a run can be set up for, in steps: 16 MiB of waveform a direction.
pub const MAX_DELAY_STEPS: u64 = 1_000_000;

/// One direction of the channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PathSettings {
    /// The node that receives this direction.
    pub to: NodeId,
    /// Seeds the noise, the loss and the jitter.
    pub seed: u64,
    /// The longest delay in this run, in steps. Jitter and echoes stop there.
    pub max_delay_steps: u64,
    /// What the direction does to a signal.
    pub impairments: Parameters<Impairment>,
}

/// One number that describes a direction. Times are in time units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Impairment {
    /// τ, before jitter.
    Delay,
    /// A, before spreading.
    Amplitude,
    /// The share of the amplitude that is lost over the distance between platforms.
    SpreadingLoss,
    /// The standard deviation of each sample's noise.
    Noise,
    /// The share of ticks in the bad state of the loss model.
    LossRate,
    /// The mean stay in the bad state, or 0 for ticks that are independent.
    BurstLength,
    /// The chance that a tick in the bad state is erased.
    LossInBurst,
    /// The chance that a tick in the good state is erased.
    LossBetween,
    /// Everything is erased while this is above one half.
    Outage,
    /// Like an outage, but from the lost replies in a measured delay.
    Gap,
    /// The standard deviation of the jitter.
    JitterDeviation,
    /// The correlation time of the jitter.
    JitterTime,
    /// How much later than the signal its echo arrives.
    EchoDelay,
    /// The echo's amplitude, relative to the signal's.
    EchoGain,
    /// The step to which samples are rounded, or 0 for none.
    Quantization,
}

impl Parameter for Impairment {
    const ALL: &'static [Self] = &[
        Self::Delay,
        Self::Amplitude,
        Self::SpreadingLoss,
        Self::Noise,
        Self::LossRate,
        Self::BurstLength,
        Self::LossInBurst,
        Self::LossBetween,
        Self::Outage,
        Self::Gap,
        Self::JitterDeviation,
        Self::JitterTime,
        Self::EchoDelay,
        Self::EchoGain,
        Self::Quantization,
    ];

    fn index(self) -> usize {
        self as usize
    }
}
