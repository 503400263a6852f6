//! The paths by which a node's signal really comes back to it.

use chaoslink_channel::{
    Direction,
    Impairment::{EchoDelay, EchoGain},
    Multipath,
};
use chaoslink_model::{EchoPath, TimeUnits};

/// Only so many of the strongest paths are listed, which is more than a rake has fingers.
const MAX_PATHS: usize = 64;

/// Paths that are closer than this share of a step are one.
const SAME_PATH_STEPS: f64 = 0.01;

/// Every pairing of a path out with a path back, in order of delay.
pub(crate) fn echoes(
    round_trip: TimeUnits,
    ways: [(&Direction, &Multipath); 2],
    step: f64,
) -> Vec<EchoPath> {
    let [out, back] = ways.map(|(direction, multipath)| {
        let first_and_echo = [[0.0, 1.0], [direction[EchoDelay], direction[EchoGain]]];
        let paths = first_and_echo.into_iter().chain(multipath.paths());
        paths.filter(|&[_, gain]| gain != 0.0).collect::<Vec<_>>()
    });
    let mut paths = Vec::new();
    for [delay_out, gain_out] in &out {
        for [delay_back, gain_back] in &back {
            let round_trip = round_trip + TimeUnits(delay_out + delay_back);
            paths.push(EchoPath {
                round_trip,
                gain: gain_out * gain_back,
            });
        }
    }

    let by_delay = |a: &EchoPath, b: &EchoPath| a.round_trip.0.total_cmp(&b.round_trip.0);
    paths.sort_by(by_delay);
    paths.dedup_by(|next, kept| {
        let is_same = (next.round_trip - kept.round_trip).0 < SAME_PATH_STEPS * step;
        if is_same {
            kept.gain += next.gain;
        }
        is_same
    });
    // The first path stays, however weak it is.
    paths[1..].sort_by(|a, b| b.gain.abs().total_cmp(&a.gain.abs()));
    paths.truncate(MAX_PATHS);
    paths.sort_by(by_delay);
    paths
}
