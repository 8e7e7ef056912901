//! Colours and glyphs. The colours are of middle brightness, for dark and light terminals alike.

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier, Style};
use tconscope_protocol::Polarity;

use crate::model::describe::EventClass;

pub const PLAIN: Style = Style::new().fg(Color::Reset);
pub const STRONG: Style = bold(PLAIN);
pub const CHOSEN: Style = badge(PLAIN);
pub const FAINT: Style = Style::new().fg(Color::Indexed(244));
pub const GOOD: Style = Style::new().fg(Color::Indexed(35));
pub const WARNING: Style = Style::new().fg(Color::Indexed(172));
pub const BAD: Style = Style::new().fg(Color::Indexed(197));
pub const TRACE: Style = Style::new().fg(Color::Indexed(37));
pub const ACCENT: Style = Style::new().fg(Color::Indexed(135));

pub const fn bold(style: Style) -> Style {
    style.add_modifier(Modifier::BOLD)
}

/// A word that must not be missed.
pub const fn badge(style: Style) -> Style {
    bold(style).add_modifier(Modifier::REVERSED)
}

pub fn polarity(polarity: Polarity) -> Style {
    Style::new().fg(Color::Indexed(if polarity == Polarity::Positive { 166 } else { 33 }))
}

pub fn class(class: EventClass) -> Style {
    match class {
        EventClass::Countermeasure => WARNING,
        EventClass::Mode => TRACE,
        EventClass::Gap | EventClass::Refusal => BAD,
        EventClass::Mark => ACCENT,
        EventClass::Command => PLAIN,
        EventClass::Routine => FAINT,
    }
}

#[derive(Debug, Clone, Copy, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct Appearance {
    /// Draw with ASCII characters only
    #[arg(long)]
    pub(super) ascii: bool,
    /// Draw without colour, as does setting NO_COLOR
    #[arg(long)]
    pub(super) no_color: bool,
}

impl Appearance {
    pub(super) fn with_environment(self) -> Self {
        let asked = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        Self { no_color: self.no_color || asked, ..self }
    }

    /// The views draw in full, and this takes away what the terminal should not get.
    pub(super) fn apply(self, buffer: &mut Buffer) {
        for cell in buffer.content.iter_mut().filter(|_| self.ascii || self.no_color) {
            if self.no_color {
                (cell.fg, cell.bg) = (Color::Reset, Color::Reset);
            }
            if self.ascii && !cell.symbol().is_ascii() {
                cell.set_char(cell.symbol().chars().next().map_or('?', to_ascii));
            }
        }
    }
}

fn to_ascii(glyph: char) -> char {
    match glyph {
        '█' | '▇' | '▆' => '#',
        '═' | '▒' | '▅' | '▄' => '=',
        '░' | '┊' => ':',
        '▁' | '▂' | '▃' => '_',
        '▔' | '─' | '╌' | '−' => '-',
        '│' | '┤' | '▏' => '|',
        '┌' | '┐' | '└' | '┘' | '┴' | '±' => '+',
        '▼' | '↓' => 'v',
        '↑' => '^',
        '←' | '◂' => '<',
        '→' | '▸' | '▶' => '>',
        '●' | '◆' | '✓' => '*',
        '×' | '✗' => 'x',
        '·' | '…' => '.',
        'µ' => 'u',
        'Δ' => 'd',
        'τ' => 't',
        '\u{2800}'..='\u{28ff}' => {
            let dots = glyph as u32;
            match (dots & 0x1b != 0, dots & 0xe4 != 0) {
                (true, true) => '*',
                (true, false) => '\'',
                (false, _) => '.',
            }
        }
        _ => '?',
    }
}
