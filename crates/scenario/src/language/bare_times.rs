//! Finds the times and frequencies that are written without a unit, by their keys' declarations.
//!
//! Another `time_unit` would change what such a number means.

use chaoslink_model::{Form, Quantity, Setting};
use serde::Deserialize;
use toml::{Table, Value};

use crate::{
    Draft,
    language::{
        channel,
        entry::ArrayEntry,
        event::is_timing,
        fields::value_of,
        keys::{self, DIRECTIONS, NODES, SHAPES},
        node,
        time::Time,
        tree::Tree,
    },
};

/// What a key of a nested table holds, as `schema.toml` declares it.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Holds {
    /// A time, or a profile of times.
    Time,
    /// A whole number that counts samples, or else a time.
    SampleOrTime,
    /// Cycles or radians per time unit.
    Frequency,
    /// A gain, or a profile of gains.
    Gain,
    /// One of a profile's values, and so whatever the profile's own key holds.
    Value,
    /// A list of lists, whose first items hold these.
    Rows(Vec<Holds>),
    /// A table with the keys of any of these definitions.
    Table(Vec<String>),
}

/// What is written without a unit under a key.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BareTimes {
    /// Whether any of the key's own values is, such as the mean of a delay.
    pub(crate) values: bool,
    /// Whether anything that says when they hold is, such as a period.
    pub(crate) timing: bool,
}

/// What a number without a unit stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BareKind {
    /// One of the key's own values, which are times.
    Value,
    /// A time that says when they hold.
    Timing,
    /// Cycles or radians per time unit.
    Frequency,
}

/// Is shown each bare number, and may replace it.
type Visitor<'a> = &'a mut dyn FnMut(BareKind, &mut Value);

impl BareTimes {
    /// Those in the `value` that a `setting` has.
    pub(crate) fn in_value(setting: &Setting, value: &Value) -> Self {
        let mut found = Self::default();
        for_each(setting, &mut value.clone(), &mut |kind, _| match kind {
            BareKind::Value => found.values = true,
            BareKind::Timing | BareKind::Frequency => found.timing = true,
        });
        found
    }

    fn any(self) -> bool {
        self.values || self.timing
    }
}

/// Shows `visitor` each bare number in the `value` that a `setting` has.
pub(crate) fn for_each(setting: &Setting, value: &mut Value, visitor: Visitor) {
    match (setting.form, value) {
        (Form::Shape(shape), Value::Table(table)) => visit_table(shape, table, false, visitor),
        (Form::Shape(shape), Value::Array(items)) => {
            for table in items.iter_mut().filter_map(Value::as_table_mut) {
                visit_table(item_shape(shape), table, false, visitor);
            }
        }
        (form, value) => {
            let is_time = form == Form::Quantity(Quantity::Time);
            visit(&Holds::Value, value, is_time, visitor);
        }
    }
}

/// `values_are_times` says what the enclosing profile's values are.
fn visit(holds: &Holds, value: &mut Value, values_are_times: bool, visitor: Visitor) {
    match (holds, value) {
        (Holds::Rows(columns), Value::Array(rows)) => {
            for row in rows.iter_mut().filter_map(Value::as_array_mut) {
                for (column, cell) in columns.iter().zip(row) {
                    visit(column, cell, values_are_times, visitor);
                }
            }
        }
        (_, Value::Array(items)) => {
            for item in items {
                visit(holds, item, values_are_times, visitor);
            }
        }
        (Holds::Table(shapes), Value::Table(table)) => {
            for shape in shapes {
                visit_table(shape, table, false, visitor);
            }
        }
        (_, Value::Table(profile)) => {
            let kind = profile
                .get("kind")
                .and_then(Value::as_str)
                .unwrap_or_default();
            let is_of_times = match holds {
                Holds::Value => values_are_times,
                other => matches!(other, Holds::Time),
            };
            // Both disciplines have the keys of one definition.
            let shape = kind.to_ascii_lowercase().replace("fq-codel", "codel");
            visit_table(&shape, profile, is_of_times, visitor);
        }
        (Holds::SampleOrTime, Value::Integer(_)) => {}
        (_, value) if !is_bare(value) => {}
        (Holds::Time | Holds::SampleOrTime, value) => visitor(BareKind::Timing, value),
        (Holds::Frequency, value) => visitor(BareKind::Frequency, value),
        (Holds::Value, value) if values_are_times => visitor(BareKind::Value, value),
        (Holds::Value | Holds::Gain | Holds::Rows(_) | Holds::Table(_), _) => {}
    }
}

fn visit_table(shape: &str, table: &mut Table, values_are_times: bool, visitor: Visitor) {
    let properties = &SHAPES["definitions"][shape]["properties"];
    for (key, value) in table {
        if let Ok(holds) = Holds::deserialize(&properties[key]["holds"]) {
            visit(&holds, value, values_are_times, visitor);
        }
    }
}

/// The definition of the tables in the list that is defined as `shape`.
fn item_shape(shape: &str) -> &'static str {
    let reference = SHAPES["definitions"][shape]["items"]["$ref"]
        .as_str()
        .unwrap_or_default();
    reference.trim_start_matches("#/definitions/")
}

/// An infinite bound of a `clamp` is the same in any unit, as 0 is.
fn is_bare(value: &Value) -> bool {
    value.as_float() != Some(f64::INFINITY) && Time::read(value).is_ok_and(Time::depends_on_unit)
}

/// Whether `setting` has a bare time in `table`.
fn is_in_table(table: &Table, setting: &Setting) -> bool {
    value_of(table, setting).is_some_and(|value| BareTimes::in_value(setting, value).any())
}

/// Whether any of `settings` has a bare time in `section`.
fn is_in_section(section: Option<&Value>, mut settings: impl Iterator<Item = Setting>) -> bool {
    section
        .and_then(Value::as_table)
        .is_some_and(|table| settings.any(|setting| is_in_table(table, &setting)))
}

fn is_in_channel(tree: &Tree) -> bool {
    let direction = |name| tree.root.get("channel")?.get(name);
    DIRECTIONS
        .into_iter()
        .any(|name| is_in_section(direction(name), channel::settings()))
}

fn is_in_any_key(tree: &Tree) -> bool {
    keys::RUN
        .iter()
        .any(|setting| is_in_table(&tree.root, setting))
        || NODES
            .into_iter()
            .any(|name| is_in_section(tree.root.get(name), node::settings()))
        || is_in_channel(tree)
}

impl Draft {
    /// Whether any key or event has a time or a frequency without a unit.
    pub(crate) fn has_bare_times(&self) -> bool {
        let mut assignments = self.events.iter().flat_map(ArrayEntry::assignments);
        assignments.any(|assignment| is_timing(&assignment) && is_bare(&assignment.value))
            || self.is_ever(is_in_any_key)
    }

    /// The same, of the channel's keys alone.
    pub(crate) fn has_bare_times_in_channel(&self) -> bool {
        self.is_ever(is_in_channel)
    }

    /// Whether the settings pass `test` at the start or after any event. An event may amend a
    /// table, so only the table's `kind` tells what its keys hold.
    fn is_ever(&self, test: fn(&Tree) -> bool) -> bool {
        let mut tree = self.tree.clone();
        let passes_after = |event: &ArrayEntry| {
            tree.apply(&event.assignments());
            test(&tree)
        };
        test(&self.tree) || self.events.iter().any(passes_after)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_nested_key_that_takes_a_unit_declares_what_it_holds() {
        // An event's own times are settings. The others stand beside settings of the same name.
        let declared_elsewhere = ["event", "direction"];
        for (shape, definition) in SHAPES["definitions"].as_object().unwrap() {
            for (key, property) in definition["properties"].as_object().into_iter().flatten() {
                let takes_unit = ["time", "frequency", "quantity", "profile", "platform"]
                    .iter()
                    .any(|name| {
                        property
                            .to_string()
                            .contains(&format!("definitions/{name}\""))
                    });
                // An oscillator's parameters are on its own scale, whatever the time unit.
                let is_exempt = declared_elsewhere.contains(&&**shape) || shape == "oscillator";
                let is_declared = Holds::deserialize(&property["holds"]).is_ok();
                assert!(is_declared || !takes_unit || is_exempt, "{shape}.{key}");
            }
        }
    }
}
