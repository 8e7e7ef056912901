//! The two top lines: what is being watched, and how it is doing.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use tconscope_protocol::{BoardKind, Named};

use super::canvas::{Canvas, right_of, row, span};
use super::{View, verdict};
use crate::base::quantity::rounded_time;
use crate::capture::IMPORTED;
use crate::model::spelling::SourceText;
use crate::screen::handle::RunStatus;
use crate::screen::mouse::ClickTarget;
use crate::screen::theme::{
    ACCENT, BAD, CHOSEN, FAINT, GOOD, PLAIN, STRONG, TRACE, WARNING, badge, bold,
};
use crate::screen::view_data::ViewData;
use crate::screen::viewport::Cursor;

pub fn draw(data: &ViewData<'_>, view: View, canvas: &mut Canvas<'_>, area: Rect) {
    canvas.line(row(area, 0), fitted(fields(data), area.width));
    let second = row(area, 1);
    let line = cursors(data.cursors).unwrap_or_else(|| {
        let verdict::Verdict { word, style, reason } = verdict::of(data);
        Line::from(vec![
            span(format!(" {word} "), badge(style)),
            span(format!(" {reason} "), PLAIN),
        ])
    });
    let taken = tabs(view, canvas, right_of(second, (line.width() as u16).max(54)));
    canvas.line(Rect { width: second.width - taken, ..second }, line);
}

/// Drops the least needed fields, those with the highest number, until the rest fit.
fn fitted(mut fields: Vec<(u8, Span<'static>)>, width: u16) -> Line<'static> {
    let needs =
        |fields: &[(u8, Span<'_>)]| fields.iter().map(|(_, it)| it.width() + 2).sum::<usize>();
    while needs(&fields) > usize::from(width) + 2
        && let Some(last) = (0..fields.len()).max_by_key(|&index| fields[index].0)
    {
        fields.remove(last);
    }
    fields.into_iter().flat_map(|(_, field)| [field, span("  ", PLAIN)]).collect()
}

fn fields(data: &ViewData<'_>) -> Vec<(u8, Span<'static>)> {
    let settings = data.settings;
    let mode = data.scan.map_or(settings.mode, |scan| scan.mode).name().to_uppercase();
    let hertz = data.scan_rate().map(|hz| format!(" {hz:.1} Hz")).unwrap_or_default();
    let policy = if settings.observing { "OBSERVING" } else { settings.policy.name() };
    let mut fields = vec![(6, span("tconscope", STRONG)), (0, board(data.status))];
    fields.extend([
        (3, span(&data.model.profile.name, PLAIN)),
        (1, span(policy, STRONG)),
        (1, span(format!("{mode}{hertz}"), bold(TRACE))),
        (
            5,
            span(
                data.frame_rate().map_or("no frames".into(), |fps| format!("{fps:.1} fps")),
                PLAIN,
            ),
        ),
        (7, span(SourceText(&settings.source).to_string(), FAINT)),
    ]);
    let lost = match data.status {
        RunStatus::Live(live) => {
            let clock = |&(_, seconds): &(String, u64)| {
                format!("● REC {:02}:{:02}", seconds / 60, seconds % 60)
            };
            let alerts = [
                data.is_held.then(|| (0, span(" FROZEN ", CHOSEN))),
                live.recording.as_ref().map(|it| (0, span(clock(it), bold(BAD)))),
                (!live.triggers.is_empty()).then(|| (2, span("ARMED", bold(ACCENT)))),
                (live.failed_checks > 0)
                    .then(|| (1, span(format!("{} failed", live.failed_checks), bold(BAD)))),
            ];
            fields.extend(alerts.into_iter().flatten());
            live.lost_events
        }
        RunStatus::Replay { name, speed, .. } => {
            let motion = if data.is_held { span(" PAUSED ", CHOSEN) } else { span("▶", GOOD) };
            let speed = span(format!("{}×", (speed * 1e3).round() / 1e3), PLAIN);
            fields.extend([(4, span(name, PLAIN)), (0, motion), (2, speed)]);
            data.model.totals.lost_events
        }
    };
    let missed = data.model.health.missed_deadlines;
    fields.extend((missed > 0).then(|| (2, span(format!("missed {missed}"), bold(BAD)))));
    fields.push((2, span(format!("lost {lost}"), if lost > 0 { bold(BAD) } else { FAINT })));
    fields
}

fn board(status: &RunStatus) -> Span<'static> {
    match status {
        RunStatus::Live(live) if live.board.identity.kind == BoardKind::Simulated => {
            span(" SIMULATED ", badge(WARNING))
        }
        RunStatus::Live(live) => span(format!(" BOARD {} ", live.board.identity.kind), badge(GOOD)),
        RunStatus::Replay { board, .. } if board == IMPORTED => span(" IMPORTED ", badge(ACCENT)),
        RunStatus::Replay { board, .. } => {
            span(format!(" REPLAY {} ", board.to_uppercase()), badge(ACCENT))
        }
    }
}

fn cursors(cursors: [Option<Cursor>; 2]) -> Option<Line<'static>> {
    let text = match cursors {
        [None, None] => return None,
        [Some(a), Some(b)] => {
            let micros = a.at.0.abs_diff(b.at.0);
            let time = if micros < 1_000_000 {
                format!("{:.3} ms", micros as f64 / 1e3)
            } else {
                rounded_time(micros)
            };
            let rate = if (1..1_000_000).contains(&micros) {
                format!(" ({:.2} Hz)", 1e6 / micros as f64)
            } else {
                String::new()
            };
            let vc =
                a.vc.zip(b.vc).map(|(a, b)| format!("  ΔVc {:+.6}", b - a)).unwrap_or_default();
            format!("Δt {}{time}{rate}{vc}", if b.at < a.at { "-" } else { "" })
        }
        [Some(only), None] | [None, Some(only)] => {
            format!("{}{}", only.at, only.vc.map(|vc| format!("  Vc {vc:+.6}")).unwrap_or_default())
        }
    };
    let names: Vec<_> =
        cursors.iter().zip(["A", "B"]).filter_map(|(it, name)| it.and(Some(name))).collect();
    Some(
        vec![
            span(format!(" {} ", names.join("→")), badge(ACCENT)),
            span(format!(" {text} "), PLAIN),
        ]
        .into(),
    )
}

/// At the right, with their names if there is room. Returns the width taken.
fn tabs(chosen: View, canvas: &mut Canvas<'_>, area: Rect) -> u16 {
    let labels = |named: &dyn Fn(View) -> bool| {
        View::ALL.map(|view| match (view as usize + 1, named(view)) {
            (number, true) => format!(" {number} {view:?} "),
            (number, false) => format!(" {number}"),
        })
    };
    let width = |labels: &[String]| labels.iter().map(String::len).sum::<usize>() as u16;
    let choices = [labels(&|_| true), labels(&|view| view == chosen)];
    let Some(labels) = choices.iter().find(|labels| width(&labels[..]) <= area.width) else {
        return 0;
    };
    let mut rest = right_of(area, area.width - width(labels));
    for (label, view) in labels.iter().zip(View::ALL) {
        canvas.line(rest, span(label, if view == chosen { CHOSEN } else { FAINT }));
        canvas
            .click_targets
            .push((Rect { width: label.len() as u16, ..rest }, ClickTarget::Tab(view)));
        rest = right_of(rest, label.len() as u16);
    }
    width(labels)
}
