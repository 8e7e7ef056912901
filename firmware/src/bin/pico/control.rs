//! The control path: the [`Device`], run in an interrupt whenever an edge, an order or its own
//! deadline has come.

use embassy_rp::interrupt::InterruptExt;
use heapless::spsc::{Consumer, Producer};
use static_cell::StaticCell;
use tconscope_firmware::{Board, Device, Telemetry, Uptime, standalone_setup};
use tconscope_protocol::{Health, Input, Micros, Order, Pin, Signals};

use crate::clock::{self, Alarm};
use crate::executor::LoadMeter;
use crate::inputs::{self, Edge};
use crate::interrupts::{self, HandlerState};
use crate::outputs::Outputs;
use crate::reset;

/// A scan pulse that is later than this has missed its deadline.
const TOLERANCE: Micros = Micros(25);

static CONTROL: HandlerState<Control> = HandlerState::new();

/// Readies the standalone run, which begins when interrupts start.
#[inline(never)]
pub fn start(
    outputs: Outputs,
    edges: Consumer<'static, Edge>,
    orders: Consumer<'static, Order>,
    telemetry: Producer<'static, Telemetry>,
) {
    static DEVICE: StaticCell<Device> = StaticCell::new();
    static STATE: StaticCell<Control> = StaticCell::new();

    let device = DEVICE.init_with(|| match Device::new(clock::now(), &standalone_setup()) {
        Ok(device) => device,
        Err(_) => unreachable!("the standalone panel is sound"),
    });
    let pico = Pico {
        outputs,
        telemetry,
        observing: false,
        health: Health::default(),
        mutings_before_run: 0,
        load: LoadMeter::start(),
    };
    CONTROL.put(STATE.init(Control { device, pico, edges, orders }));
    Alarm::Deadline.enable();
}

pub extern "C" fn on_work() {
    Alarm::Deadline.acknowledge();
    CONTROL.with(Control::work);
}

struct Control {
    device: &'static mut Device,
    pico: Pico,
    edges: Consumer<'static, Edge>,
    orders: Consumer<'static, Order>,
}

impl Control {
    fn work(&mut self) {
        loop {
            // The time is read first: every edge before it is then in the queue already.
            let now = clock::now();
            if let Some(Edge { at, input }) = self.edges.dequeue() {
                if self.pico.observing || !matches!(input, Input::ObservedScan(_)) {
                    self.device.handle_input(at, input, &mut self.pico);
                }
            } else if let Some(order) = self.orders.peek() {
                self.device.handle_order(now, order, &mut self.pico);
                self.orders.dequeue();
            } else {
                self.device.advance(now, &mut self.pico);
                if self.sleep(now) {
                    break;
                }
            }
        }
        reset::control_is_alive();
        if !self.pico.telemetry.is_empty() {
            interrupts::LINK.pend();
        }
    }

    /// Sets the alarm for the next deadline, and returns whether that is still ahead.
    fn sleep(&self, now: Uptime) -> bool {
        let wake = self.device.deadline().min(Uptime(now.0 + reset::LONGEST_SLEEP.as_micros()));
        Alarm::Deadline.set(wake.0 as u32);
        clock::now() < wake
    }
}

struct Pico {
    outputs: Outputs,
    telemetry: Producer<'static, Telemetry>,
    observing: bool,
    health: Health,
    mutings_before_run: u32,
    load: LoadMeter,
}

impl Board for Pico {
    fn drive(&mut self, due: Uptime, signals: Signals) {
        self.outputs.set(signals);
        if signals.is_high(Pin::Scan) {
            let lateness = Micros(clock::ticks().wrapping_sub(due.0 as u32));
            let Health { worst_lateness, missed_deadlines, .. } = &mut self.health;
            *worst_lateness = lateness.max(*worst_lateness);
            *missed_deadlines = missed_deadlines.saturating_add((lateness > TOLERANCE).into());
        }
    }

    fn room(&self) -> usize {
        self.telemetry.capacity() - self.telemetry.len()
    }

    fn send(&mut self, telemetry: Telemetry) {
        // The device has checked for room.
        let _ = self.telemetry.enqueue(telemetry);
    }

    fn prepare(&mut self, observing: bool) {
        match observing {
            true => self.outputs.release(),
            false => self.outputs.drive_low(),
        }
        self.observing = observing;
        (self.health, self.mutings_before_run) = (Health::default(), inputs::mutings());
    }

    fn health(&mut self) -> Health {
        Health {
            muted_inputs: inputs::mutings().wrapping_sub(self.mutings_before_run),
            load_permille: Some(self.load.lap()),
            ..self.health
        }
    }
}
