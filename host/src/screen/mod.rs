//! The monitor's screen, live or on a capture.
//!
//! A [`deck::Deck`] holds what there is to see, and the [`app::App`] where the operator is looking.
//! The views draw a [`scene::Scene`] made from the two, and change nothing.

mod app;
mod deck;
mod keys;
mod live;
mod mouse;
mod player;
mod prompt;
mod scene;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;
mod viewport;
mod views;
mod worker;

use std::io::{IsTerminal, stdout};

use app::App;
use deck::Deck;
use live::Live;
use player::Player;
pub use theme::Looks;

use crate::bench::Bench;
use crate::capture::Capture;
use crate::error::{Error, InputError};
use crate::replay::Review;
use crate::script::Report;
use crate::session::Supply;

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

pub fn monitor(bench: Bench, supply: &Supply, looks: Looks) -> Result<Report, Error> {
    let mut app = App::new(Deck::Live(Live::start(bench, supply)?), looks.with_environment());
    let shown = terminal::show(&mut app);
    // The recording is closed whatever became of the screen.
    let report = app.into_deck().finish()?;
    shown.map(|()| report)
}

pub fn replay(
    capture: &Capture,
    speed: f64,
    review: Option<&Review>,
    looks: Looks,
) -> Result<(), Error> {
    terminal::show(&mut App::new(
        Deck::Replay(Player::open(capture, speed, review)?.into()),
        looks.with_environment(),
    ))
}
