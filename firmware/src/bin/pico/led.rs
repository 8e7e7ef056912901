//! The Pico's LED, which shows how the board is when there is no monitor to say.

use embassy_rp::Peri;
use embassy_rp::gpio::{Level, Output};
use embassy_rp::peripherals::PIN_25;
use tconscope_protocol::ResetCause;

use crate::clock;

/// A pattern has a bit for each of eight slots, and so lasts about a second.
const SLOT_US: u32 = 1 << 17;
const ALIVE: u8 = 0b0000_0001;
const LINKED: u8 = 0b1111_1110;
const FAULT: u8 = 0b0101_0101;

pub struct Led {
    pin: Output<'static>,
    /// Whether a fault restarted the board, and no host has been told yet.
    has_untold_fault: bool,
}

impl Led {
    pub fn new(pin: Peri<'static, PIN_25>, reset: ResetCause) -> Self {
        let has_untold_fault = !matches!(reset, ResetCause::PowerOn | ResetCause::Requested);
        Self { pin: Output::new(pin, Level::Low), has_untold_fault }
    }

    /// Call it several times in each slot.
    pub fn show(&mut self, is_linked: bool) {
        self.has_untold_fault &= !is_linked;
        let pattern = match (is_linked, self.has_untold_fault) {
            (true, _) => LINKED,
            (false, true) => FAULT,
            (false, false) => ALIVE,
        };
        let slot = clock::ticks() / SLOT_US % u8::BITS;
        self.pin.set_level((pattern >> slot & 1 == 1).into());
    }
}
