//! What happens at the start of a scan: the pulse first, and then the bookkeeping and the plan.

use tconscope_protocol::{
    Action, Blanking, Brightness, Cause, Countermeasure, Event, Instant, Micros, Panel, Pin,
    Polarity, Scan, ScanKind, Unshown, Vc,
};

use super::{Exit, Frame, LastScan, Scheduler};
use crate::controller::balance::{AllowedHold, FrameTiming};
use crate::controller::drive_strength::DriveStrength;
use crate::controller::link::SourceLink;
use crate::controller::{Output, rate_detection};

impl Frame {
    pub(super) fn timing(&self) -> FrameTiming {
        FrameTiming { previous: self.interval, announced: self.announced, push_out: self.push_out }
    }
}

impl Scheduler {
    pub(super) fn scan_or_drop(&mut self, now: Instant, panel: &Panel, out: &mut impl Output) {
        let by_limit = self.action_of_limit(now);
        let free_running = !self.modes.is_fixed();
        let frame_is_due = self.waiting.is_some() && now >= self.blanking_until;
        let parity_owed = self.balance.parity_owed().filter(|_| frame_is_due);
        let mut kind = ScanKind::Rescan;
        if let Some(mut frame) = self.waiting.take_if(|_| frame_is_due && parity_owed.is_none()) {
            frame.push_out = now.since(frame.arrival);
            if free_running
                && self.shown.is_some()
                && self.balance.drops(now, frame.timing(), panel, out)
            {
                self.unreported = Some(Action::Drop);
                return out
                    .emit(now, Event::Unshown { frame: frame.number, why: Unshown::Dropped });
            }
            (self.shown, kind) = (Some(frame), ScanKind::First);
        }
        if let Some(frame) = self.shown {
            self.scan(now, &frame, kind, by_limit, panel, out);
        }
        if let Some((planned, done)) = parity_owed {
            out.emit(now, Event::ParityEnforced { planned, done });
        }
    }

    /// What `dc.limit` has done to a hold that ends now: cut it short, lengthened it, or nothing.
    #[inline]
    fn action_of_limit(&self, now: Instant) -> Option<Action> {
        let last = self.last.filter(|_| self.allowed_hold != AllowedHold::ANY)?;
        let (hold, wanted) = (now.since(last.start), self.wanted_hold());
        let arrival = self.waiting.filter(|_| !self.modes.is_fixed()).map(|frame| frame.arrival);
        let unhindered = (last.start + wanted).max(last.end).max(arrival.unwrap_or_default());
        // A frame that was waiting for a sleeping column driver is also scanned sooner for the limit.
        if hold >= self.allowed_hold.longest && unhindered != now {
            Some(Action::Add)
        } else {
            (hold == self.allowed_hold.shortest && unhindered < now).then_some(Action::Stretch)
        }
    }

    fn scan(
        &mut self,
        now: Instant,
        frame: &Frame,
        kind: ScanKind,
        by_limit: Option<Action>,
        panel: &Panel,
        out: &mut impl Output,
    ) {
        let hold = self.last.map_or(Micros::ZERO, |last| now.since(last.start));
        let mut choice = frame.table;
        if panel.tuning.track_scans && self.last.is_some() {
            self.tracking.observe(now, hold, &panel.tuning, out);
            choice = self.tracking.choice();
        }
        let polarity = self.next_polarity;
        self.signals.set_polarity(polarity);
        self.signals.set_wt(self.tracking.table(choice));
        let low_drive = self.signals.is_high(Pin::VDriveSel);
        self.signals.set_low_drive(false);
        out.drive(now, self.signals.with(Pin::Scan).with(Pin::Te));

        self.next_polarity = !polarity;
        let mut blanking = rate_detection::measure(hold, self.line_clock, panel);
        blanking.length = self.last.map_or(Micros::ZERO, |last| now.since(last.end));
        (blanking.cd, blanking.asleep) = self.driver.last_sleep();
        blanking.low_drive = low_drive;

        let vc = self.balance.begin_scan(hold, polarity, kind, &panel.tuning);
        if let Some(action) = by_limit {
            self.balance.report_limit(now, action, out);
        }
        self.renew_allowed_hold(panel);
        let action = self.plan(now, frame, kind, (polarity, vc), panel, out);
        let length = self.next_length;
        self.begin_hold(LastScan { start: now, end: now + length, hold }, panel);
        let brightness = self.select_banks(now, &blanking, panel, out);
        let tracking = self.tracking.report(choice, panel);
        if self.extra.set_blanking && kind == ScanKind::First && !self.modes.is_fixed() {
            self.blanking_until = now + length + tracking.blanking;
        }

        let scan = Scan {
            frame: frame.number,
            age_us: now.0.saturating_sub(frame.arrival.0),
            push_out: frame.push_out,
            vc,
            hold,
            blanking,
            kind,
            polarity,
            reading: self.balance.reading(),
            action: action.or(self.unreported.take()).or(by_limit),
            mode: self.modes.mode,
            length,
            tracking,
            brightness,
        };
        out.emit(now, Event::Scan(scan));
    }

    #[inline]
    fn begin_hold(&mut self, scan: LastScan, panel: &Panel) {
        let LastScan { start, end, .. } = *self.last.insert(scan);
        self.driver.begin_scan(end);
        self.drive_strength =
            DriveStrength::during_scan(end, self.extra.low_drive_times(&panel.tuning));
        self.link = SourceLink::during_scan(end, &self.extra);
        self.charging.follow(end.since(start), panel);
        self.exit = match self.exit {
            Some(Exit::Now(between)) => between.map(Exit::Holding),
            _ => None,
        };
    }

    /// For the hold that begins now, after this blanking.
    #[inline]
    fn select_banks(
        &mut self,
        now: Instant,
        blanking: &Blanking,
        panel: &Panel,
        out: &mut impl Output,
    ) -> Brightness {
        let expected_hold = match self.exit {
            Some(Exit::Holding(between)) => between,
            _ if self.modes.is_fixed() => self.pace.hold(),
            _ => self.balance.expected_hold(),
        };
        let bank = match self.extra.by_detection {
            true => self.compensation.bank_by_detection(blanking, panel),
            false => self.compensation.bank_for_hold(self.allowed_hold.nearest(expected_hold)),
        };
        let brightness = self.compensation.begin_scan(now, bank, self.extra.vcom_step, panel);
        let before = self.signals;
        self.signals.set_banks(brightness.vcom_bank, brightness.gamma_bank);
        if brightness.counted {
            out.drive(now, self.signals.with(Pin::VcomCntEn));
        } else if self.signals != before {
            out.drive(now, self.signals);
        }
        brightness
    }

    /// Plans the hold that begins now, and returns the countermeasure if there is one.
    fn plan(
        &mut self,
        now: Instant,
        frame: &Frame,
        kind: ScanKind,
        (polarity, vc): (Polarity, Vc),
        panel: &Panel,
        out: &mut impl Output,
    ) -> Option<Action> {
        if self.modes.is_fixed() {
            let excess = self.balance.excess(&panel.tuning);
            let shifted = self.pace.begin_scan(now, polarity, excess, panel);
            return shifted.then(|| Self::report_shift(now, vc, out));
        }
        match kind {
            ScanKind::First => self.balance.plan(now, frame.timing(), panel, out),
            ScanKind::Rescan => self.balance.steer(now, panel, out),
        }
    }

    fn report_shift(now: Instant, vc: Vc, out: &mut impl Output) -> Action {
        let (action, cause) = (Action::Shift, Cause::SkippedSlots);
        let shift = Countermeasure { action, cause, vc, planned: 0, rescans: 0 };
        out.emit(now, Event::Countermeasure(shift));
        action
    }
}
