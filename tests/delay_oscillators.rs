//! Oscillators with a delay of their own.

mod harness;
mod trial;

use chaoslink::Scenario;
use harness::{Sandbox, number};
use trial::Trial;

const MACKEY_GLASS: &str = r#"{equations=["x' = 0.2*x(t-17)/(1 + x(t-17)^10) - 0.1*x"]}"#;
const IKEDA: &str =
    r#"{equations=["x' = -x + mu*sin(x(t - 2*half))"], parameters={mu=4, half="1000ms"}}"#;

/// The outputs of a node that hears nothing, at each whole time from its constant past.
fn free_run(oscillator: &str, past: &str, settings: &str) -> Result<Vec<f64>, chaoslink::Error> {
    let toml = format!(
        "record_every=1\nchannel.outage=true\n{settings}\n[node]\ninitial_state={past}\noscillator={oscillator}"
    );
    let mut outputs = Vec::new();
    Scenario::parse(&toml)?.simulate_with(|row| outputs.push(row.nodes[0].output))?;
    Ok(outputs)
}

#[test]
fn free_runs_have_the_values_of_jitcdde() {
    // From JiTCDDE 1.8.3, at a tolerance of 1e-11.
    let mackey_glass = ("[1.2]", [(100, 1.013724), (300, 1.152515)]);
    let ikeda = ("[0.5]", [(10, 1.405047), (30, 1.339960)]);
    for (oscillator, (past, values)) in [
        ("'mackey-glass'", mackey_glass),
        (MACKEY_GLASS, mackey_glass),
        ("'ikeda'", ikeda),
        (IKEDA, ikeda),
    ] {
        for estimator in ["tracker", "transponder"] {
            let past = format!("{past}\nestimator='{estimator}'");
            let outputs =
                free_run(oscillator, &past, &format!("duration={}", values[1].0)).unwrap();
            for (time, value) in values {
                assert!(
                    (outputs[time] - value).abs() < 2e-6,
                    "{oscillator}: {} at {time}",
                    outputs[time]
                );
            }
        }
    }
}

#[test]
fn several_delays_need_not_be_whole_steps() {
    // While both pasts are constant, y = 1 − t and x′ = −2. Then x′ gains t − 0.7303.
    let system = r#"{equations=["x' = -y(t - 0.7303) - x(t - 1.2345)", "y' = -y(t - 1.1111)"]}"#;
    let outputs = free_run(system, "[1, 1]", "duration=2").unwrap();
    assert!(
        (outputs[1] - (-1.0 + 0.5 * 0.2697 * 0.2697)).abs() < 1e-5,
        "{}",
        outputs[1]
    );
}

#[test]
fn a_delay_that_cannot_be_integrated_is_refused_with_its_place() {
    let typed = |term: &str| format!(r#"{{equations=["x' = -x", "y' = sin({term}) - y"]}}"#);
    for (oscillator, cause) in [
        (
            typed("x(t + 1)"),
            "equation 2, character 14: the delay is -1, and must be above 0",
        ),
        (
            typed("x(t - 0.02)"),
            "equation 2, character 14: the delay of 0.02 is under 3 steps of 0.01",
        ),
        (
            typed("x(t - 3000)"),
            "equation 2, character 14: the delay of 3000 is over 262144 steps",
        ),
        (
            typed("x(t - y)"),
            "equation 2, character 14: the delay is not constant",
        ),
        (
            "{kind='ikeda', delay=0}".into(),
            "oscillator.parameters: `delay`: the delay is 0",
        ),
    ] {
        let error = Scenario::parse(&format!("node.oscillator={oscillator}"))
            .unwrap()
            .simulate()
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn stability_finds_the_exponents_of_jitcdde_and_that_the_pairs_synchronize() {
    // At mu = 4, Ikeda's chaos is a transient, whose exponent depends on when it ends.
    for (name, setting, exponent, coupling, delay) in [
        ("mackey-glass", "step=0.1", 0.0052, 0.1, 3.0),
        ("ikeda", "node.oscillator.mu=5", 0.200, 1.0, 0.2),
    ] {
        let mut draft = chaoslink_scenario::Draft::open(name.as_ref()).unwrap();
        draft.set("the test", setting).unwrap();
        let stability = draft.resolve().unwrap().stability().unwrap();
        let measured = stability.lyapunov_exponent();
        assert!(
            (measured / exponent - 1.0).abs() < 0.1,
            "{name}: {measured}"
        );
        assert!(stability.synchronizes(coupling, delay), "{name}");
        assert!(!stability.synchronizes(coupling, 3.0 * delay), "{name}");
    }
}

#[test]
fn every_estimator_finds_the_delay() {
    for (name, duration, alpha) in [
        ("mackey-glass", 12_000, "2, kappa=0.002"),
        ("ikeda", 1200, "0.02"),
    ] {
        for estimator in [
            "tracker",
            "transponder",
            "rake",
            &format!("{{kind='gradient', alpha={alpha}}}"),
        ] {
            let trial = Trial::built_in(
                name,
                &format!("duration={duration}; node.estimator={estimator}"),
                11,
            );
            let delay = trial.rows[0].nodes[0].delay;
            assert!(
                trial.error() < 0.05 * delay.0,
                "{name}, {estimator}: {}",
                trial.error()
            );
        }
    }
}

#[test]
fn the_oscillator_s_own_delay_passes_neither_for_the_link_s_nor_for_a_path() {
    for (name, duration, own) in [("mackey-glass", 8000, 17.0), ("ikeda", 800, 2.0)] {
        for (estimator, delay) in [
            ("transponder", own),
            ("transponder", own / 2.0),
            ("rake", own),
            ("rake", own / 2.0),
        ] {
            let settings =
                format!("duration={duration}; node.estimator={estimator}; channel.delay={delay}");
            let trial = Trial::built_in(name, &settings, 12);
            let error = trial.error() / own;
            let sync = trial.summary.sync_error;
            assert!(
                error < 2e-3 && sync < 0.05 && trial.locked_share() > 0.95,
                "{name}, {settings}: {error}, {sync}"
            );
            assert!(trial.wrongly_locked() < 0.01, "{name}, {settings}");
            assert!(
                trial
                    .paths
                    .last()
                    .is_none_or(|list| list.found.paths.len() == 1),
                "{name}, {settings}"
            );
        }
    }
}

#[test]
fn they_give_one_digest_over_udp_and_as_interference() {
    let sandbox = Sandbox::new();
    let settings = "ikeda --set duration=100 --set channel.interference=-20dB --set node.estimator=transponder";
    let digest = |line: &str| sandbox.summary(line)["digest"].clone();
    assert_eq!(
        digest(&format!("run {settings} --speed max")),
        digest(&format!("simulate {settings}"))
    );
}

#[test]
fn the_laser_of_the_examples_ranges_to_a_picosecond() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "laser.toml",
        include_str!("../examples/lang-kobayashi.toml"),
    );
    let summary = sandbox.summary("simulate laser.toml --set duration=120ns");
    for node in summary["nodes"].as_array().unwrap() {
        assert!(
            number(&node["delay_error"]) < 1.0 && number(&node["locked_share"]) > 0.95,
            "{node}"
        );
    }
}
