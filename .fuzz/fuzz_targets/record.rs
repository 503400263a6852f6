//! Any series and summary in a run's folder are refused, or open.
#![no_main]

use chaoslink_record::Recorded;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let files = [b"node.estimator = 'gradient'\x0c", bytes].concat();
    let names = ["scenario.toml", "series.csv", "summary.json"];
    let Ok(recorded) = Recorded::open(chaoslink_fuzz::folder_of(&names, &files)) else {
        return;
    };
    recorded.summary.to_json();
    recorded
        .rows()
        .into_iter()
        .flatten()
        .take_while(Result::is_ok)
        .for_each(drop);
});
