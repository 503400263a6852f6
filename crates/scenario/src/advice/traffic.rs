//! What a run that carries real traffic picks for a user who knows nothing of oscillators.

use chaoslink_model::TimeUnits;
use chaoslink_node::EstimatorKind;

use crate::{
    Draft,
    language::{
        keys::TIME_UNIT,
        time::{PhysicalTime, Time},
    },
    plan::Plan,
};

/// With this unit, a bare number is milliseconds.
const TIME_UNIT_FOR_TRAFFIC: PhysicalTime = PhysicalTime::milliseconds(1.0);

/// The coarsest step that the transponder takes, which costs least.
const STEP_FOR_TRAFFIC: TimeUnits = TimeUnits(0.1);

/// One tick, on that clock.
const TOLERANCE_FOR_TRAFFIC: PhysicalTime = PhysicalTime::microseconds(100.0);

/// The delay if none is set. The shortest would keep the nodes busy, as each delay is one exchange.
const DEFAULT_DELAY: PhysicalTime = PhysicalTime::milliseconds(10.0);

/// The time between rows of the series, which is that between rows of `traffic.csv`.
const ROW_SPACING: PhysicalTime = PhysicalTime::milliseconds(100.0);

/// A trace's delay moves, so its rows are closer.
const TRACE_ROW_SPACING: PhysicalTime = PhysicalTime::milliseconds(10.0);

/// What the command line gave, before its overrides.
#[derive(Clone, Copy)]
pub(crate) struct Given {
    /// Whether it named a scenario.
    pub(crate) scenario: bool,
    /// Whether it has `--trace`.
    pub(crate) trace: bool,
    /// Whether that scenario would mean something else on another clock.
    pub(crate) own_time_scale: bool,
}

/// The picks for a `draft` that has all its overrides.
pub(crate) fn plan(draft: &Draft, given: Given) -> Plan {
    let mut plan = Plan::default();
    let picks_clock = !given.own_time_scale && !draft.has(&TIME_UNIT);
    if picks_clock {
        plan.time_unit = Some(TIME_UNIT_FOR_TRAFFIC);
        plan.step = Some(STEP_FOR_TRAFFIC);
        plan.tolerance = Some(Time::Physical(TOLERANCE_FOR_TRAFFIC));
        plan.record_every = Some(Time::Physical(ROW_SPACING));
        plan.delay = Some(Time::Physical(DEFAULT_DELAY));
    } else if given.trace {
        plan.record_every = Some(Time::Physical(TRACE_ROW_SPACING));
    }
    // Only the transponder locks at any delay that may be set.
    if picks_clock || !given.scenario || draft.leaves_estimator_to_trace() {
        plan.estimator = Some(EstimatorKind::Transponder);
    }
    plan
}
