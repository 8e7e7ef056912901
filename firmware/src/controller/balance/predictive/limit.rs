//! The limit that no hold may carry the charge past.
//!
//! A tight limit is nearly free on a calm source and dear on an erratic one. So it starts tight,
//! widens by a share of the push-out that keeping it has caused, and slowly closes again.

use super::next_frame::HoldRange;

/// The limit widens by the push-out that it has caused, over this.
const WIDENING: i32 = 8;
/// The frames in which it closes by about two thirds.
const CLOSING: i32 = 2048;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SoftLimit {
    /// The push-out caused lately, in microseconds.
    debt: i32,
    /// The part of the last frame's push-out that it caused.
    last_caused: i32,
}

impl SoftLimit {
    /// Takes note of a frame's push-out, and of the part that the limit `caused` directly. Near
    /// the top rate a wait is handed from frame to frame, and each of them counts.
    pub(super) fn pay(&mut self, push_out: i32, caused: i32) {
        self.last_caused = caused.max(self.last_caused.min(push_out));
        self.debt = (self.debt - self.debt / CLOSING).saturating_add(self.last_caused);
    }

    /// The limit, as microseconds of one polarity. `threshold` is the panel's, in the same unit,
    /// and `whole_frame` the hold of a frame that is to be scanned only once.
    pub(super) fn charge(&self, range: HoldRange, threshold: i32, whole_frame: Option<i32>) -> i32 {
        // Two scans, so that no frame is cut short merely for being too short to re-scan.
        let tightest = (2 * range.scan).max(range.mri * 2 / 3);
        // A threshold that one or two holds can cross is not worth the push-out of keeping it.
        let widest = threshold.min(range.mri * 5 / 2).max(range.mri * 3 / 2).max(tightest);
        // With less, the re-scan that cuts one frame leaves the next to be cut as well.
        let uncrowded = whole_frame.map_or(0, |hold| hold + range.scan / 2);
        (tightest + self.debt / WIDENING).max(uncrowded).min(widest)
    }
}
