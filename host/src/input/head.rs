//! A text file's first lines, from which its format is told.

use crate::base::error::InputError;
use crate::base::text::trim;
use crate::input::lines::{Line, Lines};
use crate::input::{InputFile, table};

/// How many lines with content may stand above a header.
pub const MAX_PREAMBLE: usize = 100;
/// So there are as many rows again under the lowest header.
const MAX_LINES: usize = 2 * MAX_PREAMBLE;
const MAX_BYTES: usize = 4 << 20;

pub struct Head {
    /// The lines that have content, each with its number and whether it has a line end.
    lines: Vec<(u64, String, bool)>,
    /// Whether a comment starts with `//`.
    pub has_slash_comments: bool,
}

impl Head {
    pub fn read(file: &InputFile) -> Result<Self, InputError> {
        let mut head = Self { lines: Vec::new(), has_slash_comments: false };
        let (mut lines, mut bytes) = (Lines::new(file.reader()?)?, 0);
        while head.lines.len() < MAX_LINES
            && bytes < MAX_BYTES
            && let Some(line) = lines.next()?
        {
            if table::is_filler(line.text) {
                head.has_slash_comments |= line.text.trim_start_matches('"').starts_with("//");
            } else {
                bytes += line.text.len();
                head.lines.push((line.number, line.text.to_owned(), line.ended));
            }
        }
        Ok(head)
    }

    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.lines.iter().map(|(number, text, ended)| Line { text, number: *number, ended: *ended })
    }

    pub fn lines_below(&self, number: u64) -> impl Iterator<Item = Line<'_>> + Clone {
        self.lines().skip_while(move |line| line.number <= number)
    }

    pub fn mentions(&self, words: &str) -> bool {
        self.lines().any(|line| trim(line.text).contains(words))
    }
}
