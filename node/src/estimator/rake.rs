//! The rake: two-way ranging of the first of many paths. `docs/estimators.md` has its block diagram.
//!
//! A node knows its own past exactly, so finding the paths of its echo is linear system
//! identification. All of it follows from one model: [`fingers`] for the paths, and [`whitening`]
//! for what they leave over.

mod combiner;
mod equalizer;
mod fingers;
mod fit;
mod gauss_newton;
mod pursuit;
mod ranging;
mod relay;
mod sampler;
mod searcher;
mod track;
mod trend;
mod tuning;
mod whitening;

use chaoslink_model::{EchoPath, Lock};

use self::{
    equalizer::Equalizer,
    ranging::Ranging,
    relay::Relay,
    tuning::{LEAST_GAIN, PULL_IN, WINDOW},
};
use crate::{
    engine::{Engine, Start},
    oscillator::Field,
    two_way::{self, Link, Receiver, Replica, one_way},
};

pub(super) fn build<const N: usize>(start: Start<impl Field<N>, N>) -> Box<dyn Engine> {
    let (scales, settings) = (start.scales, start.settings);
    two_way::build(start, |_, output| Rake {
        ranging: Ranging::new(&scales, settings, output),
        relay: Relay::new(&scales, settings.step),
        equalizer: Equalizer::new(settings.step, output),
        link: Link::at(settings.initial_delay),
        amplitude: 1.0,
        fading: 0.0,
        fitted: 0,
        least_fitted: (WINDOW * scales.integration_time / settings.step) as u64,
        step: settings.step,
    })
}

struct Rake {
    ranging: Ranging,
    relay: Relay,
    equalizer: Equalizer,
    link: Link,
    /// A as the echo shows it, and its change in a tick.
    amplitude: f64,
    fading: f64,
    /// The ticks for which the replica has fitted, and must have before its amplitude is believed.
    /// Through paths that cannot be undone, it fits now and then by chance.
    fitted: u64,
    least_fitted: u64,
    step: f64,
}

impl Rake {
    /// Passes on what the ranging has found.
    #[cold]
    fn revise(&mut self) {
        let (delay, _) = self.one_way();
        let stretch = one_way::stretch(self.ranging.estimate(0.0).rate);
        self.link = Link {
            stretch,
            echo_gain: self.is_tracking().then_some(1.0),
            ..Link::at(delay)
        };

        // On a reciprocal link the echo's gain is A² as it was half a delay ago, times a relay's.
        let block = self.ranging.sampler.block_time();
        let amplitude = |later: f64| {
            let gain = self.ranging.gain((0.5 * delay).min(block) + later)?;
            (gain > LEAST_GAIN).then(|| (gain / self.relay.gain()).sqrt())
        };
        let [now, next] = [0.0, block].map(|later| amplitude(later).unwrap_or(self.amplitude));
        (self.amplitude, self.fading) = (now, (next - now) * self.step / block);
        if self.ranging.is_tracking() {
            self.equalizer
                .set_paths(&self.ranging.paths(), PULL_IN * self.ranging.sampler.period);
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
        self.fitted = if replica.fits { self.fitted + 1 } else { 0 };
        let later = self.equalizer.step(replica.output) * asymmetry(replica);
        Some(heard? / self.amplitude - later)
    }

    fn amplitude(&self, replica: Replica) -> f64 {
        let is_believed = self.fitted >= self.least_fitted || !self.is_tracking();
        self.amplitude * if is_believed { replica.amplitude } else { 1.0 }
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
    fn link(&self) -> Link {
        self.link
    }

    fn is_tracking(&self) -> bool {
        self.ranging.is_tracking()
    }

    fn round_trip(&self) -> f64 {
        self.ranging.estimate(0.0).round_trip
    }

    fn one_way(&self) -> (f64, f64) {
        // d is half of what D will be in a quarter of a round trip.
        let estimate = self.ranging.estimate(0.25 * self.round_trip());
        (
            one_way::delay(estimate.round_trip, estimate.rate),
            0.5 * estimate.variance.sqrt(),
        )
    }

    fn paths(&self) -> Option<Vec<EchoPath>> {
        Some(
            self.ranging
                .paths()
                .into_iter()
                .map(|(path, _)| path)
                .collect(),
        )
    }
}
