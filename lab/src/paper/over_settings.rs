//! Figures 5, 6 and 7: the mean delay error, against a setting.

use chaoslink_proto::NodeId;

use super::{
    Paper, Trial,
    study::{self, Curve, Study},
};
use crate::{
    Error,
    figure::{Axis, Figure, Ink},
};

/// The Rössler link of Figures 5 and 6, whose delay starts at 0.4.
fn wide_swing() -> Trial {
    Trial::of("paper-agreement")
        .with("channel.delay.mean", 0.4)
        .with("channel.delay.amplitude", 0.2)
}

fn logarithmic(x: Axis, node: NodeId, curves: Vec<Curve>) -> Study {
    Study { x, y: Axis::log(format!("mean delay error, node {}", node.number())), node, curves }
}

fn figure(paper: &Paper, number: u8, title: &str, studies: &[Study]) -> Result<Figure, Error> {
    let panels = study::panels(paper, &format!("figure {number}"), studies)?;
    let runs = match paper.seeds {
        1 => "one seed".into(),
        seeds => format!("mean and range of {seeds} seeds"),
    };
    Ok(Figure { title: format!("Figure {number}: {title} ({runs})"), columns: 2, panels })
}

pub(super) fn gains(paper: &Paper) -> Result<Figure, Error> {
    const COUPLINGS: &[f64] = &[0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2];
    const ALPHAS: &[f64] = &[1e-5, 2e-5, 5e-5, 1e-4, 3e-4, 1e-3];
    let coupled = |coupling: f64| wide_swing().with("node.coupling", coupling);
    let over_coupling = vec![
        Curve::new("gradient law", Ink::Orange, COUPLINGS, coupled),
        Curve::new("tracker", Ink::Green, COUPLINGS, |coupling| coupled(coupling).tracked()),
    ];
    let adapting = |alpha: f64| coupled(0.6).with("node.estimator.alpha", alpha);
    let over_alpha = vec![
        Curve::new("gradient law", Ink::Orange, ALPHAS, adapting),
        Curve::new("tracker (has no α)", Ink::Green, ALPHAS, |_| coupled(0.6).tracked()),
    ];
    let studies = [
        logarithmic(Axis::linear("coupling γ, at α = 5e-5"), NodeId::One, over_coupling),
        logarithmic(Axis::log("adaptation gain α, at γ = 0.6"), NodeId::One, over_alpha),
    ];
    figure(paper, 5, "coupling and adaptation gains", &studies)
}

pub(super) fn first_guesses(paper: &Paper) -> Result<Figure, Error> {
    const FORCED: &[f64] = &[-0.8, -0.4, 0.0, 0.4, 0.8, 1.2, 1.6];
    const AUTONOMOUS: &[f64] = &[-0.4, 0.0, 0.5, 1.0, 1.5, 2.0];
    let guessing = |trial: Trial, delay: f64, [first, second]: [f64; 2]| {
        trial.with("node1.initial_delay", delay + first).with("node2.initial_delay", delay + second)
    };
    let forced =
        |first, second| guessing(Trial::of("paper-forced").accurate(), 1.0, [first, second]);
    let autonomous = |second| guessing(wide_swing(), 0.4, [0.8, second]);
    let van_der_pol = vec![
        Curve::new("Δ₁ = −0.9", Ink::Orange, FORCED, |second| forced(-0.9, second)),
        Curve::new("0", Ink::Blue, FORCED, |second| forced(0.0, second)),
        Curve::new("0.9", Ink::Black, FORCED, |second| forced(0.9, second)),
        Curve::new("tracker, 0", Ink::Green, FORCED, |second| forced(0.0, second).tracked()),
    ];
    let rossler = vec![
        Curve::new("Δ₁ = 0.8", Ink::Orange, AUTONOMOUS, autonomous),
        Curve::new("tracker, 0.8", Ink::Green, AUTONOMOUS, |second| autonomous(second).tracked()),
    ];
    let studies = [
        logarithmic(Axis::linear("first error Δ₂, Van der Pol"), NodeId::Two, van_der_pol),
        logarithmic(Axis::linear("first error Δ₂, Rössler"), NodeId::Two, rossler),
    ];
    figure(paper, 6, "errors in the first guesses", &studies)
}

pub(super) fn noise(paper: &Paper) -> Result<Figure, Error> {
    const RATIOS: &[f64] = &[0.0, 0.12, 0.25, 0.5, 1.0];
    /// √s·σₓ: the noise on each sample when σ = σₓ, at a step of 0.01.
    const NOISE_PER_RATIO: f64 = 0.55;
    let noisy =
        |ratio: f64| Trial::of("paper-noise").with("channel.noise", ratio * NOISE_PER_RATIO);
    let filtered = |name, ink, nu: f64| {
        Curve::new(name, ink, RATIOS, |ratio| noisy(ratio).with("node.estimator.nu", nu))
    };
    let unfiltered = filtered("no filter", Ink::Orange, 0.0);
    let laws = vec![
        unfiltered.clone(),
        filtered("ν = 1.5", Ink::Blue, 1.5),
        filtered("ν = 3", Ink::Black, 3.0),
    ];
    let tracker = Curve::new("tracker", Ink::Green, RATIOS, |ratio| noisy(ratio).tracked());
    let x = Axis::linear("noise ratio σ/σx");
    let studies = [
        Study {
            y: Axis::linear("mean delay error, node 2"),
            ..logarithmic(x.clone(), NodeId::Two, laws)
        },
        logarithmic(x, NodeId::Two, vec![unfiltered, tracker]),
    ];
    figure(paper, 7, "noise, with and without the filter", &studies)
}
