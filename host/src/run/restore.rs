//! What must be told again to a board that has been reset.

use std::mem::discriminant;

use tconscope_protocol::{Command, Event, Input, Origin, RunId, Setup};

#[derive(Debug)]
pub(super) struct ControllerState {
    setup: Setup,
    /// The last accepted command of each kind, oldest first. The demo gives its own again.
    commands: Vec<(Origin, Command)>,
}

impl ControllerState {
    pub fn new(setup: Setup) -> Self {
        Self { setup, commands: Vec::new() }
    }

    pub fn setup(&self, run: RunId) -> Setup {
        Setup { run, ..self.setup.clone() }
    }

    pub fn commands(&self) -> &[(Origin, Command)] {
        &self.commands
    }

    #[inline]
    pub fn see(&mut self, event: &Event) {
        let next_frame = &mut self.setup.first_frame;
        match event {
            Event::Input(Input::Frame(_)) => *next_frame = next_frame.saturating_add(1),
            Event::Scan(scan) => *next_frame = scan.frame.saturating_add(1).max(*next_frame),
            Event::Settings(settings) => {
                self.setup.policy = settings.policy;
                self.setup.source = settings.source.clone();
                self.setup.panel.tuning = settings.tuning;
            }
            Event::Command { origin, command, refusal: None } if *origin != Origin::Demo => {
                self.keep(*origin, command);
            }
            _ => {}
        }
    }

    fn keep(&mut self, origin: Origin, command: &Command) {
        use Command::{Inject, Mark, Policy, Set, Source};
        if !matches!(command, Inject(_) | Mark(_) | Policy(_) | Set(..) | Source(_)) {
            self.commands.retain(|(_, kept)| discriminant(kept) != discriminant(command));
            self.commands.push((origin, command.clone()));
        }
    }
}
