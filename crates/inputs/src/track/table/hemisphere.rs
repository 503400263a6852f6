//! Columns that give the sign of a latitude or longitude, such as one of N and S.

use crate::table::rows::NumberColumn;
use crate::table::{Column, DataTable, letters};

/// The names of the two halves of the globe along one coordinate.
#[derive(Clone, Copy)]
pub(super) struct Hemispheres {
    positive: &'static str,
    negative: &'static str,
}

impl Hemispheres {
    pub(super) const OF_LATITUDE: Self = Self {
        positive: "north",
        negative: "south",
    };
    pub(super) const OF_LONGITUDE: Self = Self {
        positive: "east",
        negative: "west",
    };

    /// Gives `field` the column of these two sides that its place or name ties to it. Without
    /// one, returns a doubt if another column may hold the sign.
    pub(super) fn attach<'t>(
        self,
        table: &'t DataTable<'_>,
        field: &mut NumberColumn<'t>,
    ) -> Option<String> {
        let mut columns = table.columns();
        field.hemisphere = columns.find(|column| self.fill(column) && self.is_tied(column, field));
        self.doubt(table, field)
            .filter(|_| field.hemisphere.is_none())
    }

    /// Whether the column holds only these two sides.
    fn fill(self, column: &Column) -> bool {
        holds_only(column, |cell| {
            names_side(cell, self.positive) || names_side(cell, self.negative)
        })
    }

    fn is_tied(self, column: &Column, field: &NumberColumn<'_>) -> bool {
        let name = letters(&column.name);
        let name_has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let initials = [&self.positive[..1], &self.negative[..1]].concat();
        let is_adjacent = column.index.abs_diff(field.column.index) == 1;
        let is_direction = name_has(&["head", "course", "wind", "bear"]);
        !is_direction
            && (is_adjacent || name == initials || name_has(&["hem", field.key, self.positive]))
    }

    fn doubt(self, table: &DataTable<'_>, field: &NumberColumn<'_>) -> Option<String> {
        let Self { positive, negative } = self;
        let has_negative_side = |column: &&Column| {
            let mut cells = column.examples.iter();
            self.fill(column) && cells.any(|cell| names_side(cell, negative))
        };
        // Other languages have other initials, and O is east in some and west in others.
        let has_other_initials = |column: &&Column| {
            let is_initial =
                |cell: &str| cell.chars().count() == 1 && cell.chars().all(char::is_alphabetic);
            let belongs =
                column.index == field.column.index + 1 || letters(&column.name).contains(field.key);
            belongs && holds_only(column, is_initial) && !self.fill(column)
        };
        let has_quadrants = |column: &&Column| {
            letters(&column.name).contains("hemi")
                && column.examples.iter().any(|cell| cell.len() == 2)
        };
        let (other, says) = match table.columns().find(has_negative_side) {
            Some(other) => (other, negative.to_owned()),
            None => {
                let other = table
                    .columns()
                    .find(has_other_initials)
                    .or_else(|| table.columns().find(has_quadrants))?;
                (other, other.examples.join(" and "))
            }
        };
        let column = field.column;
        let how = format!("write {positive} or {negative} in the column beside it");
        Some(format!(
            "{other} says {says}, but was not taken for the sign of {column}; {how}"
        ))
    }
}

/// Whether `cell` is the word `side` or its initial.
fn names_side(cell: &str, side: &str) -> bool {
    cell.eq_ignore_ascii_case(side) || cell.eq_ignore_ascii_case(&side[..1])
}

fn holds_only(column: &Column, fits: impl Fn(&str) -> bool) -> bool {
    !column.examples.is_empty() && column.examples.iter().all(|cell| fits(cell))
}
