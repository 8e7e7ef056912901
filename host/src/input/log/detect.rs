//! Tells a log's format from its first lines.

use std::fmt;

use super::parser::Parser;
use super::rows::Header;
use super::{Timing, fraps, logic, mangohud, plain, presentmon, vcd};
use crate::base::error::InputError;
use crate::base::text::{quoted, trim};
use crate::input::lines::Lines;
use crate::input::text::Decoder;
use crate::input::{InputFile, table};

/// How many lines with content are searched for a header.
const MAX_PREAMBLE: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Plain,
    PresentMon1,
    PresentMon20,
    PresentMon21,
    PresentMon231,
    Ocat,
    FrameView,
    CapFrameXCsv,
    CapFrameXJson,
    MangoHud,
    Fraps,
    LogicCsv,
    Vcd,
}

impl Format {
    /// The name for scripts, and the one for people.
    const fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Plain => ("plain", "plain list"),
            Self::PresentMon1 => ("presentmon-1", "PresentMon 1.x log"),
            Self::PresentMon20 => ("presentmon-2.0", "PresentMon 2.0 log"),
            Self::PresentMon21 => ("presentmon-2.1", "PresentMon 2.1 to 2.3.0 log"),
            Self::PresentMon231 => ("presentmon-2.3.1", "PresentMon 2.3.1+ log"),
            Self::Ocat => ("ocat", "OCAT log"),
            Self::FrameView => ("frameview", "FrameView log"),
            Self::CapFrameXCsv => ("capframex-csv", "CapFrameX log"),
            Self::CapFrameXJson => ("capframex-json", "CapFrameX session"),
            Self::MangoHud => ("mangohud", "MangoHud log"),
            Self::Fraps => ("fraps", "FRAPS-style log"),
            Self::LogicCsv => ("logic-csv", "logic analyser table"),
            Self::Vcd => ("vcd", "value change dump"),
        }
    }

    /// The format that a file's first lines show, if any.
    pub fn of(file: &InputFile) -> Option<Self> {
        detect(file, Timing::Presented).ok().map(|(format, _)| format)
    }

    pub const fn id(self) -> &'static str {
        self.names().0
    }

    pub const fn has_channels(self) -> bool {
        matches!(self, Self::LogicCsv | Self::Vcd)
    }

    /// Whether it comes from PresentMon or a tool built on it.
    pub const fn has_processes(self) -> bool {
        !self.has_channels() && !matches!(self, Self::Plain | Self::MangoHud | Self::Fraps)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names().1)
    }
}

pub enum Body {
    Lines(Layout),
    Json,
}

/// Where the data starts, and what reads it.
pub struct Layout {
    pub lines_above: u64,
    pub new_parser: Box<dyn Fn() -> Box<dyn Parser> + Send + Sync>,
}

fn lines_below(lines_above: u64, parser: impl Parser + Clone + Sync + 'static) -> Body {
    Body::Lines(Layout { lines_above, new_parser: Box::new(move || Box::new(parser.clone())) })
}

pub fn detect(file: &InputFile, timing: Timing) -> Result<(Format, Body), InputError> {
    // JSON may be one enormous line, so it is told apart before any line is read.
    let mut start = String::new();
    Decoder::new(file.reader()?)?.append_to(&mut start)?;
    if trim(&start).starts_with('{') {
        return Ok((Format::CapFrameXJson, Body::Json));
    }

    let mut lines = Lines::new(file.reader()?)?;
    let mut list = plain::Evidence::default();
    let (mut seen, mut first, mut summary, mut slashes) = (0, None, None, false);
    while let Some(line) = lines.next()?.filter(|_| seen < MAX_PREAMBLE) {
        if table::is_filler(line.text) {
            slashes |= line.text.trim_start_matches('"').starts_with("//");
            continue;
        }
        if vcd::begins(line.text) {
            return Ok((Format::Vcd, lines_below(line.number - 1, vcd::Vcd::default())));
        }
        let header = Header::new(line.text);
        let table = table_under(&header, line.number, timing);
        match table.map_err(|error| error.on_line(line.number))? {
            Some((Format::PresentMon1 | Format::Ocat, body)) if slashes => {
                return Ok((Format::CapFrameXCsv, body));
            }
            Some(found) => return Ok(found),
            None => {}
        }
        if is_summary(&header) {
            summary.get_or_insert(line.number);
        }
        first.get_or_insert_with(|| (line.number, quoted(trim(line.text))));
        list.weigh(line);
        seen += 1;
    }

    match (summary, first) {
        (Some(line), _) => Err(InputError::new("this is a summary, not a frame log")
            .cure("use the file with a row for each frame, usually in the same folder")
            .on_line(line)),
        (None, None) => {
            Err(InputError::new("the file is empty, or holds only comments")
                .cure("record it again"))
        }
        _ if list.is_plain_list()? => Ok((Format::Plain, lines_below(0, plain::Plain::default()))),
        (None, Some((line, start))) => {
            Err(InputError::new(format!("{start} does not begin any known frame log"))
                .cure(
                    "give one interval in ms a line, or a log from PresentMon, OCAT, FrameView, \
                     CapFrameX, MangoHud, FRAPS or a logic analyser",
                )
                .on_line(line))
        }
    }
}

fn table_under(
    header: &Header,
    line: u64,
    timing: Timing,
) -> Result<Option<(Format, Body)>, InputError> {
    // MangoHud goes first, since PresentMon has a `FrameTime` too.
    Ok(if let Some(parser) = mangohud::MangoHud::under(header) {
        Some((Format::MangoHud, lines_below(line, parser)))
    } else if let Some((format, parser)) = presentmon::PresentMon::under(header, timing)? {
        Some((format, lines_below(line, parser)))
    } else if let Some(parser) = fraps::Fraps::under(header) {
        Some((Format::Fraps, lines_below(line, parser)))
    } else {
        logic::LogicCsv::under(header).map(|parser| (Format::LogicCsv, lines_below(line, parser)))
    })
}

fn is_summary(header: &Header) -> bool {
    let is_statistic =
        |key: &str| ["avgfps", "averagefps", "minfps"].iter().any(|name| key.contains(name));
    header.keys().len() > 1 && header.keys().iter().any(|key| is_statistic(key))
        || ["min", "max", "avg"].iter().all(|name| header.has(name))
}
