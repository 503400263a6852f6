//! The values that two independent solvers gave; see `docs/model.md`.

use chaoslink::{Row, Scenario};

#[track_caller]
fn assert_within(share: f64, measured: [f64; 2], reference: [f64; 2]) {
    let close = |index: usize| (measured[index] / reference[index] - 1.0).abs() <= share;
    assert!(
        close(0) && close(1),
        "{measured:?} is not within {share} of {reference:?}"
    );
}

fn errors(name: &str) -> ([f64; 2], [f64; 2]) {
    let nodes = Scenario::open(name).unwrap().simulate().unwrap().nodes;
    (
        nodes.map(|node| node.delay_error),
        nodes.map(|node| node.amplitude_error),
    )
}

#[test]
fn paper_agreement_has_the_reference_error() {
    assert_within(0.05, errors("paper-agreement").0, [0.0295, 0.0298]);
}

#[test]
fn paper_forced_has_the_reference_error() {
    assert_within(0.1, errors("paper-forced").0, [0.0173, 0.0173]);
}

#[test]
fn paper_noise_has_the_reference_error() {
    assert_within(0.1, errors("paper-noise").0, [0.030, 0.030]);
}

#[test]
fn paper_amplitude_has_the_reference_errors() {
    let (delay, amplitude) = errors("paper-amplitude");
    assert_within(0.1, delay, [0.027, 0.026]);
    assert_within(0.1, amplitude, [0.0065, 0.0050]);
}

/// The last row of a built-in, from the reference's initial states at step 0.001.
fn trajectory(name: &str, overrides: &[&str]) -> Row {
    let exact = [
        "step=0.001",
        "node1.initial_state=[5,-3,0.1]",
        "node2.initial_state=[-4,6,0.03]",
    ];
    let scenario = exact
        .iter()
        .chain(overrides)
        .try_fold(Scenario::open(name).unwrap(), |it, key| it.set(key));
    let mut last = None;
    scenario
        .unwrap()
        .simulate_with(|row| last = Some(row))
        .unwrap();
    last.unwrap()
}

#[track_caller]
fn assert_meets(row: Row, nodes: [[f64; 3]; 2]) {
    for (node, [output, delay, amplitude]) in row.nodes.into_iter().zip(nodes) {
        assert!((node.output - output).abs() <= 2e-3, "{node:?}");
        assert!((node.delay_estimate - delay).abs() <= 5e-5, "{node:?}");
        assert!(
            (node.amplitude_estimate - amplitude).abs() <= 5e-5,
            "{node:?}"
        );
    }
}

#[test]
fn the_agreement_law_meets_its_exact_trajectory() {
    let at = |duration| trajectory("paper-agreement", &[duration]);
    assert_meets(
        at("duration=25"),
        [[-5.12090, 0.639793, 1.0], [-5.04017, 0.094234, 1.0]],
    );
    assert_meets(
        at("duration=50"),
        [[3.01840, 0.632697, 1.0], [1.70229, 0.086535, 1.0]],
    );
}

#[test]
fn the_joint_law_meets_its_exact_trajectory() {
    let row = trajectory(
        "paper-amplitude",
        &[
            "duration=25",
            "node.estimator.alpha=1e-3",
            "node.estimator.beta=1e-3",
            "node1.initial_delay=0.45",
            "node2.initial_delay=0.2",
            "node1.initial_amplitude=0.8",
            "node2.initial_amplitude=1.2",
        ],
    );
    assert_meets(
        row,
        [
            [-1.30576, 0.522858, 0.828526],
            [-0.75476, 0.095166, 1.070856],
        ],
    );
}

#[test]
fn a_node_that_overflows_restarts_and_records_only_numbers() {
    let sandbox = crate::harness::Sandbox::new();
    let wild = "paper-agreement --set duration=400 --set node.estimator.alpha=0 --set node.coupling=5 \
                --set channel.amplitude=4 --out wild --json";
    let run = sandbox.run(&format!("run {wild} --speed max"));
    run.exits(0).said("overflowed");
    assert!(run.json()["nodes"][0]["divergences"].as_u64().unwrap() > 0);
    let series = sandbox.read("wild/series.csv").to_lowercase();
    assert!(!series.contains("nan") && !series.contains("inf"));
}
