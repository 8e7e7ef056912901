//! Numbers with units, as people type and read them.

use tconscope_protocol::{Instant, Micros, Rate};

use crate::base::error::InputError;
use crate::base::text::{quoted, trim};

/// The longest time that can be named: ten years, which a float still holds to the microsecond.
const MAX_TIME_US: f64 = 10.0 * 365.0 * 86_400e6;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    /// In microseconds.
    Time,
    /// In hertz.
    Rate,
    /// A percentage, as a fraction.
    Share,
    /// No unit was given.
    Bare,
}

const UNITS: &[(&str, Dimension, f64)] = &[
    ("us", Dimension::Time, 1.0),
    ("µs", Dimension::Time, 1.0),
    ("μs", Dimension::Time, 1.0),
    ("ms", Dimension::Time, 1e3),
    ("s", Dimension::Time, 1e6),
    ("min", Dimension::Time, 60e6),
    ("h", Dimension::Time, 3600e6),
    ("d", Dimension::Time, 86_400e6),
    ("hz", Dimension::Rate, 1.0),
    ("fps", Dimension::Rate, 1.0),
    ("%", Dimension::Share, 0.01),
    ("db", Dimension::Bare, 1.0),
];

pub fn unit_names() -> impl Iterator<Item = &'static str> {
    UNITS.iter().map(|&(name, ..)| name)
}

/// A number that is not negative, and what its unit measures.
pub fn parse(text: &str) -> Result<(f64, Dimension), InputError> {
    let text = trim(text);
    let (digits, unit) = text.split_at(number_length(text));
    let number = parse_number(digits, text)?;
    let (dimension, scale) = match trim(unit) {
        "" => (Dimension::Bare, 1.0),
        unit => {
            let found = UNITS.iter().find(|(name, ..)| name.eq_ignore_ascii_case(unit));
            let &(_, dimension, scale) =
                found.ok_or_else(|| super::choices::unknown("unit", unit, unit_names()))?;
            (dimension, scale)
        }
    };
    let value = number * scale;
    Ok((if dimension == Dimension::Time { value.round() } else { value }, dimension))
}

/// A bare number is in volts. It may be negative.
pub fn volts(text: &str) -> Result<f64, InputError> {
    scaled(text, &[("", 1.0), ("v", 1.0), ("mv", 1e-3)], "write it as 0.02, 0.02V or 20mV")
        .and_then(|it| {
            if it.abs() <= 2000.0 {
                Ok(it)
            } else {
                Err(InputError::new("it is over the limit of 2000"))
            }
        })
}

/// A time on a file's own clock, which may be negative. A bare number is in seconds.
pub fn signed_seconds(text: &str) -> Result<f64, InputError> {
    let units = [("", 1.0), ("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("min", 60.0), ("h", 3600.0)];
    scaled(text, &units, "write it as 2.5s or -10ms")
}

/// A number with a sign and one of these units, each with its worth.
pub fn scaled(text: &str, units: &[(&str, f64)], cure: &str) -> Result<f64, InputError> {
    let (sign, rest) = trim(text).strip_prefix('-').map_or((1.0, trim(text)), |rest| (-1.0, rest));
    let (digits, unit) = rest.split_at(number_length(rest));
    let worth = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(trim(unit)));
    match parse_number(digits, text).ok().zip(worth) {
        Some((number, (_, worth))) => Ok(sign * number * worth),
        None => Err(InputError::new(format!("{} cannot be read", quoted(text))).cure(cure)),
    }
}

/// How many bytes at the start of `text` are a number.
pub fn number_length(text: &str) -> usize {
    let run = |from: usize, belongs: fn(&u8) -> bool| {
        from + text.as_bytes()[from..].iter().take_while(|byte| belongs(byte)).count()
    };
    let mantissa = run(0, |byte| matches!(byte, b'0'..=b'9' | b'.' | b','));
    let exponent = match text.as_bytes()[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => mantissa + 1,
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => mantissa + 2,
        _ => return mantissa,
    };
    run(exponent, u8::is_ascii_digit)
}

fn parse_number(digits: &str, whole: &str) -> Result<f64, InputError> {
    let fault = |cause: &str| InputError::new(format!("{} {cause}", quoted(whole)));
    if let Some((before, after)) = digits.split_once(',')
        && after.len() == 3
        && !before.starts_with('0')
    {
        return Err(fault("has a comma that could mark thousands or decimals")
            .cure("write a decimal point, or leave the comma out"));
    }
    match digits.replace(',', ".").parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ if whole.starts_with('-') => Err(fault("is negative")),
        _ => Err(fault("is not a number")),
    }
}

/// A time from the start of a run, or a length of time.
pub fn instant(text: &str) -> Result<Instant, InputError> {
    let fault = |cause: &str| InputError::new(format!("{} {cause}", quoted(text)));
    match parse(text)? {
        (micros, Dimension::Time) if micros <= MAX_TIME_US => Ok(Instant(micros as u64)),
        (_, Dimension::Time) => Err(fault("is over the limit of ten years")),
        (0.0, Dimension::Bare) => Ok(Instant::ZERO),
        _ => Err(fault("is not a time").cure("give it a unit: us, ms, s, min, h or d")),
    }
}

pub fn micros(text: &str) -> Result<Micros, InputError> {
    let too_long = |_| InputError::new(format!("{} is over the limit of 71 minutes", quoted(text)));
    u32::try_from(instant(text)?.0).map(Micros).map_err(too_long)
}

/// Hertz, with or without the unit.
pub fn rate(text: &str) -> Result<Rate, InputError> {
    match parse(text)? {
        (hz @ 0.001..=1e6, Dimension::Rate | Dimension::Bare) => {
            Ok(Rate((hz * 1e3).round() as u32))
        }
        _ => {
            Err(InputError::new(format!("{} is not a rate", quoted(text))).cure("write it as 60hz"))
        }
    }
}

/// The shortest exact spelling that [`instant`] reads back.
pub fn spell_time(micros: u64) -> String {
    match micros {
        0 | 1_000_000.. => format!("{}s", micros as f64 / 1e6),
        1000.. => format!("{}ms", micros as f64 / 1e3),
        _ => format!("{micros}us"),
    }
}

pub fn spell_rate(rate: Rate) -> String {
    format!("{}hz", f64::from(rate.0) / 1e3)
}

/// Rounded to so many significant figures.
pub fn significant(value: f64, figures: usize) -> f64 {
    format!("{value:.*e}", figures.saturating_sub(1)).parse().unwrap_or(value)
}

/// A length of time for reading, to about four figures.
pub fn rounded_time(micros: u64) -> String {
    let seconds = micros / 1_000_000;
    match micros {
        0..1000 => format!("{micros} µs"),
        1000..1_000_000 => format!("{} ms", (micros as f64 / 10.0).round() / 100.0),
        _ if seconds < 120 => format!("{} s", (micros as f64 / 1e3).round() / 1e3),
        _ if seconds < 3600 => format!("{} min {:02} s", seconds / 60, seconds % 60),
        _ => format!("{} h {:02} min", seconds / 3600, seconds / 60 % 60),
    }
}

/// As [`rounded_time`], for times that can be under a microsecond.
pub fn rounded_nanos(nanos: f64) -> String {
    match nanos {
        ..1000.0 => format!("{} ns", (nanos * 10.0).round() / 10.0),
        _ => rounded_time((nanos / 1e3).round() as u64),
    }
}

/// A rate for reading, to three or four figures.
pub fn rounded_rate(hertz: f64) -> String {
    match hertz {
        ..1e3 => format!("{hertz:.1} Hz"),
        ..1e6 => format!("{:.1} kHz", hertz / 1e3),
        _ => format!("{:.1} MHz", hertz / 1e6),
    }
}

pub fn seconds(at: Instant) -> f64 {
    at.0 as f64 / 1e6
}
