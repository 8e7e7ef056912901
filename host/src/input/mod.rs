//! Readers for the files that people bring, as their tools and editors really write them.

pub mod lines;
pub mod text;
