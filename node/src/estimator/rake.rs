//! The rake: two-way ranging of the first of many paths.
//!
//! It relays what it hears and times its own echo, as the transponder does, and shares that one's
//! one-way delay, replica and forecast.
//!
//! A node knows its own past exactly, so finding the paths of its echo is linear system
//! identification. All of it follows from one model of the echo q, in terms of the node's own past
//! y: [`fingers`] for the paths, and [`whitening`] for what they leave over.
//!
//! ```text
//! q(t) = g(t) · Σ cₖ · y(t − D(t) − δₖ − ρₖ·t − ½αₖ·t²) + m + residual
//! ```
//!
//! Each path is a *finger*, with a gain c, a delay δ, a rate ρ and an acceleration α. The shift D
//! and the gain g are common to all. The residual is an autoregression whose innovations vary in
//! size. An echo has crossed the medium twice, so one reflection of gain h that is δ later gives
//! three paths: 1, 2h at δ and h² at 2δ.
//!
//! ```text
//!  echo q ──▶ sampler ──▶ whitening ──┬─▶ searcher ──▶ pursuit ──▶ fingers ──▶ first path ──▶ d
//!  own past y ──┘             ▲       └─▶ combiner ──▶ Kalman banks ──▶ D, g ──────┘
//!                             └── residual                    fingers ──▶ equalizer
//!  signal r ──┬─▶ relayed as the second signal                               │
//!             └─▶ less the later paths ◀─────────────────────────────────────┘
//!                        └──▶ replica of the peer ──▶ forecast by d (node 2) ──▶ y
//! ```
//!
//! - **Sampler.** It averages the echo and the node's own output down to five samples a correlation
//!   time, and bridges short erasures.
//! - **Whitening.** It filters both by the residual's autoregression, and weights down its bursts.
//!   On a clean link that leaves a matched filter. Under reverberation or interference it flattens
//!   the spectrum, whose weak upper part is what resolves paths.
//! - **Searcher.** It correlates the residual with the node's past, at every delay and at 17 rates.
//! - **Pursuit.** It adds fingers at the peaks, moves all of them by Gauss–Newton, and drops those
//!   under five standard errors. It also drops any that shows in only a part of the window, since
//!   chaos nearly repeats itself.
//! - **First path.** This is the earliest finger whose gain is positive and at least 0.15 of the
//!   strongest. Fresh samples must bear it out before the lock. The lock holds while what the paths
//!   leave over is no more than usual, and 2.6 standard errors fit in the tolerance.
//! - **Combiner.** Once a cycle, it regresses the echo on the sum of all fingers, which gives D and
//!   g. The fingers are fitted again as seldom as their motion allows.
//! - **Equalizer.** It works out one direction's paths from the echo's, and subtracts the replica's
//!   past through them from the peer's signal. That undoes reflections that are weak in sum, and
//!   stronger ones only if their phases happen to suit. The echo does not tell in which direction a
//!   reflection lies, so both are taken to have the same paths.
//!
//! The amplitude estimate is that of the first path. Unless the replica keeps in step with the
//! peer, it comes from the echo, and so is the geometric mean of both directions.

mod combiner;
mod correlogram;
pub(super) mod echo_relay;
mod equalizer;
mod finger_track;
mod fingers;
pub(super) mod first_path_ranging;
mod gauss_newton;
mod pursuit;
mod sampler;
mod searcher;
mod trend;
mod tuning;
mod whitening;
mod window_fit;

use chaoslink_model::{EchoPath, Lock};

use self::{
    echo_relay::EchoRelay,
    equalizer::Equalizer,
    first_path_ranging::FirstPathRanging,
    tuning::{MIN_ECHO_GAIN, PULL_IN_SAMPLES, SHORTEST_WINDOW_TI},
};
use super::transponder::echo_ranging::RangingSettings;
use crate::{
    engine::{Engine, Start},
    oscillator::VectorField,
    two_way::{self, LinkEstimate, OneWayDelay, Receiver, Replica, one_way},
};

pub(super) fn build<const N: usize>(start: Start<impl VectorField<N>, N>) -> Box<dyn Engine> {
    let scales = start.scales;
    let settings = start.settings;
    two_way::build(start, |exponent, output| Rake {
        ranging: FirstPathRanging::new(
            RangingSettings::new(scales, settings, exponent).for_round_trip(),
            output,
        ),
        relay: EchoRelay::new(&scales, settings.step.0),
        equalizer: Equalizer::new(settings.step.0, output),
        link: LinkEstimate::at(settings.initial_delay.0),
        amplitude: 1.0,
        fading: 0.0,
        fitted_ticks: 0,
        min_fitted_ticks: (SHORTEST_WINDOW_TI * scales.integration_time / settings.step.0) as u64,
        step: settings.step.0,
    })
}

/// The rake's receiver.
struct Rake {
    ranging: FirstPathRanging,
    relay: EchoRelay,
    equalizer: Equalizer,
    link: LinkEstimate,
    /// The amplitude as the echo shows it, A in the model.
    amplitude: f64,
    /// The change of that amplitude in a tick.
    fading: f64,
    /// The ticks in a row for which the replica has fitted.
    fitted_ticks: u64,
    /// The ticks for which it must fit before its amplitude is believed. Through paths that cannot
    /// be undone, it fits now and then by chance.
    min_fitted_ticks: u64,
    step: f64,
}

impl Rake {
    /// Passes on what the ranging has found.
    #[cold]
    fn revise(&mut self) {
        let delay = self.one_way().delay;
        let stretch = one_way::stretch(self.ranging.estimate(0.0).rate);
        self.link = LinkEstimate {
            stretch,
            echo_gain: self.is_tracking().then_some(1.0),
            ..LinkEstimate::at(delay)
        };

        // On a reciprocal link the echo's gain is A² as it was half a delay ago, times a relay's.
        let block = self.ranging.sampler.block_time();
        let amplitude = |later: f64| {
            let gain = self.ranging.gain((0.5 * delay).min(block) + later)?;
            (gain > MIN_ECHO_GAIN).then(|| (gain / self.relay.gain()).sqrt())
        };
        let now = amplitude(0.0).unwrap_or(self.amplitude);
        let next = amplitude(block).unwrap_or(self.amplitude);
        self.amplitude = now;
        self.fading = (next - now) * self.step / block;
        if self.ranging.is_tracking() {
            self.equalizer.set_paths(
                &self.ranging.paths(),
                PULL_IN_SAMPLES * self.ranging.sampler.period,
            );
        }
    }
}

/// This direction's amplitude over what the echo shows, which is the geometric mean of both.
#[inline(always)]
fn asymmetry(replica: Replica) -> f64 {
    if replica.fits { replica.amplitude } else { 1.0 }
}

impl Receiver for Rake {
    #[inline(always)]
    fn first_path(&mut self, heard: Option<f64>, replica: Replica) -> Option<f64> {
        self.amplitude += self.fading;
        self.fitted_ticks = if replica.fits {
            self.fitted_ticks + 1
        } else {
            0
        };
        let later_paths = self.equalizer.step(replica.output) * asymmetry(replica);
        Some(heard? / self.amplitude - later_paths)
    }

    fn amplitude(&self, replica: Replica) -> f64 {
        let is_believed = self.fitted_ticks >= self.min_fitted_ticks || !self.is_tracking();
        if is_believed {
            self.amplitude * replica.amplitude
        } else {
            self.amplitude
        }
    }

    #[inline(always)]
    fn relay(&mut self, heard: Option<f64>, _: f64) -> f64 {
        self.relay.step(heard)
    }

    #[inline(always)]
    fn step(&mut self, output: f64, echo: Option<f64>) -> bool {
        let was_locked = self.lock() == Lock::Locked;
        if self.ranging.step(output, echo) {
            self.revise();
        }
        was_locked && self.lock() == Lock::Lost && !self.is_tracking()
    }

    #[inline(always)]
    fn lock(&self) -> Lock {
        self.ranging.lock()
    }

    #[inline(always)]
    fn link(&self) -> LinkEstimate {
        self.link
    }

    fn is_tracking(&self) -> bool {
        self.ranging.is_tracking()
    }

    fn round_trip(&self) -> f64 {
        self.ranging.estimate(0.0).round_trip
    }

    fn round_trip_standard_error(&self) -> Option<f64> {
        self.ranging.standard_error()
    }

    fn one_way(&self) -> OneWayDelay {
        // d is half of what D will be in a quarter of a round trip.
        let estimate = self.ranging.estimate(0.25 * self.round_trip());
        OneWayDelay {
            delay: one_way::delay(estimate.round_trip, estimate.rate),
            standard_error: 0.5 * estimate.variance.sqrt(),
        }
    }

    fn paths(&self) -> Option<Vec<EchoPath>> {
        Some(
            self.ranging
                .paths()
                .into_iter()
                .map(|resolved| resolved.path)
                .collect(),
        )
    }
}
