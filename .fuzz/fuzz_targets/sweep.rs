//! Any manifest and journal in a sweep's folder are refused, or make a table and a plot.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = chaoslink_fuzz::folder_of(&["sweep.toml", "runs-1-of-1.jsonl"], bytes);
    if let Ok(merged) = chaoslink_lab::merge(folder) {
        assert!(merged.finished <= merged.runs);
    }
});
