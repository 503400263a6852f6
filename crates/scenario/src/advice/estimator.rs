//! Picks an estimator that locks, and a clock on which it does, where those were left open.

use chaoslink_channel::MultipathKey;
use chaoslink_node::EstimatorKind;

use super::{fit, medium};
use crate::{
    Draft, Note, Scenario, ScenarioError,
    advice::rehearsal::LOCKED_ENOUGH,
    data::files::Files,
    language::keys::{ESTIMATOR, STEP, TIME_UNIT},
    plan::Plan,
};

/// The ticks that a rehearsal may take: a tenth of a second's worth for the tracker.
const MAX_REHEARSAL_TICKS: u64 = 400_000;

/// The transponder's clock is made to suit the rows, and only runs this short need a rehearsal.
const SHORT_RUN_TICKS: u64 = 50_000;

/// The time units of a run in whose first half either estimator can lock, with a margin.
const TIME_TO_LOCK: f64 = 250.0;

/// Each faster oscillator that is tried for the transponder is at least this many times faster.
const SPEED_UP_FACTOR: f64 = 4.0;

/// The most faster oscillators that are tried. Each costs a rehearsal.
const MAX_SPEED_UPS: usize = 3;

/// Bends of the delay below this share of the tolerance never cost the tracker its lock.
const HARMLESS_BEND: f64 = 0.1;

/// A scenario, and the share of its second half for which it is expected to be locked.
struct Forecast {
    scenario: Scenario,
    locked_share: Option<f64>,
}

/// Tries plans for one draft.
struct Planner<'a> {
    draft: &'a Draft,
    /// What the first plan read, which no other plan needs to read again.
    files: Files,
}

/// The scenario, with the best plan that passes the check.
pub(crate) fn plan_and_check(draft: &Draft) -> Result<Scenario, ScenarioError> {
    let mut files = draft.files.clone();
    let first = fit::check_with_fitting_clock(draft, &draft.mode_plan, 1.0, &mut files);
    let first = first.map_err(|error| fit::with_advice(error, draft, &mut files))?;
    if !draft.is_auto(&TIME_UNIT) {
        return Ok(first);
    }
    Planner { draft, files }.improve(first)
}

impl Planner<'_> {
    /// `first` has the user's estimator, or else the default.
    fn improve(&self, first: Scenario) -> Result<Scenario, ScenarioError> {
        let draft = self.draft;
        let is_measured = medium::is_measured(draft);
        let is_open = !draft.has_estimator() && draft.mode_plan.estimator.is_none();
        // Format 1 had no transponder, and a sweep begun in it must go on as it was.
        let is_left_to_trace = is_open && draft.leaves_estimator_to_trace() && first.format() > 1;
        let is_all_auto = is_open && draft.is_auto(&STEP);

        let needs_rake =
            first.has_measured_paths() || !is_measured && first.timeline.extent.hazards.need_rake();
        if is_all_auto && !is_left_to_trace && needs_rake {
            let plan = self.plan_with(EstimatorKind::Rake, "as the medium has several paths");
            return Ok(self.check(&plan, 1.0).unwrap_or(first));
        }

        let is_rehearsed = is_measured && !self.files.is_legacy() && first.can_be_rehearsed();
        let may_switch = is_left_to_trace || is_rehearsed && is_all_auto;
        let mut tracker_share = None;
        let fault = if is_left_to_trace && first.is_too_fast() {
            "moves too fast for the tracker"
        } else if may_switch && first.is_past_limit() {
            "reaches past the tracker's limit"
        } else if !is_rehearsed {
            return Ok(first);
        } else if first.has_round_trips() {
            return Ok(self.speed_up(&draft.mode_plan, first).with_warnings());
        } else {
            let share = first.tracker_share();
            tracker_share = Some(share);
            if share >= LOCKED_ENOUGH || !may_switch {
                return Ok(Forecast {
                    scenario: first,
                    locked_share: tracker_share,
                }
                .with_warnings());
            }
            "is too brief or too restless for the tracker"
        };

        let tracker = Forecast {
            scenario: first,
            locked_share: tracker_share,
        };
        let mut plan = self.plan_with(EstimatorKind::Transponder, &format!("as the delay {fault}"));
        // The default speed would ask for more ticks a second than any host computes.
        plan.is_unpaced = true;
        let transponder = match self.check(&plan, 1.0) {
            Ok(scenario) if is_rehearsed => self.speed_up(&plan, scenario),
            Ok(scenario) => Forecast {
                scenario,
                locked_share: None,
            },
            Err(error) if is_left_to_trace && tracker_share.is_none() => return Err(error),
            // The scenario may have keys that only the tracker takes.
            Err(_) => return Ok(tracker.with_warnings()),
        };
        let is_no_better = transponder
            .locked_share
            .zip(tracker_share)
            .is_some_and(|(new, old)| new <= old);
        Ok(if is_no_better { tracker } else { transponder }.with_warnings())
    }

    fn plan_with(&self, estimator: EstimatorKind, reason: &str) -> Plan {
        Plan {
            estimator: Some(estimator),
            notes: vec![Note::picked(ESTIMATOR.key, estimator.info().name, reason)],
            ..self.draft.mode_plan.clone()
        }
    }

    fn check(&self, plan: &Plan, speed_up: f64) -> Result<Scenario, ScenarioError> {
        fit::check_with_fitting_clock(self.draft, plan, speed_up, &mut self.files.clone())
    }

    /// Tries faster oscillators than the `slowest` until the transponder locks, and keeps the best.
    fn speed_up(&self, plan: &Plan, slowest: Scenario) -> Forecast {
        let Some(mut best_share) = slowest.rehearse(SHORT_RUN_TICKS) else {
            return Forecast {
                scenario: slowest,
                locked_share: None,
            };
        };
        let for_length = slowest
            .measured_span()
            .map_or(0.0, |span| TIME_TO_LOCK / span);
        let mut factor = SPEED_UP_FACTOR.max(for_length);
        let mut best = slowest;
        for _ in 0..MAX_SPEED_UPS {
            if best_share >= LOCKED_ENOUGH {
                break;
            }
            let Ok(faster) = self.check(plan, factor) else {
                break;
            };
            let Some(share) = faster.rehearse(MAX_REHEARSAL_TICKS) else {
                break;
            };
            if share > best_share {
                best_share = share;
                best = faster;
            }
            factor *= SPEED_UP_FACTOR;
        }
        Forecast {
            scenario: best,
            locked_share: Some(best_share),
        }
    }
}

impl Forecast {
    /// The scenario, with a warning if it will seldom lock, and with none if it will.
    fn with_warnings(self) -> Scenario {
        let Self {
            mut scenario,
            locked_share,
        } = self;
        let heard_share = scenario.share_heard();
        // With next to nothing heard, a rehearsal says nothing of the delay.
        let locked_share = locked_share.filter(|_| heard_share > 1.0 - LOCKED_ENOUGH);

        // The share that would be locked, were it not for lost probes.
        let mut share_if_heard = 1.0;
        match locked_share {
            Some(share @ LOCKED_ENOUGH..) => {
                share_if_heard = share;
                scenario
                    .notes
                    .retain(|note| !matches!(note, Note::TooFast { .. }));
            }
            Some(share) if !scenario.is_too_fast() => {
                let remedy = if scenario.has_round_trips() {
                    "give a longer or calmer measurement, or a larger `tolerance`"
                } else {
                    "node.estimator = \"transponder\" may do better"
                };
                scenario.notes.push(Note::SeldomLocked { share, remedy });
            }
            _ => {}
        }
        if heard_share * share_if_heard < LOCKED_ENOUGH {
            scenario.notes.push(Note::LostProbes(1.0 - heard_share));
        }
        scenario
    }
}

impl Scenario {
    fn is_too_fast(&self) -> bool {
        self.notes
            .iter()
            .any(|note| matches!(note, Note::TooFast { .. }))
    }

    /// Whether planes or an impulse response give it several paths.
    fn has_measured_paths(&self) -> bool {
        let mut multipath = self
            .directions
            .iter()
            .flat_map(|direction| &direction.multipath);
        multipath
            .any(|(key, change)| *key != MultipathKey::Reflections && !change.profile.is_empty())
    }

    /// Whether it is the measured delay that decides if the nodes lock.
    fn can_be_rehearsed(&self) -> bool {
        let judged = [EstimatorKind::Tracker, EstimatorKind::Transponder];
        self.nodes
            .iter()
            .all(|node| !node.external && judged.contains(&node.estimator))
            && !self.timeline.extent.hazards.need_rake()
            && !self.carries_traffic()
            && self.measured_span().is_some()
    }

    /// The share of the second half for which the tracker is expected to be locked.
    fn tracker_share(&self) -> f64 {
        let is_long = self
            .measured_span()
            .is_some_and(|span| span >= TIME_TO_LOCK);
        if is_long
            && !self.is_too_fast()
            && self.share_after_bends(self.tolerance * HARMLESS_BEND) == 1.0
        {
            return 1.0;
        }
        match self.rehearse(MAX_REHEARSAL_TICKS) {
            Some(share) => share,
            None if is_long => self.share_after_bends(self.tolerance),
            None => 0.0,
        }
    }
}
