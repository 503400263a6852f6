//! Reads a number or a profile. A new kind is a function and a line in `KINDS`.

use std::sync::Arc;

use chaoslink_model::{Profile, Table};
use toml::Value;

use crate::{
    Clock,
    error::Checked,
    fields::{Fields, Quantity},
    files::Files,
    measured::{Findings, trace},
};

/// What reading a profile needs, and what it leaves behind.
pub(crate) struct Context<'a> {
    pub(crate) clock: Clock,
    /// The time from which the value holds. A measured trace begins to play then.
    pub(crate) start: f64,
    pub(crate) max_delay_steps: u64,
    pub(crate) files: &'a mut Files,
    pub(crate) findings: Findings,
}

type Reader = fn(&mut Fields, &Quantity, &mut Context) -> Checked<Profile>;

const KINDS: &[(&str, Reader)] =
    &[("constant", constant), ("sine", sine), ("piecewise", piecewise), ("trace", trace::profile)];

/// The profile at `key`, all of whose values must be in `what`'s range.
pub(crate) fn read(
    fields: &mut Fields,
    key: &str,
    default: f64,
    what: &Quantity,
    context: &mut Context,
) -> Checked<Profile> {
    if !fields.table.get(key).is_some_and(Value::is_table) {
        return fields.number(key, default, what).map(Profile::Constant);
    }
    let mut table = fields.section(key)?;
    let profile = table.choice("kind", KINDS)?(&mut table, &what.unbounded(), context)?;
    for extreme in profile.range() {
        let reached = |cause| table.problem("", format!("the profile reaches too far: {cause}"));
        what.check(extreme).map_err(reached)?;
    }
    Ok(profile)
}

fn constant(fields: &mut Fields, what: &Quantity, _: &mut Context) -> Checked<Profile> {
    fields.allow(&["kind", "value"])?;
    fields.required("value", what).map(Profile::Constant)
}

fn sine(fields: &mut Fields, what: &Quantity, _: &mut Context) -> Checked<Profile> {
    fields.allow(&["kind", "mean", "amplitude", "omega", "phase"])?;
    Ok(Profile::Sine {
        mean: fields.required("mean", what)?,
        amplitude: fields.required("amplitude", what)?,
        omega: fields.number("omega", 1e-3, &Quantity::ANY)?,
        phase: fields.number("phase", 0.0, &Quantity::ANY)?,
    })
}

fn piecewise(fields: &mut Fields, what: &Quantity, context: &mut Context) -> Checked<Profile> {
    const SHAPE: &str = "write pairs of time and value, like [[0, 0.3], [100, 0.5]]";
    fields.allow(&["kind", "points", "hold", "loop"])?;
    let time = Quantity::NOT_NEGATIVE.time(context.clock);
    let point = |pair: &Value| match pair.as_array().map(Vec::as_slice) {
        Some([at, value]) => Ok([time.read(at)?, what.read(value)?]),
        _ => Err(SHAPE.to_owned()),
    };
    let points: Vec<_> = fields.read("points", |points| {
        points.as_array().filter(|it| !it.is_empty()).ok_or(SHAPE)?.iter().map(point).collect()
    })?;
    if let Some(pair) = points.windows(2).find(|pair| pair[1][0] < pair[0][0]) {
        let cause = format!("time {} follows {}; put the points in order", pair[1][0], pair[0][0]);
        return Err(fields.problem("points", cause));
    }
    let (hold, looped) = (fields.flag("hold", false)?, fields.flag("loop", false)?);
    let period = points.last().map(|&[end, _]| end).filter(|&end| looped && end > 0.0);
    Ok(Profile::Table(Arc::new(Table { start: 0.0, points, hold, period })))
}
