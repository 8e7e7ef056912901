//! The `tconscope` command: a monitor, recorder and simulator for variable-refresh LCD timing.
//!
//! The stable interface is the command line, so [`run`] is all that this library offers. To speak
//! to a board from Rust use `tconscope-protocol`, and to embed the controller `tconscope-firmware`.

mod bench;
mod capture;
mod cli;
mod compare;
mod design;
mod envelope;
mod error;
mod export;
#[cfg(fuzzing)]
pub mod fuzzing;
mod input;
mod language;
mod link;
mod model;
mod output_file;
mod profile;
mod replay;
mod screen;
mod script;
mod session;
mod signals;
mod sim;
#[cfg(test)]
mod testing;

pub use cli::run;
