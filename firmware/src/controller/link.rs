//! The link from the source sleeps in a long blanking (ALPM), and is awake again for each scan.
//!
//! It has no pin, so it needs no timer: its state follows from two times.

use tconscope_protocol::{ExtraTuning, Instant, Micros};

#[derive(Debug)]
pub(super) struct SourceLink {
    sleeps_at: Instant,
    /// When it begins to wake. If that is not after `sleeps_at`, it stays awake.
    wakes_at: Instant,
    /// As it was at the last scan, so that a `set` cannot make a planned scan late.
    wake_time: Micros,
}

impl SourceLink {
    pub const AWAKE: Self =
        Self { sleeps_at: Instant::NEVER, wakes_at: Instant::ZERO, wake_time: Micros::ZERO };

    #[inline]
    pub fn during_scan(end: Instant, extra: &ExtraTuning) -> Self {
        match extra.link_sleep_after {
            Micros::ZERO => Self::AWAKE,
            after => Self { sleeps_at: end + after, wake_time: extra.link_wake, ..Self::AWAKE },
        }
    }

    /// A frame that comes by this time finds it awake.
    #[inline]
    pub fn awake_until(&self) -> Instant {
        self.sleeps_at
    }

    /// The soonest that a scan can start.
    #[inline]
    pub fn ready(&self, now: Instant) -> Instant {
        let began_waking = self.wakes_at.min(now);
        if began_waking > self.sleeps_at { (began_waking + self.wake_time).max(now) } else { now }
    }

    /// Plans to be awake at `scan`, which is no sooner than [`ready`](Self::ready).
    #[inline]
    pub fn wake_for(&mut self, now: Instant, scan: Instant) {
        if now <= self.sleeps_at.max(self.wakes_at) {
            self.wakes_at = scan - self.wake_time;
        }
    }
}
