//! Readers for the files that people bring, as their tools and editors really write them.

pub mod dac;
pub mod edid;
mod file;
pub mod lines;
pub mod log;
pub mod table;
pub mod text;

pub use file::InputFile;
