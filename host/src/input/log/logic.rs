//! A logic analyser's table: the time in seconds and each channel's level, at each change.

use super::clock::{Channel, Clock};
use super::parser::{self, Fault, Parser};
use super::rows::{Header, Rows};
use super::stats::{Flaw, LogStats};
use crate::base::error::InputError;
use crate::input::lines::Line;
use crate::input::table::{self, Numbers};

#[derive(Clone)]
pub struct LogicCsv {
    rows: Rows,
    time: usize,
    /// The other columns and their names, until the first row makes channels of them.
    unopened: Vec<(usize, String)>,
    channels: Vec<(usize, Channel)>,
    /// The row being read, which counts whole or not at all.
    levels: Vec<bool>,
    numbers: Numbers,
    clock: Clock,
}

impl LogicCsv {
    pub fn under(header: &Header) -> Option<Self> {
        let time = header.column(&["times"])?;
        let columns = header.names().iter().cloned().enumerate();
        let unopened: Vec<_> = columns.filter(|&(column, _)| column != time).collect();
        Some(Self {
            rows: header.rows([Some(time), Some(unopened.last()?.0)]),
            time,
            unopened,
            channels: Vec::new(),
            levels: Vec::new(),
            numbers: Numbers::default(),
            clock: Clock::default(),
        })
    }
}

#[inline]
fn level(cell: &str) -> Option<bool> {
    match cell {
        "0" => Some(false),
        "1" => Some(true),
        _ => Numbers::default().parse(cell).ok().filter(|&n| n == 0.0 || n == 1.0).map(|n| n > 0.0),
    }
}

impl Parser for LogicCsv {
    fn line(&mut self, line: Line<'_>, stats: &mut LogStats) -> Result<(), Fault> {
        let Some(row) = self.rows.split(line)? else { return Ok(()) };
        let time_us = parser::number(&mut self.numbers, row.cell(self.time))? * 1e6;
        if self.channels.is_empty() {
            // An analogue channel or a column of remarks is no reason to lose the others.
            for (column, name) in &self.unopened {
                if level(row.cell(*column)).is_some() {
                    self.channels.push((*column, Channel::new(name, &table::key(name), stats)?));
                }
            }
        }
        if self.channels.is_empty() {
            return Err(Flaw::NotALevel.into());
        }
        self.levels.clear();
        for cell in self.channels.iter().map(|(column, _)| row.cell(*column)) {
            self.levels.push(level(cell).ok_or_else(|| Fault::in_cell(Flaw::NotALevel, cell))?);
        }
        self.clock.tick(time_us).map_err(InputError::from)?;
        for ((_, channel), &level) in self.channels.iter_mut().zip(&self.levels) {
            channel.set(Some(level), time_us, stats);
        }
        Ok(())
    }
}
