//! An event in one line for a person, in the user's units.

use chaoslink_model::{Clock, Seconds};
use toml::Value;

use crate::{
    data::files::Files,
    format_number, format_time,
    language::{
        assignment::Assignment,
        bare_times::{self, BareKind},
        channel,
        event::Event,
        node, recorded,
        tree::{Tree, full_key},
    },
};

/// Enough for most that is typed, and too few to show that it was rounded to a tick.
const DIGITS: usize = 4;

/// What `event` changes, with times in seconds if a `shown_unit` is given. It has been applied to `tree`.
pub(crate) fn of(
    event: &Event,
    tree: &Tree,
    clock: Clock,
    shown_unit: Option<Seconds>,
    files: &Files,
) -> String {
    let describe = |assignment: &Assignment| {
        let physical = shown_unit.and_then(|unit| with_units(assignment, tree, unit));
        let value = physical.as_ref().unwrap_or(&assignment.value);
        recorded::assignment(&assignment.key, value, files)
    };
    let assignments: Vec<_> = event.assignments.iter().map(describe).collect();
    let mut text = assignments.join(", ");
    for (key, time) in event.spans(clock) {
        let time = match shown_unit {
            Some(unit) => format_time(unit * time.0, DIGITS),
            None => time.to_string(),
        };
        text += &format!(" {key} {time}");
    }
    text
}

/// The value of an assignment with a unit on each bare time, if it has any.
///
/// An assignment may amend a table, so only the whole setting in the `tree` tells what it holds.
fn with_units(assignment: &Assignment, tree: &Tree, unit: Seconds) -> Option<Value> {
    let key = full_key(assignment);
    let (depth, settings): (_, Vec<_>) = match key.first()?.as_str() {
        "channel" => (2, channel::settings().collect()),
        _ => (1, node::settings().collect()),
    };
    let (section, within) = key.split_at_checked(depth)?;
    let name = within.first()?;
    let mut changed = Value::Table(tree.get(section)?.as_table()?.clone());
    let mut has_bare_time = false;
    for setting in settings {
        let mut parts = setting.key.split('.').peekable();
        if parts.peek() != Some(&name.as_str()) {
            continue;
        }
        let Some(value) = parts.try_fold(&mut changed, |value, part| value.get_mut(part)) else {
            continue;
        };
        bare_times::for_each(&setting, value, &mut |kind, value| {
            has_bare_time = true;
            let number = value.as_float();
            if let Some(number) = number.or(value.as_integer().map(|whole| whole as f64)) {
                *value = in_physical_unit(kind, number, unit).into();
            }
        });
    }
    let value = within.iter().try_fold(&changed, Value::get)?;
    has_bare_time.then(|| value.clone())
}

fn in_physical_unit(kind: BareKind, number: f64, unit: Seconds) -> String {
    match kind {
        BareKind::Value | BareKind::Timing => format_time(unit * number, DIGITS),
        BareKind::Frequency => format_number(number / unit.0, DIGITS) + "/s",
    }
}
