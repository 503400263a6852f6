//! The scenario language as a JSON Schema, for editors.

use chaoslink_model::{Bounds, Form, Quantity, Setting};
use chaoslink_node::{EstimatorKind, MODELS, OscillatorSettings};
use serde_json::{Map, Value, json};

use crate::language::{channel, fields::default_of, keys, node};

/// The JSON Schema (draft 7) of a scenario file.
pub fn schema() -> Value {
    let mut schema = keys::SHAPES.clone();
    for setting in keys::RUN {
        schema["properties"][setting.key] = property(setting);
    }
    let definitions = &mut schema["definitions"];
    declare(
        definitions,
        "event",
        keys::RUN.iter().copied().filter(|setting| setting.live),
    );
    declare(definitions, "node", node::settings());
    declare(definitions, "direction", channel::settings());
    keys::inherit(definitions, "channel", "direction");
    let oscillators = MODELS
        .iter()
        .map(|model| model.kind)
        .chain([OscillatorSettings::EQUATIONS]);
    definitions["oscillator_kind"]["enum"] = oscillators.collect();
    definitions["estimator_kind"]["enum"] = EstimatorKind::ALL
        .iter()
        .map(|kind| kind.info().name)
        .collect();

    let definitions = definitions
        .as_object_mut()
        .into_iter()
        .flat_map(|all| all.values_mut());
    definitions
        .filter_map(Value::as_object_mut)
        .for_each(publish);
    schema
}

/// Makes a table refuse the keys that it does not list, as the parser does, and drops `holds`.
fn publish(definition: &mut Map<String, Value>) {
    let Some(Value::Object(properties)) = definition.get_mut("properties") else {
        return;
    };
    for property in properties.values_mut().filter_map(Value::as_object_mut) {
        property.shift_remove("holds");
    }
    definition.insert("type".into(), "object".into());
    definition
        .entry("additionalProperties")
        .or_insert(false.into());
}

/// Adds `settings` to the definition of `section`, and of the tables within it.
fn declare(definitions: &mut Value, section: &str, settings: impl Iterator<Item = Setting>) {
    let settings: Vec<_> = settings.collect();
    for setting in &settings {
        let Some((outer, key)) = setting.key.split_once('.') else {
            definitions[section]["properties"][setting.key] = property(setting);
            continue;
        };
        // A key that takes a number or a table of some kind has that table named for the kind.
        let table = match settings.iter().find(|other| other.key == outer) {
            Some(Setting {
                also: Some(Form::Kind { name, .. }),
                ..
            }) => name,
            _ => outer,
        };
        definitions[table]["properties"][key] = property(setting);
        if definitions[section]["properties"][outer].is_null() {
            definitions[section]["properties"][outer] = reference(table);
        }
    }
}

fn property(setting: &Setting) -> Value {
    let describe = |form| match form {
        Form::Flag => json!({ "type": "boolean" }),
        Form::Whole => bounded("integer", setting.range),
        Form::Quantity(Quantity::Time) => reference("time"),
        Form::Quantity(Quantity::PhysicalTime) => reference("wall_time"),
        Form::Number | Form::Quantity(_) => bounded("number", setting.range),
        Form::Word(words) => json!({ "enum": words }),
        Form::Shape(name) | Form::Kind { name, .. } => reference(name),
    };
    let with_unit = match setting.form {
        Form::Quantity(Quantity::Share) => Some(Form::Shape("percentage")),
        Form::Quantity(Quantity::Rate) => Some(Form::Shape("bit_rate")),
        Form::Quantity(Quantity::Gain) => Some(Form::Shape("level")),
        _ => None,
    };
    let profile = setting.live.then_some(Form::Shape("profile"));
    let forms = [Some(setting.form), with_unit, profile, setting.also];
    let forms: Vec<_> = forms.into_iter().flatten().map(describe).collect();
    let mut property = match forms.as_slice() {
        [only] => only.clone(),
        several => json!({ "anyOf": several }),
    };
    property["description"] = setting.help.trim().into();
    if let Some(default) = default_of(setting) {
        property["default"] = json!(default);
    }
    property
}

fn bounded(kind: &str, range: Bounds) -> Value {
    let bounds = [("minimum", range.low), ("maximum", range.high)].into_iter();
    let mut number: Value = bounds
        .filter(|(_, bound)| bound.abs() < Setting::LARGEST)
        .collect();
    number["type"] = kind.into();
    number
}

fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}
