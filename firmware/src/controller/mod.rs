//! The controller: a scheduler that drives a panel, or an observer that watches another's pins.

mod balance;
mod bands;
mod brightness;
mod charging;
mod column_driver;
mod drive_strength;
mod link;
mod modes;
mod observer;
mod pace;
mod rate_detection;
mod scheduler;
mod skip;
mod white_tracking;

use tconscope_protocol::{
    ChargeProbe, Command, Event, ExtraTuning, Input, Instant, Micros, Origin, Panel, Refusal,
    Settings, Setup, Signals, Source,
};

pub use balance::{slowest_hold, tightest_limit};
pub use charging::{RowCounter, segment_starts};
pub use column_driver::cd_steps;
use observer::Observer;
pub use pace::slowed_scan;
pub use rate_detection::line_clock;
use scheduler::Scheduler;

use crate::{Cue, PanelFault, check_panel};

/// Takes what a [`Controller`] puts out. No method may block.
pub trait Output {
    /// Sets the output lines. At a scan this comes before all bookkeeping, to keep the pulse prompt.
    fn drive(&mut self, at: Instant, signals: Signals);
    /// Reports an event.
    fn emit(&mut self, at: Instant, event: Event);
    /// From the next scan on, scans last this long. It is told ahead, for whatever times their rows.
    fn expect_scans(&mut self, length: Micros, panel: &Panel) {
        let _ = (length, panel);
    }
}

/// The timing controller.
///
/// Time must not go backwards between calls. Handle every [`deadline`](Self::deadline) that is
/// before an input or a command first, and one at the same microsecond after it. The same calls
/// then always give the same output, which is what lets a capture be verified.
#[derive(Debug)]
pub struct Controller {
    panel: Panel,
    extra: ExtraTuning,
    role: Role,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "there is one, and no heap")]
enum Role {
    Driving(Scheduler),
    Observing(Observer),
}

impl Controller {
    /// A controller at the start of a run, with the [default](ExtraTuning::default_for) extra constants.
    #[cold]
    pub fn new(setup: &Setup) -> Result<Self, PanelFault> {
        check_panel(&setup.panel)?;
        let extra = ExtraTuning::default_for(&setup.panel.tuning);
        let role = match setup.observing {
            true => Role::Observing(Observer::new(setup)),
            false => Role::Driving(Scheduler::new(setup, &extra)),
        };
        Ok(Self { panel: setup.panel.clone(), extra, role })
    }

    /// Replaces the extra constants. Call it before the first input.
    pub fn tune(&mut self, extra: ExtraTuning) {
        self.extra = extra;
        if let Role::Driving(scheduler) = &mut self.role {
            scheduler.retune(&self.panel, &extra);
        }
    }

    /// When [`handle_deadline`](Self::handle_deadline) is due, or [`Instant::NEVER`].
    #[inline]
    pub fn deadline(&self) -> Instant {
        match &self.role {
            Role::Driving(scheduler) => scheduler.deadline(),
            Role::Observing(_) => Instant::NEVER,
        }
    }

    /// Does the one thing that is due at [`deadline`](Self::deadline).
    #[inline]
    pub fn handle_deadline(&mut self, out: &mut impl Output) {
        if let Role::Driving(scheduler) = &mut self.role {
            scheduler.handle_deadline(&self.panel, out);
        }
    }

    /// Takes an input. A scan that it causes is a deadline, which may be `now`.
    #[inline]
    pub fn handle_input(&mut self, now: Instant, input: Input, out: &mut impl Output) {
        out.emit(now, Event::Input(input));
        match &mut self.role {
            Role::Driving(scheduler) => scheduler.handle_input(now, input, &self.panel, out),
            Role::Observing(observer) => observer.handle_input(now, input, &self.panel, out),
        }
    }

    /// Carries out a command or refuses it, and reports which. Sources are the
    /// [`Device`](crate::Device)'s business: here [`Command::Source`] is only checked.
    pub fn handle_command(
        &mut self,
        now: Instant,
        origin: Origin,
        command: &Command,
        out: &mut impl Output,
    ) -> Result<(), Refusal> {
        let verdict = self.check(now, command);
        out.emit(now, Event::Command { origin, command: command.clone(), refusal: verdict.err() });
        verdict?;
        if let Command::Set(key, value) = *command {
            self.panel.tuning.set(key, value)?;
        } else if let Command::SetExtra(key, value) = *command {
            self.extra.set(key, value)?;
        }
        match &mut self.role {
            Role::Driving(scheduler) => {
                scheduler.apply(now, command, &self.panel, &self.extra, out);
            }
            Role::Observing(observer) => observer.retune(&self.panel.tuning),
        }
        Ok(())
    }

    fn check(&self, now: Instant, command: &Command) -> Result<(), Refusal> {
        match (command, &self.role) {
            (Command::Mark(_) | Command::Dark, _) => Ok(()),
            (Command::Source(source), _) => crate::device::check_source(source),
            (&Command::Set(key, value), _) => { self.panel.tuning }.set(key, value),
            (&Command::SetExtra(key, value), _) => { self.extra }.set(key, value),
            (_, Role::Driving(scheduler)) => scheduler.check(now, command, &self.panel),
            (_, Role::Observing(_)) => Err(Refusal::Observing),
        }
    }

    pub(crate) fn cue(&self, now: Instant) -> Option<Cue<Instant>> {
        match &self.role {
            Role::Driving(scheduler) => scheduler.cue(now, &self.panel),
            Role::Observing(_) => None,
        }
    }

    /// When a source sends a frame that is `ready` then. Under `te-sync` that is with the first scan
    /// from then on, so it is [`Instant::NEVER`] until that scan is the next.
    #[inline]
    pub(crate) fn sending_time(&self, ready: Instant) -> Instant {
        match &self.role {
            Role::Driving(scheduler) if self.extra.te_sync => scheduler.paced(ready),
            _ => ready,
        }
    }

    pub(crate) fn heeds_hints(&self) -> bool {
        matches!(&self.role, Role::Driving(scheduler) if scheduler.heeds_hints())
    }

    pub(crate) fn panel(&self) -> &Panel {
        &self.panel
    }

    pub(crate) fn extra_tuning(&self) -> ExtraTuning {
        self.extra
    }

    pub(crate) fn settings(&self, source: Source) -> Settings {
        let mut settings = Settings::new(source, self.panel.tuning);
        match &self.role {
            Role::Driving(scheduler) => scheduler.describe(&mut settings),
            Role::Observing(_) => (settings.observing, settings.guard) = (true, false),
        }
        settings
    }

    pub(crate) fn charge_probe(&self) -> ChargeProbe {
        match &self.role {
            Role::Driving(scheduler) => scheduler.charge_probe(),
            Role::Observing(_) => ChargeProbe::default(),
        }
    }
}
