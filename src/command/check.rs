//! `chaoslink check`

use chaoslink_model::{NodeId, Tick};
use chaoslink_node::{Gain, NodeSettings};
use chaoslink_scenario::{Scenario, UNPACED};

use super::{
    cost,
    failure::Failure,
    output::{self, brief},
    source::Source,
};

pub(super) const ONLY_THE_MEAN: &str =
    "The two delays differ, and these nodes can know only their mean.";

/// The most events that are listed one by one.
const MAX_LISTED: usize = 20;

/// Validate a scenario and explain it, without running it
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink check link.toml
  chaoslink check paper-noise --set step=0.005 --resolved")]
pub(super) struct Check {
    #[command(flatten)]
    source: Source,

    /// Print the scenario with every default filled in, instead of explaining it
    #[arg(long)]
    resolved: bool,
}

impl Check {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let scenario = self.source.draft()?.resolve()?;

        if self.resolved {
            return output::print(&scenario.to_toml());
        }
        let mut lines = vec![format!("{} is valid.", scenario.name), length(&scenario)];
        lines.extend(cost::samples(&scenario));
        lines.extend(scenario.nodes.iter().map(node));
        lines.extend(NodeId::BOTH.map(|to| delay(&scenario, to)));
        lines.extend(events(&scenario));
        lines.extend(scenario.notes.iter().map(ToString::to_string));
        if scenario.resolves_only_mean_delay() {
            lines.push(format!(
                "{ONLY_THE_MEAN} The summary also scores against that."
            ));
        }
        lines.extend(scenario.limit_warning().map(|it| format!("warning: {it}.")));
        let cost = cost::warning(&scenario, cost::Pace::Paced, ".".as_ref());
        lines.extend(cost.map(|it| format!("warning: {it}.")));
        output::print_lines(lines)
    }
}

fn length(
    Scenario {
        clock,
        duration,
        speed,
        record_every,
        ..
    }: &Scenario,
) -> String {
    let (step, unit) = (
        clock.step,
        chaoslink_scenario::format_number(clock.unit_seconds, 12),
    );
    let Some(ticks) = *duration else {
        return format!(
            "It runs until it is stopped, in steps of {step}; a time unit is {unit} s."
        );
    };
    let pace = match speed.range() {
        [slowest, _] if slowest >= UNPACED => "at top speed".to_owned(),
        [speed, fastest] if speed == fastest => {
            let seconds = ticks as f64 * clock.tick_seconds() / speed;
            format!("in {} s at speed {speed}", brief(seconds))
        }
        _ => "at a speed that varies".to_owned(),
    };
    let (time, rows) = (clock.time(ticks), ticks / record_every + 1);
    format!(
        "It runs {time} time units of {unit} s, in steps of {step}, {pace}, and records {rows} rows."
    )
}

fn node(node: &NodeSettings) -> String {
    if node.external {
        return format!("{} is a user's node.", node.id);
    }
    let estimator = node.estimator.info().title;
    let (coupling, guess) = (node.gains[Gain::Coupling], node.initial_delay);
    if node.estimator.info().relays {
        return format!("{} uses {estimator} with coupling {coupling}.", node.id);
    }
    format!(
        "{} uses {estimator} with coupling {coupling}, from a first guess of {guess}.",
        node.id
    )
}

fn delay(scenario: &Scenario, to: NodeId) -> String {
    match scenario.delay_range(to).map(brief) {
        [low, high] if low == high => format!("The delay to {to} is {low}."),
        [low, high] => format!("The delay to {to} lies between {low} and {high}."),
    }
}

fn events(scenario: &Scenario) -> Vec<String> {
    let mut timeline = scenario.timeline.clone();
    let mut events = std::iter::from_fn(|| timeline.take_through(Tick::MAX));
    let line = |event: chaoslink_scenario::Applied| {
        let after_the_end = scenario.duration.is_some_and(|end| event.tick > end);
        let remark = if after_the_end {
            " (after the end, so never)"
        } else {
            ""
        };
        format!(
            "At {}{remark}: {}",
            scenario.clock.time(event.tick),
            event.description
        )
    };
    let mut lines: Vec<_> = events.by_ref().take(MAX_LISTED).map(line).collect();
    lines.extend(
        Some(events.count())
            .filter(|&more| more > 0)
            .map(|it| format!("{it} more events follow.")),
    );
    lines
}
