//! `kind = "trace"`: values from a table or a log.

use std::{iter, sync::Arc};

use chaoslink_inputs::{Measurand, Shape, Trace, TraceOptions, legacy, read_trace};
use chaoslink_model::{Form, Profile, Quantity, Seconds, Setting};
use serde_json::json;
use toml::Value;

use super::{
    SignalRoute,
    options::{self, TimeLayout},
};
use crate::{
    ValueError,
    data::{
        files::{Files, file_name},
        findings::MeasuredDelay,
        played::WANTED,
    },
    error::Checked,
    language::{
        context::Context,
        fields::{Fields, flag, number_key},
        keys::{self, DIRECTIONS, HOLD, LOOP},
        time::PhysicalTime,
    },
};

/// The values that a [`Shape`] would not refuse.
const PLAYABLE_VALUES: std::ops::Range<f64> = 0.0..1e100;

/// A trace as the value of any key but the link's delay.
pub(crate) fn profile(
    fields: &mut Fields,
    setting: &Setting,
    context: &mut Context,
) -> Checked<Profile> {
    let measurand = match setting.form {
        Form::Quantity(Quantity::Time) if fields.name() == "clock_offset" => Measurand::Offset,
        Form::Quantity(Quantity::Time) => Measurand::Delay,
        Form::Quantity(Quantity::Noise) => Measurand::Noise,
        Form::Quantity(Quantity::Skew) => Measurand::Skew,
        Form::Quantity(Quantity::Rate) => Measurand::Rate,
        Form::Quantity(Quantity::Share) if fields.is_within("loss") => Measurand::Loss,
        _ => Measurand::Amplitude,
    };
    Ok(play(fields, measurand, None, context)?.values)
}

/// A trace as the link's delay, whose lost replies are gaps.
pub(crate) fn route(fields: &mut Fields, context: &mut Context) -> Checked<SignalRoute> {
    let picked_clamp = context.plan.clamp.filter(|_| !fields.has("clamp"));
    if let Some(bounds) = picked_clamp {
        fields.or("clamp", bounds.to_vec());
    }
    let TraceProfiles { values, gaps } = play(fields, Measurand::Delay, picked_clamp, context)?;
    let source = file_name(&fields.read("file", options::text)?);
    context.findings.add_delay(MeasuredDelay {
        source,
        profile: values.clone(),
        is_trace: true,
    });
    Ok(SignalRoute {
        gaps,
        ..SignalRoute::plain(values)
    })
}

/// A trace, laid out in simulated time.
struct TraceProfiles {
    values: Profile,
    /// 1 where a probe was lost, and else 0.
    gaps: Profile,
}

fn play(
    fields: &mut Fields,
    measurand: Measurand,
    picked_clamp: Option<[PhysicalTime; 2]>,
    context: &mut Context,
) -> Checked<TraceProfiles> {
    let Context { start, clock, .. } = *context;
    let trace = load(fields, measurand, picked_clamp, context.files)?;
    context.findings.summary(
        &file_name(&fields.read("file", options::text)?),
        &trace.summary,
    );

    let period = fields.flag(&LOOP)?.then(|| Seconds(trace.period()));
    if period.is_none() {
        context
            .findings
            .ends_at(start + clock.units(Seconds(trace.summary.span)));
    }
    let layout = TimeLayout {
        start,
        clock,
        hold: fields.flag(&HOLD)? || trace.is_stepped,
        period,
    };
    let divisor = if measurand.is_time() {
        clock.unit.0
    } else {
        1.0
    };
    let points = trace
        .times
        .iter()
        .zip(&trace.values)
        .map(|(&at, value)| (at, value / divisor));
    let values = layout.profile(points);

    let gaps = if trace.gaps.is_empty() {
        Profile::Constant(0.0)
    } else {
        let edges = trace
            .gaps
            .iter()
            .flat_map(|&[from, to]| [(from, 1.0), (to, 0.0)]);
        TimeLayout {
            hold: true,
            ..layout
        }
        .profile(iter::once((0.0, 0.0)).chain(edges))
    };
    Ok(TraceProfiles { values, gaps })
}

/// The trace in seconds.
pub(crate) fn load(
    fields: &Fields,
    measurand: Measurand,
    picked_clamp: Option<[PhysicalTime; 2]>,
    files: &mut Files,
) -> Checked<Arc<Trace>> {
    fields.allow(&keys::of("trace"))?;
    let options = TraceOptions {
        quantity: measurand,
        table: options::table_options(fields)?,
        value: fields.maybe("value", options::column)?,
        unit: fields.maybe("unit", options::text)?,
        round_trip: fields.maybe("round_trip", flag)?,
        lost: fields.maybe("lost", options::marks)?.unwrap_or_default(),
        may_be_negative: fields.has("clamp") || fields.has("shift"),
        is_scaled: fields.has("scale"),
        purpose: purpose(fields, measurand),
    };
    let shape = Shape {
        scale: fields.optional(&number_key("scale").positive())?,
        shift: fields.maybe("shift", |value| shift(fields, measurand, value))?,
        clamp: match picked_clamp {
            Some(bounds) => Some(bounds.map(|bound| bound.seconds().0)),
            None => fields.maybe("clamp", |value| clamp(fields, measurand, value))?,
        },
        smooth: fields
            .maybe("smooth", |value| fields.seconds(value))?
            .map(|width| width.0),
        is_signed: measurand.is_signed(),
    };
    let path = fields.read("file", options::text)?;
    let in_file = |error| options::in_file(fields, &path, &error);

    let mut keys = options::reading_keys(fields);
    let name = match measurand {
        Measurand::Delay => "delay",
        // Release 0.3.0 read all three alike, and its records have them under one name.
        Measurand::Amplitude | Measurand::Rate | Measurand::Loss => "amplitude",
        Measurand::Noise => "noise",
        Measurand::Offset => "offset",
        Measurand::Skew => "skew",
    };
    keys.insert("quantity".into(), name.into());
    let wanted = match (measurand, &options.purpose) {
        (_, Some(purpose)) => purpose,
        (Measurand::Rate, _) => "rate",
        (Measurand::Loss, _) => "loss",
        _ => name,
    };
    // A time's unit does not depend on `scale`, so one reading serves with it and without.
    let is_scaled = options.is_scaled && !measurand.is_time();
    keys.insert(WANTED.into(), json!({ "for": wanted, "scaled": is_scaled }));
    let legacy_format = files.is_legacy().then_some(files.format);
    let read = |bytes: &[u8]| match legacy_format {
        Some(format) => legacy::read_trace(bytes, &options, format),
        None => read_trace(bytes, &options),
    };
    let mut trace = files.read(&path, keys, read).map_err(in_file)?;

    // Node 1 is the host that sent the probes, so the replies come towards it.
    if fields.is_within(DIRECTIONS[0])
        && let Some(reverse) = trace.reverse.clone()
    {
        trace = reverse;
    }
    // A long trace is copied only if that changes it, or names its fault.
    let is_playable = || {
        trace
            .values
            .iter()
            .all(|value| PLAYABLE_VALUES.contains(value))
    };
    if shape == Shape::default() && is_playable() {
        return Ok(trace);
    }
    shape.apply(&trace).map(Arc::new).map_err(in_file)
}

/// The name of a column that is meant for this key, where the measurand does not imply it.
fn purpose(fields: &Fields, measurand: Measurand) -> Option<String> {
    let name = match (measurand, fields.name()) {
        (_, "delay" | "amplitude" | "gain") => return None,
        (Measurand::Delay, "deviation") => "jitter",
        (Measurand::Delay | Measurand::Amplitude, name) => name,
        _ => return None,
    };
    Some(name.to_owned())
}

/// What a `shift` adds to every value, which may be negative.
fn shift(fields: &Fields, measurand: Measurand, value: &Value) -> Result<f64, ValueError> {
    match measurand {
        Measurand::Delay | Measurand::Offset => Ok(fields.seconds(value)?.0),
        Measurand::Rate => fields.parse(&Setting::of("shift", Quantity::Rate), value),
        _ => fields.parse(&number_key("shift"), value),
    }
}

/// The least and the greatest value that a `clamp` lets through.
fn clamp(fields: &Fields, measurand: Measurand, value: &Value) -> Result<[f64; 2], ValueError> {
    let bound = |value: &Value| match measurand {
        _ if value.as_float() == Some(f64::INFINITY) => Ok(f64::INFINITY),
        Measurand::Delay | Measurand::Offset => Ok(fields.seconds(value)?.0),
        Measurand::Skew => fields.parse(&number_key("clamp"), value),
        Measurand::Rate => fields.parse(&Setting::of("clamp", Quantity::Rate), value),
        _ => fields.parse(&Setting::of("clamp", Quantity::Gain), value),
    };
    match value.as_array().map(Vec::as_slice) {
        Some([low, high]) => Ok([bound(low)?, bound(high)?]),
        _ => Err("write the least and the greatest value, like [\"1ms\", \"200ms\"]".into()),
    }
}
