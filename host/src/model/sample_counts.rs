//! How many samples have come, and how many their numbers show to be missing.

use std::collections::BTreeMap;

use tconscope_protocol::{Samples, StreamId};

#[derive(Debug, Clone, Default)]
pub struct SampleCounts {
    pub received: u64,
    pub lost: u64,
    /// The number of each stream's next sample.
    next: BTreeMap<StreamId, u64>,
    /// Whether the run's start was seen. In an excerpt, what came before it is not lost.
    counts_from_zero: bool,
}

impl SampleCounts {
    pub(super) fn start_run(&mut self) {
        self.next.clear();
        self.counts_from_zero = true;
    }

    pub(super) fn count(&mut self, samples: &Samples<'_>) {
        let count = samples.values().len() as u64;
        let expected = self.next.insert(samples.stream, samples.first.saturating_add(count));
        let expected = expected.unwrap_or(if self.counts_from_zero { 0 } else { samples.first });
        self.lost = self.lost.saturating_add(samples.first.saturating_sub(expected));
        self.received += count;
    }
}
