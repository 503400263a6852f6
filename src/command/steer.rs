//! `chaoslink set`, `status`, `pause`, `resume` and `stop`

use std::{path::PathBuf, time::Duration};

use chaoslink_control::{Client, ClientError, DEFAULT_ADDRESS};
use chaoslink_model::Seconds;
use chaoslink_net::{HostPort, Token};
use chaoslink_orchestrator::{Accepted, ControlAction, Status, TrafficStatus};
use chaoslink_record::NodeStatus;
use chaoslink_scenario::{Request, parse_wall_time};
use serde::Serialize;

use super::{
    failure::Failure,
    output::{self, brief},
};

#[derive(Debug, clap::Subcommand)]
pub(super) enum SteerCommand {
    /// Change a live run: all keys at one tick, or none
    #[command(after_help = "\
Live keys: everything under `channel`, a node's coupling and estimator gains, and `speed`.

Examples:
  chaoslink set channel.delay=0.5 channel.noise=0.05
  chaoslink set channel.amplitude=0.3 --over 200           a slow fade
  chaoslink set channel.to_node1.outage=true --for 50      one direction, for a while
  chaoslink set 'channel.delay={kind=\"sine\", mean=0.4, amplitude=0.1, omega=0.01}'
  chaoslink set speed=max")]
    Set(SetCommand),

    /// Show where a live run stands
    #[command(after_help = "\
Examples:
  chaoslink status
  chaoslink status --json --control lab:7700 --token-file link.token")]
    Status(ClientOptions),

    /// Hold a live run; it can still be changed
    #[command(after_help = "\
Example:
  chaoslink pause && chaoslink set channel.loss=0.2 && chaoslink resume")]
    Pause(ClientOptions),

    /// Let a paused run go on, without catching up
    #[command(after_help = "\
Example:
  chaoslink resume")]
    Resume(ClientOptions),

    /// End a live run, which then closes its record
    #[command(after_help = "\
Example:
  chaoslink stop --control \"$(cat runs/first/control)\"")]
    Stop(ClientOptions),
}

#[derive(Debug, clap::Args)]
pub(super) struct SetCommand {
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
    call: ClientOptions,
}

/// How a command finds a live run.
#[derive(Debug, clap::Args)]
pub(super) struct RunAddress {
    /// The address that the run printed when it started
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS)]
    control: HostPort,

    /// A copy of the run's token file, if its control address is not loopback
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// How long to wait for the answer
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = parse_wall_time)]
    timeout: Duration,
}

#[derive(Debug, clap::Args)]
pub(super) struct ClientOptions {
    #[command(flatten)]
    run: RunAddress,

    /// Print the answer as JSON
    #[arg(long)]
    json: bool,
}

impl SteerCommand {
    pub(super) fn execute(self) -> Result<(), Failure> {
        match self {
            Self::Set(SetCommand {
                changes,
                over,
                length,
                call,
            }) => {
                let mut words = changes;
                words.extend(over.map(|time| format!("over={time}")));
                words.extend(length.map(|time| format!("for={time}")));
                let request = Request::parse(words.iter().map(String::as_str))?;
                call.send(|client| client.set(&request), confirmation)
            }
            Self::Status(call) => call.send(|client| client.act(ControlAction::Status), table),
            Self::Pause(call) => call.send(|client| client.act(ControlAction::Pause), headline),
            Self::Resume(call) => call.send(|client| client.act(ControlAction::Resume), headline),
            Self::Stop(call) => call.send(|client| client.act(ControlAction::Stop), headline),
        }
    }
}

impl RunAddress {
    /// Sends a request, and returns the answer.
    pub(super) fn ask<T>(
        self,
        request: impl FnOnce(&Client) -> Result<T, ClientError>,
    ) -> Result<T, Failure> {
        let token = self.token_file.as_deref().map(Token::read).transpose();
        let token = token.map_err(Failure::bad_input)?;
        let client = Client {
            address: self.control,
            token,
            timeout: self.timeout,
        };
        request(&client).map_err(|error| match error {
            ClientError::Refused(_) => Failure::bad_input(error),
            ClientError::Failed(_) => Failure::failed(error),
        })
    }
}

impl ClientOptions {
    /// Sends a request, and prints the answer as JSON or as the lines that `describe` gives.
    fn send<T: Serialize>(
        self,
        request: impl FnOnce(&Client) -> Result<T, ClientError>,
        describe: fn(&T) -> Vec<String>,
    ) -> Result<(), Failure> {
        let answer = self.run.ask(request)?;
        if self.json {
            let json = serde_json::to_string_pretty(&answer).map_err(Failure::failed)?;
            return output::print(&(json + "\n"));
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
    let time = output::moment(*time, time_unit_seconds.unwrap_or(Seconds(1.0)));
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
    let moment = |time| output::moment(time, status.time_unit_seconds);
    let mut line = format!("{scenario}: {} at t = {}", state.name(), moment(*time));
    if let Some(duration) = status.duration {
        line += &format!(" of {}", moment(duration));
    }
    let speed = status.speed.map_or("max".into(), |speed| speed.to_string());
    line += &format!(", speed {speed}");
    if !status.waiting_for.is_empty() {
        line += &format!(", missing {}", status.waiting_for.join(" and "));
    }
    vec![line]
}

fn table(status: &Status) -> Vec<String> {
    let mut lines = headline(status);
    lines.push(format!("{:20}{:>12}{:>12}", "", "node 1", "node 2"));
    for (declared, values) in NodeStatus::side_by_side(&status.nodes) {
        let cells =
            values.map(|value| output::cell(value, declared.unit, status.time_unit_seconds));
        if let Some(label) = declared.label()
            && cells.iter().any(Option::is_some)
        {
            let [one, two] = cells.map(|cell| cell.unwrap_or("-".into()));
            lines.push(format!("  {label:<18}{one:>12}{two:>12}"));
        }
    }
    if let Some(TrafficStatus {
        ports,
        hosts,
        rates,
        flows,
        open_connections,
        totals,
    }) = &status.traffic
    {
        lines.extend(super::traffic::table(totals));
        lines.extend(super::traffic::rates(*rates));
        for port in ports {
            lines.push(format!(
                "  {}         {} to {}",
                port.protocol, port.listen, port.target
            ));
        }
        for host in hosts {
            let ipv6 = host
                .ipv6
                .map(|address| format!(" and {address}"))
                .unwrap_or_default();
            lines.push(format!("  {}       {}{ipv6}", host.name, host.ipv4));
        }
        if !ports.is_empty() {
            lines.push(format!(
                "  open        {flows} UDP flows, {open_connections} TCP connections"
            ));
        }
    }
    lines.push(format!("  sync error  {}", brief(status.sync_error)));
    lines.push(format!(
        "  achieved    speed {}",
        brief(status.pacing.achieved_speed)
    ));
    lines.push(format!("  record      {}", status.folder));
    lines.extend(output::verdict(&status.verdict));
    lines
}
