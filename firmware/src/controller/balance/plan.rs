//! A frame's re-scans: the plan that a policy makes, and how far it has been carried out.

use tconscope_protocol::{Micros, Panel, PlanReason};

/// What is known of a frame's length at its first scan.
#[derive(Debug, Clone, Copy)]
pub(in crate::controller) struct FrameTiming {
    /// The interval that ended with its arrival.
    pub previous: Option<Micros>,
    pub announced: Option<Micros>,
    pub push_out: Micros,
}

impl FrameTiming {
    #[inline]
    pub(super) fn prediction(&self) -> Option<Micros> {
        self.announced.or(self.previous)
    }

    /// How long the frame should stay on the panel; zero without a prediction.
    #[inline]
    pub(super) fn expected(&self) -> Micros {
        self.prediction().unwrap_or_default() - self.push_out
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct RescanPlan {
    pub rescans: u16,
    /// The hold before each of them.
    pub spacing: Micros,
    /// The longest hold after the last of them. Later ones last the MRI.
    pub last_hold: Micros,
    /// The least time from the first scan to the next, even if a frame is waiting.
    pub shortest_hold: Micros,
    /// How long the frame should stay on the panel.
    pub expected: Micros,
    pub reason: PlanReason,
}

impl RescanPlan {
    /// `rescans` of them, spread evenly and never closer than one scan.
    #[inline]
    pub fn evenly(rescans: u16, expected: Micros, reason: PlanReason, panel: &Panel) -> Self {
        // Most frames have none, and are spared the division.
        let share = if rescans == 0 { expected } else { expected / (u32::from(rescans) + 1) };
        let spacing = share.max(panel.scan).min(panel.mri);
        Self {
            rescans,
            spacing,
            last_hold: panel.mri,
            shortest_hold: Micros::ZERO,
            expected,
            reason,
        }
    }

    pub fn left_to_mri(expected: Micros, panel: &Panel) -> Self {
        Self::evenly(0, expected, PlanReason::LeftToMri, panel)
    }

    /// The fewest that keep the MRI, and one more if that makes the count even and fits. An even
    /// count makes successive first scans alternate in polarity.
    #[inline]
    pub fn even(timing: FrameTiming, panel: &Panel) -> Self {
        let expected = timing.expected();
        let (rescans, reason) = match fewest(expected, panel) {
            _ if timing.prediction().is_none() => (0, PlanReason::LeftToMri),
            fewest if fewest % 2 == 0 => (fewest, PlanReason::Fewest),
            fewest if fewest < most(expected, panel) => (fewest + 1, PlanReason::MadeEven),
            fewest => (fewest, PlanReason::NoRoomForEven),
        };
        Self::evenly(rescans, expected, reason, panel)
    }

    /// The same frame with another count.
    pub fn recount(&self, rescans: u16, panel: &Panel) -> Self {
        Self::evenly(rescans, self.expected, self.reason, panel)
    }

    /// One re-scan fewer, if the rest still keep the MRI.
    pub fn one_fewer(&self, panel: &Panel) -> Option<Self> {
        (self.rescans > fewest(self.expected, panel)).then(|| self.recount(self.rescans - 1, panel))
    }

    /// One re-scan fewer, with holds of up to twice the MRI.
    pub fn overrun(&self, panel: &Panel) -> Self {
        let longest = panel.mri * 2;
        let spacing = (self.expected / self.rescans.into()).max(panel.scan).min(longest);
        Self { spacing, last_hold: longest, ..self.recount(self.rescans.saturating_sub(1), panel) }
    }

    /// The count of this parity that is nearest: one more if it fits, else one fewer if that keeps
    /// the MRI, else one more even though the next frame is pushed out.
    pub fn with_parity(&self, odd: bool, panel: &Panel) -> Self {
        let count = self.rescans;
        if (count % 2 == 1) == odd {
            *self
        } else if count >= most(self.expected, panel) && count > fewest(self.expected, panel) {
            self.recount(count - 1, panel)
        } else {
            self.recount(count.saturating_add(1), panel)
        }
    }
}

/// ⌈D/MRI⌉ − 1.
#[inline]
pub(super) fn fewest(expected: Micros, panel: &Panel) -> u16 {
    if expected <= panel.mri { 0 } else { count((expected - Micros(1)) / panel.mri.0) }
}

/// ⌊(D − scan)/scan⌋.
pub(super) fn most(expected: Micros, panel: &Panel) -> u16 {
    count((expected - panel.scan) / panel.scan.0)
}

/// Leaves room for one more.
fn count(quotient: Micros) -> u16 {
    quotient.0.min(u32::from(u16::MAX) - 1) as u16
}

/// A plan under way.
#[derive(Debug, Clone, Copy)]
pub(super) struct PlanProgress {
    plan: RescanPlan,
    done: u32,
    mri: Micros,
    /// Whether a countermeasure has fixed the parity of the count.
    keeps_parity: bool,
}

impl PlanProgress {
    pub fn new(plan: RescanPlan, keeps_parity: bool, panel: &Panel) -> Self {
        Self { plan, done: 0, mri: panel.mri, keeps_parity }
    }

    /// Nothing planned: only the MRI causes a scan.
    pub fn idle(panel: &Panel) -> Self {
        Self::new(RescanPlan::left_to_mri(panel.mri, panel), false, panel)
    }

    pub fn count_rescan(&mut self) {
        // Stepping back by one at the top keeps the parity right for ever.
        self.done = self.done.checked_add(1).unwrap_or(u32::MAX - 1);
    }

    /// The hold under way, if no frame comes.
    #[inline]
    pub fn longest_hold(&self) -> Micros {
        match self.done.cmp(&self.plan.rescans.into()) {
            core::cmp::Ordering::Less => self.plan.spacing,
            core::cmp::Ordering::Equal => self.plan.last_hold,
            core::cmp::Ordering::Greater => self.mri,
        }
    }

    /// The hold under way, if a frame is waiting.
    #[inline]
    pub fn shortest_hold(&self) -> Micros {
        if self.done == 0 { self.plan.shortest_hold } else { Micros::ZERO }
    }

    /// The hold under way, if the next frame comes when expected.
    #[inline]
    pub fn expected_hold(&self) -> Micros {
        if self.done <= u32::from(self.plan.rescans) { self.plan.spacing } else { self.mri }
    }

    /// The planned and the done count, if their parities differ and must not.
    #[inline]
    pub fn parity_owed(&self) -> Option<(u16, u16)> {
        let (planned, done) = (self.plan.rescans, self.done as u16);
        (self.keeps_parity && (planned ^ done) & 1 != 0).then_some((planned, done))
    }
}
