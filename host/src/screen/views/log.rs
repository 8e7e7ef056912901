//! What was decided, and why, up to the position.

use std::mem::discriminant;

use ratatui::layout::Rect;
use tconscope_protocol::{Cause, Event, Instant};

use super::canvas::{Canvas, row, span};
use crate::base::quantity::seconds;
use crate::base::text::harmless;
use crate::model::describe::EventClass;
use crate::screen::theme::{self, FAINT, PLAIN};
use crate::screen::timeline::{Entry, EntryKind};
use crate::screen::view_data::ViewData;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// Between two other entries, routine decisions of one kind share a line: the latest, counted.
    Gist,
    Everything,
}

pub fn draw(data: &ViewData<'_>, detail: Detail, canvas: &mut Canvas<'_>, area: Rect) {
    let aside = if detail == Detail::Gist { "5 shows all" } else { "← → n N move through it" };
    let inner = canvas.pane(area, "Events", "", aside);
    let entries = newest(data, detail, inner.height.into());
    let time = |at: Instant| format!("{:.3}", seconds(at));
    let time_width = time(data.position).len().max(7);
    let indent = time_width + 10;
    let mut lines = Vec::new();
    for &(at, entry, count) in entries.iter().rev() {
        let (label, mut text) = entry.words();
        if count > 1 {
            text += &format!(" (×{count})");
        }
        let style = theme::class(entry.class);
        let body = if matches!(entry.class, EventClass::Countermeasure | EventClass::Mode) {
            PLAIN
        } else {
            style
        };
        let head = vec![
            span(format!("{:>time_width$} ", time(at)), FAINT),
            span(format!("{label:<9}"), theme::bold(style)),
        ];
        let mut head = Some(head);
        for part in wrap(&harmless(&text), usize::from(inner.width).saturating_sub(indent)) {
            let mut line = head.take().unwrap_or_else(|| vec![span(" ".repeat(indent), PLAIN)]);
            line.push(span(part, body));
            lines.push(line);
        }
    }
    let hidden = lines.len().saturating_sub(inner.height.into());
    for (index, line) in (0..).zip(lines.into_iter().skip(hidden)) {
        canvas.line(row(inner, index), line);
    }
}

fn newest<'a>(
    data: &ViewData<'a>,
    detail: Detail,
    most: usize,
) -> Vec<(Instant, &'a Entry, usize)> {
    let is_alike = |a: &Entry, b: &Entry| match (&a.kind, &b.kind) {
        (
            EntryKind::Event(Event::Countermeasure(a)),
            EntryKind::Event(Event::Countermeasure(b)),
        ) => (a.action, a.cause) == (b.action, b.cause),
        (EntryKind::Event(a), EntryKind::Event(b)) => discriminant(a) == discriminant(b),
        _ => false,
    };
    // The limit acts many times on Vc's way back, and those would push out all else.
    let is_routine = |entry: &Entry| match &entry.kind {
        EntryKind::Event(Event::Countermeasure(done)) => {
            matches!(done.cause, Cause::BackFromLimit | Cause::BeyondLimit)
        }
        _ => entry.class == EventClass::Routine,
    };
    let (mut lines, mut run): (Vec<(Instant, &Entry, usize)>, _) = (Vec::new(), 0);
    for (at, entry) in data.timeline.log(data.position) {
        let shares = detail == Detail::Gist && is_routine(entry);
        if let Some((.., count)) =
            lines[run..].iter_mut().find(|(_, later, _)| shares && is_alike(later, entry))
        {
            *count += 1;
        } else if lines.len() == most {
            break;
        } else {
            lines.push((*at, entry, 1));
            run = if shares { run } else { lines.len() };
        }
    }
    lines
}

/// Breaks at spaces where it can. There is always at least one line.
pub fn wrap(text: &str, width: usize) -> Vec<&str> {
    let (mut lines, mut rest) = (Vec::new(), text);
    while let Some((limit, over)) = rest.char_indices().nth(width.max(1)) {
        let space = rest[..limit + over.len_utf8()].rfind(' ').filter(|&at| at > 0);
        let (line, after) = rest.split_at(space.unwrap_or(limit));
        lines.push(line);
        rest = after.trim_start();
    }
    lines.push(rest);
    lines
}
