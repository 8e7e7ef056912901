//! A capture in other tools' formats. Each is written as it is read, in bounded memory.

mod csv;
mod jsonl;
mod perfetto;
mod svg;
mod vcd;

use std::io::{self, Write};
use std::ops::Range;

use quick_xml::escape::escape;
use tconscope_protocol::{Instant, Record};

use crate::base::error::Error;
use crate::base::text::harmless;
use crate::capture::{Capture, Integrity};
use crate::model::Model;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// One row for each scan
    Csv,
    /// One JSON object for each event
    Jsonl,
    /// The board's signals and Vc, for GTKWave or PulseView
    Vcd,
    /// A timeline for ui.perfetto.dev
    #[value(alias = "json")]
    Perfetto,
    /// A plot for a report
    Svg,
}

trait Exporter {
    /// The model has already taken the record.
    fn write(&mut self, record: &Record, model: &Model, out: &mut dyn Write) -> io::Result<()>;

    fn finish(&mut self, _model: &Model, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}

/// What an export met on its way.
#[derive(Debug)]
pub struct Exported {
    pub records: u64,
    pub model: Model,
    /// `None` if it stopped before the end of the file.
    pub condition: Option<Integrity>,
}

/// `progress` is told the bytes of the capture that have been read.
pub fn export(
    capture: &Capture,
    format: Format,
    times: Range<Instant>,
    out: &mut dyn Write,
    mut progress: impl FnMut(u64),
) -> Result<Exported, Error> {
    let mut exporter: Box<dyn Exporter> = match format {
        Format::Csv => Box::new(csv::Csv::begin(out)?),
        Format::Jsonl => Box::new(jsonl::JsonLines),
        Format::Vcd => Box::new(vcd::Vcd::begin(out)?),
        Format::Perfetto => Box::new(perfetto::Perfetto::begin(out)?),
        Format::Svg => Box::new(svg::Svg::begin(capture, &times)?),
    };
    let (mut reader, mut block) = (capture.reader()?, Vec::new());
    let (mut model, mut records, mut whole) = (Model::new(capture.profile.clone()), 0, true);
    while whole && reader.read(&mut block)? {
        for record in &block {
            model.apply(record);
            if record.at >= times.end {
                whole = false;
                break;
            } else if record.at >= times.start {
                records += 1;
                exporter.write(record, &model, out)?;
            }
        }
        progress(reader.offset());
    }
    exporter.finish(&model, out)?;
    out.flush()?;
    Ok(Exported { records, model, condition: whole.then(|| reader.integrity()) })
}

/// XML 1.0 has no way to write control characters, nor these two.
pub fn xml_text(text: &str) -> String {
    escape(harmless(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")).into_owned()
}
