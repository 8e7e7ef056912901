//! Writes a capture as the run goes, and keeps the last minutes for saving afterwards.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tconscope_protocol::{Instant, Record, Samples};

use super::block::{Block, BlockBuilder, BlockKind, Position};
use super::{Format, MAGIC, Provenance, Summary};
use crate::base::error::InputError;
use crate::base::output_file;

const FLUSH_EVERY: Duration = Duration::from_millis(200);
const REMEMBERED_US: u64 = 10 * 60_000_000;
const REMEMBERED_BYTES: usize = 8 << 20;

pub struct Recorder {
    provenance: Block,
    builder: BlockBuilder,
    file: Option<Writer>,
    /// The latest blocks and their size, if they are kept.
    recent: Option<(VecDeque<Block>, usize)>,
    /// When [`tick`](Self::tick) last wrote what had gathered, on its clock.
    flushed: Duration,
    failure: Option<InputError>,
    why_early: String,
}

impl Recorder {
    pub fn new(provenance: &Provenance, remember: bool) -> Self {
        let json = serde_json::to_vec(provenance).expect("provenance is plain data");
        Self {
            provenance: Block::new(BlockKind::Provenance, Summary::default(), &json),
            builder: BlockBuilder::default(),
            file: None,
            recent: remember.then(Default::default),
            flushed: Duration::ZERO,
            failure: None,
            why_early: String::new(),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|file| file.path.as_path())
    }

    pub fn start(&mut self, path: &Path, force: bool) -> Result<(), InputError> {
        self.flush();
        self.file = Some(Writer::create(path, force, &self.provenance)?);
        Ok(())
    }

    /// Closes the file, which holds every event before `end`.
    pub fn stop(&mut self, end: Instant) -> Result<(), InputError> {
        self.flush();
        let closed = self.file.take().map_or(Ok(()), |file| file.close(end, &self.why_early));
        self.failure.take().map_or(closed, Err)
    }

    /// Has the recording say, once it is stopped, why its run did not complete.
    pub fn note_early_end(&mut self, why: String) {
        self.why_early = why;
    }

    /// Writes the last minutes to a file of their own, and returns when they begin.
    pub fn save(&mut self, path: &Path, end: Instant) -> Result<Instant, InputError> {
        self.flush();
        let mut file = Writer::create(path, false, &self.provenance)?;
        let blocks = self.recent.iter().flat_map(|(blocks, _)| blocks);
        blocks.clone().try_for_each(|block| file.write(block))?;
        file.close(end, "")?;
        Ok(blocks.map(|block| block.summary.first).next().unwrap_or(end))
    }

    #[inline]
    pub fn record(&mut self, record: &Record) {
        if self.is_on() {
            if self.builder.is_full(record.at) {
                self.flush();
            }
            self.builder.push(record);
        }
    }

    pub fn record_samples(&mut self, samples: &Samples<'_>) {
        if self.is_on() && self.builder.push_samples(samples) {
            self.flush();
        }
    }

    /// Call it often, with the link's clock. It reports a failed write once, and the recording has
    /// then stopped.
    pub fn tick(&mut self, now: Duration) -> Result<(), InputError> {
        if now >= self.flushed + FLUSH_EVERY {
            self.flushed = now;
            self.flush();
        }
        self.failure.take().map_or(Ok(()), Err)
    }

    #[inline]
    fn is_on(&self) -> bool {
        self.file.is_some() || self.recent.is_some()
    }

    fn flush(&mut self) {
        self.builder.close().for_each(|block| self.store(block));
    }

    fn store(&mut self, block: Block) {
        if let Some(Err(error)) = self.file.as_mut().map(|file| file.write(&block)) {
            (self.file, self.failure) = (None, Some(error));
        }
        let Some((blocks, bytes)) = &mut self.recent else { return };
        let oldest = Instant(block.summary.last.0.saturating_sub(REMEMBERED_US));
        *bytes += block.payload.len();
        blocks.push_back(block);
        while let Some(front) = blocks.front()
            && (front.summary.last < oldest || *bytes > REMEMBERED_BYTES)
        {
            *bytes -= front.payload.len();
            blocks.pop_front();
        }
    }
}

/// Each block goes to the system in one write, so a killed process loses none that was closed.
struct Writer {
    path: PathBuf,
    file: File,
    position: Position,
    /// The last event's time.
    latest: Instant,
}

impl Writer {
    fn create(path: &Path, force: bool, provenance: &Block) -> Result<Self, InputError> {
        let file = output_file::create(path, force)?;
        let mut writer =
            Self { path: path.into(), file, position: Position::default(), latest: Instant::ZERO };
        // Nothing can be read without the panel, so there is a spare.
        let provenance = provenance.encode(writer.position);
        let format = (Format::NEWEST as u16).to_le_bytes();
        writer.put(&[&MAGIC[..], &format, &provenance, &provenance].concat())?;
        Ok(writer)
    }

    fn write(&mut self, block: &Block) -> Result<(), InputError> {
        self.put(&block.encode(self.position))?;
        self.position = self.position.after(block);
        if block.kind == BlockKind::Events {
            self.latest = block.summary.last;
        }
        Ok(())
    }

    fn put(&mut self, bytes: &[u8]) -> Result<(), InputError> {
        self.file.write_all(bytes).map_err(|error| InputError::io(&self.path, &error))
    }

    fn close(mut self, end: Instant, why_early: &str) -> Result<(), InputError> {
        self.write(&Block::end(end.max(self.latest), why_early))?;
        match self.file.sync_data() {
            // Pipes and devices have nothing to sync.
            Err(error) if error.kind() != io::ErrorKind::InvalidInput => {
                Err(InputError::io(&self.path, &error))
            }
            _ => Ok(()),
        }
    }
}
