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

/// A program that acts as this command, and the arguments to put first.
pub type Program = (PathBuf, Vec<String>);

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
    command: Command,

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
enum Command {
    Run(run::Run),
    Simulate(simulate::Simulate),
    #[command(flatten)]
    Steer(steer::Steer),
    Report(report::Report),
    Node(participant::Node),
    Channel(participant::Channel),
    Check(check::Check),
    Scenarios(scenarios::Scenarios),
    Schema(schema::Schema),
    Sweep(sweep::Sweep),
    Paper(paper::Paper),
    Stability(stability::Stability),
    Completions(completions::Completions),
}

impl Cli {
    fn execute(self, program: Option<Program>) -> Result<(), Failure> {
        let (role, level) = match &self.command {
            Command::Node(node) => (node.id.to_string(), participant::log_level()),
            Command::Channel(_) => ("channel".to_owned(), participant::log_level()),
            _ => ("orchestrator".to_owned(), Level::INFO),
        };
        log::start(role, self.log_format, level);
        match self.command {
            Command::Run(command) => command.execute(self.log_format, program),
            Command::Simulate(command) => command.execute(),
            Command::Steer(command) => command.execute(),
            Command::Report(command) => command.execute(),
            Command::Node(command) => command.execute(),
            Command::Channel(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Scenarios(command) => command.execute(),
            Command::Schema(command) => command.execute(),
            Command::Sweep(command) => command.execute(),
            Command::Paper(command) => command.execute(),
            Command::Stability(command) => command.execute(),
            Command::Completions(command) => command.execute(Self::command()),
        }
    }
}
