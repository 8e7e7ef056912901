//! Stands in for the Pico's binary: it wires a device to a port, and its owner moves its clock.

use std::collections::VecDeque;

use tconscope_firmware::{Board, Device, Outbox, Port, Telemetry, Uptime, standalone_setup};
use tconscope_protocol::frame::MAX_REPORT;
use tconscope_protocol::{BoardKind, Identity, Instant, Order, ResetCause, Signals};

use super::observed::ObservedController;

/// Events that wait for the port. It holds a full queue of frames that all arrive at once.
const QUEUE: usize = 8192;

#[derive(Debug, Default)]
pub(super) struct Queue(pub VecDeque<Telemetry>);

impl Board for Queue {
    fn drive(&mut self, _: Uptime, _: Signals) {}

    #[inline]
    fn room(&self) -> usize {
        QUEUE - self.0.len()
    }

    #[inline]
    fn send(&mut self, telemetry: Telemetry) {
        self.0.push_back(telemetry);
    }
}

impl Outbox for Queue {
    #[inline]
    fn oldest(&self) -> Option<&Telemetry> {
        self.0.front()
    }

    #[inline]
    fn discard_oldest(&mut self) {
        self.0.pop_front();
    }
}

#[derive(Debug)]
pub struct SimBoard {
    device: Device,
    port: Port,
    queue: Queue,
    /// The controller that is watched in observe mode.
    observed: Option<Box<ObservedController>>,
    now: Uptime,
    /// The run's first device time, and the clock then once a host has started it.
    start: (Instant, Option<Uptime>),
}

impl SimBoard {
    pub fn boxed(reset: ResetCause) -> Box<Self> {
        let identity = Identity {
            kind: BoardKind::Simulated,
            firmware: env!("CARGO_PKG_VERSION").try_into().unwrap_or_default(),
            serial: heapless::String::new(),
            reset,
        };
        let device = Device::new(Uptime(0), &standalone_setup()).expect("the built-in panel works");
        let (port, queue) = (Port::new(identity), Queue::default());
        let start = (Instant::ZERO, None);
        Box::new(Self { device, port, queue, observed: None, now: Uptime(0), start })
    }

    pub fn now(&self) -> Uptime {
        self.now
    }

    /// Whether a host has started a run.
    #[cfg(unix)]
    pub fn is_running(&self) -> bool {
        self.start.1.is_some()
    }

    pub fn deadline(&self) -> Uptime {
        let observed = self.observed.iter().map(|observed| observed.deadline());
        observed.fold(self.device.deadline(), Uptime::min)
    }

    /// `None` until a host has started a run.
    pub fn uptime_of(&self, at: Instant) -> Option<Uptime> {
        let (first, clock) = self.start;
        Some(Uptime(clock?.0.saturating_add(at.0.saturating_sub(first.0))))
    }

    pub fn receive(&mut self, mut bytes: &[u8]) {
        while let Some(order) = self.port.receive(&mut bytes) {
            match &order {
                Order::Prepare(setup) => {
                    self.start = (setup.at, None);
                    self.observed = setup.observing.then(ObservedController::boxed);
                }
                Order::Start => self.start.1 = self.start.1.or(Some(self.now)),
                _ => {}
            }
            if let Some(observed) = &mut self.observed {
                observed.follow(self.now, &order);
            }
            self.device.handle_order(self.now, &order, &mut self.queue);
        }
    }

    pub fn advance(&mut self, to: Uptime) {
        self.now = self.now.max(to);
        if let Some(observed) = &mut self.observed {
            observed.advance(self.now, |at, edge| {
                self.device.advance(at, &mut self.queue);
                self.device.handle_input(at, edge, &mut self.queue);
            });
        }
        self.device.advance(self.now, &mut self.queue);
    }

    /// Appends whole frames while `into` is shorter than `enough`.
    pub fn transmit(&mut self, into: &mut Vec<u8>, enough: usize) {
        let mut wire = [0; MAX_REPORT];
        while into.len() < enough
            && let Some(frame) = self.port.transmit(&mut self.queue, &mut wire)
        {
            into.extend_from_slice(frame);
        }
    }

    /// Runs up to `until`, or until `into` holds `enough`, without losing an event.
    pub fn run(&mut self, until: Uptime, into: &mut Vec<u8>, enough: usize) {
        /// Even 10,000 frames a second do not fill the queue in this time.
        const STRIDE_US: u64 = 200_000;
        loop {
            self.advance(until.min(Uptime(self.now.0.saturating_add(STRIDE_US))));
            self.transmit(into, usize::MAX);
            if self.now >= until || into.len() >= enough {
                return;
            }
        }
    }
}
