//! The keys of one node.

use chaoslink_model::{NodeId, Parameters, Profile};
use chaoslink_node::{
    EstimatorKind, Gain, HISTORY_STEPS, Method, Node, NodeSettings, OscillatorSettings,
};

use crate::{
    error::Checked,
    fields::{Fields, Quantity},
    oscillator,
    profile::{self, Context},
};

pub(crate) const KEYS: [&str; 8] = [
    "oscillator",
    "coupling",
    "estimator",
    "initial_delay",
    "initial_amplitude",
    "initial_state",
    "clock_skew_ppm",
    "clock_offset",
];

const ESTIMATORS: [(&str, EstimatorKind); 2] =
    [("tracker", EstimatorKind::Tracker), ("gradient", EstimatorKind::Gradient)];

/// The gradient law's gains, with the paper's values.
pub(crate) const GRADIENT_GAINS: [(&str, Gain, f64); 4] = [
    ("alpha", Gain::Alpha, 5e-5),
    ("beta", Gain::Beta, 0.0),
    ("kappa", Gain::Kappa, 1.0),
    ("nu", Gain::Nu, 0.0),
];

/// The settings of a run that both nodes share.
#[derive(Clone, Copy)]
pub(crate) struct Shared {
    pub(crate) seed: u64,
    pub(crate) method: Method,
    pub(crate) record_every: u64,
    pub(crate) tolerance: f64,
}

pub(crate) fn read(
    fields: &mut Fields,
    id: NodeId,
    shared: Shared,
    context: &mut Context,
) -> Checked<NodeSettings> {
    fields.allow(&KEYS)?;
    let clock = context.clock;
    let (oscillator, shape) = oscillator::read(&mut fields.section("oscillator")?)?;
    let (estimator, gains) = gains(fields, context)?;
    let gain = |wanted| gains.iter().find(|(gain, _)| *gain == wanted).map(|(_, it)| it.clone());

    let initial_state = fields.numbers("initial_state", &Quantity::within(-1e5, 1e5))?;
    if initial_state.as_ref().is_some_and(|state| state.len() != shape.dimension) {
        let cause = format!("give {} numbers, one for each component", shape.dimension);
        return Err(fields.problem("initial_state", cause));
    }
    let skew = fields.number("clock_skew_ppm", 0.0, &Quantity::within(-1e5, 1e5))?;
    let step = clock.step * (1.0 + skew * 1e-6);
    let reach = (HISTORY_STEPS - 2) as f64 * step;
    let guess = Quantity::within(0.0, reach).time(clock);

    let settings = NodeSettings {
        id,
        seed: shared.seed,
        step,
        epoch: fields.number("clock_offset", 0.0, &Quantity::within(-1e9, 1e9).time(clock))?,
        method: shared.method,
        oscillator: OscillatorSettings { basin: initial_state.clone(), ..oscillator },
        estimator,
        gains: Parameters::new(clock.step, |it| gain(it).unwrap_or(Profile::Constant(0.0))),
        initial_delay: fields.number("initial_delay", reach.min(0.5), &guess)?,
        initial_amplitude: fields.number("initial_amplitude", 1.0, &Quantity::within(1e-6, 1e5))?,
        initial_state,
        tolerance: shared.tolerance,
        record_every: shared.record_every,
    };
    // Starting is the only way to find out whether the oscillator has an attractor.
    match Node::new(&settings) {
        Ok(_) => Ok(settings),
        Err(error) => Err(fields.section("oscillator")?.problem(error.key, error.cause)),
    }
}

/// The estimator, and the part of a node that can change during a run.
pub(crate) fn gains(
    fields: &mut Fields,
    context: &mut Context,
) -> Checked<(EstimatorKind, Vec<(Gain, Profile)>)> {
    let what = Quantity::NOT_NEGATIVE;
    let mut gains = vec![(Gain::Coupling, profile::read(fields, "coupling", 0.5, &what, context)?)];
    let estimator = &mut fields.section("estimator")?;
    let kind = estimator.or("kind", "tracker").choice("kind", &ESTIMATORS)?;
    let names = GRADIENT_GAINS.map(|(name, ..)| name);
    estimator.allow(&[&["kind"], &names[..]].concat())?;
    for (name, gain, default) in GRADIENT_GAINS {
        if kind == EstimatorKind::Gradient {
            gains.push((gain, profile::read(estimator, name, default, &what, context)?));
        } else if estimator.has(name) {
            let cause = "the tracker has nothing to tune; this gain needs kind = \"gradient\"";
            return Err(estimator.problem(name, cause));
        }
    }
    Ok((kind, gains))
}
