//! A plain list: one interval in milliseconds a line, with `#` comments.
//!
//! People type these, so a line that is not an interval is a mistake to mend and not damage to
//! step over. Only a title and a last line cut short are skipped.

use super::parser::{self, Fault, Parser};
use super::stats::{Flaw, LogStats};
use crate::base::error::InputError;
use crate::base::text::{quoted, trim};
use crate::input::file::Reader;
use crate::input::lines::{Decimals, Line, Lines};
use crate::input::table::{self, NumberError, Numbers};

const MAX_TITLE_LINES: usize = 10;
const OTHER_UNITS: [&str; 9] =
    ["fps", "hz", "s", "sec", "seconds", "us", "µs", "microseconds", "ns"];
/// Titles of a column that only numbers the frames.
const COUNTERS: [&str; 3] = ["frame", "frame number", "index"];

/// The line without its comment, quotes, unit and trailing separators.
fn value(line: &str) -> &str {
    let line = trim(line.split_once('#').map_or(line, |(value, _)| value));
    let cell = table::unquote(line.trim_end_matches([',', ';', '\t', ' ']));
    trim(["ms", "MS", "Ms"].iter().find_map(|unit| cell.strip_suffix(unit)).unwrap_or(cell))
}

fn is_number(value: &str) -> bool {
    Numbers::default().parse(value) != Err(NumberError::NotANumber)
}

/// What a file's first lines say for its being a plain list.
#[derive(Default)]
pub struct Evidence {
    title_lines: usize,
    /// The last of them.
    title: Option<(u64, String)>,
    numbers: usize,
    commas: bool,
}

impl Evidence {
    pub fn weigh(&mut self, line: Line<'_>) {
        let value = value(line.text);
        if is_number(value) {
            self.numbers += 1;
            self.commas |= value.contains(',');
        } else if self.numbers == 0 {
            self.title_lines += 1;
            self.title = Some((line.number, value.to_owned()));
        }
    }

    pub fn is_plain_list(&self) -> Result<bool, InputError> {
        if self.title_lines > MAX_TITLE_LINES.min(self.numbers) {
            return Ok(false);
        }
        let Some((line, title)) = &self.title else { return Ok(true) };
        let last_word = title.rsplit(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
        let other_unit = last_word.is_some_and(|word| OTHER_UNITS.contains(&&*word.to_lowercase()));
        if other_unit || COUNTERS.contains(&title.to_lowercase().as_str()) {
            return Err(InputError::new(format!("{} is not in milliseconds", quoted(title)))
                .cure("give the time between frames in ms, one a line")
                .on_line(*line));
        }
        // Under `frame,ms`, the row `1,16` is two cells and not a decimal.
        Ok(!(self.commas && title.contains(',')))
    }
}

#[derive(Clone, Default)]
pub struct Plain {
    numbers: Numbers,
    decimals: Decimals,
    begun: bool,
}

impl Plain {
    /// The line's interval and its spelling, if it has one.
    fn interval<'a>(&mut self, line: Line<'a>) -> Result<Option<(f64, &'a str)>, Fault> {
        if table::is_filler(line.text) {
            return Ok(None);
        }
        let value = value(line.text);
        match parser::duration(&mut self.numbers, value) {
            Ok(millis) => Ok(Some((millis, value))),
            Err(Fault::Skip(Flaw::NotANumber, cell)) if !self.begun => {
                Err(Fault::Skip(Flaw::Title, cell))
            }
            Err(Fault::Skip(Flaw::NotANumber, cell))
                if !line.ended && is_number(&format!("{value}0")) =>
            {
                Err(Fault::Skip(Flaw::CutShort, cell))
            }
            Err(Fault::Skip(flaw, _)) => {
                Err(InputError::new(format!("{} is {}", quoted(value), flaw.describe()))
                    .cure("give one interval in ms a line, and start comments with #")
                    .into())
            }
            Err(refusal) => Err(refusal),
        }
    }
}

impl Parser for Plain {
    fn skim(&mut self, lines: &mut Lines<Reader>, stats: &mut LogStats) {
        lines.skim(|bytes, line| {
            let number =
                self.numbers.leading(bytes).filter(|it| bytes.get(it.length) == Some(&b'\n'))?;
            self.decimals.lacks_some(number.decimals);
            self.begun = true;
            stats.move_to(line);
            stats.sole_interval(number.value * 1e3);
            Some(number.length)
        });
    }

    fn line(&mut self, line: Line<'_>, stats: &mut LogStats) -> Result<(), Fault> {
        let Some((millis, value)) = self.interval(line)? else { return Ok(()) };
        if self.decimals.is_cut_short(line, value) {
            return Err(Fault::in_cell(Flaw::CutShort, value));
        }
        self.begun = true;
        stats.sole_interval(millis * 1e3);
        Ok(())
    }

    fn finish(&mut self, stats: &mut LogStats) -> Result<(), InputError> {
        if self.numbers.has_decimal_commas() {
            stats.remark("commas were read as decimal marks");
        }
        Ok(())
    }
}
