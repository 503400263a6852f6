//! The blocks' constants. Digests depend on every one, so none may change.
//!
//! Ti is the integration time, Tc the correlation time and σ a standard deviation. "Trial" marks a
//! value that nothing derives: it was found by trial, on the cases of `benches/estimators.rs`.

pub(super) mod scales {
    /// Turning points in the free run: some fifty cycles give the scales to a few percent.
    pub(crate) const TURNS: u32 = 100;
    /// Steps in the free run, for an output that hardly turns.
    pub(crate) const MAX_STEPS: u32 = 200_000;
    /// Tc in a Ti for each unit of ẏ's kurtosis: spikes are long in coming. Trial.
    pub(crate) const TI_PER_KURTOSIS: f64 = 0.4;
    /// Tc in a Ti, at least and at most. The least is a third of a sine's cycle. Trial.
    pub(crate) const TI_LIMITS: [f64; 2] = [2.0, 100.0];
    /// Steps in a Ti. Fewer samples would say too little about their noise.
    pub(crate) const MIN_TI_STEPS: f64 = 20.0;
}

pub(super) mod correlator {
    /// Ti over which the recent sums fade: about a cycle, so that gain and shift separate.
    pub(crate) const MEMORY: f64 = 2.0;
    /// Share of the usual Σẏ² that an output waits for, since a flat y has no timing. Trial.
    pub(crate) const MIN_SLOPE_ENERGY: f64 = 0.15;
    /// Usual lengths for which it waits at most, so that outputs keep coming. Trial.
    pub(crate) const MAX_EXTENSION: f64 = 4.0;
    /// Samples in an output. Fewer have too few second differences to show the noise.
    pub(crate) const MIN_SAMPLES: f64 = 8.0;
    /// A sum of n squares of noise has a σ of √(2/n) of itself, so this is 2.8 σ.
    pub(crate) const NOISE_MARGIN: f64 = 4.0;
    /// Share of y's usual power that a misfit is measured against while y is small. Trial.
    pub(crate) const MIN_POWER: f64 = 0.1;
    /// Ratio of r's noise to q's, beyond which the excess is rounding and not chance. Trial.
    pub(crate) const ROUNDING_RATIO: f64 = 3.0;
    /// Factor on (Σyẏ)² that keeps the fit regular where y and ẏ are proportional.
    pub(crate) const RIDGE: f64 = 0.999;
}

pub(super) mod lock_detector {
    /// Ti of good outputs in a row that gain lock: more than a cycle. Trial.
    pub(crate) const CONFIRMATION: f64 = 5.0;
    /// Ti of silence that make an outage: as long as the correlator's memory.
    pub(crate) const OUTAGE: f64 = 2.0;
    /// Share of the power in a synchronized node's misfit: a tenth of the signal, by definition.
    pub(crate) const SYNCHRONIZED: f64 = 0.1 * 0.1;
    /// Share of the power in the misfit that begins a burst: a fifth of the signal, likewise.
    pub(crate) const BURST: f64 = 0.2 * 0.2;
    /// Share of the acceptable error that gains lock, so that lock does not chatter. Trial.
    pub(crate) const HYSTERESIS: f64 = 0.8;
    /// Share of the signal's energy that noise may hide, or a missing signal could pass. Trial.
    pub(crate) const MAX_NOISE_MARGIN: f64 = 0.25;
}

pub(super) mod filter_bank {
    /// Chance, at each measurement, that the motion changes from one model to another. Trial.
    pub(crate) const SWITCH: f64 = 1e-4;
    /// σ by which a measurement may miss, so that the widest filter can follow any jump.
    pub(crate) const MAX_INNOVATION: f64 = 5.0;
    /// Of the likelihood, which is Student's t since a variance is itself measured. Trial.
    pub(crate) const DEGREES_OF_FREEDOM: f64 = 15.0;
    /// Which derivative is a random walk, and its variance a Ti. Neighbours are two to ten times
    /// apart in bandwidth. Trial.
    #[rustfmt::skip]
    pub(crate) const MODELS: [(usize, f64); 20] = [
        (0, 1e-8), (0, 1e-6), (0, 3e-5), (0, 1e-3), (0, 1.0),
        (1, 1e-16), (1, 1e-13), (1, 3e-12), (1, 1e-10), (1, 3e-9),
        (1, 1e-7), (1, 3e-6), (1, 1e-4),
        (2, 1e-19), (2, 1e-17), (2, 1e-15), (2, 1e-13), (2, 1e-11), (2, 1e-9), (2, 1e-7),
    ];
}

pub(super) mod delay_track {
    /// Tc that prediction alone may move the delay: the correlator can still pull that in.
    pub(crate) const MAX_PREDICTION: f64 = 0.5;
    /// Ti without a measurement after which a track says nothing worth keeping. Trial.
    pub(crate) const STALE: f64 = 150.0;
    /// Tc² added to each measurement's variance, for interpolation's error on a noiseless link.
    pub(crate) const MIN_VARIANCE: f64 = 1e-12;
}

pub(super) mod decimator {
    /// Blocks a Tc. A sine keeps 99% of its power in their means.
    pub(crate) const BLOCKS_PER_TC: f64 = 4.0;
}

pub(super) mod search {
    /// Blocks kept, which bounds the cost of one fit.
    pub(crate) const MAX_BLOCKS: usize = 512;
    /// Blocks in a fit. With fewer, two free parameters fit anything.
    pub(crate) const MIN_BLOCKS: f64 = 6.0;
    /// Delays tried a Tc at first, so that one lies well within the correlation's main lobe.
    pub(crate) const TRIALS_PER_TC: f64 = 2.0;
    /// Delays tried at first, which bounds the cost of a search.
    pub(crate) const MAX_TRIALS: f64 = 128.0;
    /// Tc to which the best delay is bisected: far inside a usual tolerance.
    pub(crate) const RESOLUTION: f64 = 2e-4;
    /// The residual of n blocks of noise has a σ of √(2n) blocks, so this is 2.1 σ.
    pub(crate) const NOISE_MARGIN: f64 = 3.0;
    /// Share of the energy that a changed link may leave over: that of synchronized nodes.
    pub(crate) const CHANGE_RESIDUAL: f64 = 0.01;
    /// Its misfit, as a share of what the new delay and gain explain. Trial.
    pub(crate) const CHANGE_MISFIT: f64 = 0.02;
}

pub(super) mod change_detector {
    /// Share of the power in the misfit of a calm link. Trial.
    pub(crate) const CALM: f64 = 0.003;
    /// Ti of calm that arm the detector: as long as lock takes.
    pub(crate) const ARMING: f64 = 5.0;
    /// σ of the error that trigger it. Noise does so once in 5e8 samples.
    pub(crate) const THRESHOLD: f64 = 6.0;
    /// σ of y added to that, for links without noise. Trial.
    pub(crate) const MIN_THRESHOLD: f64 = 0.05;
    /// Share by which the threshold may rise in a Ti, so that a change cannot outrun it. Trial.
    pub(crate) const MAX_RISE: f64 = 0.2;
    /// Ti of free running after a change: enough to search by, too few to lose step. Trial.
    pub(crate) const WAIT: f64 = 2.0;
    /// Tc after a change that the search leaves out, as a block may straddle it.
    pub(crate) const GUARD: f64 = 0.3;
}

pub(super) mod squelch {
    /// Ti at the start without coupling, to hear the peer at its natural size. Trial.
    pub(crate) const START_UP: f64 = 3.0;
    /// Noise margins by which the received energy must exceed the noise: 4.2 σ.
    pub(crate) const THRESHOLD: f64 = 1.5;
    /// Thresholds of own energy from which silence means no signal, not a pause in y. Trial.
    pub(crate) const EXPECTED: f64 = 4.0;
    /// Ti without a signal that close the squelch even if none was expected. Trial.
    pub(crate) const SILENCE: f64 = 10.0;
    /// Share of y's span added to each end, for peaks that the free run did not reach. Trial.
    pub(crate) const RANGE_MARGIN: f64 = 0.1;
    /// σ of noise that the limiter passes, so that it does not bias a noisy peak.
    pub(crate) const LIMIT: f64 = 4.0;
    /// Peaks of y from which a sample proves the amplitude estimate too low. Trial.
    pub(crate) const OVERLOAD: f64 = 1.8;
    /// σ of noise added to that. Noise passes it once in 1e9 samples.
    pub(crate) const OVERLOAD_NOISE: f64 = 6.0;
    /// Factor on the correction, since the sample was probably not at a peak. Trial.
    pub(crate) const HEADROOM: f64 = 1.25;
}

pub(super) mod gain_control {
    /// The least and the greatest estimate: the range of `initial_amplitude`.
    pub(crate) const AMPLITUDES: [f64; 2] = [1e-6, 1e5];
    /// The loop's highest gain, as a share of the coupling, which it would otherwise cancel. Trial.
    pub(crate) const GAIN: f64 = 0.6;
    /// Coupling, per Ti, beyond which the gain no longer grows. Trial.
    pub(crate) const MAX_COUPLING: f64 = 1.2;
    /// Share of the highest gain that the loop has while its error changes sign. Trial.
    pub(crate) const IDLE: f64 = 0.08;
    /// Ti over which the error's sign is judged. Trial.
    pub(crate) const TREND: f64 = 40.0;
    /// Ti after a hold until the loop has its full gain. Trial.
    pub(crate) const WARM_UP: f64 = 20.0;
    /// The integral gain over the square of the proportional: a damping ratio of 1.3.
    pub(crate) const RATE_GAIN: f64 = 0.15;
    /// Share of the fading rate that is forgotten in a Ti, as no fade lasts. Trial.
    pub(crate) const RATE_LEAK: f64 = 0.01;
    /// The largest relative error that one output may claim, so that a burst does little. Trial.
    pub(crate) const MAX_ERROR: f64 = 0.5;
    /// Ti that one output counts for, in the loop and in the power, however long the gap. Trial.
    pub(crate) const MAX_DURATION: [f64; 2] = [2.5, 3.0];
    /// Ti over which y² is averaged to normalize the error: about a cycle.
    pub(crate) const OWN_POWER_MEMORY: f64 = 4.0;
    /// Ti over which the received power is averaged while there is no synchrony. Trial.
    pub(crate) const POWER_MEMORY: f64 = 15.0;
    /// Ti before that average counts: most of a cycle.
    pub(crate) const MIN_POWER_DURATION: f64 = 3.0;
    /// Noise margins by which it must exceed the noise: 5.7 σ.
    pub(crate) const MIN_POWER: f64 = 2.0;
    /// The level of chaos varies by a factor of the first plus the second over the Ti heard. Trial.
    pub(crate) const DEAD_BAND: [f64; 2] = [1.2, 4.0];
    /// Factor beyond the dead band that is corrected at once. Trial.
    pub(crate) const GROSS: f64 = 1.3;
    /// Share of a smaller excess that is corrected in a Ti. Trial.
    pub(crate) const PULL_IN: f64 = 0.3;
    /// Ratios outside of which the oscillators were not their usual size either. Trial.
    pub(crate) const PLAUSIBLE: std::ops::Range<f64> = 0.3..3.0;
}
