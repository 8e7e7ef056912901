//! The contrast of light at each frequency, and the figures that follow from that alone.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use super::decibels;

pub const JEITA_BAND: RangeInclusive<f64> = 2.0..=61.0;
/// The eye's sensitivity by frequency, straight between these points.
const JEITA_WEIGHTS: [(f64, f64); 7] =
    [(0., 1.), (20., 1.), (30., 0.708), (40., 0.501), (50., 0.251), (60., 0.01), (62., 0.)];
const SVM_UP_TO_HZ: f64 = 2000.0;
const SVM_EXPONENT: f64 = 3.7;
/// A Hann window spreads a tone's power over this many bins.
const BINS_PER_TONE: f64 = 1.5;

/// A figure, and the frequency that sets it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tone {
    pub value: f64,
    pub hz: f64,
}

/// The weighted contrast in decibels, at each frequency of [`JEITA_BAND`].
pub type JeitaLevels = Arc<[Tone]>;

pub fn jeita_weight(hz: f64) -> f64 {
    match JEITA_WEIGHTS.windows(2).find(|pair| hz <= pair[1].0) {
        Some(&[(from, high), (to, low)]) => high + (low - high) * (hz - from) / (to - from),
        _ => 0.0,
    }
}

struct Transform {
    fft: Arc<dyn RealToComplex<f32>>,
    hann: Vec<f32>,
    input: Vec<f32>,
    output: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

thread_local! {
    /// The last few that were used, since planning one costs as much as fifty uses.
    static TRANSFORMS: RefCell<Vec<Transform>> = const { RefCell::new(Vec::new()) };
}

impl Transform {
    fn new(length: usize) -> Self {
        let fft = RealFftPlanner::new().plan_fft_forward(length);
        let hann = (0..length).map(|n| (PI * n as f64 / length as f64).sin().powi(2) as f32);
        let (input, output, scratch) =
            (fft.make_input_vec(), fft.make_output_vec(), fft.make_scratch_vec());
        Self { fft, hann: hann.collect(), input, output, scratch }
    }

    fn with<T>(length: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        TRANSFORMS.with_borrow_mut(|kept| {
            let place = kept.iter().position(|it| it.hann.len() == length).unwrap_or_else(|| {
                kept.truncate(3);
                kept.insert(0, Self::new(length));
                0
            });
            work(&mut kept[place])
        })
    }
}

#[derive(Debug, Clone)]
pub struct Spectrum {
    pub bin_hz: f64,
    /// The mean of the light, less the dark reading.
    pub level: f64,
    /// The square of each bin's contrast.
    power: Vec<f32>,
}

impl Spectrum {
    /// Up to `top_hz`. `None` if there is no light above `dark`.
    pub fn of(samples: &[f32], rate: f64, dark: f64, top_hz: f64) -> Option<Self> {
        let (length, first) = (samples.len(), *samples.get(3).and(samples.first())?);
        Transform::with(length, |Transform { fft, hann, input, output, scratch }| {
            // Near zero, a float's rounding is far below any sensor's noise.
            for ((input, sample), weight) in input.iter_mut().zip(samples).zip(&*hann) {
                *input = (sample - first) * weight;
            }
            fft.process_with_scratch(input, output, scratch).ok()?;
            // The window spreads the mean over the first two bins, and no further.
            let mean = output[0].re;
            (output[0].re, output[1].re) = (0.0, output[1].re + mean / 2.0);
            let weights = length as f64 / 2.0;
            let level = f64::from(first) + f64::from(mean) / weights - dark;
            let (bin_hz, scale) = (rate / length as f64, (2.0 / (level * weights)) as f32);
            let bins = output.iter().take(((top_hz / bin_hz) as usize).saturating_add(3));
            let power: Vec<_> = bins.map(|bin| (bin * scale).norm_sqr()).collect();
            (level > 0.0 && power.iter().sum::<f32>().is_finite()).then_some(Self {
                bin_hz,
                level,
                power,
            })
        })
    }

    /// Those that have both neighbours.
    fn bins(&self, band: RangeInclusive<f64>) -> std::ops::Range<usize> {
        // A rate that is a hair off must not lose the bin at either end.
        let [first, last] = [band.start() / self.bin_hz - 0.01, band.end() / self.bin_hz + 0.01];
        (first.ceil() as usize).max(1)..(last as usize).saturating_add(1).min(self.power.len() - 1)
    }

    /// The square of the contrast, over three bins so that a tone between two reads true.
    #[inline]
    fn tone_power(&self, bin: usize) -> f64 {
        f64::from(self.power[bin - 1] + self.power[bin] + self.power[bin + 1]) / BINS_PER_TONE
    }

    fn tone_hz(&self, bin: usize) -> f64 {
        let lean = f64::from(self.power[bin + 1] - self.power[bin - 1]);
        let offset = lean / (BINS_PER_TONE * self.tone_power(bin));
        (bin as f64 + if offset.is_finite() { offset } else { 0.0 }) * self.bin_hz
    }

    /// The largest contrast in a band, after weighting.
    #[inline]
    pub fn largest(&self, band: RangeInclusive<f64>, weight: impl Fn(f64) -> f64) -> Option<Tone> {
        let weighted = |bin| (bin, self.tone_power(bin) * weight(bin as f64 * self.bin_hz).powi(2));
        let (bin, power) =
            self.bins(band).map(weighted).reduce(|a, b| if b.1 > a.1 { b } else { a })?;
        Some(Tone { value: power.sqrt(), hz: self.tone_hz(bin) })
    }

    /// The median contrast in a band, which no tone shifts.
    pub fn floor(&self, band: RangeInclusive<f64>) -> Option<f64> {
        let bins = self.bins(band);
        let stride = (bins.len() / 500).max(1);
        let mut powers: Vec<_> = bins.step_by(stride).map(|bin| self.tone_power(bin)).collect();
        let middle = powers.len().checked_sub(1)? / 2;
        Some(powers.select_nth_unstable_by(middle, f64::total_cmp).1.sqrt())
    }

    pub fn jeita(&self) -> Option<Tone> {
        self.largest(JEITA_BAND, jeita_weight)
            .map(|tone| Tone { value: decibels(tone.value), ..tone })
    }

    pub fn jeita_levels(&self) -> JeitaLevels {
        let level = |bin| {
            let hz = bin as f64 * self.bin_hz;
            Tone { value: decibels(self.tone_power(bin).sqrt() * jeita_weight(hz)), hz }
        };
        self.bins(JEITA_BAND).map(level).collect()
    }

    /// The stroboscopic visibility measure of CIE TN 006.
    pub fn svm(&self) -> f64 {
        /// Weaker peaks add nothing that shows, and there are thousands.
        const LEAST_POWER: f32 = 1e-10;
        let power = &self.power;
        let is_peak = |&bin: &usize| {
            power[bin] > power[bin - 1].max(LEAST_POWER) && power[bin] >= power[bin + 1]
        };
        let term = |bin| {
            let hz = self.tone_hz(bin);
            let threshold =
                1.0 / (1.0 + (-0.00518 * (hz - 306.6)).exp()) + 20.0 * (-hz / 10.0).exp();
            (self.tone_power(bin).sqrt() / threshold).powf(SVM_EXPONENT)
        };
        let peaks = self.bins(self.bin_hz..=SVM_UP_TO_HZ).filter(is_peak);
        peaks.map(term).fold(0.0, |sum, term| sum + term).powf(1.0 / SVM_EXPONENT)
    }
}
