//! The blocks' constants. Digests depend on every one, so none may change.
//!
//! Ti is the integration time, Tc the correlation time and σ a standard deviation. A name that ends
//! in `_TI`, `_TC` or `_SIGMAS` counts in that unit. Nothing derives a value that was found by
//! trial: the trials ran on the cases of `benches/estimators`.

pub(super) mod scales {
    /// The turning points in the free run. Some fifty cycles give the scales to a few percent.
    pub(crate) const FREE_RUN_TURNS: u32 = 100;

    /// The most steps in the free run, which ends it for an output that hardly turns.
    pub(crate) const MAX_FREE_RUN_STEPS: u32 = 200_000;

    /// The Tc in a Ti for each unit of ẏ's kurtosis, since spikes are long in coming.
    /// Found by trial.
    pub(crate) const TC_PER_TI_PER_KURTOSIS: f64 = 0.4;

    /// The fewest Tc in a Ti: a third of a sine's cycle. Found by trial.
    pub(crate) const MIN_TC_PER_TI: f64 = 2.0;

    /// The most Tc in a Ti. Found by trial.
    pub(crate) const MAX_TC_PER_TI: f64 = 100.0;

    /// The fewest steps in a Ti. Fewer samples would say too little about their noise.
    pub(crate) const MIN_STEPS_PER_TI: f64 = 20.0;
}

pub(super) mod correlator {
    /// The time over which the recent sums fade. It is about a cycle, so that gain and shift
    /// separate.
    pub(crate) const MEMORY_TI: f64 = 2.0;

    /// The share of the usual Σẏ² that an output waits for, since a flat y has no timing.
    /// Found by trial.
    pub(crate) const MIN_SLOPE_ENERGY_SHARE: f64 = 0.15;

    /// The most that this wait multiplies an interval's length by, so that outputs keep coming.
    /// Found by trial.
    pub(crate) const MAX_INTERVAL_EXTENSION: f64 = 4.0;

    /// The fewest samples in an output. Fewer have too few second differences to show the noise.
    pub(crate) const MIN_SAMPLES: f64 = 8.0;

    /// The factor on noise/√n in the noise margin. A sum of n squares of noise has a σ of √(2/n) of
    /// itself, so this is 2.8 σ.
    pub(crate) const NOISE_MARGIN_FACTOR: f64 = 4.0;

    /// The share of y's usual power that a misfit is measured against while y is small.
    /// Found by trial.
    pub(crate) const MIN_POWER_SHARE: f64 = 0.1;

    /// The ratio of r's noise to q's beyond which the excess is rounding and not chance.
    /// Found by trial.
    pub(crate) const ROUNDING_NOISE_RATIO: f64 = 3.0;

    /// The factor on (Σyẏ)² that keeps the fit regular where y and ẏ are proportional.
    pub(crate) const RIDGE_FACTOR: f64 = 0.999;
}

pub(super) mod lock_detector {
    /// How long the outputs must stay good to gain lock: more than a cycle. Found by trial.
    pub(crate) const CONFIRMATION_TI: f64 = 5.0;

    /// The silence that makes an outage. It is as long as the correlator's memory.
    pub(crate) const OUTAGE_TI: f64 = 2.0;

    /// The misfit, as a share of the power, below which a node is synchronized. By definition, that
    /// is an error of a tenth of the signal.
    pub(crate) const SYNCHRONIZED_MISFIT: f64 = 0.1 * 0.1;

    /// The misfit, as a share of the power, that begins a burst. By definition, that is an error of
    /// a fifth of the signal.
    pub(crate) const BURST_MISFIT: f64 = 0.2 * 0.2;

    /// The share of the acceptable error below which lock is gained. It is under 1 so that lock
    /// does not chatter. Found by trial.
    pub(crate) const GOOD_ERROR_SHARE: f64 = 0.8;

    /// The share of the signal's energy that noise may hide. With more, a missing signal could pass
    /// for a good one. Found by trial.
    pub(crate) const MAX_NOISE_MARGIN_SHARE: f64 = 0.25;
}

pub(super) mod filter_bank {
    use crate::dsp::filter_bank::MotionModel;

    /// The chance, at each measurement, that the motion changes from one model to another.
    /// Found by trial.
    pub(crate) const SWITCH_PROBABILITY: f64 = 1e-4;

    /// The most that a measurement may miss by. Beyond it, its variance is raised, so that the
    /// widest filter can follow any jump.
    pub(crate) const MAX_INNOVATION_SIGMAS: f64 = 5.0;

    /// The degrees of freedom of the likelihood, which is Student's t since a variance is itself
    /// measured. Found by trial.
    pub(crate) const DEGREES_OF_FREEDOM: f64 = 15.0;

    /// The motion that each filter assumes. Neighbours are two to ten times apart in bandwidth.
    /// Found by trial.
    #[rustfmt::skip]
    pub(in crate::dsp) const MODELS: [MotionModel; 20] = [
        model(0, 1e-8), model(0, 1e-6), model(0, 3e-5), model(0, 1e-3), model(0, 1.0),
        model(1, 1e-16), model(1, 1e-13), model(1, 3e-12), model(1, 1e-10), model(1, 3e-9),
        model(1, 1e-7), model(1, 3e-6), model(1, 1e-4),
        model(2, 1e-19), model(2, 1e-17), model(2, 1e-15), model(2, 1e-13), model(2, 1e-11),
        model(2, 1e-9), model(2, 1e-7),
    ];

    const fn model(order: usize, process_noise: f64) -> MotionModel {
        MotionModel {
            order,
            process_noise,
            value_noise: 0.0,
        }
    }
}

pub(super) mod delay_track {
    /// How far prediction alone may move the delay. The correlator can still pull that in.
    pub(crate) const MAX_PREDICTION_TC: f64 = 0.5;

    /// The time without a measurement after which a track says nothing worth keeping.
    /// Found by trial.
    pub(crate) const STALE_AFTER_TI: f64 = 150.0;

    /// The Tc² added to each measurement's variance, for interpolation's error on a noiseless link.
    pub(crate) const VARIANCE_FLOOR: f64 = 1e-12;
}

pub(super) mod decimator {
    /// The blocks in a Tc. A sine keeps 99% of its power in their means.
    pub(crate) const BLOCKS_PER_TC: f64 = 4.0;
}

pub(super) mod search {
    /// The most blocks that are kept, which bounds the cost of one fit.
    pub(crate) const MAX_BLOCKS: usize = 512;

    /// The fewest blocks in a fit. With fewer, two free parameters fit anything.
    pub(crate) const MIN_BLOCKS: f64 = 6.0;

    /// The coarse grid's delays in a Tc, so that one lies well within the correlation's main lobe.
    pub(crate) const TRIALS_PER_TC: f64 = 2.0;

    /// The most delays on the coarse grid, which bounds the cost of a search.
    pub(crate) const MAX_TRIALS: f64 = 128.0;

    /// How finely the best delay is bisected. It is far inside a usual tolerance.
    pub(crate) const RESOLUTION_TC: f64 = 2e-4;

    /// The factor on √n in the noise margin. The residual of n blocks of noise has a σ of √(2n)
    /// blocks, so this is 2.1 σ.
    pub(crate) const NOISE_MARGIN_FACTOR: f64 = 3.0;

    /// The share of the energy that a changed link may leave over: that of synchronized nodes.
    pub(crate) const MAX_RESIDUAL_OF_CHANGE: f64 = 0.01;

    /// The misfit that a changed link may have, as a share of what the new delay and gain explain.
    /// Found by trial.
    pub(crate) const MAX_MISFIT_OF_CHANGE: f64 = 0.02;
}

pub(super) mod change_detector {
    /// The misfit, as a share of the power, up to which a link is calm. Found by trial.
    pub(crate) const CALM_MISFIT: f64 = 0.003;

    /// How long a link must be calm to arm the detector. It is as long as lock takes.
    pub(crate) const ARMING_TI: f64 = 5.0;

    /// The error that triggers the detector. Noise reaches it once in 5e8 samples.
    pub(crate) const TRIGGER_SIGMAS: f64 = 6.0;

    /// The share of y's σ that is added to the threshold, for links without noise. Found by trial.
    pub(crate) const TRIGGER_FLOOR: f64 = 0.05;

    /// The share by which the threshold may rise in a Ti, so that it cannot outrun a change.
    /// Found by trial.
    pub(crate) const MAX_THRESHOLD_RISE: f64 = 0.2;

    /// How long the oscillator runs free after a change: long enough to search by, and too short to
    /// lose step. Found by trial.
    pub(crate) const WAIT_TI: f64 = 2.0;

    /// The time after a change that the search leaves out, as a block may straddle the change.
    pub(crate) const GUARD_TC: f64 = 0.3;
}

pub(super) mod squelch {
    /// The time at the start without coupling, in which the peer is heard at its natural size.
    /// Found by trial.
    pub(crate) const START_UP_TI: f64 = 3.0;

    /// The noise margins by which the received energy must exceed the noise to open the squelch:
    /// 4.2 σ.
    pub(crate) const OPENING_NOISE_MARGINS: f64 = 1.5;

    /// The node's own energy, in opening thresholds, from which silence means no signal and not a
    /// pause in y. Found by trial.
    pub(crate) const EXPECTED_SIGNAL_THRESHOLDS: f64 = 4.0;

    /// The time without a signal that closes the squelch even if none was expected. Found by trial.
    pub(crate) const MAX_SILENCE_TI: f64 = 10.0;

    /// The share of y's span added to each end, for peaks that the free run did not reach.
    /// Found by trial.
    pub(crate) const RANGE_MARGIN_SHARE: f64 = 0.1;

    /// The noise that the limiter passes, so that it does not bias a noisy peak.
    pub(crate) const LIMITER_SIGMAS: f64 = 4.0;

    /// The multiple of y's peak from which a sample proves the amplitude estimate too low.
    /// Found by trial.
    pub(crate) const OVERLOAD_PEAKS: f64 = 1.8;

    /// The noise that is allowed for on top of that. Noise passes it once in 1e9 samples.
    pub(crate) const OVERLOAD_NOISE_SIGMAS: f64 = 6.0;

    /// The factor on an overload's correction, since the sample was probably not at a peak.
    /// Found by trial.
    pub(crate) const OVERLOAD_HEADROOM: f64 = 1.25;
}

pub(super) mod gain_control {
    /// The least amplitude estimate, which is the least `initial_amplitude`.
    pub(crate) const MIN_AMPLITUDE: f64 = 1e-6;

    /// The greatest amplitude estimate, which is the greatest `initial_amplitude`.
    pub(crate) const MAX_AMPLITUDE: f64 = 1e5;

    /// The loop's highest gain, as a share of the coupling, which it would otherwise cancel.
    /// Found by trial.
    pub(crate) const MAX_GAIN_PER_COUPLING: f64 = 0.6;

    /// The coupling beyond which the loop's gain no longer grows. Found by trial.
    pub(crate) const MAX_COUPLING_PER_TI: f64 = 1.2;

    /// The share of its highest gain that the loop has while its error changes sign.
    /// Found by trial.
    pub(crate) const IDLE_GAIN_SHARE: f64 = 0.08;

    /// The time over which the error's sign is judged. Found by trial.
    pub(crate) const SIGN_MEMORY_TI: f64 = 40.0;

    /// The time after a hold until the loop has its full gain. Found by trial.
    pub(crate) const WARM_UP_TI: f64 = 20.0;

    /// The integral gain over the square of the proportional gain. It gives a damping ratio of 1.3.
    pub(crate) const INTEGRAL_GAIN_RATIO: f64 = 0.15;

    /// The share of the fading rate that is forgotten in a Ti, as no fade lasts. Found by trial.
    pub(crate) const RATE_LEAK_PER_TI: f64 = 0.01;

    /// The largest error that one output may claim, so that a burst does little. Found by trial.
    pub(crate) const MAX_RELATIVE_ERROR: f64 = 0.5;

    /// The most that one output counts for in the loop, however long the gap before it.
    /// Found by trial.
    pub(crate) const MAX_LOOP_DURATION_TI: f64 = 2.5;

    /// The most that one output counts for in the received power. Found by trial.
    pub(crate) const MAX_POWER_DURATION_TI: f64 = 3.0;

    /// The time over which y² is averaged to normalize the error: about a cycle.
    pub(crate) const OWN_POWER_MEMORY_TI: f64 = 4.0;

    /// The time over which the received power is averaged while there is no synchrony.
    /// Found by trial.
    pub(crate) const POWER_MEMORY_TI: f64 = 15.0;

    /// The time before that average counts: most of a cycle.
    pub(crate) const MIN_POWER_DURATION_TI: f64 = 3.0;

    /// The noise margins by which the received energy must exceed the noise: 5.7 σ.
    pub(crate) const MIN_POWER_NOISE_MARGINS: f64 = 2.0;

    /// The factor by which the level of chaos varies, however long it is heard. Found by trial.
    pub(crate) const DEAD_BAND_FLOOR: f64 = 1.2;

    /// This over the time heard is added to that factor, as a short average varies more.
    /// Found by trial.
    pub(crate) const DEAD_BAND_WIDENING_TI: f64 = 4.0;

    /// The factor beyond the dead band from which an error is corrected at once. Found by trial.
    pub(crate) const GROSS_ERROR_FACTOR: f64 = 1.3;

    /// The share of a smaller excess that is corrected in a Ti. Found by trial.
    pub(crate) const PULL_IN_PER_TI: f64 = 0.3;

    /// Outside these ratios of level, the oscillators were not their usual size either.
    /// Found by trial.
    pub(crate) const PLAUSIBLE_RATIOS: std::ops::Range<f64> = 0.3..3.0;
}
