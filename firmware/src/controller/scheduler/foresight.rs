//! Works out the next scan ahead of time, without changing anything. Where that is uncertain it gives
//! no cue, since a board starts the scan from the cue and cannot take it back.

use tconscope_protocol::{CdState, Instant, Panel, Pin};

use super::Scheduler;
use crate::controller::balance::is_droppable;
use crate::cue::{Cue, OnFrame};

impl Scheduler {
    /// The cue from `now` on, for frames that neither repeat the last nor ask for a rate.
    pub fn cue(&self, now: Instant, panel: &Panel) -> Option<Cue<Instant>> {
        if self.may_drop_waiting(panel) {
            return None;
        }
        let mut lines = self.signals.with(Pin::Scan).with(Pin::Te);
        lines.set_polarity(self.next_polarity);
        lines.set_cd(CdState::On);
        lines.set_low_drive(false);
        let may_go_idle = self.modes.auto && self.last.is_some();
        Some(Cue {
            lines,
            start: self.next_scan,
            on_frame: self.on_frame(now, panel),
            expires: if may_go_idle { self.modes.idle_deadline(panel) } else { Instant::NEVER },
        })
    }

    /// Whether a frame's hint can change the mode, or keep the frame from being shown.
    pub fn heeds_hints(&self) -> bool {
        self.modes.auto
    }

    fn may_drop_waiting(&self, panel: &Panel) -> bool {
        self.waiting.is_some_and(|mut frame| {
            frame.push_out = self.next_scan.since(frame.arrival);
            self.balance.may_drop(self.next_scan, true, panel)
                && is_droppable(frame.timing(), panel)
        })
    }

    fn on_frame(&self, now: Instant, panel: &Panel) -> OnFrame<Instant> {
        if self.modes.is_fixed() {
            return match self.last {
                Some(_) if !self.modes.auto => OnFrame::Nothing,
                _ => OnFrame::Unknown,
            };
        }
        let (None, Some(awake)) = (self.exit, self.driver.ready_on_demand_from(panel)) else {
            return OnFrame::Unknown;
        };
        let hold = self.allowed_hold.nearest(self.balance.shortest_hold());
        let after_last = self.last.map(|last| (last.start + hold).max(last.end));
        let earliest = awake.max(after_last.unwrap_or_default());
        match self.balance.may_drop(self.next_scan.max(earliest), earliest > now, panel) {
            true => OnFrame::Unknown,
            false => OnFrame::StartsFrom(earliest),
        }
    }
}
