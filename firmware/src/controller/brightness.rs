//! Keeps brightness steady across rates: VCom and gamma banks, and the buffers' drive strength.

use tconscope_protocol::{Brightness, Instant, Micros, Panel, VcomMotion};

use super::bands::Bands;

#[derive(Debug)]
pub(super) struct Compensation {
    pub motion: VcomMotion,
    banks: Bands,
    /// The bank of the LRR, which stays selected when a compensation is off.
    live_bank: u8,
    /// `None` after reset, so that VCom starts at its first target.
    vcom: Option<u16>,
    low_drive_at: Instant,
    drive_is_low: bool,
}

impl Compensation {
    pub fn new(panel: &Panel) -> Self {
        let banks = Bands::new(panel.banks.iter().map(|bank| bank.from));
        Self {
            motion: VcomMotion::default(),
            live_bank: banks.of(panel.lrr.period()),
            banks,
            vcom: None,
            low_drive_at: Instant::NEVER,
            drive_is_low: false,
        }
    }

    /// When to [`lower_drive`](Self::lower_drive), unless a scan comes first.
    #[inline]
    pub fn deadline(&self) -> Instant {
        self.low_drive_at
    }

    pub fn lower_drive(&mut self) {
        (self.low_drive_at, self.drive_is_low) = (Instant::NEVER, true);
    }

    pub fn drive_is_low(&self) -> bool {
        self.drive_is_low
    }

    /// Selects the banks for a scan that ends at `end` and is expected to be held for `hold`.
    #[inline]
    pub fn begin_scan(&mut self, hold: Micros, end: Instant, panel: &Panel) -> Brightness {
        let tuning = &panel.tuning;
        (self.low_drive_at, self.drive_is_low) = (end + tuning.low_drive_after, false);
        let by_rate = self.banks.of(hold);
        let [vcom_bank, gamma_bank] = [tuning.vcom_comp, tuning.gamma_comp]
            .map(|on| if on { by_rate } else { self.live_bank });
        let target = panel.banks.get(usize::from(vcom_bank)).map_or(0, |bank| bank.vcom);
        let sloping_from =
            self.vcom.filter(|&code| self.motion == VcomMotion::Slope && code != target);
        let vcom =
            sloping_from.map_or(target, |code| if code < target { code + 1 } else { code - 1 });
        self.vcom = Some(vcom);
        Brightness { vcom, vcom_bank, gamma_bank, counted: sloping_from.is_some() }
    }
}
