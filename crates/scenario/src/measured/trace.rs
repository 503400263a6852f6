//! `kind = "trace"`: values from a table or a log.

use std::sync::Arc;

use chaoslink_inputs::{Quantity, Shape, Trace, TraceOptions, legacy, read_trace};
use chaoslink_model::{Form, Profile, Setting};
use toml::Value;

use super::{
    Route,
    options::{self, Playback},
};
use crate::{
    context::Context,
    error::Checked,
    fields::{Fields, any},
    files::{Files, file_name},
    keys::{self, DIRECTIONS, HOLD, LOOP},
};

/// A trace as the value of any key but the link's delay.
pub(crate) fn profile(
    fields: &mut Fields,
    setting: &Setting,
    context: &mut Context,
) -> Checked<Profile> {
    let quantity = match (setting.form, fields.name()) {
        (Form::Time, _) => Quantity::Delay,
        (_, "noise") => Quantity::Noise,
        _ => Quantity::Amplitude,
    };
    Ok(profiles(fields, quantity, context)?.0)
}

/// A trace as the link's delay, whose lost replies are gaps.
pub(crate) fn route(fields: &mut Fields, context: &mut Context) -> Checked<Route> {
    let (delay, gaps) = profiles(fields, Quantity::Delay, context)?;
    context
        .findings
        .delays(&file_name(&fields.read("file", options::text)?), &delay);
    Ok(Route {
        gaps,
        ..Route::plain(delay)
    })
}

/// The values and the gaps, in time units.
fn profiles(
    fields: &mut Fields,
    quantity: Quantity,
    context: &mut Context,
) -> Checked<(Profile, Profile)> {
    let Context { start, clock, .. } = *context;
    let unit_seconds = clock.unit_seconds;
    let trace = load(fields, quantity, context.files)?;
    context.findings.summary(
        &file_name(&fields.read("file", options::text)?),
        &trace.summary,
    );

    let period = fields.flag(&LOOP)?.then(|| trace.period());
    if period.is_none() {
        context
            .findings
            .ends_at(start + trace.summary.span / unit_seconds);
    }
    let playback = Playback {
        start,
        unit_seconds,
        hold: fields.flag(&HOLD)?,
        period,
    };
    let per_value = if quantity == Quantity::Delay {
        unit_seconds
    } else {
        1.0
    };
    let values = trace
        .times
        .iter()
        .zip(&trace.values)
        .map(|(&at, value)| (at, value / per_value));

    let edges = trace
        .gaps
        .iter()
        .flat_map(|&[from, to]| [(from, 1.0), (to, 0.0)]);
    let gaps = match trace.gaps[..] {
        [] => Profile::Constant(0.0),
        _ => Playback {
            hold: true,
            ..playback
        }
        .profile([(0.0, 0.0)].into_iter().chain(edges)),
    };
    Ok((playback.profile(values), gaps))
}

/// The trace in seconds.
pub(super) fn load(fields: &Fields, quantity: Quantity, files: &mut Files) -> Checked<Arc<Trace>> {
    fields.allow(&keys::of("trace"))?;
    let bound = |value: &Value| match quantity {
        _ if value.as_float() == Some(f64::INFINITY) => Ok(f64::INFINITY),
        Quantity::Delay => fields.seconds(value),
        _ => fields.parse(&Setting::new("clamp", Form::Level), value),
    };
    let bounds = |value: &Value| match value.as_array().map(Vec::as_slice) {
        Some([low, high]) => Ok([bound(low)?, bound(high)?]),
        _ => Err("write the least and the greatest value, like [\"1ms\", \"200ms\"]".to_owned()),
    };
    let options = TraceOptions {
        quantity,
        table: options::table_options(fields)?,
        value: fields.maybe("value", options::column)?,
        unit: fields.maybe("unit", options::text)?,
        round_trip: fields.maybe("round_trip", crate::fields::flag)?,
        lost: fields.maybe("lost", options::marks)?.unwrap_or_default(),
        is_clamped: fields.has("clamp"),
        is_other_time: quantity == Quantity::Delay && fields.name() != "delay",
    };
    let shape = Shape {
        scale: fields.optional(&any("scale").positive())?,
        clamp: fields.maybe("clamp", bounds)?,
        smooth: fields.maybe("smooth", |value| fields.seconds(value))?,
    };
    let path = fields.read("file", options::text)?;
    let mut keys = options::reading_keys(fields);
    let measures = match quantity {
        Quantity::Delay => "delay",
        Quantity::Amplitude => "amplitude",
        Quantity::Noise => "noise",
    };
    keys.insert("quantity".into(), measures.into());
    let format = files.is_legacy().then_some(files.format);
    let read = files.read(&path, keys, |bytes| match format {
        Some(format) => legacy::read_trace(bytes, &options, format),
        None => read_trace(bytes, &options),
    });
    // Node 1 is the host that sent the probes.
    let is_reverse = fields.is_within(DIRECTIONS[0]);
    let shaped = |trace: Arc<Trace>| {
        let trace = trace
            .reverse
            .clone()
            .filter(|_| is_reverse)
            .unwrap_or(trace);
        // A long trace is copied only if that changes it, or names its fault.
        let is_playable = || {
            trace
                .values
                .iter()
                .all(|value| (0.0..1e100).contains(value))
        };
        match shape == Shape::default() && is_playable() {
            true => Ok(trace),
            false => shape.apply(&trace).map(Arc::new),
        }
    };
    read.and_then(shaped)
        .map_err(|error| options::in_file(fields, &path, &error))
}
