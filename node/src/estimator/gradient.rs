//! The gradient law of Sorrentino and DeLellis, in all its variants.

use chaoslink_model::{Lock, Parameters, Sample};

use super::{
    Character, Estimates, Estimator, Response,
    comparison::{Comparison, Glance},
    watch::{Verdict, Watch},
};
use crate::{
    Gain::{self, Alpha, Beta, Coupling, Kappa, Nu},
    NodeSettings,
    history::{History, Past},
};

pub(super) const INFO: super::EstimatorInfo = super::EstimatorInfo {
    name: "gradient",
    title: "the gradient law",
    gains: &[Alpha, Beta, Kappa, Nu],
};

/// The lock is judged from this many samples a width. More would only slow the law.
const SAMPLES_PER_WIDTH: f64 = 6.0;

/// Allows for the lag of the running mean of the error.
const MARGIN: f64 = 1.5;

/// The law needs no memory. This is only what judges its lock.
pub(crate) struct Gradient {
    comparison: Comparison,
    watch: Watch,
    /// The ticks from one sample that is judged to the next, and those still to go.
    stride: u32,
    countdown: u32,
    /// The share of a gap to the peer's estimate that is this node's own error.
    agreement: f64,
    /// A running mean of how far the estimate seems to be off.
    error: f64,
    tolerance: f64,
}

impl Gradient {
    pub(crate) fn new(character: Character, settings: &NodeSettings) -> Self {
        let stride = (character.width / settings.step / SAMPLES_PER_WIDTH).ceil();
        Self {
            comparison: Comparison::new(&character, stride * settings.step, 1.0),
            watch: Watch::new(&character, settings.step),
            stride: stride as u32,
            countdown: 1,
            agreement: if character.forced { 0.0 } else { 0.5 },
            error: 0.0,
            tolerance: settings.tolerance,
        }
    }

    /// Returns whether a burst began.
    #[cold]
    fn judge(&mut self, glance: &Glance) -> bool {
        let (_, shift) = glance.recent.fit();
        let error = shift - self.agreement * glance.recent.disagreement();
        self.error += 0.15 * (error - self.error);
        self.watch.judge(glance, Verdict::on(MARGIN * self.error.abs(), self.tolerance))
    }
}

impl Estimator for Gradient {
    #[inline(always)]
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: Past,
    ) -> Response {
        let error = heard.signal - now.amplitude * own.output; // e
        let disagreement = heard.estimate - now.amplitude * own.estimate; // g
        let gradient = now.amplitude * (error * own.slope - gains[Kappa] * disagreement); // G
        let descent = if gains[Nu] > 0.0 { now.filter } else { gradient };
        let rates = Estimates {
            delay: -2.0 * gains[Alpha] * descent,
            amplitude: 2.0
                * gains[Beta]
                * (error * own.output + gains[Kappa] * disagreement * own.estimate),
            filter: gains[Nu] * (gradient - now.filter),
        };
        Response { drive: gains[Coupling] * error, rates }
    }

    #[inline(always)]
    fn review(
        &mut self,
        _: &Parameters<Gain>,
        now: &mut Estimates,
        heard: Option<Sample>,
        history: &History,
    ) -> bool {
        if self.watch.listen(heard.is_some()) {
            self.comparison.forget();
        }
        self.countdown -= 1;
        if self.countdown > 0 {
            return false;
        }
        self.countdown = self.stride.max(1);
        let glance = match heard {
            Some(heard) => self.comparison.add(now, heard, history.before(0.0, now.delay)),
            None => self.comparison.skip(),
        };
        glance.is_some_and(|glance| self.judge(&glance))
    }

    fn restart(&mut self) {
        self.comparison.forget();
        self.error = 0.0;
        self.watch.lose();
    }

    fn lock(&self) -> Lock {
        self.watch.lock()
    }

    fn standard_error(&self) -> Option<f64> {
        None
    }
}
