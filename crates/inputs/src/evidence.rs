//! What a reader saw beside its result, for the check to hold against that result.

use std::collections::HashMap;

use crate::InputError;
use crate::error::quoted;
use crate::unit::Unit;

/// The same for every form. A reader fills in what its form has, and judges none of it.
#[derive(Default)]
pub(crate) struct Evidence {
    /// What the file says of itself.
    pub(crate) claims: Vec<Claim>,
    /// What was passed over or assumed, though it could change the meaning.
    pub(crate) doubts: Vec<Doubt>,
    /// The columns that may tell one series from another.
    pub(crate) labels: Vec<Labels>,
    /// The time and the value or place of each row that has `labels`, in the file's order.
    pub(crate) points: Vec<(f64, [f64; 3])>,
    /// The unit that numeric times were guessed to have, and the earliest of them in seconds.
    pub(crate) guessed_unit: Option<(Unit, f64)>,
    /// The column of values, if neither its name nor the user chose it.
    pub(crate) guessed_column: Option<String>,
    /// Whether several series in this form are played as one, as release 0.1.0 played them.
    pub(crate) may_mix: bool,
}

/// A figure that the file states, and the same figure as it was read.
pub(crate) struct Claim {
    pub(crate) line: usize,
    /// What is counted, such as "replies".
    pub(crate) what: &'static str,
    pub(crate) stated: f64,
    pub(crate) found: f64,
    /// By how much the two may differ.
    pub(crate) slack: f64,
}

pub(crate) struct Doubt {
    pub(crate) cause: String,
    /// The key that settles it, and the words after "set `key`".
    pub(crate) remedy: Option<(&'static str, String)>,
}

impl Doubt {
    pub(crate) fn new(cause: String) -> Self {
        Self {
            cause,
            remedy: None,
        }
    }

    pub(crate) fn settled_by(key: &'static str, how: impl Into<String>, cause: String) -> Self {
        Self {
            cause,
            remedy: Some((key, how.into())),
        }
    }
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
    Numbers,
}

/// The label of each row in one column, or the host of each reply in a log.
pub(crate) struct Labels {
    /// The key within `filter` that picks a label.
    pub(crate) key: String,
    pub(crate) naming: Naming,
    /// Each label, and how many rows have it.
    pub(crate) names: Vec<(String, usize)>,
    /// Each row's place in `names`.
    pub(crate) rows: Vec<Option<u16>>,
    places: HashMap<String, u16>,
}

impl Labels {
    pub(crate) fn new(key: &str, naming: Naming) -> Self {
        let (names, rows, places) = Default::default();
        Self {
            key: key.to_owned(),
            naming,
            names,
            rows,
            places,
        }
    }

    /// Adds a row. As for a filter, letter case makes no difference.
    pub(crate) fn push(&mut self, name: &str) {
        /// Past this many labels, further ones are not told apart.
        const MOST_NAMES: usize = 10_000;
        if name.is_empty() {
            return self.rows.push(None);
        }
        let last = self.rows.last().copied().flatten();
        let known = last.filter(|&it| self.names[usize::from(it)].0 == name);
        let place = known
            .or_else(|| self.places.get(name).copied())
            .or_else(|| {
                if self.names.len() == MOST_NAMES {
                    return None;
                }
                Some(*self.places.entry(name.to_lowercase()).or_insert_with(|| {
                    self.names.push((name.to_owned(), 0));
                    self.names.len() as u16 - 1
                }))
            });
        place
            .into_iter()
            .for_each(|place| self.names[usize::from(place)].1 += 1);
        self.rows.push(place);
    }

    /// Takes the label from a row that is not used after all.
    pub(crate) fn forget(&mut self, row: usize) {
        self.rows[row]
            .take()
            .into_iter()
            .for_each(|place| self.names[usize::from(place)].1 -= 1);
    }

    /// Names the labels, the most frequent first, and the `filter` that picks one of these `things`.
    pub(crate) fn several(&self, things: &str, is_filtered: bool) -> InputError {
        const MOST_LISTED: usize = 10;
        let mut names: Vec<_> = self.names.iter().collect();
        names.sort_by_key(|&(name, rows)| (std::cmp::Reverse(rows), name));
        let mut shown: Vec<_> = names
            .iter()
            .take(MOST_LISTED)
            .map(|it| quoted(&it.0))
            .collect();
        shown.extend((names.len() > MOST_LISTED).then(|| "…".to_owned()));
        let (count, column, list) = (names.len(), quoted(&self.key), shown.join(", "));
        let cause = format!("the file holds {count} {things}, told apart by {column} ({list})");
        let is_bare = self
            .key
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || c == '_');
        let pick = format!(
            "{{ {} = {} }}",
            if is_bare { &self.key } else { &column },
            shown[0]
        );
        let error = InputError::needs_key("filter", &format!("to pick one, such as {pick}"), cause);
        match is_filtered {
            true => InputError {
                remedy: format!("narrow the `filter` with {pick}"),
                ..error
            },
            false => error,
        }
    }
}
