//! Moving platforms in scenarios.

use chaoslink_channel::Impairment::Delay;

use super::*;

/// Node 2 moves from 30 m to 60 m in a minute. Sound covers 100 m in a time unit.
fn receding(more: &str) -> String {
    format!(
        "time_unit = '100ms'
        [channel.delay]
        kind = 'tracks'
        wave_speed = 1000
        node1 = {{ x = 0, y = 0 }}
        node2.waypoints = [[0, 30, 0], ['1min', 60, 0]]
        {more}"
    )
}

fn between(node1: &str, node2: &str) -> String {
    format!("[channel.delay]\nkind = 'tracks'\nwave_speed = 1000\nnode1 = {node1}\nnode2 = {node2}")
}

#[test]
fn the_delay_is_the_distance_over_the_speed() {
    let moving = scenario(&receding(""));
    assert_eq!(
        values(&moving, Delay, &[0.0, 300.0, 600.0]),
        [0.3, 0.45, 0.6]
    );
    assert_eq!(moving.duration, Some(60_000));
    assert_replays(&moving);

    let ranging = moving.ranging.unwrap();
    assert_eq!(ranging.metres_per_unit, 100.0);
    assert_eq!(
        ranging.plan[1],
        (
            "node2".to_owned(),
            vec![[0.0, 30.0, 0.0], [600.0, 60.0, 0.0]]
        )
    );
}

#[test]
fn a_target_adds_a_leg() {
    let radar = scenario(&receding("target = { x = 0, y = 0, z = 40 }"));
    assert_eq!(values(&radar, Delay, &[0.0]), [0.9]);
    assert_eq!(radar.ranging.unwrap().plan[2].0, "target");
}

#[test]
fn spreading_multiplies_the_amplitude_until_the_delay_is_replaced() {
    let events =
        "[[event]]\nat = 700\nchannel.amplitude = 0.5\n[[event]]\nat = 800\nchannel.delay = 0.3";
    for (law, expected) in [
        ("", [1.0, 1.0, 0.5, 0.5]),
        ("spreading = 'spherical'", [1.0, 0.5, 0.25, 0.5]),
        (
            "spreading = 2\nreference = 15",
            [0.25, 0.0625, 0.03125, 0.5],
        ),
    ] {
        let fading = scenario(&receding(&format!("{law}\n{events}")));
        assert_eq!(
            observe(&fading, &[0.0, 600.0, 700.0, 800.0], Direction::amplitude),
            expected
        );
    }
}

#[test]
fn one_file_can_hold_both_platforms() {
    let table = "t,ship,x,y\n0,A,0,0\n0,B,0,300\n10,A,0,100\n10,B,0,500\n";
    let ship = |name| format!("{{ file = 'ships.csv', filter.ship = '{name}' }}");
    let folder = Folder::with(&[("ships.csv", table)]);
    let ships = folder.scenario(between(&ship("A"), &ship("B")));
    assert_eq!(values(&ships, Delay, &[0.0, 10.0]), [0.3, 0.4]);
    let names: Vec<_> = ships.timeline.files().map(|file| file.name).collect();
    assert_eq!(
        names,
        [
            "ships.csv",
            "ships.csv.played.json",
            "ships.csv.played-2.json"
        ]
    );
    assert_replays(&ships);

    let unfiltered = folder.refusal(&between(&ship("A"), "{ file = 'ships.csv' }"));
    assert_says(
        &unfiltered,
        &[
            "s.toml:5: channel.delay.node2.filter: ships.csv",
            "2 platforms",
        ],
    );
}

#[test]
fn a_gpx_track_is_ranged_from_a_point_on_the_globe() {
    let fix = |minute, height| {
        format!(
            "<trkpt lat='50' lon='8'><ele>{height}</ele><time>2024-05-01T10:0{minute}:00Z</time></trkpt>"
        )
    };
    let gpx = format!(
        "<gpx><trk><trkseg>{}{}</trkseg></trk></gpx>",
        fix(0, 300),
        fix(1, 500)
    );
    let text = between("{ lat = 50, lon = 8, height = 100 }", "{ file = 'up.gpx' }");
    let balloon = Folder::with(&[("up.gpx", &gpx)]).scenario(text);
    assert_eq!(values(&balloon, Delay, &[0.0, 60.0]), [0.2, 0.4]);
    assert_replays(&balloon);
}

#[test]
fn an_offset_brings_two_clocks_together() {
    let early = "{ waypoints = [[0, 0, 0], [10, 100, 0]] }";
    let late = "waypoints = [[50, 300, 0], [60, 600, 0]]";
    assert_says(
        &refusal(&between(early, &format!("{{ {late} }}"))),
        &["share no time", "`offset`"],
    );
    let aligned = scenario(&between(early, &format!("{{ {late}, offset = '-50s' }}")));
    assert_eq!(values(&aligned, Delay, &[0.0, 10.0]), [0.3, 0.5]);
}

#[test]
fn a_radio_link_can_pick_its_own_clock() {
    let text = between("{ x = 0, y = 0 }", "{ x = 2997.92458, y = 0 }").replace("1000", "'light'");
    let radio = scenario(&format!("time_unit = 'auto'\nstep = 'auto'\n{text}"));
    assert_eq!(radio.clock.unit.0, 33e-6);
}

#[test]
fn tracks_in_one_direction_give_no_ranges() {
    let one_way = scenario(&receding("").replace("channel.delay", "channel.to_node1.delay"));
    assert!(one_way.ranging.is_none());
    assert_says(&notes(&one_way).concat(), &["warning: tracks: no ranges"]);
}

#[test]
fn a_misplaced_platform_is_named() {
    for (node2, parts) in [
        ("{}", ["channel.delay.node2:", "say where it is"]),
        ("{ fle = 'a.gpx' }", ["node2.fle:", "`file`"]),
        ("{ x = 300 }", ["node2.y:", "missing"]),
        ("{ x = 0, y = 0 }", ["above 0", "keep the platforms apart"]),
        (
            "{ lat = 1, lon = 1 }",
            ["latitude and longitude", "the same kind"],
        ),
        (
            "{ waypoints = [[0, 300]] }",
            ["node2.waypoints:", "two or three coordinates"],
        ),
        (
            "{ waypoints = [[1, 300, 0], [0, 300, 0]] }",
            ["node2.waypoints:", "out of order"],
        ),
        ("{ waypoints = [], file = 'a' }", ["node2:", "not both"]),
    ] {
        assert_says(&refusal(&between("{ x = 0, y = 0 }", node2)), &parts);
    }
    assert_says(
        &refusal("channel.delay.kind = 'tracks'"),
        &["wave_speed", "1500 in water"],
    );
}
