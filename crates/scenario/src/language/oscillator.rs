//! The keys of a node's oscillator.

use chaoslink_model::{Quantity, Setting};
use chaoslink_node::{MODELS, Model, OscillatorError, OscillatorSettings, OscillatorShape};
use toml::Value;

use crate::{
    ValueError,
    error::{Checked, Problem, ProblemKind, suggest},
    language::{
        fields::{Fields, number_key},
        keys,
    },
};

const EQUATIONS: &str = OscillatorSettings::EQUATIONS;

pub(crate) fn read(fields: &mut Fields) -> Checked<(OscillatorSettings, OscillatorShape)> {
    let built_in = MODELS.iter().map(|model| (model.kind, Some(model)));
    let kinds: Vec<_> = built_in.chain([(EQUATIONS, None)]).collect();
    let default = if fields.has("equations") {
        EQUATIONS
    } else {
        "rossler"
    };
    let model = fields.or("kind", default).choice("kind", &kinds)?;
    fields.allow(&keys::of("oscillator"))?;
    let mut settings = match model {
        Some(model) => named(fields, model)?,
        None => typed(fields)?,
    };
    let variables = settings
        .variables()
        .map_err(|error| locate(fields, error))?;
    settings.output = weights(fields, "output", &variables)?;
    settings.coupling = weights(fields, "coupling", &variables)?;
    let shape = settings.shape().map_err(|error| locate(fields, error))?;
    Ok((settings, shape))
}

/// Puts an oscillator's error on the key that it is about.
pub(crate) fn locate(fields: &Fields, error: OscillatorError) -> Problem {
    let problem = fields.problem(error.key, error.cause);
    if error.unbounded {
        problem.of_kind(ProblemKind::Unbounded)
    } else {
        problem
    }
}

/// A built-in oscillator, with its parameters' defaults filled in.
fn named(fields: &mut Fields, model: &Model) -> Checked<OscillatorSettings> {
    if fields.has("equations") {
        let cause = format!("{} has its own; write kind = \"{EQUATIONS}\"", model.kind);
        return Err(fields.problem("equations", cause));
    }
    let mut given = fields.section("parameters")?;
    given.allow(
        &model
            .parameters
            .iter()
            .map(|&(name, _)| name)
            .collect::<Vec<_>>(),
    )?;
    let parameter = |&(name, default): &(&'static str, f64)| {
        let given = given.or(name, default);
        Ok((
            name.to_owned(),
            given.read(name, |value| parameter(given, value))?,
        ))
    };
    let parameters = model
        .parameters
        .iter()
        .map(parameter)
        .collect::<Checked<_>>()?;
    Ok(OscillatorSettings {
        kind: model.kind.to_owned(),
        parameters,
        ..Default::default()
    })
}

/// An oscillator whose equations the user has typed.
fn typed(fields: &mut Fields) -> Checked<OscillatorSettings> {
    let equations = fields.read("equations", |value| {
        let text = |item: &Value| item.as_str().map(str::to_owned);
        let texts = value
            .as_array()
            .and_then(|items| items.iter().map(text).collect());
        texts.ok_or_else(|| r#"write a list of texts like ["x' = y", "y' = -x"]"#.into())
    })?;
    let given = fields.section("parameters")?;
    let parameter = |name: &String| {
        Ok((
            name.clone(),
            given.read(name, |value| parameter(&given, value))?,
        ))
    };
    let parameters = given.table.keys().map(parameter).collect::<Checked<_>>()?;
    let kind = EQUATIONS.to_owned();
    Ok(OscillatorSettings {
        kind,
        equations,
        parameters,
        ..Default::default()
    })
}

/// A number, or a physical time such as a delay or a lifetime, in time units.
fn parameter(fields: &Fields, value: &Value) -> Result<f64, ValueError> {
    fields.parse(&Setting::of("parameters", Quantity::Time), value)
}

/// A weight for each variable, written as a list or as the name of the only one that counts.
fn weights(fields: &Fields, key: &'static str, variables: &[String]) -> Checked<Option<Vec<f64>>> {
    let variables: Vec<_> = variables.iter().map(String::as_str).collect();
    match fields.table.get(key) {
        Some(Value::String(name)) if variables.contains(&name.as_str()) => Ok(Some(
            variables
                .iter()
                .map(|variable| f64::from(variable == name))
                .collect(),
        )),
        Some(Value::String(name)) => {
            let cause = format!("no variable has this name; {}", suggest(name, &variables));
            Err(fields.problem(key, cause))
        }
        _ => fields.numbers(&number_key(key)),
    }
}
