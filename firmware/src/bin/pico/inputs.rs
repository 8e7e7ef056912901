//! The input pins. Their rising edges are time-stamped in the most urgent interrupt, so a plan that
//! is being worked out never skews a stamp.
//!
//! That interrupt could starve everything else, so a pin that is too busy is muted for a while.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use embassy_rp::Peri;
use embassy_rp::gpio::{self, AnyPin, Pull};
use embassy_rp::interrupt::InterruptExt;
use embassy_rp::pac::io::regs::Int;
use embassy_rp::pac::{IO_BANK0, SIO};
use embassy_rp::peripherals::{PIN_20, PIN_21, PIN_22, PIN_26};
use heapless::spsc::{Consumer, Producer, Queue};
use static_cell::{ConstStaticCell, StaticCell};
use tconscope_firmware::Uptime;
use tconscope_protocol::{Hint, Input, Polarity};

use crate::shared::Shared;
use crate::{interrupts, scan_start};

const FRAME: Line = Line(20);
const OBSERVED_SCAN: Line = Line(21);
const OBSERVED_POLARITY: Line = Line(22);
const TOUCH: Line = Line(26);

/// An edge this soon after the last one that counted is ringing.
const RINGING_US: u64 = 50;
/// A pin is muted when it has more than `BUDGET` edges in `WINDOW_US`, ringing included.
const BUDGET: u32 = 8;
const WINDOW_US: u64 = 2000;

static STAMPER: Shared<Stamper> = Shared::new();
static MUTINGS: AtomicU32 = AtomicU32::new(0);

pub struct InputPins {
    pub frame: Peri<'static, PIN_20>,
    pub observed_scan: Peri<'static, PIN_21>,
    pub observed_polarity: Peri<'static, PIN_22>,
    pub touch: Peri<'static, PIN_26>,
}

pub struct Edge {
    pub at: Uptime,
    pub input: Input,
}

/// Sets the pins up, and returns the queue in which their edges will arrive.
pub fn start(pins: InputPins) -> Consumer<'static, Edge> {
    static EDGES: ConstStaticCell<Queue<Edge, 16>> = ConstStaticCell::new(Queue::new());
    static STATE: StaticCell<Stamper> = StaticCell::new();

    let InputPins { frame, observed_scan, observed_polarity, touch } = pins;
    let pins: [Peri<AnyPin>; 4] =
        [frame.into(), observed_scan.into(), observed_polarity.into(), touch.into()];
    for pin in pins {
        let mut pin = gpio::Input::new(pin, Pull::Down);
        pin.set_schmitt(true);
        // Dropping it would disconnect the pin again.
        core::mem::forget(pin);
    }
    let (edges, consumer) = EDGES.take().split();
    STAMPER.put(STATE.init(Stamper { edges, activity: Default::default() }));
    consumer
}

/// Turns on the interrupt of each pin that has it off.
#[inline(never)]
pub fn listen() {
    for line in [FRAME, OBSERVED_SCAN, TOUCH] {
        cortex_m::interrupt::free(|_| line.unmute());
    }
}

/// How often a pin has been muted since the chip started. It wraps.
pub fn mutings() -> u32 {
    MUTINGS.load(Relaxed)
}

pub extern "C" fn on_edge() {
    STAMPER.with(|Stamper { edges, activity: [frame, scan, touch] }| {
        // A frame goes before a scan in the same microsecond, which is then its first.
        if let Some(at) = frame.take_edge(FRAME, edges) {
            scan_start::see_frame(at);
            report(at, Input::Frame(Hint::None), edges);
        }
        if let Some(at) = scan.take_edge(OBSERVED_SCAN, edges) {
            let positive = OBSERVED_POLARITY.is_high();
            let polarity = if positive { Polarity::Positive } else { Polarity::Negative };
            report(at, Input::ObservedScan(polarity), edges);
        }
        if let Some(at) = touch.take_edge(TOUCH, edges) {
            scan_start::withdraw();
            report(at, Input::Touch, edges);
        }
    });
}

#[inline(always)]
fn report(at: Uptime, input: Input, edges: &mut Producer<Edge>) {
    // An edge is taken only when there is room.
    let _ = edges.enqueue(Edge { at, input });
    interrupts::CONTROL.pend();
}

struct Stamper {
    edges: Producer<'static, Edge>,
    activity: [Activity; 3],
}

/// How busy a pin has been.
#[derive(Default)]
struct Activity {
    last_counted: Uptime,
    window_start: Uptime,
    edges_in_window: u32,
}

impl Activity {
    /// The time of the pin's edge, if it has one that counts.
    #[inline(always)]
    fn take_edge(&mut self, line: Line, queue: &Producer<Edge>) -> Option<Uptime> {
        let at = line.take_edge().then(scan_start::stamp)?;
        if at.0 - self.window_start.0 >= WINDOW_US {
            (self.window_start, self.edges_in_window) = (at, 0);
        }
        self.edges_in_window += 1;
        if self.edges_in_window > BUDGET || !queue.ready() {
            line.mute();
            return None;
        }
        if at.0 - self.last_counted.0 < RINGING_US {
            return None;
        }
        self.last_counted = at;
        Some(at)
    }
}

/// A GPIO by its number. Each interrupt register has four bits for each of eight pins.
#[derive(Clone, Copy)]
struct Line(usize);

impl Line {
    #[inline(always)]
    fn register(self) -> usize {
        self.0 / 8
    }

    #[inline(always)]
    fn rising_edge(self) -> u32 {
        0b1000 << (self.0 % 8 * 4)
    }

    #[inline(always)]
    fn is_high(self) -> bool {
        SIO.gpio_in(0).read() & 1 << self.0 != 0
    }

    #[inline(always)]
    fn take_edge(self) -> bool {
        let rose = IO_BANK0.int_proc(0).ints(self.register()).read().0 & self.rising_edge() != 0;
        if rose {
            self.forget_edge();
        }
        rose
    }

    #[inline(always)]
    fn forget_edge(self) {
        IO_BANK0.intr(self.register()).write_value(Int(self.rising_edge()));
    }

    fn mute(self) {
        IO_BANK0.int_proc(0).inte(self.register()).modify(|on| on.0 &= !self.rising_edge());
        MUTINGS.store(mutings().wrapping_add(1), Relaxed);
    }

    fn unmute(self) {
        let enabled = IO_BANK0.int_proc(0).inte(self.register());
        if enabled.read().0 & self.rising_edge() == 0 {
            // The chip has latched an edge from while it was muted, whose time is unknown.
            self.forget_edge();
            enabled.modify(|on| on.0 |= self.rising_edge());
        }
    }
}
