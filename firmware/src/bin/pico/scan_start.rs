//! Starts scans on [`Cue`], from the most urgent interrupts, however busy the control path is.
//!
//! The control path comes to the same scan a little later. What it drives on the way there is out
//! of date by then, and is left out. A scan with no cue simply waits for it.
//!
//! Everything here masks interrupts, so it is brief, and none of it is inlined into code in flash.

use core::cell::RefCell;

use cortex_m::interrupt::{self, CriticalSection, Mutex};
use heapless::spsc::Consumer;
use tconscope_firmware::{Cue, Uptime};
use tconscope_protocol::{Micros, Pin, Signals};

use crate::clock::{self, Alarm};
use crate::inputs::Edge;
use crate::outputs;

static STARTER: Mutex<RefCell<ScanStarter>> =
    Mutex::new(RefCell::new(ScanStarter { cue: None, unclaimed: None, floor: Uptime(0) }));

struct ScanStarter {
    cue: Option<Cue>,
    /// The lateness of a scan that has started, until the control path comes to it.
    unclaimed: Option<Micros>,
    /// The microsecond after the last cued scan's.
    floor: Uptime,
}

impl ScanStarter {
    /// Starts the scan if it is due, or else sets the alarm for it.
    #[inline(always)]
    fn follow_cue(&mut self, now: Uptime, masked: &CriticalSection) {
        let Some(cue) = &self.cue else { return };
        let Some(start) = cue.start() else { return };
        if now < start {
            Alarm::Cue.set(start.0 as u32);
            if clock::now() < start {
                return;
            }
        }
        outputs::set(cue.lines(), masked);
        *self = Self { cue: None, unclaimed: Some(lateness(start)), floor: Uptime(start.0 + 1) };
    }
}

#[inline(always)]
fn with<T>(work: impl FnOnce(&mut ScanStarter, &CriticalSection) -> T) -> T {
    interrupt::free(|masked| work(&mut STARTER.borrow(masked).borrow_mut(), masked))
}

#[inline(always)]
fn lateness(due: Uptime) -> Micros {
    Micros(clock::ticks().wrapping_sub(due.0 as u32))
}

/// The time for an edge or an order. The device would put one in a scan's own microsecond before
/// that scan, so once the scan has started it gets the next.
#[inline(never)]
pub fn stamp() -> Uptime {
    with(|starter, _| clock::now().max(starter.floor))
}

/// Replaces the cue, unless something has happened that the device had not seen when it gave it.
#[inline(never)]
pub fn offer(cue: &Option<Cue>, edges: &Consumer<Edge>) {
    with(|starter, masked| {
        if !edges.ready() && starter.unclaimed.is_none() {
            starter.cue = *cue;
            starter.follow_cue(clock::now(), masked);
        }
    });
}

#[inline(never)]
pub fn withdraw() {
    with(|starter, _| starter.cue = None);
}

#[inline(always)]
pub fn see_frame(at: Uptime) {
    with(|starter, masked| {
        if let Some(cue) = &mut starter.cue {
            cue.see_frame(at);
            starter.follow_cue(at, masked);
        }
    });
}

pub extern "C" fn on_cue() {
    // First, since following the cue may set the alarm again, and that may fire at once.
    Alarm::Cue.acknowledge();
    with(|starter, masked| starter.follow_cue(clock::now(), masked));
}

/// Sets the lines for the control path. At a scan, returns how late its pulse was.
#[inline(never)]
pub fn drive(due: Uptime, signals: Signals) -> Option<Micros> {
    with(|starter, masked| match (signals.is_high(Pin::Scan), starter.unclaimed) {
        // The levels are out of date, but a counter outside must not miss a pulse.
        (false, Some(_)) => {
            outputs::pulse(signals.bits() & 1 << Pin::VcomCntEn as u32, masked);
            None
        }
        (false, None) => {
            outputs::set(signals, masked);
            None
        }
        (true, Some(_)) => {
            outputs::set_levels(signals, masked);
            starter.unclaimed.take()
        }
        (true, None) => {
            outputs::set(signals, masked);
            starter.cue = None;
            Some(lateness(due))
        }
    })
}
