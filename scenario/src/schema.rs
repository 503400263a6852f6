//! The scenario language as a JSON Schema, for editors.

use serde_json::Value;

/// The JSON Schema (draft 7) of a scenario file.
pub fn schema() -> Value {
    let mut schema: Value =
        toml::from_str(include_str!("schema.toml")).expect("the schema is TOML, as tests show");
    let definitions = &mut schema["definitions"];
    let shared = definitions["direction"]["properties"].as_object().cloned();
    for (key, property) in shared.into_iter().flatten() {
        definitions["channel"]["properties"][key] = property;
    }
    // Like the parser, every table refuses the keys that it does not list.
    let definitions = definitions.as_object_mut().into_iter().flat_map(|it| it.values_mut());
    for table in definitions.filter_map(Value::as_object_mut) {
        if table.contains_key("properties") {
            table.insert("type".into(), "object".into());
            table.entry("additionalProperties").or_insert(false.into());
        }
    }
    schema
}
