//! What there is to see: a live run or a capture, behind the same controls.

use std::fmt::Display;
use std::ops::Range;
use std::time::Duration;

use tconscope_protocol::Instant;

use super::live::Live;
use super::player::CapturePlayer;
use super::timeline::{Ring, Timeline};
use crate::base::error::Error;
use crate::base::signals::StopCause;
use crate::capture::Overview;
use crate::link::{BoardInfo, LinkState};
use crate::model::Model;
use crate::model::describe::EventClass;
use crate::run::FinishedRun;

/// All that is known of a run, for the views to draw.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub model: Model,
    pub timeline: Timeline,
    pub overview: Overview<()>,
}

#[derive(Debug, Clone)]
pub enum RunStatus {
    Live(LiveStatus),
    Replay { name: String, board: String, speed: f64 },
}

#[derive(Debug, Clone, PartialEq)]
pub struct LiveStatus {
    pub board: BoardInfo,
    pub port: String,
    pub link: LinkState,
    /// The file's name, and how many seconds it holds.
    pub recording: Option<(String, u64)>,
    pub triggers: Vec<String>,
    /// It goes on counting while the screen is frozen.
    pub lost_events: u64,
    pub failed_checks: u64,
    /// A write that failed. It stays until the next recording.
    pub recording_fault: Option<String>,
}

/// Something to say at the foot of the screen.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub text: String,
    pub is_bad: bool,
}

impl Message {
    pub fn good(text: impl Into<String>) -> Self {
        Self { text: text.into(), is_bad: false }
    }

    pub fn bad(text: impl Display) -> Self {
        Self { text: text.to_string(), is_bad: true }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Back,
    Forward,
}

/// The classes that can be jumped to.
pub const LANDMARKS: [EventClass; 4] =
    [EventClass::Countermeasure, EventClass::Mode, EventClass::Gap, EventClass::Mark];

/// The screen's hold on a run, which is going on or was recorded.
pub enum RunHandle {
    Live(Box<Live>),
    Replay(Box<CapturePlayer>),
}

impl RunHandle {
    /// Moves on by this much real time, and returns what there is to say.
    pub fn tick(&mut self, elapsed: Duration) -> Result<Option<Message>, Error> {
        match self {
            Self::Live(live) => Ok(live.tick()),
            Self::Replay(player) => player.tick(elapsed),
        }
    }

    /// A live run waits while `look` does, so it must not write to the terminal.
    pub fn look<T>(&self, look: impl FnOnce(&Snapshot, &RunStatus) -> T) -> T {
        match self {
            Self::Live(live) => live.look(look),
            Self::Replay(player) => look(player.snapshot(), &player.status()),
        }
    }

    pub fn is_over(&self) -> bool {
        matches!(self, Self::Live(live) if live.is_over())
    }

    pub fn is_held(&self) -> bool {
        match self {
            Self::Live(live) => live.frozen_at().is_some(),
            Self::Replay(player) => player.paused,
        }
    }

    pub fn resume(&mut self) -> Result<(), Error> {
        match self {
            Self::Live(live) => live.thaw(),
            Self::Replay(player) => player.play()?,
        }
        Ok(())
    }

    pub fn extent(&self) -> Range<Instant> {
        match self {
            Self::Live(live) => {
                live.look(|seen, _| seen.model.began.unwrap_or_default()..seen.model.now)
            }
            Self::Replay(player) => player.extent(),
        }
    }

    pub fn position(&self) -> Instant {
        match self {
            Self::Live(live) => live.frozen_at().unwrap_or_else(|| self.extent().end),
            Self::Replay(player) => player.position(),
        }
    }

    /// Stops there, or as near as there is anything to see.
    pub fn hold_at(&mut self, at: Instant) -> Result<(), Error> {
        match self {
            Self::Live(live) => live.freeze(at),
            Self::Replay(player) => {
                player.paused = true;
                player.seek(at)?;
            }
        }
        Ok(())
    }

    pub fn next_scan(&self, direction: Direction) -> Option<Instant> {
        let from = self.position();
        self.look(|seen, _| nearest(&seen.timeline.scans, from, direction, |_| true))
    }

    pub fn next_landmark(
        &self,
        classes: &[EventClass],
        direction: Direction,
    ) -> Result<Option<Instant>, Error> {
        let from = self.position();
        match self {
            Self::Live(live) => Ok(live.look(|seen, _| {
                nearest(&seen.timeline.notable, from, direction, |entry| {
                    classes.contains(&entry.class)
                })
            })),
            Self::Replay(player) => player.next_landmark(classes, direction),
        }
    }

    /// Stops a live run, if it has not ended by itself.
    pub fn finish(self, cause: StopCause) -> Option<FinishedRun> {
        match self {
            Self::Live(live) => Some(live.finish(cause)),
            Self::Replay(_) => None,
        }
    }
}

fn nearest<T, const MOST: usize>(
    ring: &Ring<T, MOST>,
    from: Instant,
    direction: Direction,
    wanted: impl Fn(&T) -> bool,
) -> Option<Instant> {
    let is_it = |(at, value): &&(Instant, T)| *at != from && wanted(value);
    let found = match direction {
        Direction::Back => ring.back_from(from).find(is_it),
        Direction::Forward => ring.after(from).find(is_it),
    };
    found.map(|&(at, _)| at)
}
