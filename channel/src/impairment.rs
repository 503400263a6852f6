//! The numbers that describe a direction, and their limits.

use chaoslink_model::{
    Form::{Flag, Number},
    Quantity::{self, Gain, Share, Time},
    Setting, parameters,
};

/// The shortest delay, in steps. Interpolating needs samples on both sides of the moment sent,
/// and the receiver must still be able to move ahead of the sender.
pub const MIN_DELAY_STEPS: u64 = 3;

/// The longest delay that a run can be set up for, in steps: 16 MiB of waveform a direction.
pub const MAX_DELAY_STEPS: u64 = 1_000_000;

/// The largest gain or noise, which keeps signals in the range that a node can compute with.
pub const MAX_LEVEL: f64 = 1e6;

parameters! {
    /// One number that describes a direction. The order is part of the wire format.
    pub enum Impairment {
        /// τ: the one-way delay before jitter, at least three steps.
        Delay = Setting::of("delay", Time).or("0.3").also_kind("tracks", "moving platforms"),
        /// A: the gain, before spreading.
        Amplitude = Setting::of("amplitude", Gain).within(0.0, MAX_LEVEL).or("1.0"),
        /// The share of the amplitude that is lost over the distance between platforms.
        SpreadingLoss,
        /// The standard deviation of each sample's Gaussian noise.
        Noise = Setting::of("noise", Quantity::Noise).within(0.0, MAX_LEVEL).or("0.0"),
        /// The chance that a sample is erased or, with bursts, the share of the time spent in them.
        LossRate = Setting::of("loss", Share).within(0.0, 1.0).or("0.0")
            .also_kind("bursts", "the Gilbert–Elliott model"),
        /// The mean length of a burst.
        BurstLength = Setting::of("loss.length", Time).positive().or("1.0"),
        /// The chance of loss in a burst.
        LossInBurst = Setting::of("loss.in_burst", Share).within(0.0, 1.0).or("1.0"),
        /// The chance of loss between bursts.
        LossBetween = Setting::of("loss.between", Share).within(0.0, 1.0).or("0.0"),
        /// Whether every sample is erased. A profile counts as true above one half.
        Outage = Setting::new("outage", Flag).within(0.0, 1.0).or("false"),
        /// Like an outage, but from the lost replies in a measured delay.
        Gap,
        /// The standard deviation of the jitter.
        JitterDeviation = Setting::of("jitter.deviation", Time).not_negative().or("0.0"),
        /// The correlation time of the jitter.
        JitterTime = Setting::of("jitter.time", Time).positive().or("10.0"),
        /// How much later than the signal its echo arrives.
        EchoDelay = Setting::of("echo.delay", Time).not_negative().or("0.1"),
        /// The echo's amplitude relative to the signal's, from -1 to 1.
        EchoGain = Setting::of("echo.gain", Gain).within(-1.0, 1.0).or("0.0"),
        /// The step to which samples are rounded, or 0 for none.
        Quantization = Setting::new("quantization", Number).within(0.0, MAX_LEVEL).or("0.0"),
        /// The level of another pair's signal, relative to the sender's at amplitude 1.
        Interference = Setting::of("interference", Gain).within(0.0, MAX_LEVEL),
    }
}
