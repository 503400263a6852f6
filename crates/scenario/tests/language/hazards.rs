//! Media that an estimator cannot range through.

use chaoslink_node::EstimatorKind;

use super::*;

fn warning(estimator: &str, medium: &str) -> String {
    let text = format!("node.estimator = '{estimator}'\n[channel]\ndelay = 9\n{medium}");
    scenario(&text).limit_warning().unwrap_or_default()
}

#[test]
fn the_rake_warns_of_a_path_too_near_and_of_fading_too_fast() {
    for (medium, words) in [
        (
            "echo = { gain = 0.5, delay = 0.1 }",
            "one that is 0.1 after the first",
        ),
        (
            "reflections = [{ delay = 2, gain = 1 }, { delay = 0.2, gain = 1 }]",
            "that is 0.2 after",
        ),
        ("reflections = [{ delay = 0, gain = -1 }]", "cancels it"),
        (
            "amplitude = { kind = 'rician', doppler = 0.02 }",
            "may lose lock in such fading",
        ),
        (
            "[[event]]\nat = 5\nchannel.reflections = [{ delay = 0.1, gain = 1 }]",
            "time_unit",
        ),
    ] {
        for estimator in ["rake", "transponder"] {
            assert!(
                warning(estimator, medium).contains(words),
                "{estimator}: {medium}"
            );
        }
    }
    for medium in [
        "echo = { gain = 0.3, delay = 0.3 }",
        "amplitude = { kind = 'rician', doppler = 0.002 }",
    ] {
        assert_eq!(warning("rake", medium), "");
        assert!(warning("transponder", medium).ends_with("\"rake\""));
    }
}

#[test]
fn an_automatic_clock_for_a_response_comes_with_the_rake() {
    let folder = Folder::with(&[("paths.csv", "time_ms,gain,phase_deg\n0,1,0\n3,0.5,180\n")]);
    let text = "time_unit = 'auto'\nstep = 'auto'\n\
                channel = { delay = '20ms', impulse_response = 'paths.csv' }\n";
    let picked = folder.scenario(text);
    assert_eq!(
        (picked.nodes[0].estimator, picked.limit_warning()),
        (EstimatorKind::Rake, None)
    );
    assert!(
        notes(&picked)
            .iter()
            .any(|it| it.contains("\"phase_deg\" was passed over"))
    );
    let chosen = folder.scenario(format!("{text}node.estimator = 'tracker'"));
    assert_eq!(chosen.nodes[0].estimator, EstimatorKind::Tracker);
}

#[test]
fn fades_of_a_long_response_are_warned_of_only_if_they_overlap() {
    let folder = Folder::with(&[("long.csv", "time,gain\n0,1\n5000,0.1\n")]);
    let fades = |count: u32, spacing: u32| {
        let fade = |number| {
            let at = number * spacing;
            format!("[[event]]\nat = {at}\nover = 40\nchannel.impulse_response = 'long.csv'\n")
        };
        folder.scenario((1..=count).map(fade).collect::<String>())
    };
    let said = |scenario: &Scenario| notes(scenario).concat();
    assert_says(
        &said(&fades(32, 1)),
        &["64 impulse responses at once", "3.3 GB"],
    );
    assert!(!said(&fades(32, 40)).contains("GB"));

    let mut run = fades(9, 1);
    assert!(!said(&run).contains("GB"));
    let path = folder.0.path().join("long.csv");
    let change = format!("channel.impulse_response={}", path.display());
    let applied = events::set(&mut run, 1000, &[&change, "over=40"]).unwrap();
    assert_says(
        &applied.notes.last().unwrap().to_string(),
        &["20 impulse responses"],
    );
}
