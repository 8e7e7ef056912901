//! Rows of numbers, under a header that names no clock or under none.

use super::Table;
use super::clock::{Clock, ClockKind};
use super::layout::{Search, UNITS, number};
use crate::base::error::InputError;
use crate::base::text::trim;
use crate::input::column::SECOND;
use crate::input::rows::Header;
use crate::input::signal::{SignalOptions, sigrok};
use crate::input::table::Splitter;

impl Search<'_> {
    pub fn without_a_clock(&self, options: &SignalOptions) -> Result<Option<Table>, InputError> {
        let rate = self.comments.rate.or(options.sample_rate);
        let splitters = self.lines.iter().map(|it| splitter_of_numbers(it.text, rate.is_some()));
        let Some((first, splitter)) = splitters.enumerate().find_map(|(at, it)| Some((at, it?)))
        else {
            return Ok(None);
        };
        // Saleae and sigrok may head their channels `0,1`, but always name a clock then.
        let row = Header::split_by(splitter.clone(), self.lines[first].text);
        let width = row.names().len();
        let titled = first.checked_sub(1).map(|at| Header::split_by(splitter, self.lines[at].text));
        let titled = titled.filter(|it| it.names().len() == width);
        let rows = self.rows(&row, first);
        let counter = titled.as_ref().and_then(|it| {
            it.columns().position(|it| it.is_counter() && !it.stem.starts_with("frame"))
        });
        let has_seconds = width > 1
            && counter.is_none()
            && self.comments.rate.is_none()
            && begin_with_times(&rows);
        let has_sigroks_times = titled.is_none() && width == self.comments.channels.len() + 1;

        let clock = match (self.sigrok_rate(), rate) {
            (Some(rate), _) if has_sigroks_times => {
                self.times(&rows, 0, sigrok::implied_unit(rate))
            }
            _ if has_seconds => self.times(&rows, 0, SECOND),
            (_, Some(rate)) => {
                ClockKind::Samples { column: counter, start: 0.0, period: SECOND / rate }
            }
            _ if titled.as_ref().is_some_and(names_channels) || self.comments.is_from_sigrok => {
                let cause = "these are samples of a signal, and nothing gives their times";
                let line = self.lines[first].number;
                return Err(InputError::new(cause).cure("give --sample-rate").on_line(line));
            }
            _ => return Ok(None),
        };
        let time = Clock::new(clock.clone()).column();
        let name = |(place, index): (usize, usize)| {
            let named = self.comments.channels.get(place).cloned();
            (index, named.unwrap_or_else(|| format!("CH{}", place + 1)))
        };
        let names = match &titled {
            Some(header) => self.names(header, None, time),
            None => (0..width).filter(|&it| Some(it) != time).enumerate().map(name).collect(),
        };
        let mut table = self.table(titled.as_ref().unwrap_or(&row), first, clock, names);
        if has_seconds || self.comments.rate.is_some() {
            options.refuse_sample_rate(table.format)?;
        }
        table.remarks.extend(has_seconds.then(|| "the first column is taken as seconds".into()));
        Ok(Some(table).filter(|table| !table.columns.is_empty()))
    }
}

/// Whole numbers that rise are more likely a count of the rows.
fn begin_with_times(rows: &[Vec<String>]) -> bool {
    let firsts: Vec<_> = rows.iter().filter_map(|row| number(row.first()?)).collect();
    let rises = firsts.windows(2).filter(|pair| pair[0] < pair[1]).count();
    firsts.is_sorted() && rises * 10 >= firsts.len() && firsts.iter().any(|it| it.fract() != 0.0)
}

/// Whether all but a column of counts is headed as only signals are.
fn names_channels(header: &Header) -> bool {
    let is_signal = |key: &String| {
        let stem = key.trim_end_matches(['v']).trim_end_matches(|c: char| c.is_ascii_digit());
        UNITS[..7].contains(&key.as_str()) || ["ch", "channel", "d", "voltage"].contains(&stem)
    };
    let mut columns = header.keys().iter().zip(header.columns());
    header.keys().iter().any(is_signal)
        && columns.all(|(key, name)| is_signal(key) || name.is_counter())
}

/// The splitter that makes numbers of all of a line. `16,5` is one number unless `are_samples`.
fn splitter_of_numbers(line: &str, are_samples: bool) -> Option<Splitter> {
    let cells = |separator| {
        let mut splitter = Splitter::new(separator);
        let row = splitter.split(line);
        row.cells()
            .all(|cell| number(cell).is_some())
            .then(|| row.filled_width())
            .filter(|&it| it > 0)
    };
    let is_one_number =
        cells(b';') == Some(1) && !(are_samples && line.split(',').all(|it| trim(it).len() == 1));
    let several = b"\t|;, ".iter().find(|&&it| !is_one_number && cells(it) > Some(1));
    let lone = || b",;".iter().find(|&&it| cells(it) == Some(1));
    several.or_else(lone).map(|&separator| Splitter::new(separator))
}
