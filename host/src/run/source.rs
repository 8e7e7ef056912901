//! Sources that have been checked and are ready to play.

use std::iter::once;
use std::path::Path;
use std::sync::Arc;

use tconscope_firmware::DEMO_LENGTH;
use tconscope_protocol::{Hint, Instant, Micros, Source};

use crate::base::error::InputError;
use crate::capture::looks_like_capture;
use crate::input::log::{FrameLog, LogOptions};
use crate::input::{InputFile, edid};
use crate::profile::looks_like_profile;
use crate::script::SourceSpec;

/// Arrivals, in order of time.
pub type Frames = Box<dyn Iterator<Item = Result<(Instant, Hint), InputError>> + Send>;

#[derive(Clone)]
pub enum FrameSource {
    Device(Source),
    Log { log: Arc<FrameLog>, name: String },
}

/// A file that belongs to another option is pointed there.
fn open_log(path: &Path, options: &LogOptions) -> Result<FrameLog, InputError> {
    let file = InputFile::open(path)?;
    FrameLog::read(&file, options).map_err(|error| {
        let pointer = |cause, cure| InputError::new(cause).in_file(path).cure(cure);
        match file.head(edid::MAX_FILE).unwrap_or_default() {
            head if looks_like_capture(&head) => {
                pointer("this is a capture", "`tconscope replay --rerun` plays its frames")
            }
            head if looks_like_profile(&head) || edid::looks_like_edid(&head) => {
                pointer("this describes a panel", "give it to --panel")
            }
            _ => error,
        }
    })
}

impl FrameSource {
    pub fn open(spec: &SourceSpec, options: &LogOptions) -> Result<Self, InputError> {
        Ok(match spec {
            SourceSpec::Device(source) => Self::Device(source.clone()),
            SourceSpec::File(path) => Self::Log {
                log: open_log(path, options)?.into(),
                name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            },
        })
    }

    /// What the reader chose and skipped.
    pub fn notes(&self) -> Vec<String> {
        match self {
            Self::Device(_) => Vec::new(),
            Self::Log { log, name } => log.notes().iter().map(|n| format!("{name}: {n}")).collect(),
        }
    }

    pub fn source(&self) -> Source {
        match self {
            Self::Device(source) => source.clone(),
            Self::Log { name, .. } => Self::stream_named(name),
        }
    }

    /// With as much of the name as fits.
    pub fn stream_named(name: &str) -> Source {
        let mut short = heapless::String::new();
        let _ = name.chars().try_for_each(|character| short.push(character));
        Source::Stream(short)
    }

    /// One tour of the demo, one way of a sweep, and ten seconds of anything else that is endless.
    pub fn natural_length(&self) -> Instant {
        Instant::ZERO
            + match self {
                Self::Device(Source::Demo) => DEMO_LENGTH,
                Self::Device(Source::Sweep { over, .. }) => *over,
                _ => Micros::SECOND * 10,
            }
    }

    pub(super) fn frames(&self, first: Instant) -> Result<Option<Frames>, InputError> {
        let Self::Log { log, .. } = self else { return Ok(None) };
        let mut at = first;
        let arrivals = once(Ok(Micros::ZERO)).chain(log.intervals()?).map(move |interval| {
            at = at + interval?;
            Ok((at, Hint::None))
        });
        Ok(Some(Box::new(arrivals)))
    }
}
