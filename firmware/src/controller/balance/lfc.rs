//! Low-framerate compensation, as GPU drivers do it: show a slow frame several times, aiming at the
//! middle of the panel's range. It is blind to polarity.

use tconscope_protocol::{Micros, Panel, PlanReason};

use super::plan::{FrameTiming, RescanPlan};

const LARGEST_MARGIN: Micros = Micros(2500);
/// The multiple is kept while its two candidates miss the middle by about the same.
const INDIFFERENCE_US: u32 = 2000;

#[derive(Debug, Default)]
pub(super) struct Multiplier {
    /// How often each frame is shown; `None` while the source is fast enough by itself.
    multiple: Option<u32>,
}

impl Multiplier {
    #[inline]
    pub fn observe(&mut self, interval: Micros, panel: &Panel) {
        let margin = LARGEST_MARGIN.min(panel.mri - panel.scan * 2);
        let limit = panel.mri - margin;
        let active = match self.multiple {
            Some(_) => interval + margin / 2 >= limit,
            None => interval > limit + margin / 2,
        };
        self.multiple = active.then(|| self.choose(interval, limit, panel));
    }

    fn choose(&self, interval: Micros, limit: Micros, panel: &Panel) -> u32 {
        let middle = (panel.scan + panel.mri) / 2;
        let error = |multiple: u32| (interval / multiple).0.abs_diff(middle.0);
        let fits = |multiple: u32| interval / multiple >= panel.scan;
        let (fewer, more) = ((interval / middle.0).0, interval.0.div_ceil(middle.0.max(1)));
        let undecided = fewer > 0 && error(fewer).abs_diff(error(more)) < INDIFFERENCE_US;
        let still_good = |&old: &u32| panel.scan < interval / old && interval / old < limit;
        let nearer =
            if fits(more) && (fewer < 2 || error(more) < error(fewer)) { more } else { fewer };
        let multiple = self.multiple.filter(|_| undecided).filter(still_good).unwrap_or(nearer);
        if fits(multiple) { multiple } else { multiple.saturating_sub(1) }.max(1)
    }

    /// A driver knows nothing of push-out or announced lengths, so the spacing ignores both.
    pub fn plan(&self, timing: FrameTiming, panel: &Panel) -> RescanPlan {
        let (Some(multiple), Some(interval)) = (self.multiple, timing.previous) else {
            return RescanPlan::left_to_mri(timing.expected(), panel);
        };
        let rescans = (multiple - 1).min(u32::from(u16::MAX) - 1) as u16;
        RescanPlan::evenly(rescans, interval, PlanReason::Multiplied, panel)
    }
}
