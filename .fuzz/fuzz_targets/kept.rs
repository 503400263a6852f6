//! What a record keeps for a replay, the values of a data file and `samples.npy`, is refused or read.
#![no_main]

use std::sync::LazyLock;

use chaoslink_model::NodeId;
use chaoslink_node::Algorithm;
use chaoslink_record::Playback;
use chaoslink_scenario::{Draft, Scenario};

/// A key that reads each kind of values.
const KEYS: [(&str, &str); 4] = [
    (
        "\"trace\"",
        "delay = { kind = 'trace', file = 'a', smooth = 1 }",
    ),
    (
        "\"track\"",
        "delay = { kind = 'tracks', node1.file = 'a', node2 = { x = 0, y = 0 }, wave_speed = 300 }",
    ),
    ("\"response\"", "impulse_response = 'a'"),
    ("\"capacity\"", "rate = { kind = 'mahimahi', file = 'a' }"),
];

static PLAIN: LazyLock<Scenario> = LazyLock::new(|| {
    let series = include_bytes!("../../tests/golden/runs-2/own-node/series.csv");
    let folder = chaoslink_fuzz::folder_of(&["series.csv"], series);
    Draft::parse("", "fuzz", folder)
        .and_then(Draft::resolve)
        .expect("it is valid")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    chaoslink_fuzz::folder_of(&["samples.npy"], bytes);
    if let Ok(mut playback) = Playback::open(&PLAIN, NodeId::One) {
        let _ = playback.start(0.01);
        (0..bytes.len() / 64).for_each(|_| _ = playback.step(None));
    }
    // Resolving a scenario is slow, so it is kept for what may be values.
    let text = String::from_utf8_lossy(bytes);
    if let Some((_, key)) = KEYS.iter().find(|(kind, _)| text.contains(kind)) {
        let files = [
            format!("node.estimator = 'gradient'\nchannel.{key}\x0c").as_bytes(),
            bytes,
        ]
        .concat();
        let folder = chaoslink_fuzz::folder_of(&["scenario.toml", "a.played.json"], &files);
        let _ = Draft::open(folder).and_then(Draft::resolve);
    }
});
