//! The estimators by name, and what the rest of the program must know of each.

use serde::{Deserialize, Serialize};

use crate::Gain::{self, Alpha, Beta, Kappa, Nu};

/// Which estimator a node runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum EstimatorKind {
    /// The paper's law.
    Gradient,
    /// Mutual coupling that tunes itself.
    Tracker,
    /// Two-way ranging over one path.
    Transponder,
    /// Two-way ranging of the first of many paths.
    Rake,
    /// Timing against an orbit that both nodes compute from their clocks.
    TimeTransfer(Trust),
}

/// What time transfer takes for granted, as two timings cannot give two delays and an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Trust {
    /// The two delays are equal, so node 2 can estimate the offset.
    Symmetry,
    /// The clocks agree, so each node can estimate its own direction.
    Clocks,
}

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
    /// Whether it tells several paths apart, and lists them.
    pub resolves_paths: bool,
}

impl EstimatorKind {
    /// Every estimator, as its name alone gives it.
    pub const ALL: &[Self] = &[
        Self::Gradient,
        Self::Tracker,
        Self::Transponder,
        Self::Rake,
        Self::TimeTransfer(Trust::Symmetry),
    ];

    /// What it trusts, if it transfers time.
    pub fn trust(self) -> Option<Trust> {
        match self {
            Self::TimeTransfer(trust) => Some(trust),
            _ => None,
        }
    }

    /// Whether it estimates the round trip.
    pub fn times_echo(self) -> bool {
        self.info().relays && self.trust() != Some(Trust::Clocks)
    }

    /// Its name and settings.
    pub const fn info(self) -> &'static EstimatorInfo {
        match self {
            Self::Gradient => &EstimatorInfo {
                name: "gradient",
                title: "the gradient law",
                gains: &[Alpha, Beta, Kappa, Nu],
                relays: false,
                resolves_paths: false,
            },
            Self::Tracker => &EstimatorInfo {
                name: "tracker",
                title: "the tracker",
                gains: &[],
                relays: false,
                resolves_paths: false,
            },
            Self::Transponder => &EstimatorInfo {
                name: "transponder",
                title: "the transponder",
                gains: &[],
                relays: true,
                resolves_paths: false,
            },
            Self::Rake => &EstimatorInfo {
                name: "rake",
                title: "the rake",
                gains: &[],
                relays: true,
                resolves_paths: true,
            },
            Self::TimeTransfer(_) => &EstimatorInfo {
                name: "time-transfer",
                title: "time transfer",
                gains: &[],
                relays: true,
                resolves_paths: false,
            },
        }
    }
}
