//! Calculations for the design of a panel's drivers. None of them needs a board.

pub mod dac;
