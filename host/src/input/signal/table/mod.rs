//! Tables of signals, from logic analysers, oscilloscopes and spreadsheets. A row is a sample, or a
//! change of any channel.

mod clock;
mod layout;
mod unclocked;

use self::clock::Clock;
use super::{
    Channel, ChannelKind, Decoder, Extent, Hole, Nanos, Opened, SignalFormat, SignalOptions, Sink,
    sigrok,
};
use crate::base::error::InputError;
use crate::input::InputFile;
use crate::input::damage::{Fault, Flaw};
use crate::input::head::Head;
use crate::input::lines::{Line, Lines};
use crate::input::rows::Rows;
use crate::input::table::{NumberError, Numbers};

const MAX_CHANNELS: usize = 10_000;

pub fn open(head: &Head, options: &SignalOptions) -> Result<Option<Opened>, InputError> {
    let Some(table) = layout::find(head, options)? else { return Ok(None) };
    if table.columns.len() > MAX_CHANNELS {
        let cause = format!("there are over {MAX_CHANNELS} channels");
        return Err(InputError::new(cause).cure("export only the ones of interest"));
    }
    let channels = table.columns.iter().map(|it| Channel::new(&it.name, ChannelKind::Numbers));
    Ok(Some(Opened {
        format: table.format,
        channels: channels.collect(),
        decoder: Box::new(table),
    }))
}

struct Table {
    format: SignalFormat,
    /// The lines above the rows.
    lines_above: u64,
    rows: Rows,
    clock: Clock,
    columns: Vec<Column>,
    remarks: Vec<String>,
}

struct Column {
    index: usize,
    name: String,
    /// What makes volts of its numbers.
    scale: f64,
}

impl Decoder for Table {
    fn read(&self, file: &InputFile, sink: &mut dyn Sink) -> Result<Extent, InputError> {
        let wanted = self.columns.iter().enumerate().filter(|&(channel, _)| sink.wants(channel));
        let mut pass = Pass {
            rows: self.rows.clone(),
            clock: self.clock.clone(),
            wanted: wanted.collect(),
            numbers: Numbers::default(),
            values: Vec::new(),
            last_width: 0,
            steps: Steps::default(),
        };
        let mut extent = Extent { remarks: self.remarks.clone(), ..Extent::default() };
        let (mut lines, mut follows_damage) = (Lines::new(file.reader()?)?, false);
        while let Some(line) = lines.next()? {
            if line.number <= self.lines_above {
                continue;
            }
            match pass.row(line) {
                Ok(None) => {}
                Ok(Some(at)) => {
                    if let Some((_, from)) = extent.span.filter(|_| follows_damage) {
                        extent.holes.push(Hole { from, to: at, channel: None });
                    }
                    follows_damage = false;
                    extent.reach(at);
                    pass.values
                        .iter()
                        .for_each(|&(channel, value)| sink.number(channel, at, value));
                }
                Err(_) if sigrok::is_frame_mark(line.text) => {}
                Err(fault) => {
                    follows_damage = true;
                    pass.clock.skip_row();
                    extent.skipped.settle(line.number, Err(fault))?;
                }
            }
        }
        extent.skipped.check(pass.steps.rows, self.format.names().1)?;
        extent.remarks.extend(pass.clock.remark());
        extent.sample_period = pass.clock.period().or(pass.steps.period(&extent));
        if let Some(period) = extent.sample_period {
            // A change that is lost takes its edge along, and a lone sample does not.
            extent.holes.retain(|hole| (hole.to - hole.from) as f64 > 2.5 * period);
        }
        Ok(extent)
    }
}

struct Pass<'a> {
    rows: Rows,
    clock: Clock,
    wanted: Vec<(usize, &'a Column)>,
    numbers: Numbers,
    /// Those of the latest row, which counts whole or not at all, each with its channel.
    values: Vec<(usize, f64)>,
    /// The length of the row above's last cell.
    last_width: usize,
    steps: Steps,
}

impl Pass<'_> {
    /// Returns the row's time.
    #[inline]
    fn row(&mut self, line: Line<'_>) -> Result<Option<Nanos>, Fault> {
        let Some(row) = self.rows.split(line)? else { return Ok(None) };
        // What is left of `8.00e-02` is a number too, and a high one.
        let last_cell = row.cell(row.width().saturating_sub(1));
        let width_above = std::mem::replace(&mut self.last_width, last_cell.len());
        if !line.ended && last_cell.len() + 1 < width_above {
            return Err(Flaw::CutShort.into());
        }
        let (mut filled, mut repeats) = (0, true);
        for &(channel, column) in &self.wanted {
            let value = match row.cell(column.index) {
                "" => continue,
                "0" => 0.0,
                "1" => column.scale,
                cell => column.scale * self.numbers.parse(cell).map_err(|it| no_value(it, cell))?,
            };
            self.values.resize(self.values.len().max(filled + 1), (channel, f64::NAN));
            repeats &= std::mem::replace(&mut self.values[filled], (channel, value)).1 == value;
            filled += 1;
        }
        // Channels that are sampled at different rates leave some cells empty, but never all.
        if filled == 0 && row.cells().filter(|cell| !cell.is_empty()).count() < 2 {
            return Err(Flaw::TooNarrow.into());
        }
        self.values.truncate(filled);
        let at = self.clock.time(row, &mut self.numbers)?;
        let is_analogue = || self.values.iter().any(|&(_, value)| value != 0.0 && value != 1.0);
        self.steps.are_samples = self.steps.are_samples || repeats || is_analogue();
        self.steps.add(at);
        Ok(Some(at))
    }
}

#[cold]
fn no_value(error: NumberError, cell: &str) -> Fault {
    match error {
        NumberError::MixedMarks => crate::input::damage::no_number(error, cell),
        _ => Fault::in_cell(Flaw::NotAValue, cell),
    }
}

/// Tells samples at a steady rate from changes.
#[derive(Default)]
struct Steps {
    rows: u64,
    last: Option<Nanos>,
    longest: Nanos,
    /// Whether a row has held something other than a change of level.
    are_samples: bool,
}

impl Steps {
    #[inline]
    fn add(&mut self, at: Nanos) {
        self.rows += 1;
        self.longest = self.longest.max(self.last.replace(at).map_or(0, |last| at - last));
    }

    /// Rounded times, or a skipped row, make a step of two samples.
    fn period(&self, extent: &Extent) -> Option<f64> {
        let (first, last) = extent.span?;
        let mean =
            (last - first) as f64 / (self.rows + extent.skipped.count()).checked_sub(1)? as f64;
        (self.are_samples && self.rows > 2 && self.longest as f64 <= 2.5 * mean && mean > 0.0)
            .then_some(mean)
    }
}
