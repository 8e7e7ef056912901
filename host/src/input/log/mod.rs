//! Frame logs: what a game's frames, or a pin's edges, looked like in time.
//!
//! A log is read twice. [`FrameLog::read`] checks all of it and picks one stream of frames, so
//! that a run never fails half way. [`FrameLog::intervals`] then streams that one. Both passes run
//! the same [`Parser`] into a [`LogStats`], and neither holds more than a buffer.

mod capframex;
mod choice;
mod clock;
mod detect;
mod distribution;
mod fraps;
mod json;
mod logic;
mod mangohud;
mod parser;
mod plain;
mod presentmon;
mod rows;
mod stats;
#[cfg(test)]
mod tests;
mod vcd;

use std::num::NonZeroUsize;
use std::sync::Arc;

use tconscope_protocol::Micros;

pub use self::detect::Format;
use self::detect::{Body, Layout};
pub use self::distribution::Distribution;
use self::parser::Pass;
use self::stats::LogStats;
pub use self::stats::Stream;
use super::InputFile;
use crate::base::error::InputError;

/// The longest interval between two frames.
pub const MAX_INTERVAL: Micros = Micros(600_000_000);

const HEADING: &str = "Frame logs";

/// Which frames to take from a log.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct LogOptions {
    /// The process to follow: a name, an id or ID:SWAPCHAIN [default: the busiest but dwm.exe]
    #[arg(long, value_name = "NAME|ID", help_heading = HEADING)]
    pub process: Option<String>,
    /// Which of a frame's times to use
    #[arg(long, value_enum, default_value_t, ignore_case = true, help_heading = HEADING)]
    pub timing: Timing,
    /// The logic analyser's channel whose rising edges are the frames
    #[arg(long, value_name = "NAME|NUMBER", help_heading = HEADING)]
    pub channel: Option<String>,
    /// The run of a CapFrameX session, from 1 [default: 1]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub run: Option<NonZeroUsize>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Timing {
    /// When the game handed it over: the game's own pace
    #[default]
    #[value(alias = "present")]
    Presented,
    /// When it reached the screen, which carries that monitor's refresh
    #[value(alias = "display")]
    Displayed,
}

/// A log that has been checked from end to end.
pub struct FrameLog {
    file: InputFile,
    format: Format,
    frames: Frames,
    stats: LogStats,
    /// An index into the list of streams.
    chosen: usize,
    notes: Vec<String>,
}

enum Frames {
    Lines(Layout),
    /// JSON keeps each column in an array of its own, so a run cannot be streamed by the frame.
    Held(Arc<[Micros]>),
}

impl FrameLog {
    pub fn read(file: &InputFile, options: &LogOptions) -> Result<Self, InputError> {
        Self::survey(file, options).map_err(|error| error.in_file(file.path()))
    }

    fn survey(file: &InputFile, options: &LogOptions) -> Result<Self, InputError> {
        let (format, body) = detect::detect(file, options.timing)?;
        choice::check_options(format, options)?;
        let (frames, stats) = match body {
            Body::Lines(layout) => {
                let stats = Pass::new(file, &layout, LogStats::default())?.run_to_end()?;
                (Frames::Lines(layout), stats)
            }
            Body::Json => {
                let (intervals, stats) = capframex::read(file, options)?;
                (Frames::Held(intervals), stats)
            }
        };
        let (chosen, choice) = choice::choose(format, &stats, options)?;
        let notes = choice.into_iter().chain(stats.notes(chosen)).collect();
        Ok(Self { file: file.clone(), format, frames, stats, chosen, notes })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// The stream that [`Self::intervals`] gives.
    pub fn chosen(&self) -> &Stream {
        &self.streams()[self.chosen]
    }

    /// Every swap chain or channel in the log.
    pub fn streams(&self) -> &[Stream] {
        self.stats.streams()
    }

    pub fn skipped_rows(&self) -> u64 {
        self.stats.skipped_rows()
    }

    /// What was chosen and what was skipped. Safe to print.
    pub fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    /// The times between frames, from the first.
    pub fn intervals(&self) -> Result<Intervals, InputError> {
        let reader = match &self.frames {
            Frames::Held(intervals) => IntervalReader::Held(Arc::clone(intervals)),
            Frames::Lines(layout) => {
                let pass = Pass::new(&self.file, layout, LogStats::queueing(self.chosen));
                IntervalReader::Lines(Box::new(
                    pass.map_err(|error| error.in_file(self.file.path()))?,
                ))
            }
        };
        Ok(Intervals { file: self.file.clone(), reader, left: self.chosen().intervals })
    }

    pub fn distribution(&self) -> Result<Distribution, InputError> {
        match self.stats.distribution(self.chosen) {
            Some(distribution) => Ok(distribution.clone()),
            None => self.intervals()?.collect(),
        }
    }
}

/// The chosen stream's intervals. It fails only if the file changes, and ends after an error.
pub struct Intervals {
    file: InputFile,
    reader: IntervalReader,
    left: u64,
}

enum IntervalReader {
    Lines(Box<Pass>),
    Held(Arc<[Micros]>),
}

impl Iterator for Intervals {
    type Item = Result<Micros, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.left = self.left.checked_sub(1)?;
        let next = match &mut self.reader {
            IntervalReader::Held(all) => Ok(all[all.len() - 1 - self.left as usize]),
            IntervalReader::Lines(pass) => pass.next_interval().and_then(|interval| {
                interval.ok_or_else(|| {
                    InputError::new("the file changed while it was in use").cure("work on a copy")
                })
            }),
        };
        Some(next.map_err(|error| {
            self.left = 0;
            error.in_file(self.file.path())
        }))
    }
}
