//! Files that contradict a plain reading, or hold more than it takes.
#![allow(clippy::unwrap_used)]

mod columns;
mod probe_logs;
mod times;

use chaoslink_inputs::{InputError, Trace, TraceOptions, read_trace};

fn attempt(file: &str, set: impl FnOnce(&mut TraceOptions)) -> Result<Trace, InputError> {
    let mut options = TraceOptions {
        round_trip: Some(false),
        ..TraceOptions::default()
    };
    set(&mut options);
    read_trace(file.as_bytes(), &options)
}

#[track_caller]
fn read(file: &str) -> Trace {
    attempt(file, |_| {}).unwrap_or_else(|error| panic!("{file}: {error}"))
}

#[track_caller]
fn assert_warns(trace: &Trace, words: &str) {
    let warnings = &trace.summary.warnings;
    assert!(
        warnings.iter().any(|warning| warning.contains(words)),
        "{words}: {warnings:?}"
    );
}

fn lines(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(|row| line(row) + "\n").collect()
}

fn stamped(stamp: f64, sequence: u32) -> String {
    format!("[{stamp:.3}] 64 bytes from a: icmp_seq={sequence} ttl=9 time=10 ms")
}
