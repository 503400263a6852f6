//! The command line. Each command has a file of its own, beside what they share.

mod check;
mod completions;
mod cost;
mod failure;
mod jobs;
mod log;
mod output;
mod paper;
mod participant;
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

use std::{ffi::OsString, path::PathBuf};

use clap::{CommandFactory, Parser, Subcommand};
use tracing::Level;

pub use self::runtime::request_stop;
use self::{failure::Failure, log::LogFormat};

/// A program that acts as this command.
#[derive(Clone, Debug)]
pub struct Program {
    /// Its executable file.
    pub path: PathBuf,
    /// The arguments to put before those of the command.
    pub arguments: Vec<String>,
}

/// Carries out a command line, and returns its exit code. A run starts its participants by
/// `program`, or else by the current executable.
pub fn main(arguments: Vec<OsString>, program: Option<Program>) -> u8 {
    let Err(failure) = Cli::parse_from(arguments).execute(program) else {
        return 0;
    };
    log::fatal(&failure.message);
    failure.code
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

Logs go to stderr and obey RUST_LOG; RUST_LOG=debug adds every figure to the lines of progress.
Exit codes: 0 done or stopped on request, 1 the run failed, 2 bad input."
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
    Report(report::ReportCommand),
    Node(participant::NodeCommand),
    Channel(participant::ChannelCommand),
    Check(check::CheckCommand),
    Scenarios(scenarios::ScenariosCommand),
    Schema(schema::SchemaCommand),
    Sweep(sweep::SweepCommand),
    Paper(paper::PaperCommand),
    Stability(stability::StabilityCommand),
    Completions(completions::CompletionsCommand),
}

impl Cli {
    fn execute(self, program: Option<Program>) -> Result<(), Failure> {
        let (role, level) = match &self.command {
            CliCommand::Node(node) => (node.id.to_string(), participant::log_level()),
            CliCommand::Channel(_) => ("channel".to_owned(), participant::log_level()),
            _ => ("orchestrator".to_owned(), Level::INFO),
        };
        log::start(role, self.log_format, level);
        match self.command {
            CliCommand::Run(command) => command.execute(self.log_format, program),
            CliCommand::Simulate(command) => command.execute(),
            CliCommand::Steer(command) => command.execute(),
            CliCommand::Report(command) => command.execute(),
            CliCommand::Node(command) => command.execute(),
            CliCommand::Channel(command) => command.execute(),
            CliCommand::Check(command) => command.execute(),
            CliCommand::Scenarios(command) => command.execute(),
            CliCommand::Schema(command) => command.execute(),
            CliCommand::Sweep(command) => command.execute(),
            CliCommand::Paper(command) => command.execute(),
            CliCommand::Stability(command) => command.execute(),
            CliCommand::Completions(command) => command.execute(Self::command()),
        }
    }
}
