//! Writes a scenario back as TOML that resolves to the same run.

use toml::{Table, Value};

use crate::{
    Clock,
    event::Event,
    files::Files,
    keys::{DIRECTIONS, FILES, NODES, ON_LATE, RUN},
};

pub(crate) fn settings(resolved: &Table, files: &Files) -> String {
    let line = |key: &str, value| format!("{} = {}\n", toml_key(key), inline(key, value, files));
    let mut text = String::new();
    for (key, value) in RUN
        .iter()
        .filter_map(|it| Some((it.key, resolved.get(it.key)?)))
    {
        if key == ON_LATE.key
            && value
                .as_str()
                .is_some_and(|it| it.eq_ignore_ascii_case("erase"))
        {
            text += "on_late = \"wait\" # the run used \"erase\"; a replay repeats its faults\n";
        } else {
            text += &line(key, value);
        }
    }

    let empty = Table::new();
    let channel = resolved
        .get("channel")
        .and_then(Value::as_table)
        .unwrap_or(&empty);
    for (shared, prefix, parent, names) in [
        ("node", "", resolved, NODES),
        ("channel", "channel.", channel, DIRECTIONS),
    ] {
        let [one, two] =
            names.map(|name| parent.get(name).and_then(Value::as_table).unwrap_or(&empty));
        let headings = [
            shared.to_owned(),
            format!("{prefix}{}", names[0]),
            format!("{prefix}{}", names[1]),
        ];
        for (heading, (table, is_shared)) in
            headings
                .iter()
                .zip([(one, true), (one, false), (two, false)])
        {
            let belongs = |(key, _): &(&String, _)| (one.get(*key) == two.get(*key)) == is_shared;
            let body: String = table
                .iter()
                .filter(belongs)
                .map(|(key, value)| line(key, value))
                .collect();
            if !body.is_empty() {
                text += &format!("\n[{heading}]\n{body}");
            }
        }
    }
    text
}

pub(crate) fn event(event: &Event, clock: Clock, files: &Files) -> String {
    let timing = std::iter::once(("at", clock.time(event.tick))).chain(event.timing(clock));
    let timing = timing.map(|(key, time)| format!("{key} = {}", Value::Float(time)));
    let lines: Vec<_> = timing.chain(assignments(event, files)).collect();
    format!("\n[[event]]\n{}\n", lines.join("\n"))
}

pub(crate) fn description(event: &Event, clock: Clock, files: &Files) -> String {
    let timing: String = event
        .timing(clock)
        .map(|(key, time)| format!(" {key} {time}"))
        .collect();
    assignments(event, files).collect::<Vec<_>>().join(", ") + &timing
}

fn assignments(event: &Event, files: &Files) -> impl Iterator<Item = String> {
    event.assignments.iter().map(|it| {
        let key: Vec<_> = it.key.iter().map(|part| toml_key(part)).collect();
        let last = it.key.last().map_or("", String::as_str);
        format!("{} = {}", key.join("."), inline(last, &it.value, files))
    })
}

/// A value on one line, with each `kind` first.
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
