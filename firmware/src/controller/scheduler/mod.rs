//! Decides when the next scan starts. It is the only module that sees all the others.
//!
//! Every input, command and timer ends in [`Scheduler::replan`], which works out the next scan's
//! time from the state alone. So no path can leave a stale deadline behind.

mod commands;
mod foresight;
mod scan;

use tconscope_protocol::{
    Action, Event, ExtraTuning, Hint, Input, Instant, Micros, Mode, ModeCause, Panel, Pin,
    Polarity, Ppm, Rate, Setup, Signals, Switch, Unshown,
};

use super::Output;
use super::balance::{AllowedHold, Balance};
use super::brightness::Compensation;
use super::charging::Charging;
use super::column_driver::ColumnDriver;
use super::drive_strength::DriveStrength;
use super::link::SourceLink;
use super::modes::{Change, Modes};
use super::pace::Pace;
use super::rate_detection::line_clock;
use super::white_tracking::{Choice, WhiteTracking};

#[derive(Debug, Clone, Copy)]
struct Frame {
    number: u64,
    arrival: Instant,
    /// The interval that ended with its arrival.
    interval: Option<Micros>,
    announced: Option<Micros>,
    push_out: Micros,
    table: Choice,
}

#[derive(Debug, Clone, Copy)]
struct LastScan {
    start: Instant,
    end: Instant,
    hold: Micros,
}

/// The way out of an RRR after a touch.
#[derive(Debug, Clone, Copy)]
enum Exit {
    /// Scan as soon as possible, and then hold for this in-between time if there is one.
    Now(Option<Micros>),
    Holding(Micros),
}

/// In the order in which they fire when due together: the column driver is up before a scan.
#[derive(Debug, Clone, Copy)]
enum Timer {
    ColumnDriver,
    Scan,
    SkippedSlot,
    LowDrive,
    VcomStep,
    Idle,
}

#[derive(Debug)]
pub(super) struct Scheduler {
    balance: Balance,
    modes: Modes,
    pace: Pace,
    tracking: WhiteTracking,
    compensation: Compensation,
    driver: ColumnDriver,
    drive_strength: DriveStrength,
    link: SourceLink,
    charging: Charging,
    extra: ExtraTuning,
    line_clock: Ppm,
    signals: Signals,
    next_polarity: Polarity,
    next_frame: u64,
    last_arrival: Option<Instant>,
    shown: Option<Frame>,
    waiting: Option<Frame>,
    last: Option<LastScan>,
    exit: Option<Exit>,
    /// What `dc.limit` allows for the hold under way. It overrules all else.
    allowed_hold: AllowedHold,
    /// With `wt.set_blanking`, the end of the shown frame's blanking. The next frame waits for it.
    blanking_until: Instant,
    /// A dropped frame has no scan, so the next one reports the action.
    unreported: Option<Action>,
    next_scan: Instant,
    /// The length of that scan.
    next_length: Micros,
    next_timer: (Instant, Timer),
}

impl Scheduler {
    pub fn new(setup: &Setup, extra: &ExtraTuning) -> Self {
        let panel = &setup.panel;
        Self {
            balance: Balance::new(setup, extra),
            modes: Modes::new(setup.at),
            pace: Pace::new(panel),
            tracking: WhiteTracking::new(panel),
            compensation: Compensation::new(panel),
            driver: ColumnDriver::new(panel),
            drive_strength: DriveStrength::FULL,
            link: SourceLink::AWAKE,
            charging: Charging::new(panel, panel.scan),
            extra: *extra,
            line_clock: line_clock(extra),
            signals: Signals::default(),
            next_polarity: setup.polarity,
            next_frame: setup.first_frame,
            last_arrival: None,
            shown: None,
            waiting: None,
            last: None,
            exit: None,
            allowed_hold: AllowedHold::ANY,
            blanking_until: Instant::ZERO,
            unreported: None,
            next_scan: Instant::NEVER,
            next_length: panel.scan,
            next_timer: (Instant::NEVER, Timer::Scan),
        }
    }

    /// Follows a change of the constants.
    #[cold]
    pub fn retune(&mut self, panel: &Panel, extra: &ExtraTuning) {
        self.balance.retune(panel, extra);
        self.charging.retune(panel);
        (self.extra, self.line_clock) = (*extra, line_clock(extra));
    }

    #[inline]
    pub fn deadline(&self) -> Instant {
        self.next_timer.0
    }

    pub fn handle_deadline(&mut self, panel: &Panel, out: &mut impl Output) {
        let (now, timer) = self.next_timer;
        match timer {
            _ if now == Instant::NEVER => return,
            Timer::ColumnDriver => {
                let state = self.driver.step(now, self.next_scan, self.modes.is_fixed(), panel);
                self.signals.set_cd(state);
                out.drive(now, self.signals);
                // The driver keeps to the scan's time, so that needs no working out again.
                return self.pick_timer(panel);
            }
            Timer::Scan => self.scan_or_drop(now, panel, out),
            Timer::SkippedSlot => {
                out.drive(now, self.signals.with(Pin::Te));
                out.emit(now, Event::SkippedSlot);
                self.pace.pass_slot();
            }
            Timer::LowDrive => {
                self.drive_strength.lower(now, &mut self.signals);
                out.drive(now, self.signals);
            }
            Timer::VcomStep => {
                out.drive(now, self.signals.with(Pin::VcomCntEn));
                out.emit(now, Event::VcomStep(self.compensation.step(now, self.extra.vcom_step)));
                return self.pick_timer(panel);
            }
            Timer::Idle => {
                let change = self.modes.go_idle(panel);
                self.change_mode(now, change, panel, out);
            }
        }
        self.replan(now, panel, out);
    }

    pub fn handle_input(
        &mut self,
        now: Instant,
        input: Input,
        panel: &Panel,
        out: &mut impl Output,
    ) {
        match input {
            Input::Frame(hint) => self.accept_frame(now, hint, panel, out),
            Input::Touch => self.touch(now, panel, out),
            Input::ObservedScan(_) => {}
        }
        self.replan(now, panel, out);
    }

    fn accept_frame(&mut self, now: Instant, hint: Hint, panel: &Panel, out: &mut impl Output) {
        let number = self.next_frame;
        self.next_frame = number.wrapping_add(1);
        let previous = self.last_arrival.replace(now);
        let interval = previous.map(|previous| now.since(previous));
        if let Some(interval) = interval {
            self.balance.observe(interval, panel);
        }
        let announced = if let Hint::Lasts(time) = hint { Some(time) } else { None };
        if let Some(length) = announced.or(interval).filter(|_| !panel.tuning.track_scans) {
            self.tracking.observe(now, length, &panel.tuning, out);
        }
        if hint == Hint::Repeat && self.modes.auto && previous.is_some() {
            return out.emit(now, Event::Unshown { frame: number, why: Unshown::Repeat });
        }
        let (push_out, table) = (Micros::ZERO, self.tracking.choice());
        let frame = Frame { number, arrival: now, interval, announced, push_out, table };
        if let Some(replaced) = self.waiting.replace(frame) {
            out.emit(now, Event::Unshown { frame: replaced.number, why: Unshown::Superseded });
        }
        let change = self.modes.see_frame(now, hint, panel);
        self.change_mode(now, change, panel, out);
    }

    #[cold]
    fn touch(&mut self, now: Instant, panel: &Panel, out: &mut impl Output) {
        let slow = self.pace.rate_at(now).period();
        let was_slow = self.modes.is_fixed() && slow > panel.lrr.period();
        let change = self.modes.touch(now, panel);
        // A touch also cuts short a ramp that is still on its way up from an RRR.
        if change.is_none() && !was_slow {
            return;
        }
        self.change_mode(now, change, panel, out);
        self.pace.jump_to_live(panel);
        let between = ((slow + panel.lrr.period()) / 2).min(panel.mri);
        self.exit = self.last.map(|_| Exit::Now(panel.tuning.touch_step.then_some(between)));
    }

    #[inline]
    fn change_mode(
        &mut self,
        now: Instant,
        change: Option<Change>,
        panel: &Panel,
        out: &mut impl Output,
    ) {
        if let Some(change) = change {
            self.enter_mode(now, change, panel, out);
        }
    }

    #[cold]
    fn enter_mode(&mut self, now: Instant, change: Change, panel: &Panel, out: &mut impl Output) {
        let Change { from, cause } = change;
        let (mode, rate) = (self.modes.mode, self.modes.rate);
        out.emit(now, Event::Mode { mode, rate, cause });
        self.balance.change_pace(now, panel, out);
        self.blanking_until = Instant::ZERO;
        let Some(target) = rate else { return self.driver.expect_any_moment(now, panel) };
        if let Some(last) = self.last {
            self.pace.align_slots(last.start, now);
        }
        if matches!(cause, ModeCause::Touch | ModeCause::NewContent) {
            return self.pace.jump_to_live(panel);
        }
        let present = match (from, self.last) {
            (Mode::Vrr, Some(last)) if last.hold > Micros::ZERO => {
                Rate::of(last.hold.min(panel.mri)).min(panel.lrr)
            }
            (Mode::Vrr, _) => panel.lrr,
            _ => self.pace.rate_at(now),
        };
        self.pace.retarget(now, present, target, panel, out);
    }

    fn replan(&mut self, now: Instant, panel: &Panel, out: &mut impl Output) {
        self.next_scan = match self.last {
            None if self.waiting.is_some() => now,
            None => Instant::NEVER,
            Some(last) => {
                let hold = self.allowed_hold.nearest(self.wanted_hold());
                let wanted = (last.start + hold).max(last.end).max(self.link.ready(now));
                self.driver.ready_for(now, wanted, panel)
            }
        };
        self.link.wake_for(now, self.next_scan);
        let is_slowed = self.modes.is_fixed() && self.pace.switch() == Switch::Clock;
        let length = if is_slowed { self.slowed_length(panel) } else { panel.scan };
        if core::mem::replace(&mut self.next_length, length) != length {
            out.expect_scans(length, panel);
        }
        self.pick_timer(panel);
    }

    /// A scan cannot be interrupted, so the clock is slowed only as far as `dc.limit` has room for.
    #[cold]
    fn slowed_length(&self, panel: &Panel) -> Micros {
        let hold = self.last.map_or(Micros::ZERO, |last| self.next_scan.since(last.start));
        let room = self.balance.foresee_longest_hold(hold, self.next_polarity, panel);
        self.pace.scan_length_at(self.next_scan, panel).min(room)
    }

    #[inline]
    fn renew_allowed_hold(&mut self, panel: &Panel) {
        self.allowed_hold = self.balance.allowed_hold(panel);
        if self.modes.is_fixed() && self.pace.switch() == Switch::Skip {
            self.allowed_hold = self.allowed_hold.in_slots(self.pace.slot());
        }
    }

    /// The hold under way, as the mode and the policy would have it.
    fn wanted_hold(&self) -> Micros {
        match self.exit {
            Some(Exit::Now(_)) => Micros::ZERO,
            Some(Exit::Holding(between)) => between,
            None if self.modes.is_fixed() => self.pace.hold(),
            None if self.waiting.is_some() => self.hold_before_frame(),
            None => self.balance.longest_hold(),
        }
    }

    /// The same in `vrr` with a frame waiting. If that waits for a blanking, re-scans go on as planned.
    #[inline]
    fn hold_before_frame(&self) -> Micros {
        let shortest = self.balance.shortest_hold();
        match self.last.filter(|last| self.blanking_until > last.start) {
            Some(last) => {
                self.blanking_until.since(last.start).min(self.balance.longest_hold()).max(shortest)
            }
            None => shortest,
        }
    }

    #[inline]
    fn pick_timer(&mut self, panel: &Panel) {
        let mut next = (self.driver.deadline(), Timer::ColumnDriver);
        let mut consider = |at: Instant, timer| {
            if at < next.0 {
                next = (at, timer);
            }
        };
        consider(self.next_scan, Timer::Scan);
        if self.modes.is_fixed() {
            consider(self.pace.next_slot(), Timer::SkippedSlot);
        }
        consider(self.drive_strength.deadline(), Timer::LowDrive);
        consider(self.compensation.deadline(), Timer::VcomStep);
        if self.modes.auto && self.last.is_some() {
            consider(self.modes.idle_deadline(panel), Timer::Idle);
        }
        self.next_timer = next;
    }
}
