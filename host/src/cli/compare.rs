//! `tconscope compare`: every policy on the same frames.

use std::fs;
use std::path::{Path, PathBuf};

use tconscope_protocol::{Instant, Named, Policy, Source};

use super::options::{duration, load_profile, policy_parser};
use super::{Outcome, output};
use crate::base::error::{Error, InputError};
use crate::base::output_file::OutputCheck;
use crate::input::log::LogOptions;
use crate::profile::DEFAULT_PANEL;
use crate::report::compare::{json, svg, text};
use crate::run::FrameSource;
use crate::run::compare::{Comparison, NamedSource, Sweep};
use crate::script::SourceSpec;

const EXAMPLES: &str = "\
Examples:
  tconscope compare --source game.csv
  tconscope compare --source logs/*.csv --no-plots --svg policies.svg
  tconscope compare --source pattern:16ms,14ms --duration 1min --policy even,predictive
  tconscope compare --source game.csv --sweep dc.charge_s=0.5,5,50 --json

It runs on the simulated board. A log is played to its end, the demo for one tour, a sweep of
rates one way and any other source for 10 s, unless --duration says otherwise.";

/// Run every policy on the same frames, and set the results side by side
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Frame logs, or demo, static, const:72hz, pattern:16ms,14ms, jitter:72hz,0.5% or
    /// sweep:30hz..144hz,10s
    #[arg(long, value_name = "SOURCE", required = true, num_args = 1..)]
    source: Vec<String>,
    /// A built-in panel, a profile or an EDID
    #[arg(long, value_name = "NAME|FILE", default_value = DEFAULT_PANEL)]
    panel: String,
    /// Only these policies [default: all]
    #[arg(long, value_name = "NAME,...", value_parser = policy_parser())]
    #[arg(ignore_case = true, value_delimiter = ',')]
    policy: Vec<Policy>,
    /// Stop each run after this much device time, such as 10s or 5min
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    duration: Option<Instant>,
    /// Compare at each of these values of a profile's key. Several keys move together
    #[arg(long, value_name = "KEY=V1,V2,...")]
    sweep: Vec<Sweep>,
    /// Print only the tables
    #[arg(long)]
    no_plots: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also write the tables and plots as a picture
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Overwrite the picture if it exists
    #[arg(long, requires = "svg")]
    force: bool,
    #[command(flatten)]
    log: LogOptions,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let variants = Sweep::variants(&args.sweep, &load_profile(&args.panel)?)?;
    let sources = args.source.iter().map(|name| open(name, &args.log));
    let sources = sources.collect::<Result<Vec<_>, _>>()?;
    if let Some(path) = &args.svg {
        let inputs = args.source.iter().chain([&args.panel]).map(Path::new);
        OutputCheck::new(inputs).add(path, args.force)?;
    }
    let wanted = |policy: &Policy| args.policy.is_empty() || args.policy.contains(policy);
    let policies: Vec<_> = Policy::ALL.iter().copied().filter(wanted).collect();

    let compare = |variant| Comparison::run(variant, &sources, &policies, args.duration);
    let comparisons = variants.into_iter().map(compare).collect::<Result<Vec<_>, _>>()?;

    // Neither result is lost because the other could not be written.
    let printed = match args.json {
        true => output::print_json(&json::render(&comparisons)),
        false => output::print(text::render(&comparisons, !args.no_plots)),
    };
    if let Some(path) = &args.svg {
        fs::write(path, svg::render(&comparisons)).map_err(|error| InputError::io(path, &error))?;
    }
    Outcome::Fine.after(printed)
}

fn open(name: &str, options: &LogOptions) -> Result<NamedSource, InputError> {
    let spec = SourceSpec::parse(name, Path::new(""))?;
    if spec == SourceSpec::Device(Source::Pin) {
        let fault = InputError::new("a pin cannot give each policy the same frames");
        return Err(fault.cure("compare on a log of them"));
    }
    let frames = FrameSource::open(&spec, options)?;
    frames.notes().iter().for_each(output::note);
    Ok(NamedSource { name: name.to_owned(), frames })
}
