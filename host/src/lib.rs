//! The `tconscope` command: a monitor, recorder and simulator for variable-refresh LCD timing.
//!
//! The stable interface is the command line, so [`run`] is all that this library offers. To speak
//! to a board from Rust use `tconscope-protocol`, and to embed the controller `tconscope-firmware`.

mod cli;
mod design;
mod error;
#[cfg(fuzzing)]
pub mod fuzzing;
mod input;
mod profile;

pub use cli::run;
