//! Any text is refused, or is a scenario whose record resolves to itself.
#![no_main]

use std::path::Path;

use chaoslink_scenario::Draft;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let parse = |text: &str| Draft::parse(text, "fuzz", Path::new("."));
    // No made-up path is ever opened. The readers of files have targets of their own.
    let names_no_file = |draft: &Draft| {
        let shown = format!("{draft:?}");
        let keys = ["\"file", "file =", "impulse_response"];
        !keys.into_iter().any(|key| shown.contains(key))
    };
    let Some(Ok(scenario)) = parse(text).ok().filter(names_no_file).map(Draft::resolve) else {
        return;
    };
    let record = scenario.to_toml();
    let again = parse(&record)
        .and_then(Draft::resolve)
        .expect("a record can be replayed");
    assert_eq!(
        format!("{:?}", again.directions),
        format!("{:?}", scenario.directions)
    );
    // A replay waits where the run erased, and only the first record remarks on that.
    if scenario.network.deadline.is_none() {
        assert_eq!(again.to_toml(), record);
    }
});
