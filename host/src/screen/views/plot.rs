//! A plot in braille dots, two to a column and four to a row.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use tconscope_protocol::{Instant, Scan};

use super::canvas::{Canvas, GUTTER, TimeScale, right_of, row, span};
use crate::base::envelope::Envelope;
use crate::capture::Summary;
use crate::screen::theme::{BAD, FAINT};
use crate::screen::view_data::ViewData;

/// The bit of each dot, by column and row.
const DOTS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];

pub struct Plot<'a> {
    pub range: (f64, f64),
    pub decimals: usize,
    /// Levels that should not be passed, drawn dashed.
    pub limits: &'a [f64],
    /// Levels that cannot be, drawn solid.
    pub bounds: &'a [f64],
    /// Levels for the eye.
    pub guides: &'a [f64],
    pub traces: &'a [(&'a Envelope, Style)],
}

/// Takes in all of `envelope` and of `levels`, with a little room to spare.
pub fn range_of(envelope: &Envelope, levels: [f64; 2]) -> (f64, f64) {
    let (low, high) = envelope.range().unwrap_or((levels[0], levels[1]));
    let (low, high) = (low.min(levels[0]), high.max(levels[1]));
    let margin = (high - low) * 0.04;
    (low - margin, high + margin)
}

pub fn envelope((from, to): (f64, f64), area: Rect) -> Envelope {
    Envelope::new(from, to, usize::from(right_of(area, GUTTER).width) * 2)
}

/// A value over the trend's times. `during` gives it at the start and the end of a hold, from the
/// scans at each, and `coarse` its extremes where only summaries are at hand.
pub fn trace(
    data: &ViewData<'_>,
    area: Rect,
    during: impl Fn(&Scan, &Scan) -> (f64, f64),
    coarse: impl Fn(&Summary) -> Option<(f64, f64)>,
) -> Envelope {
    let x = |at: Instant| at.0 as f64;
    let mut envelope = envelope((x(data.trend.start), x(data.trend.end)), area);
    let mut last = None;
    for (start, scan, next) in data.timeline.holds(&data.trend) {
        let ((from, to), end) = (during(scan, next), start + next.hold);
        if let Some((_, before)) = last.replace((end, to)).filter(|&(at, _)| at == start) {
            envelope.band(x(start), x(start), before, from);
        }
        envelope.line((x(start), from), (x(end), to));
    }
    for summary in summaries(data, &data.trend) {
        coarse(summary)
            .inspect(|&(low, high)| envelope.band(x(summary.first), x(summary.last), low, high));
    }
    envelope
}

/// The summaries in `times` that reach outside the detailed timeline.
pub fn summaries<'a>(
    data: &ViewData<'a>,
    times: &std::ops::Range<Instant>,
) -> impl Iterator<Item = &'a Summary> {
    let (detailed, end) = (data.timeline.scans.extent().unwrap_or_default(), times.end);
    let spans = data.overview.spans().iter().skip(data.overview.index_before(times.start));
    let is_outside = move |span: &&Summary| span.last < detailed.start || span.first > detailed.end;
    spans.map(|(span, ())| span).take_while(move |span| span.first <= end).filter(is_outside)
}

impl Plot<'_> {
    /// Its labels go in the gutter. Returns the area right of that.
    pub fn draw(&self, canvas: &mut Canvas<'_>, area: Rect) -> Rect {
        let field = right_of(area, GUTTER);
        if field.is_empty() {
            return field;
        }
        let ((low, high), dots) = (self.range, f64::from(field.height) * 4.0);
        let dot = |value: f64| ((high - value) / (high - low) * dots).clamp(0.0, dots - 1.0) as u16;
        canvas.fill(Rect { x: field.x - 1, width: 1, ..area }, '│', FAINT);
        let ends = [low, high].map(|level| (level, None));
        let guides = self.guides.iter().map(|&level| (level, Some(('╌', FAINT))));
        let limits = self.limits.iter().map(|&level| (level, Some(('╌', BAD))));
        let bounds = self.bounds.iter().map(|&level| (level, Some(('═', BAD))));
        for (level, rule) in ends.into_iter().chain(guides).chain(limits).chain(bounds) {
            if (low..=high).contains(&level) {
                let line = row(area, dot(level) / 4);
                let label = format!("{:>7}┤", format!("{level:.*}", self.decimals));
                canvas.line(line, Line::from(span(label, FAINT)));
                rule.inspect(|&(glyph, style)| canvas.fill(right_of(line, GUTTER), glyph, style));
            }
        }
        for (envelope, style) in self.traces {
            for (x, pair) in (field.x..).zip(envelope.columns().chunks(2)) {
                let reach = [0, 1]
                    .map(|half| pair.get(half).copied().flatten().map(|(a, b)| dot(b)..dot(a) + 1));
                let top = reach.iter().flatten().map(|dots| dots.start / 4).min().unwrap_or(0);
                let bottom =
                    reach.iter().flatten().map(|dots| dots.end.div_ceil(4)).max().unwrap_or(0);
                for y in top..bottom {
                    let lit = reach.iter().zip(DOTS).flat_map(|(dots, bits)| {
                        (y * 4..)
                            .zip(bits)
                            .filter(move |(at, _)| dots.as_ref().is_some_and(|it| it.contains(at)))
                    });
                    let bits: u32 = lit.map(|(_, bit)| bit).sum();
                    if let Some(glyph) = char::from_u32(0x2800 + bits).filter(|_| bits != 0) {
                        canvas.put(x, field.y + y, glyph, *style);
                    }
                }
            }
        }
        field
    }

    /// A plot over the trend's times, with the cursors.
    pub fn draw_in_time(&self, data: &ViewData<'_>, canvas: &mut Canvas<'_>, area: Rect) {
        let area = self.draw(canvas, area);
        canvas.overlay(data, &TimeScale { times: data.trend.clone(), area });
    }
}
