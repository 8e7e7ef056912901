//! What a device needs of the hardware that it runs on.

use tconscope_protocol::{Health, Instant, Micros, Polarity, Record, RunId, Signals, StreamId};

/// A board's own clock: microseconds since it started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Uptime(pub u64);

/// Ties a run's device time to the board's clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RunStart {
    /// The run.
    pub run: RunId,
    /// Its first device time.
    pub at: Instant,
    /// The board's clock then.
    pub uptime: Uptime,
}

/// An event on its way from the [`Device`](crate::Device) to the [`Port`](crate::Port).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Telemetry {
    /// The run that it belongs to.
    pub run: RunId,
    /// Its number in that run.
    pub sequence: u64,
    /// The event.
    pub record: Record,
}

/// What a [`Device`](crate::Device) runs on. No method may block.
pub trait Board {
    /// Sets the output lines, which were due to change at `due`. Never called while observing.
    fn drive(&mut self, due: Uptime, signals: Signals);
    /// How many more events the queue to the port can take.
    fn room(&self) -> usize;
    /// Queues an event for the port. Called only when there is room.
    fn send(&mut self, telemetry: Telemetry);
    /// A new run has been prepared. It starts with every line low, or released if `observing`.
    fn prepare(&mut self, observing: bool) {
        let _ = observing;
    }
    /// From the next scan on, SEG pulses at these times after SCAN, in nanoseconds. A scan that is
    /// under way keeps its own.
    fn time_segments(&mut self, starts: &mut dyn Iterator<Item = u32>) {
        let _ = starts;
    }
    /// The run that begins at `start` wants samples of a stream that the board has
    /// [offered](crate::Port::offer_stream), until the next is prepared.
    fn start_sampling(&mut self, start: RunStart, stream: StreamId) {
        let _ = (start, stream);
    }
    /// The level of OBS_POL now, if the board has that pin.
    fn observed_polarity(&self) -> Option<Polarity> {
        None
    }
    /// How long after [`Order::Start`](tconscope_protocol::Order::Start) the run begins. The commands
    /// for its first microsecond are carried out in that time, so that they do not delay its first scan.
    fn lead_time(&self) -> Micros {
        Micros::ZERO
    }
    /// How the board has kept time since the run was prepared. Called at each heartbeat.
    fn health(&mut self) -> Health {
        Health::default()
    }
}
