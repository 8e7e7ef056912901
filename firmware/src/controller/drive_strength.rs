//! Lowers each buffer's drive strength in a long blanking, after a time of its own.

use tconscope_protocol::{Instant, Micros, Pin, Signals};

const SELECTS: [Pin; 2] = [Pin::VDriveSel, Pin::PDriveSel];

#[derive(Debug)]
pub(super) struct DriveStrength {
    /// When each of the `SELECTS` rises, unless a scan comes first.
    rises_at: [Instant; 2],
}

impl DriveStrength {
    pub const FULL: Self = Self { rises_at: [Instant::NEVER; 2] };

    #[inline]
    pub fn during_scan(end: Instant, [v_after, p_after]: [Micros; 2]) -> Self {
        Self { rises_at: [end + v_after, end + p_after] }
    }

    #[inline]
    pub fn deadline(&self) -> Instant {
        let [v, p] = self.rises_at;
        v.min(p)
    }

    /// Raises the selects that are due.
    pub fn lower(&mut self, now: Instant, signals: &mut Signals) {
        for (rises_at, select) in self.rises_at.iter_mut().zip(SELECTS) {
            if *rises_at <= now {
                (*rises_at, *signals) = (Instant::NEVER, signals.with(select));
            }
        }
    }
}
