//! What receivers, converters and daemons write around their measurements.

use chaoslink_inputs::{TraceOptions, Track, TrackOptions, read_trace, read_track};

use super::*;

fn track(file: impl AsRef<[u8]>) -> Track {
    read_track(file.as_ref(), &TrackOptions::default()).expect("it is a track")
}

/// A fix 4 m above the sea, which is 40 m above the ellipsoid.
fn gga(second: usize) -> String {
    format!("$GPGGA,12000{second},5000.0,N,00800.0,E,1,08,1.0,4.0,M,40.0,M,,\r\n")
}

fn rmc(second: usize, status: char) -> String {
    format!("$GPRMC,12000{second},{status},5000.0,N,00800.0,E,0,0,040325,,\r\n")
}

#[test]
fn sentences_are_found_after_binary_messages_and_a_banner() {
    let binary = b"\xb5b\x01\x04$ K\xb8";
    let mixed = [gga(0).as_bytes(), binary, gga(1).as_bytes()].concat();
    assert_eq!(track(mixed).fixes().len(), 2);
    let greeted = format!("{{\"class\":\"VERSION\"}}\n{}{}", gga(0), gga(1));
    assert_eq!(track(greeted).fixes().len(), 2);
}

#[test]
fn a_void_moment_has_no_fix_in_any_of_its_sentences() {
    let lines = [
        gga(0),
        rmc(0, 'V'),
        rmc(1, 'V'),
        gga(1),
        gga(2),
        rmc(2, 'A'),
        gga(3),
    ];
    let track = track(lines.concat());
    assert_eq!((track.fixes().len(), track.summary.span), (2, 1.0));
}

#[test]
fn one_constellation_without_a_fix_does_not_void_that_of_all_together() {
    let from = |talker: &str, sentence: String| format!("${talker}{}", &sentence[3..]);
    let moment = |second| from("GN", rmc(second, 'A')) + &from("GL", rmc(second, 'V'));
    assert_eq!(track(moment(0) + &moment(1)).fixes().len(), 2);
}

#[test]
fn a_track_may_be_named_by_a_date_and_list_its_times_first() {
    let point = |second| {
        format!("<trkpt lat='50' lon='8'><time>2025-03-04T12:00:0{second}Z</time></trkpt>")
    };
    for name in ["2025-03-04 12:00:00", "04.03.2025", "12:00"] {
        let gpx = format!(
            "<gpx><trk><name>{name}</name>{}{}</trk></gpx>",
            point(0),
            point(5)
        );
        assert_eq!(track(gpx).summary.span, 5.0, "{name}");
    }
    let times: Vec<_> = (0..1100).map(|second| second.to_string()).collect();
    let geojson = format!(
        r#"{{"type":"Feature","properties":{{"times":[{}]}},"geometry":{{"type":"LineString","coordinates":[{}]}}}}"#,
        times.join(",\n"),
        ["[8,50]"; 1100].join(",")
    );
    assert_eq!(track(geojson).fixes().len(), 1100);
}

#[test]
fn heights_above_the_sea_the_ellipsoid_and_the_ground_are_told_apart() {
    let geojson = r#"{"type":"Feature","geometry":{"type":"LineString","coordinates":[[8,50,54,0],[8,50,54,9]]}}"#;
    let kml = |mode: &str| {
        let point =
            |second| format!("<when>2025-03-04T12:00:0{second}Z</when><coord>8 50 4</coord>");
        format!(
            "<kml><Placemark><Track><altitudeMode>{mode}</altitudeMode>{}{}</Track></Placemark></kml>",
            point(0),
            point(9)
        )
    };
    for (first, said) in [
        (rmc(0, 'A') + &gga(0) + &gga(9), "path: 10.0 to 10.0 m"),
        (
            kml("absolute"),
            "others from the ellipsoid, up to 100 m away",
        ),
        (kml("relativeToGround"), "count from the ground"),
    ] {
        let scenario = Folder::with(&[("one", &first), ("two", geojson)]).scenario(
            "time_unit = '20ms'\n[channel.delay]\nkind = 'tracks'\nwave_speed = 1500\n\
             node1.file = 'one'\nnode2.file = 'two'",
        );
        let notes = notes(&scenario).join("\n");
        assert!(notes.contains(said), "{notes}");
        assert_replays(&scenario);
    }
}

#[test]
fn only_the_delays_that_ptp4l_has_measured_are_played() {
    let log = "ptp4l[1.5]: master offset 7 s0 freq +0 path delay 0\n\
               ptp4l[2.5]: master offset 3 s2 freq -9 path delay 9000\n\
               phc2sys[2.7]: CLOCK_REALTIME phc offset -3 s2 freq -9 delay 500\n\
               ptp4l[3.5]: master offset 2 s2 freq -9 path delay 9004\n";
    let trace = read_trace(log.as_bytes(), &TraceOptions::default()).unwrap();
    assert_eq!(trace.values, [9000e-9, 9004e-9]);
    assert_eq!(trace.summary.rows_skipped(), 2);
}

#[test]
fn a_pattern_reads_offsets_and_fractions_as_python_does() {
    for (pattern, first, second) in [
        (
            "%Y.%j %Hh%M:%S%z",
            "2024.074 11h59:50+01:00",
            "2024.074 10h59:52Z",
        ),
        (
            "%Y.%j %Hh%M:%S%z",
            "2024.074 11h59:50+0100",
            "2024.074 05h29:52-05:30",
        ),
        (
            "%Hh%M:%S%z %Y.%j",
            "11h59:50+01:00 2024.074",
            "12h59:52+0200 2024.074",
        ),
        ("%s.%f", "1710417590.250000", "1710417592.25"),
        ("%s%.f", "1710417590.75", "1710417592.750"),
    ] {
        let mut options = TraceOptions::default();
        options.table.time_format = pattern.parse().ok();
        let text = format!("when;delay_ms\n{first};1\n{second};2\n");
        let trace = read_trace(text.as_bytes(), &options).expect(pattern);
        assert_eq!(trace.times, [0.0, 2.0], "{pattern}");
    }
    let mut options = TraceOptions::default();
    options.table.time_format = "%s.%f".parse().ok();
    let trace = read_trace(
        b"when,delay_ms\n1710417590.25,1\n1710417590.5,2\n",
        &options,
    );
    assert_eq!(trace.unwrap().times, [0.0, 0.25]);
}
