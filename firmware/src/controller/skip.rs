//! Which slots are skipped to reach a lower rate, and how the guard moves them.
//!
//! Holds are a whole number of slots, spread as Bresenham's line would spread them. When the pattern
//! repeats after an even number of holds, one polarity always gets the long ones. Inserting a single
//! hold hands them to the other.

use tconscope_protocol::{Polarity, Rate};

/// How many holds of a longer pattern are followed. Further ahead, its bias may have turned round.
const LOOK_AHEAD: u32 = 16;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Slots {
    /// The part of a slot carried to the next hold, in units of 1/rate.
    carry: u32,
    /// How much longer the inserted holds have been than the mean, in the same units.
    surplus: i32,
}

impl Slots {
    /// The slots in the next hold of the pattern.
    pub fn next_hold(&mut self, lrr: Rate, rate: Rate) -> u32 {
        let (owed, rate) = (self.carry + lrr.0, rate.0.max(1));
        self.carry = owed % rate;
        owed / rate
    }

    /// The slots in a hold outside the pattern: short or long, whichever keeps the mean rate.
    pub fn insert_hold(&mut self, lrr: Rate, rate: Rate) -> u32 {
        let rate = rate.0.max(1);
        let if_short = self.surplus - (lrr.0 % rate) as i32;
        let if_long = if_short + rate as i32;
        let long = if_long.abs() < if_short.abs();
        self.surplus = if long { if_long } else { if_short };
        lrr.0 / rate + u32::from(long)
    }

    /// The polarity that the pattern holds for longer, given that of its next hold.
    pub fn favoured(mut self, lrr: Rate, rate: Rate, next: Polarity) -> Option<Polarity> {
        let repeats_after = rate.0 / greatest_common_divisor(lrr.0, rate.0).max(1);
        let pairs = repeats_after.min(LOOK_AHEAD / 2);
        let lead: i32 = (0..pairs)
            .map(|_| self.next_hold(lrr, rate) as i32 - self.next_hold(lrr, rate) as i32)
            .sum();
        (lead != 0).then_some(if lead > 0 { next } else { !next })
    }
}

fn greatest_common_divisor(mut a: u32, mut b: u32) -> u32 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
