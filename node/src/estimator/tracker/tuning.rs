//! The tracker's own constants. `dsp/tuning.rs` explains their units and the suffixes of their
//! names.
//!
//! The trials for autonomous oscillators were mostly on Rössler, and those for forced ones on
//! Van der Pol alone.

pub(super) mod common {
    /// The time from one output of the correlator to the next. Their rate is twice the widest
    /// filter's bandwidth.
    pub(crate) const CORRELATOR_INTERVAL_TI: f64 = 0.5;

    /// The standard errors that must fit in the tolerance for a lock: 99% of a normal distribution.
    pub(crate) const LOCK_SIGMAS: f64 = 2.6;

    /// How far below the old delay the search after a change reaches.
    pub(crate) const CHANGE_SEARCH_BELOW_TI: f64 = 2.0;

    /// How far above the old delay it reaches. The two together span one cycle.
    pub(crate) const CHANGE_SEARCH_ABOVE_TI: f64 = 1.5;

    /// The share of the misfit's energy that counts as noise in a measurement of timing.
    /// Found by trial.
    pub(crate) const MISFIT_AS_NOISE: f64 = 0.3;
}

pub(super) mod autonomous {
    use crate::dsp::{Kinematics, ProcessModel};

    /// The delay's motion, in Tc and Ti. Wider filters would oscillate with the coupling.
    /// Found by trial.
    pub(crate) const DELAY_MODEL: ProcessModel = ProcessModel {
        initial_variances: Kinematics {
            value: 1e-2,
            rate: 1e-6,
            acceleration: 1e-12,
        },
        max_bandwidths: Kinematics {
            value: 1.0,
            rate: 0.6,
            acceleration: 0.3,
        },
    };

    /// The misfit, as a share of the power, below which tracking begins. Found by trial.
    pub(crate) const CAPTURE_MISFIT: f64 = 0.1;

    /// The misfit above which tracking ends. Found by trial.
    pub(crate) const RELEASE_MISFIT: f64 = 0.25;

    /// The misfit below which a search has succeeded: that of synchronized nodes.
    pub(crate) const SYNCHRONIZED_MISFIT: f64 = 0.01;

    /// The misfit that no gain or shift explains, from which the gain loop is misled.
    /// Found by trial.
    pub(crate) const DISTURBED_MISFIT: f64 = 1e-3;

    /// The wait before the first measurement, as the node has no past yet.
    pub(crate) const FIRST_MEASUREMENT_WAIT_TI: f64 = 2.0;

    /// The extra wait before the first search, for the same reason.
    pub(crate) const FIRST_SEARCH_WAIT_TI: f64 = 1.0;

    /// The most that one output counts for, however long the gap before it. Found by trial.
    pub(crate) const MAX_DURATION_TI: f64 = 2.5;

    /// How long the track is kept without synchrony, in case that was only a burst. Found by trial.
    pub(crate) const MAX_COAST_TI: f64 = 15.0;

    /// How long a locked amplitude is kept through a disturbance, for the same reason.
    /// Found by trial.
    pub(crate) const AMPLITUDE_HOLD_TI: f64 = 60.0;

    /// The factor by which the received level must be off to override a held amplitude.
    /// Found by trial.
    pub(crate) const HELD_DEAD_BAND: f64 = 2.5;

    /// The time without success after which the search starts over from another delay.
    /// Found by trial.
    pub(crate) const SEARCH_TIMEOUT_TI: f64 = 80.0;

    /// The time after the start or a jump in which the peer's estimate may be out of date.
    /// Found by trial.
    pub(crate) const STALE_PEER_ESTIMATE_TI: f64 = 1.5;

    /// The largest γ·d of a search. The delayed feedback rings beyond it, and diverges at π/2.
    pub(crate) const MAX_COUPLING_TIMES_DELAY: f64 = 0.8;

    /// The share of y's span beyond its range that shows a search gone wrong. Found by trial.
    pub(crate) const OFF_ATTRACTOR_MARGIN: f64 = 0.2;

    /// The length of signal that a search matches: most of a cycle.
    pub(crate) const SEARCH_WINDOW_TI: f64 = 3.0;

    /// How far below the estimate a search reaches. Found by trial.
    pub(crate) const SEARCH_BELOW_TI: f64 = 2.0;

    /// How far above it a search reaches. It is less, as a long delay is the dangerous error.
    /// Found by trial.
    pub(crate) const SEARCH_ABOVE_TI: f64 = 1.0;

    /// The share of the way to the match that one search moves. Found by trial.
    pub(crate) const SEARCH_GAIN: f64 = 0.3;

    /// The most by which one search may raise the estimate. Found by trial.
    pub(crate) const MAX_SEARCH_RISE_TC: f64 = 0.1;

    /// The time over which innovations that noise does not explain are averaged. Found by trial.
    pub(crate) const EXCESS_MEMORY_TI: f64 = 8.0;

    /// The square of an innovation that noise does explain, in measurement variances.
    /// Found by trial.
    pub(crate) const EXPECTED_INNOVATION_VARIANCES: f64 = 3.0;

    /// The most that one innovation counts for, in squared tolerances, so that lock soon follows a
    /// jump. Found by trial.
    pub(crate) const MAX_EXCESS: f64 = 2.0;

    /// The weight of the average excess in the delay's variance. Found by trial, for a coverage of
    /// 95%.
    pub(crate) const EXCESS_WEIGHT: f64 = 1.5;

    /// The weight in that variance of the misfit of unlike oscillators, which biases timing.
    /// Found by trial.
    pub(crate) const MISMATCH_WEIGHT: f64 = 0.1;
}

pub(super) mod disagreement {
    /// The time over which the disagreement is averaged. Found by trial.
    pub(crate) const MEMORY_TI: f64 = 60.0;

    /// The weight of a disagreement that may be noise. Found by trial.
    pub(crate) const DOUBTFUL_GAP_WEIGHT: f64 = 0.25;

    /// The weight of a disagreement that is surely real, half of which is this node's error.
    pub(crate) const SURE_GAP_WEIGHT: f64 = 0.5;

    /// The square of the mean that noise may explain, in variances: 2.4 σ.
    pub(crate) const NOISE_VARIANCES: f64 = 6.0;

    /// How far the mean may differ from the recent value before it must follow.
    pub(crate) const SLACK_SIGMAS: f64 = 3.0;

    /// The share of the mean's variance that counts as a gap which noise hides. Found by trial.
    pub(crate) const HIDDEN_GAP_SHARE: f64 = 0.5;
}

pub(super) mod forced {
    use crate::dsp::{Kinematics, ProcessModel};

    /// The delay's motion. Its filters are narrow, since an estimate that follows the lag cancels
    /// the coupling. Found by trial.
    pub(crate) const DELAY_MODEL: ProcessModel = ProcessModel {
        initial_variances: Kinematics {
            value: 100.0,
            rate: 1e-4,
            acceleration: 1e-10,
        },
        max_bandwidths: Kinematics {
            value: 0.1,
            rate: 0.02,
            acceleration: 0.005,
        },
    };

    /// The motion of the amplitude's logarithm. Found by trial.
    pub(crate) const LOG_AMPLITUDE_MODEL: ProcessModel = ProcessModel {
        initial_variances: Kinematics {
            value: 1e-3,
            rate: 1e-8,
            acceleration: 0.0,
        },
        max_bandwidths: Kinematics {
            value: 0.1,
            rate: 0.05,
            acceleration: 0.0,
        },
    };

    /// The time from one search to the next: a few spikes. Found by trial.
    pub(crate) const SEARCH_INTERVAL_TI: f64 = 4.0;

    /// The most signal that a search matches after a gap. Found by trial.
    pub(crate) const MAX_WINDOW_TI: f64 = 12.0;

    /// The share of the energy that a match within a Tc may leave over. Found by trial.
    pub(crate) const MAX_NEAR_RESIDUAL: f64 = 0.02;

    /// How far to either side the search reaches when no near match is found. Found by trial.
    pub(crate) const FAR_REACH_TI: f64 = 2.0;

    /// The share of the energy that such a far match may leave over. Found by trial.
    pub(crate) const MAX_FAR_RESIDUAL: f64 = 0.2;

    /// The share of the usual y² that a match needs. With less, it lies between spikes.
    /// Found by trial.
    pub(crate) const MIN_POWER_SHARE: f64 = 0.5;

    /// How long the nodes first average their estimates, which could otherwise hold the oscillators
    /// at a lag for good. Found by trial.
    pub(crate) const CONSENSUS_TI: f64 = 30.0;

    /// The share of the gap between the estimates that is closed in a Ti.
    pub(crate) const CONSENSUS_GAIN_PER_TI: f64 = 0.2;

    /// The largest share that is closed in one step. It is under a half, as both nodes move.
    pub(crate) const MAX_CONSENSUS_STEP: f64 = 0.3;

    /// The largest gap that one step believes. Found by trial.
    pub(crate) const MAX_GAP_TI: f64 = 0.5;

    /// The factor by which the received level may be off while the nodes average. Found by trial.
    pub(crate) const CONSENSUS_DEAD_BAND: f64 = 1.5;

    /// The time without a steady match after which the nodes average again. Found by trial.
    pub(crate) const STEADY_MATCH_TIMEOUT_TI: f64 = 200.0;

    /// A match is steady if its scatter in Tc², and its share of misfit, are both below this.
    /// Found by trial.
    pub(crate) const STEADY_MATCH_LIMIT: f64 = 0.02;

    /// How far the first match is taken to have moved, so that it counts for little.
    /// Found by trial.
    pub(crate) const FIRST_MOVE_TC: f64 = 3.0;

    /// The variance of a match's delay, as a multiple of its scatter. Found by trial.
    pub(crate) const DELAY_VARIANCE_PER_SCATTER: f64 = 8.0;

    /// The Tc² that are added to that variance. Found by trial.
    pub(crate) const DELAY_VARIANCE_FLOOR: f64 = 1e-7;

    /// The variance of a match's log amplitude, as a multiple of its scatter. Found by trial.
    pub(crate) const AMPLITUDE_VARIANCE_PER_SCATTER: f64 = 1e-4;

    /// What is added to that variance. Found by trial.
    pub(crate) const AMPLITUDE_VARIANCE_FLOOR: f64 = 1e-9;

    /// The share by which each match updates the variance of a steady lag. Found by trial.
    pub(crate) const BIAS_SMOOTHING: f64 = 0.3;
}
