//! Streams of samples, which share the link with events and always give way to them.

use heapless::Vec;
use heapless::spsc::Producer;
use tconscope_protocol::{Instant, Micros, RunId, Samples, StreamId};

/// The samples that are sent together. An event waits for at most one block to leave.
const BLOCK: usize = 64;

/// Consecutive samples on their way from a [`SampleStream`] to the [`Port`](crate::Port).
#[derive(Debug, Clone)]
pub struct SampleBlock {
    pub(crate) run: RunId,
    stream: StreamId,
    first: u64,
    at: Instant,
    period: Micros,
    bytes: Vec<u8, { 2 * BLOCK }>,
}

impl SampleBlock {
    pub(crate) fn samples(&self) -> Samples<'_> {
        let Self { stream, first, at, period, .. } = *self;
        Samples { stream, first, at, period, bytes: &self.bytes }
    }
}

/// Numbers one stream's samples and gathers them into blocks.
///
/// The blocks have a queue of their own, so however many there are, they take no room from events.
/// One that finds that queue full is dropped. Its samples keep their numbers, which is how the host
/// counts them.
#[derive(Debug)]
pub struct SampleStream(SampleBlock);

impl SampleStream {
    /// A stream whose first sample is taken at `start`.
    pub fn new(run: RunId, stream: StreamId, start: Instant, period: Micros) -> Self {
        Self(SampleBlock { run, stream, first: 0, at: start, period, bytes: Vec::new() })
    }

    /// Takes the next sample. It never waits.
    pub fn push(&mut self, value: u16, queue: &mut Producer<'_, SampleBlock>) {
        let block = &mut self.0;
        block.bytes.extend(value.to_le_bytes());
        if block.bytes.is_full() {
            let _dropped = queue.enqueue(block.clone());
            block.bytes.clear();
            block.first += BLOCK as u64;
            block.at = block.at + block.period * BLOCK as u32;
        }
    }
}
