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
    let Err(failure) = command::Cli::parse().execute() else { return ExitCode::SUCCESS };
    logging::fatal(&failure.message);
    failure.code.into()
}
