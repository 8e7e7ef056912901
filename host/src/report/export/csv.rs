//! CSV: one row for each scan.

use std::fmt::Write as _;
use std::io::{self, Write};

use tconscope_protocol::{Command, Event, Instant, Record};

use super::Exporter;
use crate::base::text::harmless;
use crate::model::{Field, Model, Value};
use crate::physics::sensor::LightKind;

/// `mark` stays in its place after this many columns, since readers may count them.
const BEFORE_MARK: usize = 32;

/// A mark goes in the row of the next scan, or of the last one if none follows. So each row is left
/// open until the next begins.
#[derive(Default)]
pub struct Csv {
    /// The marks of the open row.
    open: Option<Vec<String>>,
    /// The cells that have yet to be written, each followed by a comma.
    cells: String,
    waiting: Vec<String>,
    /// In a capture with light: its sum and its samples since the last scan.
    light: Option<(f64, u32)>,
}

impl Csv {
    pub fn begin(light: Option<LightKind>, out: &mut dyn Write) -> io::Result<Self> {
        let mut names: Vec<_> = Field::columns().map(|field| field.name).collect();
        names.insert(BEFORE_MARK, "mark");
        names.extend(light.map(LightKind::channel));
        writeln!(out, "{}", names.join(","))?;
        Ok(Self { light: light.and(Some((0.0, 0))), ..Self::default() })
    }

    fn set_cells(&mut self, values: impl Iterator<Item = Value>) {
        self.cells.clear();
        for value in values {
            write!(self.cells, "{value}").expect("a string takes any text");
            self.cells.push(',');
        }
    }

    fn end_row(&mut self, marks: &[String], out: &mut dyn Write) -> io::Result<()> {
        if !marks.is_empty() {
            let text = marks.join("; ");
            // A spreadsheet would take these for a formula, even in quotes.
            let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
            write!(out, "\"{guard}{}\"", text.replace('"', "\"\""))?;
        }
        writeln!(out, ",{}", self.cells.strip_suffix(',').unwrap_or_default())
    }
}

impl Exporter for Csv {
    fn write(&mut self, record: &Record, model: &Model, out: &mut dyn Write) -> io::Result<()> {
        match &record.event {
            Event::Command { command: Command::Mark(text), refusal: None, .. } => {
                self.waiting.push(harmless(text).into_owned());
            }
            Event::Scan(_) => {
                if let Some(marks) = self.open.replace(std::mem::take(&mut self.waiting)) {
                    self.end_row(&marks, out)?;
                }
                let mut values = Field::columns().map(|field| (field.read)(model));
                self.set_cells(values.by_ref().take(BEFORE_MARK));
                out.write_all(self.cells.as_bytes())?;
                let mean = |(sum, count): (f64, u32)| {
                    if count > 0 {
                        Value::Decimal(sum / f64::from(count), 6)
                    } else {
                        Value::Missing
                    }
                };
                let light = self.light.as_mut().map(std::mem::take).map(mean);
                self.set_cells(values.chain(light));
            }
            _ => {}
        }
        Ok(())
    }

    fn light(&mut self, _: Instant, volts: f64, _: &mut dyn Write) -> io::Result<()> {
        self.light = self.light.map(|(sum, count)| (sum + volts, count.saturating_add(1)));
        Ok(())
    }

    fn finish(&mut self, _: &Model, out: &mut dyn Write) -> io::Result<()> {
        let Some(mut marks) = self.open.take() else { return Ok(()) };
        marks.append(&mut self.waiting);
        self.end_row(&marks, out)
    }
}
