//! The keys of one node.

use chaoslink_model::{NodeId, Parameter, Profile, Setting};
use chaoslink_node::{
    ClockParameter, EstimatorKind, Gain, HISTORY_STEPS, LocalClock, Node, NodeSettings,
    OscillatorSettings, Trust,
};

use crate::{
    error::Checked,
    language::{
        context::Context,
        fields::Fields,
        keys::{
            self, ESTIMATOR, EXTERNAL, INITIAL_AMPLITUDE, INITIAL_DELAY, INITIAL_STATE, NODE,
            OSCILLATOR, TRUST,
        },
        local_clock, oscillator, profile,
        settings::RunSettings,
    },
    plan::Plan,
};

const DEFAULT_ESTIMATOR: EstimatorKind = EstimatorKind::Tracker;

/// The declaration of every key of a node.
pub(crate) fn settings() -> impl Iterator<Item = Setting> {
    NODE.iter()
        .copied()
        .chain(ClockParameter::declared().map(|(_, setting)| setting))
        .chain(Gain::declared().map(|(_, setting)| setting))
}

pub(crate) fn read(
    fields: &mut Fields,
    id: NodeId,
    run: RunSettings,
    context: &mut Context,
) -> Checked<NodeSettings> {
    fields.allow(&keys::outer(settings()))?;
    let clock = context.clock;
    let (oscillator, shape) = oscillator::read(&mut fields.section(OSCILLATOR.key)?)?;
    let estimator = estimator(fields, context.plan)?;
    let gains = gains(fields, estimator, context)?;

    let initial_state = fields.numbers(&INITIAL_STATE)?;
    if initial_state
        .as_ref()
        .is_some_and(|state| state.len() != shape.dimension)
    {
        let cause = format!("give {} numbers, one for each component", shape.dimension);
        return Err(fields.problem(INITIAL_STATE.key, cause));
    }
    let clock_parameters = profile::parameters(clock, &local_clock::read(fields, None, context)?);
    let own_clock = LocalClock::new(clock_parameters, clock, run.seed, id);
    let step = own_clock.first_duration();
    // Interpolating in the history takes two samples beyond the delay.
    let initial_delay = INITIAL_DELAY.within(0.0, (HISTORY_STEPS - 2) as f64 * step.0);

    let settings = NodeSettings {
        id,
        seed: run.seed,
        step,
        clock: own_clock,
        method: run.method,
        oscillator: OscillatorSettings {
            basin: initial_state.clone(),
            ..oscillator
        },
        estimator,
        gains: profile::parameters(clock, &gains),
        initial_delay: fields
            .time(&initial_delay)
            .map_err(|problem| problem.counted_in_steps(clock))?,
        initial_amplitude: fields.number(&INITIAL_AMPLITUDE)?,
        initial_state,
        tolerance: run.tolerance,
        record_every: run.record_every,
        record_samples: run.record_samples,
        external: fields.flag(&EXTERNAL)?,
    };
    if estimator.trust().is_some() && shape.forced {
        let cause = "time transfer needs an oscillator without forcing; forced nodes give each \
                     direction's delay with the tracker";
        return Err(fields.problem(ESTIMATOR.key, cause));
    }
    // Starting is the only way to find out whether the oscillator has an attractor.
    match Node::new(&settings, None) {
        Ok(_) => Ok(settings),
        Err(error) => Err(oscillator::locate(&fields.section(OSCILLATOR.key)?, error)),
    }
}

/// The estimator that the user names, or else the one that was picked, or else the default.
pub(crate) fn estimator(fields: &mut Fields, plan: &Plan) -> Checked<EstimatorKind> {
    let picked = plan.estimator.filter(|_| !fields.has(ESTIMATOR.key));
    let mut table = fields.section(ESTIMATOR.key)?;
    table.or("kind", picked.unwrap_or(DEFAULT_ESTIMATOR).info().name);
    let kinds: Vec<_> = EstimatorKind::ALL
        .iter()
        .map(|&kind| (kind.info().name, kind))
        .collect();
    let trust = Setting {
        key: "trust",
        ..TRUST
    };
    match table.choice("kind", &kinds)? {
        EstimatorKind::TimeTransfer(_) => table
            .word(&trust, &[Trust::Symmetry, Trust::Clocks])
            .map(EstimatorKind::TimeTransfer),
        kind if table.has(trust.key) => {
            let title = kind.info().title;
            let cause = format!("{title} takes no `trust`; it needs kind = \"time-transfer\"");
            Err(table.problem(trust.key, cause))
        }
        kind => Ok(kind),
    }
}

/// Refuses two built-in nodes that would mistake each other's signals.
pub(crate) fn check_pair(top: &Fields, nodes: &[NodeSettings; 2]) -> Checked<()> {
    if nodes.iter().any(|node| node.external) {
        return Ok(());
    }
    if nodes.iter().any(|node| node.estimator.trust().is_some()) {
        return check_time_transfer(top, nodes);
    }
    let [one, two] = nodes.each_ref().map(|node| node.estimator.info());
    if one.relays == two.relays {
        return Ok(());
    }
    let id = if one.relays { NodeId::One } else { NodeId::Two };
    let relay = nodes[id.index()].estimator.info();
    let other = nodes[id.peer().index()].estimator.info();
    let cause = format!(
        "{} times its own echo, which {} does not send back; write node.estimator = {:?} for both",
        relay.title, other.title, relay.name
    );
    Err(top.problem(&format!("{id}.{}", ESTIMATOR.key), cause))
}

/// Refuses a pair that would not compute the same orbit, or would not use it alike.
fn check_time_transfer(top: &Fields, [one, two]: &[NodeSettings; 2]) -> Checked<()> {
    let key = if one.estimator != two.estimator {
        ESTIMATOR.key
    } else if one.initial_state != two.initial_state {
        INITIAL_STATE.key
    } else if one.oscillator != two.oscillator {
        OSCILLATOR.key
    } else {
        return Ok(());
    };
    let cause = format!(
        "for time transfer both nodes compute one orbit, so this must be the same at both; write \
         node.{key}"
    );
    Err(top.problem(&format!("{}.{key}", NodeId::Two), cause))
}

/// The gains of a node with an estimator of this `kind`.
pub(crate) fn gains(
    fields: &mut Fields,
    kind: EstimatorKind,
    context: &mut Context,
) -> Checked<Vec<(Gain, Profile)>> {
    let allowed = [vec!["kind"], keys::within(ESTIMATOR.key, settings())].concat();
    fields.section(ESTIMATOR.key)?.allow(&allowed)?;
    let mut gains = Vec::new();
    for (gain, setting) in Gain::declared() {
        let is_set = |(table, key)| fields.table[table].get(key).is_some();
        if gain == Gain::Coupling || kind.info().gains.contains(&gain) {
            gains.push((gain, profile::read(fields, &setting, context)?));
        } else if setting.key.split_once('.').is_some_and(is_set) {
            return Err(fields.problem(setting.key, foreign_gain(kind, gain)));
        }
    }
    Ok(gains)
}

/// Why an estimator of this `kind` refuses a `gain`, and which would take it.
fn foreign_gain(kind: EstimatorKind, gain: Gain) -> String {
    let takers = EstimatorKind::ALL
        .iter()
        .map(|kind| kind.info())
        .filter(|info| info.gains.contains(&gain));
    let names: Vec<_> = takers.map(|info| format!("{:?}", info.name)).collect();
    let fault = if kind.info().gains.is_empty() {
        "has nothing to tune"
    } else {
        "has other gains"
    };
    format!(
        "{} {fault}; this gain needs kind = {}",
        kind.info().title,
        names.join(" or ")
    )
}
