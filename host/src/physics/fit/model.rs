//! The light model as a function of the constants that are sought.

use tconscope_protocol::{Instant, Micros, Panel, Scan};

use crate::base::quantity::seconds;
use crate::physics::light::{LightModel, white};
use crate::physics::response::{Ramp, Response, SampleTimes};

/// The places of the parameters.
pub const IMBALANCE: usize = 0;
pub const DROOP: usize = 1;
pub const VC_GAIN: usize = 2;
/// The logarithm of τ in seconds.
pub const LN_TAU: usize = 3;
/// The imbalance from whatever Vc the panel had before the first scan.
pub const EARLIER_BIAS: usize = 4;
pub const DELAY_MS: usize = 5;
/// The logarithm of the lag in ms.
pub const LN_LAG: usize = 6;
pub const GAMMA: usize = 7;
pub const VCOM_GAIN: usize = 8;
/// How much of the profile's white tracking, and of its gamma banks' lift, the light shows.
pub const WHITE_SHARE: usize = 9;
pub const LIFT_SHARE: usize = 10;

pub type Parameters = [f64; 11];

/// What the model needs of a hold.
#[derive(Debug, Clone, Copy)]
pub struct Hold {
    /// In seconds.
    pub start: f64,
    pub length: f64,
    sign: f64,
    /// As the controller modelled it.
    pub vc: f64,
    /// `None` when only observed.
    pub drive: Option<Drive>,
}

#[derive(Debug, Clone, Copy)]
pub struct Drive {
    white: f64,
    /// The hold that the gamma bank is tuned for.
    tuned_ms: f64,
    /// In codes.
    vcom_error: f64,
}

impl Hold {
    pub fn new(
        model: &LightModel,
        panel: &Panel,
        start: Instant,
        scan: &Scan,
        length: Micros,
    ) -> Self {
        let table = panel.wt_tables.get(usize::from(scan.tracking.table).wrapping_sub(1));
        let tuned = model.tuned_holds.get(usize::from(scan.brightness.gamma_bank));
        let drive = table.map(|table| Drive {
            white: white(table),
            tuned_ms: tuned.unwrap_or(&length).to_millis(),
            vcom_error: f64::from(scan.brightness.vcom) - model.best_vcom(panel, length),
        });
        let (sign, vc) = (scan.polarity.sign().into(), scan.vc.to_f64());
        Self { start: seconds(start), length: length.to_millis() / 1e3, sign, vc, drive }
    }
}

/// Scans that follow each other, with the light that they made.
#[derive(Debug, Clone)]
pub struct Experiment {
    pub holds: Vec<Hold>,
    /// Where Vc would settle under one polarity: B/(A + B).
    pub settles_at: f64,
    pub times: SampleTimes,
    /// Less the dark reading, and NaN where it cannot be trusted.
    pub light: Vec<f32>,
}

impl Experiment {
    /// The light is compared in blocks of this many samples, each with a level and a slope of its
    /// own, so that drift does not count.
    pub fn block(&self) -> usize {
        ((0.5 / self.times.period) as usize).max(8)
    }

    /// Each block that can be trusted, with the index of its first sample.
    pub fn blocks(&self) -> impl Iterator<Item = (usize, &[f32])> {
        let all = (0..).step_by(self.block()).zip(self.light.chunks_exact(self.block()));
        all.filter(|(_, block)| block.iter().all(|it| !it.is_nan()))
    }

    pub fn render(&self, p: &Parameters) -> Vec<f32> {
        let tau = p[LN_TAU].clamp(-10.0, 20.0).exp();
        let (mut vc, mut earlier) = (self.holds.first().map_or(0.0, |it| it.vc), p[EARLIER_BIAS]);
        let ramp = |&Hold { start, length, sign, drive, .. }: &Hold| {
            let (mut level, mut imbalance) = (1.0, p[VC_GAIN] * vc + earlier + p[IMBALANCE]);
            if let Some(Drive { white, tuned_ms, vcom_error }) = drive {
                let lift = p[LIFT_SHARE] * p[DROOP] * tuned_ms / 2.0;
                level = (1.0 + p[WHITE_SHARE] * (white - 1.0))
                    * (1.0 + lift - p[GAMMA] * (1e3 * length - tuned_ms));
                imbalance += p[VCOM_GAIN] * vcom_error;
            }
            let (left, target) = ((-length / tau).exp(), sign * self.settles_at);
            (vc, earlier) = (target + (vc - target) * left, earlier * left);
            let from = level * (1.0 - sign * imbalance);
            Ramp { start, length, from, to: from * (1.0 - p[DROOP] * 1e3 * length) }
        };
        let response = Response {
            delay: p[DELAY_MS].clamp(-1e3, 1e3) / 1e3,
            lag: p[LN_LAG].clamp(-10.0, 5.0).exp() / 1e3,
        };
        response.render(self.holds.iter().map(ramp), self.times)
    }

    /// The light less `model`, each as a share of its block's mean, and less the block's slope.
    pub fn residuals(&self, model: &[f32]) -> Vec<f32> {
        let count = self.block() as f64;
        let (middle, spread) = ((count - 1.0) / 2.0, count * (count * count - 1.0) / 12.0);
        let mut residuals = Vec::with_capacity(model.len());
        for (first, light) in self.blocks() {
            let model = &model[first..first + light.len()];
            let [by_light, by_model] =
                [light, model].map(|it| count / it.iter().map(|&it| f64::from(it)).sum::<f64>());
            let differences = light.iter().zip(model).zip(0..).map(|((&light, &model), at)| {
                (f64::from(light) * by_light - f64::from(model) * by_model, f64::from(at) - middle)
            });
            let slope = differences.clone().map(|(it, offset)| it * offset).sum::<f64>() / spread;
            residuals.extend(differences.map(|(it, offset)| (it - slope * offset) as f32));
        }
        residuals
    }
}
