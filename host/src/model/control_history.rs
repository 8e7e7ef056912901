//! What the controller remembers and its settings do not show, worked out from its events.

use tconscope_protocol::{Command, Event, Mode, ModeCause, Origin, Settings};

#[derive(Debug, Clone, Copy, Default)]
pub struct ControlHistory {
    /// The mode that a touch or new content returns to: the last one forced that was not `rrr`.
    pub live_mode: Mode,
    /// Whether `auto` chose the present mode, and will therefore leave it again.
    pub chosen_by_auto: bool,
    /// Whether a command has taken the controls from the demo since the source last changed.
    pub demo_is_overruled: bool,
    /// Whether an operator has given any command, as opposed to a script alone.
    pub operator_took_part: bool,
}

impl ControlHistory {
    /// `settings` are as they are after the event.
    pub(super) fn see(&mut self, event: &Event, settings: &Settings) {
        match *event {
            Event::Command { origin, ref command, refusal: None } => {
                self.see_command(origin, command);
            }
            Event::Mode { cause, .. } => {
                self.chosen_by_auto = matches!(cause, ModeCause::Idle | ModeCause::Asked);
            }
            Event::Started { .. } => (self.live_mode, self.chosen_by_auto) = (Mode::Vrr, false),
            _ => {}
        }
        // These two also put right what a gap has hidden.
        self.chosen_by_auto &= settings.auto && settings.mode != Mode::Vrr;
        let shows_mode = matches!(event, Event::Mode { .. } | Event::Settings(_));
        if shows_mode && settings.mode != Mode::Rrr && !self.chosen_by_auto {
            self.live_mode = settings.mode;
        }
    }

    fn see_command(&mut self, origin: Origin, command: &Command) {
        use Command::{Auto, Ramp, Source, Switch, Vcom, WtLock};
        self.operator_took_part |= origin == Origin::Operator;
        match *command {
            Command::Mode(..) | Auto(_) | Switch(_) | Ramp(_) | Vcom(_) | WtLock(_) => {
                self.demo_is_overruled |= origin != Origin::Demo;
            }
            Source(_) => self.demo_is_overruled = false,
            _ => {}
        }
        if let Command::Mode(mode, _) = *command {
            self.chosen_by_auto = false;
            if mode != Mode::Rrr {
                self.live_mode = mode;
            }
        }
    }
}
