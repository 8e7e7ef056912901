//! Numbers as people type them: with or without a unit, and with either decimal mark.

use std::ops::RangeInclusive;

use tconscope_protocol::{Micros, Rate};

use crate::error::InputError;
use crate::input::text;

/// A kind of quantity. Its raw form is a whole number of its smallest steps.
#[derive(Debug, Clone, Copy)]
pub struct Quantity {
    /// What to call it in a message.
    example: &'static str,
    /// The steps in a number that has no unit.
    bare: f64,
    units: &'static [(&'static str, f64)],
}

const TIME_UNITS: &[(&str, f64)] =
    &[("us", 1.0), ("µs", 1.0), ("μs", 1.0), ("ms", 1e3), ("s", 1e6), ("min", 60e6)];

pub const SECONDS: Quantity =
    Quantity { example: "a time, such as 2.5s or 500ms", bare: 1e6, units: TIME_UNITS };
pub const MICROS: Quantity =
    Quantity { example: "a time, such as 6944 (µs) or 6.944ms", bare: 1.0, units: TIME_UNITS };
pub const SHARE: Quantity = Quantity {
    example: "a share, such as 0.01 or 1%",
    bare: 1e6,
    units: &[("%", 1e4), ("ppm", 1.0)],
};
pub const HERTZ: Quantity =
    Quantity { example: "a rate, such as 60 or 59.94Hz", bare: 1e3, units: &[("hz", 1e3)] };
pub const COUNT: Quantity = Quantity { example: "a whole number", bare: 1.0, units: &[] };
/// An 8-bit code with four more bits below the point.
pub const LEVEL: Quantity = Quantity { example: "a level, such as 127.5", bare: 16.0, units: &[] };
const REAL: Quantity = Quantity { example: "a number", bare: 1.0, units: &[("%", 0.01)] };

impl Quantity {
    /// The raw value, to the nearest step.
    pub fn parse(self, typed: &str, range: RangeInclusive<u32>) -> Result<u32, InputError> {
        let steps = self.steps(typed)?;
        if self.units.is_empty() && self.bare == 1.0 && steps.fract() != 0.0 {
            return Err(self.mismatch(typed));
        }
        let (least, most) = range.into_inner();
        if steps < 0.0 || !(f64::from(least)..=f64::from(most)).contains(&steps.round()) {
            let (typed, least, most) = (text::quoted(typed), self.format(least), self.format(most));
            return Err(InputError::new(format!("{typed} is outside {least} to {most}")));
        }
        Ok(steps.round() as u32)
    }

    /// Without a unit, and exact.
    pub fn format(self, raw: u32) -> String {
        (f64::from(raw) / self.bare).to_string()
    }

    fn steps(self, typed: &str) -> Result<f64, InputError> {
        let lower = text::trim(typed).to_lowercase();
        if let Some(Ok(whole)) = lower.strip_prefix("0x").map(|hex| u32::from_str_radix(hex, 16)) {
            return Ok(f64::from(whole) * self.bare);
        }
        let with_unit = |&(unit, steps): &(&str, f64)| Some((lower.strip_suffix(unit)?, steps));
        let (digits, steps) = self.units.iter().find_map(with_unit).unwrap_or((&lower, self.bare));
        let digits = digits.trim_end();
        if digits.split_once(',').is_some_and(|(whole, part)| whole != "0" && part.len() == 3) {
            let cause = format!("the comma in {} may mark thousands", text::quoted(typed));
            return Err(InputError::new(cause).cure("leave it out, or use a decimal point"));
        }
        let number = digits.replace(',', ".").replace('_', "").parse::<f64>().ok();
        // Adding zero turns −0 into 0.
        let steps = number.map(|number| number * steps + 0.0).filter(|steps| steps.is_finite());
        steps.ok_or_else(|| self.mismatch(typed))
    }

    fn mismatch(self, typed: &str) -> InputError {
        InputError::new(format!("{} is not {}", text::quoted(typed), self.example))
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
    match text::trim(typed).to_lowercase().as_str() {
        "on" | "true" | "yes" | "1" => Ok(true),
        "off" | "false" | "no" | "0" => Ok(false),
        _ => Err(InputError::new(format!("{} is neither on nor off", text::quoted(typed)))),
    }
}
