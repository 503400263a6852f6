//! The constants of two-way ranging. Digests depend on every one, so none may change.
//!
//! Ti is the integration time, Tc the correlation time and σ a standard deviation. A name that ends
//! in `_TI`, `_TC` or `_SIGMAS` counts in that unit. Nothing derives a value that was found by
//! trial.

pub(super) mod forecast {
    /// The length of the free run that measures the Lyapunov exponent, to about a tenth.
    pub(crate) const EXPONENT_RUN_TI: f64 = 300.0;

    /// The most steps in that run, which bounds the cost of starting.
    pub(crate) const MAX_EXPONENT_STEPS: f64 = 1e5;

    /// The time over which the output moves to a new forecast, so that it is no steeper than usual.
    pub(crate) const BLEND_TC: f64 = 1.0;

    /// The expected square error, as a share of the power, up to which a forecast is worth taking.
    /// Found by trial.
    pub(crate) const MAX_FORECAST_ERROR: f64 = 0.03;

    /// The forecasts in one delay. Each integrates a delay, so together they cost three
    /// oscillators.
    pub(crate) const FORECASTS_PER_DELAY: f64 = 3.0;
}

pub(super) mod observer {
    /// The silence through which the replica stands in for the peer: about two cycles.
    /// Found by trial.
    pub(crate) const FLYWHEEL_TI: f64 = 6.0;

    /// The time from one output of the correlator to the next, as for the tracker.
    pub(crate) const CORRELATOR_INTERVAL_TI: f64 = 0.5;

    /// The share of the last error that each erased tick keeps, so that the relay has no step.
    /// Found by trial.
    pub(crate) const ERROR_DECAY: f64 = 0.9;

    /// The time over which the replica's variance is averaged: more than two cycles.
    pub(crate) const VARIANCE_MEMORY_TI: f64 = 8.0;

    /// How far the signal's mean must move to show that the peer's waveform has arrived.
    pub(crate) const ONSET_SIGMAS: f64 = 8.0;

    /// The misfit, as a share of the power, up to which the replica fits. Found by trial.
    pub(crate) const MAX_REPLICA_MISFIT: f64 = 0.1;

    /// The time over which the relay takes up a correction of the amplitude, slowly enough for the
    /// peer's loop.
    pub(crate) const RELAY_LAG_TI: f64 = 20.0;

    /// The factors of correction that the relay takes up slowly. Outside them the link has changed,
    /// and it follows at once. Found by trial.
    pub(crate) const GRADUAL_CORRECTIONS: std::ops::Range<f64> = 0.6..1.6;

    /// The factor by which the level of chaos may vary while the replica fits. Found by trial.
    pub(crate) const LEVEL_DEAD_BAND: f64 = 1.3;

    /// How long the replica must misfit on a calm link before the received power corrects the
    /// amplitude. Found by trial.
    pub(crate) const CALM_GAIN_HOLD_TI: f64 = 2.0;

    /// The same on a restless link. Found by trial.
    pub(crate) const RESTLESS_GAIN_HOLD_TI: f64 = 100.0;

    /// The share by which the echo's gain may differ from the amplitude estimate. Beyond it, the
    /// peer has yet to settle.
    pub(crate) const MAX_ECHO_GAIN_ERROR: f64 = 0.2;
}

pub(super) mod one_way {
    /// The round trips over which the motion is averaged. Found by trial.
    pub(crate) const MEMORY_ROUND_TRIPS: f64 = 2.0;

    /// The outputs of the correlator that are added to that time. Found by trial.
    pub(crate) const MEMORY_OUTPUTS: f64 = 200.0;

    /// The largest share of its age that the average spans, so that it forgets the start.
    /// Found by trial.
    pub(crate) const MAX_MEMORY_SHARE_OF_AGE: f64 = 0.1;

    /// The root mean square of Ḋ from which a link is restless. Found by trial.
    pub(crate) const RESTLESS_RATE: f64 = 0.03;
}
