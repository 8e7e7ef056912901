//! Opens a capture, and reads its records from the start or from a bookmark.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tconscope_protocol::{Event, Gap, Instant, Record};

use super::block::{Block, BlockKind};
use super::scanner::{Scanner, Storage};
use super::{FORMAT, MAGIC, Overview, Provenance, Summary};
use crate::base::error::InputError;
use crate::profile::Profile;

/// The magic and the format.
const PREAMBLE: u64 = MAGIC.len() as u64 + 2;
/// Past this the times of a capture are taken for damage: 35 years, which seconds in a float still
/// hold to the microsecond.
const LATEST: Instant = Instant(1 << 50);

#[derive(Debug, Clone)]
pub struct Capture {
    path: PathBuf,
    /// The contents, if they are not in a file.
    memory: Option<Arc<[u8]>>,
    pub provenance: Provenance,
    pub profile: Arc<Profile>,
    pub size: u64,
}

/// A place between two blocks.
#[derive(Debug, Clone, Copy)]
pub struct Bookmark {
    offset: u64,
    number: u64,
    time: Instant,
}

/// What a reader has found out about the file so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Integrity {
    pub damaged_places: u64,
    pub damaged_bytes: u64,
    /// Damage that cost no event, as to one copy of the provenance.
    pub stray_bytes: u64,
    /// Whether the recording was closed.
    pub closed: bool,
    /// Every event before this time is in the file, or in a gap.
    pub end: Instant,
}

impl Capture {
    pub fn open(path: &Path) -> Result<Self, InputError> {
        Self::load(path, None)
    }

    #[cfg(any(test, fuzzing))]
    pub fn in_memory(bytes: &[u8]) -> Result<Self, InputError> {
        Self::load(Path::new("memory.tcap"), Some(bytes.into()))
    }

    fn load(path: &Path, memory: Option<Arc<[u8]>>) -> Result<Self, InputError> {
        let failed = |error: io::Error| InputError::io(path, &error);
        let refused = |cause: String| InputError::new(cause).in_file(path);
        let mut storage = storage(path, memory.as_ref()).map_err(failed)?;
        let mut preamble = Vec::new();
        storage.by_ref().take(PREAMBLE).read_to_end(&mut preamble).map_err(failed)?;
        match preamble.strip_prefix(&MAGIC) {
            Some(&[low, high]) if u16::from_le_bytes([low, high]) == FORMAT => {}
            Some(&[low, high]) => {
                let theirs = u16::from_le_bytes([low, high]);
                let cause = format!("its format is {theirs}, and this program reads {FORMAT}");
                return Err(refused(cause).cure("use a newer tconscope"));
            }
            _ if preamble.is_empty() => return Err(refused("the file is empty".into())),
            _ => {
                let cure = "make one with --record; a frame log goes to --source";
                return Err(refused("this is not a capture".into()).cure(cure));
            }
        }
        let size = storage.seek(io::SeekFrom::End(0)).map_err(failed)?;
        let mut scanner = Scanner::new(storage, PREAMBLE).map_err(failed)?;
        let first =
            scanner.next().map_err(failed)?.filter(|it| it.block.kind == BlockKind::Provenance);
        let provenance: Option<Provenance> =
            first.and_then(|found| serde_json::from_slice(&found.block.contents()?).ok());
        let provenance = provenance.ok_or_else(|| {
            refused("the capture is cut or damaged before its first event".into())
        })?;
        let profile = Profile::from_toml(&provenance.panel)
            .map_err(|error| refused(format!("its panel cannot be read: {error}")))?;
        Ok(Self { path: path.into(), memory, provenance, profile: profile.into(), size })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn reader(&self) -> Result<Reader, InputError> {
        self.reader_at(Bookmark { offset: PREAMBLE, number: 0, time: Instant::ZERO })
    }

    pub fn reader_at(&self, bookmark: Bookmark) -> Result<Reader, InputError> {
        let scanner = storage(&self.path, self.memory.as_ref())
            .and_then(|storage| Scanner::new(storage, bookmark.offset))
            .map_err(|error| InputError::io(&self.path, &error))?;
        let integrity = Integrity { end: bookmark.time, ..Integrity::default() };
        Ok(Reader { path: self.path.clone(), scanner, number: bookmark.number, integrity })
    }

    /// Checks every block, and unpacks none.
    pub fn survey(&self) -> Result<(Overview<Bookmark>, Integrity), InputError> {
        let (mut reader, mut overview) = (self.reader()?, Overview::default());
        loop {
            let bookmark = reader.bookmark();
            let Some((gap, block)) = reader.next_block()? else {
                return Ok((overview, reader.integrity));
            };
            let mut summary = Summary::at(block.summary.first);
            gap.iter().for_each(|gap| summary.add(gap));
            summary.merge(&block.summary);
            if gap.is_some() || block.kind == BlockKind::Events {
                overview.add(&summary, bookmark);
            }
        }
    }
}

fn storage(path: &Path, memory: Option<&Arc<[u8]>>) -> io::Result<Box<dyn Storage>> {
    Ok(match memory {
        Some(bytes) => Box::new(io::Cursor::new(Arc::clone(bytes))),
        None => Box::new(File::open(path)?),
    })
}

pub struct Reader {
    path: PathBuf,
    scanner: Scanner,
    /// That of the next block.
    number: u64,
    integrity: Integrity,
}

impl Reader {
    pub fn integrity(&self) -> Integrity {
        self.integrity
    }

    /// The bytes read so far.
    pub fn offset(&self) -> u64 {
        self.scanner.offset()
    }

    fn bookmark(&self) -> Bookmark {
        Bookmark { offset: self.offset(), number: self.number, time: self.integrity.end }
    }

    /// Replaces `records` with the next block's, after a gap if there is damage before it.
    /// Returns `false` at the end of the file.
    pub fn read(&mut self, records: &mut Vec<Record>) -> Result<bool, InputError> {
        records.clear();
        let Some((gap, block)) = self.next_block()? else { return Ok(false) };
        records.extend(gap);
        if !block.unpack(records) {
            records.push(self.damage(block.summary.last, block.payload.len() as u64));
        }
        Ok(true)
    }

    pub fn for_each(&mut self, mut each: impl FnMut(&Record)) -> Result<(), InputError> {
        let mut records = Vec::new();
        while self.read(&mut records)? {
            records.iter().for_each(&mut each);
        }
        Ok(())
    }

    fn next_block(&mut self) -> Result<Option<(Option<Record>, Block)>, InputError> {
        let mut skipped = 0;
        while !self.integrity.closed {
            let before = self.offset();
            let found = self.scanner.next().map_err(|error| InputError::io(&self.path, &error))?;
            let Some(found) = found else { break };
            let Summary { first, last, .. } = found.block.summary;
            let in_order = found.number >= self.number
                && [self.integrity.end, first, last, LATEST].is_sorted();
            skipped += if in_order { found.skipped } else { self.offset() - before };
            if found.block.kind == BlockKind::Provenance || !in_order {
                continue;
            }
            let gap = (found.number > self.number).then(|| self.damage(first, skipped));
            self.integrity.stray_bytes += if gap.is_none() { skipped } else { 0 };
            self.number = found.number.saturating_add(1);
            (self.integrity.end, self.integrity.closed) =
                (last, found.block.kind == BlockKind::End);
            return Ok(Some((gap, found.block)));
        }
        Ok(None)
    }

    fn damage(&mut self, at: Instant, bytes: u64) -> Record {
        self.integrity.damaged_places += 1;
        self.integrity.damaged_bytes += bytes;
        Record { at, event: Event::Gap(Gap::Damaged(bytes)) }
    }
}

impl Integrity {
    /// What the user should know, once the whole file has been read.
    pub fn warnings(&self, path: &Path) -> Vec<String> {
        let Self { damaged_places: places, damaged_bytes: bytes, end, .. } = self;
        let damaged = (*places > 0).then(|| {
            format!("damaged in {places} place(s), {bytes} bytes in all; those events are missing")
        });
        let cut = (!self.closed).then(|| {
            format!(
                "cut short, or still being written; it is read up to its last whole block, at {end}"
            )
        });
        let stray = (self.stray_bytes > 0)
            .then(|| format!("{} bytes are damaged, but held no event", self.stray_bytes));
        [damaged, stray, cut]
            .into_iter()
            .flatten()
            .map(|text| format!("{}: {text}", path.display()))
            .collect()
    }
}
