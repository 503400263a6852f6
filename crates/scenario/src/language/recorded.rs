//! Writes a scenario back as TOML that resolves to the same run.

use std::iter;

use chaoslink_model::Clock;
use toml::{Table, Value};

use crate::{
    data::files::Files,
    language::{
        assignment::Assignment,
        event::Event,
        fields::is_word,
        keys::{DIRECTIONS, FILES, NODES, ON_LATE, RUN},
    },
};

/// The settings at tick 0, with what both nodes or both directions share written once.
pub(crate) fn settings(resolved: &Table, files: &Files) -> String {
    let mut text = String::new();
    for setting in RUN {
        let Some(value) = resolved.get(setting.key) else {
            continue;
        };
        if setting.key == ON_LATE.key && is_word(value, "erase") {
            text += "on_late = \"wait\" # the run used \"erase\"; a replay repeats its faults\n";
        } else {
            text += &line(setting.key, value, files);
        }
    }

    let nodes = NODES.map(|name| resolved.get(name));
    text += &sections("node", NODES.map(str::to_owned), nodes, files);
    let directions = DIRECTIONS.map(|name| resolved.get("channel")?.get(name));
    text += &sections(
        "channel",
        DIRECTIONS.map(|name| format!("channel.{name}")),
        directions,
        files,
    );
    text
}

/// Two tables, as one section with the `shared` heading and one for the rest of each.
fn sections(
    shared: &str,
    headings: [String; 2],
    tables: [Option<&Value>; 2],
    files: &Files,
) -> String {
    let empty = Table::new();
    let [one, two] = tables.map(|table| table.and_then(Value::as_table).unwrap_or(&empty));
    let section = |heading: &str, table: &Table, is_shared: bool| {
        let entries = table
            .iter()
            .filter(|(key, _)| (one.get(*key) == two.get(*key)) == is_shared);
        let body: String = entries
            .map(|(key, value)| line(key, value, files))
            .collect();
        if body.is_empty() {
            body
        } else {
            format!("\n[{heading}]\n{body}")
        }
    };
    section(shared, one, true)
        + &section(&headings[0], one, false)
        + &section(&headings[1], two, false)
}

fn line(key: &str, value: &Value, files: &Files) -> String {
    format!("{} = {}\n", toml_key(key), inline(key, value, files))
}

/// An `[[event]]`.
pub(crate) fn event(event: &Event, clock: Clock, files: &Files) -> String {
    let times = iter::once(("at", clock.time(event.tick))).chain(event.spans(clock));
    let times = times.map(|(key, time)| format!("{key} = {}", Value::Float(time.0)));
    let assignments = event.assignments.iter();
    let assignments =
        assignments.map(|Assignment { key, value, .. }| assignment(key, value, files));
    let lines: Vec<_> = times.chain(assignments).collect();
    format!("\n[[event]]\n{}\n", lines.join("\n"))
}

/// An assignment of `value` to a dotted key.
pub(super) fn assignment(key: &[String], value: &Value, files: &Files) -> String {
    let parts: Vec<_> = key.iter().map(|part| toml_key(part)).collect();
    let last = key.last().map_or("", String::as_str);
    format!("{} = {}", parts.join("."), inline(last, value, files))
}

/// A value on one line, with each `kind` first and each data file named by its copy.
fn inline(key: &str, value: &Value, files: &Files) -> String {
    match value {
        Value::String(text) => quoted(
            files
                .copy_name(text)
                .filter(|_| FILES.contains(&key))
                .unwrap_or(text),
        ),
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(|item| inline("", item, files)).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Table(table) if !table.is_empty() => {
            let mut entries: Vec<_> = table.iter().collect();
            entries.sort_by_key(|(key, _)| *key != "kind");
            let entry = |(key, value): (&String, _)| {
                format!("{} = {}", toml_key(key), inline(key, value, files))
            };
            format!(
                "{{ {} }}",
                entries
                    .into_iter()
                    .map(entry)
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        }
        _ => value.to_string(),
    }
}

fn toml_key(key: &str) -> String {
    let bare = !key.is_empty()
        && key
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if bare { key.to_owned() } else { quoted(key) }
}

/// Never a multi-line string, so that each line of a record stands for itself.
fn quoted(text: &str) -> String {
    toml_writer::ToTomlValue::to_toml_value(&toml_writer::TomlStringBuilder::new(text).as_basic())
}
