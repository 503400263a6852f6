//! The estimators. A new one is a file in `estimator/` and a line in the list below.

mod gradient;
mod tracker;
mod transponder;

use serde::{Deserialize, Serialize};

use crate::{
    Gain,
    engine::{Engine, Start},
    oscillator::Field,
};

/// Declares the estimators. Each module has an `INFO` and a `build` function.
macro_rules! estimators {
    ($($name:ident in $module:ident),* $(,)?) => {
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

            pub(crate) fn build<const N: usize>(self, at: Start<impl Field<N>, N>) -> Box<dyn Engine> {
                match self {
                    $(Self::$name => $module::build(at)),*
                }
            }
        }
    };
}

estimators![Gradient in gradient, Tracker in tracker, Transponder in transponder];

/// What scenarios and messages know of an estimator.
#[derive(Debug)]
pub struct EstimatorInfo {
    /// Its name in a scenario.
    pub name: &'static str,
    /// Its name in a sentence.
    pub title: &'static str,
    /// The gains that it takes, besides the coupling.
    pub gains: &'static [Gain],
    /// Whether its second signal is what it hears, and not its estimate. Its peer must do the same.
    pub relays: bool,
}
