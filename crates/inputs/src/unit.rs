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
    let inner = (1..text.len()).filter(|&at| text.split_at_checked(at).is_some_and(are_apart));
    let edges: Vec<usize> = [0].into_iter().chain(inner).chain([text.len()]).collect();
    (1..edges.len()).rev().find_map(|last| {
        // "Mbit/min" and "bits per frame" are other units.
        let rest = &text[edges[last]..];
        if rest.trim_start().starts_with('/') || letters(rest).starts_with("per") {
            return None;
        }
        let starts = &edges[last.saturating_sub(MAX_PIECES)..last];
        let runs = starts
            .iter()
            .map(|&start| text[start..edges[last]].trim_matches([' ', '_', '-']));
        runs.filter(|run| is_telling(run))
            .find_map(|run| Unit::named(run, dimension))
    })
}

/// Whether a word can be taken for a unit by itself. A letter or a "bit" may mean anything.
pub(crate) fn is_telling(word: &str) -> bool {
    word == "%" || word.len() > 1 && !word.eq_ignore_ascii_case("bit")
}

/// Whether a word ends between two parts of a text.
fn are_apart((before, after): (&str, &str)) -> bool {
    const STEMS: [&str; 6] = ["loss", "rate", "throughput", "power", "rx", "tx"];
    // The capital in "kB" or "dBm" begins no word.
    let is_capital = after.starts_with(char::is_uppercase)
        && (!after.starts_with('B') || after.starts_with("Bit") || after.starts_with("Byte"));
    !before.ends_with(char::is_alphanumeric)
        || !after.starts_with(char::is_alphanumeric)
        || is_capital && before.ends_with(char::is_lowercase)
        || STEMS
            .iter()
            .any(|stem| before.to_lowercase().ends_with(stem))
}
