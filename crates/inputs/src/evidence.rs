//! What a reader saw beside its result, for the check to hold against that result.

use std::collections::HashMap;
use std::fmt::Display;

use crate::InputError;
use crate::clock::GuessedUnit;
use crate::error::{listed, quoted};
use crate::series::Timed;
use crate::trace::RoundTrips;

/// The same for every form. A reader fills in what its form has.
#[derive(Default)]
pub(crate) struct Evidence {
    /// The columns that may tell one series from another.
    pub(crate) labels: Vec<Labels>,
    /// Each labelled row's time, and its place in metres or its value on the first axis.
    pub(crate) points: Vec<Timed<3>>,
    /// The unit that numeric times were guessed to have.
    pub(crate) guessed_unit: Option<GuessedUnit>,
    /// The column of values, if neither its name nor the user chose it.
    pub(crate) guessed_column: Option<String>,
    pub(crate) round_trips: RoundTrips,
    /// Whether several series in this form are played as one, as release 0.1.0 played them.
    pub(crate) may_mix: bool,
}

/// The warning of something that was assumed or passed over, and that a `key` settles.
pub(crate) fn settled_by(key: &str, how: impl Display, cause: impl Display) -> String {
    format!("{cause}; set `{key}` {how}")
}

/// What a column's name says of its labels.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Naming {
    /// Each is a series, such as a host or a vehicle.
    Series,
    /// They may follow each other in one series, as the tracks of a journey do.
    Parts,
    /// Words that may mean anything.
    Words,
    /// Numbers that may mean anything.
    Numbers,
}

/// A label, and how many rows have it.
pub(crate) struct LabelCount {
    pub(crate) name: String,
    pub(crate) rows: usize,
}

/// The label of each row in one column, or the host of each reply in a log.
pub(crate) struct Labels {
    /// The key within `filter` that picks a label.
    pub(crate) key: String,
    pub(crate) naming: Naming,
    /// Each label, and how many rows have it.
    pub(crate) names: Vec<LabelCount>,
    /// Each row's index in `names`.
    pub(crate) rows: Vec<Option<u16>>,
    /// The index in `names` of each label, in lower case.
    index_of_name: HashMap<String, u16>,
}

impl Labels {
    pub(crate) fn new(key: &str, naming: Naming) -> Self {
        Self {
            key: key.to_owned(),
            naming,
            names: Vec::new(),
            rows: Vec::new(),
            index_of_name: HashMap::new(),
        }
    }

    /// Adds a row. As for a filter, letter case makes no difference.
    pub(crate) fn push(&mut self, name: &str) {
        let index = if name.is_empty() {
            None
        } else {
            self.find_or_add(name)
        };
        if let Some(index) = index {
            self.names[usize::from(index)].rows += 1;
        }
        self.rows.push(index);
    }

    fn find_or_add(&mut self, name: &str) -> Option<u16> {
        /// Past this many labels, further ones are not told apart.
        const MAX_NAMES: usize = 10_000;
        if let Some(&Some(latest)) = self.rows.last()
            && self.names[usize::from(latest)].name == name
        {
            return Some(latest);
        }
        if let Some(&index) = self.index_of_name.get(name) {
            return Some(index);
        }
        if self.names.len() == MAX_NAMES {
            return None;
        }
        let index = self
            .index_of_name
            .entry(name.to_lowercase())
            .or_insert_with(|| {
                self.names.push(LabelCount {
                    name: name.to_owned(),
                    rows: 0,
                });
                self.names.len() as u16 - 1
            });
        Some(*index)
    }

    /// Takes the label from a row that is not used after all.
    pub(crate) fn forget(&mut self, row: usize) {
        if let Some(index) = self.rows[row].take() {
            self.names[usize::from(index)].rows -= 1;
        }
    }

    /// Names the labels, the most frequent first, and the `filter` that picks one of these `things`.
    pub(crate) fn several(&self, things: &str, is_filtered: bool) -> InputError {
        let mut names: Vec<_> = self.names.iter().collect();
        names.sort_by_key(|&label| (std::cmp::Reverse(label.rows), &label.name));
        let count = names.len();
        let column = quoted(&self.key);
        let list = listed(names.iter().map(|label| quoted(&label.name)));
        let cause = format!("the file holds {count} {things}, told apart by {column} ({list})");
        let is_bare = self
            .key
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || c == '_');
        let key = if is_bare { &self.key } else { &column };
        let pick = format!("{{ {key} = {} }}", quoted(&names[0].name));
        let mut error =
            InputError::needs_key("filter", &format!("to pick one, such as {pick}"), cause);
        if is_filtered {
            error.remedy = format!("narrow the `filter` with {pick}");
        }
        error
    }
}
