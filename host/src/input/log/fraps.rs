//! FRAPS and its imitators: a frame number and the time since the start.

use super::clock::Clock;
use super::parser::{self, Fault, Parser};
use super::rows::{Header, Rows};
use super::stats::{Flaw, LogStats};
use crate::base::error::InputError;
use crate::input::lines::{Decimals, Line};
use crate::input::table::Numbers;

/// The time's column, and its unit in microseconds.
const CLOCKS: [(&str, f64); 3] = [("timems", 1e3), ("times", 1e6), ("timeus", 1.0)];

#[derive(Clone)]
pub struct Fraps {
    rows: Rows,
    frame: usize,
    time: usize,
    unit_us: f64,
    numbers: Numbers,
    decimals: Decimals,
    clock: Clock,
}

impl Fraps {
    pub fn under(header: &Header) -> Option<Self> {
        let frame = header.column(&["frame"])?;
        let (time, unit_us) =
            CLOCKS.iter().find_map(|&(key, unit)| Some((header.column(&[key])?, unit)))?;
        Some(Self {
            rows: header.rows([Some(frame), Some(time)]),
            frame,
            time,
            unit_us,
            numbers: Numbers::default(),
            decimals: Decimals::default(),
            clock: Clock::default(),
        })
    }
}

impl Parser for Fraps {
    fn line(&mut self, line: Line<'_>, stats: &mut LogStats) -> Result<(), Fault> {
        let Some(row) = self.rows.split(line)? else { return Ok(()) };
        // A row of totals has a time, but no frame number.
        parser::number(&mut Numbers::default(), row.cell(self.frame))?;
        let cell = row.cell(self.time);
        let time = parser::number(&mut self.numbers, cell)?;
        if self.decimals.is_cut_short(line, cell) {
            return Err(Fault::in_cell(Flaw::CutShort, cell));
        }
        match self.clock.tick(time * self.unit_us) {
            Ok(Some(interval)) => stats.sole_interval(interval),
            Ok(None) => {}
            Err(_) if !line.ended => return Err(Fault::in_cell(Flaw::CutShort, cell)),
            Err(backwards) => return Err(InputError::from(backwards).into()),
        }
        Ok(())
    }
}
