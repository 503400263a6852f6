//! The settings as a tree, and the rules by which an assignment changes it.

use std::{collections::BTreeMap, sync::Arc};

use toml::{Table, Value};

use crate::{
    ScenarioError,
    assignment::Assignment,
    error::{Location, Problem, ProblemKind},
    keys::{self, DIRECTIONS, NODES},
};

/// Keys whose plain value is short for one key of their table.
const SHORTHANDS: [(&str, &str); 3] = [
    ("oscillator", "kind"),
    ("estimator", "kind"),
    ("jitter", "deviation"),
];

/// Every setting, with what is shared written out for both nodes and both directions.
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    pub(crate) root: Table,
    /// By full dotted key: the assignment that last set it.
    origins: BTreeMap<String, Arc<Origin>>,
    file: Location,
}

#[derive(Debug)]
struct Origin {
    location: Location,
    /// The section as the user wrote it, if that was the shared one.
    shared: Option<&'static str>,
}

impl Tree {
    pub(crate) fn new(file: Location) -> Self {
        Self {
            root: Table::new(),
            origins: BTreeMap::new(),
            file,
        }
    }

    /// Applies assignments that were written together, and returns the full keys that they set.
    ///
    /// Shared keys go first, so that their overrides win. So does each `kind`, which may empty
    /// its table.
    pub(crate) fn apply(&mut self, assignments: &[Assignment]) -> Vec<Vec<String>> {
        let mut expanded: Vec<_> = assignments.iter().map(expand).collect();
        expanded.sort_by_key(|(origin, keys, _)| {
            let key = &keys[0];
            (
                origin.shared.is_none(),
                key.last().is_some_and(|last| last != "kind"),
                key.len(),
            )
        });
        for key in expanded.iter().flat_map(|(_, keys, _)| keys) {
            forget_rate(&mut self.root, key);
        }
        for (origin, keys, value) in &expanded {
            for key in keys {
                if let Some(([channel, direction], rival)) = keys::rival(key)
                    && let Some(Value::Table(direction)) = self
                        .root
                        .get_mut(channel)
                        .and_then(|it| it.get_mut(direction))
                {
                    direction.remove(rival);
                }
                set(&mut self.root, key, value);
                for end in 1..=key.len() {
                    self.origins
                        .insert(key[..end].join("."), Arc::clone(origin));
                }
            }
        }
        expanded.into_iter().flat_map(|(_, keys, _)| keys).collect()
    }

    /// The value at a full key.
    pub(crate) fn get(&self, key: &[String]) -> Option<&Value> {
        let (first, rest) = key.split_first()?;
        rest.iter()
            .try_fold(self.root.get(first)?, |value, part| value.get(part))
    }

    /// Whether the last assignment to a full key stands at `location`.
    pub(crate) fn was_set_at(&self, key: &str, location: &Location) -> bool {
        self.origins
            .get(key)
            .is_some_and(|origin| origin.location == *location)
    }

    /// Says where a problem's key was written, and spells the key as it was spelt there.
    pub(crate) fn locate(
        &self,
        Problem {
            key,
            mut cause,
            kind,
        }: Problem,
    ) -> ScenarioError {
        let parents = key.rmatch_indices('.').map(|(dot, _)| &key[..dot]);
        let origin = std::iter::once(&*key)
            .chain(parents)
            .find_map(|key| self.origins.get(key));
        let spelt = match origin.and_then(|origin| origin.shared) {
            Some(shared) => {
                let section = if shared == "node" {
                    "node1"
                } else {
                    "channel.to_node1"
                };
                format!("{shared}{}", key.get(section.len()..).unwrap_or_default())
            }
            None => key.clone(),
        };
        let location = origin.map_or(&self.file, |origin| &origin.location);
        // Without a file, the user has nowhere else to write the key that a remedy names.
        let is_lacking = !self.origins.contains_key(&key);
        if kind == ProblemKind::NeedsKey && is_lacking && location.is_flag() {
            cause += &format!(" (with --set {spelt}=…)");
        }
        let mut error = ScenarioError::new(location, &spelt, cause);
        error.unbounded = kind == ProblemKind::Unbounded;
        error
    }
}

/// The full keys that an assignment sets.
fn expand(assignment: &Assignment) -> (Arc<Origin>, Vec<Vec<String>>, &Value) {
    let key: Vec<&str> = assignment.key.iter().map(String::as_str).collect();
    let (shared, sections, rest): (_, Vec<Vec<&str>>, _) = match key[..] {
        ["node", ref rest @ ..] => (Some("node"), NODES.map(|node| vec![node]).into(), rest),
        [node, ref rest @ ..] if NODES.contains(&node) => (None, vec![vec![node]], rest),
        ["channel", to, ref rest @ ..] if DIRECTIONS.contains(&to) => {
            (None, vec![vec!["channel", to]], rest)
        }
        ["channel", ref rest @ ..] => (
            Some("channel"),
            DIRECTIONS.map(|to| vec!["channel", to]).into(),
            rest,
        ),
        _ => (None, vec![vec![]], &key[..]),
    };
    let rest = match *rest {
        // Any other key of an oscillator is short for one of its parameters.
        ["oscillator", name] if !keys::of("oscillator").contains(&name) => {
            vec!["oscillator", "parameters", name]
        }
        [name] if !assignment.value.is_table() => {
            let long = SHORTHANDS.iter().find(|(short, _)| *short == name);
            long.map_or(vec![name], |&(table, key)| vec![table, key])
        }
        _ => rest.to_vec(),
    };
    let full = |section: Vec<&str>| section.iter().chain(&rest).map(|&s| s.to_owned()).collect();
    let origin = Arc::new(Origin {
        location: assignment.location.clone(),
        shared,
    });
    (
        origin,
        sections.into_iter().map(full).collect(),
        &assignment.value,
    )
}

/// Removes a sine's rate, however it was given, if `key` is about to give it anew.
fn forget_rate(table: &mut Table, key: &[String]) {
    let rates = crate::keys::SINE_RATES;
    match key {
        [last] if rates.contains(&&**last) && table.get("kind") == Some(&"sine".into()) => {
            table.retain(|key, _| key == last || !rates.contains(&key));
        }
        [first, rest @ ..] => {
            if let Some(Value::Table(inner)) = table.get_mut(first) {
                forget_rate(inner, rest);
            }
        }
        [] => {}
    }
}

fn set(table: &mut Table, key: &[String], value: &Value) {
    match key {
        [] => {}
        [last] => {
            if last == "kind" && table.get(last).is_some_and(|old| !same_word(old, value)) {
                table.clear();
            }
            let keeps_table = value.is_table() && table.get(last).is_some_and(Value::is_table);
            if !keeps_table {
                table.insert(last.clone(), value.clone());
            }
        }
        [first, rest @ ..] => {
            let slot = table.entry(first).or_insert_with(|| Table::new().into());
            if let [number, rest @ ..] = rest
                && !rest.is_empty()
                && let Some(item) = numbered_item(slot, number)
            {
                return set(item, rest, value);
            }
            if !slot.is_table() {
                // The path of a response is short for its table's `file`.
                let path =
                    Some(slot.clone()).filter(|it| it.is_str() && first == "impulse_response");
                *slot = Table::from_iter(path.map(|path| ("file".to_owned(), path))).into();
            }
            if let Value::Table(inner) = slot {
                set(inner, rest, value);
            }
        }
    }
}

/// The table of this `number`, from 1, in a `list` such as that of reflections.
fn numbered_item<'a>(list: &'a mut Value, number: &str) -> Option<&'a mut Table> {
    list.as_array_mut()?
        .get_mut(number.parse::<usize>().ok()?.checked_sub(1)?)?
        .as_table_mut()
}

fn same_word(a: &Value, b: &Value) -> bool {
    a.as_str()
        .zip(b.as_str())
        .is_some_and(|(a, b)| a.eq_ignore_ascii_case(b))
}
