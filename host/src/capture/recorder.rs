//! Writes a capture as the run goes, and keeps the last minutes for saving afterwards.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;

use tconscope_protocol::{Instant, Record, Samples};

use super::Provenance;
use super::block::{Block, BlockBuilder};
use super::writer::{Writer, provenance_block};
use crate::base::error::InputError;
use crate::base::output_file;

const FLUSH_EVERY: Duration = Duration::from_millis(200);
const REMEMBERED_US: u64 = 10 * 60_000_000;
const REMEMBERED_BYTES: usize = 8 << 20;

pub struct Recorder {
    provenance: Block,
    builder: BlockBuilder,
    file: Option<Writer<File>>,
    /// The latest blocks and their size, if they are kept.
    recent: Option<(VecDeque<Block>, usize)>,
    /// When [`tick`](Self::tick) last wrote what had gathered, on its clock.
    flushed: Duration,
    failure: Option<InputError>,
    why_early: String,
}

impl Recorder {
    pub fn new(provenance: &Provenance, remember: bool) -> Self {
        Self {
            provenance: provenance_block(provenance),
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
        self.file = Some(create(path, force, &self.provenance)?);
        Ok(())
    }

    /// Closes the file, which holds every event before `end`.
    pub fn stop(&mut self, end: Instant) -> Result<(), InputError> {
        self.flush();
        let closed = self.file.take().map_or(Ok(()), |file| close(file, end, &self.why_early));
        self.failure.take().map_or(closed, Err)
    }

    /// Has the recording say, once it is stopped, why its run did not complete.
    pub fn note_early_end(&mut self, why: String) {
        self.why_early = why;
    }

    /// Writes the last minutes to a file of their own, and returns when they begin.
    pub fn save(&mut self, path: &Path, force: bool, end: Instant) -> Result<Instant, InputError> {
        self.flush();
        let mut file = create(path, force, &self.provenance)?;
        let blocks = self.recent.iter().flat_map(|(blocks, _)| blocks);
        blocks.clone().try_for_each(|block| file.write(block))?;
        close(file, end, "")?;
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

fn create(path: &Path, force: bool, provenance: &Block) -> Result<Writer<File>, InputError> {
    Writer::begin(path, output_file::create(path, force)?, provenance)
}

fn close(writer: Writer<File>, end: Instant, why_early: &str) -> Result<(), InputError> {
    let path = writer.path.clone();
    match writer.end(end, why_early)?.sync_data() {
        // Pipes and devices have nothing to sync.
        Err(error) if error.kind() != io::ErrorKind::InvalidInput => {
            Err(InputError::io(&path, &error))
        }
        _ => Ok(()),
    }
}
