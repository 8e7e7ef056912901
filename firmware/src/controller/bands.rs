//! Sorts intervals into neighbouring ranges of rate, without dividing.

use heapless::Vec;
use tconscope_protocol::{MAX_TABLES, Micros, Rate};

#[derive(Debug)]
pub(super) struct Bands {
    /// The longest interval of each band after the first.
    longest: Vec<Micros, MAX_TABLES>,
}

impl Bands {
    /// From each band's lowest rate, in rising order.
    pub fn new(starts: impl Iterator<Item = Rate>) -> Self {
        Self { longest: starts.skip(1).take(MAX_TABLES).map(Rate::period).collect() }
    }

    /// The band, from 0. A boundary belongs to the upper one, and a rate outside to the nearest.
    #[inline]
    pub fn of(&self, interval: Micros) -> u8 {
        self.longest.iter().take_while(|&&longest| interval <= longest).count() as u8
    }
}
