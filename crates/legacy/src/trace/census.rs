//! Notices that a file holds several series, such as those of two hosts.

use std::collections::BTreeMap;

use crate::InputError;
use crate::error::quoted;
use crate::table::{Column, ColumnRole, Kind, Table};

/// Past this many names, further ones are not told apart.
const MOST_NAMES: usize = 10_000;

/// How often each name of one column, or each host of a log, occurs.
pub(crate) struct Census {
    /// The key within `filter` that picks a name.
    key: String,
    counts: BTreeMap<String, usize>,
    /// For a column that nothing marks as one of series: the last name, and how often it changed.
    turns: Option<(String, usize)>,
}

impl Census {
    pub(crate) fn new(key: &str) -> Self {
        Self { key: key.to_owned(), counts: BTreeMap::new(), turns: None }
    }

    /// One for each column that may name a row's series.
    pub(super) fn of_columns<'t>(
        table: &'t Table<'_>,
        taken: [Option<&Column>; 2],
    ) -> Vec<(&'t Column, Self)> {
        /// Each costs a look-up for every row.
        const MOST_COLUMNS: usize = 8;
        let is_marked = |it: &Column| it.holds_addresses || it.has_role(&ColumnRole::SERIES);
        let may_name = |column: &&Column| {
            (column.kind == Kind::Text || is_marked(column) && column.kind <= Kind::Number)
                && taken.iter().flatten().all(|taken| taken.index != column.index)
        };
        let census = |column: &'t Column| {
            let mut census = match &*column.name {
                "" => Self::new(&(column.index + 1).to_string()),
                name => Self::new(name),
            };
            census.turns = (!is_marked(column)).then(Default::default);
            (column, census)
        };
        let mut columns: Vec<_> = table.columns().iter().filter(may_name).collect();
        columns.sort_by_key(|column| !is_marked(column));
        columns.into_iter().take(MOST_COLUMNS).map(census).collect()
    }

    pub(crate) fn count(&mut self, name: Option<&str>) {
        let Some(name) = name.filter(|name| !name.is_empty()) else { return };
        if let Some((last, turns)) = self.turns.as_mut().filter(|(last, _)| last != name) {
            name.clone_into(last);
            *turns += 1;
        }
        if let Some(count) = self.counts.get_mut(name) {
            *count += 1;
        } else if self.counts.len() < MOST_NAMES {
            self.counts.insert(name.to_owned(), 1);
        }
    }

    /// The series, if there are at least two. As for a filter, letter case makes no difference.
    pub(crate) fn several(self) -> Option<SeveralSeries> {
        let mut folded = BTreeMap::new();
        for (name, count) in self.counts {
            folded.entry(name.to_lowercase()).or_insert((name, 0)).1 += count;
        }
        let mut series: Vec<_> = folded.into_values().collect();
        series.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        (series.len() > 1).then_some(SeveralSeries { key: self.key, series })
    }

    /// The same for a column, which only numbers or labels its rows unless most names recur.
    pub(super) fn interleaved(self) -> Option<SeveralSeries> {
        /// In fewer rounds, labels may take turns by chance.
        const MIN_ROUNDS: usize = 8;
        let (names, rows) = (self.counts.len(), self.counts.values().sum::<usize>());
        // Of k labels in random order, one in k repeats the last. Series that take turns seldom do.
        let take_turns = |&(_, turns): &(String, usize)| {
            rows >= MIN_ROUNDS * names && 4 * (rows - turns) * names < rows
        };
        let may_be_series = self.turns.as_ref().is_none_or(take_turns);
        self.several().filter(|it| may_be_series && it.series[(it.series.len() - 1) / 2].1 > 1)
    }
}

pub(crate) struct SeveralSeries {
    key: String,
    /// Each name and its rows, the longest series first.
    series: Vec<(String, usize)>,
}

impl SeveralSeries {
    pub(super) fn count(&self) -> usize {
        self.series.len()
    }

    /// For the forms that release 0.1.0 ran, and that must still run.
    pub(crate) fn warning(&self) -> String {
        let InputError { cause, remedy, .. } = self.error();
        format!("{cause}, which are played as one link; {remedy}")
    }

    pub(crate) fn error(&self) -> InputError {
        const MOST_LISTED: usize = 10;
        let Self { key, series } = self;
        let mut names: Vec<_> = series.iter().take(MOST_LISTED).map(|it| quoted(&it.0)).collect();
        names.extend((series.len() > MOST_LISTED).then(|| "…".to_owned()));
        let is_bare = key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let key = if is_bare { key.clone() } else { quoted(key) };
        let cause = format!("the file holds {} series ({})", series.len(), names.join(", "));
        let how = format!("to pick one, such as {{ {key} = {} }}", names[0]);
        InputError::needs_key("filter", &how, cause)
    }
}
