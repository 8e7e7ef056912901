//! Results go to stdout and messages to stderr. `println!` would panic on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

use crate::input::text::harmless;

/// Writes a result and a line end.
pub fn print(result: impl Display) -> io::Result<()> {
    writeln!(io::stdout().lock(), "{result}")
}

pub fn print_json(result: &serde_json::Value) -> io::Result<()> {
    print(format_args!("{result:#}"))
}

/// Tells the user something beside the result, on one line.
pub fn note(message: impl Display) {
    // With stderr gone there is nobody left to tell.
    let _ = writeln!(io::stderr().lock(), "tconscope: {}", harmless(&message.to_string()));
}
