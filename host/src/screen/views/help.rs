//! The keys and the prompt's commands.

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

pub fn draw(canvas: &mut Canvas<'_>, area: Rect) {
    let [keys, commands] =
        Layout::vertical([Length(CONTROLS.len() as u16 + 1), Fill(1)]).areas(area);
    let [controls, looking] = Layout::horizontal([Fill(1); 2]).spacing(1).areas(keys);
    column(canvas, controls, "Help: the board", "", CONTROLS);
    column(canvas, looking, "The screen", "a key closes this", LOOKING);
    let inner = canvas.pane(commands, "At the : prompt", "", "");
    canvas.lines(inner, COMMANDS.map(|text| span(format!(" {text}"), PLAIN)));
}

fn column(canvas: &mut Canvas<'_>, area: Rect, title: &str, aside: &str, bindings: &[Binding]) {
    let width = bindings.iter().map(|binding| binding.label.chars().count()).max().unwrap_or(0);
    let line = |it: &Binding| {
        vec![span(format!(" {:<width$}  ", it.label), STRONG), span(it.meaning, PLAIN)]
    };
    let inner = canvas.pane(area, title, "", aside);
    canvas.lines(inner, bindings.iter().map(line));
}
