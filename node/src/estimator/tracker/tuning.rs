//! The tracker's own constants, in the terms of the blocks' in `dsp/tuning.rs`.
//!
//! The trials for autonomous oscillators were mostly on Rössler, and those for forced ones on
//! Van der Pol alone.

pub(super) mod common {
    /// Ti from one output of the correlator to the next: twice the widest filter's bandwidth.
    pub(crate) const INTERVAL: f64 = 0.5;
    /// Standard errors that must fit in the tolerance: 99% of a normal distribution.
    pub(crate) const CONFIDENCE: f64 = 2.6;
    /// Ti below and above the old delay that are searched after a change: one cycle in all.
    pub(crate) const CHANGE_RANGE: [f64; 2] = [2.0, 1.5];
    /// Share of the misfit's energy that counts as noise in a measurement of timing. Trial.
    pub(crate) const MISFIT_AS_NOISE: f64 = 0.3;
}

pub(super) mod autonomous {
    use crate::dsp::ProcessModel;

    /// In Tc and Ti. Wider filters would oscillate with the coupling. Trial.
    pub(crate) const DELAY: ProcessModel = ProcessModel {
        variances: [1e-2, 1e-6, 1e-12],
        bandwidth: [1.0, 0.6, 0.3],
    };
    /// Share of the power in the misfit below which tracking begins. Trial.
    pub(crate) const CAPTURE: f64 = 0.1;
    /// The share above which it ends. Trial.
    pub(crate) const RELEASE: f64 = 0.25;
    /// The share below which a search has succeeded: that of synchronized nodes.
    pub(crate) const SUCCESS: f64 = 0.01;
    /// The share that no gain or shift explains, from which the gain loop is misled. Trial.
    pub(crate) const DISTURBED: f64 = 1e-3;
    /// Ti at the start before the first measurement, and added before the first search, as the node
    /// has no past yet.
    pub(crate) const START_UP: [f64; 2] = [2.0, 1.0];
    /// Ti that one output counts for, however long the gap before it. Trial.
    pub(crate) const MAX_DURATION: f64 = 2.5;
    /// Ti without synchrony for which the track is kept, in case it was only a burst. Trial.
    pub(crate) const COAST: f64 = 15.0;
    /// Ti of disturbance for which a locked amplitude is kept, for the same reason. Trial.
    pub(crate) const AMPLITUDE_HOLD: f64 = 60.0;
    /// Factor by which the received level must be off to override it. Trial.
    pub(crate) const HELD_DEAD_BAND: f64 = 2.5;
    /// Ti without success after which the search starts over from another delay. Trial.
    pub(crate) const TIMEOUT: f64 = 80.0;
    /// Ti after the start or a jump in which the peer's estimate may be out of date. Trial.
    pub(crate) const STALE: f64 = 1.5;
    /// The largest γ·d of a search. The delayed feedback rings beyond it, and diverges at π/2.
    pub(crate) const OVERSHOOT: f64 = 0.8;
    /// Share of y's span beyond its range that shows a search gone wrong. Trial.
    pub(crate) const OFF_ATTRACTOR: f64 = 0.2;
    /// Ti of signal that a search matches: most of a cycle.
    pub(crate) const SEARCH_WINDOW: f64 = 3.0;
    /// Ti searched below and above the estimate. A long delay is the dangerous error. Trial.
    pub(crate) const SEARCH_RANGE: [f64; 2] = [2.0, 1.0];
    /// Share of the way to the match that one search moves. Trial.
    pub(crate) const SEARCH_GAIN: f64 = 0.3;
    /// Tc by which one search may raise the estimate. Trial.
    pub(crate) const MAX_RISE: f64 = 0.1;
    /// Ti over which innovations that noise does not explain are averaged. Trial.
    pub(crate) const EXCESS_MEMORY: f64 = 8.0;
    /// Measurement variances that noise does explain. Trial.
    pub(crate) const EXPECTED_INNOVATION: f64 = 3.0;
    /// Squared tolerances that one innovation counts for, so that lock soon follows a jump. Trial.
    pub(crate) const MAX_EXCESS: f64 = 2.0;
    /// Factor on that average in the variance, set for a coverage of 95%. Trial.
    pub(crate) const EXCESS_WEIGHT: f64 = 1.5;
    /// The same for the misfit of unlike oscillators, which biases timing. Trial.
    pub(crate) const MISMATCH_WEIGHT: f64 = 0.1;
}

pub(super) mod disagreement {
    /// Ti over which g is averaged. Trial.
    pub(crate) const MEMORY: f64 = 60.0;
    /// Of g in a measurement: when it may be noise (trial), and when half of it is surely error.
    pub(crate) const WEIGHTS: [f64; 2] = [0.25, 0.5];
    /// Variances of the mean's square that noise may explain: 2.4 σ.
    pub(crate) const SIGNIFICANCE: f64 = 6.0;
    /// σ by which the mean may differ from the recent value before it must follow.
    pub(crate) const SLACK: f64 = 3.0;
    /// Share of the mean's variance that counts as a gap which noise hides. Trial.
    pub(crate) const HIDDEN: f64 = 0.5;
}

pub(super) mod forced {
    use crate::dsp::ProcessModel;

    /// Narrow, since an estimate that follows the lag cancels the coupling. Trial.
    pub(crate) const DELAY: ProcessModel = ProcessModel {
        variances: [100.0, 1e-4, 1e-10],
        bandwidth: [0.1, 0.02, 0.005],
    };
    /// Of ln a. Trial.
    pub(crate) const AMPLITUDE: ProcessModel = ProcessModel {
        variances: [1e-3, 1e-8, 0.0],
        bandwidth: [0.1, 0.05, 0.0],
    };
    /// Ti from one search to the next: a few spikes. Trial.
    pub(crate) const SEARCH_INTERVAL: f64 = 4.0;
    /// Ti of signal that a search matches after a gap. Trial.
    pub(crate) const MAX_WINDOW: f64 = 12.0;
    /// Share of the energy that a match within a Tc may leave over. Trial.
    pub(crate) const NEAR_RESIDUAL: f64 = 0.02;
    /// Failing that, the Ti searched to either side, and the share left over. Trial.
    pub(crate) const FAR: [f64; 2] = [2.0, 0.2];
    /// Share of the usual y² in a match, or it lies between spikes. Trial.
    pub(crate) const MIN_POWER: f64 = 0.5;
    /// Ti that the nodes first spend averaging their estimates, which could otherwise hold the
    /// oscillators at a lag for good. Trial.
    pub(crate) const CONSENSUS: f64 = 30.0;
    /// Share of the gap closed in a Ti, and at most in one step: under a half, as both move.
    pub(crate) const CONSENSUS_GAIN: [f64; 2] = [0.2, 0.3];
    /// Ti of gap that one step believes. Trial.
    pub(crate) const MAX_GAP: f64 = 0.5;
    /// Factor by which the received level may be off meanwhile. Trial.
    pub(crate) const CONSENSUS_DEAD_BAND: f64 = 1.5;
    /// Ti without a steady match after which they average again. Trial.
    pub(crate) const TIMEOUT: f64 = 200.0;
    /// The scatter in Tc², and the share of misfit, below which a match is steady. Trial.
    pub(crate) const STEADY: f64 = 0.02;
    /// Tc that the first match is taken to have moved, so that it counts for little. Trial.
    pub(crate) const FIRST_SCATTER: f64 = 3.0;
    /// A match's variance in Tc²: this many times the scatter, plus a floor. Trial.
    pub(crate) const DELAY_VARIANCE: [f64; 2] = [8.0, 1e-7];
    /// The same for ln a. Trial.
    pub(crate) const AMPLITUDE_VARIANCE: [f64; 2] = [1e-4, 1e-9];
    /// Share by which each match updates the variance of a steady lag. Trial.
    pub(crate) const BIAS_GAIN: f64 = 0.3;
}
