//! The way from the controller to the board: its clock, and the numbering of events.

use tconscope_protocol::{
    DEFAULT_SYNC_SHARE, Event, Instant, Micros, Panel, Ppm, Record, RunId, Setup, Signals, Tally,
};

use super::{Board, RunStart, Telemetry, Uptime};
use crate::{Output, segment_starts};

/// Places in the board's queue that only acknowledgements may take, so that a command's outcome
/// gets through even while other telemetry is being dropped.
const RESERVED: usize = 4;

#[derive(Debug)]
pub(super) struct Uplink {
    run: RunId,
    /// The run's start on both clocks.
    start: (Instant, Uptime),
    sequence: u64,
    tally: Tally,
    pub sync_share: Ppm,
}

impl Uplink {
    pub fn new(setup: &Setup, start: Uptime) -> Self {
        Self {
            run: setup.run,
            start: (setup.at, start),
            sequence: 0,
            tally: Tally::default(),
            sync_share: DEFAULT_SYNC_SHARE,
        }
    }

    pub fn start(&self) -> RunStart {
        RunStart { run: self.run, at: self.start.0, uptime: self.start.1 }
    }

    pub fn start_at(&mut self, now: Uptime) {
        self.start.1 = now;
    }

    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// `None` before the run's start.
    #[inline]
    pub fn instant(&self, uptime: Uptime) -> Option<Instant> {
        let (instant, start) = self.start;
        Some(Instant(instant.0.saturating_add(uptime.0.checked_sub(start.0)?)))
    }

    #[inline]
    pub fn uptime(&self, instant: Instant) -> Uptime {
        let (start, uptime) = self.start;
        Uptime(uptime.0.saturating_add(instant.0.saturating_sub(start.0)))
    }

    #[inline]
    pub fn to<'a>(&'a mut self, board: &'a mut impl Board) -> impl Output + 'a {
        Connected { uplink: self, board }
    }
}

struct Connected<'a, B> {
    uplink: &'a mut Uplink,
    board: &'a mut B,
}

impl<B: Board> Output for Connected<'_, B> {
    #[inline]
    fn drive(&mut self, at: Instant, signals: Signals) {
        self.board.drive(self.uplink.uptime(at), signals);
    }

    #[cold]
    fn expect_scans(&mut self, length: Micros, panel: &Panel) {
        self.board.time_segments(&mut segment_starts(panel, length, self.uplink.sync_share));
    }

    /// An event that finds no room still uses up its number, which is how the host counts it.
    #[inline]
    fn emit(&mut self, at: Instant, event: Event) {
        let Uplink { run, sequence, .. } = *self.uplink;
        self.uplink.sequence += 1;
        self.uplink.tally.count(&event);
        let keep_free = if matches!(event, Event::Command { .. } | Event::OrderRefused(_)) {
            0
        } else {
            RESERVED
        };
        if self.board.room() > keep_free {
            self.board.send(Telemetry { run, sequence, record: Record { at, event } });
        }
    }
}
