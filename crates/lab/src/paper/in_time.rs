//! Figures 1, 3, 4 and 8: single runs, against time.

use super::{
    FigurePlan, Trial,
    time_series::{TimeSeries, Window},
};
use crate::figure::{Axis, Figure, LineChart, LineStyle, Panel, Series};

/// Without the agreement term, estimates of τ − Δ and τ + Δ are as good as the truth.
pub(super) fn lag() -> FigurePlan {
    let delay = 0.5;
    let lag = 0.4;
    let agreeing = Trial::of("paper-agreement")
        .with("channel.delay", delay)
        .with("node1.initial_delay", delay - lag)
        .with("node2.initial_delay", delay + lag);
    let trials = [agreeing.with("node.estimator.kappa", 0), agreeing];
    let title = "Figure 1: lag synchronization, and its removal by agreement";
    stacked(title, trials, |[lagging, agreeing]| {
        vec![
            outputs("output, κ = 0", lagging),
            outputs("output, κ = 1", agreeing),
        ]
    })
}

pub(super) fn forced() -> FigurePlan {
    let trial = Trial::of("paper-forced");
    let trials = [trial.clone(), trial.accurate(), trial.accurate().tracked()];
    let title = "Figure 3: forced Van der Pol nodes (forward Euler; the tracker uses RK4)";
    stacked(title, trials, |[euler, accurate, tracker]| {
        let mut panels = synchronization(euler, tracker);
        panels.push(panel(
            Axis::linear("delay, with RK4"),
            delays(accurate, tracker),
        ));
        panels
    })
}

pub(super) fn agreement() -> FigurePlan {
    let trial = Trial::of("paper-agreement");
    let title = "Figure 4: Rössler nodes with the agreement protocol";
    stacked(title, [trial.tracked(), trial], |[tracker, gradient]| {
        synchronization(gradient, tracker)
    })
}

pub(super) fn amplitude() -> FigurePlan {
    let trial = Trial::of("paper-amplitude");
    let title = "Figure 8: delay and amplitude estimated together";
    stacked(title, [trial.tracked(), trial], |[tracker, gradient]| {
        let mut amplitudes = compared(gradient, tracker, |window, node| {
            window.first.nodes[node].reading.amplitude_estimate
        });
        amplitudes.push(gradient.line("true amplitude", LineStyle::Black, |window| {
            window.first.nodes[0].amplitude
        }));
        let errors = compared(gradient, tracker, |window, node| {
            window.amplitude_errors[node]
        });
        vec![
            panel(Axis::linear("delay"), delays(gradient, tracker)),
            delay_errors(gradient, tracker),
            panel(Axis::linear("amplitude"), amplitudes),
            panel(Axis::log("amplitude error"), errors),
        ]
    })
}

/// The four panels of Figures 3 and 4.
fn synchronization(gradient: &TimeSeries, tracker: &TimeSeries) -> Vec<Panel> {
    let errors = vec![
        gradient.line("gradient law", LineStyle::Blue, |window| window.sync_error),
        tracker.line("tracker", LineStyle::Green, |window| window.sync_error),
    ];
    vec![
        outputs("output", gradient),
        panel(Axis::log("sync error"), errors),
        panel(Axis::linear("delay"), delays(gradient, tracker)),
        delay_errors(gradient, tracker),
    ]
}

fn outputs(label: &str, time_series: &TimeSeries) -> Panel {
    let series = vec![
        time_series.close_up("node 1", LineStyle::Orange, 0),
        time_series.close_up("node 2", LineStyle::Blue, 1),
    ];
    let x = Axis::linear("time (the end of the run)");
    Panel::LineChart(LineChart {
        x,
        y: Axis::linear(label),
        series,
    })
}

fn delays(gradient: &TimeSeries, tracker: &TimeSeries) -> Vec<Series> {
    let mut series = compared(gradient, tracker, |window, node| {
        window.first.nodes[node].reading.delay_estimate.0
    });
    series.push(gradient.line("true delay", LineStyle::Black, |window| {
        window.first.nodes[0].delay.0
    }));
    series
}

fn delay_errors(gradient: &TimeSeries, tracker: &TimeSeries) -> Panel {
    panel(
        Axis::log("delay error"),
        compared(gradient, tracker, |window, node| window.delay_errors[node]),
    )
}

/// One quantity at both nodes under the paper's law, and at node 1 under the tracker.
fn compared(
    gradient: &TimeSeries,
    tracker: &TimeSeries,
    value: fn(&Window, usize) -> f64,
) -> Vec<Series> {
    vec![
        gradient.line("node 1", LineStyle::Orange, |window| value(window, 0)),
        gradient.line("node 2", LineStyle::Blue, |window| value(window, 1)),
        tracker.line("tracker, node 1", LineStyle::Green, |window| {
            value(window, 0)
        }),
    ]
}

fn panel(y: Axis, series: Vec<Series>) -> Panel {
    Panel::LineChart(LineChart {
        x: Axis::linear("time"),
        y,
        series,
    })
}

fn stacked<const N: usize>(
    title: &'static str,
    trials: [Trial; N],
    panels: fn([&TimeSeries; N]) -> Vec<Panel>,
) -> FigurePlan {
    let trials = trials.map(Trial::plotted);
    FigurePlan {
        trials: trials.to_vec(),
        draw: Box::new(move |results| {
            let panels = panels(trials.map(|trial| &results[&trial]));
            Figure {
                title: title.into(),
                columns: 1,
                panels,
            }
        }),
    }
}
