//! The gradient law of Sorrentino and DeLellis, in all its variants.

use chaoslink_proto::{Lock, Panel, Sample};

use super::{
    Character, Estimates, Estimator, Response,
    comparison::Comparison,
    watch::{Verdict, Watch},
};
use crate::{
    Gain::{self, Alpha, Beta, Coupling, Kappa, Nu},
    NodeSettings,
    history::{History, Past},
};

/// The law lags a moving delay by design, so its lock means an error within this many widths.
const LOCK_LIMIT: f64 = 0.1;

/// The law needs no memory. This is only what judges its lock.
pub(crate) struct Gradient {
    comparison: Comparison,
    watch: Watch,
    agreement: f64,
    limit: f64,
}

impl Gradient {
    pub(crate) fn new(character: Character, settings: &NodeSettings) -> Self {
        Self {
            comparison: Comparison::new(&character, settings.step),
            watch: Watch::new(&character, settings.step),
            agreement: character.agreement(),
            limit: LOCK_LIMIT * character.width,
        }
    }
}

impl Estimator for Gradient {
    #[inline(always)]
    fn respond(&self, gains: &Panel<Gain>, now: Estimates, heard: Sample, own: Past) -> Response {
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
    fn review(&mut self, now: &mut Estimates, heard: Option<Sample>, history: &History) -> bool {
        if self.watch.listen(heard.is_some()) {
            self.comparison.forget();
        }
        let Some(heard) = heard else {
            self.comparison.skip();
            return false;
        };
        self.comparison.add(now, heard, history.before(0.0, now.delay)).is_some_and(|beat| {
            let error = beat.recent.fit().1 - self.agreement * beat.recent.disagreement();
            self.watch.judge(&beat, Verdict::on(error.abs(), self.limit))
        })
    }

    fn restart(&mut self) {
        self.comparison.forget();
        self.watch.lose();
    }

    fn lock(&self) -> Lock {
        self.watch.lock()
    }

    fn standard_error(&self) -> Option<f64> {
        None
    }
}
