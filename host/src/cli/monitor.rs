//! `tconscope monitor`: the live screen.

use super::options::RunOptions;
use super::{Outcome, output};
use crate::base::error::Error;
use crate::screen::{self, Appearance};

const EXAMPLES: &str = "\
Examples:
  tconscope monitor --source game.csv --policy predictive
  tconscope monitor --port /dev/ttyACM0 --source pin --record bench.tcap
  tconscope monitor --observe

On the screen, ? lists the keys.";

/// Watch a board live, and command it. This is the default
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    appearance: Appearance,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let (bench, supply) = args.options.start(true)?;
    let report = screen::monitor(bench, &supply, args.appearance)?;
    report.lines().iter().for_each(output::note);
    Ok(args.options.scripting.conclude(&report)?)
}
