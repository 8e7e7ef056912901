//! Chooses the hold that begins with one scan.
//!
//! Charge is counted in microseconds, as Vc times A, and with the sign of the scan's polarity. A
//! hold then simply adds its length, and the charge is centred when a hold of length h runs from
//! −h/2 to h/2.

use super::next_frame::{HoldRange, NextFrame};

/// A planned hold gives up the charge's distance from the centre, over this. The next hold gains
/// as much, so half of the distance goes. Faster steering shows as flicker.
const STEERING: i32 = 4;
/// An unplanned re-scan costs as much as a push-out of one scan over this.
const RESCAN_PRICE: i32 = 32;
/// A re-scan at the limit also leaves the charge there, which costs one scan over this.
const LIMIT_PRICE: i32 = 8;
/// A stretch ends at most one scan over this after the next frame is expected.
const STRETCH: i32 = 8;

/// The charge at a scan's start, and its limit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Headroom {
    pub(super) charge: i32,
    pub(super) limit: i32,
}

impl Headroom {
    /// The longest hold that keeps both the limit and the MRI.
    pub(super) fn room(self, range: HoldRange) -> i32 {
        range.fit(self.limit - self.charge)
    }

    /// How far the charge is from the centre, for holds of this length.
    fn off_centre(self, hold: i32) -> i32 {
        self.charge + hold / 2
    }

    /// With no frame in sight: back to the centre, and then holds in the middle of the range.
    pub(super) fn idle(self, range: HoldRange) -> i32 {
        range.fit(range.middle() - self.off_centre(range.middle())).min(self.room(range))
    }

    /// The hold before a planned re-scan, `scans` being left of this frame with this one. It
    /// steers only as far as leaves the others room for the next frame, early or late.
    pub(super) fn steered(self, next_frame: &NextFrame<'_>, scans: i32) -> i32 {
        let (range, others) = (next_frame.range, scans - 1);
        let even = next_frame.expected() / scans;
        let longest = (next_frame.earliest() - others * range.scan).max(even);
        let shortest = (next_frame.latest() - others * range.mri).min(even);
        range.fit((even - self.off_centre(even) / STEERING).min(longest).max(shortest))
    }

    /// The hold before one more re-scan, if that is cheaper now than at the limit, where the next
    /// frame may run into it.
    pub(super) fn early_rescan(self, next_frame: &NextFrame<'_>) -> Option<i32> {
        let (range, expected) = (next_frame.range, next_frame.expected());
        let room = self.room(range);
        if room == range.mri || next_frame.latest() <= room {
            return None;
        }
        let centring = (expected - self.off_centre(expected)) / 2;
        let hold = range.fit(centring.min(next_frame.earliest() - range.scan)).min(room);
        let now = next_frame.push_out(1, hold) + range.scan / RESCAN_PRICE;
        let later =
            next_frame.push_out(1, room) + next_frame.if_later_than(room, range.scan / LIMIT_PRICE);
        (now < later).then_some(hold)
    }

    /// The least hold of a frame that is scanned once, which keeps the following frame's hold
    /// clear of the limit by the jitter. Each microsecond of delay moves the charge by two.
    pub(super) fn stretch(self, next_frame: &NextFrame<'_>) -> i32 {
        let range = next_frame.range;
        let (this, next) =
            (range.fit(next_frame.expected()), range.fit(next_frame.forecast.following));
        // Against a strong beat a stretch is needed for ever. One re-scan turns the beat round.
        if next - this >= range.scan / 4 {
            return range.scan;
        }
        let jitter = (2 * (next_frame.latest() - next_frame.earliest())).min(range.scan / 2);
        let needed = next + jitter - self.limit - self.charge;
        range.fit(needed.min(this + range.scan / STRETCH))
    }

    /// A source at the top rate never works off a backlog: every frame inherits the last one's
    /// wait. This is the hold that lets one frame go by and ends as the one after it comes.
    pub(super) fn catch_up(self, next_frame: &NextFrame<'_>) -> Option<i32> {
        let (range, interval) = (next_frame.range, next_frame.forecast.typical);
        let hold = interval + next_frame.latest();
        // A faster source would have the backlog back at once.
        let near_top_rate = interval >= range.scan && next_frame.expected() < range.scan;
        (near_top_rate && hold > range.scan && hold <= self.room(range)).then_some(hold)
    }

    /// The least hold that works off a charge from beyond the limit, which only an operator or
    /// another policy can have left. The other polarity then gets the shortest holds.
    pub(super) fn recovery(self, range: HoldRange) -> i32 {
        let beyond = -self.charge > self.limit + range.scan / 2;
        range.fit(if beyond { range.scan * 3 / 2 } else { 0 })
    }
}
