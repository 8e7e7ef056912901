//! How much time the views show, and the two cursors.

use std::ops::Range;

use tconscope_protocol::Instant;

const NARROWEST_US: u64 = 20;
const DEFAULT_US: u64 = 200_000;
/// The plots show this many times as much as the scan-out, up to the whole run.
const TREND_FACTOR: u64 = 50;
const SHORTEST_RUN_US: u64 = DEFAULT_US * TREND_FACTOR;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cursor {
    pub at: Instant,
    pub vc: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Viewport {
    span_us: u64,
    pub cursors: [Option<Cursor>; 2],
}

impl Default for Viewport {
    fn default() -> Self {
        Self { span_us: DEFAULT_US, cursors: [None; 2] }
    }
}

/// 20 µs, 50 µs, 100 µs and so on.
fn ladder() -> impl DoubleEndedIterator<Item = u64> {
    (1..16).flat_map(|power| [2, 5, 10].map(|step| step * 10_u64.pow(power)))
}

fn whole(extent: &Range<Instant>) -> u64 {
    extent.end.0.saturating_sub(extent.start.0).max(SHORTEST_RUN_US)
}

impl Viewport {
    pub fn span_us(&self) -> u64 {
        self.span_us
    }

    pub fn set_span(&mut self, span_us: u64, extent: &Range<Instant>) {
        self.span_us = span_us.clamp(NARROWEST_US, whole(extent));
    }

    pub fn zoom_in(&mut self) {
        self.span_us = ladder().rfind(|&span| span < self.span_us).unwrap_or(NARROWEST_US);
    }

    pub fn zoom_out(&mut self, extent: &Range<Instant>) {
        self.set_span(ladder().find(|&span| span > self.span_us).unwrap_or(u64::MAX), extent);
    }

    pub fn detail(&self, position: Instant, extent: &Range<Instant>) -> Range<Instant> {
        window(self.span_us, position, extent)
    }

    pub fn trend(&self, position: Instant, extent: &Range<Instant>) -> Range<Instant> {
        window(self.span_us.saturating_mul(TREND_FACTOR).min(whole(extent)), position, extent)
    }
}

/// The position is three quarters across, unless that would show what is not there.
fn window(span_us: u64, position: Instant, extent: &Range<Instant>) -> Range<Instant> {
    let end = position.0.saturating_add(span_us / 4).min(extent.end.0);
    let start = end.saturating_sub(span_us).max(extent.start.0);
    Instant(start)..Instant(start.saturating_add(span_us))
}
