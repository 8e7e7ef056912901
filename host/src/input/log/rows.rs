//! A table's header, and the rows under it that are whole.

use super::parser::Fault;
use super::stats::Flaw;
use crate::input::lines::Line;
use crate::input::table::{self, Row, Splitter};

pub struct Header {
    splitter: Splitter,
    names: Vec<String>,
    keys: Vec<String>,
}

impl Header {
    pub fn new(line: &str) -> Self {
        let mut splitter = Splitter::for_header(line);
        let names: Vec<_> = splitter.split(line).cells().map(str::to_owned).collect();
        Self { splitter, keys: names.iter().map(|name| table::key(name)).collect(), names }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The names as [`table::key`] spells them.
    pub fn keys(&self) -> &[String] {
        &self.keys
    }

    /// The column of the first of these keys that the header has.
    pub fn column(&self, keys: &[&str]) -> Option<usize> {
        keys.iter().find_map(|wanted| self.keys.iter().position(|key| key == wanted))
    }

    pub fn has(&self, key: &str) -> bool {
        self.column(&[key]).is_some()
    }

    /// Rows must reach the last of the columns `needed`, and may stop there: OCAT fills its last
    /// columns on the first row only.
    pub fn rows(&self, needed: impl IntoIterator<Item = Option<usize>>) -> Rows {
        Rows {
            splitter: self.splitter.clone(),
            least: needed.into_iter().flatten().max().map_or(0, |last| last + 1),
            most: self.keys.len(),
            narrowest: None,
        }
    }
}

#[derive(Clone)]
pub struct Rows {
    splitter: Splitter,
    least: usize,
    most: usize,
    narrowest: Option<usize>,
}

impl Rows {
    /// The line's cells, or `None` for a line with nothing to read.
    #[inline]
    pub fn split<'a>(&'a mut self, line: Line<'a>) -> Result<Option<Row<'a>>, Fault> {
        if table::is_filler(line.text) {
            return Ok(None);
        }
        let row = self.splitter.split(line.text);
        let width = row.width();
        // Two rows run together can put a process id in the interval's column.
        if width > self.most && row.filled_width() > self.most {
            return Err(Flaw::TooWide.into());
        }
        if !line.ended && width < self.narrowest.unwrap_or(0).min(self.most) {
            return Err(Flaw::CutShort.into());
        }
        if width < self.least {
            return Err(Flaw::TooNarrow.into());
        }
        self.narrowest = Some(self.narrowest.map_or(width, |narrowest| narrowest.min(width)));
        Ok(Some(row))
    }
}
