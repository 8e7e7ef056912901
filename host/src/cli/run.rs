//! `tconscope run`: a run without a screen.

use std::sync::atomic::Ordering;

use tconscope_protocol::Record;

use super::options::RunOptions;
use super::{Outcome, output};
use crate::base::error::Error;
use crate::base::signals;
use crate::link::LinkState;
use crate::model::Model;
use crate::model::describe::{EventClass, class, describe};
use crate::report::summary;
use crate::run::{Bench, Notice};
use crate::script::ScriptResults;

const EXAMPLES: &str = "\
Examples:
  tconscope run --sim --source game.csv --policy predictive --record game.tcap
  tconscope run --sim --source pattern:16ms,14ms --duration 1min --json
  tconscope run --port /dev/ttyACM0 --source pin --script checks.txt --junit checks.xml

A run ends with its log, with one tour of the demo or one way of a sweep, or after --duration.
Any other source runs for 10 s on the simulated board, and until Ctrl-C on a port.
A script extends that to a second after its last time.";

/// Refusals and gaps past this many are only counted.
const MOST_TOLD: usize = 20;

/// Run without a screen, and print a summary
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    options: RunOptions,
    /// Model flicker too, which takes a little longer
    #[arg(long)]
    flicker: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let (mut bench, _) = args.options.start(false)?;
    if args.flicker {
        bench.model.flicker.get_or_insert_default();
    }
    let Finished { model, report, board, link } = to_the_end(bench)?;
    let outcome = args.options.scripting.conclude(&report)?;
    let printed = if args.json {
        let mut json = summary::json(&model, &board);
        json["damaged_frames"] = link.damaged_frames.into();
        json["link_bytes"] = link.bytes.into();
        json["script"] = report.json();
        output::print_json(&json)
    } else {
        let script = report.lines().into_iter().map(|line| ("script", line));
        output::print(summary::table(summary::facts(&model, &board).into_iter().chain(script)))
    };
    outcome.after(printed)
}

pub struct Finished {
    pub model: Model,
    pub report: ScriptResults,
    pub board: String,
    pub link: LinkState,
}

/// Ctrl-C ends it early, with the capture closed and the summary still to come.
pub fn to_the_end(mut bench: Bench) -> Result<Finished, Error> {
    let (stop, mut told) = (signals::stop_flag()?, 0);
    let mut tell = |record: &Record, _: &Model| {
        if matches!(class(&record.event), Some(EventClass::Refusal | EventClass::Gap))
            && told < MOST_TOLD
        {
            let (label, text) = describe(&record.event);
            output::note(format_args!("at {}: {label}: {text}", record.at));
            told += 1;
        }
    };
    while !bench.session.is_over() && !stop.load(Ordering::Relaxed) {
        if let Err(error) = bench.step(&mut tell) {
            // The first error is the one to report, and what was recorded is kept.
            let _ = bench.finish();
            return Err(error);
        }
        for notice in bench.take_notices() {
            match notice {
                Notice::Info(text) => output::note(text),
                Notice::Unsaved(error) | Notice::RecordingFailed(error) => {
                    let _ = bench.finish();
                    return Err(error.into());
                }
                Notice::Failed(_) | Notice::Freeze(_) => {}
            }
        }
    }
    let board = bench.session.identity().kind.to_string();
    let link = bench.session.link_state();
    let (model, report) = bench.finish()?;
    Ok(Finished { model, report, board, link })
}
