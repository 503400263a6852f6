//! The gradient law of Sorrentino and DeLellis, in all its variants.

use chaoslink_proto::{Lock, Panel, Sample};

use super::{Estimates, Estimator, Response};
use crate::{
    Gain::{self, Alpha, Beta, Coupling, Kappa, Nu},
    history::{History, Past},
};

pub(crate) struct Gradient;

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

    fn review(&mut self, _: &mut Estimates, _: Option<Sample>, _: &History) -> bool {
        false
    }

    fn restart(&mut self) {}

    fn lock(&self) -> Lock {
        Lock::Acquiring
    }

    fn standard_error(&self) -> Option<f64> {
        None
    }
}
