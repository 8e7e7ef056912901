//! The keys, the prompt's commands, and the words that the views use.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};

use super::canvas::{Canvas, span};
use crate::screen::keys::{Binding, CONTROLS, LOOKING};
use crate::screen::theme::{PLAIN, STRONG};

const COMMANDS: [&str; 9] = [
    "trigger abs(vc) > 0.01 [do save]   goto 41.2s   set dc.threshold 0.02",
    "source game.csv   cd pin:HHH|auto   wt 2|auto   ramp 3s   mode rrr 30",
    "when push_out > 2ms do mark late   trigger off   zoom 5ms|all   speed 4",
    "record [FILE]   save [FILE]   policy predictive   inject add   mark TEXT",
    "Tab completes a word or a path, and ↑ recalls a line.",
    "",
    "Over the Vc plot: + - d e o countermeasures, > shift, ~ stretch,",
    "L the limit (═) acted, ◆ mode change, ▏ mark, × gap.",
    "Vc and power are modelled. Light is marked measured, simulated or modelled.",
];

const WORDS: [(&str, &str); 5] = [
    ("hold", "the time from the start of one scan to the start of the next"),
    ("Vc", "the charge left in the cells, as a share of the drive voltage"),
    ("MRI", "minimum refresh interval: the longest that a hold may last"),
    ("push-out", "how long a frame waits for its first scan"),
    ("LRR, RRR", "fixed rates: the live refresh rate, and the reduced ones"),
];

pub fn draw(canvas: &mut Canvas<'_>, area: Rect) {
    let [keys, rest] = Layout::vertical([Length(CONTROLS.len() as u16 + 1), Fill(1)]).areas(area);
    let [commands, words] =
        Layout::vertical([Length(COMMANDS.len() as u16 + 1), Fill(1)]).areas(rest);
    let [controls, looking] = Layout::horizontal([Fill(1); 2]).spacing(1).areas(keys);
    column(canvas, controls, "Help: the board", "", CONTROLS);
    column(canvas, looking, "The screen", "a key closes this", LOOKING);
    let inner = canvas.pane(commands, "At the : prompt", "", "");
    canvas.lines(inner, COMMANDS.map(|text| span(format!(" {text}"), PLAIN)));
    let entry = |(word, meaning)| vec![span(format!(" {word:<10}"), STRONG), span(meaning, PLAIN)];
    let inner = canvas.pane(words, "Words", "", "");
    canvas.lines(inner, WORDS.map(entry));
}

fn column(canvas: &mut Canvas<'_>, area: Rect, title: &str, aside: &str, bindings: &[Binding]) {
    let width = bindings.iter().map(|binding| binding.label.chars().count()).max().unwrap_or(0);
    let line = |it: &Binding| {
        vec![span(format!(" {:<width$}  ", it.label), STRONG), span(it.meaning, PLAIN)]
    };
    let inner = canvas.pane(area, title, "", aside);
    canvas.lines(inner, bindings.iter().map(line));
}
