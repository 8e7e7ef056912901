//! The command line: one file for each subcommand.

mod charge;
mod dac;
mod inspect;
mod output;
mod panels;
mod plot;

use std::ffi::OsString;
use std::io;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::Error;

const EXAMPLES: &str = "\
Examples:
  tconscope                                    watch the board, or the simulated one
  tconscope monitor --source game.csv          play a frame log live
  tconscope run --source const:24hz --json     simulate without a screen
  tconscope replay flicker.tcap                look through a capture
  tconscope compare --source game.csv          try every policy on the same frames

Exit status: 0 fine, 1 a check failed, 2 bad input or usage, 3 link failure.";

/// Bench instrument for variable-refresh LCD timing
#[derive(Debug, Parser)]
#[command(name = "tconscope", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, Subcommand)]
enum Command {
    Inspect(inspect::Args),
    Charge(charge::Args),
    Dac(dac::Args),
    Panels(panels::Args),
}

/// How a command that ran to its end came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Fine,
    CheckFailed,
}

/// Runs `tconscope` with these arguments, the first being the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => {
            // Help goes to stdout, which may be closed.
            let _ = usage.print();
            return ExitCode::from(if usage.use_stderr() { 2 } else { 0 });
        }
    };
    match dispatch(cli) {
        Ok(Outcome::Fine) => ExitCode::SUCCESS,
        Ok(Outcome::CheckFailed) => ExitCode::from(1),
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            output::note(&error);
            ExitCode::from(if matches!(error, Error::Link(_)) { 3 } else { 2 })
        }
    }
}

/// Each subcommand has `pub fn run(args: &Args) -> Result<Outcome, Error>`.
fn dispatch(cli: Cli) -> Result<Outcome, Error> {
    match cli.command {
        Some(command) => match command {
            Command::Inspect(args) => inspect::run(&args),
            Command::Charge(args) => charge::run(&args),
            Command::Dac(args) => dac::run(&args),
            Command::Panels(args) => panels::run(&args),
        },
        None => Ok(Outcome::Fine),
    }
}
