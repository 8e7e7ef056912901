//! The bottom line: the prompt, a message, or the keys that matter here.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::canvas::{Canvas, span};
use super::log::wrap;
use super::{Controls, View};
use crate::base::text::harmless;
use crate::screen::handle::RunStatus;
use crate::screen::prompt::completions;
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
    if let Some(line) = controls.prompt {
        return canvas.line(area, prompt(line, area.width));
    }
    let Some(message) = controls.message else {
        return canvas.line(area, hints(data, controls.view, area.width));
    };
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

fn prompt(line: &str, width: u16) -> Line<'static> {
    let hidden = line.chars().count().saturating_sub(usize::from(width) - 3);
    let visible: String = line.chars().skip(hidden).collect();
    let choices = format!("  {}", completions(line).join(" "));
    vec![span(":", STRONG), span(visible, PLAIN), span(" ", CHOSEN), span(choices, FAINT)].into()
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
