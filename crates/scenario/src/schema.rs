//! The scenario language as a JSON Schema, for editors.

use chaoslink_model::{Form, Setting};
use chaoslink_node::{EstimatorKind, MODELS, OscillatorSettings};
use serde_json::{Value, json};

use crate::{channel, fields::default_of, keys, node};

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

    // Like the parser, every table refuses the keys that it does not list.
    let definitions = definitions
        .as_object_mut()
        .into_iter()
        .flat_map(|it| it.values_mut());
    for table in definitions.filter_map(Value::as_object_mut) {
        if table.contains_key("properties") {
            table.insert("type".into(), "object".into());
            table.entry("additionalProperties").or_insert(false.into());
        }
    }
    schema
}

/// Adds `settings` to the definition of `section`, and of the tables within it.
fn declare(definitions: &mut Value, section: &str, settings: impl Iterator<Item = Setting>) {
    for setting in settings {
        let (table, key) = match setting.key.split_once('.') {
            None => (section, setting.key),
            Some(("loss", key)) => ("bursts", key),
            Some(in_table) => in_table,
        };
        definitions[table]["properties"][key] = property(&setting);
        if let Some((outer, _)) = setting.key.split_once('.')
            && definitions[section]["properties"][outer].is_null()
        {
            definitions[section]["properties"][outer] = reference(table);
        }
    }
}

fn property(setting: &Setting) -> Value {
    let describe = |form| match form {
        Form::Flag => json!({ "type": "boolean" }),
        Form::Whole => bounded("integer", setting.range),
        Form::Number
        | Form::BitRate
        | Form::Share
        | Form::Level
        | Form::PowerRatio
        | Form::Frequency => bounded("number", setting.range),
        Form::Time => reference("time"),
        Form::Seconds => reference("wall_time"),
        Form::Word(words) => json!({ "enum": words }),
        Form::Shape(name) | Form::Kind(name, _) => reference(name),
    };
    let typed = match setting.form {
        Form::Share => Some(Form::Shape("percentage")),
        Form::BitRate => Some(Form::Shape("bit_rate")),
        Form::Level => Some(Form::Shape("level")),
        _ => None,
    };
    let forms = [
        Some(setting.form),
        typed,
        setting.live.then_some(Form::Shape("profile")),
        setting.also,
    ];
    let mut property = match &forms
        .into_iter()
        .flatten()
        .map(describe)
        .collect::<Vec<_>>()[..]
    {
        [only] => only.clone(),
        several => json!({ "anyOf": several }),
    };
    property["description"] = setting.help.trim().into();
    if let Some(default) = default_of(setting) {
        property["default"] = json!(default);
    }
    property
}

fn bounded(kind: &str, [low, high]: [f64; 2]) -> Value {
    let bounds = [("minimum", low), ("maximum", high)].into_iter();
    let mut number: Value = bounds
        .filter(|(_, bound)| bound.abs() < Setting::LARGEST)
        .collect();
    number["type"] = kind.into();
    number
}

fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}
