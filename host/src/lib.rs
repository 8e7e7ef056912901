//! The `tconscope` command.

mod error;
mod input;
