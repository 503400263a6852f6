//! What every panel draws with.

use plotters::{coord::Shift, prelude::*};

/// plotters rounds to whole pixels, so figures are drawn at twice the size at which they show.
pub(super) const FIGURE_WIDTH: u32 = 1600;
/// The height of text, in the same doubled pixels.
pub(super) const FONT_SIZE: u32 = 32;

pub(super) type Pixel = (i32, i32);
pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type DrawResult = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) fn font() -> TextStyle<'static> {
    ("sans-serif", FONT_SIZE).into()
}

/// Text cut to a length, and without the control characters that XML forbids.
pub(super) fn truncated(text: &str, length: usize) -> String {
    let mut shown = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = shown.by_ref().take(length).collect();
    if shown.next().is_some() {
        start + "…"
    } else {
        start
    }
}
