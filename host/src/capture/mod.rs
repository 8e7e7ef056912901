//! `.tcap` captures. docs/formats.md describes the format.

mod block;
mod overview;
mod reader;
mod recorder;
mod scanner;
mod summary;
#[cfg(test)]
mod tests;

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use tconscope_protocol::{Identity, VERSION};

#[cfg(fuzzing)]
pub use block::{Block, BlockKind, Builder};
pub use overview::Overview;
pub use reader::{Bookmark, Capture, Integrity, Reader};
pub use recorder::Recorder;
pub use summary::Summary;

use crate::profile::Profile;

/// The high bit, the line end and the end-of-file mark show up a transfer in text mode.
pub const MAGIC: [u8; 8] = *b"\x89TCAP\r\n\x1a";
pub const FORMAT: u16 = 1;

pub fn looks_like_capture(head: &[u8]) -> bool {
    head.starts_with(&MAGIC)
}

/// What a capture was made with.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Provenance {
    pub tconscope: String,
    pub protocol: u16,
    pub board: String,
    pub firmware: String,
    pub serial: String,
    pub recorded_unix_s: u64,
    /// The whole profile, as TOML.
    pub panel: String,
}

impl Provenance {
    pub fn new(identity: &Identity, profile: &Profile) -> Self {
        Self {
            tconscope: env!("CARGO_PKG_VERSION").into(),
            protocol: VERSION,
            board: identity.kind.to_string(),
            firmware: identity.firmware.to_string(),
            serial: identity.serial.to_string(),
            recorded_unix_s: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
            panel: profile.to_toml(),
        }
    }
}
