//! The paths by which a node's signal really comes back to it.

use chaoslink_channel::{
    Impairment::{EchoDelay, EchoGain},
    Multipath, Path,
};
use chaoslink_model::EchoPath;

/// The strongest paths that are listed. More than a rake has fingers.
const MOST: usize = 64;

/// Paths that are closer than this share of a step are one.
const SAME: f64 = 0.01;

/// Every pairing of a path out with a path back, in order of delay.
pub(crate) fn echoes(round_trip: f64, ways: [(&Path, &Multipath); 2], step: f64) -> Vec<EchoPath> {
    let [out, back] = ways.map(|(path, multipath)| {
        let fixed = [[0.0, 1.0], [path[EchoDelay], path[EchoGain]]];
        fixed
            .into_iter()
            .chain(multipath.paths())
            .filter(|it| it[1] != 0.0)
            .collect::<Vec<_>>()
    });
    let both = |a: &[f64; 2], b: &[f64; 2]| EchoPath {
        round_trip: round_trip + (a[0] + b[0]),
        gain: a[1] * b[1],
    };
    let mut paths: Vec<_> = out
        .iter()
        .flat_map(|a| back.iter().map(move |b| both(a, b)))
        .collect();
    let by_delay = |a: &EchoPath, b: &EchoPath| a.round_trip.total_cmp(&b.round_trip);
    paths.sort_by(by_delay);
    paths.dedup_by(|next, kept| {
        let is_same = next.round_trip - kept.round_trip < SAME * step;
        kept.gain += if is_same { next.gain } else { 0.0 };
        is_same
    });
    paths[1..].sort_by(|a, b| b.gain.abs().total_cmp(&a.gain.abs()));
    paths.truncate(MOST);
    paths.sort_by(by_delay);
    paths
}
