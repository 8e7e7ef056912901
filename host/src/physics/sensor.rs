//! Where light comes from, and what its samples mean.

use std::fmt;

use serde::{Deserialize, Serialize};
use tconscope_protocol::LIGHT_OVERSAMPLING;

/// One code of the Pico's ADC.
pub const VOLTS_PER_CODE: f64 = 3.3 / 4096.0;
/// Each of these codes stands for about ten codes' worth of input: erratum E11 of the RP2040.
pub const WIDE_CODES: [f64; 4] = [511.0, 1535.0, 2559.0, 3583.0];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LightKind {
    /// By a real sensor.
    Measured,
    /// By the simulated board's sensor, on its simulated panel.
    Simulated,
    /// From the scans and a profile's constants.
    Modelled,
}

impl LightKind {
    /// What an export calls its light, so that it is known again for what it is.
    pub fn channel(self) -> &'static str {
        if self == Self::Measured { "light_v" } else { "simulated_light_v" }
    }

    pub fn of_channel(name: &str) -> Self {
        if name.to_lowercase().contains("simulated") { Self::Simulated } else { Self::Measured }
    }
}

impl fmt::Display for LightKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Sensor {
    pub kind: LightKind,
    /// Whether the samples come from an RP2040's ADC, whose faults are known.
    pub is_rp2040: bool,
    /// A sample of 0 is `zero_v`, and each step above that adds `step_v`.
    pub zero_v: f64,
    pub step_v: f64,
    /// Where it stops following the light, if that is known.
    pub clip_v: Option<f64>,
}

impl Sensor {
    /// The one on a board. It may clip below the ADC's full scale.
    pub fn on_board(kind: LightKind, clip_v: Option<f64>) -> Self {
        let (step_v, full_scale) =
            (VOLTS_PER_CODE / f64::from(LIGHT_OVERSAMPLING), 4094.0 * VOLTS_PER_CODE);
        let clip_v = Some(clip_v.map_or(full_scale, |it| it.min(full_scale)));
        Self { kind, is_rp2040: true, zero_v: 0.0, step_v, clip_v }
    }

    /// One of which only the volts are known.
    pub fn unknown(kind: LightKind, clip_v: Option<f64>) -> Self {
        Self { kind, is_rp2040: false, zero_v: 0.0, step_v: 1.0, clip_v }
    }

    #[inline]
    pub fn volts(&self, sample: u16) -> f64 {
        self.zero_v + self.step_v * f64::from(sample)
    }
}
