//! The control path: the [`Device`], run in an interrupt whenever an edge, an order or its own
//! deadline has come.

use embassy_rp::interrupt::InterruptExt;
use heapless::spsc::{Consumer, Producer};
use static_cell::{ConstStaticCell, StaticCell};
use tconscope_firmware::{Board, Device, Queues, RunStart, Telemetry, Uptime, standalone_setup};
use tconscope_protocol::{Health, Input, Micros, Order, Polarity, Signals, StreamId};

use crate::clock::{self, Alarm};
use crate::executor::LoadMeter;
use crate::inputs::{self, Edge};
use crate::shared::Shared;
use crate::{interrupts, light, outputs, reset, scan_start, segments};

/// A scan pulse that is later than this has missed its deadline.
const TOLERANCE: Micros = Micros(25);
/// Long enough for a full schedule of commands.
const LEAD_TIME: Micros = Micros::from_millis(10);
/// This often muted pins get another chance, the watchdog its sign of life, and the link its news.
const ROUND_US: u64 = 16_000;
/// The link is woken sooner for this many events. Waking it for each would add half to the load, since
/// its code and the device's do not fit the flash cache together.
const BATCH: usize = 20;

static CONTROL: Shared<Control> = Shared::new();
/// An order is over a kilobyte, so it is not queued but lent.
static ORDER: Shared<Option<Order>> = Shared::new();

/// Readies the standalone run, which begins when interrupts start.
#[cold]
#[inline(never)]
pub fn start(edges: Consumer<'static, Edge>, telemetry: Producer<'static, Telemetry>) {
    static QUEUES: ConstStaticCell<Queues> = ConstStaticCell::new(Queues::new());
    static STATE: StaticCell<Control> = StaticCell::new();
    static NO_ORDER: ConstStaticCell<Option<Order>> = ConstStaticCell::new(None);

    let Ok(device) = Device::with_queues(clock::now(), &standalone_setup(), QUEUES.take()) else {
        unreachable!("the standalone panel is sound")
    };
    let pico = Pico {
        telemetry,
        observing: false,
        health: Health::default(),
        mutings_before_run: 0,
        load: LoadMeter::start(),
    };
    CONTROL.put(STATE.init(Control { device, pico, edges, next_round: Uptime(0) }));
    ORDER.put(NO_ORDER.take());
    Alarm::Cue.enable();
    Alarm::Deadline.enable();
}

/// Lets a task write an order, and returns once the device has taken it.
pub fn order<R>(write: impl FnOnce(&mut Option<Order>) -> R) -> Option<R> {
    let result = ORDER.with(write);
    while ORDER.with(|order| order.is_some()) == Some(true) {
        interrupts::CONTROL.pend();
        cortex_m::asm::dsb();
        cortex_m::asm::isb();
    }
    result
}

pub extern "C" fn on_work() {
    Alarm::Deadline.acknowledge();
    CONTROL.with(|control| {
        ORDER.with(|order| control.obey(order));
        control.work();
    });
}

struct Control {
    device: Device<&'static mut Queues>,
    pico: Pico,
    edges: Consumer<'static, Edge>,
    next_round: Uptime,
}

impl Control {
    fn obey(&mut self, slot: &mut Option<Order>) {
        let Some(order) = slot else { return };
        if self.device.upsets_cue(order) {
            scan_start::withdraw();
        }
        let now = self.take_edges();
        self.device.handle_order(now, order, &mut self.pico);
        *slot = None;
    }

    fn work(&mut self) {
        loop {
            let now = self.take_edges();
            // An edge may yet come in this microsecond, and would go before its deadlines.
            self.device.advance(Uptime(now.0 - 1), &mut self.pico);
            scan_start::offer(&self.device.cue(), &self.edges);
            if self.sleep(now) {
                break;
            }
        }
        if self.pico.telemetry.len() >= BATCH {
            interrupts::LINK.pend();
        }
    }

    /// Returns a time before which no edge is left.
    fn take_edges(&mut self) -> Uptime {
        loop {
            let now = scan_start::stamp();
            let Some(Edge { at, input }) = self.edges.dequeue() else { return now };
            let wants_scans = self.pico.observing || self.device.echoes();
            if wants_scans || !matches!(input, Input::ObservedScan(_)) {
                self.device.handle_input(at, input, &mut self.pico);
            }
        }
    }

    /// Sets the alarm for the next deadline, and returns whether that is still ahead.
    fn sleep(&mut self, now: Uptime) -> bool {
        if now > self.next_round {
            self.next_round = Uptime(now.0 + ROUND_US);
            inputs::listen();
            reset::control_is_alive();
            interrupts::LINK.pend();
        }
        let deadline = self.device.deadline().min(self.next_round);
        Alarm::Deadline.set((deadline.0 + 1) as u32);
        clock::now() <= deadline
    }
}

struct Pico {
    telemetry: Producer<'static, Telemetry>,
    observing: bool,
    health: Health,
    mutings_before_run: u32,
    load: LoadMeter,
}

impl Board for Pico {
    fn drive(&mut self, due: Uptime, signals: Signals) {
        if let Some(lateness) = scan_start::drive(due, signals) {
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
            true => outputs::release(),
            false => outputs::drive_low(),
        }
        segments::connect(!observing);
        light::request(light::Request::Stop);
        self.observing = observing;
        (self.health, self.mutings_before_run) = (Health::default(), inputs::mutings());
    }

    fn time_segments(&mut self, starts: &mut dyn Iterator<Item = u32>) {
        segments::load(starts);
    }

    fn start_sampling(&mut self, start: RunStart, stream: StreamId) {
        if stream == StreamId::LIGHT {
            light::request(light::Request::Start(start));
        }
    }

    fn observed_polarity(&self) -> Option<Polarity> {
        Some(inputs::observed_polarity())
    }

    fn lead_time(&self) -> Micros {
        LEAD_TIME
    }

    fn health(&mut self) -> Health {
        Health {
            muted_inputs: inputs::mutings().wrapping_sub(self.mutings_before_run),
            load_permille: Some(self.load.lap()),
            ..self.health
        }
    }
}
