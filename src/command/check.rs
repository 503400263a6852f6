//! `chaoslink check`

use chaoslink_model::{NodeId, Seconds, TimeUnits};
use chaoslink_node::{ClockParameter, Gain, NodeSettings};
use chaoslink_scenario::{ONLY_MEAN_DELAY, Scenario, UNPACED};

use super::{
    cost,
    failure::Failure,
    output::{self, brief},
    source::PacedScenarioArguments,
};

/// The most events that are listed one by one.
const MAX_LISTED_EVENTS: usize = 20;

/// Validate a scenario and explain it, without running it
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  chaoslink check link.toml
  chaoslink check paper-noise --set step=0.005 --resolved
  chaoslink check link.toml --udp 9000=9001     as `run` would plan it; no port is opened")]
pub(super) struct CheckCommand {
    #[command(flatten)]
    source: PacedScenarioArguments,

    /// Print the scenario with every default filled in, instead of explaining it
    #[arg(long)]
    resolved: bool,
}

impl CheckCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        let scenario = self.source.draft()?.resolve()?;

        if self.resolved {
            return output::print(&scenario.to_toml());
        }
        let mut lines = vec![
            format!("{} is valid.", scenario.name),
            describe_length(&scenario),
        ];
        lines.extend(cost::samples(&scenario));
        lines.extend(scenario.nodes.iter().map(describe_node));
        lines.extend(
            scenario
                .nodes
                .iter()
                .filter_map(|node| describe_clock(node, scenario.clock.unit)),
        );
        lines.extend(NodeId::BOTH.map(|to| describe_delay(&scenario, to)));
        lines.extend(describe_events(&scenario));
        lines.extend(scenario.notes.iter().map(ToString::to_string));
        if scenario.resolves_only_mean_delay() {
            lines.push(format!(
                "{ONLY_MEAN_DELAY} The summary also scores against that."
            ));
        }
        let sentences = scenario.assumptions().into_iter();
        lines.extend(
            sentences
                .chain(scenario.broken_assumption())
                .map(String::from),
        );
        let cost = cost::warning(&scenario, cost::Pace::Paced, ".".as_ref());
        for warning in scenario.limit_warning().into_iter().chain(cost) {
            lines.push(format!("warning: {warning}."));
        }
        output::print_lines(lines)
    }
}

fn describe_length(scenario: &Scenario) -> String {
    let Scenario {
        clock,
        duration,
        speed,
        record_every,
        ..
    } = scenario;
    let step = clock.step;
    let unit = chaoslink_scenario::format_number(clock.unit.0, 12);
    let Some(ticks) = *duration else {
        return format!(
            "It runs until it is stopped, in steps of {step}; a time unit is {unit} s."
        );
    };
    let pace = match speed.range().ends() {
        [slowest, _] if slowest >= UNPACED => "at top speed".to_owned(),
        [speed, fastest] if speed == fastest => {
            let seconds = ticks as f64 * clock.tick_length().0 / speed;
            format!("in {} s at speed {speed}", brief(seconds))
        }
        _ => "at a speed that varies".to_owned(),
    };
    let time = clock.time(ticks);
    let rows = ticks / record_every + 1;
    format!(
        "It runs {time} time units of {unit} s, in steps of {step}, {pace}, and records {rows} rows."
    )
}

fn describe_node(node: &NodeSettings) -> String {
    if node.external {
        return format!("{} is a user's node.", node.id);
    }
    let estimator = node.estimator.info().title;
    let coupling = node.gains[Gain::Coupling];
    let guess = node.initial_delay;
    if node.estimator.trust().is_some() {
        return format!("{} uses {estimator}.", node.id);
    }
    if node.estimator.info().relays {
        return format!("{} uses {estimator} with coupling {coupling}.", node.id);
    }
    format!(
        "{} uses {estimator} with coupling {coupling}, from a first guess of {guess}.",
        node.id
    )
}

/// How a node's clock starts, unless it is perfect.
fn describe_clock(node: &NodeSettings, time_unit: Seconds) -> Option<String> {
    let describe = |(parameter, what, unit): (ClockParameter, &str, &str)| {
        let shown = |value| match parameter {
            ClockParameter::Offset => output::time(TimeUnits(value), time_unit),
            _ => brief(value),
        };
        match node.clock.profile(parameter).range().ends() {
            [0.0, 0.0] => None,
            [low, high] if low == high => Some(format!("{what} of {}{unit}", shown(low))),
            [low, high] => Some(format!("{what} of {} to {}{unit}", shown(low), shown(high))),
        }
    };
    let settings = [
        (ClockParameter::Offset, "an offset", ""),
        (ClockParameter::SkewPpm, "a skew", " ppm"),
        (ClockParameter::WhiteNoise, "white noise", ""),
        (ClockParameter::RandomWalk, "a random walk", ""),
    ];
    let parts: Vec<_> = settings.into_iter().filter_map(describe).collect();
    (!parts.is_empty()).then(|| format!("{}'s clock has {}.", node.id, parts.join(", ")))
}

fn describe_delay(scenario: &Scenario, to: NodeId) -> String {
    let shown = |delay| output::time(TimeUnits(delay), scenario.clock.unit);
    match scenario.delay_range(to).ends().map(shown) {
        [low, high] if low == high => format!("The delay to {to} is {low}."),
        [low, high] => format!("The delay to {to} lies between {low} and {high}."),
    }
}

fn describe_events(scenario: &Scenario) -> Vec<String> {
    let mut events = scenario.timeline.preview();
    let line = |event: chaoslink_scenario::Applied| {
        let after_the_end = scenario.duration.is_some_and(|end| event.tick > end);
        let remark = if after_the_end {
            " (after the end, so never)"
        } else {
            ""
        };
        format!(
            "At {}{remark}: {}",
            output::moment(scenario.clock.time(event.tick), scenario.clock.unit),
            event.description
        )
    };
    let mut lines: Vec<_> = events.by_ref().take(MAX_LISTED_EVENTS).map(line).collect();
    let more = events.count();
    if more > 0 {
        lines.push(format!("{more} more events follow."));
    }
    lines
}
