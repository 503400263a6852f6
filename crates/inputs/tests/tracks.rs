//! Tracks, and the path between them.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{
    Coordinates, InputError, LineOfSight, Platforms, Track, TrackOptions, read_track,
};

const GPX: &str = r#"<?xml version="1.0"?>
<gpx><metadata><time>2020-01-01T00:00:00Z</time></metadata>
<wpt lat="1" lon="1"><time>2020-01-01T00:00:00Z</time></wpt><trk><trkseg>
<trkpt lat="0" lon="-0.001"><ele>5</ele><time>2024-03-14T10:00:00Z</time><extensions><time>7</time></extensions></trkpt>
<trkpt lat="0.5" lon="0.5"/>
<trkpt lat="0" lon="-0.003"><time>2024-03-14T11:00:20+01:00</time></trkpt>
</trkseg></trk></gpx>"#;

fn read(text: &str) -> Result<Track, InputError> {
    read_track(text.as_bytes(), &TrackOptions::default())
}

fn local(points: &[(f64, [f64; 3])]) -> Track {
    Track::waypoints(Coordinates::Local, points.to_vec()).unwrap()
}

fn on_globe(latitude: f64, longitude: f64) -> Track {
    Track::waypoints(
        Coordinates::Geographic,
        vec![(0.0, [latitude, longitude, 0.0])],
    )
    .unwrap()
}

fn direct(first: &Track, second: &Track) -> Result<LineOfSight, InputError> {
    Platforms {
        nodes: [first, second],
        target: None,
        horizontal: false,
    }
    .link()
}

#[test]
fn distances_match_the_ellipsoid() {
    // A thousandth of a degree along the equator, and along a meridian at 45°.
    for (a, b, metres) in [
        (on_globe(0.0, 179.9995), on_globe(0.0, -179.9995), 111.3195),
        (on_globe(44.9995, 7.0), on_globe(45.0005, 7.0), 111.1318),
    ] {
        let link = direct(&a, &b).unwrap();
        assert_eq!(link.times, [0.0]);
        assert!(
            (link.lengths[0] - metres).abs() < 1e-3,
            "{:?}",
            link.lengths
        );
    }
}

#[test]
fn gpx_and_tables_give_the_same_link() {
    let expected = direct(&on_globe(0.0, 0.0), &read(GPX).unwrap()).unwrap();
    let [time, east, north] = *expected.plan[1].1.last().unwrap();
    assert!(
        time == 20.0 && (east + 333.959).abs() < 1e-2 && north.abs() < 1e-6,
        "{east} {north}"
    );
    for text in [
        &GPX.to_uppercase(),
        "time,lat,lon,alt\n2024-03-14T10:00:00Z,0,-0.001,5\n2024-03-14T10:00:20Z,0,-0.003,\n",
        "Fahrt\nBreite;Länge;Höhe (cm);Zeit\n0;-0,003;500;14.03.2024 10:00:20\n0;-0,001;500;14.03.2024 10:00:00\n",
        "unix Latitude Longitude Elevation\n1710410400 0°N 0.001°W 5\n1710410410 91 181 0\n1710410420 0 N 0.003 W 5\n",
    ] {
        let link = direct(&on_globe(0.0, 0.0), &read(text).unwrap()).unwrap();
        assert_eq!(
            (&link.times, &link.lengths),
            (&expected.times, &expected.lengths),
            "{text}"
        );
    }
}

#[test]
fn interleaved_vehicles_need_a_filter() {
    let text = "t,id,x,y\n0,7,0,0\n0,8,3,4\n1,7,0,0\n1,8,6,8\n";
    assert_eq!(read(text).unwrap_err().key, Some("filter"));
    let vehicle = |id: &str| {
        let mut options = TrackOptions::default();
        options.table.filter = vec![("ID".into(), id.into())];
        read_track(text.as_bytes(), &options)
    };
    assert_eq!(
        direct(&vehicle("7").unwrap(), &vehicle("8").unwrap())
            .unwrap()
            .range(),
        [5.0, 10.0]
    );
    assert_eq!(vehicle("9").unwrap_err().key, Some("filter"));
}

#[test]
fn tracks_are_aligned_on_their_common_span() {
    let early = local(&[(0.0, [0.0; 3]), (10.0, [10.0, 0.0, 0.0])]);
    let late = local(&[(4.0, [0.0; 3]), (20.0, [0.0; 3])]);
    let link = direct(&early, &late).unwrap();
    assert_eq!((link.times.last(), link.range()), (Some(&6.0), [4.0, 10.0]));
    assert_eq!(
        direct(&early, &late.shifted(6.0)).unwrap_err().key,
        Some("offset")
    );
}

#[test]
fn waypoints_beside_a_dated_track_count_from_its_start() {
    let waypoints = Track::waypoints(
        Coordinates::Geographic,
        vec![(0.0, [0.0; 3]), (8.0, [0.0; 3])],
    )
    .unwrap();
    assert_eq!(
        direct(&waypoints, &read(GPX).unwrap())
            .unwrap()
            .times
            .last(),
        Some(&8.0)
    );
}

#[test]
fn a_close_pass_between_two_fixes_is_not_missed() {
    let passing = local(&[(0.0, [-700.0, 3.0, 0.0]), (100.0, [1000.0, 3.0, 0.0])]);
    let link = direct(&local(&[(0.0, [0.0; 3])]), &passing).unwrap();
    assert!((link.range()[0] - 3.0).abs() < 2e-3, "{:?}", link.range());
}

#[test]
fn a_bistatic_path_has_two_legs_and_spreads_on_both() {
    let first = local(&[(0.0, [-3.0, 0.0, 0.0])]);
    let second = local(&[(0.0, [3.0, 0.0, 0.0])]);
    let target = local(&[(0.0, [0.0; 3]), (1.0, [0.0, 0.0, 4.0])]);
    let platforms = Platforms {
        nodes: [&first, &second],
        target: Some(&target),
        horizontal: false,
    };
    let link = platforms.link().unwrap();
    assert_eq!(link.range(), [6.0, 10.0]);
    let amplitudes = link.spreading(1.0, None);
    assert!(amplitudes[0] == 1.0 && (amplitudes.last().unwrap() - 9.0 / 25.0).abs() < 1e-12);
    assert_eq!(
        Platforms {
            horizontal: true,
            ..platforms
        }
        .link()
        .unwrap()
        .range(),
        [6.0, 6.0]
    );
}

#[test]
fn faults_in_a_track_are_named() {
    let swapped = read("t,lat,lon\n0,10,50\n1,120,50\n").unwrap_err();
    assert_eq!(swapped.line, Some(3));
    assert_eq!(
        read(&GPX.replace("-0.003", "west")).unwrap_err().line,
        Some(6)
    );
    assert_eq!(read("t,a,b\n0,1,2\n1,2,3\n").unwrap_err().key, Some("lat"));
    assert_eq!(
        read("t,x,y\n3/4/24 10:00,1,2\n3/4/24 10:01,2,3\n")
            .unwrap_err()
            .key,
        Some("time_format")
    );
    assert!(direct(&on_globe(0.0, 0.0), &local(&[(0.0, [0.0; 3])])).is_err());
}

#[test]
fn a_platform_without_heights_beside_one_with_them_is_warned_of() {
    let flat = read("t,lat,lon\n0,0,0\n9,0,0\n").unwrap();
    assert!(
        direct(&flat, &read(GPX).unwrap()).unwrap().warnings[0].contains("`horizontal = true`")
    );
}
