//! `.tcap` captures. docs/formats.md describes the formats.
//!
//! Every format is a row of checksummed blocks. They differ in a block's head and in how its events
//! are packed, and each has those two things in a module of its own.

mod block;
mod format_1;
mod format_2;
mod integrity;
mod light;
mod overview;
mod reader;
mod recorder;
mod scanner;
mod summary;
#[cfg(test)]
mod tests;
mod writer;

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use tconscope_protocol::{BoardKind, Identity, NEWEST_VERSION, ResetCause};

pub use block::Contents;
#[cfg(fuzzing)]
pub use block::{Block, BlockBuilder, BlockKind, Position};
pub use integrity::Integrity;
pub use light::LightReader;
pub use overview::Overview;
pub use reader::{Bookmark, Capture, Reader};
pub use recorder::Recorder;
pub use summary::{Landmark, Summary};
pub use writer::CaptureBuffer;

use crate::physics::sensor::Sensor;
use crate::profile::Profile;

/// The high bit, the line end and the end-of-file mark show up a transfer in text mode.
pub const MAGIC: [u8; 8] = *b"\x89TCAP\r\n\x1a";

/// What stands for the board in the provenance of an import.
pub const IMPORTED: &str = "imported";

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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub imported: Option<Imported>,
    /// For a capture with light.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sensor: Option<Sensor>,
}

/// Where an import's signals came from.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Imported {
    /// Without its folder.
    pub file: String,
    pub format: String,
    /// The channels that were taken.
    pub scan: Option<String>,
    pub pol: Option<String>,
    pub frame: Option<String>,
    pub light: Option<String>,
    /// What was assumed and mended, which holds for every later verdict on it.
    pub notes: Vec<String>,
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
            imported: None,
            sensor: None,
        }
    }

    pub fn of_import(imported: Imported, profile: &Profile) -> Self {
        let firmware = env!("CARGO_PKG_VERSION").try_into().unwrap_or_default();
        let observer = Identity {
            kind: BoardKind::Simulated,
            firmware,
            serial: Default::default(),
            reset: ResetCause::PowerOn,
        };
        Self {
            board: IMPORTED.into(),
            imported: Some(imported),
            ..Self::new(&observer, NEWEST_VERSION, profile)
        }
    }
}
