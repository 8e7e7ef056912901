//! Where a table's rows get their times.

use crate::base::text::quoted;
use crate::input::column::{self, TimeUnit};
use crate::input::damage::{self, Fault, Flaw, goes_backwards};
use crate::input::signal::{Nanos, nanos};
use crate::input::table::{Numbers, Row};

#[derive(Debug, Clone)]
pub struct Clock {
    kind: ClockKind,
    /// The rows so far, those that were skipped included.
    rows: u64,
    /// The latest time as it was written, and as it was taken.
    last: Option<(Nanos, Nanos)>,
    /// The first cell that has not agreed with a stated sample interval.
    disagreement: Option<String>,
}

/// All times are in nanoseconds.
#[derive(Debug, Clone)]
pub enum ClockKind {
    Times {
        column: usize,
        unit: TimeUnit,
        interval: Option<StatedInterval>,
    },
    /// They are counted from the first, since a float cannot hold a date to the nanosecond.
    Dates {
        column: usize,
        first: i128,
    },
    /// A column may number the samples. Without one, each row is the next.
    Samples {
        column: Option<usize>,
        start: f64,
        period: f64,
    },
}

/// An oscilloscope rounds its times to a few digits, and states the interval between them exactly.
#[derive(Debug, Clone, Copy)]
pub struct StatedInterval {
    pub first: f64,
    pub period: f64,
    /// How far off a written time may be, as a share of itself.
    pub rounding: f64,
}

impl Clock {
    pub fn new(kind: ClockKind) -> Self {
        Self { kind, rows: 0, last: None, disagreement: None }
    }

    pub fn column(&self) -> Option<usize> {
        match self.kind {
            ClockKind::Times { column, .. } | ClockKind::Dates { column, .. } => Some(column),
            ClockKind::Samples { column, .. } => column,
        }
    }

    pub fn period(&self) -> Option<f64> {
        match self.kind {
            ClockKind::Samples { period, .. } => Some(period),
            ClockKind::Times { interval, .. } => interval.map(|it| it.period),
            ClockKind::Dates { .. } => None,
        }
    }

    pub fn skip_row(&mut self) {
        self.rows += 1;
    }

    #[inline]
    pub fn time(&mut self, row: Row<'_>, numbers: &mut Numbers) -> Result<Nanos, Fault> {
        let (cell, index) = (self.column().map_or("", |it| row.cell(it)), self.rows as f64);
        let written = match self.kind {
            ClockKind::Times { unit, .. } => damage::number(numbers, cell)? * unit,
            ClockKind::Dates { first, .. } => {
                let date = column::date(cell).ok_or_else(|| Fault::in_cell(Flaw::NotANumber, cell));
                (date? - first) as f64
            }
            ClockKind::Samples { column: None, start, period } => start + index * period,
            ClockKind::Samples { start, period, .. } => {
                start + damage::number(numbers, cell)? * period
            }
        };
        let mut taken = written;
        if let ClockKind::Times { interval: stated @ Some(_), .. } = &mut self.kind
            && let Some(StatedInterval { first, period, rounding }) = *stated
        {
            let exact = first + index * period;
            if (exact - written).abs() <= rounding * (written.abs() + first.abs()) + period / 2.0 {
                taken = exact;
            } else {
                (*stated, self.disagreement) = (None, Some(quoted(cell)));
            }
        }
        let (written, taken) = (nanos(written)?, nanos(taken)?);
        let (last_written, last_taken) = self.last.unwrap_or((written, taken));
        if written < last_written {
            return Err(goes_backwards().into());
        }
        (self.rows, self.last) = (self.rows + 1, Some((written, taken.max(last_taken))));
        Ok(taken.max(last_taken))
    }

    pub fn remark(&self) -> Option<String> {
        let remark = |cell| {
            format!(
                "from {cell} on the times do not follow `Sample Interval`, and are taken as written"
            )
        };
        self.disagreement.as_ref().map(remark)
    }
}
