//! The output lines. Bit n of [`Signals`] is GPIO n, so that one write changes them all together.

use cortex_m::interrupt;
use embassy_rp::Peri;
use embassy_rp::gpio::{AnyPin, Flex, Pin as _, Pull};
use embassy_rp::pac::SIO;
use tconscope_protocol::{Named, Pin, Signals};

use crate::clock::{self, Alarm};

const COUNT: usize = Pin::ALL.len();
const LINES: u32 = (1 << COUNT) - 1;
const PULSES: u32 = Signals::PULSES.bits();
/// A pulse ends at this tick of the timer after it began, so it lasts 3 to 4 µs.
const PULSE_TICKS: u32 = 3;

/// Owns the output pins.
pub struct Outputs(());

impl Outputs {
    /// Takes the pins in the order of [`Pin`], and drives them low.
    pub fn new(pins: [Peri<'static, AnyPin>; COUNT]) -> Self {
        for (bit, pin) in (0..).zip(pins) {
            assert!(pin.pin() == bit);
            let mut pin = Flex::new(pin);
            pin.set_pull(Pull::None);
            // Dropping it would disconnect the pin again.
            core::mem::forget(pin);
        }
        Alarm::PulseEnd.enable();
        let mut outputs = Self(());
        outputs.drive_low();
        outputs
    }

    pub fn drive_low(&mut self) {
        SIO.gpio_out(0).value_clr().write_value(LINES);
        SIO.gpio_oe(0).value_set().write_value(LINES);
    }

    /// Leaves every line at high impedance.
    pub fn release(&mut self) {
        SIO.gpio_oe(0).value_clr().write_value(LINES);
    }

    /// Sets the levels and starts the pulses. A pulse that is under way keeps its length.
    #[inline(always)]
    pub fn set(&mut self, signals: Signals) {
        let (wanted, port) = (signals.bits(), SIO.gpio_out(0));
        // Masked, or the time for the alarm could pass before it is set.
        interrupt::free(|_| {
            port.value().write_value(port.value().read() & PULSES | wanted);
            if wanted & PULSES != 0 {
                Alarm::PulseEnd.set(clock::ticks().wrapping_add(PULSE_TICKS));
            }
        });
    }
}

pub extern "C" fn on_pulse_end() {
    SIO.gpio_out(0).value_clr().write_value(PULSES);
    Alarm::PulseEnd.acknowledge();
}
