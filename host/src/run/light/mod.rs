//! Light from a board, a capture or a waveform file: metered from end to end, or fitted.

mod experiment;
mod survey;

use tconscope_protocol::{BoardKind, Event};

pub use self::experiment::{Gathered, gather_experiment};
pub use self::survey::{Point, Survey, SurveyOptions};
use super::LightSpec;
use crate::base::error::InputError;
use crate::capture::Capture;
use crate::physics::flicker::{MeterSetup, Viewing};
use crate::physics::sensor::{LightKind, Sensor};
use crate::profile::Profile;

fn setup(sensor: Sensor, dark_v: Option<f64>, profile: &Profile) -> MeterSetup {
    let viewing = Viewing { diagonal_in: profile.lines.diagonal_in, ..Viewing::default() };
    MeterSetup { sensor, dark_v, viewing, response: profile.light.response(&profile.panel) }
}

pub(super) fn on_board(board: BoardKind, spec: LightSpec, profile: &Profile) -> MeterSetup {
    let kind =
        if board == BoardKind::Simulated { LightKind::Simulated } else { LightKind::Measured };
    setup(Sensor::on_board(kind, spec.clip_v), spec.dark_v, profile)
}

/// Its dark reading is among its events.
pub fn in_capture(capture: &Capture) -> Option<MeterSetup> {
    capture.provenance.sensor.map(|sensor| setup(sensor, None, &capture.profile))
}

pub(super) fn dark_event(volts: f64) -> Event {
    Event::Dark((volts * 1e6).round() as i32)
}

fn no_light(capture: &Capture) -> InputError {
    InputError::new("the capture has no light").in_file(capture.path())
}
