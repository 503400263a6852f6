//! `impulse_response`: the paths of a medium, from a WAV file or a table.

use std::sync::Arc;

use chaoslink_channel::{DelayProfile, ImpulseResponse, MAX_RESPONSE_STEPS};
use chaoslink_inputs::{Onset, Response, ResponseOptions, read_response};
use chaoslink_model::{Form, Seconds, Setting, TimeUnits};
use toml::Value;

use super::options;
use crate::{
    ValueError,
    data::{
        files::{Files, file_name},
        played::ReadingKeys,
    },
    error::{Checked, ProblemKind},
    format_time,
    language::{
        context::Context,
        fields::{Fields, is_word},
        keys,
    },
};

pub(crate) const SETTING: Setting = Setting {
    help: "A WAV file or a table of times and gains, each sample of which is a path.",
    ..Setting::new("impulse_response", Form::Shape("response")).also(Form::Shape("response_file"))
};

const KEY: &str = SETTING.key;

/// How far a first path may miss `delay` without a warning: half the default tolerance.
const SLIGHT_OFFSET: TimeUnits = TimeUnits(0.005);

/// A response, in seconds, and the name of its file.
pub(crate) struct NamedResponse {
    name: String,
    pub(crate) response: Arc<Response>,
}

pub(crate) fn read(direction: &mut Fields, context: &mut Context) -> Checked<DelayProfile> {
    let Some(NamedResponse { name, response }) = load(direction, context.files)? else {
        return Ok(DelayProfile::Discrete(Vec::new()));
    };
    let clock = context.clock;
    context
        .findings
        .report(&name, &response.facts, &response.warnings);
    if let Some(offset) = response.peak_offset.map(Seconds)
        && offset.abs() > clock.seconds(SLIGHT_OFFSET)
    {
        context.findings.warn(&name, &between_samples(offset));
    }

    let in_units = |&[delay, gain]: &[f64; 2]| [clock.units(Seconds(delay)).0, gain];
    let paths: Vec<_> = response.paths.iter().map(in_units).collect();
    let Some(sampled) = ImpulseResponse::new(&paths, clock.step.0) else {
        let most = format_time(clock.tick_length() * MAX_RESPONSE_STEPS as f64, 3);
        let cause = format!(
            "{name} is longer than the limit of {MAX_RESPONSE_STEPS} steps, which is {most}; cut \
             off its tail, or run with a larger step or time_unit"
        );
        let tick = length(&response) / MAX_RESPONSE_STEPS as f64;
        return Err(direction
            .problem(KEY, cause)
            .of_kind(ProblemKind::NeedsLongerTicks(tick)));
    };
    Ok(DelayProfile::Sampled(sampled))
}

/// The time from a response's earliest path to its latest.
fn length(response: &Response) -> Seconds {
    let mut delays = response
        .paths
        .iter()
        .filter(|[_, gain]| *gain != 0.0)
        .map(|[delay, _]| delay);
    let earliest = delays.next().copied().unwrap_or_default();
    Seconds(delays.next_back().map_or(0.0, |latest| latest - earliest))
}

fn between_samples(offset: Seconds) -> String {
    format!(
        "the first path peaks {} {} its sample, and the delay errors will include that; write \
         {{ file = …, onset = \"peak\" }} to count from the peak",
        format_time(offset.abs(), 2),
        if offset > Seconds::ZERO {
            "after"
        } else {
            "before"
        }
    )
}

/// The direction's response, if it has one.
pub(crate) fn load(direction: &mut Fields, files: &mut Files) -> Checked<Option<NamedResponse>> {
    let (path, how, keys) = match direction.table.get(KEY) {
        None | Some(Value::Boolean(false)) => return Ok(None),
        Some(Value::String(path)) => (path.clone(), ResponseOptions::default(), ReadingKeys::new()),
        Some(Value::Table(_)) => described(&mut direction.section(KEY)?)?,
        Some(other) => {
            let cause = ValueError::wrong_form("a file's path, or false for none", other);
            return Err(direction.problem(KEY, cause));
        }
    };
    match files.read(&path, keys, |bytes| read_response(bytes, &how)) {
        Ok(response) => Ok(Some(NamedResponse {
            name: file_name(&path),
            response,
        })),
        Err(error) => {
            let mut problem = options::in_file(direction, &path, &error);
            problem.key = direction.full_key(&format!("{KEY}.{}", error.key.unwrap_or("file")));
            Err(problem)
        }
    }
}

/// The path, the options and the keys of a response that is written as a table.
fn described(fields: &mut Fields) -> Checked<(String, ResponseOptions, ReadingKeys)> {
    fields.allow(&keys::of("response"))?;
    let onset = |value: &Value| match *value {
        Value::Integer(sample @ 0..) => Ok(Onset::Sample(sample as usize)),
        _ if is_word(value, "peak") => Ok(Onset::Peak),
        _ => fields.seconds(value).map(|time| Onset::Time(time.0)),
    };
    let channel = |value: &Value| match *value {
        Value::Integer(channel @ 1..) => Ok(channel as usize),
        _ => Err(ValueError::wrong_form("a channel's number from 1", value)),
    };
    let how = ResponseOptions {
        channel: fields.maybe("channel", channel)?,
        onset: fields.maybe("onset", onset)?,
        table: options::table_options(fields)?,
        value: fields.maybe("value", options::column)?,
        unit: fields.maybe("unit", options::text)?,
    };
    let mut keys = options::reading_keys(fields);
    if let Some(Onset::Time(seconds)) = how.onset {
        keys.insert("onset".into(), seconds.into());
    }
    Ok((fields.read("file", options::text)?, how, keys))
}
