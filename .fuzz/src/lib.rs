//! What several targets share.

use std::{fs, path::Path, sync::LazyLock};

use chaoslink_inputs::{
    Choice, Measurand, Onset, Platforms, ResponseOptions, Shape, SignalFile, TableOptions, Trace,
    TraceOptions, TrackOptions, legacy, read_mahimahi, read_response, read_trace, read_track,
    share_datum,
};
use tempfile::TempDir;

/// Any file is refused, or is a trace that keeps what its type promises.
pub fn check_trace(bytes: &[u8]) {
    let spaced = TraceOptions {
        table: TableOptions {
            interval: Some(0.5),
            ..Default::default()
        },
        unit: Some("ms".into()),
        ..Default::default()
    };
    let mut filtered = TraceOptions::default();
    filtered
        .table
        .filter
        .push(("host".into(), "192.0.2.1".into()));
    let mut local = TraceOptions {
        lost: vec!["-1".into(), String::new()],
        ..Default::default()
    };
    local.table.timezone = "Europe/Berlin".parse().ok();
    let mut named = TraceOptions {
        value: Some("a.rtt".into()),
        ..Default::default()
    };
    named.table.time_format = "%d.%m.%Y %Hh%M %Z".parse().ok();
    let others = [
        Measurand::Rate,
        Measurand::Loss,
        Measurand::Amplitude,
        Measurand::Noise,
        Measurand::Offset,
        Measurand::Skew,
    ];
    // The length picks the other options, so that one input costs one reading for each quantity.
    for quantity in others {
        let mut options = TraceOptions {
            quantity,
            is_scaled: bytes.len() % 2 == 1,
            purpose: bytes.len().is_multiple_of(5).then(|| "jitter".into()),
            ..Default::default()
        };
        if bytes.len().is_multiple_of(7) {
            options.table.time_format = ["%s.%f", "%H:%M%z"][bytes.len() % 2].parse().ok();
        }
        assert!(read_trace(bytes, &options).iter().all(Trace::is_sound));
    }
    let old = legacy::read_trace(bytes, &spaced, 1);
    let new = [TraceOptions::default(), filtered, local, named].map(|it| read_trace(bytes, &it));
    for trace in new.into_iter().chain([old]).flatten() {
        assert!(trace.is_sound());
        let shape = Shape {
            smooth: Some(2.0),
            ..Shape::default()
        };
        let ways = trace.reverse.as_deref().into_iter().chain([&trace]);
        ways.flat_map(|it| shape.apply(it))
            .for_each(|it| assert_sound(&it));
    }
}

/// Any file is refused, or is a track at a finite distance from its own past.
pub fn check_track(bytes: &[u8]) {
    let Ok(mut track) = read_track(bytes, &TrackOptions::default()) else {
        return;
    };
    assert!(track.is_sound());
    let mut follower = track.clone().shifted(1.0);
    let ellipsoidal = br#"{"type":"Feature","geometry":{"type":"LineString","coordinates":[[8,50,5,0],[8,50,5,9]]}}"#;
    let mut other = read_track(ellipsoidal, &TrackOptions::default()).expect("it is a track");
    share_datum(&mut [&mut track, &mut follower, &mut other]);
    assert!(other.is_sound());
    let platforms = Platforms {
        nodes: [&track, &follower],
        target: None,
        horizontal: false,
    };
    let Ok(link) = platforms.link() else { return };
    assert!(link.times[0] == 0.0 && link.times.is_sorted_by(|a, b| a < b));
    assert!(link.lengths.iter().all(|length| length.is_finite()));
    assert!(
        link.spreading(1.0, None)
            .iter()
            .all(|share| (0.0..=1.0).contains(share))
    );
}

/// Any file is refused, or is an impulse response or a capacity that a record can keep.
pub fn check_media(bytes: &[u8]) {
    for onset in [None, Some(Onset::Peak)] {
        let options = ResponseOptions {
            onset,
            ..Default::default()
        };
        assert!(
            read_response(bytes, &options)
                .iter()
                .all(|it| it.is_sound())
        );
    }
    assert!(
        read_mahimahi(bytes, 0.0)
            .iter()
            .all(|it| it.is_sound() && it.mean.is_finite())
    );
}

/// Any file is refused, or holds signals that can be read to their ends.
pub fn check_signals(bytes: &[u8]) {
    let Ok(file) = SignalFile::from_bytes(bytes) else {
        return;
    };
    for interval in [None, Some(0.5)] {
        let options = TableOptions {
            interval,
            ..Default::default()
        };
        for choice in [Choice::Only, Choice::SecondOfTwo, Choice::Named("3")] {
            if let Ok(signal) = file.signal(choice, &options) {
                let samples = signal.read(0, usize::MAX).expect("a signal is whole");
                assert!(signal.rate > 0.0 && samples.len() as u64 == signal.length);
            }
        }
    }
}

fn assert_sound(trace: &Trace) {
    assert!(trace.times.len() > 1 && trace.times.len() == trace.values.len());
    assert!(trace.times[0] == 0.0 && trace.times.is_sorted_by(|a, b| a < b));
    assert!(
        trace
            .values
            .iter()
            .all(|value| value.is_finite() && *value >= 0.0)
    );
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
