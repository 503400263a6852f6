//! Scheduled events and live changes.

use chaoslink_channel::Impairment::*;
use chaoslink_scenario::{Applied, Request};

use super::*;

pub(crate) fn set(run: &mut Scenario, tick: u64, words: &[&str]) -> Result<Applied, ScenarioError> {
    while run.timeline.take_through(tick).is_some() {}
    run.timeline
        .apply_live(tick, Request::parse(words.iter().copied())?)
}

#[test]
fn events_step_ramp_and_return_in_order_of_time() {
    let eventful = scenario(
        "event = [
            { at = 30, for = 5, channel.noise = 9 },
            { at = 10, channel.noise = 1 },
            { at = '20s', over = 4, channel.noise = 3 },
        ]",
    );
    let times = [9.99, 10.0, 21.0, 24.0, 34.99, 35.0];
    assert_eq!(
        values(&eventful, Noise, &times),
        [0.0, 1.0, 1.5, 3.0, 9.0, 3.0]
    );
    assert_replays(&eventful);
}

#[test]
fn an_event_builds_on_lasting_changes_only() {
    let eventful = scenario(
        "event = [
            { at = 1, channel.echo.gain = 0.5 },
            { at = 2, for = 10, channel.echo.delay = 0.7 },
            { at = 20, channel.echo.gain = 0.2 },
        ]",
    );
    assert_eq!(values(&eventful, EchoDelay, &[3.0, 21.0]), [0.7, 0.1]);
    assert_eq!(values(&eventful, EchoGain, &[3.0, 21.0]), [0.5, 0.2]);
}

#[test]
fn a_live_change_answers_with_the_values_in_force() {
    let applied = set(&mut scenario(""), 250, &["channel.jitter=20ms", "over=2"]).unwrap();
    assert_eq!(
        applied.toml,
        "\n[[event]]\nat = 2.5\nover = 2.0\nchannel.jitter = \"20ms\"\n"
    );
    assert_eq!(
        applied.values["channel.to_node2.jitter"]["time"].as_float(),
        Some(10.0)
    );
}

#[test]
fn a_refused_live_change_leaves_the_run_untouched() {
    let text = "channel.delay = { kind = 'sine', mean = 0.3, amplitude = 0.1 }
        event = [{ at = 50, channel.delay.mean = 0.5 }]";
    let mut run = scenario(text);
    for (words, cause) in [
        (
            &["channel.noise=1", "channel.nois=1"][..],
            "did you mean `noise`?",
        ),
        (&["channel.noise=nan"], "finite"),
        (&["seed=2"], "cannot change"),
        (&["channel.delay=1000"], "history's limit"),
        (&["channel.delay=0.4"], "would break a later event"),
        (&["channel.noise=1", "at=5"], "at once"),
        (&["channel.noise=1", "channel.noise=2"], "given twice"),
        (&["channel.echo=1", "channel.echo.gain=1"], "given twice"),
        (&["over=5"], "nothing is changed"),
    ] {
        assert_says(&set(&mut run, 10, words).unwrap_err().to_string(), &[cause]);
        assert_eq!(all_that_matters(&run), all_that_matters(&scenario(text)));
    }
}

#[test]
fn overlapping_changes_are_bounded() {
    let mut run = scenario("");
    let accepted =
        (0..100).take_while(|&tick| set(&mut run, tick, &["channel.noise=1", "for=50"]).is_ok());
    assert_eq!(accepted.count(), 64);
    set(&mut run, 6000, &["channel.noise=1", "for=50"]).unwrap();
}

#[test]
fn a_fixed_speed_silences_events_that_set_it() {
    let text = "event = [{ at = 1, speed = 5 }, { at = 2, speed = 6, channel.noise = 1 }]";
    let mut draft = Draft::parse(text, "s.toml", Path::new(".")).unwrap();
    draft.fix_speed("--speed", "max").unwrap();
    let expected = scenario("speed = 'max'\nevent = [{ at = 2, channel.noise = 1 }]");
    assert_eq!(
        all_that_matters(&draft.resolve().unwrap()),
        all_that_matters(&expected)
    );
}

#[test]
fn a_record_replays_its_faults_without_erasing_anew() {
    let recorded = scenario(
        "on_late = 'erase'
        fault = [{ node = 2, tick = 7, kind = 'late', ticks = 3 }, { node = 1, tick = 2, kind = 'left' }]",
    );
    let again = replay(&recorded, &recorded, "");
    assert_eq!((again.faults.len(), &again.faults), (2, &recorded.faults));
    assert!(recorded.network.deadline.is_some() && again.network.deadline.is_none());
}

#[test]
fn an_event_is_described_in_the_user_s_units() {
    let described = |unit: &str, keys: &str| {
        let text = format!(
            "time_unit = '{unit}'\nchannel.delay = {{ kind = 'sine', mean = 9, amplitude = 1, omega = 0.01 }}\n\
             [[event]]\nat = 10\n{keys}"
        );
        let draft = Draft::parse(&text, "test", Path::new(".")).unwrap();
        let mut events = draft.resolve().unwrap().timeline.preview();
        events.next().unwrap().description
    };
    for (keys, description) in [
        (
            "channel.outage = true\nfor = '2s'",
            "channel.outage = true for 2s",
        ),
        (
            "channel.delay = 10\nover = 5",
            "channel.delay = \"18ms\" over 9ms",
        ),
        (
            "channel.to_node2.delay.mean = 20",
            "channel.to_node2.delay.mean = \"36ms\"",
        ),
        (
            "channel.delay.omega = 0.018",
            "channel.delay.omega = \"10/s\"",
        ),
        ("channel.jitter = 0.1", "channel.jitter = \"180us\""),
        ("node2.clock_offset = -1", "node2.clock_offset = \"-1.8ms\""),
        ("channel.noise = 0.1", "channel.noise = 0.1"),
        (
            "channel.reflections = [{ delay = 2, gain = 0.3 }]",
            "channel.reflections = [{ delay = \"3.6ms\", gain = 0.3 }]",
        ),
    ] {
        assert_eq!(described("1.8ms", keys), description);
    }
    assert_eq!(
        described("1s", "channel.delay = 10\nfor = 5"),
        "channel.delay = 10 for 5"
    );
}
