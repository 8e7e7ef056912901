//! Units, messages and framing.
#![no_std]

mod units;

pub use units::{Instant, Micros, Polarity, Ppm, Rate, Vc};
