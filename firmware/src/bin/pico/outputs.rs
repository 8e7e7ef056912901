//! The output lines. Bit n of [`Signals`] is GPIO n, so that one write changes them all together.

use cortex_m::interrupt::CriticalSection;
use embassy_rp::Peri;
use embassy_rp::gpio::{AnyPin, Drive, Flex, Pin as _, Pull};
use embassy_rp::pac::SIO;
use tconscope_protocol::{Named, Pin, Signals};

use crate::clock::{self, Alarm};

const COUNT: usize = Pin::ALL.len();
const LINES: u32 = (1 << COUNT) - 1;
const PULSES: u32 = Signals::PULSES.bits();
const LEVELS: u32 = LINES & !PULSES;
/// A pulse is ended at this tick of the timer after it began.
const PULSE_TICKS: u32 = 3;

/// Takes the pins in the order of [`Pin`], and drives them low.
pub fn start(pins: [Peri<'static, AnyPin>; COUNT]) {
    for (bit, pin) in (0..).zip(pins) {
        assert!(pin.pin() == bit);
        set_up_pad(pin);
    }
    Alarm::PulseEnd.enable();
    drive_low();
}

pub fn set_up_pad(pin: Peri<'static, AnyPin>) {
    let mut pin = Flex::new(pin);
    pin.set_pull(Pull::None);
    // That is the chip's own default, but embassy has just made it 2 mA.
    pin.set_drive_strength(Drive::_4mA);
    // Dropping it would disconnect the pin again.
    core::mem::forget(pin);
}

pub fn drive_low() {
    SIO.gpio_out(0).value_clr().write_value(LINES);
    SIO.gpio_oe(0).value_set().write_value(LINES);
}

/// Leaves every line at high impedance.
pub fn release() {
    SIO.gpio_oe(0).value_clr().write_value(LINES);
}

/// Sets the lines that do not pulse.
#[inline(always)]
pub fn set_levels(signals: Signals, _: &CriticalSection) {
    let port = SIO.gpio_out(0).value();
    port.write_value(port.read() & !LEVELS | signals.bits() & LEVELS);
}

/// Sets the levels, and then starts the pulses.
#[inline(always)]
pub fn set(signals: Signals, masked: &CriticalSection) {
    set_levels(signals, masked);
    pulse(signals.bits() & PULSES, masked);
}

/// An interrupt in between could let the time for the alarm pass before it is set.
#[inline(always)]
pub fn pulse(lines: u32, _: &CriticalSection) {
    if lines != 0 {
        Alarm::PulseEnd.set(clock::ticks().wrapping_add(PULSE_TICKS));
        SIO.gpio_out(0).value_set().write_value(lines);
    }
}

pub extern "C" fn on_pulse_end() {
    SIO.gpio_out(0).value_clr().write_value(PULSES);
    Alarm::PulseEnd.acknowledge();
}
