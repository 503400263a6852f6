//! Every form of track, and what receivers and loggers add to their positions.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{InputError, Track, TrackOptions, read_track};

fn attempt(file: &str) -> Result<Track, InputError> {
    read_track(file.as_bytes(), &TrackOptions::default())
}

#[track_caller]
fn read(file: &str) -> Track {
    attempt(file).unwrap_or_else(|error| panic!("{file}: {error}"))
}

fn lines(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(|row| line(row) + "\n").collect()
}

#[test]
fn every_form_gives_the_same_fixes() {
    let a = "2025-01-01T23:59:58Z";
    let b = "2025-01-02T00:00:02Z";
    let point = |time: &str, lat: f64| {
        format!(
            r#"{{"type":"Feature","properties":{{"time":"{time}"}},"geometry":{{"type":"Point","coordinates":[-70.5,{lat},30.48]}}}}"#
        )
    };
    let mark = |time: &str, lat: f64| {
        format!(
            "<Placemark><TimeStamp><when>{time}</when></TimeStamp><Point><coordinates>-70.5,{lat},30.48</coordinates></Point></Placemark>"
        )
    };
    for file in [
        format!("time,lat,NS,lon,EW,alt\n{a},33.25,S,70.5,W,30.48\n{b},33.5,S,70.5,W,30.48\n"),
        format!("time,Lat N/S,Lon E/W,alt_ft_msl\n{a},-33.25,-70.5,100\n{b},-33.5,-70.5,100\n"),
        format!("#utc, deg, deg, ft msl\ntime,lat,lon,alt\n{a},-33.25,-70.5,100\n{b},-33.5,-70.5,100\n"),
        format!("time,lat,lon,alt\nhh:mm,deg,deg,ft msl\n{a},-33.25,-70.5,100\n{b},-33.5,-70.5,100\n"),
        format!("time,lat,lon,alt,fix\n{a},-33.25,-70.5,30.48,1\n2025-01-02,5,5,0,0\n2025-01-02,0,0,0,1\n{b},-33.5,-70.5,30.48,2\n"),
        "$GNGGA,235958,3315.0,S,07030.0,W,1,07,1.0,30.48,M,,M,,\n$GNGGA,235959,,,,,0,00,,,M,,M,,\n\
         $GNGGA,000001,1111.0,N,07030.0,W,1,07,1.0,5,M,,M,,*00\n\
         $GNRMC,000002,A,3330.0,S,07030.0,W,1,0,020125,,\n$GNGGA,000002,3330.0,S,07030.0,W,1,07,1.0,30.48,M,,M,,\n".into(),
        format!("<kml><Placemark><name>＜a＞</name><gx:Track><when>{a}</when><when>{b}</when><gx:coord>-70.5 -33.25 30.48</gx:coord><gx:coord>-70.5 -33.5 30.48</gx:coord></gx:Track></Placemark></kml>"),
        format!("<kml><Document>{}{}</Document></kml>", mark(a, -33.25), mark(b, -33.5)),
        format!("<kml>{}{}</kml>", mark(a, -33.25), mark(b, -33.5)).replace("when>", "begin>"),
        format!("<kml>{}{}</kml>", mark(a, -33.25), mark(b, -33.5)).replace("<TimeStamp>", "<LookAt><when>2020-01-01</when></LookAt><TimeStamp>"),
        format!(r#"<gpx><wpt lat="-33.25" lon="-70.5"><ele>30.48</ele><time>{a}</time></wpt><wpt lat="1" lon="1"><time>{a}</time><fix>none</fix></wpt><wpt lat="-33.5" lon="-70.5"><time>{b}</time><fix>3d</fix></wpt></gpx>"#),
        format!("time,lat (deg S),lon_west,alt\n{a},33.25,70.5,30.48\n{b},33.5,70.5,30.48\n"),
        format!("time,lat (S),lon (W),alt\n{a},-33.25,-70.5,30.48\n{b},-33.5,-70.5,30.48\n"),
        format!("time,lat,lon,alt\nUTC,degrees_north,degrees_west,m\n{a},-33.25,70.5,30.48\n{b},-33.5,70.5,30.48\n"),
        format!("time,lat,lon,alt\n{a},S33.25,70.5° W,30.48\n{b},33°30'S,W 70 30 00,30.48\n"),
        format!("time,lat,NS,lon,EW,alt\n{a},3315.0,S,07030.0,W,30.48\n{b},3330.0,S,07030.0,W,30.48\n"),
        format!("time,lat,lat_err,lon,wave_height,alt\n{a},-33.25,3,-70.5,2,30.48\n{b},-33.5,3,-70.5,2,30.48\n"),
        format!(r#"<gpx><trk><trkpt lat="-33.25" lon="-70.5"><ele>30.48</ele><time>{a}</time></trkpt><trkpt lat="" lon=""><time>{a}</time></trkpt></trk><trk><trkpt lat="-33.5" lon="-70.5"><time>{b}</time></trkpt></trk></gpx>"#),
        format!(r#"{{"type":"FeatureCollection","features":[{},{}]}}"#, point(a, -33.25), point(b, -33.5)),
        format!(r#"{{"type":"Feature","properties":{{"coordTimes":["{a}","{b}"]}},"geometry":{{"type":"LineString","coordinates":[[-70.5,-33.25,30.48],[-70.5,-33.5,30.48]]}}}}"#),
    ] {
        let expected =
            [(1_735_775_998.0, [-33.25, -70.5, 30.48]), (1_735_776_002.0, [-33.5, -70.5, 30.48])];
        assert_eq!(read(&file).fixes(), expected, "{file}");
    }
}

#[test]
fn platforms_are_told_apart_by_any_column_that_their_places_take_turns_with() {
    let track = |name: &str, lat: f64| {
        let point = |n| {
            format!(r#"<trkpt lat="{lat}" lon="7"><time>2025-01-02T09:00:0{n}Z</time></trkpt>"#)
        };
        format!("<trk><name>{name}</name>{}</trk>", lines(6, point))
    };
    let gpx = format!("<gpx>{}{}</gpx>", track("Kite", 44.0), track("Tern", 44.01));
    assert!(
        attempt(&gpx)
            .unwrap_err()
            .remedy
            .contains("{ track = \"Kite\" }")
    );
    assert!(
        attempt(&gpx.replace("Tern", "Kite"))
            .unwrap_err()
            .remedy
            .contains("{ part = \"1\" }")
    );
    let mut options = TrackOptions::default();
    options.table.filter.push(("track".into(), "tern".into()));
    assert_eq!(
        read_track(gpx.as_bytes(), &options).unwrap().fixes()[0].1[0],
        44.01
    );

    let table = |name: &str, apart: u32| {
        format!(
            "t,{name},x,y\n{}",
            lines(20, |n| format!("{n},{},{n},{}", n % 2, n % 2 * apart))
        )
    };
    assert_eq!(attempt(&table("k", 500)).unwrap_err().key, Some("filter"));
    for name in ["k", "drone_state", "height_at_drone_location(feet)"] {
        assert_eq!(read(&table(name, 0)).summary.warnings, [""; 0], "{name}");
    }
}

#[test]
fn leaps_zigzags_and_units_that_were_passed_over_are_pointed_out() {
    let table =
        |y: fn(u32) -> u32| format!("t,x,y\n{}", lines(20, |n| format!("{n},{n},{}", y(n))));
    for (file, words) in [
        (
            table(|n| if n == 7 { 4000 } else { 0 }),
            "leaps 4000 m in 1 s, 6 s after",
        ),
        (table(|n| n % 2 * 100), "take turns"),
        (
            format!("# All lengths are in feet\n{}", table(|_| 0)),
            "set `unit` to \"ft\"",
        ),
        (
            format!("Length Units,Millimeters\n\n{}", table(|_| 0)),
            "set `unit` to \"mm\"",
        ),
        (
            "t,x (NM),y (NM)\n0,1,1\n1,2,2\n".into(),
            "\"NM\" may be another unit",
        ),
        (
            "t,x,y,z (cubits)\n0,1,1,1\n1,2,2,1\n".into(),
            "\"cubits\" may be another unit",
        ),
        ("t,x (0.1 m),y\n0,1,1\n1,2,2\n".into(), "without the number"),
        (
            "t,x,y,unit\n0,1,1,yd\n1,2,2,yd\n".into(),
            "set `unit` to \"yd\"",
        ),
        (
            "t,north,east,down\n0,1,1,-9\n1,2,2,-9\n".into(),
            "set `depth`",
        ),
        (
            "t,lat,lon,AltMSL\n0,1,1,9\n1,1,1,8\n".into(),
            "set `height`",
        ),
    ] {
        let warnings = read(&file).summary.warnings;
        assert!(
            warnings.len() == 1 && warnings[0].contains(words),
            "{warnings:?}"
        );
    }
    assert_eq!(read(&table(|n| 10 * n * n)).summary.warnings, [""; 0]);
}

#[test]
fn a_pose_is_read_by_its_translation() {
    let track = read("# timestamp tx ty tz qx qy qz qw\n0 1 2 3 0 0 0 1\n1 4 5 6 0 0 0 1\n");
    assert_eq!(
        track.fixes(),
        [(0.0, [1.0, 2.0, 3.0]), (1.0, [4.0, 5.0, 6.0])]
    );
}

#[test]
fn an_angle_is_the_same_in_every_unit() {
    let table =
        |[lat, lon]: [&str; 2], place: &str| format!("t;{lat};{lon}\n0;{place}\n1;{place}\n");
    let places = |file: &str| {
        let mut track = read(file);
        track.summary = Default::default();
        track
    };
    let plain = places(&table(["lat", "lon"], "-22.5;45.0"));
    for file in [
        table(["latitudeE7", "longitudeE7"], "-225000000;450000000"),
        table(["lat (degE7)", "lon (degE7)"], "-225000000;450000000"),
        table(
            ["lat (semicircles)", "lon (semicircles)"],
            "-268435456;536870912",
        ),
        table(["lat", "lon"], "22 deg 30' S;45 deg 0' E"),
    ] {
        assert_eq!(places(&file), plain, "{file}");
    }
}

#[test]
fn minutes_in_a_column_of_their_own_are_pointed_out() {
    let columns = ["lat", "lon"].map(|key| (key, format!("{key}_deg"))).into();
    let file = "t,lat_deg,lat_min,lon_deg,lon_min\n0,33,30.1,70,15.2\n1,33,30.2,70,15.2\n";
    let track = read_track(
        file.as_bytes(),
        &TrackOptions {
            columns,
            ..Default::default()
        },
    );
    assert!(track.unwrap().summary.warnings[0].contains("\"lat_min\" was passed over"));
}

#[test]
fn a_column_of_both_hemispheres_and_a_line_without_times_are_pointed_out() {
    let mark = |second: u32| {
        let place = format!("<Point><coordinates>8,5{second}</coordinates></Point>");
        format!("<Placemark><when>2025-01-01T00:00:0{second}Z</when>{place}</Placemark>")
    };
    let kml = |corners: u32| {
        let line = lines(corners, |n| format!("8.{n},50,0"));
        let line = format!("<Placemark><coordinates>{line}</coordinates></Placemark>");
        read(&format!("<kml>{}{line}{}</kml>", mark(0), mark(9)))
            .summary
            .warnings
    };
    assert!(kml(30)[0].contains("a line of 30 points"));
    assert_eq!(kml(2), [""; 0]);
    let table = read("time,lat,lon,hemisphere\n0,33.9,70.6,SW\n1,33.9001,70.6,SW\n");
    assert!(table.summary.warnings[0].contains("\"hemisphere\" says SW"));
}
