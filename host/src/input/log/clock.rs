//! Turns the times of frames, or of a pin's edges, into intervals.
//!
//! Each time is rounded before it is subtracted, so that rounding never adds up to drift.

use super::stats::LogStats;
use crate::base::error::InputError;
use crate::base::text::{quoted, short};

/// Rounds to a whole number, ties to even. Floats as large as `SHIFT` have no fraction, so adding
/// it rounds; `round_ties_even` is a library call on most x86 targets, and a tenth of a pass.
#[inline]
pub fn whole(micros: f64) -> f64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    (micros + SHIFT) - SHIFT
}

#[derive(Debug, Clone, Default)]
pub struct Clock {
    last_us: Option<f64>,
}

/// A time before the one above it.
pub struct Backwards;

impl From<Backwards> for InputError {
    fn from(_: Backwards) -> Self {
        Self::new("the time goes backwards")
            .cure("give times since the start, in order, and one recording a file")
    }
}

impl Clock {
    /// The microseconds since the last tick, if there was one.
    #[inline]
    pub fn tick(&mut self, time_us: f64) -> Result<Option<f64>, Backwards> {
        let now = whole(time_us);
        match self.last_us {
            Some(last) if now < last => Err(Backwards),
            _ => Ok(self.last_us.replace(now).map(|last| now - last)),
        }
    }
}

/// A logic analyser's channel. Each rising edge is a frame.
#[derive(Debug, Clone)]
pub struct Channel {
    stream: usize,
    /// `None` while unknown: a signal that starts high has not risen.
    level: Option<bool>,
    clock: Clock,
}

impl Channel {
    /// It answers to `name`, to `other_name`, and to the number that its name ends in, or else to
    /// its place from 0.
    pub fn new(name: &str, other_name: &str, stats: &mut LogStats) -> Result<Self, InputError> {
        let number = match &name[name.trim_end_matches(|c: char| c.is_ascii_digit()).len()..] {
            "" => stats.streams().len().to_string(),
            digits => digits.to_owned(),
        };
        let names = vec![short(name).into(), short(other_name).into(), number];
        let stream = stats.add_stream(quoted(name), names)?;
        Ok(Self { stream, level: None, clock: Clock::default() })
    }

    #[inline]
    pub fn set(&mut self, level: Option<bool>, time_us: f64, stats: &mut LogStats) {
        let rose = (std::mem::replace(&mut self.level, level), level) == (Some(false), Some(true));
        if rose && let Ok(Some(interval)) = self.clock.tick(time_us) {
            stats.interval(self.stream, interval);
        }
    }
}
