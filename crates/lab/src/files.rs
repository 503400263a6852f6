//! Writing files and tables.

use std::{
    borrow::Cow,
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
};

use chaoslink_record::replace_file;
use chaoslink_scenario::format_number;

use crate::LabError;

/// The two files that a study leaves.
#[derive(Debug)]
pub struct ResultFiles {
    /// The numbers, as CSV.
    pub table: PathBuf,
    /// The picture, as SVG.
    pub plot: PathBuf,
}

pub(crate) fn make_folder(path: &Path) -> Result<(), LabError> {
    fs::create_dir_all(path).map_err(|error| LabError::writing(path, error))
}

/// The contents of a file of at most `mebibytes`.
pub(crate) fn read(path: &Path, mebibytes: u64) -> Result<Vec<u8>, LabError> {
    let mut bytes = Vec::new();
    let limit = mebibytes << 20;
    match File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= limit => Ok(bytes),
        Ok(_) => Err(LabError::reading(
            path,
            format!("it is larger than {mebibytes} MiB"),
        )),
        Err(error) => Err(LabError::reading(path, error)),
    }
}

/// Writes rows as CSV that is safe to open in a spreadsheet.
pub(crate) fn write_table<Row: IntoIterator<Item = String>>(
    path: &Path,
    rows: impl IntoIterator<Item = Row>,
) -> Result<(), LabError> {
    let mut table = csv::Writer::from_writer(Vec::new());
    for row in rows {
        let cells = row
            .into_iter()
            .map(|cell| escape_formula(&cell).into_owned());
        table
            .write_record(cells)
            .map_err(|error| LabError::writing(path, error))?;
    }
    let bytes = table
        .into_inner()
        .map_err(|error| LabError::writing(path, error))?;
    Ok(replace_file(path, &bytes)?)
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula.
fn escape_formula(cell: &str) -> Cow<'_, str> {
    let looks_like_formula =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if looks_like_formula && !cell.parse().is_ok_and(f64::is_finite) {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
}

/// A cell for a measured number: seven digits, or nothing where there is no value.
pub(crate) fn number(value: f64) -> String {
    if value.is_finite() {
        format_number(value, 7)
    } else {
        String::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_act_as_a_formula_and_numbers_stay_numbers() {
        for formula in [
            "=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "\r1", "-inf",
        ] {
            assert_eq!(escape_formula(formula), format!("'{formula}"));
        }
        for plain in ["-0.5", "-1e-7", "+3", "a=b", "40ms", ""] {
            assert_eq!(escape_formula(plain), plain);
        }
    }
}
