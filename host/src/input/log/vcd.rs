//! A value change dump (IEEE 1364): declarations, then times and the signals that change at each.
//!
//! The format is a stream of words, in which line ends mean nothing. Only one-bit signals count.

use std::collections::BTreeMap;

use super::clock::{Backwards, Channel};
use super::parser::{Fault, Parser};
use super::stats::{Flaw, LogStats};
use crate::base::error::InputError;
use crate::base::text::{quoted, short, trim};
use crate::input::lines::Line;

const OPENERS: [&str; 6] = ["$date", "$version", "$comment", "$timescale", "$scope", "$var"];
const UNITS_US: [(&str, f64); 6] =
    [("s", 1e6), ("ms", 1e3), ("us", 1.0), ("ns", 1e-3), ("ps", 1e-6), ("fs", 1e-9)];
/// A declaration's words past these say nothing that is needed.
const MAX_WORDS: usize = 8;
const MAX_SCOPE_DEPTH: usize = 256;
/// Names for one signal past these are listed, but show no edges.
const MAX_ALIASES: usize = 64;

pub fn begins(line: &str) -> bool {
    trim(line).split_whitespace().next().is_some_and(|word| OPENERS.contains(&word))
}

#[derive(Clone, Default)]
pub struct Vcd {
    /// The words of a declaration that has not reached its `$end`.
    declaration: Vec<String>,
    scopes: Vec<String>,
    tick_us: Option<f64>,
    /// Several signals may share a code.
    channels: BTreeMap<String, Vec<Channel>>,
    /// The value of a vector or a real, whose code is the next word.
    value: Option<Option<bool>>,
    ticks: u64,
}

fn level(digit: u8) -> Option<bool> {
    matches!(digit, b'0' | b'1').then_some(digit == b'1')
}

impl Vcd {
    fn word(&mut self, word: &str, stats: &mut LogStats) -> Result<(), InputError> {
        if !self.declaration.is_empty() {
            if word == "$end" {
                let words = std::mem::take(&mut self.declaration);
                return self.declare(&words.iter().map(String::as_str).collect::<Vec<_>>(), stats);
            } else if self.declaration.len() < MAX_WORDS {
                self.declaration.push(short(word).to_owned());
            }
            return Ok(());
        }
        if let Some(level) = self.value.take() {
            return self.change(word, level, stats);
        }
        match *word.as_bytes() {
            [b'#', ..] => {
                let ticks = word[1..].parse().map_err(|_| unknown(word))?;
                if ticks < self.ticks {
                    return Err(Backwards.into());
                }
                self.ticks = ticks;
            }
            [digit, _, ..] if b"01xXzZuUwWhHlL-".contains(&digit) => {
                self.change(&word[1..], level(digit), stats)?;
            }
            [b'b' | b'B', .., digit] => self.value = Some(level(digit)),
            [b'r' | b'R' | b's' | b'S', ..] => self.value = Some(None),
            // `$dumpvars` and its kin only wrap ordinary changes.
            _ if word == "$end" || word.starts_with("$dump") || word.starts_with("```") => {}
            [b'$', ..] => self.declaration.push(short(word).to_owned()),
            _ => return Err(unknown(word)),
        }
        Ok(())
    }

    fn declare(&mut self, words: &[&str], stats: &mut LogStats) -> Result<(), InputError> {
        match words {
            ["$timescale", scale @ ..] => self.tick_us = Some(timescale(&scale.concat())?),
            ["$scope", ..] if self.scopes.len() == MAX_SCOPE_DEPTH => {
                let cause = format!("scopes are nested over {MAX_SCOPE_DEPTH} deep");
                return Err(InputError::new(cause).cure("dump only the signals of interest"));
            }
            ["$scope", .., name] => self.scopes.push((*name).to_owned()),
            ["$upscope", ..] => drop(self.scopes.pop()),
            ["$var", kind, "1", code, name @ ..] if !["real", "string"].contains(kind) => {
                let name = name.join(" ");
                let path = format!("{}.{name}", self.scopes.join("."));
                let channel = Channel::new(&name, &path, stats)?;
                let aliases = self.channels.entry((*code).to_owned()).or_default();
                if aliases.len() < MAX_ALIASES {
                    aliases.push(channel);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn change(
        &mut self,
        code: &str,
        level: Option<bool>,
        stats: &mut LogStats,
    ) -> Result<(), InputError> {
        let Some(tick_us) = self.tick_us else {
            return Err(InputError::new("no $timescale says what the times count")
                .cure("add one above the signals, such as `$timescale 1 us $end`"));
        };
        for channel in self.channels.get_mut(code).into_iter().flatten() {
            channel.set(level, self.ticks as f64 * tick_us, stats);
        }
        Ok(())
    }
}

fn timescale(scale: &str) -> Result<f64, InputError> {
    let (count, unit) = scale.split_at(scale.find(char::is_alphabetic).unwrap_or(0));
    let unit = UNITS_US.iter().find(|(name, _)| unit.eq_ignore_ascii_case(name));
    match (count.parse::<f64>(), unit) {
        (Ok(count), Some((_, unit_us))) if count > 0.0 => Ok(count * unit_us),
        _ => Err(InputError::new(format!("{} is not a time scale", quoted(scale)))
            .cure("write it like `$timescale 10 ns $end`")),
    }
}

fn unknown(word: &str) -> InputError {
    InputError::new(format!("{} is neither a time nor a change", quoted(word)))
        .cure("export the capture again")
}

impl Parser for Vcd {
    fn line(&mut self, line: Line<'_>, stats: &mut LogStats) -> Result<(), Fault> {
        let mut words = trim(line.text).split_ascii_whitespace().peekable();
        while let Some(word) = words.next() {
            match self.word(word, stats) {
                Err(_) if !line.ended && words.peek().is_none() => {
                    return Err(Fault::in_cell(Flaw::CutShort, word));
                }
                result => result?,
            }
        }
        Ok(())
    }

    fn finish(&mut self, _: &mut LogStats) -> Result<(), InputError> {
        self.declaration.first().map_or(Ok(()), |keyword| {
            Err(InputError::new(format!("{} has no $end", quoted(keyword)))
                .cure("export the capture again"))
        })
    }
}
