//! The column driver in the latest blanking.

use ratatui::layout::Rect;
use ratatui::text::Span;
use tconscope_protocol::{Micros, Power};

use super::canvas::{Canvas, bar, span};
use crate::model::PowerUse;
use crate::screen::theme::{FAINT, GOOD, PLAIN, STRONG, bold};
use crate::screen::view_data::ViewData;

pub fn power(power: Power) -> Span<'static> {
    let style = match power {
        Power::On => PLAIN,
        Power::Low => GOOD,
        Power::Off => bold(GOOD),
    };
    span(format!("{power:<3}"), style)
}

pub fn last_second(data: &ViewData<'_>) -> PowerUse {
    let mut used = PowerUse::default();
    data.last_second().for_each(|scan| used.count(scan, data.rest(scan), data.panel));
    used
}

pub fn draw(data: &ViewData<'_>, canvas: &mut Canvas<'_>, area: Rect) {
    let inner = canvas.pane(area, "Column driver", "", "modelled");
    if data.settings.observing {
        return canvas.lines(inner, [span(" not observed", FAINT)]);
    }
    let Some(scan) = data.scan else { return };
    let (blanking, used) = (scan.blanking, last_second(data));
    let (blocks, saving) = (blanking.cd.blocks(), used.saving(data.panel));
    let name = |text: &str| span(text, FAINT);
    let forced = if data.settings.cd.is_some() { " (forced)" } else { "" };
    let width = usize::from(inner.width).saturating_sub(10);
    canvas.lines(
        inner,
        [
            vec![
                name(" gamma "),
                power(blocks.gamma),
                name("  buffer "),
                power(blocks.buffer),
                name("  rx "),
                power(blocks.receiver),
            ],
            vec![
                span(format!(" {}{forced}", blanking.cd), STRONG),
                span(format!(", {:.0}% saved", saving * 100.0), PLAIN),
            ],
            vec![
                name(&format!(" {:>4.0} mW ", used.mean_mw(data.panel))),
                name(&bar(1.0 - saving, width)),
            ],
            vec![name(&format!(
                " output {}, drive {}",
                blanking.cd.output(),
                match (blanking.low_drive, data.rest(scan).gamma_buffer > Micros::ZERO) {
                    (true, true) => "low",
                    (true, false) => "V low",
                    (false, true) => "P low",
                    (false, false) => "full",
                }
            ))],
            vec![name(&format!(" asleep {} of {}", blanking.asleep, blanking.length))],
            vec![name(&format!(
                " VCom {}, gamma bank {}",
                scan.brightness.vcom, scan.brightness.gamma_bank
            ))],
        ],
    );
}
