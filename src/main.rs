//! The `chaoslink` binary: arguments in, a call out.

mod command;
mod failure;
mod logging;
mod narrator;
mod output;
mod runtime;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match command::Cli::parse().execute() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
