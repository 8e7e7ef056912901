//! Watches another controller's scan and polarity pins, and drives nothing.

use tconscope_protocol::{
    Event, Input, Instant, Micros, Panel, Polarity, Ppm, Scan, ScanKind, Setup, Tuning, Unshown,
};

use super::balance::{Charge, History};
use super::{Output, rate_detection};

#[derive(Debug, Clone, Copy)]
struct Frame {
    number: u64,
    arrival: Instant,
}

#[derive(Debug)]
pub(super) struct Observer {
    charge: Charge,
    history: History,
    next_frame: u64,
    /// Without the frame pin a re-scan cannot be told, so each scan counts as a frame of its own.
    sees_frames: bool,
    waiting: Option<Frame>,
    /// With its push-out.
    shown: Option<(Frame, Micros)>,
    last_scan: Option<Instant>,
}

impl Observer {
    pub fn new(setup: &Setup) -> Self {
        Self {
            charge: Charge::new(setup.vc, &setup.panel.tuning),
            history: History::default(),
            next_frame: setup.first_frame,
            sees_frames: false,
            waiting: None,
            shown: None,
            last_scan: None,
        }
    }

    pub fn retune(&mut self, tuning: &Tuning) {
        self.charge.retune(tuning);
    }

    #[cold]
    #[inline(never)]
    pub fn handle_input(
        &mut self,
        now: Instant,
        input: Input,
        panel: &Panel,
        out: &mut impl Output,
    ) {
        match input {
            Input::Frame(_) => {
                self.sees_frames = true;
                let frame = self.new_frame(now);
                if let Some(replaced) = self.waiting.replace(frame) {
                    let why = Unshown::Superseded;
                    out.emit(now, Event::Unshown { frame: replaced.number, why });
                }
            }
            Input::ObservedScan(polarity) => self.see_scan(now, polarity, panel, out),
            Input::Touch => {}
        }
    }

    fn new_frame(&mut self, arrival: Instant) -> Frame {
        let number = self.next_frame;
        self.next_frame = number.wrapping_add(1);
        Frame { number, arrival }
    }

    fn see_scan(&mut self, now: Instant, polarity: Polarity, panel: &Panel, out: &mut impl Output) {
        let hold = self.last_scan.replace(now).map_or(Micros::ZERO, |last| now.since(last));
        let vc = self.charge.begin_scan(hold, polarity);
        let (kind, (frame, push_out)) = match (self.waiting.take(), self.shown) {
            (Some(frame), _) => (ScanKind::First, (frame, now.since(frame.arrival))),
            (None, Some(shown)) if self.sees_frames => (ScanKind::Rescan, shown),
            (None, _) => (ScanKind::First, (self.new_frame(now), Micros::ZERO)),
        };
        self.shown = Some((frame, push_out));
        if kind == ScanKind::First {
            self.history.push(polarity, vc, panel.tuning.history);
        }
        let scan = Scan {
            frame: frame.number,
            age_us: now.0.saturating_sub(frame.arrival.0),
            push_out,
            vc,
            hold,
            blanking: rate_detection::measure(hold, Ppm::ONE, panel),
            kind,
            polarity,
            reading: self.history.reading(),
            length: panel.scan,
            ..Scan::default()
        };
        out.emit(now, Event::Scan(scan));
    }
}
