//! The estimators. A new one is a file in `estimator/`, a kind, and a line in `engine::build`.

mod character;
mod comparison;
mod gradient;
mod tracker;
mod watch;

use chaoslink_model::{Lock, Parameters, Sample};
pub(crate) use character::Character;
pub(crate) use gradient::Gradient;
use serde::{Deserialize, Serialize};
pub(crate) use tracker::Tracker;

use crate::{
    Gain,
    history::{History, Past},
    integrator::Vector,
};

/// Declares the estimators. Each module has an `INFO`, and a type that implements [`Estimator`].
macro_rules! estimators {
    ($($module:ident::$name:ident),* $(,)?) => {
        /// Which estimator a node runs.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[allow(missing_docs, reason = "`info` describes each")]
        pub enum EstimatorKind {
            $($name),*
        }

        impl EstimatorKind {
            /// Every estimator.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// Its name and settings.
            pub const fn info(self) -> &'static EstimatorInfo {
                match self {
                    $(Self::$name => &$module::INFO),*
                }
            }
        }
    };
}

estimators![gradient::Gradient, tracker::Tracker];

/// What scenarios and messages know of an estimator.
#[derive(Debug)]
pub struct EstimatorInfo {
    /// Its name in a scenario.
    pub name: &'static str,
    /// Its name in a sentence.
    pub title: &'static str,
    /// The gains that it takes, besides the coupling.
    pub gains: &'static [Gain],
}

/// The estimates, which are integrated together with the oscillator.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimates {
    /// d.
    pub(crate) delay: f64,
    /// a.
    pub(crate) amplitude: f64,
    /// ξ: the filtered gradient.
    pub(crate) filter: f64,
}

impl Vector for Estimates {
    #[inline(always)]
    fn plus(self, scale: f64, other: Self) -> Self {
        Self {
            delay: self.delay + scale * other.delay,
            amplitude: self.amplitude + scale * other.amplitude,
            filter: self.filter + scale * other.filter,
        }
    }
}

/// What an estimator makes of one moment's signals. The default is to coast.
#[derive(Default)]
pub(crate) struct Response {
    /// The pull on the oscillator, γ·e.
    pub(crate) drive: f64,
    /// The rates of the estimates.
    pub(crate) rates: Estimates,
}

/// Turns what a node hears and what it remembers into estimates.
pub(crate) trait Estimator: Send + 'static {
    /// The part in continuous time, called at each stage of a step that hears something.
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: Past,
    ) -> Response;

    /// The part in discrete time, called after each step. Returns whether a burst began.
    fn review(
        &mut self,
        gains: &Parameters<Gain>,
        now: &mut Estimates,
        heard: Option<Sample>,
        history: &History,
    ) -> bool;

    /// Forgets everything, after the state overflowed.
    fn restart(&mut self);

    fn lock(&self) -> Lock;

    fn standard_error(&self) -> Option<f64>;
}
