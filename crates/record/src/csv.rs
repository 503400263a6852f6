//! Reads the tables of a record, whose cells are never quoted.

use std::{
    fmt,
    fs::File,
    io::{BufRead, BufReader, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use crate::RecordError;

/// Several times the longest line that is ever written.
const MAX_LINE_BYTES: u64 = 4096;

/// A table that is read a line at a time.
pub(crate) struct CsvReader {
    path: PathBuf,
    reader: BufReader<File>,
    /// The names of the columns, or none if the run was killed before it wrote them.
    pub(crate) header: Vec<String>,
    line: String,
    /// The number of that line, from 1.
    line_number: u64,
}

impl CsvReader {
    /// Opens the table and reads its header.
    pub(crate) fn open(path: &Path) -> Result<Self, RecordError> {
        let file = File::open(path).map_err(|error| RecordError::reading(path, error))?;
        let mut table = Self {
            path: path.to_owned(),
            reader: BufReader::with_capacity(1 << 16, file),
            header: Vec::new(),
            line: String::new(),
            line_number: 0,
        };
        if table.read_line()? {
            let names = table.line.trim_start_matches('\u{feff}').trim_end();
            table.header = names.split(',').map(str::to_owned).collect();
        }
        Ok(table)
    }

    /// Where the column of this name stands.
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|found| found == name)
    }

    /// What `parse` makes of the next row's cells. A last line that was cut off is left out.
    pub(crate) fn next_row<T>(
        &mut self,
        parse: impl FnOnce(&[&str]) -> Option<T>,
    ) -> Option<Result<T, RecordError>> {
        loop {
            match self.read_line() {
                Ok(true) if self.line.trim().is_empty() => {}
                Ok(true) => break,
                Ok(false) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
        let mut cells = Vec::with_capacity(self.header.len());
        cells.extend(self.line.trim_end().split(','));
        Some(parse(&cells).ok_or_else(|| self.error("the row is damaged")))
    }

    /// Goes on from the row of this number, from 0, which begins at `offset`.
    pub(crate) fn seek(&mut self, row: u64, offset: u64) -> Result<(), RecordError> {
        self.line_number = row + 1;
        self.reader
            .seek(SeekFrom::Start(offset))
            .map(drop)
            .map_err(|error| self.error(error))
    }

    /// An error on the line that was read last.
    pub(crate) fn error(&self, cause: impl fmt::Display) -> RecordError {
        RecordError::reading(
            &self.path,
            format_args!("line {}: {cause}", self.line_number),
        )
    }

    /// Returns whether there was another whole line.
    fn read_line(&mut self) -> Result<bool, RecordError> {
        self.line.clear();
        self.line_number += 1;
        match self
            .reader
            .by_ref()
            .take(MAX_LINE_BYTES)
            .read_line(&mut self.line)
        {
            Ok(_) if self.line.ends_with('\n') => Ok(true),
            Ok(length) if (length as u64) < MAX_LINE_BYTES => Ok(false),
            Ok(_) => Err(self.error("the line is too long to be a row")),
            Err(error) => Err(self.error(error)),
        }
    }
}

/// The number in a cell, if it is a finite one.
pub(crate) fn finite(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|number: &f64| number.is_finite())
}
