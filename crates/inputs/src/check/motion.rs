//! Notices that a track moves as no single platform does.

use crate::rounded;
use crate::series::median;
use crate::track::geodesy::distance;
use crate::track::{PositionFix, legs};

/// Doubts a leg that is far faster than those around it.
pub(super) fn leaps(places: &[PositionFix]) -> Option<String> {
    /// A receiver's noise stays below this many metres.
    const NOISE_METRES: f64 = 50.0;
    /// A receiver's noise stays below this many metres a second.
    const NOISE_SPEED: f64 = 30.0;
    /// No vehicle is this many times faster for one leg than for most of its neighbours.
    const LEAP_SPEED_RATIO: f64 = 10.0;
    /// The legs on each side that count as neighbours.
    const NEIGHBOURS: usize = 5;
    let legs: Vec<_> = legs(places).collect();
    let usual_speed = |n: usize| {
        let near = &legs[n.saturating_sub(NEIGHBOURS)..legs.len().min(n + NEIGHBOURS + 1)];
        median(near.iter().map(|leg| leg.speed()).collect()).unwrap_or(f64::INFINITY)
    };
    let mut leaps = legs.iter().enumerate().filter(|&(n, leg)| {
        leg.metres > NOISE_METRES
            && leg.speed() > NOISE_SPEED
            && leg.speed() > LEAP_SPEED_RATIO * usual_speed(n)
    });
    let (first, leap) = leaps.next()?;
    let (start, _) = places[0];
    let (leap_start, _) = places[first];
    Some(format!(
        "the platform leaps {:.0} m in {} s, {} s after its start, and {} more times; \
         remove the stray fixes",
        leap.metres,
        rounded(leap.seconds),
        rounded(leap_start - start),
        leaps.count()
    ))
}

/// Doubts fixes that keep returning to the one before the last.
pub(super) fn zigzags(places: &[PositionFix]) -> Option<String> {
    const MIN_FIXES: usize = 8;
    /// A swing of this many metres is more than a receiver's noise.
    const MIN_SWING: f64 = 20.0;
    let swings_back = |fixes: &&[PositionFix]| {
        let [(_, from), (_, via), (_, to)] = **fixes else {
            return false;
        };
        distance(from, via) > MIN_SWING.max(3.0 * distance(from, to))
    };
    let swings = places.windows(3).filter(swings_back).count();
    (places.len() >= MIN_FIXES && 2 * swings > places.len())
        .then(|| "the fixes take turns between two places, like two platforms".into())
}
