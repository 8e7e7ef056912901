//! CSV: one row for each scan.

use std::io::{self, Write};

use tconscope_protocol::{Command, Event, Record};

use super::Exporter;
use crate::base::text::harmless;
use crate::model::{Field, Model};

/// A mark goes in the row of the next scan, or of the last one if none follows. So each row is left
/// open until the next begins.
#[derive(Default)]
pub struct Csv {
    /// The marks of the open row.
    open: Option<Vec<String>>,
    waiting: Vec<String>,
}

impl Csv {
    pub fn begin(out: &mut dyn Write) -> io::Result<Self> {
        Field::columns().try_for_each(|field| write!(out, "{},", field.name))?;
        writeln!(out, "mark")?;
        Ok(Self::default())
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
                    end_row(&marks, out)?;
                }
                Field::columns().try_for_each(|field| write!(out, "{},", (field.read)(model)))?;
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&mut self, _: &Model, out: &mut dyn Write) -> io::Result<()> {
        let Some(mut marks) = self.open.take() else { return Ok(()) };
        marks.append(&mut self.waiting);
        end_row(&marks, out)
    }
}

fn end_row(marks: &[String], out: &mut dyn Write) -> io::Result<()> {
    if marks.is_empty() {
        return writeln!(out);
    }
    let text = marks.join("; ");
    // A spreadsheet would take these for a formula, even in quotes.
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    writeln!(out, "\"{guard}{}\"", text.replace('"', "\"\""))
}
