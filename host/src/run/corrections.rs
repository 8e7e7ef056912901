//! The two decisions that a controller of protocol 1 got wrong. Its captures differ from today's
//! controller there, and `--verify` says why and goes on to check all else.

use tconscope_protocol::{Command, Event, Hint, Input, Key, Scan};

const OWN_TABLE: &str = "a frame that announces its length now gets its own white-tracking table";
const OWN_BANK: &str = "the in-between hold of modes.touch_step now gets its own bank";

/// What has happened so far that a correction applies to.
#[derive(Debug, Default)]
pub(super) struct Corrections {
    /// With `wt.track_scans` a frame's length chooses no table.
    tracks_scans: bool,
    has_announced: bool,
    touch_step_is_on: bool,
    has_stepped: bool,
}

impl Corrections {
    pub fn see(&mut self, event: &Event) {
        match *event {
            Event::Settings(ref settings) => {
                (self.touch_step_is_on, self.tracks_scans) =
                    (settings.tuning.touch_step, settings.tuning.track_scans);
            }
            Event::Command { command: Command::Set(key, raw), refusal: None, .. } => match key {
                Key::TouchStep => self.touch_step_is_on = raw != 0,
                Key::TrackScans => self.tracks_scans = raw != 0,
                _ => {}
            },
            Event::Input(Input::Frame(Hint::Lasts(_))) => self.has_announced |= !self.tracks_scans,
            Event::Input(Input::Touch) | Event::Command { command: Command::Touch, .. } => {
                self.has_stepped |= self.touch_step_is_on;
            }
            _ => {}
        }
    }

    /// The correction by which only one side may have this event.
    pub fn explain_extra(&self, event: &Event) -> Option<&'static str> {
        (self.has_announced && matches!(event, Event::WtLock { .. })).then_some(OWN_TABLE)
    }

    /// The correction that accounts for all that differs between two events. A lock and a slope
    /// carry a difference on, so it may show at any later scan.
    pub fn explain(&self, recorded: &Event, decided: &Event) -> Option<&'static str> {
        let (Event::Scan(old), Event::Scan(new)) = (recorded, decided) else { return None };
        let tracking = if self.has_announced { new.tracking } else { old.tracking };
        let brightness = if self.has_stepped { new.brightness } else { old.brightness };
        let why = if tracking == old.tracking { OWN_BANK } else { OWN_TABLE };
        (Scan { tracking, brightness, ..*old } == *new).then_some(why)
    }
}
