//! Any file is refused, or is a trace that keeps what its type promises.
#![no_main]

use chaoslink_inputs::{TableOptions, TraceOptions, read_trace};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let spaced = TraceOptions {
        table: TableOptions { interval: Some(0.5), ..Default::default() },
        unit: Some("ms".into()),
        smooth: Some(2.0),
        ..Default::default()
    };
    for options in [TraceOptions::default(), spaced] {
        let Ok(trace) = read_trace(bytes, &options) else { continue };
        assert!(trace.times.len() > 1 && trace.times.len() == trace.values.len());
        assert!(trace.times[0] == 0.0 && trace.times.is_sorted_by(|a, b| a < b));
        assert!(trace.values.iter().all(|value| value.is_finite() && *value >= 0.0));
        assert!(trace.gaps.as_flattened().is_sorted());
    }
});
