//! Records packed one after another, each as the time since the one before and then the event.
//! The link and captures share this form.

use serde::Deserialize;

use crate::frame::Error;
use crate::{Event, Instant, Record};

/// Packs records. The buffer is the caller's, so that one writer serves both a USB packet and a
/// growing block.
#[derive(Debug, Clone, Default)]
pub struct BatchWriter {
    last: Instant,
}

impl BatchWriter {
    /// Room that is enough for any one record.
    pub const MAX_RECORD: usize = 224;

    /// Writes a record at the start of `buffer` and returns its size. If it does not fit, the
    /// writer is as before.
    #[inline]
    pub fn write(&mut self, record: &Record, buffer: &mut [u8]) -> Result<usize, Error> {
        let step = record.at.0.wrapping_sub(self.last.0);
        let written = postcard::to_slice(&(step, &record.event), buffer).or(Err(Error::TooLong))?;
        self.last = record.at;
        Ok(written.len())
    }
}

/// Unpacks records. It ends after the first error.
#[derive(Debug, Clone)]
pub struct BatchReader<'a> {
    bytes: &'a [u8],
    last: Instant,
}

impl<'a> BatchReader<'a> {
    /// Reads what one [`BatchWriter`] wrote.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, last: Instant::ZERO }
    }
}

impl Iterator for BatchReader<'_> {
    type Item = Result<Record, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.bytes.is_empty() {
            return None;
        }
        // Field by field, since each layer of tuples and results would copy the event again.
        let mut input = postcard::Deserializer::from_bytes(core::mem::take(&mut self.bytes));
        let Ok(step) = u64::deserialize(&mut input) else { return Some(Err(Error::Malformed)) };
        let Ok(event) = Event::deserialize(&mut input) else { return Some(Err(Error::Malformed)) };
        self.bytes = input.finalize().unwrap_or_default();
        self.last = Instant(self.last.0.wrapping_add(step));
        Some(Ok(Record { at: self.last, event }))
    }
}
