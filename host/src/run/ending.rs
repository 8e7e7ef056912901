//! How a run ended, and all that is known of it then.

use crate::base::error::Error;
use crate::base::signals::StopCause;
use crate::capture::{Imported, Integrity};
use crate::link::{BoardInfo, LinkState};
use crate::model::Model;
use crate::script::ScriptResults;

#[derive(Debug)]
pub enum Ending {
    /// It reached its end, or had none and was stopped on purpose.
    Completed,
    Interrupted(Interruption),
    Failed(Error),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interruption {
    Stopped(StopCause),
    /// The capture was never closed, so the run that it holds went on.
    CaptureCut,
    /// The frames came from a capture that has gaps.
    FramesMissing,
}

impl Ending {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Completed => "completed",
            Self::Interrupted(_) => "interrupted",
            Self::Failed(_) => "failed",
        }
    }

    /// Why the run did not complete.
    pub fn reason(&self) -> Option<String> {
        let words = match self {
            Self::Completed => return None,
            Self::Interrupted(Interruption::Stopped(StopCause::Operator)) => {
                "the run was interrupted"
            }
            Self::Interrupted(Interruption::Stopped(StopCause::System)) => "the run was terminated",
            Self::Interrupted(Interruption::CaptureCut) => "the capture is cut short",
            Self::Interrupted(Interruption::FramesMissing) => {
                "the capture lacks some of its frames"
            }
            Self::Failed(error) => return Some(error.to_string()),
        };
        Some(words.into())
    }

    /// Whether the command left undone what it was asked to do. One that reads a cut capture does
    /// all that can be done.
    pub fn left_work_undone(&self) -> bool {
        matches!(self, Self::Interrupted(Interruption::Stopped(_)) | Self::Failed(_))
    }
}

#[derive(Debug)]
pub struct FinishedRun {
    pub ending: Ending,
    /// Its `now` is the run's end.
    pub model: Model,
    pub script: ScriptResults,
    /// The kind of board that made the records.
    pub board: String,
    /// For a run on a board.
    pub link: Option<(BoardInfo, LinkState)>,
    /// For a capture that was read to its end.
    pub integrity: Option<Integrity>,
    /// For a capture that was imported.
    pub imported: Option<Imported>,
}

impl FinishedRun {
    /// For callers that have no use for a run that failed.
    pub fn unless_failed(self) -> Result<Self, Error> {
        match self.ending {
            Ending::Failed(error) => Err(error),
            _ => Ok(self),
        }
    }

    /// For a capture: why a run on its frames cannot stand for the whole of the recorded one.
    pub fn what_is_missing(&self) -> Option<Interruption> {
        match self.ending {
            Ending::Interrupted(interruption) => Some(interruption),
            _ => self.model.totals.has_gaps().then_some(Interruption::FramesMissing),
        }
    }

    /// Whether it can be taken as a pass.
    pub fn passed(&self) -> bool {
        self.script.failures().next().is_none() && !self.ending.left_work_undone()
    }

    /// Makes it a failed run, unless it has failed already: the first error is the one to tell.
    pub fn fail(&mut self, error: impl Into<Error>) {
        if !matches!(self.ending, Ending::Failed(_)) {
            self.ending = Ending::Failed(error.into());
        }
    }
}
