//! Reads a number or a profile. A new kind is a function, a line in `KINDS` and its keys in
//! `schema.toml`.

use std::{f64::consts::TAU, sync::Arc};

use chaoslink_channel::Rician;
use chaoslink_model::{
    Clock, Form, NodeId, Parameter, Parameters, PointTable, Profile, Quantity, RandomStream,
    Setting, StreamId,
};
use toml::Value;

use crate::{
    data::trace,
    error::{Checked, Problem},
    language::{
        context::Context,
        fields::{Fields, check_range, number_key},
        keys::{self, DIRECTIONS, HOLD, LOOP},
    },
};

/// Reads one kind of profile, whose values are each written as the setting says.
type ProfileReader = fn(&mut Fields, &Setting, &mut Context) -> Checked<Profile>;

const KINDS: &[(&str, ProfileReader)] = &[
    ("constant", constant),
    ("sine", sine),
    ("piecewise", piecewise),
    ("rician", rician),
    ("trace", trace::profile),
];

/// The setting's profile, all of whose values must be in its range. A live key that has no default
/// is 0 until it is set.
pub(crate) fn read(
    fields: &mut Fields,
    setting: &Setting,
    context: &mut Context,
) -> Checked<Profile> {
    if let Some((table, key)) = setting.key.split_once('.') {
        return read(
            &mut fields.section(table)?,
            &Setting { key, ..*setting },
            context,
        );
    }
    match fields.table.get(setting.key) {
        Some(Value::Table(_)) => {}
        Some(Value::Integer(_) | Value::Float(_)) => {
            return fields.number(setting).map(Profile::Constant);
        }
        _ if setting.form == Form::Flag => {
            return Ok(Profile::Constant(fields.flag(setting)?.into()));
        }
        None if setting.live && setting.default.is_none() => return Ok(Profile::Constant(0.0)),
        _ => return fields.number(setting).map(Profile::Constant),
    }

    let mut table = fields.section(setting.key)?;
    let reader = table
        .choice("kind", KINDS)
        .map_err(|problem| match setting.also {
            Some(Form::Kind { name, purpose }) => {
                problem.hint(&format!("or `{name}`, for {purpose}"))
            }
            _ => problem,
        })?;
    let profile = reader(&mut table, &Setting::new("value", setting.form), context)?;
    for extreme in profile.range().ends() {
        if let Err(error) = check_range(setting, extreme) {
            let mut problem = Problem::of_value(table.full_key(""), error);
            problem.cause.insert_str(0, "the profile reaches too far: ");
            return Err(problem);
        }
    }
    Ok(profile)
}

/// The parameters at tick 0. Those without a profile are 0.
pub(crate) fn parameters<K: Parameter>(clock: Clock, profiles: &[(K, Profile)]) -> Parameters<K> {
    Parameters::new(clock.step, |wanted: K| {
        let found = profiles
            .iter()
            .find(|(parameter, _)| parameter.index() == wanted.index());
        found.map_or(Profile::Constant(0.0), |(_, profile)| profile.clone())
    })
}

fn constant(fields: &mut Fields, value: &Setting, _: &mut Context) -> Checked<Profile> {
    fields.allow(&keys::of("constant"))?;
    fields.number(value).map(Profile::Constant)
}

fn sine(fields: &mut Fields, value: &Setting, _: &mut Context) -> Checked<Profile> {
    fields.allow(&keys::of("sine"))?;
    let mean = fields.number(&Setting::new("mean", value.form))?;
    let amplitude = fields.number(&Setting::new("amplitude", value.form))?;
    let given: Vec<_> = keys::SINE_RATES
        .into_iter()
        .filter(|key| fields.has(key))
        .collect();
    let omega = match given[..] {
        [one, other, ..] => {
            return Err(fields.problem(other, format!("`{one}` sets the same thing; keep one")));
        }
        ["period"] => TAU / fields.number(&Setting::of("period", Quantity::Time).positive())?,
        ["frequency"] => {
            TAU * fields.number(&Setting::of("frequency", Quantity::Frequency).not_negative())?
        }
        _ => fields.number(&number_key("omega").or("1e-3"))?,
    };
    if !omega.is_finite() {
        return Err(fields.problem(given[0], "the sine is too fast to be computed"));
    }
    let phase = fields.number(&number_key("phase").or("0.0"))?;
    Ok(Profile::Sine {
        mean,
        amplitude,
        omega,
        phase,
    })
}

fn rician(fields: &mut Fields, value: &Setting, context: &mut Context) -> Checked<Profile> {
    fields.allow(&keys::of("rician"))?;
    // Ticks could not show a fade of more than half a cycle a step.
    let clock = context.clock;
    let doppler = Setting::of("doppler", Quantity::Frequency).positive();
    let doppler = doppler.within(doppler.range.low, 0.5 / clock.step.0);
    let fading = Rician {
        rms: fields.number(&Setting::new("rms", value.form).not_negative().or("1.0"))?,
        k: fields.number(
            &Setting::of("k", Quantity::PowerRatio)
                .not_negative()
                .or("0.0"),
        )?,
        doppler: fields
            .number(&doppler)
            .map_err(|problem| problem.counted_per_step(clock))?,
    };
    // Each key fades in its own way, but alike in both directions unless their seeds differ.
    let own_seed = fields.whole(&Setting::new("seed", Form::Whole).or("0"))?;
    let key = fields
        .key_parts()
        .filter(|part| !DIRECTIONS.contains(part))
        .flat_map(str::bytes);
    let seed = key
        .map(u64::from)
        .chain([own_seed, context.seed])
        .fold(0, fnv);
    let mut random = RandomStream::new(seed, StreamId::Fading, NodeId::One);
    Ok(Profile::Envelope(Arc::new(fading.envelope(&mut random))))
}

/// One round of the FNV-1a hash, which no release of Rust will change.
fn fnv(hash: u64, word: u64) -> u64 {
    (hash ^ word).wrapping_mul(0x100_0000_01b3)
}

fn piecewise(fields: &mut Fields, value: &Setting, _: &mut Context) -> Checked<Profile> {
    const SHAPE: &str = "write pairs of time and value, like [[0, 0.3], [100, 0.5]]";
    fields.allow(&keys::of("piecewise"))?;
    let time = Setting::of("points", Quantity::Time).not_negative();
    let point = |pair: &Value| match pair.as_array().map(Vec::as_slice) {
        Some([at, level]) => Ok([fields.parse(&time, at)?, fields.parse(value, level)?]),
        _ => Err(SHAPE.into()),
    };
    let points: Vec<_> = fields.read("points", |points| {
        let pairs = points
            .as_array()
            .filter(|pairs| !pairs.is_empty())
            .ok_or(SHAPE)?;
        pairs.iter().map(point).collect()
    })?;
    if let Some(pair) = points.windows(2).find(|pair| pair[1][0] < pair[0][0]) {
        let cause = format!(
            "time {} follows {}; put the points in order",
            pair[1][0], pair[0][0]
        );
        return Err(fields.problem("points", cause));
    }
    let hold = fields.flag(&HOLD)?;
    let looped = fields.flag(&LOOP)?;
    let period = points
        .last()
        .map(|&[end, _]| end)
        .filter(|&end| looped && end > 0.0);
    Ok(Profile::Table(Arc::new(PointTable {
        start: 0.0,
        points,
        hold,
        period,
    })))
}
