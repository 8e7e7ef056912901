//! `tconscope replay`: a capture on the screen, under a script, verified, or run again.

use std::path::PathBuf;

use serde_json::json;
use tconscope_protocol::Policy;

use super::options::{self, Scripting, policy_parser};
use super::{Outcome, output};
use crate::base::error::{Error, InputError};
use crate::capture::Capture;
use crate::cli::run::{Finished, to_the_end};
use crate::input::log::LogOptions;
use crate::model::Model;
use crate::report::summary;
use crate::run::{self, Bench, Rerun, Review, Verification, Verifier};
use crate::screen::{self, Appearance};
use crate::script::{Instruction, Script};

const EXAMPLES: &str = "\
Examples:
  tconscope replay flicker.tcap                                look through it
  tconscope replay flicker.tcap --headless --script checks.txt
  tconscope replay flicker.tcap --verify                       does the controller still agree?
  tconscope replay flicker.tcap --rerun --policy predictive    what if?";

/// Look through a capture, check it, or run its frames again
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[arg(value_name = "FILE.tcap")]
    capture: PathBuf,
    /// Read it to the end without a screen, and print a summary
    #[arg(long)]
    headless: bool,
    /// On the screen, play it this many times as fast as real time
    #[arg(long, value_name = "TIMES", default_value = "1", value_parser = screen::parse_speed)]
    speed: f64,
    /// SendAhead its inputs to the controller, and name the first decision that differs
    #[arg(long, conflicts_with = "rerun")]
    verify: bool,
    /// Play its frames and commands again, and show before and after
    #[arg(long)]
    rerun: bool,
    /// With --rerun: another policy
    #[arg(long, value_name = "NAME", value_parser = policy_parser(), ignore_case = true, requires = "rerun")]
    policy: Option<Policy>,
    /// With --rerun: another panel
    #[arg(long, value_name = "NAME|FILE", requires = "rerun")]
    panel: Option<String>,
    /// With --rerun: the board on this port
    #[arg(long, value_name = "PATH", requires = "rerun", conflicts_with = "sim")]
    port: Option<String>,
    /// With --rerun: the simulated board, which is the default
    #[arg(long)]
    sim: bool,
    #[command(flatten)]
    scripting: Scripting,
    /// Print JSON, without a screen
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    appearance: Appearance,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let capture = Capture::open(&args.capture)?;
    if args.rerun {
        return rerun(args, &capture);
    }
    if args.scripting.record.is_some() {
        return Err(InputError::new("a plain replay has nothing new to record")
            .cure("add --rerun")
            .into());
    }
    let programme =
        args.scripting.load(&capture.profile, &LogOptions::default(), &[capture.path()])?;
    run::check_script(&programme.script)?;
    if args.headless || args.verify || args.json {
        return headless(args, &capture, programme.script);
    }
    screen::require_terminal("add --headless")?;
    let judge = |script| run::review(&capture, script, None, output::progress(capture.size));
    let review = args.scripting.script.is_some().then(|| judge(programme.script)).transpose()?;
    screen::replay(&capture, args.speed, review.as_ref(), args.appearance)?;
    Ok(args.scripting.conclude(&review.map(|review| review.report).unwrap_or_default())?)
}

fn headless(args: &Args, capture: &Capture, script: Script) -> Result<Outcome, Error> {
    let mut verifier = args.verify.then(|| Verifier::new(&capture.profile.panel));
    let Review { model, report, condition, marks } =
        run::review(capture, script, verifier.as_mut(), output::progress(capture.size))?;
    condition.warnings(capture.path()).iter().for_each(output::note);
    let mut outcome = args.scripting.conclude(&report)?;
    let verified = match verifier.map(|verifier| verifier.finish(&condition)) {
        None => None,
        Some(Verification::Agrees(events)) => {
            Some(Ok(format!("the controller agrees on all {events} events")))
        }
        Some(Verification::Differs(at, how)) => {
            output::note(format_args!(
                "{}: first difference at {at}: {how}",
                capture.path().display()
            ));
            outcome = Outcome::CheckFailed;
            Some(Err(format!("first difference at {at}: {how}")))
        }
        Some(Verification::NoStart) => {
            let cause = "it begins in the middle of a run, where the controller's state is unknown";
            let cure = "record from the start with --record, or use --rerun";
            return Err(InputError::new(cause).in_file(capture.path()).cure(cure).into());
        }
    };
    let board = &capture.provenance.board;
    let printed = if args.json {
        let mut json = summary::json(&model, board);
        json["script"] = report.json();
        json["marks"] =
            marks.iter().map(|(at, text)| json!({ "t_us": at.0, "text": text })).collect();
        json["verified"] = verified.as_ref().map(Result::is_ok).into();
        json["difference"] = verified.and_then(Result::err).into();
        output::print_json(&json)
    } else {
        let script = report.lines().into_iter().map(|line| ("script", line));
        let marks = marks.iter().map(|(at, text)| ("mark", format!("{at}: {text}")));
        let verified =
            verified.map(|verdict| ("verify", verdict.unwrap_or_else(|_| "failed".into())));
        let facts = summary::facts(&model, board).into_iter().chain(script).chain(marks);
        output::print(summary::table(facts.chain(verified)))
    };
    outcome.after(printed)
}

fn rerun(args: &Args, capture: &Capture) -> Result<Outcome, Error> {
    let profile =
        args.panel.as_deref().map_or(Ok(capture.profile.clone()), options::load_profile)?;
    let inputs = [capture.path(), args.panel.as_deref().unwrap_or_default().as_ref()];
    let programme = args.scripting.load(&profile, &LogOptions::default(), &inputs)?;
    let rerun = Rerun::read(capture)?;
    rerun.condition.warnings(capture.path()).iter().for_each(output::note);
    if rerun.before.totals.has_gaps() {
        output::note("events are missing from the capture, so the rerun lacks those frames");
    }
    let has_commands = programme.script.instructions().any(Instruction::commands_the_controller);
    if has_commands && rerun.had_a_script() {
        output::note("this script's commands take the place of the recorded script's");
    }
    let plan = rerun.plan(&profile.panel, args.policy, has_commands)?;
    let transport = options::transport(args.port.as_deref(), options::virtual_pace(&programme))?;
    let mut bench = Bench::start(transport, profile, plan, programme, false)?;
    bench.model.flicker.get_or_insert_default();
    args.scripting.start_recording(&mut bench)?;
    let Finished { model, report, board, .. } = to_the_end(bench)?;
    let outcome = args.scripting.conclude(&report)?;
    let sides = [(&rerun.before, &*capture.provenance.board), (&model, &*board)];
    let printed = if args.json {
        let [before, after] = sides.map(|(model, board)| summary::json(model, board));
        output::print_json(&json!({ "before": before, "after": after, "script": report.json() }))
    } else {
        let script = report.lines().into_iter().map(|line| ("script", line));
        output::print(summary::table(side_by_side(sides).into_iter().chain(script)))
    };
    outcome.after(printed)
}

fn side_by_side(sides: [(&Model, &str); 2]) -> Vec<(&'static str, String)> {
    let [before, after] = sides.map(|(model, board)| summary::facts(model, board));
    let only_after =
        after.iter().filter(|(label, _)| before.iter().all(|(known, _)| known != label));
    let labels = before.iter().chain(only_after).map(|&(label, _)| label);
    let rows = labels.filter(|&label| label != "source").map(|label| {
        let [old, new] = [&before, &after].map(|side| {
            side.iter().find(|(known, _)| *known == label).map_or("-", |(_, value)| value)
        });
        (label, format!("{old:<36} {new}"))
    });
    [("", format!("{:<36} after", "before"))].into_iter().chain(rows).collect()
}
