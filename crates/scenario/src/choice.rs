//! Resolves a draft, and picks an estimator and a clock that lock where those were left open.

use chaoslink_channel::MultipathKey;
use chaoslink_node::EstimatorKind;
use toml::Value;

use crate::{
    Draft, Note, Scenario, ScenarioError,
    draft::TRACE_FLAG,
    findings::TOO_FAST,
    keys::{SPEED, STEP, TIME_UNIT},
    rehearsal::ENOUGH,
};

/// The ticks that a rehearsal may take: a tenth of a second's worth for the tracker.
const MOST_TICKS: u64 = 400_000;

/// The transponder's clock is made to suit the rows, and only runs this short need a rehearsal.
const SHORT_RUN_TICKS: u64 = 50_000;

/// The time units of a run in whose first half either estimator can lock, with a margin.
const LONG_ENOUGH: f64 = 250.0;

impl Draft {
    /// Checks everything, reads the data files, and fills in the defaults.
    pub fn resolve(self) -> Result<Scenario, ScenarioError> {
        let is_auto = |key| self.tree.root.get(key).and_then(Value::as_str);
        let [picks_unit, picks_step] = [TIME_UNIT.key, STEP.key]
            .map(|key| is_auto(key).is_some_and(|it| it.eq_ignore_ascii_case("auto")));
        if !picks_unit {
            return self.resolve_as_written(1.0);
        }
        let first = self.clone().resolve_as_written(1.0)?;
        let mut draft = Self {
            files: first.timeline.files_read(),
            ..self
        };
        let is_rehearsed = !draft.files.is_legacy() && first.can_be_rehearsed();
        // Format 1 had no transponder, and a sweep begun in it must go on as it was.
        let by_flag = draft.leaves_estimator_to_trace() && first.format() > 1;
        if picks_step && !by_flag && !draft.has_estimator() && first.has_measured_paths() {
            return Ok(draft.with_rake().unwrap_or(first));
        }
        let may_switch = by_flag || is_rehearsed && picks_step && !draft.has_estimator();
        let is_past_limit = || {
            let check = first.limit_check(first.mean_coupling(), first.timeline.delays);
            check.is_some_and(|it| !it.passes())
        };
        let (why, tracked) = if by_flag && first.is_too_fast {
            ("moves too fast for the tracker", None)
        } else if may_switch && is_past_limit() {
            ("reaches past the tracker's limit", None)
        } else if !is_rehearsed {
            return Ok(first);
        } else if first.has_round_trips() {
            let (scenario, share) = draft.hasten(first);
            return Ok(scenario.with_forecast(share));
        } else {
            match first.tracker_share() {
                share if share >= ENOUGH || !may_switch => {
                    return Ok(first.with_forecast(Some(share)));
                }
                share => ("is too brief or too restless for the tracker", Some(share)),
            }
        };

        draft.set_value(TRACE_FLAG, "node.estimator", "transponder")?;
        if draft.has_default_speed() {
            // The default would ask for more ticks a second than any host computes.
            draft.set_value(TRACE_FLAG, SPEED.key, "max")?;
        }
        let relayed = match draft.clone().resolve_as_written(1.0) {
            // The scenario may have keys that only the tracker takes.
            Err(_) if !by_flag || tracked.is_some() => return Ok(first.with_forecast(tracked)),
            other => other?,
        };
        let (mut scenario, share) = if is_rehearsed {
            draft.hasten(relayed)
        } else {
            (relayed, None)
        };
        if share
            .zip(tracked)
            .is_some_and(|(relayed, tracked)| relayed <= tracked)
        {
            return Ok(first.with_forecast(tracked));
        }
        let note = format!("picked estimator = \"transponder\", as the delay {why}");
        scenario.notes.insert(0, Note::Fact(note));
        Ok(scenario.with_forecast(share))
    }

    /// Nothing, if the scenario has keys that only the tracker takes.
    fn with_rake(mut self) -> Option<Scenario> {
        self.set_value(TRACE_FLAG, "node.estimator", "rake").ok()?;
        let mut scenario = self.resolve_as_written(1.0).ok()?;
        let note = "picked estimator = \"rake\", as the medium has several paths";
        scenario.notes.insert(0, Note::Fact(note.to_owned()));
        Some(scenario)
    }

    /// Tries faster oscillators until the transponder locks. Returns the best, and its locked share
    /// if that is known.
    fn hasten(&self, slowest: Scenario) -> (Scenario, Option<f64>) {
        /// Each try is at least this many times faster than the last.
        const FASTER: f64 = 4.0;
        const TRIES: usize = 3;
        let Some(mut share) = slowest.rehearse(SHORT_RUN_TICKS) else {
            return (slowest, None);
        };
        let mut haste = FASTER.max(slowest.measured_span().map_or(0.0, |it| LONG_ENOUGH / it));
        let mut best = slowest;
        for _ in 0..TRIES {
            let faster = (share < ENOUGH).then(|| self.clone().resolve_as_written(haste).ok());
            let rehearsed = faster
                .flatten()
                .and_then(|it| Some((it.rehearse(MOST_TICKS)?, it)));
            let Some(faster) = rehearsed else { break };
            if faster.0 > share {
                (share, best) = faster;
            }
            haste *= FASTER;
        }
        (best, Some(share))
    }
}

impl Scenario {
    /// Whether planes or an impulse response give it several paths.
    fn has_measured_paths(&self) -> bool {
        let mut multipath = self.paths.iter().flat_map(|path| &path.multipath);
        multipath.any(|(key, it)| *key != MultipathKey::Reflections && !it.profile.is_empty())
    }

    /// Whether it is the measured delay that decides if the nodes lock.
    fn can_be_rehearsed(&self) -> bool {
        let judged = [EstimatorKind::Tracker, EstimatorKind::Transponder];
        self.nodes
            .iter()
            .all(|node| !node.external && judged.contains(&node.estimator))
            && !self.timeline.hazards.need_rake()
            && !self.carries_traffic()
            && self.measured_span().is_some()
    }

    fn tracker_share(&self) -> f64 {
        /// Bends below this share of the tolerance never cost the lock.
        const SLIGHT: f64 = 0.1;
        let is_long = self.measured_span().is_some_and(|span| span >= LONG_ENOUGH);
        if is_long && !self.is_too_fast && self.share_after_bends(SLIGHT * self.tolerance) == 1.0 {
            return 1.0;
        }
        let estimate = || {
            if is_long {
                self.share_after_bends(self.tolerance)
            } else {
                0.0
            }
        };
        self.rehearse(MOST_TICKS).unwrap_or_else(estimate)
    }

    /// With a warning if the locked `share` is too small, and without the guess that it replaces.
    fn with_forecast(mut self, share: Option<f64>) -> Self {
        let is_guess = |note: &Note| matches!(note, Note::Warning(it) if it.contains(TOO_FAST));
        // With next to nothing heard, a rehearsal says nothing of the delay.
        let heard = self.share_heard();
        let share = share.filter(|_| heard > 1.0 - ENOUGH);
        match share {
            Some(ENOUGH..) => self.notes.retain(|note| !is_guess(note)),
            Some(share) if !self.notes.iter().any(is_guess) => {
                let remedy = match self.has_round_trips() {
                    true => "give a longer or calmer measurement, or a larger `tolerance`",
                    false => "node.estimator = \"transponder\" may do better",
                };
                self.notes.push(Note::Warning(format!(
                    "on this delay the nodes will lock for only about {:.0}% of the second half; \
                     {remedy}",
                    100.0 * share
                )));
            }
            _ => {}
        }
        if heard * share.filter(|&it| it >= ENOUGH).unwrap_or(1.0) < ENOUGH {
            self.notes.push(Note::Warning(format!(
                "lost probes erase {:.0}% of the second half, and the nodes will not lock there",
                100.0 * (1.0 - heard)
            )));
        }
        self
    }
}
