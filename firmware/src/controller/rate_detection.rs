//! Tells a live frame from a reduced one by counting its blanking lines.

use tconscope_protocol::{Blanking, Micros, Mode, Panel};

/// The count and the verdict for a hold. Lines are those of the full-rate clock, so that a slowed
/// oscillator, which leaves no blanking of its own, is detected too.
#[inline]
pub(super) fn measure(hold: Micros, panel: &Panel) -> Blanking {
    let idle = hold - panel.scan;
    let (rows, scan) = (u32::from(panel.rows), panel.scan.0.max(1));
    // The narrow division is much the quicker, and serves all but holds of seconds.
    let lines = match idle.0.checked_mul(rows) {
        Some(product) => product / scan,
        None => {
            u32::try_from(u64::from(idle.0) * u64::from(rows) / u64::from(scan)).unwrap_or(u32::MAX)
        }
    };
    let detected = if lines > panel.tuning.rrr_above_lines { Mode::Rrr } else { Mode::Lrr };
    Blanking { length: idle, lines, detected, ..Blanking::default() }
}
