//! A profile's numbers. Unlike a command's they need no unit, since their keys name one.

use std::ops::RangeInclusive;

use tconscope_protocol::{Micros, Rate};

use crate::base::error::InputError;
use crate::base::quantity::{self, Dimension};
use crate::base::text::{quoted, trim};

/// A kind of quantity. Its raw form is a whole number of its smallest steps.
#[derive(Debug, Clone, Copy)]
pub struct Quantity {
    /// What to call it in a message.
    example: &'static str,
    /// The steps in a number that has no unit.
    bare: f64,
    /// What a unit may measure, and the steps in one of that dimension.
    unit: Option<(Dimension, f64)>,
}

const TIME: Option<(Dimension, f64)> = Some((Dimension::Time, 1.0));

pub const SECONDS: Quantity =
    Quantity { example: "a time, such as 2.5s or 500ms", bare: 1e6, unit: TIME };
pub const MICROS: Quantity =
    Quantity { example: "a time, such as 6944 (µs) or 6.944ms", bare: 1.0, unit: TIME };
pub const SHARE: Quantity = Quantity {
    example: "a share, such as 0.01 or 1%",
    bare: 1e6,
    unit: Some((Dimension::Share, 1e6)),
};
pub const HERTZ: Quantity = Quantity {
    example: "a rate, such as 60 or 59.94Hz",
    bare: 1e3,
    unit: Some((Dimension::Rate, 1e3)),
};
pub const COUNT: Quantity = Quantity { example: "a whole number", bare: 1.0, unit: None };
/// An 8-bit code with four more bits below the point.
pub const LEVEL: Quantity = Quantity { example: "a level, such as 127.5", bare: 16.0, unit: None };
const REAL: Quantity =
    Quantity { example: "a number", bare: 1.0, unit: Some((Dimension::Share, 1.0)) };

impl Quantity {
    /// The raw value, to the nearest step.
    pub fn parse(self, typed: &str, range: RangeInclusive<u32>) -> Result<u32, InputError> {
        let steps = self.steps(typed)?;
        if self.unit.is_none() && self.bare == 1.0 && steps.fract() != 0.0 {
            return Err(self.mismatch(typed));
        }
        let (least, most) = range.into_inner();
        if !(f64::from(least)..=f64::from(most)).contains(&steps.round()) {
            let (typed, least, most) = (quoted(typed), self.format(least), self.format(most));
            return Err(InputError::new(format!("{typed} is outside {least} to {most}")));
        }
        Ok(steps.round() as u32)
    }

    /// Without a unit, and exact.
    pub fn format(self, raw: u32) -> String {
        (f64::from(raw) / self.bare).to_string()
    }

    fn steps(self, typed: &str) -> Result<f64, InputError> {
        let lower = trim(typed).to_lowercase();
        if let Some(Ok(whole)) = lower.strip_prefix("0x").map(|hex| u32::from_str_radix(hex, 16)) {
            return Ok(f64::from(whole) * self.bare);
        }
        match (quantity::parse(lower.strip_prefix('+').unwrap_or(&lower))?, self.unit) {
            ((number, Dimension::Bare), _) => Ok(number * self.bare),
            ((number, given), Some((allowed, steps))) if given == allowed => Ok(number * steps),
            _ => Err(self.mismatch(typed)),
        }
    }

    fn mismatch(self, typed: &str) -> InputError {
        InputError::new(format!("{} is not {}", quoted(typed), self.example))
    }
}

pub fn real(typed: &str) -> Result<f64, InputError> {
    REAL.steps(typed)
}

/// From 1 to 1000 Hz.
pub fn rate(typed: &str) -> Result<Rate, InputError> {
    HERTZ.parse(typed, 1000..=1_000_000).map(Rate)
}

/// Up to one second.
pub fn micros(typed: &str, least: u32) -> Result<Micros, InputError> {
    MICROS.parse(typed, least..=Micros::SECOND.0).map(Micros)
}

pub fn flag(typed: &str) -> Result<bool, InputError> {
    match trim(typed).to_lowercase().as_str() {
        "on" | "true" | "yes" | "1" => Ok(true),
        "off" | "false" | "no" | "0" => Ok(false),
        _ => Err(InputError::new(format!("{} is neither on nor off", quoted(typed)))),
    }
}
