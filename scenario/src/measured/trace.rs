//! `kind = "trace"`: values from a table or from the output of `ping`.

use std::sync::Arc;

use chaoslink_inputs::{Quantity as Measures, Trace, TraceOptions};
use chaoslink_model::Profile;
use toml::Value;

use super::{
    Route, file_name,
    keys::{self, Playback, TABLE_KEYS, TimeUnit},
};
use crate::{
    error::Checked,
    fields::{Fields, Quantity},
    files::Files,
    profile::Context,
};

const KEYS: [&str; 9] =
    ["kind", "value", "unit", "round_trip", "scale", "clamp", "smooth", "hold", "loop"];

/// A trace as the value of any key but the link's delay.
pub(crate) fn profile(
    fields: &mut Fields,
    what: &Quantity,
    context: &mut Context,
) -> Checked<Profile> {
    let measures = match (what.clock, fields.name()) {
        (Some(_), _) => Measures::Delay,
        (None, "noise") => Measures::Noise,
        (None, _) => Measures::Amplitude,
    };
    Ok(play(fields, measures, context)?.0)
}

/// A trace as the link's delay, whose lost replies are gaps.
pub(crate) fn route(fields: &mut Fields, context: &mut Context) -> Checked<Route> {
    let (delay, gaps) = play(fields, Measures::Delay, context)?;
    context.findings.delays(&file_name(&fields.read("file", keys::text)?), &delay);
    Ok(Route { gaps, ..Route::plain(delay) })
}

/// The values and the gaps, in time units.
fn play(
    fields: &mut Fields,
    measures: Measures,
    context: &mut Context,
) -> Checked<(Profile, Profile)> {
    let Context { start, clock, .. } = *context;
    let unit_seconds = clock.unit_seconds;
    let trace = load(fields, measures, TimeUnit(Some(unit_seconds)), context.files)?;
    context.findings.account(&file_name(&fields.read("file", keys::text)?), &trace.account);

    let period = fields.flag("loop", false)?.then(|| trace.period());
    if period.is_none() {
        context.findings.ends_at(start + trace.account.span / unit_seconds);
    }
    let playback = Playback { start, unit_seconds, hold: fields.flag("hold", false)?, period };
    let per_value = if measures == Measures::Delay { unit_seconds } else { 1.0 };
    let values = trace.times.iter().zip(&trace.values).map(|(&at, value)| (at, value / per_value));

    let edges = trace.gaps.iter().flat_map(|&[from, to]| [(from, 1.0), (to, 0.0)]);
    let gaps = match trace.gaps[..] {
        [] => Profile::Constant(0.0),
        _ => Playback { hold: true, ..playback }.profile([(0.0, 0.0)].into_iter().chain(edges)),
    };
    Ok((playback.profile(values), gaps))
}

/// The trace in seconds.
pub(super) fn load(
    fields: &Fields,
    quantity: Measures,
    unit: TimeUnit,
    files: &mut Files,
) -> Checked<Arc<Trace>> {
    fields.allow(&[&KEYS[..], &TABLE_KEYS].concat())?;
    let bound = |value: &Value| match quantity {
        _ if value.as_float() == Some(f64::INFINITY) => Ok(f64::INFINITY),
        Measures::Delay => unit.seconds(value),
        _ => Quantity::ANY.read(value),
    };
    let bounds = |value: &Value| match value.as_array().map(Vec::as_slice) {
        Some([low, high]) => Ok([bound(low)?, bound(high)?]),
        _ => Err("write the least and the greatest value, like [\"1ms\", \"200ms\"]".to_owned()),
    };
    let options = TraceOptions {
        quantity,
        table: keys::table_options(fields, unit)?,
        value: fields.maybe("value", keys::column)?,
        unit: fields.maybe("unit", keys::text)?,
        round_trip: fields.maybe("round_trip", crate::fields::flag)?,
        scale: fields.optional("scale", &Quantity::POSITIVE)?,
        clamp: fields.maybe("clamp", bounds)?,
        smooth: fields.maybe("smooth", |value| unit.seconds(value))?,
    };
    let path = fields.read("file", keys::text)?;
    files.trace(&path, options).map_err(|error| keys::in_file(fields, &path, &error))
}
