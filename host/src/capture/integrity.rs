//! What a reader has found out about a capture's soundness.

use std::path::Path;

use tconscope_protocol::Instant;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Integrity {
    /// The places where damage has cost events.
    pub damaged_places: u64,
    /// The bytes of those.
    pub damaged_bytes: u64,
    /// Damage that cost no event, as to one copy of the provenance.
    pub stray_bytes: u64,
    /// Unreadable bytes after the last block of events. Only a later one can show what they cost.
    pub trailing_bytes: u64,
    /// Blocks of a kind that a later release added.
    pub unknown_blocks: u64,
    /// Whether the recording was closed.
    pub closed: bool,
    /// Whether the recorded run was interrupted, or failed.
    pub ended_early: bool,
    /// Every event before this time is in the file, or in a gap.
    pub end: Instant,
}

impl Integrity {
    /// Counts bytes that belong to no block that can be used.
    pub(super) fn skip(&mut self, bytes: u64) {
        *if self.closed { &mut self.stray_bytes } else { &mut self.trailing_bytes } += bytes;
    }

    /// What the user should know, once the whole file has been read.
    pub fn warnings(&self, path: &Path) -> Vec<String> {
        let Self { damaged_places: places, damaged_bytes: bytes, end, .. } = self;
        let Self { stray_bytes: stray, unknown_blocks: unknown, .. } = self;
        let warnings = [
            (*places > 0).then(|| {
                format!("damaged in {places} place(s), {bytes} bytes in all; those events are missing")
            }),
            (*stray > 0).then(|| format!("{stray} bytes are damaged, but cost no event")),
            (*unknown > 0).then(|| format!("{unknown} block(s) from a later release were skipped")),
            self.ended_early.then(|| format!("the recorded run did not complete; it stopped at {end}")),
            (!self.closed).then(|| {
                format!("cut short, or still being written; it is read up to its last whole block, at {end}")
            }),
        ];
        warnings.into_iter().flatten().map(|text| format!("{}: {text}", path.display())).collect()
    }
}
