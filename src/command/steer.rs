//! `chaoslink set`, `status`, `pause`, `resume` and `stop`

use std::{path::PathBuf, time::Duration};

use chaoslink_control::{Client, ClientError, DEFAULT_ADDRESS};
use chaoslink_net::{HostPort, Token};
use chaoslink_orchestrator::{Accepted, Action, NodeStatus, Status, TrafficStatus};
use chaoslink_scenario::{Request, parse_wall_time};
use serde::Serialize;

use super::{
    failure::Failure,
    output::{self, brief, distance},
};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Steer {
    /// Change a live run: all keys at one tick, or none
    #[command(after_help = "\
Live keys: everything under `channel`, a node's coupling and estimator gains, and `speed`.

Examples:
  chaoslink set channel.delay=0.5 channel.noise=0.05
  chaoslink set channel.amplitude=0.3 --over 200           a slow fade
  chaoslink set channel.to_node1.outage=true --for 50      one direction, for a while
  chaoslink set 'channel.delay={kind=\"sine\", mean=0.4, amplitude=0.1, omega=0.01}'
  chaoslink set speed=max")]
    Set(Set),

    /// Show where a live run stands
    #[command(after_help = "\
Examples:
  chaoslink status
  chaoslink status --json --control lab:7700 --token-file link.token")]
    Status(Call),

    /// Hold a live run; it can still be changed
    #[command(after_help = "\
Example:
  chaoslink pause && chaoslink set channel.loss=0.2 && chaoslink resume")]
    Pause(Call),

    /// Let a paused run go on, without catching up
    #[command(after_help = "\
Example:
  chaoslink resume")]
    Resume(Call),

    /// End a live run, which then closes its record
    #[command(after_help = "\
Example:
  chaoslink stop --control \"$(cat runs/first/control)\"")]
    Stop(Call),
}

#[derive(Debug, clap::Args)]
pub(super) struct Set {
    /// A scenario's dotted key and a TOML value; a word such as max or 40ms needs no quotes
    #[arg(required = true, value_name = "KEY=VALUE")]
    changes: Vec<String>,

    /// Ramp to the new values over this simulated time: time units, or a time such as 2s
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    over: Option<String>,

    /// Undo the change after this simulated time
    #[arg(long = "for", value_name = "TIME", allow_negative_numbers = true)]
    length: Option<String>,

    #[command(flatten)]
    call: Call,
}

#[derive(Debug, clap::Args)]
pub(super) struct Call {
    /// The address that the run printed when it started
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS)]
    control: HostPort,

    /// A copy of the run's token file, if its control address is not loopback
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// How long to wait for the answer
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = parse_wall_time)]
    timeout: Duration,

    /// Print the answer as JSON
    #[arg(long)]
    json: bool,
}

impl Steer {
    pub(super) fn execute(self) -> Result<(), Failure> {
        match self {
            Self::Set(Set {
                changes,
                over,
                length,
                call,
            }) => {
                let timing = [
                    over.map(|it| format!("over={it}")),
                    length.map(|it| format!("for={it}")),
                ];
                let words = changes.iter().chain(timing.iter().flatten());
                let request = Request::parse(words.map(String::as_str))?;
                call.make(|client| client.set(&request), confirmation)
            }
            Self::Status(call) => call.make(|client| client.act(Action::Status), table),
            Self::Pause(call) => call.make(|client| client.act(Action::Pause), headline),
            Self::Resume(call) => call.make(|client| client.act(Action::Resume), headline),
            Self::Stop(call) => call.make(|client| client.act(Action::Stop), headline),
        }
    }
}

impl Call {
    fn make<T: Serialize>(
        self,
        request: impl FnOnce(&Client) -> Result<T, ClientError>,
        describe: fn(&T) -> Vec<String>,
    ) -> Result<(), Failure> {
        let token = self.token_file.as_deref().map(Token::read).transpose();
        let token = token.map_err(Failure::bad_input)?;
        let client = Client {
            address: self.control,
            token,
            timeout: self.timeout,
        };
        let answer = request(&client).map_err(|error| match error {
            ClientError::Refused(_) => Failure::bad_input(error),
            ClientError::Failed(_) => Failure::failed(error),
        })?;
        if self.json {
            return output::print(
                &(serde_json::to_string_pretty(&answer).map_err(Failure::failed)? + "\n"),
            );
        }
        output::print_lines(describe(&answer))
    }
}

fn confirmation(accepted: &Accepted) -> Vec<String> {
    let Accepted {
        time,
        tick,
        time_unit_seconds,
        values,
        warning,
    } = accepted;
    let time = output::moment(*time, time_unit_seconds.unwrap_or(1.0));
    let mut lines = vec![format!("Set at t = {time} (tick {tick})")];
    lines.extend(
        values
            .iter()
            .map(|(key, value)| format!("  {key} = {value}")),
    );
    lines.extend(warning.iter().map(|warning| format!("warning: {warning}.")));
    lines
}

fn headline(status: &Status) -> Vec<String> {
    let Status {
        scenario,
        state,
        time,
        ..
    } = status;
    let moment = |units: f64| output::moment(units, status.time_unit_seconds);
    let mut line = format!("{scenario}: {} at t = {}", state.name(), moment(*time));
    line.extend(
        status
            .duration
            .map(|duration| format!(" of {}", moment(duration))),
    );
    line += &format!(
        ", speed {}",
        status.speed.map_or("max".into(), |speed| speed.to_string())
    );
    if !status.waiting_for.is_empty() {
        line += &format!(", missing {}", status.waiting_for.join(" and "));
    }
    vec![line]
}

fn table(status: &Status) -> Vec<String> {
    let mut lines = headline(status);
    lines.push(format!("{:20}{:>12}{:>12}", "", "node 1", "node 2"));
    let mut row = |label: &str, cell: &dyn Fn(&NodeStatus) -> Option<String>| {
        if let cells @ ([Some(_), _] | [_, Some(_)]) = status.nodes.each_ref().map(cell) {
            let [one, two] = cells.map(|cell| cell.unwrap_or("-".into()));
            lines.push(format!("  {label:<18}{one:>12}{two:>12}"));
        }
    };
    let count = |count: u64| (count > 0).then(|| count.to_string());
    row("lock", &|node| Some(node.lock.name().into()));
    let time = |units: f64| output::time(units, status.time_unit_seconds);
    row("delay", &|node| Some(time(node.delay)));
    row("  estimate", &|node| Some(time(node.delay_estimate)));
    row("  error", &|node| {
        Some(time((node.delay - node.delay_estimate).abs()))
    });
    row("  standard error", &|node| {
        node.delay_standard_error.map(time)
    });
    row("round trip", &|node| node.round_trip.map(time));
    row("  estimate", &|node| node.round_trip_estimate.map(time));
    row("  error", &|node| node.round_trip_error().map(time));
    row("range", &|node| node.range_m.map(distance));
    row("  estimate", &|node| node.range_estimate_m.map(distance));
    row("amplitude", &|node| Some(brief(node.amplitude)));
    row("  estimate", &|node| Some(brief(node.amplitude_estimate)));
    row("noise", &|node| Some(brief(node.conditions.noise)));
    row("loss", &|node| Some(brief(node.conditions.loss)));
    row("outage", &|node| {
        node.conditions.outage.then(|| "yes".into())
    });
    row("bursts", &|node| count(node.bursts));
    row("divergences", &|node| count(node.divergences));
    row("erased samples", &|node| count(node.erased));
    row("  of which late", &|node| count(node.late));
    if let Some(TrafficStatus {
        ports,
        rates,
        flows,
        open_connections,
        totals,
    }) = &status.traffic
    {
        lines.extend(super::traffic::table(totals));
        lines.extend(super::traffic::rates(*rates));
        lines.extend(
            ports
                .iter()
                .map(|it| format!("  {}         {} to {}", it.protocol, it.listen, it.target)),
        );
        lines.push(format!(
            "  open        {flows} UDP flows, {open_connections} TCP connections"
        ));
    }
    lines.push(format!("  sync error  {}", brief(status.sync_error)));
    lines.push(format!(
        "  achieved    speed {}",
        brief(status.pacing.achieved_speed)
    ));
    lines.push(format!("  record      {}", status.folder));
    lines
}
