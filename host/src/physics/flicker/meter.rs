//! Cuts light into windows, and keeps count of their JEITA figures.

use super::FLOOR_DB;
use super::spectrum::{Spectrum, Tone};

/// Windows begin this many seconds apart, and last twice as long.
const HOP_S: f64 = 1.0;
/// The resolution of percentiles.
const STEPS_PER_DB: f64 = 10.0;
const STEPS: usize = (-FLOOR_DB * STEPS_PER_DB) as usize + 1;

#[derive(Debug, Clone)]
pub struct FlickerMeter {
    rate: f64,
    top_hz: f64,
    /// In samples.
    hop: usize,
    /// The latest window, and what has come since.
    samples: Vec<f32>,
    /// How many there must be for the next window.
    due: usize,
    whole_windows: u64,
    worst_db: f64,
    /// How many had each level, from the floor up to 0 dB.
    counts: Vec<u64>,
}

/// The latest light.
pub struct Window<'a> {
    pub samples: &'a [f32],
    /// Whether it has its full length.
    pub is_whole: bool,
    /// `None` without light.
    pub spectrum: Option<Spectrum>,
    /// `None` under a second too.
    pub jeita: Option<Tone>,
}

impl FlickerMeter {
    /// Its spectra reach `top_hz`.
    pub fn new(rate: f64, top_hz: f64) -> Self {
        let hop = ((rate * HOP_S).round() as usize).max(1);
        let (samples, counts) = Default::default();
        Self { rate, top_hz, hop, samples, due: hop, whole_windows: 0, worst_db: FLOOR_DB, counts }
    }

    /// Returns whether it is time to [`read`](Self::read). The first time, that gives half a window.
    #[inline]
    pub fn push(&mut self, light: f32) -> bool {
        self.samples.push(light);
        self.samples.len() >= self.due
    }

    /// Begins a new window, since samples are missing.
    pub fn restart(&mut self) {
        self.samples.clear();
        self.due = self.hop;
    }

    /// Takes the window that is due, and counts it if it is whole.
    pub fn read(&mut self, dark: f64) -> Window<'_> {
        self.samples.drain(..self.samples.len().saturating_sub(2 * self.hop));
        self.due = self.samples.len() + self.hop;
        let Window { is_whole, spectrum, jeita, .. } = self.peek(dark);
        if let Some(Tone { value: db, .. }) = jeita.filter(|_| is_whole) {
            self.whole_windows += 1;
            self.worst_db = self.worst_db.max(db);
            self.counts.resize(STEPS, 0);
            self.counts[(((db - FLOOR_DB) * STEPS_PER_DB).round() as usize).min(STEPS - 1)] += 1;
        }
        Window { samples: &self.samples, is_whole, spectrum, jeita }
    }

    /// As much of a window as there is, up to the latest sample. It is not counted.
    pub fn peek(&self, dark: f64) -> Window<'_> {
        let samples = &self.samples[self.samples.len().saturating_sub(2 * self.hop)..];
        let spectrum = Spectrum::of(samples, self.rate, dark, self.top_hz);
        let jeita =
            spectrum.as_ref().filter(|_| samples.len() >= self.hop).and_then(Spectrum::jeita);
        Window { samples, is_whole: samples.len() == 2 * self.hop, spectrum, jeita }
    }

    /// Whether any light has come that no whole window has held.
    pub fn has_unread(&self) -> bool {
        !self.samples.is_empty() && self.samples.len() != 2 * self.hop
    }

    pub fn worst_db(&self) -> Option<f64> {
        (self.whole_windows > 0).then_some(self.worst_db)
    }

    /// The level that this share of the windows, from 0 to 1, stay within. It is good to 0.05 dB.
    pub fn percentile_db(&self, share: f64) -> Option<f64> {
        let rank = ((share.min(1.0) * self.whole_windows as f64).ceil() as u64).max(1);
        let mut seen = 0;
        let step = self.counts.iter().position(|count| {
            seen += count;
            seen >= rank
        })?;
        Some((step as f64 / STEPS_PER_DB + FLOOR_DB).min(self.worst_db))
    }
}
