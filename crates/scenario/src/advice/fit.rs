//! Makes an automatic clock pass the check, whatever the medium and the events ask of it.
//!
//! A check that fails for the length of a tick says which length would do. The clock is then
//! picked again within that limit, so no rule of the check has to be repeated here.

use chaoslink_channel::MIN_DELAY_STEPS;
use chaoslink_model::{NodeId, Seconds, TimeUnits};

use super::{clock, movement};
use crate::{
    Draft, Mode, Note, Scenario, ScenarioError,
    advice::clock::{ClockChoice, PICKED_DIGITS},
    data::files::Files,
    error::ProblemKind,
    language::{
        channel::{round_steps, step_for},
        keys::{STEP, TIME_UNIT},
        time::PhysicalTime,
    },
    plan::Plan,
};

/// The most checks of one draft. Each that fails finds another limit, and few scenarios have three.
const MAX_CHECKS: usize = 8;

/// Ticks that must grow do so by this much more than is needed, which leaves room for jitter.
const HEADROOM: f64 = 1.1;

/// The digits of a unit that must fall between two limits that are close.
const EXACT_DIGITS: usize = 6;

/// The lengths of a tick that the checks so far have allowed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TickLimits {
    shortest: Option<Seconds>,
    longest: Option<Seconds>,
}

impl TickLimits {
    /// With what a failed check asks for. Nothing, if no length of tick would help.
    fn narrowed_by(self, error: &ScenarioError) -> Option<Self> {
        match error.kind {
            ProblemKind::NeedsLongerTicks(tick) => {
                let shortest = self.shortest.map_or(tick, |known| known.max(tick));
                Some(Self {
                    shortest: Some(shortest),
                    ..self
                })
            }
            ProblemKind::NeedsShorterTicks(tick) => {
                let longest = self.longest.map_or(tick, |known| known.min(tick));
                Some(Self {
                    longest: Some(longest),
                    ..self
                })
            }
            _ => None,
        }
    }

    /// Whether no length of tick meets both.
    pub(super) fn conflict(self) -> bool {
        self.shortest
            .zip(self.longest)
            .is_some_and(|(shortest, longest)| shortest > longest)
    }

    /// Moves the automatic parts of a clock until its tick is within the limits. If they conflict,
    /// the longest paths win, as a trace's shortest delays can still be clamped.
    pub(super) fn fit(self, choice: &mut ClockChoice, draft: &Draft) {
        let longest = self.longest.filter(|_| !self.conflict());
        if let Some(longest) = longest.filter(|&longest| choice.tick_length() > longest) {
            shorten(choice, longest, draft.has_bare_times_in_channel());
        }
        if let Some(shortest) = self
            .shortest
            .filter(|&shortest| choice.tick_length() < shortest)
        {
            lengthen(choice, shortest, longest.unwrap_or(Seconds(f64::INFINITY)));
        }
    }
}

/// The largest round step with which a tick is no longer than `tick`.
fn step_within(tick: Seconds, unit: Seconds) -> TimeUnits {
    step_for(TimeUnits(MIN_DELAY_STEPS as f64 * (tick / unit)))
}

/// Takes a finer step, as far as that is usual, and then a shorter unit.
fn shorten(choice: &mut ClockChoice, longest: Seconds, has_bare_times: bool) {
    if let Some(usual) = choice.usual_steps {
        let finest = choice.step.min(TimeUnits(usual.low));
        choice.step = step_within(longest, choice.unit);
        // A bare time shrinks with the unit, so only a finer step can help it.
        if choice.picked_unit.is_none() || has_bare_times || choice.step >= finest {
            return;
        }
        choice.step = finest;
    }
    // Rounding to two digits adds at most a twentieth.
    let unit = longest / choice.step.0 / HEADROOM;
    choice.pick_unit(PhysicalTime::rounded(unit, PICKED_DIGITS));
    choice.remark = ": a longer unit would make the ticks too long for the scenario's briefest delay, fade or duration";
}

/// Takes a coarser step, as far as that is usual, and then a longer unit.
fn lengthen(choice: &mut ClockChoice, shortest: Seconds, longest: Seconds) {
    let wanted = (shortest * HEADROOM).min(longest);
    if let Some(usual) = choice.usual_steps {
        let allowed = |step: &TimeUnits| {
            choice.unit * step.0 <= longest
                && (step.0 <= usual.high || choice.picked_unit.is_none())
        };
        let sufficient = round_steps()
            .filter(allowed)
            .find(|step| choice.unit * step.0 >= wanted);
        choice.step = sufficient
            .or(round_steps().rfind(allowed))
            .unwrap_or(choice.step);
        if choice.tick_length() >= shortest || choice.picked_unit.is_none() {
            return;
        }
    }
    choice.pick_unit(PhysicalTime::rounded(wanted / choice.step.0, PICKED_DIGITS));
    if choice.tick_length() < shortest || choice.tick_length() > longest {
        let between = (shortest + wanted) / 2.0 / choice.step.0;
        choice.pick_unit(PhysicalTime::rounded(between, EXACT_DIGITS));
    }
    choice.remark = ": with a shorter unit, the longest path would not fit in the channel";
}

/// Checks the draft with the picks of `base`, and with a clock that fits if that is automatic.
pub(super) fn check_with_fitting_clock(
    draft: &Draft,
    base: &Plan,
    speed_up: f64,
    files: &mut Files,
) -> Result<Scenario, ScenarioError> {
    let is_unit_auto = draft.is_auto(&TIME_UNIT);
    let mut scenario = if is_unit_auto || draft.is_auto(&STEP) {
        search(draft, base, speed_up, files)?
    } else {
        draft.check(base, files)?
    };
    scenario
        .notes
        .extend(movement::warnings(&scenario, is_unit_auto));

    // The user could not know how long a picked time unit would make the run.
    let round_trip = TimeUnits(
        NodeId::BOTH
            .map(|to| scenario.delay_range(to).low)
            .iter()
            .sum(),
    );
    if is_unit_auto
        && scenario
            .duration
            .is_some_and(|end| scenario.clock.time(end) < round_trip)
    {
        scenario.notes.push(Note::EndsBeforeEcho);
    }
    Ok(scenario)
}

fn search(
    draft: &Draft,
    base: &Plan,
    speed_up: f64,
    files: &mut Files,
) -> Result<Scenario, ScenarioError> {
    let mut check_within = |limits| {
        let plan = clock::plan(draft, base, speed_up, limits, files);
        draft.check(&plan.map_err(|problem| draft.tree.locate(problem))?, files)
    };
    let mut limits = TickLimits::default();
    let first_error = match check_within(limits) {
        Ok(scenario) => return Ok(scenario),
        Err(error) => error,
    };

    let mut error = first_error.clone();
    for _ in 1..MAX_CHECKS {
        let Some(narrower) = limits.narrowed_by(&error) else {
            // A step that is too coarse for the oscillator is no fault of the user's.
            return Err(if error.is_unbounded() {
                first_error
            } else {
                error
            });
        };
        limits = narrower;
        match check_within(limits) {
            Ok(scenario) => return Ok(scenario),
            Err(next) => error = next,
        }
    }
    Err(first_error.followed_by("No automatic clock fits both this and the scenario's other times"))
}

/// Adds to an `error` about the length of a tick what else would let the draft pass.
pub(super) fn with_advice(error: ScenarioError, draft: &Draft, files: &mut Files) -> ScenarioError {
    let is_about_ticks = TickLimits::default().narrowed_by(&error).is_some();
    if !is_about_ticks || draft.mode == Mode::Traffic || draft.is_auto(&TIME_UNIT) {
        return error;
    }
    let mut automatic = draft.clone();
    for key in [TIME_UNIT.key, STEP.key] {
        automatic.tree.root.insert(key.into(), "auto".into());
    }
    if search(&automatic, &draft.mode_plan, 1.0, files).is_err() {
        return error;
    }
    let error = error.followed_by("Or write time_unit = \"auto\" and step = \"auto\"");
    if draft.has(&TIME_UNIT) || draft.has_own_time_scale() {
        return error;
    }
    error.followed_by("With --udp or --tcp, `run` and `check` pick a clock for traffic")
}
