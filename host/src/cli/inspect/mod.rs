//! `tconscope inspect`: what was read from a file, whichever kind it is.

mod capture;
mod histogram;
mod log;
mod panel;

use std::path::PathBuf;

use serde_json::Value;

use super::{Outcome, output};
use crate::base::error::{Error, InputError};
use crate::capture::looks_like_capture;
use crate::input::dac::DacTable;
use crate::input::edid::{self, Edid};
use crate::input::log::{Format, FrameLog, LogOptions};
use crate::input::{InputFile, text};
use crate::profile::{self, DEFAULT_PANEL, Profile};
use crate::report::summary;
use crate::script::Script;

const EXAMPLES: &str = "\
Examples:
  tconscope inspect game.csv --panel edid.bin    a game's frame rates against a panel's range
  tconscope inspect game.csv --process game.exe --timing displayed
  tconscope inspect /sys/class/drm/card0-DP-1/edid
  tconscope inspect flicker.tcap --json";

/// Show what is read from a frame log, an EDID, a profile or a capture
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// It is recognised by its content
    file: PathBuf,
    /// The panel to set a log's frame rates against: a name, a profile or an EDID
    #[arg(long, value_name = "NAME|FILE", default_value = DEFAULT_PANEL)]
    panel: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    log: LogOptions,
}

/// The findings on one file, for people and for programs.
struct Inspection {
    text: String,
    json: Value,
    notes: Vec<String>,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let file = InputFile::open(&args.file)?;
    let Inspection { text, mut json, notes } = examine(&file, args)?;
    notes.iter().for_each(output::note);
    json["notes"] = notes.into();
    if args.json { output::print_json(&json) } else { output::print(text.trim_end()) }?;
    Ok(Outcome::Fine)
}

fn examine(file: &InputFile, args: &Args) -> Result<Inspection, Error> {
    if looks_like_capture(&file.head(16)?) {
        return capture::report(file.path());
    }
    // A plain list has no header to tell it by, so every other kind comes first.
    let has_header = Format::of(file).is_some_and(|format| format != Format::Plain);
    if !has_header {
        let head = file.head(edid::MAX_FILE)?;
        if profile::looks_like_profile(&head) {
            return Ok(panel::profile(&Profile::read(file)?));
        }
        if edid::looks_like_edid(&head) {
            return Ok(panel::edid(&Edid::read(file)?));
        }
    }
    let profile = Profile::load(&args.panel)?;
    let explain = |error| if has_header { error } else { pointer(file, &profile).unwrap_or(error) };
    let options = LogOptions { lists_all: true, ..args.log.clone() };
    let log = FrameLog::read(file, &options).map_err(explain)?;
    Ok(log::report(&log, args.log.timing, &profile)?)
}

/// For a file that belongs to another command.
fn pointer(file: &InputFile, profile: &Profile) -> Option<InputError> {
    let (kind, cure) = if is_dac_table(file) {
        ("a DAC's table", "`tconscope dac` reads those")
    } else if is_script(file, profile) {
        ("a script", "give it to --script")
    } else {
        return None;
    };
    let cause = format!("this is no known frame log, but it could be {kind}");
    Some(InputError::new(cause).cure(cure).in_file(file.path()))
}

/// Any whole numbers beside other numbers would pass for one, so it must speak of codes or a DAC.
fn is_dac_table(file: &InputFile) -> bool {
    let start = file.head(4 << 10).and_then(|head| text::decode(&head)).unwrap_or_default();
    ["code", "dac"].iter().any(|word| start.to_lowercase().contains(word))
        && DacTable::read(file).is_ok_and(|table| table.volts.len() > 1)
}

fn is_script(file: &InputFile, profile: &Profile) -> bool {
    let text = file.head(64 << 10).and_then(|head| text::decode(&head));
    text.is_ok_and(|text| Script::parse(&text, file.path(), &profile.panel).is_ok())
}

fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    summary::table(11, facts) + "\n"
}
