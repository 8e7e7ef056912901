//! The host's end of the link: the protocol without I/O, and the ways to carry its bytes.

mod client;
mod connection;
pub mod ports;
mod serial;
pub mod sim;

use std::io;
use std::time::Duration;

use tconscope_protocol::Instant;

pub use connection::{Connection, LinkState, Restart};
pub use serial::SerialLink;

/// Carries bytes to a board and back.
pub trait Transport: Send {
    /// What to call it in messages.
    fn name(&self) -> &str;

    /// Bytes that find no room may be dropped, since the protocol sends them again.
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Waits a few milliseconds at most, and appends what has arrived. A board that runs in virtual
    /// time goes no further than `horizon`, and stands still without one.
    fn receive(&mut self, horizon: Option<Instant>, into: &mut Vec<u8>) -> io::Result<()>;

    /// The clock for time-outs, from any origin.
    fn clock(&self) -> Duration;

    /// Closes the connection and tries once to find the same board again.
    fn reopen(&mut self) -> io::Result<()>;
}
