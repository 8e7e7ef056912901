//! The `tconscope` command.

mod design;
mod error;
#[cfg(fuzzing)]
pub mod fuzzing;
mod input;
