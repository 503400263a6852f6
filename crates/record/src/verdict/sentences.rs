//! Puts what was found into words.

use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_scenario::{Scenario, format_number, format_span};

use super::cause::Cause;

/// What is off with one node.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub(super) symptom: Symptom,
    pub(super) cause: Cause,
    /// The share of the time that the symptom's sentence gives.
    pub(super) share: f64,
    /// The multiple of the tolerance that would cure the symptom.
    pub(super) widening: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symptom {
    LockedAndWrong {
        /// The time of the last row, if the node was still wrong then.
        until: Option<TimeUnits>,
    },
    /// It lost its lock at this time, and is still without one.
    Lost(TimeUnits),
    RightButNeverLocked,
    SeldomLocked,
}

impl Symptom {
    /// What can be said of two nodes at once, if they fared alike.
    fn shared_with(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Lost(one), Self::Lost(two)) => Some(Self::Lost(one.max(two))),
            _ => (self == other).then_some(self),
        }
    }
}

/// The verdict so far.
pub(super) struct Sentences<'a> {
    scenario: &'a Scenario,
    pub(super) caveats: Vec<String>,
    last_cause: Option<Cause>,
}

impl<'a> Sentences<'a> {
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        Self {
            scenario,
            caveats: Vec::new(),
            last_cause: None,
        }
    }

    /// Speaks of both nodes at once where they fared alike.
    pub(super) fn add_findings(&mut self, findings: [Option<Finding>; 2]) {
        if let [Some(one), Some(two)] = findings
            && let Some(symptom) = one.symptom.shared_with(two.symptom)
            && one.cause == two.cause
        {
            let shares = match [one.share, two.share].map(percent) {
                [one, two] if one == two => one,
                [one, two] => format!("{one} and {two}"),
            };
            let widening = one.widening.into_iter().chain(two.widening);
            let both = Finding {
                symptom,
                widening: widening.reduce(f64::max),
                ..one
            };
            return self.add_finding("Both nodes were", &shares, both);
        }
        for id in NodeId::BOTH {
            if let Some(finding) = findings[id.index()] {
                let subject = format!("Node {} was", id.number());
                self.add_finding(&subject, &percent(finding.share), finding);
            }
        }
    }

    /// Adds a `symptom` with its cause, which is not spelt out twice in a row.
    pub(super) fn add(&mut self, symptom: &str, cause: Cause, remedy: &str) {
        let explanation = if self.last_cause.replace(cause) == Some(cause) {
            "The cause is the same.".to_owned()
        } else {
            cause.explain()
        };
        self.caveats
            .push(format!("{symptom}. {explanation}{remedy}"));
    }

    fn add_finding(&mut self, subject: &str, shares: &str, finding: Finding) {
        let symptom = match finding.symptom {
            Symptom::LockedAndWrong { until } => {
                let still = until.map(|time| format!(", and still at t = {}", self.moment(time)));
                let still = still.unwrap_or_default();
                format!("locked and wrong for {shares} of the locked time{still}")
            }
            Symptom::Lost(time) => format!("without lock from t = {} on", self.moment(time)),
            Symptom::RightButNeverLocked => "right but never locked in the second half".to_owned(),
            Symptom::SeldomLocked if shares == "0%" => {
                "without lock for all of the second half".to_owned()
            }
            Symptom::SeldomLocked => format!("locked for only {shares} of the second half"),
        };
        let remedy = finding.widening.map(|multiple| {
            let tolerance = self.widened_tolerance(multiple);
            match finding.symptom {
                Symptom::LockedAndWrong { .. } => {
                    format!(" The lock would be true with {tolerance}.")
                }
                _ => format!(" Lock should come with {tolerance}."),
            }
        });
        self.add(
            &format!("{subject} {symptom}"),
            finding.cause,
            &remedy.unwrap_or_default(),
        );
    }

    fn moment(&self, time: TimeUnits) -> String {
        format_span(time, self.scenario.clock, 5)
    }

    /// The `tolerance` that is `multiple` times the scenario's, as a user would write it.
    fn widened_tolerance(&self, multiple: f64) -> String {
        let clock = self.scenario.clock;
        let text = format_span(self.scenario.tolerance * multiple, clock, 3);
        match clock.physical_unit() {
            Some(_) => format!("tolerance = \"{text}\""),
            None => format!("tolerance = {text}"),
        }
    }
}

/// A share in whole percent, or to one digit if it is less. Only nothing is 0%.
fn percent(share: f64) -> String {
    match 100.0 * share {
        small @ ..1.0 => format_number(small, 1) + "%",
        percent => format!("{percent:.0}%"),
    }
}
