//! `impulse_response`: the paths of a medium, from a WAV file or a table.

use std::sync::Arc;

use chaoslink_channel::{DelayProfile, ImpulseResponse, MAX_RESPONSE_STEPS};
use chaoslink_inputs::{Onset, Response, ResponseOptions, read_response};
use chaoslink_model::{Form, Setting};
use toml::Value;

use super::options;
use crate::{
    context::Context,
    error::Checked,
    fields::{Fields, describe},
    files::{Files, file_name},
    format_time, keys,
    played::Keys,
};

pub(crate) const SETTING: Setting = Setting {
    help: "A WAV file or a table of times and gains, each sample of which is a path.",
    ..Setting::new("impulse_response", Form::Shape("response")).also(Form::Shape("response_file"))
};

const KEY: &str = SETTING.key;

/// The time units by which a first path may miss `delay` unmentioned: half the default tolerance.
const SLIGHT_OFFSET: f64 = 0.005;

pub(crate) fn read(direction: &mut Fields, context: &mut Context) -> Checked<DelayProfile> {
    let Some((name, response)) = load(direction, context.files)? else {
        return Ok(DelayProfile::Discrete(Vec::new()));
    };
    context
        .findings
        .note(&name, response.facts.iter().map(String::as_str));
    context.findings.warn(&name, &response.warnings);
    let clock = context.clock;
    let offset = response
        .peak_offset
        .filter(|it| it.abs() > SLIGHT_OFFSET * clock.unit_seconds);
    context
        .findings
        .warn(&name, offset.map(between_samples).as_slice());
    let in_units = |&[seconds, gain]: &[f64; 2]| [seconds / clock.unit_seconds, gain];
    let paths: Vec<_> = response.paths.iter().map(in_units).collect();
    ImpulseResponse::new(&paths, clock.step).map(DelayProfile::Sampled).ok_or_else(|| {
        let most = format_time(MAX_RESPONSE_STEPS as f64 * clock.tick_seconds(), 3);
        let cause = format!(
            "{name} is longer than the limit of {MAX_RESPONSE_STEPS} steps, which is {most}; cut \
             off its tail, or run with a larger step or time_unit"
        );
        direction.problem(KEY, cause)
    })
}

fn between_samples(offset: f64) -> String {
    format!(
        "the first path peaks {} {} its sample, and the delay errors will include that; write \
         {{ file = …, onset = \"peak\" }} to count from the peak",
        format_time(offset.abs(), 2),
        if offset > 0.0 { "after" } else { "before" }
    )
}

/// The direction's response in seconds and its file's name, if it has one.
pub(crate) fn load(
    direction: &mut Fields,
    files: &mut Files,
) -> Checked<Option<(String, Arc<Response>)>> {
    let (path, how, keys) = match direction.table.get(KEY) {
        None | Some(Value::Boolean(false)) => return Ok(None),
        Some(Value::String(path)) => (path.clone(), ResponseOptions::default(), Keys::new()),
        Some(Value::Table(_)) => described(&mut direction.section(KEY)?)?,
        Some(other) => {
            let cause = format!(
                "write a file's path, or false for none, not {}",
                describe(other)
            );
            return Err(direction.problem(KEY, cause));
        }
    };
    match files.read(&path, keys, |bytes| read_response(bytes, &how)) {
        Ok(response) => Ok(Some((file_name(&path), response))),
        Err(error) => {
            let mut problem = options::in_file(direction, &path, &error);
            problem.key = direction
                .problem(&format!("{KEY}.{}", error.key.unwrap_or("file")), "")
                .key;
            Err(problem)
        }
    }
}

fn described(fields: &mut Fields) -> Checked<(String, ResponseOptions, Keys)> {
    fields.allow(&keys::of("response"))?;
    let onset = |value: &Value| match *value {
        Value::Integer(sample @ 0..) => Ok(Onset::Sample(sample as usize)),
        _ if value
            .as_str()
            .is_some_and(|it| it.eq_ignore_ascii_case("peak")) =>
        {
            Ok(Onset::Peak)
        }
        _ => fields.seconds(value).map(Onset::Time),
    };
    let channel = |value: &Value| match *value {
        Value::Integer(channel @ 1..) => Ok(channel as usize),
        _ => Err(format!(
            "write a channel's number from 1, not {}",
            describe(value)
        )),
    };
    let how = ResponseOptions {
        channel: fields.maybe("channel", channel)?,
        onset: fields.maybe("onset", onset)?,
        table: options::table_options(fields)?,
        value: fields.maybe("value", options::column)?,
    };
    let mut keys = options::reading_keys(fields);
    if let Some(Onset::Time(seconds)) = how.onset {
        keys.insert("onset".into(), seconds.into());
    }
    Ok((fields.read("file", options::text)?, how, keys))
}
