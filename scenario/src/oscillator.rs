//! The keys of a node's oscillator.

use chaoslink_node::{MODELS, OscillatorSettings, OscillatorShape};

use crate::{
    error::Checked,
    fields::{Fields, Quantity},
};

pub(crate) fn read(fields: &mut Fields) -> Checked<(OscillatorSettings, OscillatorShape)> {
    let kinds: Vec<_> = MODELS.iter().map(|model| (model.kind, model)).collect();
    let model = fields.or("kind", "rossler").choice("kind", &kinds)?;
    fields.allow(&["kind", "parameters", "output", "coupling"])?;

    let mut given = fields.section("parameters")?;
    given.allow(&model.parameters.iter().map(|&(name, _)| name).collect::<Vec<_>>())?;
    let parameter = |&(name, default): &(&str, f64)| {
        Ok((name.to_owned(), given.number(name, default, &Quantity::ANY)?))
    };
    let parameters = model.parameters.iter().map(parameter).collect::<Checked<_>>()?;

    let settings = OscillatorSettings {
        kind: model.kind.to_owned(),
        parameters,
        output: fields.numbers("output", &Quantity::ANY)?,
        coupling: fields.numbers("coupling", &Quantity::ANY)?,
        ..OscillatorSettings::default()
    };
    let shape = settings.shape().map_err(|error| fields.problem(error.key, error.cause))?;
    Ok((settings, shape))
}
