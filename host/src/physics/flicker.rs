//! Flicker by the JEITA method, over a stream of any length in bounded memory.
//!
//! The light is averaged into 512 samples a second. Each second of them, overlapping the last by
//! half, goes through a Hann window and an FFT, and gives the largest of
//! 20·log10(√2·w(f)·|X(f)|/|X(0)|), where w is the eye's sensitivity.

use std::array;
use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

use tconscope_protocol::{Instant, Micros};

use super::light::HoldLuminance;

/// The most flicker that VESA's Adaptive-Sync certification allows.
pub const VESA_LIMIT_DB: f64 = -50.0;
/// Less flicker than this is reported as this.
pub const FLOOR_DB: f64 = -90.0;

/// The samples in a window, which lasts one second, so that bin n is n Hz.
const WINDOW: usize = 512;
/// Time is counted in eighths of a microsecond, which make a sample a whole number.
const TICKS_PER_US: u32 = 8;
const SAMPLE_TICKS: u32 = 1_000_000 * TICKS_PER_US / WINDOW as u32;
/// A panel left for longer than this has stopped, and there is no flicker to measure.
const LONGEST_HOLD: Micros = Micros(2_000_000);
/// The eye's sensitivity by frequency, straight between these points.
const SENSITIVITY: [(f64, f64); 7] =
    [(0., 1.), (20., 1.), (30., 0.708), (40., 0.501), (50., 0.251), (60., 0.01), (62., 0.)];
/// The window itself spreads the mean into the bin below.
const LOWEST_HZ: usize = 2;
const HIGHEST_HZ: usize = 61;
/// The resolution of percentiles.
const STEPS_PER_DB: f64 = 10.0;
const STEPS: usize = (-FLOOR_DB * STEPS_PER_DB) as usize + 1;

static HANN: LazyLock<[f32; WINDOW]> =
    LazyLock::new(|| array::from_fn(|n| (PI * n as f64 / WINDOW as f64).sin().powi(2) as f32));

/// √2·w(f) for each bin, with the loss from averaging over a sample made up for.
static WEIGHTS: LazyLock<[f32; HIGHEST_HZ + 1]> = LazyLock::new(|| {
    array::from_fn(|bin| {
        let hz = bin as f64;
        let around = SENSITIVITY.windows(2).find(|pair| hz <= pair[1].0);
        let Some(&[(from, high), (to, low)]) = around.filter(|_| bin >= LOWEST_HZ) else {
            return 0.0;
        };
        let phase = PI * hz / WINDOW as f64;
        (SQRT_2 * (high + (low - high) * (hz - from) / (to - from)) * phase / phase.sin()) as f32
    })
});

/// Measures flicker, one hold at a time. Each figure is `None` until a whole second has been seen.
#[derive(Debug, Clone, Default)]
pub struct FlickerMeter {
    samples: Vec<f32>,
    /// The sample under way: how much of it has passed, and the light in that time.
    ticks: u32,
    light: f64,
    next_start: Instant,
    latest_db: Option<f64>,
    worst_db: Option<f64>,
    /// How many windows had each level, from the floor up to 0 dB.
    counts: Vec<u64>,
}

impl FlickerMeter {
    /// Adds a hold. One that does not begin where the last ended starts a new window.
    pub fn push(&mut self, start: Instant, hold: Micros, luminance: HoldLuminance) {
        if std::mem::replace(&mut self.next_start, start + hold) != start || hold > LONGEST_HOLD {
            self.samples.clear();
            (self.ticks, self.light) = (0, 0.0);
        }
        if hold == Micros::ZERO || hold > LONGEST_HOLD {
            return;
        }
        let mut left = hold.0 * TICKS_PER_US;
        let (mut level, slope) =
            (luminance.start, (luminance.end - luminance.start) / f64::from(left));
        while left > 0 {
            let ticks = left.min(SAMPLE_TICKS - self.ticks);
            let change = slope * f64::from(ticks);
            self.light += (level + change / 2.0) * f64::from(ticks);
            (level, left, self.ticks) = (level + change, left - ticks, self.ticks + ticks);
            if self.ticks == SAMPLE_TICKS {
                self.finish_sample();
            }
        }
    }

    fn finish_sample(&mut self) {
        self.samples.push((self.light * (1.0 / f64::from(SAMPLE_TICKS))) as f32);
        (self.ticks, self.light) = (0, 0.0);
        let Some(window) = self.samples.first_chunk() else { return };
        let db = jeita_db(window);
        self.samples.drain(..WINDOW / 2);
        self.latest_db = Some(db);
        self.worst_db = Some(self.worst_db.map_or(db, |worst| worst.max(db)));
        self.counts.resize(STEPS, 0);
        self.counts[(((db - FLOOR_DB) * STEPS_PER_DB).round() as usize).min(STEPS - 1)] += 1;
    }

    /// The flicker of the last whole window.
    pub fn latest_db(&self) -> Option<f64> {
        self.latest_db
    }

    pub fn worst_db(&self) -> Option<f64> {
        self.worst_db
    }

    /// The level that this share of the windows, from 0 to 1, stay within. It is good to 0.05 dB.
    pub fn percentile_db(&self, share: f64) -> Option<f64> {
        let windows: u64 = self.counts.iter().sum();
        let rank = ((share.min(1.0) * windows as f64).ceil() as u64).max(1);
        let mut seen = 0;
        let step = self.counts.iter().position(|count| {
            seen += count;
            seen >= rank
        })?;
        Some(((step as f64 + FLOOR_DB * STEPS_PER_DB) / STEPS_PER_DB).min(self.worst_db?))
    }
}

fn jeita_db(samples: &[f32; WINDOW]) -> f64 {
    let hann = &*HANN;
    let mut windowed = array::from_fn(|n| samples[n] * hann[n]);
    let spectrum = microfft::real::rfft_512(&mut windowed);
    let weighted = spectrum.iter().zip(&*WEIGHTS).map(|(bin, weight)| (bin * weight).norm_sqr());
    let peak = weighted.fold(0.0, f32::max).sqrt();
    (20.0 * f64::from(peak / spectrum[0].re).log10()).max(FLOOR_DB)
}
