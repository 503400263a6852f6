//! The `chaoslink` binary: arguments in, a call out.

mod command;
mod failure;
mod logging;
mod output;
mod run_log;
mod runtime;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match command::Cli::parse().execute() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
