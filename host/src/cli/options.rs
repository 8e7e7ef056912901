//! The options that `monitor` and `run` share, and `replay` in part.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tconscope_protocol::{Instant, Micros, Named, Policy, Source};

use super::{Outcome, output};
use crate::base::error::{Error, InputError};
use crate::base::{output_file, quantity};
use crate::input::InputFile;
use crate::input::log::LogOptions;
use crate::link::sim::{InProcess, SimClock};
use crate::link::{SerialLink, Transport, ports};
use crate::profile::{DEFAULT_PANEL, Profile};
use crate::run::{Bench, EndRule, FrameSource, LoadedScript, RunSpec};
use crate::screen;
use crate::script::{Instruction, Script, ScriptResults, SourceSpec};

pub fn policy_parser() -> impl TypedValueParser<Value = Policy> {
    PossibleValuesParser::new(Policy::ALL.iter().map(|policy| policy.name()))
        .map(|name| Policy::from_name(&name).unwrap_or_default())
}

pub fn load_profile(name_or_path: &str) -> Result<Arc<Profile>, InputError> {
    let profile = Profile::load(name_or_path)?;
    profile.notes().iter().for_each(output::note);
    Ok(profile.into())
}

/// The port of the attached board, if there is exactly one.
fn only_board() -> Option<String> {
    let mut boards = ports::boards();
    if boards.len() > 1 {
        output::note("several boards are attached, so the simulated one is used; pick with --port");
    }
    boards.pop().filter(|_| boards.is_empty()).map(|board| board.path)
}

pub fn transport(port: Option<&str>, pace: SimClock) -> Result<Box<dyn Transport>, Error> {
    Ok(match port {
        Some(path) => Box::new(SerialLink::open(path)?),
        None => Box::new(InProcess::new(pace)),
    })
}

/// Keeps in step with the script if that answers to what happens.
pub fn virtual_pace(programme: &LoadedScript) -> SimClock {
    if programme.reacts() { SimClock::Lockstep } else { SimClock::Virtual }
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Scripting {
    /// Timed commands and checks. A failed check makes the exit status 1
    #[arg(long, value_name = "FILE")]
    pub script: Option<PathBuf>,
    /// Write the script's checks as JUnit XML
    #[arg(long, value_name = "FILE", requires = "script")]
    junit: Option<PathBuf>,
    /// Write a capture
    #[arg(long, value_name = "FILE.tcap")]
    pub record: Option<PathBuf>,
    /// Overwrite a file that exists
    #[arg(long)]
    force: bool,
}

impl Scripting {
    /// Checks the script, and that no file to be written is one of `inputs`.
    pub fn load(
        &self,
        profile: &Profile,
        log: &LogOptions,
        inputs: &[&Path],
    ) -> Result<LoadedScript, InputError> {
        let script = self.script.as_deref().map(|path| Script::load(path, &profile.panel));
        let programme = LoadedScript::new(script.transpose()?.unwrap_or_default(), log)?;
        programme.logs().flat_map(|(_, supply)| supply.notes()).for_each(output::note);
        let read = programme.logs().map(|(path, _)| path).chain(self.script.as_deref());
        let read: Vec<_> = read.chain(inputs.iter().copied()).collect();
        for instruction in programme.script.instructions() {
            if let Instruction::Save(Some(path)) = instruction {
                output_file::check_new(path)?;
            }
        }
        // A report is made again at every run of CI, so one may replace another.
        let is_report = |path: &Path| {
            InputFile::open(path).and_then(|file| file.head(5)).is_ok_and(|head| head == b"<?xml")
        };
        let replaces_report =
            self.junit.as_deref().is_some_and(|path| path.is_file() && is_report(path));
        for (path, force) in
            [(&self.record, self.force), (&self.junit, self.force || replaces_report)]
        {
            path.iter()
                .try_for_each(|path| output_file::check(path, force, read.iter().copied()))?;
        }
        Ok(programme)
    }

    pub fn start_recording(&self, bench: &mut Bench) -> Result<(), InputError> {
        self.record.iter().try_for_each(|path| bench.recorder.start(path, self.force))
    }

    /// Tells the failures, and writes the JUnit file.
    pub fn conclude(&self, report: &ScriptResults) -> Result<Outcome, InputError> {
        report.complaints().for_each(output::note);
        if let Some(path) = &self.junit {
            std::fs::write(path, report.junit()).map_err(|error| InputError::io(path, &error))?;
        }
        Ok(if report.failures() == 0 { Outcome::Fine } else { Outcome::CheckFailed })
    }
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct RunOptions {
    /// The board's serial port [default: the attached board if there is one, else --sim]
    #[arg(long, value_name = "PATH", conflicts_with = "sim")]
    port: Option<String>,
    /// Use the simulated board
    #[arg(long)]
    sim: bool,
    /// A built-in panel, a profile or an EDID [default: gaming-144]
    #[arg(long, value_name = "NAME|FILE")]
    panel: Option<String>,
    /// How re-scans are planned [default: even]
    #[arg(long, value_name = "NAME", value_parser = policy_parser(), ignore_case = true)]
    policy: Option<Policy>,
    /// A frame log, or demo, static, pin, const:72hz, pattern:16ms,14ms, jitter:72hz,0.5% or
    /// sweep:30hz..144hz,10s [default: demo]
    #[arg(long, value_name = "SOURCE")]
    source: Option<String>,
    /// Stop after this much device time, such as 10s or 5min
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    duration: Option<Instant>,
    /// Drive nothing, and watch another controller's scan and polarity pins
    #[arg(long, conflicts_with = "policy")]
    observe: bool,
    #[command(flatten)]
    pub scripting: Scripting,
    #[command(flatten)]
    log: LogOptions,
}

pub fn duration(text: &str) -> Result<Instant, InputError> {
    match quantity::instant(text)? {
        Instant::ZERO => Err(InputError::new("a run must last longer than no time")),
        time => Ok(time),
    }
}

impl RunOptions {
    /// Checks every input, and only then opens the port. Returns the first source too.
    pub fn start(&self, attended: bool) -> Result<(Bench, FrameSource), Error> {
        let panel = self.panel.as_deref().unwrap_or(DEFAULT_PANEL);
        let profile = load_profile(panel)?;
        let source = self.source.as_deref().unwrap_or(if self.observe { "pin" } else { "demo" });
        let spec = SourceSpec::parse(source, Path::new(""))?;
        let supply = FrameSource::open(&spec, &self.log)?;
        supply.notes().iter().for_each(output::note);
        let programme =
            self.scripting.load(&profile, &self.log, &[panel.as_ref(), source.as_ref()])?;

        let port = self.port.clone().or_else(|| if self.sim { None } else { only_board() });
        if port.is_none() && !self.observe && spec == SourceSpec::Device(Source::Pin) {
            let fault = InputError::new("the simulated board has no frame pin");
            return Err(fault.cure("attach a board, or choose another --source").into());
        }
        let mut plan = RunSpec::new(&profile.panel, self.policy.unwrap_or_default(), &supply)?;
        plan.observing = self.observe;
        plan.ending = match attended {
            true => self.duration.map_or(EndRule::NEVER, EndRule::at),
            false => EndRule::with_source(
                self.duration,
                unasked_end(&supply, &programme, port.is_some()),
            ),
        };
        let pace = if attended { SimClock::RealTime } else { virtual_pace(&programme) };
        let transport = transport(port.as_deref(), pace)?;
        if attended {
            screen::require_terminal("use `tconscope run`, which needs none")?;
        }
        let mut bench = Bench::start(transport, profile, plan, programme, attended)?;
        self.scripting.start_recording(&mut bench)?;
        Ok((bench, supply))
    }
}

/// The end of a run that has neither a log nor a duration: long enough for the whole script. With
/// no script either, a board with an endless source runs until it is stopped.
fn unasked_end(supply: &FrameSource, programme: &LoadedScript, on_a_port: bool) -> Option<Instant> {
    let scripted = programme.script.last_time().map(|last| last + Micros::SECOND);
    let switches = programme.cues().filter_map(|cue| Some((cue.at, cue.supply?)));
    let (since, last) =
        switches.max_by_key(|&(at, _)| at).unwrap_or((Instant::ZERO, supply.clone()));
    let has_an_end = matches!(last, FrameSource::Device(Source::Demo | Source::Sweep { .. }));
    let since = if has_an_end { since } else { Instant::ZERO };
    let natural = (has_an_end || !on_a_port).then(|| Instant(since.0 + last.natural_length().0));
    natural.max(scripted)
}
