//! The `tconscope` command.

mod error;
