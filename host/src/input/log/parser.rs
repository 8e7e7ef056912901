//! What every line-based format implements, and one pass of such a parser over a file.

use tconscope_protocol::Micros;

use super::detect::Layout;
use super::stats::{Flaw, LogStats};
use crate::base::error::InputError;
use crate::base::text::quoted;
use crate::input::InputFile;
use crate::input::file::Reader;
use crate::input::lines::{Line, Lines};
use crate::input::table::{NumberError, Numbers};

pub trait Parser: Send {
    /// Enters a line's intervals in the stats.
    fn line(&mut self, line: Line<'_>, stats: &mut LogStats) -> Result<(), Fault>;

    /// Takes the next lines in bulk, if the format has a quicker way than [`Self::line`].
    fn skim(&mut self, _: &mut Lines<Reader>, _: &mut LogStats) {}

    /// Judges the log as a whole.
    fn finish(&mut self, _: &mut LogStats) -> Result<(), InputError> {
        Ok(())
    }
}

/// What can be wrong with a line.
pub enum Fault {
    /// It costs only itself. The text is the cell at fault, if one is.
    Skip(Flaw, Option<String>),
    /// Nothing in the file can be trusted.
    Refuse(Box<InputError>),
}

impl Fault {
    #[cold]
    pub fn in_cell(flaw: Flaw, cell: &str) -> Self {
        Self::Skip(flaw, Some(quoted(cell)))
    }
}

impl From<Flaw> for Fault {
    fn from(flaw: Flaw) -> Self {
        Self::Skip(flaw, None)
    }
}

impl From<InputError> for Fault {
    fn from(error: InputError) -> Self {
        Self::Refuse(Box::new(error))
    }
}

#[inline(always)]
pub fn number(numbers: &mut Numbers, cell: &str) -> Result<f64, Fault> {
    numbers.parse(cell).map_err(|error| no_number(error, cell))
}

#[cold]
fn no_number(error: NumberError, cell: &str) -> Fault {
    match error {
        NumberError::NotANumber => Fault::in_cell(Flaw::NotANumber, cell),
        NumberError::NotFinite => Fault::in_cell(Flaw::NotFinite, cell),
        NumberError::MixedMarks => InputError::new(format!("{} {error}", quoted(cell)))
            .cure("use one decimal mark, and no thousands separator")
            .into(),
    }
}

/// A number that cannot be negative.
#[inline(always)]
pub fn duration(numbers: &mut Numbers, cell: &str) -> Result<f64, Fault> {
    match number(numbers, cell)? {
        value if value < 0.0 => Err(Fault::in_cell(Flaw::Negative, cell)),
        value => Ok(value),
    }
}

pub struct Pass {
    lines: Lines<Reader>,
    parser: Box<dyn Parser>,
    stats: LogStats,
}

impl Pass {
    pub fn new(file: &InputFile, layout: &Layout, stats: LogStats) -> Result<Self, InputError> {
        let mut lines = Lines::new(file.reader()?)?;
        for _ in 0..layout.lines_above {
            lines.next()?;
        }
        Ok(Self { lines, parser: (layout.new_parser)(), stats })
    }

    pub fn run_to_end(mut self) -> Result<LogStats, InputError> {
        while self.step()? {}
        self.parser.finish(&mut self.stats)?;
        Ok(self.stats)
    }

    /// Reads on to the next interval that is queued.
    pub fn next_interval(&mut self) -> Result<Option<Micros>, InputError> {
        loop {
            let interval = self.stats.dequeue();
            if interval.is_some() || !self.step()? {
                return Ok(interval);
            }
        }
    }

    #[inline]
    fn step(&mut self) -> Result<bool, InputError> {
        let Some(line) = self.lines.next()? else { return Ok(false) };
        self.stats.move_to(line.number);
        match self.parser.line(line, &mut self.stats) {
            Ok(()) => {}
            Err(Fault::Skip(flaw, cell)) => self.stats.skip(flaw, cell),
            Err(Fault::Refuse(error)) => return Err(error.on_line(line.number)),
        }
        self.parser.skim(&mut self.lines, &mut self.stats);
        Ok(true)
    }
}
