//! The settings as a tree, and the rules by which an assignment changes it.

use std::{collections::BTreeMap, iter, sync::Arc};

use toml::{Table, Value};

use crate::{
    ScenarioError,
    error::{Location, Problem, ProblemKind},
    language::{
        assignment::Assignment,
        fields::is_word,
        keys::{self, DIRECTIONS, NODES},
        queue,
    },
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

/// Where a key was set.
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
        let mut expansions: Vec<_> = assignments.iter().map(Expansion::of).collect();
        expansions.sort_by_key(Expansion::precedence);
        for key in expansions.iter().flat_map(|expansion| &expansion.keys) {
            forget_sine_rate(&mut self.root, key);
        }
        for Expansion {
            origin,
            keys,
            value,
        } in &expansions
        {
            for key in keys {
                self.forget_other_noise_key(key);
                set(&mut self.root, key, value);
                for end in 1..=key.len() {
                    self.origins
                        .insert(key[..end].join("."), Arc::clone(origin));
                }
            }
        }
        expansions
            .into_iter()
            .flat_map(|expansion| expansion.keys)
            .collect()
    }

    /// Removes a direction's `snr` if `key` is about to set its `noise`, and the reverse.
    fn forget_other_noise_key(&mut self, key: &[String]) {
        if let Some([channel, direction, other]) = keys::other_noise_key(key).as_deref()
            && let Some(channel) = self.root.get_mut(channel)
            && let Some(Value::Table(direction)) = channel.get_mut(direction)
        {
            direction.remove(other);
        }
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
    pub(crate) fn locate(&self, mut problem: Problem) -> ScenarioError {
        let key = &problem.key;
        let parents = key.rmatch_indices('.').map(|(dot, _)| &key[..dot]);
        let origin = iter::once(key.as_str())
            .chain(parents)
            .find_map(|key| self.origins.get(key));
        let spelt = match origin.and_then(|origin| origin.shared) {
            Some(shared) => {
                // Both nodes' sections have names of one length, as both directions' have.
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
        let is_lacking = !self.origins.contains_key(key);
        if problem.kind == ProblemKind::NeedsKey && is_lacking && location.is_flag() {
            problem.cause += &format!(" (with --set {spelt}=…)");
        }
        problem.at(location, &spelt)
    }
}

/// The full key that an assignment sets, or the first of the two if it is shared.
pub(crate) fn full_key(assignment: &Assignment) -> Vec<String> {
    let mut keys = Expansion::of(assignment).keys.into_iter();
    keys.next().unwrap_or_default()
}

/// An assignment, with the full keys that it sets: two if it is shared, and else one.
struct Expansion<'a> {
    origin: Arc<Origin>,
    keys: Vec<Vec<String>>,
    value: &'a Value,
}

impl<'a> Expansion<'a> {
    fn of(assignment: &'a Assignment) -> Self {
        let key: Vec<&str> = assignment.key.iter().map(String::as_str).collect();
        let (sections, rest): (Vec<Vec<&str>>, _) = match key[..] {
            ["node", ref rest @ ..] => (NODES.map(|node| vec![node]).into(), rest),
            [node, ref rest @ ..] if NODES.contains(&node) => (vec![vec![node]], rest),
            ["channel", to, ref rest @ ..] if DIRECTIONS.contains(&to) => {
                (vec![vec!["channel", to]], rest)
            }
            ["channel", ref rest @ ..] => (DIRECTIONS.map(|to| vec!["channel", to]).into(), rest),
            _ => (vec![vec![]], &key[..]),
        };
        let is_shared = sections.len() > 1;
        let shared = ["node", "channel"]
            .into_iter()
            .find(|name| is_shared && *name == key[0]);

        let rest = spell_out(rest, &assignment.value);
        let full_key = |section: Vec<&str>| {
            section
                .iter()
                .chain(&rest)
                .map(|&part| part.to_owned())
                .collect()
        };
        Self {
            origin: Arc::new(Origin {
                location: assignment.location.clone(),
                shared,
            }),
            keys: sections.into_iter().map(full_key).collect(),
            value: &assignment.value,
        }
    }

    /// Sorts what must be applied first to the front.
    fn precedence(&self) -> impl Ord + use<> {
        let key = &self.keys[0];
        let is_override = self.origin.shared.is_none();
        let is_kind = key.last().is_none_or(|last| last == "kind");
        (is_override, !is_kind, key.len())
    }
}

/// The long form of a `key` within a section.
fn spell_out<'a>(key: &[&'a str], value: &Value) -> Vec<&'a str> {
    match *key {
        // Any other key of an oscillator is short for one of its parameters.
        ["oscillator", name] if !keys::of("oscillator").contains(&name) => {
            vec!["oscillator", "parameters", name]
        }
        ["queue"] if queue::names_discipline(value) => vec!["queue", "kind"],
        [name] if !value.is_table() => {
            let long = SHORTHANDS.iter().find(|(short, _)| *short == name);
            long.map_or(vec![name], |&(table, key)| vec![table, key])
        }
        _ => key.to_vec(),
    }
}

/// Removes a sine's rate, however it was given, if `key` is about to give it anew.
fn forget_sine_rate(table: &mut Table, key: &[String]) {
    let rates = keys::SINE_RATES;
    match key {
        [last] if rates.contains(&&**last) && table.get("kind") == Some(&"sine".into()) => {
            table.retain(|key, _| key == last || !rates.contains(&key));
        }
        [first, rest @ ..] => {
            if let Some(Value::Table(inner)) = table.get_mut(first) {
                forget_sine_rate(inner, rest);
            }
        }
        [] => {}
    }
}

/// Sets `key` within `table`, and makes the tables on the way.
fn set(table: &mut Table, key: &[String], value: &Value) {
    match key {
        [] => {}
        [last] => {
            // The keys of one kind mean nothing to another.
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
                let mut inner = Table::new();
                if first == "impulse_response" && slot.is_str() {
                    inner.insert("file".into(), slot.clone());
                }
                *slot = inner.into();
            }
            if let Value::Table(inner) = slot {
                set(inner, rest, value);
            }
        }
    }
}

/// The table of this `number`, from 1, in a `list` such as that of reflections.
fn numbered_item<'a>(list: &'a mut Value, number: &str) -> Option<&'a mut Table> {
    let index = number.parse::<usize>().ok()?.checked_sub(1)?;
    list.as_array_mut()?.get_mut(index)?.as_table_mut()
}

fn same_word(a: &Value, b: &Value) -> bool {
    b.as_str().is_some_and(|word| is_word(a, word))
}
