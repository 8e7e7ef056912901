//! The one command language that keys, the prompt, scripts and flags share.

mod command;
pub mod quantity;
mod source;
#[cfg(test)]
mod tests;
mod words;

pub use command::{Instruction, Spelt, VERBS};
pub use source::{SourceSpec, SpeltSource};
pub use words::{Words, unknown};
