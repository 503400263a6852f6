//! Reflections, impulse responses, fading, interference and planes, as a user meets them.

mod harness;
#[path = "harness/wav.rs"]
mod wav;

use std::{f64::consts::PI, path::Path};

use chaoslink_model::TimeUnits;
use chaoslink_scenario::Draft;
use harness::{Sandbox, number};

/// At 1 kHz: a first path at 3 ms, one twice as strong and inverted 2 ms later, and a weak one.
const RESPONSE: [f64; 12] = [
    0.0, 0.0, 0.0, 0.25, 0.0, -0.5, 0.0, 0.0, 0.0, 0.0, 0.125, 0.0,
];

fn integers(bits: u16) -> Vec<u8> {
    let bytes = |gain: f64| {
        ((gain * 2_147_483_648.0) as i32)
            .to_le_bytes()
            .into_iter()
            .skip(4 - usize::from(bits / 8))
    };
    RESPONSE.into_iter().flat_map(bytes).collect()
}

const LINK: &str = "paper-agreement --set time_unit=1ms --set duration=40 --set channel.delay=5";

#[test]
fn a_response_in_any_form_is_the_same_channel_as_its_reflections() {
    let floats: Vec<_> = RESPONSE
        .iter()
        .flat_map(|&gain| (gain as f32).to_le_bytes())
        .collect();
    let stereo: Vec<_> = RESPONSE
        .iter()
        .flat_map(|&gain| [0.3, gain].map(f64::to_le_bytes))
        .flatten()
        .collect();
    let sandbox = Sandbox::new();
    for bits in [16, 24, 32] {
        sandbox.write(
            &format!("{bits}.wav"),
            wav::file(1, bits, 1, 1000, &integers(bits)),
        );
    }
    sandbox
        .write("float.wav", wav::file(3, 32, 1, 1000, &floats))
        .write("stereo.wav", wav::file(3, 64, 2, 1000, &stereo));
    sandbox.write("table.csv", "time_ms,gain\n3,0.25\n5,-0.5\n10,0.125\n");

    let sync_error = |medium: &str| {
        number(&sandbox.summary(&format!("simulate {LINK} --set channel.{medium}"))["sync_error"])
    };
    let expected = sync_error("reflections=[{delay=2,gain=-2},{delay=7,gain=0.5}]");
    assert!((sync_error("reflections=[]") / expected - 1.0).abs() > 0.1);
    for file in [
        "16.wav",
        "24.wav",
        "32.wav",
        "float.wav",
        "{file='stereo.wav',channel=2}",
        "table.csv",
    ] {
        let error = sync_error(&format!("impulse_response={file}"));
        assert!(
            (error / expected - 1.0).abs() < 1e-6,
            "{file}: {error} is not {expected}"
        );
    }
}

#[test]
fn a_wav_file_that_cannot_be_played_is_refused_with_the_cause() {
    let whole = wav::file(1, 16, 1, 1000, &integers(16));
    let not_a_number: Vec<_> = [1.0, f32::NAN]
        .iter()
        .flat_map(|gain| gain.to_le_bytes())
        .collect();
    for (bytes, cause) in [
        (whole[..whole.len() - 5].to_vec(), "cut short"),
        (whole[..30].to_vec(), "cut short"),
        (wav::file(1, 16, 1, 1000, &[0; 40]), "silent"),
        (wav::file(2, 16, 1, 1000, &integers(16)), "compressed"),
        (wav::file(3, 32, 1, 1000, &not_a_number), "number"),
        (
            wav::file(1, 8, 1, 48_000, &vec![200; (1 << 22) + 1]),
            "the limit is",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("room.wav", bytes);
        sandbox
            .run(&format!(
                "check {LINK} --set channel.impulse_response=room.wav"
            ))
            .exits(2)
            .said("room.wav")
            .said(cause);
    }
}

#[test]
fn images_arrive_when_bellhop_says_and_spread_by_their_own_length() {
    // From aubellhop 0.2.1, for 200 m between depths of 5 and 12 m in 20 m of water at 1,500 m/s.
    const ARRIVALS: [(f64, f64); 5] = [
        (133.415, 1.0),
        (133.814, -1.0),
        (134.212, 0.5),
        (135.136, -0.5),
        (136.963, -0.5),
    ];
    let scenario = Draft::open(Path::new("shallow-water"))
        .and_then(Draft::resolve)
        .unwrap();
    let settings = &scenario.directions[0];
    let mut multipath = chaoslink_channel::Multipath::new(&settings.multipath);
    multipath.advance(0, scenario.clock.step.0);
    let first = chaoslink_channel::Direction::new(settings).delay();
    let mut paths: Vec<_> = [[0.0, 1.0]].into_iter().chain(multipath.paths()).collect();
    paths.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert_eq!(paths.len(), ARRIVALS.len());
    for ([later, gain], (ms, bounces)) in paths.into_iter().zip(ARRIVALS) {
        let arrival = (first + TimeUnits(later)) * scenario.clock.unit.0 * 1e3;
        assert!(
            (arrival - TimeUnits(ms)).abs() < TimeUnits(3e-3),
            "{arrival} is not {ms}"
        );
        assert!(
            (gain - bounces * ARRIVALS[0].0 / ms).abs() < 1e-4,
            "{gain} at {ms}"
        );
    }
}

const EVERYTHING: &str = r#"
time_unit = "1ms"
duration = 400
node.estimator = "rake"

[channel]
delay = 9
noise = 0.066
reflections = [{ delay = "1.5ms", gain = { kind = "rician", rms = 0.3, k = 5, doppler = "2Hz" } }]
amplitude = { kind = "rician", k = "10dB", doppler = 0.002 }
interference = "-30dB"
to_node1.impulse_response = "room.wav"

[[event]]
at = 250
over = 20
for = 60
channel.reflections = [{ delay = 4, gain = "-6dB" }]
channel.to_node1.impulse_response = false
"#;

#[test]
fn every_mode_gives_one_digest_for_a_medium_that_changes() {
    let sandbox = Sandbox::new();
    sandbox
        .write("medium.toml", EVERYTHING)
        .write("room.wav", wav::file(1, 16, 1, 1000, &integers(16)));
    let digest = sandbox.summary("simulate medium.toml --out simulated")["digest"].clone();
    assert_eq!(
        sandbox.summary("run medium.toml --speed max --out run")["digest"],
        digest
    );
    assert_eq!(
        sandbox.read("run/paths.csv"),
        sandbox.read("simulated/paths.csv")
    );
    assert!(
        sandbox
            .read("run/paths.csv")
            .starts_with("t,node,round_trip,gain\n")
    );
    sandbox.run("sweep medium.toml --vary channel.to_node2.reflections=[],[{delay=1,gain=2}] --vary channel.interference=0,-30dB --out grid").exits(0);
    assert_eq!(
        sandbox.read("grid/sweep.csv").matches("completed").count(),
        4
    );
    sandbox
        .run("sweep medium.toml --vary channel.interference=0,-30dB --out line")
        .exits(0);
    assert_eq!(
        sandbox
            .read("line/sweep.csv")
            .matches(digest.as_str().unwrap())
            .count(),
        1
    );

    std::fs::remove_file(sandbox.path("room.wav")).unwrap();
    assert_eq!(sandbox.summary("simulate run")["digest"], digest);
    let page = sandbox.read("simulated/report.html");
    sandbox.run("report simulated").exits(0);
    let waveforms = |page: &str| page.split_once("\"opening\":").unwrap().1.to_owned();
    assert_eq!(
        waveforms(&sandbox.read("simulated/report.html")),
        waveforms(&page)
    );
    assert!(
        sandbox
            .read("simulated/report.html")
            .contains(r#""truth":[{"round_trip":18"#)
    );
}

#[test]
fn a_medium_that_is_changed_live_warns_of_the_rake_and_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("room.wav", wav::file(1, 16, 1, 1000, &integers(16)));
    let run = sandbox.start(&format!("run {LINK} --set duration=forever --set node.estimator=transponder --speed 0.3 --out live --json"));
    for change in [
        "reflections=[{delay=2,gain=0.3}] --over 5",
        "impulse_response=room.wav",
        "interference=-10dB",
        "amplitude={kind='rician',doppler=0.01}",
    ] {
        sandbox.let_pass("live", 10.0);
        let answer = sandbox.steer("live", &format!("set channel.{change}"));
        assert!(answer.exits(0).stdout.contains("\"rake\""), "{answer:?}");
    }
    sandbox.let_pass("live", 20.0);
    sandbox.steer("live", "stop").exits(0);
    assert_eq!(
        run.finish().exits(0).json()["digest"],
        sandbox.summary("simulate live")["digest"]
    );
}

#[test]
fn only_an_estimator_that_cannot_cope_is_warned_of() {
    let sandbox = Sandbox::new();
    let log = |settings: &str| {
        sandbox
            .run(&format!(
                "simulate shallow-water --set duration=10 {settings}"
            ))
            .exits(0)
            .log
            .clone()
    };
    assert!(log("--set node.estimator=transponder").contains("node.estimator = \"rake\""));
    assert!(!log("").contains("WARN"));
}

#[test]
fn an_automatic_clock_puts_the_first_two_paths_a_correlation_time_apart() {
    let mut draft = Draft::open(Path::new("shallow-water")).unwrap();
    ["time_unit=auto", "step=auto"]
        .iter()
        .for_each(|assignment| _ = draft.set("the test", assignment).unwrap());
    // The surface's path is 0.38 to 0.40 ms later, and Rössler's correlation time is about 0.9.
    let apart = 0.39e-3 / draft.resolve().unwrap().clock.unit.0;
    assert!((0.6..1.5).contains(&apart), "{apart}");
}

#[test]
fn an_automatic_clock_resolves_the_closest_early_paths_and_a_weak_first_one_is_warned_of() {
    let sandbox = Sandbox::new();
    let check = |table: &str| {
        sandbox.write("room.csv", format!("time_ms,gain\n{table}"));
        let line =
            "simulate shallow-water --set duration=5 --set channel.delay=60ms --set time_unit=auto";
        sandbox.run(&format!("{line} --set channel.impulse_response=room.csv"))
    };
    let log = check("0,1\n5,0.5\n6,0.4\n")
        .exits(0)
        .said("are 1ms apart")
        .log
        .clone();
    assert!(!log.contains("may not lock"), "{log}");
    check("0,1\n5,0.5\n5.001,0.4\n")
        .exits(0)
        .said("are 500us apart");
    check("0,0.25\n5,1\n7,-1\n")
        .exits(0)
        .said("only 3.0% of the energy");
}

#[test]
fn a_first_path_between_two_samples_is_pointed_out_and_can_be_made_the_onset() {
    // At 10 kHz, a path 0.4 of a sample after sample 50, and half of it 1 ms later.
    let sinc = |x: f64| libm::sin(PI * x) / (PI * x);
    let gains = (0..200).map(|n| sinc(f64::from(n) - 50.4) + 0.5 * sinc(f64::from(n) - 60.4));
    let floats: Vec<_> = gains.flat_map(f64::to_le_bytes).collect();
    let sandbox = Sandbox::new();
    sandbox.write("room.wav", wav::file(3, 64, 1, 10_000, &floats));
    let run = |response: &str| {
        let link = "time_unit='auto'\nstep='auto'\nduration=600\nchannel.delay='10ms'";
        sandbox.write(
            "room.toml",
            format!("{link}\nchannel.impulse_response={response}"),
        );
        let run = sandbox.run("simulate room.toml --json");
        let node = run.exits(0).said("picked tolerance = \"100us\"").json()["nodes"][0].clone();
        assert_eq!(number(&node["locked_share"]), 1.0);
        (
            number(&node["delay_error"]),
            run.log.contains("after its sample"),
        )
    };
    // The time unit is 1.2 ms, of which 40 µs are a thirtieth.
    let (error, is_warned) = run("'room.wav'");
    assert!((0.03..0.04).contains(&error) && is_warned, "{error}");
    // The second path's sidelobes move the top by a fiftieth of a sample.
    let (error, is_warned) = run("{file='room.wav', onset='peak'}");
    assert!(error < 3e-3 && !is_warned, "{error}");
}

#[test]
fn one_item_of_a_list_is_set_by_its_number_at_the_start_and_in_an_event() {
    let sandbox = Sandbox::new();
    let list = |gain| format!("channel.reflections=[{{delay=1,gain=0.1}},{{delay=2,gain={gain}}}]");
    let digest = |start: &str, event: &str| {
        let text = format!(
            "duration=40\nchannel.delay=5\n{}\n[[event]]\nat=20\n{event}",
            list(0.2)
        );
        sandbox.write("link.toml", text);
        sandbox.summary(&format!("simulate link.toml --set {start}"))["digest"].clone()
    };
    let whole = digest(&list(0.5), &list(0.7));
    assert_eq!(
        digest(
            "channel.reflections.2.gain=0.5",
            "channel.reflections.2.gain=0.7"
        ),
        whole
    );
    assert_ne!(
        digest(
            "channel.reflections.1.gain=0.5",
            "channel.reflections.2.gain=0.7"
        ),
        whole
    );
    sandbox
        .run("check link.toml --set channel.reflections.3.gain=1")
        .exits(2)
        .said("one that it has");
}
