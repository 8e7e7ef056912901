//! One block: `SYNC`, the head's length, the head, its CRC, and then the payload.

use std::cell::RefCell;

use miniz_oxide::deflate::core::{
    CompressorOxide, TDEFLFlush, compress_to_output, create_comp_flags_from_zip_params,
};
use miniz_oxide::inflate::decompress_to_vec_with_limit;
use serde::{Deserialize, Serialize};
use tconscope_protocol::{BatchReader, BatchWriter, Instant, Record};

use super::Summary;

pub const SYNC: [u8; 4] = *b"\xB1BLK";
/// The most that a payload holds, packed or unpacked.
pub const MAX_PAYLOAD: usize = 1 << 20;
/// A block is closed at this size or this much device time. A damaged one then costs little, and
/// a seek has little to unpack.
const FULL: usize = 64 << 10;
const FULL_US: u64 = 2_000_000;

thread_local! {
    /// Raw deflate at its quickest level. Making a compressor costs as much as packing a block.
    static COMPRESSOR: RefCell<Box<CompressorOxide>> =
        RefCell::new(CompressorOxide::new(create_comp_flags_from_zip_params(1, 0, 0)).into());
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum BlockKind {
    Provenance,
    Events,
    /// The recording was closed, at the summary's time.
    End,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Head {
    /// How many blocks of events come before it.
    pub number: u64,
    pub kind: BlockKind,
    pub summary: Summary,
    pub payload_length: u32,
    pub payload_crc: [u8; 4],
}

#[derive(Debug, Clone)]
pub struct Block {
    pub kind: BlockKind,
    pub summary: Summary,
    /// Deflated.
    pub payload: Vec<u8>,
}

pub fn crc(bytes: &[u8]) -> [u8; 4] {
    crc32fast::hash(bytes).to_le_bytes()
}

impl Block {
    pub fn new(kind: BlockKind, summary: Summary, contents: &[u8]) -> Self {
        let mut payload = Vec::new();
        COMPRESSOR.with_borrow_mut(|compressor| {
            compressor.reset();
            compress_to_output(compressor, contents, TDEFLFlush::Finish, |packed| {
                payload.extend_from_slice(packed);
                true
            });
        });
        Self { kind, summary, payload }
    }

    pub fn end(at: Instant) -> Self {
        Self::new(BlockKind::End, Summary::at(at), &[])
    }

    pub fn encode(&self, number: u64) -> Vec<u8> {
        let head = Head {
            number,
            kind: self.kind,
            summary: self.summary,
            payload_length: self.payload.len() as u32,
            payload_crc: crc(&self.payload),
        };
        let head = postcard::to_stdvec(&head).expect("a head is plain data");
        [&SYNC[..], &[head.len() as u8], &head, &crc(&head), &self.payload].concat()
    }

    pub fn contents(&self) -> Option<Vec<u8>> {
        decompress_to_vec_with_limit(&self.payload, MAX_PAYLOAD).ok()
    }

    /// Appends all of its records, or none if they do not agree with its summary.
    pub fn unpack(&self, records: &mut Vec<Record>) -> bool {
        let (before, mut summary) = (records.len(), Summary::at(self.summary.first));
        let take = |record: Result<Record, _>| {
            let record = record.ok().filter(|record| record.at >= summary.last)?;
            summary.add(&record);
            records.push(record);
            Some(())
        };
        let whole = self.contents().and_then(|bytes| BatchReader::new(&bytes).try_for_each(take));
        let sound = whole.is_some() && summary == self.summary;
        if !sound {
            records.truncate(before);
        }
        sound
    }
}

/// Gathers records into blocks.
#[derive(Debug, Default)]
pub struct Builder {
    writer: BatchWriter,
    bytes: Vec<u8>,
    length: usize,
    summary: Option<Summary>,
}

impl Builder {
    /// Returns the block before this record, if that was full.
    #[inline]
    pub fn push(&mut self, record: &Record) -> Option<Block> {
        let is_old = |summary: &Summary| record.at.0 - summary.first.0 >= FULL_US;
        let is_full = self.length >= FULL || self.summary.as_ref().is_some_and(is_old);
        let closed = if is_full { self.close() } else { None };
        self.summary.get_or_insert(Summary::at(record.at)).add(record);
        self.bytes.resize(FULL + BatchWriter::MAX_RECORD, 0);
        let written = self.writer.write(record, &mut self.bytes[self.length..]);
        self.length += written.expect("MAX_RECORD holds any record");
        closed
    }

    pub fn close(&mut self) -> Option<Block> {
        let block = Block::new(BlockKind::Events, self.summary.take()?, &self.bytes[..self.length]);
        (self.writer, self.length) = (BatchWriter::default(), 0);
        Some(block)
    }
}
