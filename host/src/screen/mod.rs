//! The screen.

use std::io::{IsTerminal, stdout};

use crate::bench::Bench;
use crate::capture::Capture;
use crate::error::{Error, InputError};
use crate::replay::Review;
use crate::script::Report;
use crate::session::Supply;

#[derive(Debug, Clone, Copy, Default, clap::Args)]
pub struct Looks {}

pub fn parse_speed(text: &str) -> Result<f64, InputError> {
    text.parse().map_err(|_| InputError::new("not a speed"))
}

pub fn require_terminal(cure: &str) -> Result<(), InputError> {
    if stdout().is_terminal() { Ok(()) } else { Err(InputError::new("no terminal").cure(cure)) }
}

pub fn monitor(_: Bench, _: Supply, _: Looks) -> Result<Report, Error> {
    Err(InputError::new("the screen is not built yet").into())
}

pub fn replay(_: &Capture, _: f64, _: Option<&Review>, _: Looks) -> Result<(), Error> {
    Err(InputError::new("the screen is not built yet").into())
}
