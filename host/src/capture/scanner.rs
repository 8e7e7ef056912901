//! Finds the sound blocks in a file that may be cut or damaged anywhere.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};

use super::block::{Block, MAX_PAYLOAD, Position, SYNC, crc};
use super::{Format, format_1, format_2};

pub trait Storage: Read + Seek + Send {}
impl<T: Read + Seek + Send> Storage for T {}

pub struct Found {
    pub position: Position,
    pub block: Block,
    /// The bytes before it that belong to no sound block.
    pub skipped: u64,
}

pub struct Scanner {
    file: BufReader<Box<dyn Storage>>,
    format: Format,
    offset: u64,
}

impl Scanner {
    pub fn new(mut storage: Box<dyn Storage>, format: Format, offset: u64) -> io::Result<Self> {
        storage.seek(SeekFrom::Start(offset))?;
        Ok(Self { file: BufReader::with_capacity(128 << 10, storage), format, offset })
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn next(&mut self) -> io::Result<Option<Found>> {
        let from = self.offset;
        while self.skip_to_sync()? {
            let start = self.offset;
            if let Some((position, block)) = self.read_block()? {
                return Ok(Some(Found { position, block, skipped: start - from }));
            }
            // Bytes may be missing, so the next block can begin inside what this one claimed.
            self.file.seek_relative(1 - (self.offset - start) as i64)?;
            self.offset = start + 1;
        }
        Ok(None)
    }

    fn skip_to_sync(&mut self) -> io::Result<bool> {
        loop {
            let buffered = self.file.fill_buf()?;
            let (length, found) = (buffered.len(), memchr::memchr(SYNC[0], buffered));
            self.file.consume(found.unwrap_or(length));
            self.offset += found.unwrap_or(length) as u64;
            if found.is_some() || length == 0 {
                return Ok(found.is_some());
            }
        }
    }

    fn read_block(&mut self) -> io::Result<Option<(Position, Block)>> {
        let mut start = [0; SYNC.len() + 1];
        if !self.fill(&mut start)? || !start.starts_with(&SYNC) {
            return Ok(None);
        }
        let mut room = [0; 256 + 4];
        let checked = &mut room[..usize::from(start[SYNC.len()]) + 4];
        if !self.fill(checked)? {
            return Ok(None);
        }
        let head = checked.split_last_chunk().filter(|(head, sum)| crc(head) == **sum);
        let head = head.and_then(|(head, _)| match self.format {
            Format::One => format_1::decode_head(head),
            Format::Two => format_2::decode_head(head),
        });
        let Some(head) = head.filter(|head| head.payload_length as usize <= MAX_PAYLOAD) else {
            return Ok(None);
        };
        let mut payload = vec![0; head.payload_length as usize];
        let sound = self.fill(&mut payload)? && crc(&payload) == head.payload_crc;
        Ok(sound
            .then_some((head.position, Block { kind: head.kind, summary: head.summary, payload })))
    }

    /// As `read_exact`, but it keeps count of what it read before the end of the file.
    fn fill(&mut self, mut buffer: &mut [u8]) -> io::Result<bool> {
        while !buffer.is_empty() {
            match self.file.read(buffer) {
                Ok(0) => return Ok(false),
                Ok(length) => {
                    self.offset += length as u64;
                    buffer = &mut buffer[length..];
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }
}
