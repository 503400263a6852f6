//! Figures 5, 6 and 7: the mean delay error, against a setting.

use chaoslink_model::NodeId;

use super::{
    Effort, FigurePlan, Trial,
    study::{self, Curve, Study},
};
use crate::figure::{Axis, LineStyle};

/// The step of the built-in scenarios, in time units.
const BUILT_IN_STEP: f64 = 0.01;

/// The longest step that suits the Rössler oscillator.
const ROSSLER_STEP: f64 = 0.04;

/// The longest step that suits the Van der Pol oscillator.
const VAN_DER_POL_STEP: f64 = 0.025;

fn step(effort: Effort, longest: f64) -> f64 {
    if let Effort::Quick = effort {
        longest
    } else {
        BUILT_IN_STEP
    }
}

/// The Rössler link of Figures 5 and 6, whose delay starts at 0.4.
fn wide_swing(effort: Effort) -> Trial {
    Trial::of("paper-agreement")
        .with("step", step(effort, ROSSLER_STEP))
        .with("channel.delay.mean", 0.4)
        .with("channel.delay.amplitude", 0.2)
}

fn logarithmic(x: Axis, node: NodeId, curves: Vec<Curve>) -> Study {
    Study {
        x,
        y: Axis::log(format!("mean delay error, node {}", node.number())),
        node,
        curves,
    }
}

pub(super) fn gains(effort: Effort) -> FigurePlan {
    const COUPLINGS: &[f64] = &[0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2];
    const ALPHAS: &[f64] = &[1e-5, 2e-5, 5e-5, 1e-4, 3e-4, 1e-3];
    let coupled = |coupling: f64| wide_swing(effort).with("node.coupling", coupling);
    let over_coupling = vec![
        Curve::new("gradient law", LineStyle::Orange, COUPLINGS, coupled),
        Curve::new("tracker", LineStyle::Green, COUPLINGS, |coupling| {
            coupled(coupling).tracked()
        }),
    ];
    let adapting = |alpha: f64| coupled(0.6).with("node.estimator.alpha", alpha);
    let unequal = |alpha: f64| wide_swing(effort).with("node.estimator.alpha", alpha);
    let over_alpha = vec![
        Curve::new("γ = 0.6", LineStyle::Orange, ALPHAS, adapting),
        Curve::new("γ = 0.6 and 0.5", LineStyle::Blue, ALPHAS, unequal),
        Curve::new("tracker", LineStyle::Green, ALPHAS, |_| {
            coupled(0.6).tracked()
        }),
    ];
    let studies = [
        logarithmic(
            Axis::linear("coupling γ, at α = 5e-5"),
            NodeId::One,
            over_coupling,
        ),
        logarithmic(Axis::log("adaptation gain α"), NodeId::One, over_alpha),
    ];
    study::plan("Figure 5: coupling and adaptation gains", effort, studies)
}

pub(super) fn first_guesses(effort: Effort) -> FigurePlan {
    const FORCED_GUESS_ERRORS: &[f64] = &[-0.8, -0.4, 0.0, 0.4, 0.8, 1.2];
    const AUTONOMOUS_GUESS_ERRORS: &[f64] = &[-0.4, 0.0, 0.5, 1.0, 1.5, 2.0];
    let guessing = |trial: Trial, delay: f64, [first, second]: [f64; 2]| {
        trial
            .with("node1.initial_delay", delay + first)
            .with("node2.initial_delay", delay + second)
    };
    let link = Trial::of("paper-forced")
        .accurate()
        .with("step", step(effort, VAN_DER_POL_STEP));
    let forced = |first, second| guessing(link.clone(), 1.0, [first, second]);
    let autonomous = |second| guessing(wide_swing(effort), 0.4, [0.8, second]);
    let van_der_pol = vec![
        Curve::new(
            "Δ₁ = −0.9",
            LineStyle::Orange,
            FORCED_GUESS_ERRORS,
            |second| forced(-0.9, second),
        ),
        Curve::new("0", LineStyle::Blue, FORCED_GUESS_ERRORS, |second| {
            forced(0.0, second)
        }),
        Curve::new("0.9", LineStyle::Black, FORCED_GUESS_ERRORS, |second| {
            forced(0.9, second)
        }),
        Curve::new(
            "tracker, 0",
            LineStyle::Green,
            FORCED_GUESS_ERRORS,
            |second| forced(0.0, second).tracked(),
        ),
    ];
    let rossler = vec![
        Curve::new(
            "Δ₁ = 0.8",
            LineStyle::Orange,
            AUTONOMOUS_GUESS_ERRORS,
            autonomous,
        ),
        Curve::new(
            "tracker, 0.8",
            LineStyle::Green,
            AUTONOMOUS_GUESS_ERRORS,
            |second| autonomous(second).tracked(),
        ),
    ];
    let studies = [
        logarithmic(
            Axis::linear("first error Δ₂, Van der Pol"),
            NodeId::Two,
            van_der_pol,
        ),
        logarithmic(
            Axis::linear("first error Δ₂, Rössler"),
            NodeId::Two,
            rossler,
        ),
    ];
    study::plan("Figure 6: errors in the first guesses", effort, studies)
}

pub(super) fn noise(effort: Effort) -> FigurePlan {
    const NOISE_RATIOS: &[f64] = &[0.0, 0.12, 0.25, 0.5, 1.0];
    /// σₓ: the standard deviation of the Rössler output.
    const OUTPUT_DEVIATION: f64 = 5.5;
    // The paper puts √s·σ on each sample. A longer step needs less for the same spectral density.
    let step = step(effort, ROSSLER_STEP);
    let per_ratio = BUILT_IN_STEP.sqrt() * OUTPUT_DEVIATION * (BUILT_IN_STEP / step).sqrt();
    let link = Trial::of("paper-noise").with("step", step);
    let noisy = |ratio: f64| link.with("channel.noise", ratio * per_ratio);
    let filtered = |name, line_style, nu: f64| {
        Curve::new(name, line_style, NOISE_RATIOS, |ratio| {
            noisy(ratio).with("node.estimator.nu", nu)
        })
    };
    let unfiltered = filtered("no filter", LineStyle::Orange, 0.0);
    let laws = vec![
        unfiltered.clone(),
        filtered("ν = 1.5", LineStyle::Blue, 1.5),
        filtered("ν = 3", LineStyle::Black, 3.0),
    ];
    let tracker = Curve::new("tracker", LineStyle::Green, NOISE_RATIOS, |ratio| {
        noisy(ratio).tracked()
    });
    let x = Axis::linear("noise ratio σ/σx");
    let studies = [
        Study {
            y: Axis::from_zero("mean delay error, node 2"),
            ..logarithmic(x.clone(), NodeId::Two, laws)
        },
        logarithmic(x, NodeId::Two, vec![unfiltered, tracker]),
    ];
    study::plan(
        "Figure 7: noise, with and without the filter",
        effort,
        studies,
    )
}
