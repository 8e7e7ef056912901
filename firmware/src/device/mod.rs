//! The controller with its sources, its timed commands and its numbered telemetry.

mod board;
mod schedule;
mod source;
mod uplink;

use core::borrow::BorrowMut;

use tconscope_protocol::{
    Command, Event, ExtraTuning, Health, Hint, Input, Instant, Micros, Order, Origin, Refusal,
    Setup, Status, StreamId,
};

pub use board::{Board, RunStart, Telemetry, Uptime};
use schedule::Schedule;
pub use source::DEMO_LENGTH;
pub(crate) use source::check_source;
use source::{FrameQueue, SourcePlayer};
use uplink::Uplink;

use crate::{Controller, Cue, Output, PanelFault};

/// How often a device reports its settings and its status.
pub const HEARTBEAT: Micros = Micros::from_millis(250);
/// A prepared run starts by itself after this long, in case its host has gone.
const START_TIMEOUT: Micros = Micros::from_millis(5000);

/// What a host has sent ahead, which is most of a [`Device`]'s size.
#[derive(Debug, Default)]
pub struct Queues {
    frames: FrameQueue,
    schedule: Schedule,
}

impl Queues {
    /// Empty queues. They are all zeros, so a `static` of them takes no flash.
    pub const fn new() -> Self {
        Self { frames: FrameQueue::new(), schedule: Schedule::new() }
    }
}

/// The control side of the firmware.
///
/// Call [`advance`](Self::advance) when the [`deadline`](Self::deadline) has come, and after each
/// input or order. It acts at the exact device times however late it is called, so its decisions do
/// not depend on the processor that it runs on.
#[derive(Debug)]
pub struct Device<Q = Queues> {
    controller: Controller,
    player: SourcePlayer,
    queues: Q,
    uplink: Uplink,
    /// The first event of a prepared run, until it has started.
    unstarted: Option<Event>,
    /// The stream that it is to sample, until then.
    unstarted_stream: Option<StreamId>,
    /// The earliest time for the next input: after the last deadline, and no earlier than the last
    /// event. So the order of events is the order in which the controller saw them.
    floor: Instant,
    heartbeat: Instant,
    late_orders: u32,
    /// Whether a command has changed the settings since they were last reported.
    settings_changed: bool,
    /// Whether this run's host has set an extra constant, and so can read a report of them.
    reports_extra_tuning: bool,
    /// Whether `te-sync` has been on in this run, so that streamed frames may lag behind their times.
    may_lag: bool,
    /// Whether this run reports the observing pins while it drives.
    echoes: bool,
}

/// In the order in which they are handled when due together.
enum Due {
    Command,
    Scene,
    Streamed,
    Generated,
    Controller,
    Heartbeat,
}

impl Device {
    /// A device that starts this run at `now`.
    pub fn new(now: Uptime, setup: &Setup) -> Result<Self, PanelFault> {
        Self::with_queues(now, setup, Queues::new())
    }
}

impl<Q: BorrowMut<Queues>> Device<Q> {
    /// The same with empty queues that may be borrowed, since a board's stack cannot hold them.
    pub fn with_queues(now: Uptime, setup: &Setup, queues: Q) -> Result<Self, PanelFault> {
        Ok(Self {
            controller: Controller::new(setup)?,
            player: SourcePlayer::new(setup.at, &setup.source, &setup.panel),
            queues,
            uplink: Uplink::new(setup, now),
            unstarted: Some(started(setup)),
            unstarted_stream: None,
            floor: setup.at,
            heartbeat: setup.at,
            late_orders: 0,
            settings_changed: false,
            reports_extra_tuning: false,
            may_lag: false,
            echoes: false,
        })
    }

    /// When there is next something to do.
    #[inline]
    pub fn deadline(&self) -> Uptime {
        self.uplink.uptime(self.next_due().0.max(self.floor))
    }

    /// The time on the board's clock of a device time, once the run has started.
    pub fn uptime_of(&self, at: Instant) -> Option<Uptime> {
        self.unstarted.is_none().then(|| self.uplink.uptime(at))
    }

    /// The next scan, if it can be foreseen. Only a board that keeps real time needs it.
    pub fn cue(&self) -> Option<Cue> {
        let mut cue = self.controller.cue(self.floor).filter(|_| self.unstarted.is_none())?;
        cue.expire_by(self.queues.borrow().schedule.deadline().min(self.player.scene_deadline()));
        if !self.player.listens_to_pin() {
            let streaming = self.player.listens_to_stream();
            let ready = if streaming {
                self.queues.borrow().frames.deadline()
            } else {
                self.player.frame_deadline()
            };
            let due = self.controller.sending_time(ready);
            let arrival = due.max(self.floor);
            if self.controller.heeds_hints() {
                // Only one frame is looked at, and only a plain one is understood.
                let hint = match streaming {
                    true if due > ready => self.queues.borrow().frames.next_hint(),
                    true => self.queues.borrow().frames.sole_hint(arrival),
                    false => Some(self.player.next_hint()),
                };
                let plain = matches!(hint, Some(Hint::None | Hint::Lasts(_)));
                cue.expire_by(arrival + Micros(plain.into()));
            }
            cue.see_frame(arrival);
            cue.ignore_frame_pin();
        }
        Some(cue.map(|at| self.uplink.uptime(at)))
    }

    /// Whether the [`cue`](Self::cue) must be given up before this order is handled.
    pub fn upsets_cue(&self, order: &Order) -> bool {
        !matches!(order, Order::Frames { .. })
            || self.queues.borrow().frames.deadline() == Instant::NEVER
    }

    /// Does everything that is due up to and including `now`.
    #[inline]
    pub fn advance(&mut self, now: Uptime, board: &mut impl Board) {
        if let Some(now) = self.uplink.instant(now) {
            self.run_before(now + Micros(1), board);
        }
    }

    /// Takes an edge on an input pin, with the time at which it came.
    #[inline]
    pub fn handle_input(&mut self, at: Uptime, input: Input, board: &mut impl Board) {
        let wanted = !matches!(input, Input::Frame(_)) || self.player.listens_to_pin();
        if wanted && let Some(now) = self.catch_up(at, board) {
            let out = &mut self.uplink.to(board);
            match input {
                Input::ObservedScan(polarity) if self.echoes => {
                    out.emit(now, Event::Echo { scan_rose: true, polarity });
                }
                _ => self.controller.handle_input(now, input, out),
            }
        }
    }

    /// Whether this run has had [`Order::Echo`], and so wants the edges of OBS_SCAN.
    pub fn echoes(&self) -> bool {
        self.echoes
    }

    /// Takes an order from the host. [`Order::Bootloader`] is for the board to act on.
    #[cold]
    #[inline(never)]
    pub fn handle_order(&mut self, now: Uptime, order: &Order, board: &mut impl Board) {
        let running_at = self.catch_up(now, board);
        match order {
            Order::Prepare(setup) => self.prepare(now, setup, board),
            Order::Start if running_at.is_none() => self.start(now, board),
            Order::Command { at, origin, command } => match (*at, running_at) {
                (None, Some(now)) => {
                    self.obey(now, *origin, command, board);
                    self.report_changes(now, board);
                }
                (at, _) => self.defer(at.unwrap_or(self.floor), *origin, command, board),
            },
            Order::Frames { after, frames } => {
                self.queues.borrow_mut().frames.extend(*after, frames);
            }
            Order::ClearFrames => self.queues.borrow_mut().frames.clear(),
            Order::Tune(extra) if running_at.is_none() => {
                self.controller.tune(*extra);
                (self.reports_extra_tuning, self.may_lag) = (true, extra.te_sync);
            }
            Order::SyncShare(share) if running_at.is_none() => self.uplink.sync_share = *share,
            Order::Sample(stream) if running_at.is_none() => self.unstarted_stream = Some(*stream),
            Order::Echo if running_at.is_none() => self.echoes = true,
            Order::Unknown(kind) => {
                self.uplink.to(board).emit(self.floor, Event::OrderRefused(*kind));
            }
            // All but the last are for a run that has not started.
            Order::Start
            | Order::Tune(_)
            | Order::SyncShare(_)
            | Order::Sample(_)
            | Order::Echo
            | Order::Bootloader => {}
            #[cfg(not(feature = "exhaustive"))]
            _ => {}
        }
    }

    /// Resets in place, since the queues are too large for a board's stack. A host checks its panel
    /// first, so one that cannot work is simply ignored.
    #[cold]
    #[inline(never)]
    fn prepare(&mut self, now: Uptime, setup: &Setup, board: &mut impl Board) {
        let Ok(controller) = Controller::new(setup) else { return };
        board.prepare(setup.observing);
        self.controller = controller;
        // A host that knows of extra constants sends them next.
        self.controller.tune(ExtraTuning::OFF);
        self.player = SourcePlayer::new(setup.at, &setup.source, &setup.panel);
        self.queues.borrow_mut().frames.clear();
        self.queues.borrow_mut().schedule.clear();
        self.uplink = Uplink::new(setup, Uptime(now.0.saturating_add(START_TIMEOUT.0.into())));
        (self.unstarted, self.unstarted_stream) = (Some(started(setup)), None);
        (self.floor, self.heartbeat, self.late_orders) = (setup.at, setup.at, 0);
        (self.reports_extra_tuning, self.may_lag, self.echoes) = (false, false, false);
    }

    fn start(&mut self, now: Uptime, board: &mut impl Board) {
        self.uplink.start_at(Uptime(now.0.saturating_add(board.lead_time().0.into())));
        self.run_before(self.floor, board);
        while let (at, due @ (Due::Command | Due::Scene)) = self.next_due()
            && at == self.floor
        {
            self.handle(at, &due, board);
        }
    }

    /// Does what is due before `at`, and returns the device time for something that came then.
    #[inline]
    fn catch_up(&mut self, at: Uptime, board: &mut impl Board) -> Option<Instant> {
        let now = self.uplink.instant(at)?.max(self.floor);
        self.run_before(now, board);
        self.floor = self.floor.max(now);
        Some(self.floor)
    }

    fn defer(&mut self, at: Instant, origin: Origin, command: &Command, board: &mut impl Board) {
        if !self.queues.borrow_mut().schedule.insert(at, origin, command) {
            let refusal = Some(Refusal::ScheduleFull);
            let refused = Event::Command { origin, command: command.clone(), refusal };
            self.uplink.to(board).emit(self.floor, refused);
        }
    }

    #[inline]
    fn next_due(&self) -> (Instant, Due) {
        let mut next = (self.queues.borrow().schedule.deadline(), Due::Command);
        let mut consider = |at: Instant, due| {
            if at < next.0 {
                next = (at, due);
            }
        };
        consider(self.player.scene_deadline(), Due::Scene);
        let mut ready = [self.queues.borrow().frames.deadline(), self.player.frame_deadline()];
        if self.may_lag {
            ready = ready.map(|ready| self.controller.sending_time(ready));
        }
        let [streamed, generated] = ready;
        consider(streamed, Due::Streamed);
        consider(generated, Due::Generated);
        consider(self.controller.deadline(), Due::Controller);
        consider(self.heartbeat, Due::Heartbeat);
        next
    }

    #[cold]
    #[inline(never)]
    fn begin(&mut self, started: Event, board: &mut impl Board) {
        let panel = self.controller.panel();
        self.uplink.to(board).expect_scans(panel.scan, panel);
        self.uplink.to(board).emit(self.floor, started);
        self.report_settings(self.floor, board);
        if let Some(stream) = self.unstarted_stream.take() {
            board.start_sampling(self.uplink.start(), stream);
        }
    }

    fn run_before(&mut self, limit: Instant, board: &mut impl Board) {
        if let Some(started) = self.unstarted.take() {
            self.begin(started, board);
        }
        loop {
            let (due_at, due) = self.next_due();
            let now = if matches!(due, Due::Controller) { due_at } else { due_at.max(self.floor) };
            if now >= limit {
                return;
            }
            // A frame that TE held back is overdue when the pacing ends, through no fault of the host.
            if now > due_at
                && (matches!(due, Due::Command) || matches!(due, Due::Streamed) && !self.may_lag)
            {
                self.late_orders = self.late_orders.saturating_add(1);
            }
            self.floor = self.floor.max(now);
            self.handle(now, &due, board);
        }
    }

    #[inline]
    fn handle(&mut self, now: Instant, due: &Due, board: &mut impl Board) {
        let frame = match due {
            Due::Streamed => {
                self.take_streamed(now, board).filter(|_| self.player.listens_to_stream())
            }
            Due::Generated => Some(self.player.next_frame(now)),
            Due::Controller => {
                self.floor = self.floor.max(now + Micros(1));
                return self.controller.handle_deadline(&mut self.uplink.to(board));
            }
            Due::Command => return self.obey_schedule(now, board),
            Due::Scene => return self.change_scene(now, board),
            Due::Heartbeat => return self.beat(now, board),
        };
        if let Some(hint) = frame {
            self.controller.handle_input(now, Input::Frame(hint), &mut self.uplink.to(board));
        }
    }

    #[inline]
    fn take_streamed(&mut self, now: Instant, board: &mut impl Board) -> Option<Hint> {
        let frames = &mut self.queues.borrow_mut().frames;
        if !self.may_lag {
            return frames.pop();
        }
        frames.hold_back_until(now);
        let hint = frames.pop();
        self.uplink.to(board).emit(now, frames.position());
        hint
    }

    #[cold]
    #[inline(never)]
    fn obey_schedule(&mut self, now: Instant, board: &mut impl Board) {
        if let Some((origin, command)) = self.queues.borrow_mut().schedule.pop() {
            self.obey(now, origin, &command, board);
        }
        self.report_changes(now, board);
    }

    #[cold]
    #[inline(never)]
    fn change_scene(&mut self, now: Instant, board: &mut impl Board) {
        for command in self.player.next_scene(self.controller.panel()) {
            self.obey(now, Origin::Demo, &command, board);
        }
        self.report_changes(now, board);
    }

    #[cold]
    fn obey(&mut self, now: Instant, origin: Origin, command: &Command, board: &mut impl Board) {
        if self.controller.handle_command(now, origin, command, &mut self.uplink.to(board)).is_err()
        {
            return;
        }
        if let Command::Source(source) = command {
            for tidying in self.player.leave_scene() {
                self.obey(now, Origin::Demo, tidying, board);
            }
            self.player = SourcePlayer::new(now, source, self.controller.panel());
            if self.may_lag {
                self.queues.borrow_mut().frames.catch_up(now);
            }
        } else if origin != Origin::Demo {
            self.player.yield_to(command);
        }
        self.reports_extra_tuning |= matches!(command, Command::SetExtra(..));
        self.may_lag |= self.controller.extra_tuning().te_sync;
        self.settings_changed |=
            !matches!(command, Command::Mark(_) | Command::Inject(_) | Command::Dark);
    }

    /// Commands that fall due together share one report, so that a board's queue can hold them.
    #[cold]
    fn report_changes(&mut self, now: Instant, board: &mut impl Board) {
        if self.settings_changed && self.queues.borrow().schedule.deadline() > now {
            self.report_settings(now, board);
        }
    }

    #[cold]
    fn report_settings(&mut self, now: Instant, board: &mut impl Board) {
        self.settings_changed = false;
        if self.reports_extra_tuning {
            self.uplink.to(board).emit(now, Event::ExtraTuning(self.controller.extra_tuning()));
        }
        let settings = self.controller.settings(self.player.source().clone());
        self.uplink.to(board).emit(now, Event::Settings(settings));
    }

    #[cold]
    #[inline(never)]
    fn beat(&mut self, now: Instant, board: &mut impl Board) {
        self.heartbeat = self.heartbeat + HEARTBEAT;
        if self.echoes
            && let Some(polarity) = board.observed_polarity()
        {
            self.uplink.to(board).emit(now, Event::Echo { scan_rose: false, polarity });
        }
        let status = Status {
            tally: self.uplink.tally(),
            health: Health { late_orders: self.late_orders, ..board.health() },
            charge: self.controller.charge_probe(),
        };
        self.report_settings(now, board);
        if self.may_lag && self.player.listens_to_stream() {
            self.uplink.to(board).emit(now, self.queues.borrow().frames.position());
        }
        self.uplink.to(board).emit(now, Event::Status(status));
    }
}

fn started(setup: &Setup) -> Event {
    let Setup { observing, policy, first_frame, polarity, vc, .. } = *setup;
    Event::Started { observing, policy, first_frame, polarity, vc }
}
