//! What must be told again to a board that has been reset.

use std::mem::discriminant;

use tconscope_protocol::{Command, Event, Origin, RunId, Setup, Unshown};

#[derive(Debug)]
pub(super) struct Standing {
    setup: Setup,
    /// The last accepted command of each kind, oldest first. The demo gives its own again.
    commands: Vec<(Origin, Command)>,
}

impl Standing {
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
        match event {
            Event::Scan(scan) => self.count_past(scan.frame),
            Event::Unshown { frame, why: Unshown::Superseded } => {
                self.count_past(frame.saturating_add(1));
            }
            Event::Unshown { frame, .. } => self.count_past(*frame),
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

    #[inline]
    fn count_past(&mut self, frame: u64) {
        self.setup.first_frame = self.setup.first_frame.max(frame.saturating_add(1));
    }

    fn keep(&mut self, origin: Origin, command: &Command) {
        use Command::{Inject, Mark, Policy, Set, Source};
        if !matches!(command, Inject(_) | Mark(_) | Policy(_) | Set(..) | Source(_)) {
            self.commands.retain(|(_, kept)| discriminant(kept) != discriminant(command));
            self.commands.push((origin, command.clone()));
        }
    }
}
