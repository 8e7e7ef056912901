//! Keeps brightness steady across rates, with banks of VCom and gamma.

use tconscope_protocol::{Blanking, Brightness, Instant, Micros, Mode, Panel, VcomMotion};

use super::bands::Bands;
use super::rate_detection;

/// Each step of a slope is an event, and a board's link cannot carry them much faster.
const SHORTEST_STEP: Micros = Micros(250);

#[derive(Debug)]
pub(super) struct Compensation {
    pub motion: VcomMotion,
    banks: Bands,
    /// The bank of the LRR, which stays selected when a compensation is off.
    live_bank: u8,
    /// `None` after reset, so that VCom starts at its first target.
    vcom: Option<u16>,
    target: u16,
    next_step: Instant,
}

impl Compensation {
    pub fn new(panel: &Panel) -> Self {
        let banks = Bands::new(panel.banks.iter().map(|bank| bank.from));
        Self {
            motion: VcomMotion::default(),
            live_bank: banks.of(panel.lrr.period()),
            banks,
            vcom: None,
            target: 0,
            next_step: Instant::NEVER,
        }
    }

    #[inline]
    pub fn bank_for_hold(&self, hold: Micros) -> u8 {
        self.banks.of(hold)
    }

    /// The LRR's on that verdict, and otherwise that of the lines counted.
    pub fn bank_by_detection(&self, blanking: &Blanking, panel: &Panel) -> u8 {
        match blanking.detected {
            Mode::Rrr => self.banks.of(rate_detection::hold_of(blanking.lines, panel)),
            Mode::Lrr | Mode::Vrr => self.live_bank,
        }
    }

    /// Selects this bank where its compensation is on. A slope moves once in each `step_time`, or
    /// if that is zero, now.
    #[inline]
    pub fn begin_scan(
        &mut self,
        now: Instant,
        bank: u8,
        step_time: Micros,
        panel: &Panel,
    ) -> Brightness {
        let [vcom_bank, gamma_bank] = [panel.tuning.vcom_comp, panel.tuning.gamma_comp]
            .map(|on| if on { bank } else { self.live_bank });
        self.target = panel.banks.get(usize::from(vcom_bank)).map_or(0, |bank| bank.vcom);
        let sloping_from =
            self.vcom.filter(|&code| self.motion == VcomMotion::Slope && code != self.target);
        let (vcom, counted);
        (vcom, counted, self.next_step) = match (sloping_from, step_time) {
            (None, _) => (self.target, false, Instant::NEVER),
            (Some(code), Micros::ZERO) => (self.towards_target(code), true, Instant::NEVER),
            (Some(code), _) => {
                (code, false, self.next_step.min(now + step_time.max(SHORTEST_STEP)))
            }
        };
        self.vcom = Some(vcom);
        Brightness { vcom, vcom_bank, gamma_bank, counted }
    }

    /// When the slope takes its next [`step`](Self::step).
    #[inline]
    pub fn deadline(&self) -> Instant {
        self.next_step
    }

    /// Returns the new code.
    pub fn step(&mut self, now: Instant, step_time: Micros) -> u16 {
        let code = self.towards_target(self.vcom.unwrap_or(self.target));
        let goes_on = code != self.target && step_time > Micros::ZERO;
        self.next_step = if goes_on { now + step_time.max(SHORTEST_STEP) } else { Instant::NEVER };
        *self.vcom.insert(code)
    }

    #[inline]
    fn towards_target(&self, code: u16) -> u16 {
        self.target.max(code.saturating_sub(1)).min(code.saturating_add(1))
    }
}
