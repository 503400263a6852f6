//! Rows in JSON: one on each line, or wherever a document has a list of them or a list for each
//! column. Every value has a path, such as `intervals.streams.0.rtt`.

mod builder;
mod source;

use serde_json::Deserializer;
use serde_json::value::RawValue;

pub(super) use self::builder::Builder;
use self::source::{choose, find_sources};
use super::json_text::strict;
use crate::error::{Result, damaged, quoted, unknown_form};
use crate::table::{ColumnRole, Converted};
use crate::{InputError, MAX_ROWS};

/// The items of a list within a row that become columns, or that are searched for rows.
const MAX_INNER_ITEMS: usize = 16;
/// Longer paths are no names, and would be repeated for each member below them.
const MAX_PATH_BYTES: usize = 1024;

/// The rows that hold the `named` columns, or else a column for `role`, as a table.
pub(super) fn rows(text: &str, role: &ColumnRole, named: &[&str]) -> Result<Converted> {
    let text = &*strict(text)?;
    let mut builder = Builder::new("JSON", text, "");
    match documents(text, &mut builder.rows)?[..] {
        [document] => {
            let mut sources = Vec::new();
            find_sources(String::new(), document, &mut sources)?;
            builder.add_source(choose(&sources, text, role, named)?, MAX_ROWS)?;
            builder.rows.remark = unit_member(text);
        }
        ref lines => builder.add_rows(lines)?,
    }
    builder.rows.unless_empty(no_rows())
}

/// The text of the first member that is named like "unit" or "rate_units".
fn unit_member(text: &str) -> Option<String> {
    let (_, rest) = text.split_once("nit\":").or(text.split_once("nits\":"))?;
    rest.split(['}', '[']).next().map(quoted)
}

/// The values at the top of `text`: one document, or one for each line.
pub(super) fn documents<'a>(text: &'a str, rows: &mut Converted) -> Result<Vec<&'a RawValue>> {
    let mut documents = Vec::new();
    for document in Deserializer::from_str(text).into_iter().take(MAX_ROWS + 1) {
        match document {
            Ok(document) => documents.push(document),
            // The logger may have been stopped, or be writing still.
            Err(error) if error.is_eof() && !documents.is_empty() => {
                rows.summary
                    .warn("the last row is cut short, and was left out");
            }
            Err(error) => return Err(damaged(error)),
        }
    }
    Ok(documents)
}

fn no_rows() -> InputError {
    unknown_form("it is JSON, but holds no list of rows")
}

/// The path of `key` within the value at `path`.
fn join(path: &str, key: impl std::fmt::Display) -> String {
    if path.is_empty() {
        key.to_string()
    } else {
        format!("{path}.{key}")
    }
}
