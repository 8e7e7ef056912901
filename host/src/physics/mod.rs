//! Calculations for the design of a panel's drivers. None of them needs a board.

pub mod charging;
pub mod dac;
pub mod flicker;
pub mod light;
mod parameter;
pub mod power;
#[cfg(test)]
mod tests;

pub use parameter::Parameter;
