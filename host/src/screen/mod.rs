//! The monitor's screen, live or on a capture.
//!
//! A [`handle::RunHandle`] holds what there is to see, and the [`app::App`] where the operator is looking.
//! The views draw a [`view_data::ViewData`] made from the two, and change nothing.

mod app;
mod handle;
mod keys;
mod live;
mod live_thread;
mod mouse;
mod player;
mod prompt;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;
mod view_data;
mod viewport;
mod views;

use std::io::{IsTerminal, stdout};

use app::App;
use handle::RunHandle;
use live::Live;
use player::CapturePlayer;
pub use theme::Appearance;

use crate::base::error::{Error, InputError};
use crate::capture::Capture;
use crate::run::{Bench, FrameSource, Review};
use crate::script::ScriptResults;

const SPEEDS: std::ops::RangeInclusive<f64> = 0.001..=10_000.0;

/// A multiple of real time, with or without an `x`.
pub fn parse_speed(text: &str) -> Result<f64, InputError> {
    let speed = text.trim().trim_end_matches(['x', 'X']).parse().ok();
    speed.filter(|speed| SPEEDS.contains(speed)).ok_or_else(|| {
        InputError::new(format!("a speed is a number from {} to {}", SPEEDS.start(), SPEEDS.end()))
    })
}

pub fn require_terminal(cure: &str) -> Result<(), InputError> {
    match stdout().is_terminal() {
        true => Ok(()),
        false => Err(InputError::new("the screen needs a terminal").cure(cure)),
    }
}

pub fn monitor(
    bench: Bench,
    supply: &FrameSource,
    appearance: Appearance,
) -> Result<ScriptResults, Error> {
    let mut app =
        App::new(RunHandle::Live(Live::start(bench, supply)?), appearance.with_environment());
    let shown = terminal::show(&mut app);
    // The recording is closed whatever became of the screen.
    let report = app.into_deck().finish()?;
    shown.map(|()| report)
}

pub fn replay(
    capture: &Capture,
    speed: f64,
    review: Option<&Review>,
    appearance: Appearance,
) -> Result<(), Error> {
    terminal::show(&mut App::new(
        RunHandle::Replay(CapturePlayer::open(capture, speed, review)?.into()),
        appearance.with_environment(),
    ))
}
