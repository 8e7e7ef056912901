//! Percent flicker and the flicker index, which are read from the waveform itself.

use std::f64::consts::PI;

use super::spectrum::Spectrum;

/// Noise reaches about this many times its root mean square, from peak to peak.
const NOISE_SPAN: f64 = 7.0;
/// Samples are averaged until that is this share of the waveform's own span.
const NOISE_SHARE: f64 = 0.03;
/// But never over more than this share of the strongest tone's period, which costs it 1.6%.
const MOST_OF_A_PERIOD: f64 = 0.1;
/// A shorter record cannot tell drift from a tone.
const DRIFT_FROM_S: f64 = 1.0;

#[derive(Debug, Clone, Copy)]
pub struct Modulation {
    pub percent: f64,
    pub index: f64,
    /// Of the strongest tone, in the record.
    pub periods: f64,
}

impl Modulation {
    /// `None` if the samples do not hold a period of their strongest tone.
    pub fn of(samples: &[f32], dark: f64, spectrum: &Spectrum) -> Option<Self> {
        let count = samples.len() as f64;
        let everything = (2.0 * spectrum.bin_hz).max(2.0)..=f64::MAX;
        let periods = spectrum.largest(everything.clone(), |_| 1.0)?.hz / spectrum.bin_hz;
        let drift = if spectrum.bin_hz <= 1.0 / DRIFT_FROM_S { slope(samples) } else { 0.0 };
        // Each is the share by which it is off the mean.
        let level = |(at, sample): (usize, &f32)| {
            (f64::from(*sample) - dark - drift * (at as f64 - count / 2.0)) / spectrum.level - 1.0
        };
        let levels: Vec<_> = samples.iter().enumerate().map(level).collect();

        // White noise with a variance of 1 has a contrast of 2·√(3/N) in three bins.
        let noise = spectrum.floor(everything)? * (count / 12.0).sqrt();
        let variance = levels.iter().map(|it| it * it).sum::<f64>() / count;
        let span = 2.0 * (variance - noise * noise).max(0.0).sqrt();
        let needed = (NOISE_SPAN * noise / (NOISE_SHARE * span)).powi(2);
        let width =
            (needed.min(MOST_OF_A_PERIOD * count / periods) as usize).clamp(1, levels.len());
        let smooth = moving_mean(&levels, width);

        let (low, high) = smooth.iter().fold((f64::MAX, f64::MIN), |(low, high), &it| {
            (if it < low { it } else { low }, if it > high { it } else { high })
        });
        let period = count / periods;
        let whole = &smooth[..((smooth.len() as f64 / period).floor() * period) as usize];
        let mean = Some(whole.iter().sum::<f64>() / whole.len() as f64).filter(|it| *it > -1.0)?;
        let above: f64 = whole.iter().map(|&it| if it > mean { it - mean } else { 0.0 }).sum();
        // Noise can take the lowest level below dark.
        let low = low.max(-1.0);
        Some(Self {
            percent: 100.0 * (high - low) / (2.0 + high + low),
            index: above / (whole.len() as f64 * (1.0 + mean)),
            periods,
        })
    }
}

/// The change from one sample to the next. The ends count for little, so that a tone adds nothing.
fn slope(samples: &[f32]) -> f64 {
    const PARTS: usize = 200;
    let length = samples.len().div_ceil(PARTS);
    let middle = (samples.len() / length - 1) as f64 / 2.0;
    let (mut moment, mut spread) = (0.0, 0.0);
    for (part, samples) in samples.chunks_exact(length).enumerate() {
        let offset = part as f64 - middle;
        let weight = (PI * offset / (2.0 * middle + 1.0)).cos().powi(4);
        moment += weight * offset * samples.iter().map(|&it| f64::from(it)).sum::<f64>();
        spread += weight * (offset * length as f64).powi(2);
    }
    if spread > 0.0 { moment / spread } else { 0.0 }
}

fn moving_mean(levels: &[f64], width: usize) -> Vec<f64> {
    let mut sum: f64 = levels[..width - 1].iter().sum();
    let share = 1.0 / width as f64;
    let mean = |(new, old): (&f64, &f64)| {
        let mean = (sum + new) * share;
        sum += new - old;
        mean
    };
    levels[width - 1..].iter().zip(levels).map(mean).collect()
}
