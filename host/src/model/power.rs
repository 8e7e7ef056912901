//! The column driver's time in each state, and the power that this models.

use tconscope_firmware::cd_steps;
use tconscope_protocol::{Blanking, CdState, Micros, Named, Panel, Scan};

#[derive(Debug, Clone, Copy, Default)]
pub struct PowerUse {
    /// For each state, in the blankings where it was the deepest: how many, and the time asleep.
    /// The way down and up is the same each time, so it is worked out only when asked for.
    sleeps: [(u64, u64); CdState::COUNT],
    total_us: u64,
}

impl PowerUse {
    /// Counts the hold that ended with this scan.
    #[inline]
    pub fn count(&mut self, scan: &Scan, panel: &Panel) {
        let Blanking { cd, asleep, .. } = scan.blanking;
        self.total_us += u64::from(scan.hold.0);
        if cd != CdState::On {
            let (count, beyond) = &mut self.sleeps[cd as usize];
            *count += 1;
            *beyond += u64::from((asleep - descent(cd, panel)).0);
        }
    }

    pub fn total_us(&self) -> u64 {
        self.total_us
    }

    /// Microseconds, in the order of [`CdState`].
    pub fn time_per_state(&self, panel: &Panel) -> [u64; CdState::COUNT] {
        let mut times = [0_u64; CdState::COUNT];
        for (&cd, &(count, beyond)) in CdState::ALL.iter().zip(&self.sleeps) {
            let briefest = Blanking { cd, asleep: descent(cd, panel), ..Blanking::default() };
            let steps: Vec<_> = cd_steps(&briefest, panel).collect();
            for (&(from, state), &(to, _)) in steps.iter().zip(steps.iter().skip(1)) {
                times[state as usize] += count * u64::from((to - from).0);
            }
            times[cd as usize] += beyond;
        }
        times[CdState::On as usize] = self.total_us.saturating_sub(times.iter().sum());
        times
    }

    pub fn mean_mw(&self, panel: &Panel) -> f64 {
        let power = |state| f64::from(panel.cd_level(state).power_mw);
        let states = CdState::ALL.iter().zip(self.time_per_state(panel));
        let energy: f64 = states.map(|(&state, time)| power(state) * time as f64).sum();
        if self.total_us == 0 { power(CdState::On) } else { energy / self.total_us as f64 }
    }

    /// The share saved against a driver that stays on.
    pub fn saving(&self, panel: &Panel) -> f64 {
        1.0 - self.mean_mw(panel) / f64::from(panel.cd_level(CdState::On).power_mw)
    }
}

/// The time from the first step down to the last.
#[inline]
fn descent(deepest: CdState, panel: &Panel) -> Micros {
    panel.cd_stage * deepest.way_up().skip(2).count() as u32
}
