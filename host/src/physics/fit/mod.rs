//! A panel's constants, from its light and the scans that made it.

mod least_squares;
mod model;

use tconscope_protocol::Panel;

pub use self::least_squares::invert;
use self::least_squares::{Prior, Problem, Solution};
use self::model::*;
pub use self::model::{Experiment, Hold};
use super::flicker::{VESA_LIMIT_DB, jeita_weight};
use super::light::LightModel;

/// A constant is given if its uncertainty is under this share of it.
const SURE_ENOUGH: f64 = 0.1;
/// What no length of record averages away, such as a converter's bends and rounded times: a share of each
/// value, and for the delay a time in ms.
const SYSTEMATIC_SHARE: f64 = 0.02;
const SYSTEMATIC_DELAY: f64 = 0.1;
/// The model must explain this share of the light's variance, or nothing is given.
const LEAST_EXPLAINED: f64 = 0.02;
/// Vc must range over this much.
const LEAST_VC_RANGE: f64 = 0.01;
/// The delay is first sought in steps of this, in ms.
const DELAY_STEP: f64 = 1.0;
/// On at most so many samples.
const SEARCH_SAMPLES: usize = 20_000;
const STEPS: usize = 30;

const UNRELATED: &str =
    "the light does not follow these scans; hold the sensor on the panel that they drive";
const VC_IS_STILL: &str =
    "Vc hardly moves in this capture; make long and short holds take turns for some seconds";
const VC_IS_UNSEEN: &str = "the light shows too little of how Vc moves; charge the panel each way as examples/excite.txt does, with a one-polarity pattern on the screen";
const VC_IS_IN_IT: &str =
    "it cannot be told from Vc, which is not near zero; record at a steady rate";
const TOO_NOISY: &str = "it is lost in the noise; record for longer, or with more light";
const NOT_DRIVEN: &str = "the scans were only observed, so their banks are not known";
const NEVER_OFF: &str = "the banks were never far enough off for it to show";

/// A constant and its standard deviation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub uncertainty: f64,
}

/// Or why the light cannot give it.
pub type Finding = Result<Estimate, &'static str>;

#[derive(Debug, Clone)]
pub struct Fit {
    pub tau_s: Finding,
    pub vc_gain: Finding,
    pub droop_per_ms: Finding,
    pub imbalance: Finding,
    pub response_ms: Finding,
    pub delay_ms: Finding,
    pub gamma_per_ms: Finding,
    pub vcom_gain: Finding,
    /// The root mean square of the light's ripple, and of what the profile and the fit leave of it.
    pub ripple: f64,
    pub left_by_profile: f64,
    pub left_by_fit: f64,
    /// The fitted light, at the experiment's times.
    pub model: Vec<f32>,
}

/// The Vc at which the panel's slowest rate reaches the limit. Its polarities then make a square
/// wave, whose first harmonic is 4/π of it.
pub fn threshold(vc_gain: f64, panel: &Panel) -> f64 {
    let hz = 500.0 / tconscope_firmware::slowest_hold(panel).to_millis();
    let contrast = std::f64::consts::SQRT_2 * 10_f64.powf(VESA_LIMIT_DB / 20.0) / jeita_weight(hz);
    contrast * std::f64::consts::FRAC_PI_4 / vc_gain
}

/// The one time constant that light shows, in seconds.
pub fn tau(panel: &Panel) -> f64 {
    let [charge, leak] =
        [panel.tuning.charge_time, panel.tuning.leak_time].map(|it| it.to_millis() / 1e3);
    1.0 / (1.0 / charge + 1.0 / leak)
}

type Priors = [Prior; 11];

impl Experiment {
    /// `None` if no block of light can be trusted.
    pub fn fit(&self, assumed: &LightModel, panel: &Panel) -> Option<Fit> {
        self.blocks().next()?;
        let mut priors = self.priors(assumed, panel);
        let guesses = priors.map(|it| it.guess);
        let left_by = |model: &[f32]| {
            let residuals = self.residuals(model);
            (residuals.iter().map(|&it| f64::from(it).powi(2)).sum::<f64>()
                / residuals.len() as f64)
                .sqrt()
        };
        let vc_range = self.vc_range();
        let mut vc_fault = (vc_range.1 - vc_range.0 < LEAST_VC_RANGE).then_some(VC_IS_STILL);
        let (values, spreads) = loop {
            if vc_fault.is_some() {
                priors = fixing(priors, &[VC_GAIN, LN_TAU, EARLIER_BIAS]);
            }
            let problem = self.problem(priors);
            let values = problem.solve(self.first_guess(priors, panel), STEPS).values;
            let spreads = problem.uncertainties(&values);
            let is_sure =
                spreads[LN_TAU].max(spreads[VC_GAIN] / values[VC_GAIN].max(0.0)) < SURE_ENOUGH;
            if is_sure || vc_fault.is_some() {
                break (values, spreads);
            }
            // Without them, Vc's share of the light is better left to the imbalance.
            (vc_fault, priors[VC_GAIN].guess) = (Some(VC_IS_UNSEEN), 0.0);
        };

        let model = self.render(&values);
        let (ripple, left_by_fit) = (left_by(&vec![1.0; self.light.len()]), left_by(&model));
        let follows = (left_by_fit / ripple).powi(2) < 1.0 - LEAST_EXPLAINED;
        // A constant near zero is known well enough once it is within `negligible`.
        let finding = |at: usize, negligible: f64, otherwise: &'static str| {
            let (value, uncertainty) = (values[at], spreads[at]);
            let is_sure =
                uncertainty > 0.0 && uncertainty < (SURE_ENOUGH * value.abs()).max(negligible);
            match (follows, is_sure) {
                (true, true) => {
                    let systematic = match at {
                        LN_TAU | LN_LAG => SYSTEMATIC_SHARE,
                        DELAY_MS => SYSTEMATIC_DELAY,
                        _ => SYSTEMATIC_SHARE * value,
                    };
                    Ok(Estimate { value, uncertainty: uncertainty.hypot(systematic) })
                }
                (true, false) => Err(otherwise),
                (false, _) => Err(UNRELATED),
            }
        };
        let of_logarithm = |it: Estimate| Estimate {
            value: it.value.exp(),
            uncertainty: it.value.exp() * it.uncertainty,
        };
        let no_bank = if priors[GAMMA].spread > 0.0 { NEVER_OFF } else { NOT_DRIVEN };
        let is_biased =
            vc_fault.is_some() && vc_range.0.abs().max(vc_range.1.abs()) > LEAST_VC_RANGE;
        Some(Fit {
            tau_s: finding(LN_TAU, SURE_ENOUGH, vc_fault.unwrap_or(TOO_NOISY)).map(of_logarithm),
            vc_gain: finding(VC_GAIN, 0.0, vc_fault.unwrap_or(TOO_NOISY)),
            droop_per_ms: finding(DROOP, 2e-5, TOO_NOISY),
            imbalance: finding(IMBALANCE, 3e-4, TOO_NOISY)
                .and_then(|it| if is_biased { Err(VC_IS_IN_IT) } else { Ok(it) }),
            response_ms: finding(LN_LAG, 2.0 * SURE_ENOUGH, TOO_NOISY).map(of_logarithm),
            delay_ms: finding(DELAY_MS, 0.2, TOO_NOISY),
            gamma_per_ms: finding(GAMMA, 2e-5, no_bank),
            vcom_gain: finding(VCOM_GAIN, 5e-6, no_bank),
            ripple,
            left_by_profile: left_by(&self.render(&guesses)),
            left_by_fit,
            model,
        })
    }

    fn priors(&self, assumed: &LightModel, panel: &Panel) -> Priors {
        let is_driven = f64::from(self.holds.iter().any(|hold| hold.drive.is_some()));
        let mut priors = [Prior { guess: 0.0, spread: 0.0 }; 11];
        for (at, guess, spread) in [
            (IMBALANCE, assumed.imbalance, 0.1),
            (DROOP, assumed.droop_per_ms, 0.01),
            (VC_GAIN, assumed.vc_gain, 2.0),
            (LN_TAU, tau(panel).ln(), 3.0),
            (EARLIER_BIAS, 0.0, 0.1),
            (DELAY_MS, 1e3 * assumed.response(panel).delay, 10.0),
            (LN_LAG, assumed.response_ms.max(0.1).ln(), 2.0),
            (GAMMA, assumed.gamma_per_ms, 0.005 * is_driven),
            (VCOM_GAIN, assumed.vcom_gain, 0.0005 * is_driven),
            (WHITE_SHARE, 1.0, is_driven),
            (LIFT_SHARE, 1.0, is_driven),
        ] {
            priors[at] = Prior { guess, spread };
        }
        priors
    }

    fn problem(&self, priors: Priors) -> Problem<11, impl Fn(&Parameters) -> Vec<f32> + Sync> {
        let residuals = |values: &Parameters| self.residuals(&self.render(values));
        Problem { residuals, priors, block: 4 * self.block() }
    }

    /// The delay has a false minimum in every hold, so each likely one is tried. A sensor lies within
    /// a scan of its start, and of delays that fit alike the shortest is taken.
    fn first_guess(&self, priors: Priors, panel: &Panel) -> Parameters {
        let sample = self.thinned(SEARCH_SAMPLES);
        let problem = sample.problem(fixing(priors, &[DELAY_MS, LN_TAU, LN_LAG]));
        let steps = (panel.scan.to_millis() / DELAY_STEP).ceil().min(40.0) as u32 + 2;
        let tried = (0..steps).map(|step| {
            let mut start = priors.map(|it| it.guess);
            start[DELAY_MS] = f64::from(step) * DELAY_STEP;
            problem.solve(start, 2)
        });
        let better =
            |a: Solution<11>, b: Solution<11>| if b.variance < 0.99 * a.variance { b } else { a };
        tried.reduce(better).map_or(priors.map(|it| it.guess), |it| it.values)
    }

    /// The same with only so many samples left to compare, in blocks from all over.
    fn thinned(&self, samples: usize) -> Self {
        let mut light = vec![f32::NAN; self.light.len()];
        let stride = (self.blocks().count() * self.block()).div_ceil(samples).max(1);
        for (first, block) in self.blocks().step_by(stride) {
            light[first..first + block.len()].copy_from_slice(block);
        }
        Self { light, holds: self.holds.clone(), ..*self }
    }

    /// Of Vc's mean over two holds, which leaves out its swing from one to the next.
    fn vc_range(&self) -> (f64, f64) {
        let means = self.holds.windows(2).map(|pair| (pair[0].vc + pair[1].vc) / 2.0);
        means.fold((f64::MAX, f64::MIN), |(low, high), vc| (low.min(vc), high.max(vc)))
    }
}

fn fixing(mut priors: Priors, places: &[usize]) -> Priors {
    places.iter().for_each(|&at| priors[at].spread = 0.0);
    priors
}
