//! How many times to scan each frame.
//!
//! Candidates are priced in microseconds of push-out. A change of cadence is itself a step in
//! brightness, so the old one stays until it has been the dearer for some frames.

use super::next_frame::NextFrame;

/// One scan for each middle hold costs as much as a push-out of the middle hold over this.
const SCAN_PRICE: i32 = 192;
/// Beyond four fifths of the MRI, droop shows as flicker. The excess over this is its price.
const DROOP_PRICE: i32 = 12;
/// Scans that do not fit delay every later frame too, which costs one scan over this.
const CROWDING_PRICE: i32 = 8;
/// A change of cadence costs as much as a push-out of one scan over this.
const CHANGE_PRICE: i32 = 20;
/// The frames over which a cadence's extra cost is remembered.
const MEMORY: i32 = 8;

/// The cadence in use.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cadence {
    /// Its hold, in microseconds.
    hold: i32,
    /// What keeping it has cost lately, over the cheapest.
    regret: i32,
}

impl Cadence {
    /// The number of scans for this frame. Until it is `settled`, nothing speaks for the old one.
    pub(super) fn choose(&mut self, next_frame: &NextFrame<'_>, settled: bool) -> i32 {
        let range = next_frame.range;
        let duration = next_frame.expected().max(range.scan);
        // The cadence belongs to the source's rate, so one frame's wait must not move it.
        let interval = next_frame.forecast.typical.max(range.scan);
        let mut scans = 1;
        // Fast frames, which leave the least time to think, have only one choice.
        if next_frame.latest() > range.middle().min(2 * range.scan) {
            let fewer = (duration / range.middle()).max(1);
            let priced = |scans| (price(next_frame, duration, scans), scans);
            let (lowest, cheapest) = priced(fewer).min(priced(fewer + 1));
            // Intervals are also learnt while something else sets the pace and there is no cadence.
            let kept = if settled && self.hold > 0 { self.nearest(interval) } else { cheapest };
            let extra = if kept == cheapest { 0 } else { priced(kept).0 - lowest };
            self.regret += extra.max(0) - self.regret / MEMORY;
            scans = kept;
            if self.regret >= range.scan / CHANGE_PRICE {
                (scans, self.regret) = (cheapest, 0);
            }
        }
        self.hold = range.fit(interval / scans);
        scans
    }

    /// The number of scans that changes the hold least.
    fn nearest(&self, interval: i32) -> i32 {
        let fewer = (interval / self.hold.max(1)).max(1);
        let change = |scans: i32| (interval / scans).abs_diff(self.hold);
        if change(fewer) <= change(fewer + 1) { fewer } else { fewer + 1 }
    }
}

/// The cost of showing a frame `scans` times, evenly spread over `duration`.
fn price(next_frame: &NextFrame<'_>, duration: i32, scans: i32) -> i32 {
    let range = next_frame.range;
    let hold = range.fit(duration / scans);
    let push_out = match scans {
        1 => next_frame.push_out(1, range.mri),
        _ => next_frame.push_out(scans - 1, hold),
    };
    // In sixteenths, and per middle hold, so that long frames are not charged for being long.
    let scan_rate = 16 * range.middle() / (duration.max(range.middle()) / scans).max(range.scan);
    let scanning = (range.middle() / SCAN_PRICE).saturating_mul(scan_rate) / 16;
    let droop = (hold - range.mri * 4 / 5).max(0) / DROOP_PRICE;
    let crowding = if scans * range.scan > duration { range.scan / CROWDING_PRICE } else { 0 };
    push_out + scanning + droop + crowding
}
