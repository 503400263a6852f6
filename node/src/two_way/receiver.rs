//! What an estimator that times its echo must do, and what it exchanges with the two-way engine.

use chaoslink_model::{EchoPath, Lock};

/// What the observer needs to know of the link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LinkEstimate {
    /// The delay estimate, d in the model.
    pub(crate) delay: f64,
    /// How much faster the peer's signal plays than it was sent: 1 − ḋ.
    pub(crate) stretch: f64,
    /// The amplitude as the echo's gain shows it, while the echo is tracked.
    pub(crate) echo_gain: Option<f64>,
    /// Whether the delay has lately moved fast enough to change the waveform's power.
    pub(crate) is_restless: bool,
}

impl LinkEstimate {
    /// A link that is at rest at `delay`.
    pub(crate) fn at(delay: f64) -> Self {
        Self {
            delay,
            stretch: 1.0,
            echo_gain: None,
            is_restless: false,
        }
    }
}

/// What the observer shows of its replica of the peer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Replica {
    pub(crate) output: f64,
    /// The signal that drives the replica, over its output.
    pub(crate) amplitude: f64,
    /// Whether the replica is in step with that signal.
    pub(crate) fits: bool,
}

/// An estimate of the delay towards this node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OneWayDelay {
    /// The delay estimate, d in the model.
    pub(crate) delay: f64,
    pub(crate) standard_error: f64,
}

/// An estimate of the round trip.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RoundTripEstimate {
    /// The round trip, D in the model.
    pub(crate) round_trip: f64,
    /// Its rate, Ḋ.
    pub(crate) rate: f64,
    /// The variance of the round trip's error.
    pub(crate) variance: f64,
}

/// Times a node's echo.
pub(crate) trait Receiver: Send + 'static {
    /// The first path's part of the signal that was `heard`, which drives the peer's replica.
    fn first_path(&mut self, heard: Option<f64>, _: Replica) -> Option<f64> {
        heard
    }

    /// The amplitude estimate, a in the model.
    fn amplitude(&self, replica: Replica) -> f64 {
        replica.amplitude
    }

    /// What to send back of the signal that was heard. By default, the `regulated` r/a.
    fn relay(&mut self, _heard: Option<f64>, regulated: f64) -> f64 {
        regulated
    }

    /// Takes this tick's own output and echo. Returns whether a burst began.
    fn step(&mut self, output: f64, echo: Option<f64>) -> bool;

    fn lock(&self) -> Lock;

    /// What the observer should assume of the link.
    fn link(&self) -> LinkEstimate;

    /// Whether the echo is being followed.
    fn is_tracking(&self) -> bool;

    /// The estimate of the round trip, D in the model.
    fn round_trip(&self) -> f64;

    /// The standard error of that by which the lock is judged, while the echo is followed.
    fn round_trip_standard_error(&self) -> Option<f64>;

    /// The estimate of the delay towards this node.
    fn one_way(&self) -> OneWayDelay;

    /// The echo's paths, if it looks for any.
    fn paths(&self) -> Option<Vec<EchoPath>> {
        None
    }
}
