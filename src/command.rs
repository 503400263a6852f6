//! The command line. Each command has a file of its own, beside what they share.

mod check;
mod completions;
mod cost;
mod estimate;
mod exec;
mod failure;
mod hosts;
mod jobs;
mod log;
mod output;
mod paper;
mod participant;
mod probe;
mod progress;
mod report;
mod results;
mod run;
mod runtime;
mod scenarios;
mod schema;
mod simulate;
mod source;
mod stability;
mod steer;
mod sweep;
mod traffic;

use std::ffi::OsString;

pub use chaoslink_hosts::Program;
use chaoslink_hosts::Stage;
use clap::{CommandFactory, Parser, Subcommand};
use tracing::Level;

pub use self::runtime::request_stop;
use self::{failure::Failure, log::LogFormat};

/// Carries out a command line, and returns its exit code. A run starts its participants and its
/// hosts by `program`, or else by the current executable.
pub fn main(arguments: Vec<OsString>, program: Option<Program>) -> u8 {
    let outcome = match Stage::parse(&arguments) {
        Some(stage) => {
            this_program(program).and_then(|program| stage.run(&program).map_err(Failure::failed))
        }
        None => Cli::parse_from(arguments).execute(program),
    };
    let code = outcome.unwrap_or_else(|failure| {
        log::fatal(&failure.message);
        failure.code
    });
    log::flush();
    code
}

/// The program by which this command starts itself again.
fn this_program(given: Option<Program>) -> Result<Program, Failure> {
    if let Some(program) = given {
        return Ok(program);
    }
    let path = std::env::current_exe()
        .map_err(|error| Failure::failed(format!("cannot find this program's file: {error}")))?;
    Ok(Program {
        path,
        arguments: Vec::new(),
    })
}

/// Two chaotic oscillators synchronize over an emulated link, and so measure its delay
#[derive(Debug, Parser)]
#[command(
    name = "chaoslink",
    version,
    propagate_version = true,
    max_term_width = 100,
    after_help = "\
Examples:
  chaoslink run                          watch the demo lock and ride out four impairments
  chaoslink set channel.delay=0.5        change the delay of that run, from another terminal
  chaoslink simulate paper-agreement     the paper's Figure 4, unpaced
  chaoslink run lte --server 'iperf3 -s' --client 'iperf3 -c node2'
  chaoslink estimate probe.wav heard.wav   measure a real channel from a recording

Logs go to stderr and obey RUST_LOG; RUST_LOG=debug adds every figure to the lines of progress.
Exit codes: 0 done or stopped on request, 1 the run failed, 2 bad input.
A run with --client exits with that command's status, unless the run itself fails."
)]
struct Cli {
    #[command(subcommand)]
    command: CliCommand,

    /// The form of the log on stderr
    #[arg(
        long,
        global = true,
        value_enum,
        default_value_t,
        value_name = "FORMAT",
        display_order = 99
    )]
    log_format: LogFormat,
}

#[derive(Debug, Subcommand)]
enum CliCommand {
    Run(run::RunCommand),
    Simulate(simulate::SimulateCommand),
    #[command(flatten)]
    Steer(steer::SteerCommand),
    Exec(exec::ExecCommand),
    Report(report::ReportCommand),
    Node(participant::NodeCommand),
    Channel(participant::ChannelCommand),
    Check(check::CheckCommand),
    Scenarios(scenarios::ScenariosCommand),
    Schema(schema::SchemaCommand),
    Probe(probe::ProbeCommand),
    Estimate(estimate::EstimateCommand),
    Sweep(sweep::SweepCommand),
    Paper(paper::PaperCommand),
    Stability(stability::StabilityCommand),
    Completions(completions::CompletionsCommand),
}

impl Cli {
    /// Returns the exit code, which is 0 unless a run's client has another.
    fn execute(self, program: Option<Program>) -> Result<u8, Failure> {
        let (role, level) = match &self.command {
            CliCommand::Node(node) => (node.id.to_string(), participant::log_level()),
            CliCommand::Channel(_) => ("channel".to_owned(), participant::log_level()),
            _ => ("orchestrator".to_owned(), Level::INFO),
        };
        log::start(role, self.log_format, level);
        let done = match self.command {
            CliCommand::Run(command) => {
                return command.execute(self.log_format, this_program(program)?);
            }
            CliCommand::Exec(command) => command.execute(&this_program(program)?),
            CliCommand::Simulate(command) => command.execute(),
            CliCommand::Steer(command) => command.execute(),
            CliCommand::Report(command) => command.execute(),
            CliCommand::Node(command) => command.execute(),
            CliCommand::Channel(command) => command.execute(),
            CliCommand::Check(command) => command.execute(),
            CliCommand::Scenarios(command) => command.execute(),
            CliCommand::Schema(command) => command.execute(),
            CliCommand::Probe(command) => command.execute(),
            CliCommand::Estimate(command) => command.execute(),
            CliCommand::Sweep(command) => command.execute(),
            CliCommand::Paper(command) => command.execute(),
            CliCommand::Stability(command) => command.execute(),
            CliCommand::Completions(command) => command.execute(Self::command()),
        };
        done.map(|()| 0)
    }
}
