//! The few ways of drawing that all panes share. Nothing here can draw outside the buffer.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use tconscope_protocol::Instant;

use crate::base::quantity::seconds;
use crate::base::text::harmless;
use crate::report::chart::ticks;
use crate::screen::mouse::{ClickTarget, ClickTargets};
use crate::screen::theme::{ACCENT, FAINT, PLAIN, STRONG, badge};
use crate::screen::view_data::ViewData;

/// The room for labels to the left of whatever has a time axis.
pub const GUTTER: u16 = 8;

/// Any text, a file's or the device's included, made fit for the terminal.
pub fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(harmless(text.as_ref()).into_owned(), style)
}

pub fn row(area: Rect, index: u16) -> Rect {
    Rect { y: area.y.saturating_add(index), height: 1, ..area }.intersection(area)
}

pub fn below(area: Rect, rows: u16) -> Rect {
    Rect { y: area.y.saturating_add(rows), height: area.height.saturating_sub(rows), ..area }
}

pub fn right_of(area: Rect, columns: u16) -> Rect {
    Rect { x: area.x.saturating_add(columns), width: area.width.saturating_sub(columns), ..area }
}

pub fn bar(share: f64, width: usize) -> String {
    let filled = ((share * width as f64).ceil() as usize).min(width);
    "█".repeat(filled) + &"·".repeat(width - filled)
}

/// Maps device time onto the columns of an area.
#[derive(Debug, Clone)]
pub struct TimeScale {
    pub times: Range<Instant>,
    pub area: Rect,
}

impl TimeScale {
    /// The column from the area's left, which may be outside it.
    #[inline]
    pub fn column(&self, at: Instant) -> i64 {
        let offset = at.0 as f64 - self.times.start.0 as f64;
        (offset / self.us_per_column()).floor().clamp(-1e9, 1e9) as i64
    }

    #[inline]
    pub fn us_per_column(&self) -> f64 {
        (self.times.end.0 - self.times.start.0).max(1) as f64 / f64::from(self.area.width.max(1))
    }

    pub fn x(&self, at: Instant) -> Option<u16> {
        let column = if at == self.times.end {
            self.column(at).min(i64::from(self.area.width) - 1)
        } else {
            self.column(at)
        };
        u16::try_from(column)
            .ok()
            .filter(|&column| column < self.area.width)
            .map(|it| self.area.x + it)
    }
}

pub struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub click_targets: ClickTargets,
}

impl<'a> Canvas<'a> {
    pub fn new(buffer: &'a mut Buffer) -> Self {
        Self { buffer, click_targets: ClickTargets::new() }
    }

    #[inline]
    pub fn put(&mut self, x: u16, y: u16, glyph: char, style: Style) {
        if let Some(cell) = self.buffer.cell_mut((x, y)) {
            cell.reset();
            cell.set_char(glyph).set_style(style);
        }
    }

    pub fn is_blank(&self, x: u16, y: u16) -> bool {
        self.buffer.cell((x, y)).is_some_and(|cell| cell.symbol() == " ")
    }

    pub fn fill(&mut self, area: Rect, glyph: char, style: Style) {
        area.positions().for_each(|at| self.put(at.x, at.y, glyph, style));
    }

    pub fn line<'b>(&mut self, area: Rect, line: impl Into<Line<'b>>) {
        line.into().render(area, self.buffer);
    }

    /// As many of the lines as there is room for.
    pub fn lines<'b>(&mut self, area: Rect, lines: impl IntoIterator<Item = impl Into<Line<'b>>>) {
        area.rows().zip(lines).for_each(|(area, line)| self.line(area, line));
    }

    /// Draws a pane's rule and title, and returns the room below. The aside is left out if it does
    /// not fit.
    pub fn pane(&mut self, area: Rect, title: &str, detail: &str, aside: &str) -> Rect {
        let top = row(area, 0);
        self.fill(top, '─', FAINT);
        let gap = if detail.is_empty() { "" } else { " " };
        let heading =
            vec![span(format!(" {title} "), STRONG), span(format!("{detail}{gap}"), PLAIN)];
        let heading = Line::from(heading);
        let aside = Line::from(span(format!(" {aside} "), FAINT)).right_aligned();
        if aside.width() > 2 && heading.width() + aside.width() + 3 <= top.width.into() {
            self.line(Rect { width: top.width - 1, ..top }, aside);
        }
        self.line(right_of(top, 1), heading);
        below(area, 1)
    }

    /// Round values of `low..high` along a row, each with its label where that fits.
    pub fn axis(&mut self, area: Rect, (low, high): (f64, f64), unit: &str) {
        let widest = ticks(low, high, 10.0).map(|(_, label)| label.len()).max().unwrap_or(0)
            + unit.len()
            + 4;
        for (value, label) in ticks(low, high, f64::from(area.width) / widest.max(12) as f64) {
            let column = ((value - low) / (high - low) * f64::from(area.width)) as u16;
            let (room, text) = (right_of(area, column), format!("└{label}{unit}"));
            if text.chars().count() <= room.width.into() {
                self.line(room, span(text, FAINT));
            }
        }
    }

    pub fn time_axis(&mut self, area: Rect, times: &Range<Instant>) {
        self.axis(area, (seconds(times.start), seconds(times.end)), " s");
    }

    /// Draws the position and the cursors behind what is there, and lets the mouse work the area.
    pub fn overlay(&mut self, data: &ViewData<'_>, scale: &TimeScale) {
        let position = data.is_held.then_some((data.position, '│', None));
        let cursors = data.cursors.iter().zip(['A', 'B']);
        let cursors =
            cursors.filter_map(|(cursor, name)| Some((cursor.as_ref()?.at, '┊', Some(name))));
        for (at, glyph, name) in cursors.chain(position) {
            let Some(x) = scale.x(at).filter(|_| !scale.area.is_empty()) else { continue };
            for y in scale.area.top()..scale.area.bottom() {
                if self.is_blank(x, y) {
                    self.put(x, y, glyph, ACCENT);
                }
            }
            name.into_iter()
                .for_each(|name| self.put(x, scale.area.bottom() - 1, name, badge(ACCENT)));
        }
        self.click_targets.push((scale.area, ClickTarget::Plot(scale.times.clone())));
    }
}
