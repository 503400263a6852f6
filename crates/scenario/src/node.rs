//! The keys of one node.

use chaoslink_model::{NodeId, Parameter, Profile, Setting};
use chaoslink_node::{
    EstimatorKind, Gain, HISTORY_STEPS, Method, Node, NodeSettings, OscillatorSettings,
};

use crate::{
    context::Context,
    error::Checked,
    fields::Fields,
    keys::{self, *},
    oscillator, profile,
};

const DEFAULT_ESTIMATOR: EstimatorKind = EstimatorKind::Tracker;

/// The settings of a run that both nodes share.
#[derive(Clone, Copy)]
pub(crate) struct Shared {
    pub(crate) seed: u64,
    pub(crate) method: Method,
    pub(crate) record_every: u64,
    pub(crate) record_samples: bool,
    pub(crate) tolerance: f64,
}

pub(crate) fn settings() -> impl Iterator<Item = Setting> {
    NODE.iter()
        .copied()
        .chain(Gain::declared().map(|(_, setting)| setting))
}

pub(crate) fn read(
    fields: &mut Fields,
    id: NodeId,
    shared: Shared,
    context: &mut Context,
) -> Checked<NodeSettings> {
    fields.allow(&keys::within("", settings()))?;
    let clock = context.clock;
    let (oscillator, shape) = oscillator::read(&mut fields.section(OSCILLATOR.key)?)?;
    let (estimator, gains) = gains(fields, context)?;

    let initial_state = fields.numbers(&INITIAL_STATE)?;
    if initial_state
        .as_ref()
        .is_some_and(|state| state.len() != shape.dimension)
    {
        let cause = format!("give {} numbers, one for each component", shape.dimension);
        return Err(fields.problem(INITIAL_STATE.key, cause));
    }
    let skew = fields.number(&CLOCK_SKEW_PPM)?;
    let step = clock.step * (1.0 + skew * 1e-6);
    let reach = (HISTORY_STEPS - 2) as f64 * step;

    let settings = NodeSettings {
        id,
        seed: shared.seed,
        step,
        epoch: fields.number(&CLOCK_OFFSET)?,
        method: shared.method,
        oscillator: OscillatorSettings {
            basin: initial_state.clone(),
            ..oscillator
        },
        estimator,
        gains: profile::parameters(clock.step, &gains),
        initial_delay: fields.number(&INITIAL_DELAY.within(0.0, reach))?,
        initial_amplitude: fields.number(&INITIAL_AMPLITUDE)?,
        initial_state,
        tolerance: shared.tolerance,
        record_every: shared.record_every,
        record_samples: shared.record_samples,
        external: fields.flag(&EXTERNAL)?,
    };
    // Starting is the only way to find out whether the oscillator has an attractor.
    match Node::new(&settings, None) {
        Ok(_) => Ok(settings),
        Err(error) => Err(oscillator::locate(&fields.section(OSCILLATOR.key)?, error)),
    }
}

pub(crate) fn estimator(fields: &mut Fields) -> Checked<EstimatorKind> {
    let kinds: Vec<_> = EstimatorKind::ALL
        .iter()
        .map(|&kind| (kind.info().name, kind))
        .collect();
    fields
        .section(ESTIMATOR.key)?
        .or("kind", DEFAULT_ESTIMATOR.info().name)
        .choice("kind", &kinds)
}

/// Refuses two nodes that would mistake each other's second signal.
pub(crate) fn check_pair(top: &Fields, nodes: &[NodeSettings; 2]) -> Checked<()> {
    let [one, two] = nodes.each_ref().map(|node| node.estimator.info());
    if one.relays == two.relays || nodes.iter().any(|node| node.external) {
        return Ok(());
    }
    let (relay, other, id) = if one.relays {
        (one, two, NodeId::One)
    } else {
        (two, one, NodeId::Two)
    };
    let cause = format!(
        "{} times its own echo, which {} does not send back; write node.estimator = {:?} for both",
        relay.title, other.title, relay.name
    );
    Err(top.problem(&format!("{id}.{}", ESTIMATOR.key), cause))
}

/// The estimator, and the part of a node that can change during a run.
pub(crate) fn gains(
    fields: &mut Fields,
    context: &mut Context,
) -> Checked<(EstimatorKind, Vec<(Gain, Profile)>)> {
    let kind = estimator(fields)?;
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
    Ok((kind, gains))
}

fn foreign_gain(kind: EstimatorKind, gain: Gain) -> String {
    let takers = EstimatorKind::ALL
        .iter()
        .map(|it| it.info())
        .filter(|it| it.gains.contains(&gain));
    let names: Vec<_> = takers.map(|it| format!("{:?}", it.name)).collect();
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
