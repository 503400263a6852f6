//! The tracker: a normalized timing error drives a second-order loop.

use chaoslink_proto::{Lock, Panel, Sample};

use super::{Estimates, Estimator, Response};
use crate::{
    Gain::{self, Coupling},
    history::{History, Past},
};

/// The loop's natural frequency, in radians per time unit.
const BANDWIDTH: f64 = 0.05;

pub(crate) struct Tracker {
    /// The weight of the peer's estimate.
    agreement: f64,
    /// A running mean of ẏ².
    power: f64,
}

impl Tracker {
    pub(crate) fn new(forced: bool) -> Self {
        Self { agreement: if forced { 0.0 } else { 0.5 }, power: 100.0 }
    }
}

impl Estimator for Tracker {
    #[inline(always)]
    fn respond(&self, gains: &Panel<Gain>, now: Estimates, heard: Sample, own: Past) -> Response {
        let error = heard.signal / now.amplitude - own.output;
        let disagreement = heard.estimate / now.amplitude - own.estimate;
        let miss = self.agreement * disagreement - error * own.slope / self.power;
        let rates = Estimates {
            delay: now.filter + 2.0 * BANDWIDTH * miss,
            amplitude: 0.0,
            filter: BANDWIDTH * BANDWIDTH * miss,
        };
        Response { drive: gains[Coupling] * error, rates }
    }

    fn review(&mut self, now: &mut Estimates, _: Option<Sample>, history: &History) -> bool {
        let slope = history.before(0.0, now.delay).slope;
        self.power += 2e-4 * (slope * slope - self.power);
        false
    }

    fn restart(&mut self) {
        self.power = 100.0;
    }

    fn lock(&self) -> Lock {
        Lock::Acquiring
    }

    fn standard_error(&self) -> Option<f64> {
        None
    }
}
