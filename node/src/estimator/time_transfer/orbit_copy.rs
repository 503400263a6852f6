//! The node's copy of the orbit, against which it times its peer's signal.
//!
//! The lag is the delay plus the clocks' offset, so it may have either sign and be very long. The
//! search therefore sweeps the orbit outwards from where the signal is expected, a period at a time.

use super::{
    orbit::Orbit,
    tuning::{SWEEP_LEVEL, SWEEP_REACHES},
};
use crate::{
    dsp::{Reference, WaveformPoint},
    estimator::transponder::{
        acquisition::{Acquisition, EchoMatch, Prior, window_ti},
        echo_ranging::{RangingSettings, Searchable},
        tuning::acquisition::MIN_PAUSE_WINDOWS,
    },
};

pub(super) struct OrbitCopy {
    pub(super) orbit: Orbit,
    /// What the node's clock reads.
    pub(super) reading: f64,
    settings: RangingSettings,
    /// The searches near the expected lag, since the signal was last tracked or silent.
    near_searches: usize,
    /// The stretches that the sweep has searched in that time.
    swept: usize,
    /// When the sweep goes on, in the integration times that the search has lasted.
    sweep_due: f64,
}

/// The orbit as it was at some time.
struct OrbitBefore<'a> {
    orbit: &'a Orbit,
    time: f64,
    /// The time from one of the receiver's samples to the next.
    step: f64,
}

/// The lags that one search covers.
#[derive(Clone, Copy)]
struct Stretch {
    /// How far its middle is from the lag that is expected.
    middle: f64,
    /// How far it reaches to either side of that.
    reach: f64,
    /// The search's level, which gives the length of its window.
    level: usize,
    /// The searches of its kind so far. The signal need not be in any of them, so each is one more
    /// chance of a false match.
    trials: usize,
}

/// The place of each stretch of the sweep, in periods: 0, 1, −1, then 0, 1, −1, 2, −2 and so on.
fn sweep() -> impl Iterator<Item = i32> + Clone {
    let pass = |reach: i32| (0..=reach).flat_map(|place| [-place, place]).skip(1);
    SWEEP_REACHES.into_iter().flat_map(pass)
}

impl OrbitCopy {
    pub(super) fn new(orbit: Orbit, settings: RangingSettings, reading: f64) -> Self {
        Self {
            orbit,
            reading,
            settings,
            near_searches: 0,
            swept: 0,
            sweep_due: 0.0,
        }
    }

    #[inline(always)]
    fn lagged_by(&self, lag: f64) -> OrbitBefore<'_> {
        OrbitBefore {
            orbit: &self.orbit,
            time: self.reading - lag,
            step: self.settings.step,
        }
    }

    /// The sweep's next stretch, if it is due. Once a whole sweep has failed, it slows down.
    fn take_due_stretch(&mut self, acquisition: &mut Acquisition, elapsed: f64) -> Option<Stretch> {
        let is_first_sweep = self.swept < sweep().count();
        if elapsed < self.sweep_due || !(is_first_sweep || acquisition.take_due(SWEEP_LEVEL)) {
            return None;
        }
        self.sweep_due = elapsed + MIN_PAUSE_WINDOWS * window_ti(SWEEP_LEVEL);
        let place = sweep().nth(self.swept % sweep().count())?;
        self.swept += 1;
        // Neighbours overlap, since a peak at the very edge of one may be missed.
        let period = self.orbit.period();
        Some(Stretch {
            middle: f64::from(place) * period,
            reach: 0.5 * period + self.settings.scales.integration_time,
            level: SWEEP_LEVEL,
            trials: self.swept,
        })
    }

    /// The stretch around the expected lag, if it is due. Its window suits a restless link.
    fn take_near_stretch(&mut self, acquisition: &mut Acquisition) -> Option<Stretch> {
        if !acquisition.take_due(0) {
            return None;
        }
        self.near_searches += 1;
        Some(Stretch {
            middle: 0.0,
            reach: acquisition.reach(0).min(self.orbit.period()),
            level: 0,
            trials: self.near_searches,
        })
    }

    fn search_in(
        &self,
        stretch: Stretch,
        acquisition: &mut Acquisition,
        prior: Prior,
    ) -> Option<EchoMatch> {
        let expected = prior.round_trip.unwrap_or(self.settings.first_guess);
        let shortest = expected + stretch.middle - stretch.reach;
        let prior = Prior {
            round_trip: prior.round_trip.map(|lag| lag - shortest),
            ..prior
        };
        let heard = acquisition.window(stretch.level)?;
        let past = self.lagged_by(shortest);
        let mut found =
            acquisition.fit(&heard, &past, 2.0 * stretch.reach, prior, stretch.level)?;
        found.best.round_trip += shortest;
        let distance = (found.best.round_trip - expected).abs();
        let rivals = stretch.trials as f64 * acquisition.rivals(distance);
        acquisition.on_trial(&found, rivals)
    }
}

impl Searchable for OrbitCopy {
    fn search(&mut self, acquisition: &mut Acquisition, prior: Prior) -> Option<EchoMatch> {
        let elapsed = acquisition.wait();
        if elapsed == 1.0 {
            self.near_searches = 0;
            self.swept = 0;
            // Until then, the window holds some of what was heard before.
            self.sweep_due = window_ti(SWEEP_LEVEL);
        }
        // A false match soon fails, and a true one makes further searches a waste. Only the sweep's
        // first stretch is too likely to wait for that.
        let is_sweep_starting = self.swept == 0 && elapsed >= self.sweep_due;
        if prior.is_verifying && !is_sweep_starting {
            return None;
        }
        let stretch = self
            .take_due_stretch(acquisition, elapsed)
            .or_else(|| self.take_near_stretch(acquisition))?;
        self.search_in(stretch, acquisition, prior)
    }
}

impl Reference for OrbitCopy {
    fn at(&self, ticks: usize) -> f64 {
        self.lagged_by(0.0).at(ticks)
    }

    #[inline(always)]
    fn before(&self, time: f64) -> WaveformPoint {
        self.orbit.at(self.reading - time)
    }

    #[inline(always)]
    fn allows(&self, lag: f64) -> bool {
        lag.is_finite()
    }
}

impl Reference for OrbitBefore<'_> {
    fn at(&self, ticks: usize) -> f64 {
        self.before(ticks as f64 * self.step).output
    }

    fn before(&self, time: f64) -> WaveformPoint {
        self.orbit.at(self.time - time)
    }

    fn allows(&self, lag: f64) -> bool {
        lag.is_finite()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pass_of_the_sweep_goes_outwards_from_the_expected_lag() {
        let places: Vec<_> = sweep().collect();
        assert_eq!(places[..8], [0, -1, 1, 0, -1, 1, -2, 2]);
        assert_eq!(places.last(), SWEEP_REACHES.last());
    }
}
