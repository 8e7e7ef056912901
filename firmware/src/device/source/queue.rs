//! Frames that the host has sent ahead, at eight bytes each.

use heapless::Deque;
use tconscope_protocol::{FRAME_QUEUE, Hint, Instant, Micros, Rate, StreamedFrame};

#[derive(Debug, Default)]
pub(in crate::device) struct FrameQueue {
    /// Each with the time since the one before.
    frames: Deque<(Micros, PackedHint), FRAME_QUEUE>,
    first_at: Instant,
    last_at: Instant,
}

impl FrameQueue {
    pub const fn new() -> Self {
        Self { frames: Deque::new(), first_at: Instant::ZERO, last_at: Instant::ZERO }
    }

    #[inline]
    pub fn deadline(&self) -> Instant {
        if self.frames.is_empty() { Instant::NEVER } else { self.first_at }
    }

    /// The next frame's hint, if that frame is known to be the only one due by `at`.
    pub fn sole_hint(&self, at: Instant) -> Option<Hint> {
        let (&(_, hint), &(gap, _)) = (self.frames.front()?, self.frames.get(1)?);
        (self.first_at + gap > at).then(|| hint.into())
    }

    /// A host that keeps to the protocol never overfills the queue. Excess frames are ignored.
    pub fn extend(&mut self, after: Instant, frames: &[StreamedFrame]) {
        let mut at = after;
        for frame in frames {
            at = at + frame.gap;
            if self.frames.is_empty() {
                (self.first_at, self.last_at) = (at, at);
            }
            let gap = at.since(self.last_at);
            if self.frames.push_back((gap, frame.hint.into())).is_ok() {
                self.last_at = self.last_at + gap;
            }
        }
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Hint> {
        let (_, hint) = self.frames.pop_front()?;
        if let Some(&(gap, _)) = self.frames.front() {
            self.first_at = self.first_at + gap;
        }
        Some(hint.into())
    }

    pub fn clear(&mut self) {
        self.frames.clear();
    }
}

/// A hint's kind in two bits and its value in thirty, which holds the longest interval.
#[derive(Debug, Clone, Copy)]
struct PackedHint(u32);

impl From<Hint> for PackedHint {
    fn from(hint: Hint) -> Self {
        let (kind, value) = match hint {
            Hint::None => (0, 0),
            Hint::Repeat => (1, 0),
            Hint::Lasts(Micros(time)) => (2, time),
            Hint::AsksFor(Rate(rate)) => (3, rate),
        };
        Self(value.min(u32::MAX >> 2) << 2 | kind)
    }
}

impl From<PackedHint> for Hint {
    fn from(PackedHint(word): PackedHint) -> Self {
        match word & 0b11 {
            0 => Self::None,
            1 => Self::Repeat,
            2 => Self::Lasts(Micros(word >> 2)),
            _ => Self::AsksFor(Rate(word >> 2)),
        }
    }
}
