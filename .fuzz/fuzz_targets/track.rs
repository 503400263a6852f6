//! Any file is refused, or is a track at a finite distance from its own past.
#![no_main]

use chaoslink_inputs::{Platforms, TrackOptions, read_track};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(track) = read_track(bytes, &TrackOptions::default()) else { return };
    let follower = track.clone().shifted(1.0);
    let platforms = Platforms { nodes: [&track, &follower], target: None, horizontal: false };
    let Ok(link) = platforms.link() else { return };
    assert!(link.times[0] == 0.0 && link.times.is_sorted_by(|a, b| a < b));
    assert!(link.lengths.iter().all(|length| length.is_finite()));
    assert!(link.spreading(1.0, None).iter().all(|share| (0.0..=1.0).contains(share)));
});
