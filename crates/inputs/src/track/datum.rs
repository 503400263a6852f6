//! What heights count from. The sea lies up to 100 m above or below the ellipsoid.

use serde::{Deserialize, Serialize};

use super::Track;
use crate::table::letters;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Datum {
    /// With the sea's own height above the ellipsoid, if the receiver gave it.
    Sea(Option<f64>),
    Ellipsoid,
    Ground,
}

impl Datum {
    /// The sea, at the height above the ellipsoid that `separation` spells, if it does.
    pub(crate) fn sea(separation: &str) -> Self {
        /// The geoid is nowhere further from the ellipsoid.
        const MAX_METRES: f64 = 120.0;
        Self::Sea(
            separation
                .parse()
                .ok()
                .filter(|metres: &f64| metres.abs() < MAX_METRES),
        )
    }

    /// The datum in a column's name, such as "alt_msl".
    pub(crate) fn named_in(name: &str) -> Option<Self> {
        const MARKS: [(&str, Datum); 5] = [
            ("msl", Datum::Sea(None)),
            ("hae", Datum::Ellipsoid),
            ("ellips", Datum::Ellipsoid),
            ("agl", Datum::Ground),
            ("relative", Datum::Ground),
        ];
        let name = letters(name);
        MARKS
            .iter()
            .find(|(mark, _)| name.contains(mark))
            .map(|&(_, datum)| datum)
    }
}

/// Counts heights above the ellipsoid from the sea, where other tracks do. Returns a warning then.
pub fn share_datum(tracks: &mut [&mut Track]) -> Option<String> {
    const CAUSE: &str = "some heights count from the sea, and others from the ellipsoid";
    let separations = tracks.iter().filter_map(|track| match track.datum {
        Some(Datum::Sea(separation)) => Some(separation),
        _ => None,
    });
    let separation = separations.reduce(Option::or)?;
    let mut ellipsoidal = tracks
        .iter_mut()
        .filter(|track| track.datum == Some(Datum::Ellipsoid))
        .peekable();
    ellipsoidal.peek()?;
    let Some(separation) = separation else {
        return Some(format!(
            "{CAUSE}, up to 100 m away; `horizontal = true` ignores them"
        ));
    };
    for track in ellipsoidal {
        **track = track.with_heights(|height| height - separation);
    }
    Some(format!(
        "{CAUSE}, which the receiver puts {separation} m lower; that was allowed for"
    ))
}
