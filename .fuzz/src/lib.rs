//! What several targets share.

use std::{fs, path::Path, sync::LazyLock};

use chaoslink_inputs::{TableOptions, Trace, TraceOptions, read_trace};
use tempfile::TempDir;

/// Any file is refused, or is a trace that keeps what its type promises.
pub fn check_trace(bytes: &[u8]) {
    let spaced = TraceOptions {
        table: TableOptions { interval: Some(0.5), legacy: true, ..Default::default() },
        unit: Some("ms".into()),
        smooth: Some(2.0),
        ..Default::default()
    };
    let mut filtered = TraceOptions::default();
    filtered.table.filter.push(("host".into(), "192.0.2.1".into()));
    let mut local = TraceOptions { lost: vec!["-1".into(), String::new()], ..Default::default() };
    local.table.timezone = "Europe/Berlin".parse().ok();
    for options in [TraceOptions::default(), spaced, filtered, local] {
        let Ok(trace) = read_trace(bytes, &options) else { continue };
        trace.reverse.as_deref().into_iter().chain([&trace]).for_each(assert_sound);
    }
}

fn assert_sound(trace: &Trace) {
    assert!(trace.times.len() > 1 && trace.times.len() == trace.values.len());
    assert!(trace.times[0] == 0.0 && trace.times.is_sorted_by(|a, b| a < b));
    assert!(trace.values.iter().all(|value| value.is_finite() && *value >= 0.0));
    assert!(trace.gaps.as_flattened().is_sorted());
}

/// A temporary folder with files of these `names`, which hold the parts of `bytes` between form feeds.
pub fn folder_of(names: &[&str], bytes: &[u8]) -> &'static Path {
    static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().expect("it can be made"));
    let mut parts = bytes.splitn(names.len(), |&byte| byte == b'\x0c');
    for path in names.iter().map(|name| FOLDER.path().join(name)) {
        match parts.next() {
            Some(part) => fs::write(path, part).expect("it can be written"),
            None => _ = fs::remove_file(path),
        }
    }
    FOLDER.path()
}
