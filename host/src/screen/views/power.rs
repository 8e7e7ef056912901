//! The column driver's states: what each turns off, and the time spent in it.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use tconscope_protocol::{CdState, Named, Scan};

use super::canvas::{Canvas, GUTTER, bar, below, right_of, row, span};
use super::driver;
use super::plot::{Plot, trace};
use super::scan_out::{self, Lane};
use crate::base::quantity::rounded_time;
use crate::screen::theme::{CHOSEN, FAINT, GOOD, PLAIN};
use crate::screen::view_data::ViewData;

const TABLE_HEIGHT: u16 = CdState::COUNT as u16 + 2;
const LANES: [Lane; 5] = [
    Lane::Positive,
    Lane::Negative,
    Lane::Block("gamma", |blocks| blocks.gamma),
    Lane::Block("buffer", |blocks| blocks.buffer),
    Lane::Block("rx", |blocks| blocks.receiver),
];

pub fn draw(data: &ViewData<'_>, canvas: &mut Canvas<'_>, area: Rect) {
    let lanes = Some(scan_out::height(&LANES)).filter(|lanes| lanes + TABLE_HEIGHT <= area.height);
    let [top, table, rest] =
        Layout::vertical([Length(lanes.unwrap_or(0)), Length(TABLE_HEIGHT), Fill(1)]).areas(area);
    if lanes.is_some() {
        scan_out::draw(data, &LANES, canvas, top);
    }
    states(data, canvas, table);
    if rest.height >= 5 {
        plot(data, canvas, rest);
    }
}

fn states(data: &ViewData<'_>, canvas: &mut Canvas<'_>, area: Rect) {
    let (panel, used) = (data.panel, &data.model.power);
    let [now, ever] = [&driver::last_second(data), used].map(|it| it.saving(panel) * 100.0);
    let detail = format!("{now:.1}% saved now, {ever:.1}% over {}", rounded_time(used.total_us()));
    let inner = canvas.pane(area, "Power", &detail, "modelled");
    let head = "  state      gamma buffer rx   output     wake µs    mW    time";
    canvas.line(row(inner, 0), span(head, FAINT));
    let width = usize::from(inner.width).saturating_sub(head.chars().count() + 2);
    let lines = CdState::ALL.iter().zip(used.time_per_state(panel)).map(|(&state, time)| {
        let (blocks, level) = (state.blocks(), panel.cd_level(state));
        let share = time as f64 / used.total_us().max(1) as f64;
        let is_latest = data.scan.is_some_and(|scan| scan.blanking.cd == state);
        let (pointer, style) = if is_latest { ('▸', CHOSEN) } else { (' ', PLAIN) };
        vec![
            span(format!("{pointer} {state:<9} "), style),
            span(" ", PLAIN),
            driver::power(blocks.gamma),
            span("   ", PLAIN),
            driver::power(blocks.buffer),
            span("    ", PLAIN),
            driver::power(blocks.receiver),
            span(
                format!("  {:<10} {:>7} {:>5}", state.output(), level.wake.0, level.power_mw),
                FAINT,
            ),
            span(
                if time > 0 { format!(" {:>6.2}% ", share * 100.0) } else { " ".repeat(9) },
                PLAIN,
            ),
            span(bar(share, width), if time > 0 { GOOD } else { FAINT }),
        ]
    });
    canvas.lines(below(inner, 1), lines);
}

fn plot(data: &ViewData<'_>, canvas: &mut Canvas<'_>, area: Rect) {
    let inner = canvas.pane(area, "Mean of each hold", "mW", "modelled");
    let field = Rect { height: inner.height - 1, ..inner };
    let power = |state| f64::from(data.panel.cd_level(state).power_mw);
    let on = power(CdState::On);
    // The brief steps down and up are left out, which is finer than a plot can show.
    let during = |_: &Scan, Scan { blanking, hold, .. }: &Scan| {
        let mean = on
            - (on - power(blanking.cd)) * f64::from(blanking.asleep.0) / f64::from(hold.0.max(1));
        (mean, mean)
    };
    let traces = &[(&trace(data, field, during, |_| None), GOOD)];
    Plot { range: (0.0, on * 1.05), decimals: 0, limits: &[], bounds: &[], guides: &[on], traces }
        .draw_in_time(data, canvas, field);
    canvas.time_axis(right_of(row(inner, field.height), GUTTER), &data.trend);
}
