//! `.tcap` captures. docs/formats.md describes the formats.
//!
//! Every format is a row of checksummed blocks. They differ in a block's head and in how its events
//! are packed, and each has those two things in a module of its own.

mod block;
mod format_1;
mod format_2;
mod integrity;
mod overview;
mod reader;
mod recorder;
mod scanner;
mod summary;
#[cfg(test)]
mod tests;

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use tconscope_protocol::Identity;

pub use block::Contents;
#[cfg(fuzzing)]
pub use block::{Block, BlockBuilder, BlockKind, Position};
pub use integrity::Integrity;
pub use overview::Overview;
pub use reader::{Bookmark, Capture, Reader};
pub use recorder::Recorder;
pub use summary::{Landmark, Summary};

use crate::profile::Profile;

/// The high bit, the line end and the end-of-file mark show up a transfer in text mode.
pub const MAGIC: [u8; 8] = *b"\x89TCAP\r\n\x1a";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    One = 1,
    Two = 2,
}

impl Format {
    /// The one that is written.
    pub const NEWEST: Self = Self::Two;

    fn from_number(number: u16) -> Option<Self> {
        [Self::One, Self::Two].into_iter().find(|&format| format as u16 == number)
    }
}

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
    pub fn new(identity: &Identity, protocol: u16, profile: &Profile) -> Self {
        Self {
            tconscope: env!("CARGO_PKG_VERSION").into(),
            protocol,
            board: identity.kind.to_string(),
            firmware: identity.firmware.to_string(),
            serial: identity.serial.to_string(),
            recorded_unix_s: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
            panel: profile.to_toml(),
        }
    }
}
