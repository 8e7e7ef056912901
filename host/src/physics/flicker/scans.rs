//! What the scans under a window tell of its light: how unlike the polarities are, and which tones
//! are the panel's own.

use std::f64::consts::TAU;

use realfft::num_complex::Complex64;

use crate::physics::fit::invert;
use crate::physics::response::{Ramp, Response, SampleTimes};

/// The light is averaged to about this rate.
const RATE: f64 = 2000.0;
/// A tone is the scans' own if it has this share of the variance of a shape that they make.
const OWN_SHARE: f64 = 0.003;

/// A scan's start in seconds, and the sign of its polarity.
pub type ScanStart = (f64, f64);

/// Each is less its mean.
pub struct ScanShapes {
    times: SampleTimes,
    light: Vec<f32>,
    polarity: Vec<f32>,
    /// The time into the hold.
    age: Vec<f32>,
}

impl ScanShapes {
    /// `None` unless the scans cover the samples.
    pub fn new(
        scans: &[ScanStart],
        response: Response,
        samples: &[f32],
        times: SampleTimes,
    ) -> Option<Self> {
        let (&(first, _), &last) = scans.first().zip(scans.last())?;
        let (end, slack) = (times.at(times.count), 0.1);
        if first > times.first + slack || last.0 < end - slack {
            return None;
        }
        let width = ((1.0 / (RATE * times.period)) as usize).max(1);
        let mean = |part: &[f32]| part.iter().sum::<f32>() / width as f32;
        let light: Vec<_> = samples.chunks_exact(width).map(mean).collect();
        let (first, period) =
            (times.first + (width - 1) as f64 / 2.0 * times.period, width as f64 * times.period);
        let times = SampleTimes { first, period, count: light.len() };
        let shape = |ends: fn(f64, f64) -> [f64; 2]| {
            let untils = scans[1..].iter().map(|&(at, _)| at).chain([end]);
            let ramp = |(&(start, sign), until): (&ScanStart, f64)| {
                let [from, to] = ends(sign, until - start);
                Ramp { start, length: until - start, from, to }
            };
            centred(response.render(scans.iter().zip(untils).map(ramp), times))
        };
        let (polarity, age) = (shape(|sign, _| [sign; 2]), shape(|_, length| [0.0, length]));
        Some(Self { times, light: centred(light), polarity, age })
    }

    /// The light that a negative scan has over the mean and a positive one lacks, by least squares.
    pub fn imbalance(&self) -> Option<f64> {
        let slope = centred((0..self.times.count).map(|at| at as f32).collect());
        let columns = [&self.polarity, &self.age, &slope];
        let inverse = invert(columns.map(|row| columns.map(|column| dot(row, column))))?;
        let gain: f64 =
            inverse[0].iter().zip(columns).map(|(it, column)| it * dot(column, &self.light)).sum();
        Some(-gain)
    }

    pub fn explain(&self, hz: f64) -> bool {
        let turn = Complex64::from_polar(1.0, TAU * hz * self.times.period);
        [&self.polarity, &self.age].into_iter().any(|shape| {
            let tone = shape.iter().fold(Complex64::ZERO, |sum, &it| sum * turn + f64::from(it));
            2.0 * tone.norm_sqr() / shape.len() as f64 > OWN_SHARE * dot(shape, shape)
        })
    }
}

fn centred(mut values: Vec<f32>) -> Vec<f32> {
    let mean = values.iter().map(|&it| f64::from(it)).sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean as f32);
    values
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum()
}
