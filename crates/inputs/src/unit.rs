//! Finds the units of the shared table in a file's words.

pub use chaoslink_model::unit::*;

use crate::InputError;
use crate::error::{Result, listed, quoted};
use crate::table::letters;

/// The units in which clocks usually count, from the coarsest to the finest.
pub(crate) const DECIMAL_TIMES: [Unit; 4] = [SECOND, MILLISECOND, MICROSECOND, NANOSECOND];

/// The unit that the `unit` key names. A rate may also be given as a share of its `scale`.
pub(crate) fn from_key(name: &str, dimension: Dimension) -> Result<Unit> {
    let share = Unit::common(name, Dimension::Level).filter(|_| dimension == Dimension::Rate);
    Unit::named(name.trim(), dimension)
        .or(share)
        .ok_or_else(|| {
            let cause = format!("{} is not a unit of this quantity", quoted(name));
            InputError::needs_key("unit", &choices(dimension), cause)
        })
}

/// The end of a remedy that lists the units of `dimension`.
pub(crate) fn choices(dimension: Dimension) -> String {
    let distinct =
        Unit::of(dimension).filter(|&unit| Unit::named(unit.name(), dimension) == Some(unit));
    format!(
        "to one of {}",
        listed(distinct.map(|unit| quoted(unit.name())))
    )
}

/// The last unit of `dimension` in a text such as "Loss%", "dlKbps" or "rate in bytes per second".
pub(crate) fn within(text: &str, dimension: Dimension) -> Option<Unit> {
    /// Enough for a header or a remark.
    const MAX_TEXT_BYTES: usize = 200;
    /// The most words and gaps in one unit, as in "mega bits per second".
    const MAX_PIECES: usize = 7;
    let text = &text[..text.floor_char_boundary(MAX_TEXT_BYTES)];
    let pairs = text.chars().zip(text.char_indices().skip(1));
    let parts_words = |&(before, (at, after)): &(char, (usize, char))| {
        // The capital in "kB" or "dBm" begins no word.
        let is_hump = before.is_lowercase() && after.is_uppercase();
        let begins_word = is_hump
            && (after != 'B' || text[at..].starts_with("Bit") || text[at..].starts_with("Byte"));
        begins_word || !before.is_alphabetic() || !after.is_alphabetic()
    };
    let inner = pairs.filter(parts_words).map(|(_, (at, _))| at);
    let edges: Vec<usize> = [0].into_iter().chain(inner).chain([text.len()]).collect();
    (1..edges.len()).rev().find_map(|last| {
        // "Mbit/min" and "bits per frame" are other units.
        let rest = text[edges[last]..].trim_start_matches([' ', '_']);
        let goes_on = rest.starts_with('/') || letters(rest).starts_with("per");
        let runs = edges[last.saturating_sub(MAX_PIECES)..last].iter();
        runs.map(|&start| &text[start..edges[last]])
            .filter(|run| {
                !goes_on && (run.len() > 1 || *run == "%") && !run.eq_ignore_ascii_case("bit")
            })
            .filter(|run| !run.starts_with([' ', '_', '-']) && !run.ends_with([' ', '_', '-']))
            .find_map(|run| Unit::named(run, dimension))
    })
}
