//! The bottom line: the prompt, a message, or the keys that matter here.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::canvas::{Canvas, bar, span};
use super::log::wrap;
use super::{Controls, View};
use crate::base::text::harmless;
use crate::screen::handle::RunStatus;
use crate::screen::prompt::Prompt;
use crate::screen::theme::{BAD, CHOSEN, FAINT, GOOD, PLAIN, STRONG, bold};
use crate::screen::view_data::ViewData;

type Hint = (&'static str, &'static str);

const LIVE: &[Hint] = &[
    ("r", "RRR"),
    ("l", "LRR"),
    ("v", "VRR"),
    ("t", "touch"),
    ("+ - d e o", "inject"),
    ("p", "policy"),
    ("s", "source"),
    ("space", "freeze"),
    ("Tab", "view"),
    ("R", "record"),
    ("S", "save"),
    ("/", "trigger"),
];
const TRANSITION: &[Hint] = &[
    ("r", "RRR"),
    ("l", "LRR"),
    ("z", "ramp"),
    ("j", "slope"),
    ("c", "banks"),
    ("x", "switch"),
    ("t", "touch"),
    ("v", "VRR"),
    ("w", "WT lock"),
    ("u", "auto"),
];
const HELD: &[Hint] = &[
    ("space", "go on"),
    ("← →", "pan"),
    ("↑ ↓", "zoom"),
    (", .", "scan"),
    ("n N", "event"),
    ("a b", "cursors"),
    ("/", "trigger"),
    ("Tab", "view"),
];
const PLAYING: &[Hint] = &[
    ("space", "pause"),
    ("[ ]", "speed"),
    ("↑ ↓", "zoom"),
    ("n N", "event"),
    ("/", "find"),
    ("Tab", "view"),
];
const ALWAYS: [Hint; 3] = [(":", "command"), ("?", "help"), ("q", "quit")];
const MOST_MESSAGE_LINES: usize = 5;

pub fn draw(data: &ViewData<'_>, controls: &Controls<'_>, canvas: &mut Canvas<'_>, area: Rect) {
    let (mut area, mut is_taken) = (area, true);
    match (controls.prompt, controls.task) {
        (Some(line), _) => canvas.line(area, prompt(line, area.width)),
        (None, Some((label, share))) => canvas.line(area, task(label, share)),
        (None, None) => is_taken = false,
    }
    let Some(message) = controls.message else {
        if !is_taken {
            canvas.line(area, hints(data, controls.view, area.width));
        }
        return;
    };
    area.y -= u16::from(is_taken);
    // A long message grows upwards, over the view.
    let text = harmless(&message.text);
    let mut lines = wrap(&text, usize::from(area.width) - 2);
    lines.truncate(MOST_MESSAGE_LINES);
    let height = lines.len() as u16;
    let area = Rect { y: area.bottom() - height, height, ..area };
    let (sign, style) = if message.is_bad { ('✗', bold(BAD)) } else { ('✓', GOOD) };
    let signs = std::iter::once(sign).chain(std::iter::repeat(' '));
    canvas.fill(area, ' ', PLAIN);
    canvas.lines(area, signs.zip(lines).map(|(sign, line)| span(format!("{sign} {line}"), style)));
}

/// It scrolls, so that the cursor stays in view.
fn prompt(prompt: &Prompt, width: u16) -> Line<'static> {
    let (mut before, rest) = prompt.text();
    while span(before, PLAIN).width() > usize::from(width) - 3 {
        before = before.strip_prefix(|_| true).unwrap_or_default();
    }
    let (cursor, after) = rest.split_at(rest.chars().next().map_or(0, char::len_utf8));
    let cursor = span(if cursor.is_empty() { " " } else { cursor }, CHOSEN);
    let hint = span(format!("  {}", prompt.hint()), FAINT);
    vec![span(":", STRONG), span(before, PLAIN), cursor, span(after, PLAIN), hint].into()
}

fn task(label: &str, share: Option<f64>) -> Line<'static> {
    let progress =
        share.map(|it| format!("{} {:>3.0}%  ", bar(it, 20), 100.0 * it)).unwrap_or_default();
    vec![span(progress, GOOD), span("Esc", STRONG), span(" cancels  ", FAINT), span(label, PLAIN)]
        .into()
}

fn hints(data: &ViewData<'_>, view: View, width: u16) -> Line<'static> {
    let hints = match (data.status, view) {
        _ if data.is_held => HELD,
        (RunStatus::Replay { .. }, _) => PLAYING,
        (_, View::Transition) => TRANSITION,
        _ => LIVE,
    };
    let size = |(keys, meaning): &Hint| keys.chars().count() + meaning.len() + 3;
    let mut room = (usize::from(width) + 2).saturating_sub(ALWAYS.iter().map(size).sum());
    let fitting = hints
        .iter()
        .take_while(|hint| room.checked_sub(size(hint)).map(|left| room = left).is_some());
    let shown = fitting.chain(&ALWAYS);
    shown
        .flat_map(|(keys, meaning)| [span(keys, STRONG), span(format!(" {meaning}  "), FAINT)])
        .collect()
}
