//! DC balance. Polarity inverts at every scan, so unequal holds build up charge. The controller
//! cannot choose the polarity, only when to scan: this plans each frame's re-scans, and corrects
//! the plan when the guard or an operator asks.

mod charge;
mod guard;
mod history;
mod lfc;
mod limit;
mod plan;
mod predictive;

use tconscope_protocol::{
    Action, Cause, Countermeasure, Event, ExtraTuning, Instant, Micros, Panel, Polarity, Policy,
    Ppm, Reading, Refusal, ScanKind, Setup, Tuning, Vc,
};

pub(super) use charge::Charge;
use guard::Guard;
pub(super) use history::History;
use lfc::Multiplier;
pub(super) use limit::AllowedHold;
use limit::Limit;
pub use limit::{slowest_hold, tightest_limit};
pub(super) use plan::FrameTiming;
use plan::{PlanProgress, RescanPlan};
use predictive::{HoldPlan, Predictive, ScanStart};

use super::Output;

/// A frame may be dropped only if it is predicted to be shorter than this: over 100 Hz.
const DROPPABLE_UNDER: Micros = Micros(10_000);

#[derive(Debug)]
pub(super) struct Balance {
    pub policy: Policy,
    pub guard_on: bool,
    charge: Charge,
    history: History,
    guard: Guard,
    limit: Limit,
    multiplier: Multiplier,
    predictive: Predictive,
    progress: PlanProgress,
    /// The last scan's start.
    scan: ScanStart,
    injected: Option<Action>,
    /// `remove` strains the panel, so it is allowed only once a second.
    no_removal_until: Instant,
    /// The count last reported in an [`Event::Planned`].
    reported_rescans: u16,
}

impl Balance {
    pub fn new(setup: &Setup, extra: &ExtraTuning) -> Self {
        let mut limit = Limit::default();
        limit.retune(extra.limit, &setup.panel);
        Self {
            policy: setup.policy,
            guard_on: true,
            charge: Charge::new(setup.vc, &setup.panel.tuning),
            history: History::default(),
            guard: Guard::default(),
            limit,
            multiplier: Multiplier::default(),
            predictive: Predictive::default(),
            progress: PlanProgress::idle(&setup.panel),
            scan: ScanStart::default(),
            injected: None,
            no_removal_until: Instant::ZERO,
            reported_rescans: 0,
        }
    }

    pub fn retune(&mut self, panel: &Panel, extra: &ExtraTuning) {
        self.charge.retune(&panel.tuning);
        self.limit.retune(extra.limit, panel);
    }

    pub fn kept_limit(&self) -> Ppm {
        self.limit.kept()
    }

    /// The holds that `dc.limit` allows for the last scan.
    #[inline]
    pub fn allowed_hold(&mut self, panel: &Panel) -> AllowedHold {
        let ScanStart { vc, polarity, .. } = self.scan;
        if !self.limit.is_near(vc) {
            return AllowedHold::ANY;
        }
        if !self.keeps_limit() {
            self.limit.suspend();
            return AllowedHold::ANY;
        }
        self.limit.allowed_hold(vc, polarity, panel)
    }

    /// The longest that it will allow for the next scan, if that ends this `hold`.
    #[cold]
    pub fn foresee_longest_hold(&self, hold: Micros, polarity: Polarity, panel: &Panel) -> Micros {
        let (vc, mut limit) = (self.charge.clone().begin_scan(hold, polarity), self.limit.clone());
        limit.pass_time(hold, vc);
        match self.keeps_limit() && limit.is_near(vc) {
            true => limit.allowed_hold(vc, polarity, panel).longest,
            false => AllowedHold::ANY.longest,
        }
    }

    #[inline]
    fn keeps_limit(&self) -> bool {
        self.guard_on && self.limit.is_on() && self.policy.is_guarded()
    }

    /// Reports that `dc.limit` set the time of the scan that has just begun.
    #[cold]
    pub fn report_limit(&mut self, now: Instant, action: Action, out: &mut impl Output) {
        let ScanStart { vc, polarity, .. } = self.scan;
        let cause = self.limit.note_action(action, !polarity, vc);
        out.emit(
            now,
            Event::Countermeasure(Countermeasure { action, cause, vc, planned: 0, rescans: 0 }),
        );
    }

    pub fn reading(&self) -> Reading {
        self.history.reading()
    }

    #[inline]
    pub fn longest_hold(&self) -> Micros {
        self.progress.longest_hold()
    }

    #[inline]
    pub fn shortest_hold(&self) -> Micros {
        self.progress.shortest_hold()
    }

    pub fn expected_hold(&self) -> Micros {
        self.progress.expected_hold()
    }

    #[inline]
    pub fn parity_owed(&self) -> Option<(u16, u16)> {
        self.progress.parity_owed()
    }

    /// The sign of Vc, if the guard is on and Vc is over the threshold.
    pub fn excess(&self, tuning: &Tuning) -> Option<Polarity> {
        let vc = self.charge.vc();
        let sign = if vc.0 < 0 { Polarity::Negative } else { Polarity::Positive };
        (self.guard_on && vc.abs() > Vc::from_share(tuning.threshold)).then_some(sign)
    }

    /// Takes note of each frame's interval. This is on the path from frame edge to scan pulse.
    #[inline]
    pub fn observe(&mut self, interval: Micros, panel: &Panel) {
        self.predictive.observe(interval);
        if self.policy == Policy::Lfc {
            self.multiplier.observe(interval, panel);
        }
    }

    /// The mode has changed, so the plan and any injection no longer apply.
    pub fn change_pace(&mut self, now: Instant, panel: &Panel, out: &mut impl Output) {
        self.progress = PlanProgress::idle(panel);
        self.predictive.abandon_frame();
        if let Some(action) = self.injected.take() {
            out.emit(now, Event::InjectionRefused(action, Refusal::FixedPace));
        }
    }

    /// Checks what can be known before the frame comes.
    pub fn check_injection(&self, now: Instant, action: Action) -> Result<(), Refusal> {
        match (action, self.injected) {
            (Action::Shift | Action::Stretch, _) => Err(Refusal::GuardOnly),
            (_, Some(pending)) => Err(Refusal::InjectionPending(pending)),
            (Action::Remove, _) if now < self.no_removal_until => Err(Refusal::RemovedRecently),
            _ => Ok(()),
        }
    }

    pub fn inject(&mut self, action: Action) {
        self.injected = Some(action);
    }

    /// Updates Vc and the history, and returns Vc.
    #[inline]
    pub fn begin_scan(
        &mut self,
        hold: Micros,
        polarity: Polarity,
        kind: ScanKind,
        tuning: &Tuning,
    ) -> Vc {
        let vc = self.charge.begin_scan(hold, polarity);
        self.scan = ScanStart {
            polarity,
            vc,
            hold,
            guarded: self.guard_on,
            is_limited: self.limit.is_on(),
        };
        self.limit.pass_time(hold, vc);
        match kind {
            ScanKind::First => self.history.push(polarity, vc, tuning.history),
            ScanKind::Rescan => self.progress.count_rescan(),
        }
        vc
    }

    /// Whether [`drops`](Self::drops) could say yes to any frame, up to this time.
    pub fn may_drop(&self, until: Instant, pushed_out: bool, panel: &Panel) -> bool {
        match self.injected {
            Some(action) => action == Action::Drop,
            None => pushed_out && self.is_alarmed(until, panel),
        }
    }

    /// Whether to drop a frame. That must be known before its scan, so it goes by the last one's Vc.
    #[inline]
    pub fn drops(
        &mut self,
        now: Instant,
        timing: FrameTiming,
        panel: &Panel,
        out: &mut impl Output,
    ) -> bool {
        let droppable = || is_droppable(timing, panel);
        let cause = match self.injected {
            Some(Action::Drop) if droppable() => Cause::Injected,
            None if timing.push_out > Micros::ZERO
                && self.is_alarmed(now, panel)
                && droppable() =>
            {
                self.guard.assess(now, &self.history);
                match self.guard.choose(&self.history, |action| action != Action::Remove) {
                    (Action::Drop, cause) => cause,
                    _ => return false,
                }
            }
            _ => return false,
        };
        (self.injected, self.progress) = (None, PlanProgress::idle(panel));
        self.predictive.abandon_frame();
        self.report(now, Action::Drop, cause, (0, 0), panel, out);
        true
    }

    /// Plans a frame whose first scan has just begun, and returns the countermeasure if any.
    #[inline]
    pub fn plan(
        &mut self,
        now: Instant,
        timing: FrameTiming,
        panel: &Panel,
        out: &mut impl Output,
    ) -> Option<Action> {
        let plan = match self.policy {
            Policy::Even => RescanPlan::even(timing, panel),
            Policy::Lfc => self.multiplier.plan(timing, panel),
            Policy::Predictive => self.predictive.begin_frame(timing, self.scan, panel),
            Policy::Repeat => RescanPlan::left_to_mri(timing.expected(), panel),
            #[cfg(not(feature = "exhaustive"))]
            _ => RescanPlan::left_to_mri(timing.expected(), panel),
        };
        let RescanPlan { rescans, spacing, expected, reason, .. } = plan;
        if core::mem::replace(&mut self.reported_rescans, rescans) != rescans {
            out.emit(now, Event::Planned { rescans, spacing, expected, reason });
        }
        self.progress = PlanProgress::new(plan, false, panel);
        self.guard.assess(now, &self.history);

        let correct = |action| self.correct(now, &plan, action, timing, panel);
        let (action, cause) = match self.injected {
            Some(action) => (action, Cause::Injected),
            None if self.is_alarmed(now, panel) => {
                self.guard.choose(&self.history, |action| correct(action).is_ok())
            }
            None => return self.steer(now, panel, out),
        };
        let corrected = correct(action);
        self.injected = None;
        match corrected {
            Ok(corrected) => {
                self.progress = PlanProgress::new(corrected, true, panel);
                self.predictive.abandon_frame();
                self.report(now, action, cause, (rescans, corrected.rescans), panel, out);
                Some(action)
            }
            Err(refusal) => {
                out.emit(now, Event::InjectionRefused(action, refusal));
                self.steer(now, panel, out)
            }
        }
    }

    /// Lets `predictive` place the hold that has just begun, and returns its countermeasure if any.
    #[inline]
    pub fn steer(&mut self, now: Instant, panel: &Panel, out: &mut impl Output) -> Option<Action> {
        if self.policy != Policy::Predictive {
            self.predictive.abandon_frame();
            return None;
        }
        let HoldPlan { plan, measure } = self.predictive.step(self.scan, panel)?;
        self.progress = PlanProgress::new(plan, false, panel);
        let countermeasure = measure?;
        out.emit(now, Event::Countermeasure(countermeasure));
        Some(countermeasure.action)
    }

    #[inline]
    fn is_alarmed(&self, now: Instant, panel: &Panel) -> bool {
        self.guard_on
            && self.policy == Policy::Even
            && self.guard.is_alarmed(now, self.charge.vc(), &self.history, &panel.tuning)
    }

    /// The plan after a countermeasure, or why that cannot apply.
    #[cold]
    fn correct(
        &self,
        now: Instant,
        plan: &RescanPlan,
        action: Action,
        timing: FrameTiming,
        panel: &Panel,
    ) -> Result<RescanPlan, Refusal> {
        match action {
            Action::Add => Ok(plan.recount(plan.rescans.saturating_add(1), panel)),
            Action::Even | Action::Odd => Ok(plan.with_parity(action == Action::Odd, panel)),
            Action::Remove if plan.rescans == 0 => Err(Refusal::NothingToRemove),
            Action::Remove if now < self.no_removal_until => Err(Refusal::RemovedRecently),
            Action::Remove if self.policy == Policy::Predictive => {
                plan.one_fewer(panel).ok_or(Refusal::WouldPassMri)
            }
            Action::Remove => Ok(plan.overrun(panel)),
            // The scan has begun, so `drops` has already said no.
            Action::Drop if plan.rescans > 0 => Err(Refusal::RescansPlanned),
            Action::Drop => check_drop(timing, panel).and(Err(Refusal::TooSlowToDrop)),
            Action::Shift | Action::Stretch => Err(Refusal::GuardOnly),
        }
    }

    #[cold]
    fn report(
        &mut self,
        now: Instant,
        action: Action,
        cause: Cause,
        (planned, rescans): (u16, u16),
        panel: &Panel,
        out: &mut impl Output,
    ) {
        self.guard.note(now, action, &self.history, &panel.tuning);
        if action == Action::Remove {
            self.no_removal_until = now + Micros::SECOND;
        }
        let vc = self.charge.vc();
        out.emit(
            now,
            Event::Countermeasure(Countermeasure { action, cause, vc, planned, rescans }),
        );
    }
}

pub(super) fn is_droppable(timing: FrameTiming, panel: &Panel) -> bool {
    check_drop(timing, panel).is_ok()
}

fn check_drop(timing: FrameTiming, panel: &Panel) -> Result<(), Refusal> {
    let share = panel.tuning.drop_share;
    match timing.prediction().filter(|&length| length < DROPPABLE_UNDER) {
        None => Err(Refusal::TooSlowToDrop),
        Some(_) if timing.expected() > panel.mri => Err(Refusal::RescansPlanned),
        Some(length) if share == Ppm(0) || share.is_exceeded(timing.push_out, length) => Ok(()),
        Some(_) => Err(Refusal::TooPromptToDrop(timing.push_out)),
    }
}
