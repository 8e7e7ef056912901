//! Foresees the next scan, so that a board can start it without waiting for the control path.

use core::borrow::BorrowMut;

use tconscope_protocol::{Hint, Instant, Micros, Order};

use super::{Device, Queues};
use crate::Cue;

impl<Q: BorrowMut<Queues>> Device<Q> {
    /// The next scan, if it can be foreseen. Only a board that keeps real time needs it.
    pub fn cue(&self) -> Option<Cue> {
        let mut cue = self.controller.cue(self.floor).filter(|_| self.unstarted.is_none())?;
        cue.expire_by(self.queues.borrow().schedule.deadline().min(self.player.scene_deadline()));
        if !self.player.listens_to_pin() {
            let streaming = self.player.listens_to_stream();
            let ready = if streaming {
                self.queues.borrow().frames.deadline()
            } else {
                self.player.frame_deadline()
            };
            let due = self.controller.sending_time(ready);
            let arrival = due.max(self.floor);
            if self.controller.heeds_hints() {
                // Only one frame is looked at, and only a plain one is understood.
                let hint = match streaming {
                    true if due > ready => self.queues.borrow().frames.next_hint(),
                    true => self.queues.borrow().frames.sole_hint(arrival),
                    false => Some(self.player.next_hint()),
                };
                let plain = matches!(hint, Some(Hint::None | Hint::Lasts(_)));
                cue.expire_by(arrival + Micros(plain.into()));
            }
            cue.see_frame(arrival);
            cue.ignore_frame_pin();
        }
        Some(cue.map(|at| self.uplink.uptime(at)))
    }

    /// Whether the [`cue`](Self::cue) must be given up before this order is handled.
    pub fn upsets_cue(&self, order: &Order) -> bool {
        !matches!(order, Order::Frames { .. })
            || self.queues.borrow().frames.deadline() == Instant::NEVER
    }
}
