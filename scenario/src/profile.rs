//! Reads a number or a profile. A new kind is a function, a line in `KINDS` and its keys in
//! `schema.toml`.

use std::sync::Arc;

use chaoslink_model::{Form, Parameter, Parameters, Profile, Setting, Table};
use toml::Value;

use crate::{
    context::Context,
    error::Checked,
    fields::{Fields, any, check_range},
    keys::{self, HOLD, LOOP},
    measured::trace,
};

type Reader = fn(&mut Fields, &Setting, &mut Context) -> Checked<Profile>;

const KINDS: &[(&str, Reader)] =
    &[("constant", constant), ("sine", sine), ("piecewise", piecewise), ("trace", trace::profile)];

/// The setting's profile, all of whose values must be in its range.
pub(crate) fn read(
    fields: &mut Fields,
    setting: &Setting,
    context: &mut Context,
) -> Checked<Profile> {
    if let Some((table, key)) = setting.key.split_once('.') {
        return read(&mut fields.section(table)?, &Setting { key, ..*setting }, context);
    }
    let mut table = match (fields.table.get(setting.key), setting.form) {
        (Some(Value::Table(_)), _) => fields.section(setting.key)?,
        (given, Form::Flag) if !matches!(given, Some(Value::Integer(_) | Value::Float(_))) => {
            return Ok(Profile::Constant(fields.flag(setting)?.into()));
        }
        _ => return fields.number(setting).map(Profile::Constant),
    };
    let reader = table.choice("kind", KINDS).map_err(|problem| match setting.also {
        Some(Form::Kind(kind, purpose)) => problem.hint(&format!("or `{kind}`, for {purpose}")),
        _ => problem,
    })?;
    let profile = reader(&mut table, &Setting::new("value", setting.form), context)?;
    for extreme in profile.range() {
        let reached = |cause| table.problem("", format!("the profile reaches too far: {cause}"));
        check_range(setting, extreme).map_err(reached)?;
    }
    Ok(profile)
}

/// The parameters at tick 0. Those without a profile are 0.
pub(crate) fn parameters<K: Parameter>(step: f64, profiles: &[(K, Profile)]) -> Parameters<K> {
    Parameters::new(step, |wanted: K| {
        let found = profiles.iter().find(|(parameter, _)| parameter.index() == wanted.index());
        found.map_or(Profile::Constant(0.0), |(_, profile)| profile.clone())
    })
}

fn constant(fields: &mut Fields, value: &Setting, _: &mut Context) -> Checked<Profile> {
    fields.allow(&keys::of("constant"))?;
    fields.number(value).map(Profile::Constant)
}

fn sine(fields: &mut Fields, value: &Setting, _: &mut Context) -> Checked<Profile> {
    fields.allow(&keys::of("sine"))?;
    Ok(Profile::Sine {
        mean: fields.number(&Setting::new("mean", value.form))?,
        amplitude: fields.number(&Setting::new("amplitude", value.form))?,
        omega: fields.number(&any("omega").or("1e-3"))?,
        phase: fields.number(&any("phase").or("0.0"))?,
    })
}

fn piecewise(fields: &mut Fields, value: &Setting, _: &mut Context) -> Checked<Profile> {
    const SHAPE: &str = "write pairs of time and value, like [[0, 0.3], [100, 0.5]]";
    fields.allow(&keys::of("piecewise"))?;
    let time = Setting::new("points", Form::Time).not_negative();
    let point = |pair: &Value| match pair.as_array().map(Vec::as_slice) {
        Some([at, level]) => Ok([fields.parse(&time, at)?, fields.parse(value, level)?]),
        _ => Err(SHAPE.to_owned()),
    };
    let points: Vec<_> = fields.read("points", |points| {
        points.as_array().filter(|it| !it.is_empty()).ok_or(SHAPE)?.iter().map(point).collect()
    })?;
    if let Some(pair) = points.windows(2).find(|pair| pair[1][0] < pair[0][0]) {
        let cause = format!("time {} follows {}; put the points in order", pair[1][0], pair[0][0]);
        return Err(fields.problem("points", cause));
    }
    let (hold, looped) = (fields.flag(&HOLD)?, fields.flag(&LOOP)?);
    let period = points.last().map(|&[end, _]| end).filter(|&end| looped && end > 0.0);
    Ok(Profile::Table(Arc::new(Table { start: 0.0, points, hold, period })))
}
