//! Finds the lists in a JSON document, and picks those that hold the rows.

use std::cmp::Reverse;

use serde_json::value::RawValue;

use super::{Builder, MAX_INNER_ITEMS, MAX_PATH_BYTES, join, no_rows};
use crate::error::{Result, ask_for, listed, quoted};
use crate::file::check_rows;
use crate::form::json_text::{self, MAX_COLUMNS, is_list};
use crate::table::{ColumnRole, Converted, path_match};

/// A list in the document, with its items unparsed.
pub(super) struct JsonList<'a> {
    pub(super) path: String,
    pub(super) items: Vec<&'a RawValue>,
}

/// One list of rows, or several lists of plain values that are equally long.
pub(super) type RowSource<'a> = Vec<JsonList<'a>>;

/// Whether some of the `items` are objects or lists.
pub(super) fn holds_rows(items: &[&RawValue]) -> bool {
    items.iter().any(|item| item.get().starts_with(['{', '[']))
}

/// Adds the sources within `value`, which is at `path`, to those `found`.
pub(super) fn find_sources<'a>(
    path: String,
    value: &'a RawValue,
    found: &mut Vec<RowSource<'a>>,
) -> Result<()> {
    if path.len() > MAX_PATH_BYTES || found.iter().flatten().count() >= MAX_COLUMNS {
        return Ok(());
    }
    let items = if is_list(value) {
        Some(json_text::items(value)?)
    } else {
        json_text::indexed(value)
    };
    let Some(items) = items else {
        for (key, member) in json_text::members(value) {
            find_sources(join(&path, key), member, found)?;
        }
        return Ok(());
    };
    // All lists are in memory at once, so they share the limit.
    let earlier_items: usize = found.iter().flatten().map(|list| list.items.len()).sum();
    check_rows(items.len() + earlier_items)?;

    let has_like_columns = |source: &&mut RowSource| {
        let first = &source[0].items;
        first.len() == items.len() && !holds_rows(&first[..1])
    };
    if holds_rows(&items) {
        let is_searched = |item: &&RawValue| items.len() <= MAX_INNER_ITEMS && !is_list(item);
        let searched: Vec<_> = items.iter().copied().filter(is_searched).collect();
        found.push(vec![JsonList {
            path: path.clone(),
            items,
        }]);
        for (index, item) in searched.into_iter().enumerate() {
            find_sources(join(&path, index), item, found)?;
        }
    } else if let Some(columns) = found.iter_mut().find(has_like_columns) {
        columns.push(JsonList { path, items });
    } else if !items.is_empty() {
        found.push(vec![JsonList { path, items }]);
    }
    Ok(())
}

/// How likely a source is to be the one that is meant. Earlier fields count for more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SourceRank {
    /// It has several rows, and they can be read.
    is_table: bool,
    /// How many of the columns that the user named it has.
    named_columns: usize,
    /// Its rows have both a time and the wanted quantity among their own keys.
    has_time_and_role: bool,
    /// It has the wanted quantity at some depth.
    has_role: bool,
    /// It is a list of rows at the top of the document.
    is_top: bool,
}

struct RankedSource<'s, 'a> {
    source: &'s RowSource<'a>,
    rank: SourceRank,
    rows: usize,
    /// The paths of its columns.
    paths: Vec<String>,
}

/// The source of the highest rank, or of two such the far longer. Fails if that is not clear.
pub(super) fn choose<'s, 'a>(
    sources: &'s [RowSource<'a>],
    text: &'a str,
    role: &ColumnRole,
    named: &[&str],
) -> Result<&'s RowSource<'a>> {
    if let [only] = sources {
        return Ok(only);
    }
    let mut ranked: Vec<_> = sources
        .iter()
        .map(|source| rank(source, text, role, named))
        .collect();
    ranked.sort_by_key(|entry| Reverse((entry.rank, entry.rows)));
    let best = ranked.first().ok_or_else(no_rows)?;
    let has_rival = ranked[1..]
        .iter()
        .any(|other| other.rank == best.rank && 2 * other.rows > best.rows);
    let lacks_named =
        best.rank.named_columns == 0 && named.iter().any(|name| name.parse::<usize>().is_err());
    if !best.rank.is_table || (!has_rival && !lacks_named) {
        return Ok(best.source);
    }
    let paths = ranked
        .iter()
        .filter(|entry| entry.rank.is_table)
        .flat_map(|entry| &entry.paths);
    let cause = if lacks_named {
        "no list has that column"
    } else {
        "several lists could be meant"
    };
    let key = if *role == ColumnRole::POSITION {
        "lat"
    } else {
        "value"
    };
    let how = format!(
        "to one of the paths {}",
        listed(paths.map(|path| quoted(path)))
    );
    ask_for(key, &how, cause)
}

fn rank<'s, 'a>(
    source: &'s RowSource<'a>,
    text: &'a str,
    role: &ColumnRole,
    named: &[&str],
) -> RankedSource<'s, 'a> {
    /// Enough rows to show the columns.
    const SAMPLE_ROWS: usize = 16;
    let JsonList { path, items } = &source[0];
    let mut sample = Builder::without_lines(text);
    // A row that is too large holds the real rows.
    let is_table = sample.add_source(source, SAMPLE_ROWS).is_ok() && items.len() > 1;
    let Converted { names, paths, .. } = sample.rows;
    let has_column = |name: &str| paths.iter().any(|path| path_match(path, name).is_some());
    let has_own = |role: &ColumnRole| {
        names
            .iter()
            .zip(&sample.rows.inner)
            .any(|(name, is_inner)| !is_inner && role.marks(&name.to_lowercase()))
    };
    let rank = SourceRank {
        is_table,
        named_columns: named.iter().filter(|name| has_column(name)).count(),
        has_time_and_role: has_own(role) && has_own(&ColumnRole::TIME),
        has_role: names.iter().any(|name| role.marks(&name.to_lowercase())),
        is_top: !path.contains('.') && holds_rows(items),
    };
    RankedSource {
        source,
        rank,
        rows: items.len(),
        paths,
    }
}
