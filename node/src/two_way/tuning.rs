//! The constants of two-way ranging. Digests depend on every one, so none may change.
//!
//! Ti is the integration time, Tc the correlation time and σ a standard deviation. "Trial" marks a
//! value that nothing derives.

pub(super) mod forecast {
    /// Ti of free running that give the Lyapunov exponent to about a tenth.
    pub(crate) const EXPONENT_DURATION: f64 = 300.0;
    /// Steps in that run, which bounds the cost of starting.
    pub(crate) const MAX_EXPONENT_STEPS: f64 = 1e5;
    /// Tc over which the output moves to a new forecast, so that it is no steeper than usual.
    pub(crate) const BLEND: f64 = 1.0;
    /// Share of the power in the expected error of a forecast that is worth taking. Trial.
    pub(crate) const MAX_ERROR: f64 = 0.03;
    /// Forecasts in one delay. Each integrates a delay, so together they cost three oscillators.
    pub(crate) const FORECASTS_PER_DELAY: f64 = 3.0;
}

pub(super) mod observer {
    /// Ti of silence through which the replica stands in for the peer: about two cycles. Trial.
    pub(crate) const FLYWHEEL: f64 = 6.0;
    /// Ti in an output of the correlator, as for the tracker.
    pub(crate) const INTERVAL: f64 = 0.5;
    /// Share of the last error that each erased tick keeps, so that the relay has no step. Trial.
    pub(crate) const ERROR_DECAY: f64 = 0.9;
    /// Ti over which the replica's variance is averaged: more than two cycles.
    pub(crate) const VARIANCE_MEMORY: f64 = 8.0;
    /// σ by which the signal's mean must move to show that the peer's waveform has arrived.
    pub(crate) const ONSET: f64 = 8.0;
    /// Share of the power in the misfit of a replica that fits. Trial.
    pub(crate) const SYNCHRONIZED: f64 = 0.1;
    /// Ti over which the relay takes up a correction of a: slowly enough for the peer's loop.
    pub(crate) const RELAY_LAG: f64 = 20.0;
    /// Corrections outside of which the link has changed, and the relay follows at once. Trial.
    pub(crate) const RELAY_RANGE: std::ops::Range<f64> = 0.6..1.6;
    /// Factor by which the level of chaos may vary while the replica fits. Trial.
    pub(crate) const DEAD_BAND: f64 = 1.3;
    /// Ti of misfit after which the received power corrects a, on a calm link and a restless one.
    /// Trial.
    pub(crate) const GAIN_HOLD: [f64; 2] = [2.0, 100.0];
    /// Share by which the echo's gain may differ from a. Beyond, the peer has yet to settle.
    pub(crate) const ECHO_AGREEMENT: f64 = 0.2;
}

pub(super) mod one_way {
    /// Round trips, and outputs, over which the motion is averaged. Trial.
    pub(crate) const MEMORY: [f64; 2] = [2.0, 200.0];
    /// Share of its age that the average spans at most, so that it forgets the start. Trial.
    pub(crate) const YOUNG_MEMORY: f64 = 0.1;
    /// The root mean square of Ḋ from which a link is restless. Trial.
    pub(crate) const RESTLESS: f64 = 0.03;
}
