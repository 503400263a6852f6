//! Columns in which a receiver says whether it had a fix.

use crate::table::{Column, DataTable, letters};

/// A column in which a receiver says whether it had a fix.
pub(super) struct FixColumn<'t> {
    column: &'t Column,
    /// The numbers that mean that there was no fix.
    no_fix_codes: &'static [&'static str],
}

impl FixColumn<'_> {
    /// Whether the row is marked as having no fix.
    pub(super) fn denies_row(&self, cells: &[&str]) -> bool {
        self.denies(self.column.cell(cells))
    }

    fn denies(&self, cell: &str) -> bool {
        const NO_FIX_WORDS: [&str; 8] = [
            "v", "void", "invalid", "false", "no", "none", "no fix", "no_fix",
        ];
        NO_FIX_WORDS
            .iter()
            .chain(self.no_fix_codes)
            .any(|word| word.eq_ignore_ascii_case(cell))
    }
}

pub(super) fn fix_columns<'t>(
    table: &'t DataTable<'_>,
    doubts: &mut Vec<String>,
) -> Vec<FixColumn<'t>> {
    let quality = |column: &'t Column| {
        let name = letters(column.name.rsplit('.').next()?);
        let no_fix_codes: &[&str] = match name.trim_start_matches("gps").trim_start_matches("gnss")
        {
            "fix" | "fixquality" | "quality" | "qual" | "valid" | "fixvalid" | "hasfix" => &["0"],
            "fixtype" | "fixmode" => &["0", "1"],
            // For ROS, 0 is a plain fix.
            "status" | "fixstatus" => &["-1"],
            _ => return None,
        };
        Some(FixColumn {
            column,
            no_fix_codes,
        })
    };
    let mut found: Vec<_> = table.columns().filter_map(quality).collect();
    // A column that never changes may just not have been filled in.
    let always_denies =
        |fix: &mut FixColumn| matches!(&fix.column.examples[..], [only] if fix.denies(only));
    for FixColumn { column, .. } in found.extract_if(.., always_denies) {
        doubts.push(format!(
            "{column} says that there is no fix, but the positions were used"
        ));
    }
    found
}
