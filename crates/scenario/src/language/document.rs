//! Reads a scenario's file into assignments that know their lines.

use std::{ops::Range, path::Path};

use serde::Deserialize;
use toml::{
    Spanned, Value,
    de::{DeTable, DeValue, ValueDeserializer},
};

use crate::{
    ScenarioError,
    error::{Location, MAX_QUOTED_CHARACTERS},
    language::{
        assignment::{Assignment, MAX_KEY_PARTS, refuse_repeats},
        entry::ArrayEntry,
        spelling,
    },
};

/// Parsing takes some thirty times the text's memory, so a long record is parsed in such pieces.
const PIECE_BYTES: usize = 256 << 10;

/// A scenario file, parsed but not yet understood.
#[derive(Default)]
pub(crate) struct Document {
    pub(crate) settings: Vec<Assignment>,
    pub(crate) events: Vec<ArrayEntry>,
    pub(crate) faults: Vec<ArrayEntry>,
}

impl Document {
    /// Parses `text`, which is called `name` in messages and takes its paths from `folder`.
    pub(crate) fn parse(text: &str, name: &str, folder: &Path) -> Result<Self, ScenarioError> {
        let mut document = Self::default();
        let mut lines_before = 0;
        for piece in pieces(text, PIECE_BYTES) {
            let text = &*spelling::repair(&text[piece]);
            let reader = DocumentReader {
                file: Location::named(name),
                lines_before,
                line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
                folder,
            };
            let table = DeTable::parse(text).map_err(|error| reader.refusal(text, &error))?;
            for (name, value) in table.get_ref() {
                match &*name.get_ref().to_ascii_lowercase() {
                    "event" => document.events.extend(reader.entries("event", value)?),
                    "fault" => document.faults.extend(reader.entries("fault", value)?),
                    name => reader.collect(vec![name.to_owned()], value, &mut document.settings)?,
                }
            }
            lines_before += reader.line_ends.len();
        }
        document.events.sort_by_key(|event| event.location.line);
        refuse_repeats(&document.settings).map(|()| document)
    }
}

/// Cuts `text` before an event or a fault, into pieces of at least `length` that are TOML by themselves.
fn pieces(text: &str, length: usize) -> Vec<Range<usize>> {
    // A header might be a line of a long string, or be amended from further down. No record has either.
    let must_stay_whole = ["\"\"\"", "'''", "[event."]
        .into_iter()
        .any(|mark| text.contains(mark));
    let mut pieces = Vec::new();
    let mut start = 0;
    let mut end = 0;
    for line in text.split_inclusive('\n') {
        let is_header = matches!(line.trim_end(), "[[event]]" | "[[fault]]");
        if is_header && end - start >= length && !must_stay_whole {
            pieces.push(start..end);
            start = end;
        }
        end += line.len();
    }
    pieces.push(start..end);
    pieces
}

/// Turns a parsed piece of a file into assignments that know their lines.
struct DocumentReader<'a> {
    file: Location,
    /// How many lines the pieces before it have.
    lines_before: usize,
    /// The offset of each line's end in the piece.
    line_ends: Vec<usize>,
    folder: &'a Path,
}

impl DocumentReader<'_> {
    fn location(&self, offset: usize) -> Location {
        Location {
            line: Some(1 + self.lines_before + self.line_index(offset)),
            ..self.file.clone()
        }
    }

    fn line_index(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset)
    }

    /// Quotes the line of the piece's `text` that is not TOML.
    fn refusal(&self, text: &str, error: &toml::de::Error) -> ScenarioError {
        let offset = error.span().map_or(0, |span| span.start);
        let line = text.lines().nth(self.line_index(offset));
        let line = line.unwrap_or_default().trim();
        let remedy = spelling::remedy(line);
        let quoted: String = line
            .chars()
            .filter(|c| !c.is_control())
            .take(MAX_QUOTED_CHARACTERS)
            .collect();
        let cause = format!("`{quoted}` is not TOML ({}); {remedy}", error.message());
        ScenarioError::new(&self.location(offset), "", cause)
    }

    /// The entries of the array of tables that is called `name`.
    fn entries(
        &self,
        name: &str,
        value: &Spanned<DeValue>,
    ) -> Result<Vec<ArrayEntry>, ScenarioError> {
        let malformed = |offset| {
            ScenarioError::new(
                &self.location(offset),
                name,
                format!("begin each one with [[{name}]]"),
            )
        };
        let entry = |item: &Spanned<DeValue>| {
            let mut assignments = Vec::new();
            let table = item
                .get_ref()
                .as_table()
                .ok_or_else(|| malformed(item.span().start))?;
            for (key, value) in table {
                self.collect(vec![key.get_ref().to_string()], value, &mut assignments)?;
            }
            refuse_repeats(&assignments)?;
            Ok(ArrayEntry::new(
                &assignments,
                self.location(item.span().start),
            ))
        };
        let items = value
            .get_ref()
            .as_array()
            .ok_or_else(|| malformed(value.span().start))?;
        items.iter().map(entry).collect()
    }

    /// Adds an assignment to `leaves` for each plain value that `value` is or holds.
    fn collect(
        &self,
        key: Vec<String>,
        value: &Spanned<DeValue>,
        leaves: &mut Vec<Assignment>,
    ) -> Result<(), ScenarioError> {
        let location = self.location(value.span().start);
        let fail = |cause: &str| ScenarioError::new(&location, &key.join("."), cause);
        match value.get_ref() {
            _ if key.len() > MAX_KEY_PARTS => Err(fail("no key is this deep")),
            DeValue::Table(table) if !table.is_empty() => {
                table.iter().try_for_each(|(name, value)| {
                    self.collect(
                        [&key[..], &[name.get_ref().to_string()]].concat(),
                        value,
                        leaves,
                    )
                })
            }
            _ => {
                let plain = Value::deserialize(ValueDeserializer::from(value.clone()));
                let value = plain.map_err(|error| fail(error.message()))?;
                leaves.push(
                    Assignment {
                        key,
                        value,
                        location,
                    }
                    .normalized(self.folder),
                );
                Ok(())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_is_cut_only_where_a_header_is_sure_to_be_one() {
        let cut = |text: &'static str| -> Vec<_> {
            pieces(text, 1)
                .into_iter()
                .map(|piece| &text[piece])
                .collect()
        };
        assert_eq!(
            cut("seed = 1\n[[event]]\r\nat = 1\n[[fault]]\n"),
            ["seed = 1\n", "[[event]]\r\nat = 1\n", "[[fault]]\n"]
        );
        for whole in [
            "a = '''\n[[event]]\n'''",
            "[[event]]\n[[fault]]\n[event.channel]",
            "",
        ] {
            assert_eq!(cut(whole), [whole]);
        }
    }
}
