//! The `tconscope` command: a monitor, recorder and simulator for variable-refresh LCD timing.
//!
//! The stable interface is the command line, so [`run`] is all that this library offers. To speak
//! to a board from Rust use `tconscope-protocol`, and to embed the controller `tconscope-firmware`.

mod base;
mod capture;
mod cli;
#[cfg(fuzzing)]
pub mod fuzzing;
mod input;
mod link;
mod model;
mod physics;
mod profile;
mod report;
mod run;
mod screen;
mod script;
#[cfg(test)]
mod testing;

pub use cli::run;
