//! Calculations for the design of a panel's drivers. None of them needs a board.

pub mod charging;
mod constant;
pub mod dac;
pub mod flicker;
pub mod light;
#[cfg(test)]
mod tests;

pub use constant::Constant;
