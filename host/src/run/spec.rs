//! What a session is to do.

use tconscope_protocol::{Instant, Panel, Polarity, Policy, RunId, Setup, Source, Vc};

use super::{EndRule, FrameSource, Frames, TimedCommand};
use crate::base::error::InputError;

/// Where a run begins, which is at zero unless it takes up another.
#[derive(Debug, Clone, Copy, Default)]
pub struct Start {
    pub at: Instant,
    pub first_frame: u64,
    pub polarity: Polarity,
    pub vc: Vc,
}

pub struct RunSpec {
    pub panel: Panel,
    pub policy: Policy,
    pub observing: bool,
    pub start: Start,
    pub source: Source,
    /// The frames of a [`Source::Stream`].
    pub frames: Option<Frames>,
    pub cues: Vec<TimedCommand>,
    pub ending: EndRule,
}

impl RunSpec {
    /// A plain run to the end of its source.
    pub fn new(panel: &Panel, policy: Policy, supply: &FrameSource) -> Result<Self, InputError> {
        Ok(Self {
            panel: panel.clone(),
            policy,
            observing: false,
            start: Start::default(),
            source: supply.source(),
            frames: supply.frames(Instant::ZERO)?,
            cues: Vec::new(),
            ending: EndRule::with_source(None, Some(supply.natural_length())),
        })
    }

    pub(super) fn setup(&self) -> Setup {
        let Start { at, first_frame, polarity, vc } = self.start;
        Setup {
            run: RunId::default(),
            panel: self.panel.clone(),
            policy: self.policy,
            source: self.source.clone(),
            observing: self.observing,
            at,
            first_frame,
            polarity,
            vc,
        }
    }
}
