//! One entry of an array of tables, such as an `[[event]]`.

use std::sync::Arc;

use toml::Table;

use crate::{
    ScenarioError,
    error::{Checked, Location},
    language::{assignment::Assignment, fields::Fields},
};

/// A record may have hundreds of thousands, and their values take twenty times the memory of their
/// text. So an entry stays text until it is needed, and its copies share that.
#[derive(Clone, Debug)]
pub(crate) struct ArrayEntry {
    /// A JSON list of [`PackedAssignment`]s.
    packed: Arc<str>,
    pub(crate) location: Location,
}

/// The line, the key's parts, and the value as TOML.
type PackedAssignment = (Option<usize>, Vec<String>, String);

impl ArrayEntry {
    /// The `assignments` stand in the same file as the entry.
    pub(crate) fn new(assignments: &[Assignment], location: Location) -> Self {
        let pack = |assignment: &Assignment| -> PackedAssignment {
            let Assignment {
                key,
                value,
                location,
            } = assignment;
            (location.line, key.clone(), value.to_string())
        };
        let packed: Vec<_> = assignments.iter().map(pack).collect();
        Self {
            packed: serde_json::json!(packed).to_string().into(),
            location,
        }
    }

    pub(crate) fn assignments(&self) -> Vec<Assignment> {
        let unpack = |(line, key, value): PackedAssignment| Assignment {
            key,
            value: value.parse().expect("it was written as TOML"),
            location: Location {
                line,
                ..self.location.clone()
            },
        };
        let packed: Vec<_> = serde_json::from_str(&self.packed).expect("it was written as JSON");
        packed.into_iter().map(unpack).collect()
    }
}

/// Reads the `assignments` of the entry at `location` as a flat table, and places any problem on
/// its line.
pub(crate) fn read_flat<T>(
    assignments: &[Assignment],
    location: &Location,
    read: impl FnOnce(&mut Fields) -> Checked<T>,
) -> Result<T, ScenarioError> {
    let mut table = Table::new();
    for assignment in assignments {
        table.insert(assignment.dotted(), assignment.value.clone());
    }
    read(&mut Fields::root(&mut table, None)).map_err(|problem| {
        let written = assignments
            .iter()
            .find(|assignment| assignment.dotted() == problem.key);
        let location = written.map_or(location, |assignment| &assignment.location);
        ScenarioError::new(location, &problem.key, problem.cause)
    })
}

#[cfg(test)]
mod tests {
    use proptest::{
        collection::{btree_map, vec},
        prelude::*,
        test_runner::RngSeed,
    };
    use toml::Value;

    use super::*;

    fn value() -> impl Strategy<Value = Value> {
        let plain = prop_oneof![
            any::<bool>().prop_map(Value::from),
            any::<i64>().prop_map(Value::from),
            any::<f64>().prop_map(Value::from),
            "(?s).{0,8}".prop_map(Value::from),
        ];
        plain.prop_recursive(3, 16, 4, |inner| {
            prop_oneof![
                vec(inner.clone(), 0..4).prop_map(Value::from),
                btree_map("(?s).{0,4}", inner, 0..4).prop_map(Value::from),
            ]
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn an_entry_gives_back_what_it_was_given(key in vec("(?s).{0,4}", 1..4), value in value(), line: Option<usize>) {
            let location = Location { line, ..Location::named("s.toml") };
            let given = [Assignment { key, value, location }];
            let back = ArrayEntry::new(&given, Location::named("s.toml")).assignments();
            prop_assert_eq!(format!("{back:?}"), format!("{given:?}"));
        }
    }
}
