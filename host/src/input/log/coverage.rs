//! Checks frame times against the clock beside them, which tells a row for each frame from samples.
//!
//! Two things give samples away. Their frame times do not add up to the time that passes. And where
//! they do, since the game happens to run at the sampling rate, the clock still steps evenly while
//! the frame times vary.

use crate::base::error::InputError;

/// No tool samples faster than this by default, and few games run slower.
const SLOW_STEP_US: f64 = 45e3;
/// Enough changes of the frame time to judge the clock by.
const MIN_CHANGES: u64 = 4;

#[derive(Debug, Clone, Copy, Default)]
pub struct Coverage {
    last_clock_us: Option<f64>,
    /// The frame times and rows since the clock last moved, which a coarse one does not at each row.
    pending_us: f64,
    pending_rows: u64,
    /// The last frame time and step, if the clock moved on that row and the one before.
    last_row: Option<(f64, f64)>,
    frames_us: f64,
    span_us: f64,
    steps: u64,
    matching_steps: u64,
    /// Rows on which the frame time changed, and those of them on which the clock's step did not.
    changes: u64,
    unfollowed_changes: u64,
}

impl Coverage {
    #[inline]
    pub fn add(&mut self, interval_us: f64, clock_us: f64) {
        let Some(last) = self.last_clock_us.replace(clock_us) else { return };
        (self.pending_us, self.pending_rows) =
            (self.pending_us + interval_us, self.pending_rows + 1);
        let step_us = clock_us - last;
        if step_us == 0.0 {
            return;
        }
        let (frames_us, rows) =
            (std::mem::take(&mut self.pending_us), std::mem::take(&mut self.pending_rows));
        let above = std::mem::replace(
            &mut self.last_row,
            (rows == 1 && step_us > 0.0).then_some((interval_us, step_us)),
        );
        // A clock that goes back has begun another run, or another day.
        if step_us < 0.0 {
            return;
        }
        (self.frames_us, self.span_us) = (self.frames_us + frames_us, self.span_us + step_us);
        self.steps += 1;
        // A frame time may end at its row, or begin there.
        let matches_above = above.is_some_and(|(interval, _)| within(0.15, interval, step_us));
        self.matching_steps += u64::from(within(0.15, frames_us, step_us) || matches_above);
        if let Some((interval_above, step_above)) = above.filter(|_| rows == 1)
            && !within(0.002, interval_us, interval_above)
        {
            self.changes += 1;
            let is_followed =
                (step_us - step_above).abs() > (interval_us - interval_above).abs() / 4.0;
            self.unfollowed_changes += u64::from(!is_followed);
        }
    }

    /// Whether the clock has moved at all.
    pub fn has_evidence(&self) -> bool {
        self.steps > 0
    }

    /// The time that has passed, over the sum of the frame times.
    pub fn ratio(&self) -> f64 {
        self.span_us / self.frames_us
    }

    /// Fails if the rows are samples, and has a remark if there are gaps among them.
    pub fn verdict(&self, cure: &str) -> Result<Option<String>, InputError> {
        let Self { frames_us, span_us, steps, .. } = *self;
        let refuse = |why: String| {
            Err(InputError::new(format!("the rows are samples, not frames: {why}")).cure(cure))
        };
        let is_even = self.changes >= MIN_CHANGES && self.unfollowed_changes * 3 > self.changes * 2;
        let step_us = span_us / steps.max(1) as f64;
        let (frames, span) = (frames_us / 1e6, span_us / 1e6);
        let sums =
            format!("the frame times add up to {frames:.2} s, but the log spans {span:.2} s");
        if within(0.15, frames_us, span_us) {
            let is_sampled =
                is_even && (step_us >= SLOW_STEP_US || !within(0.02, frames_us, span_us));
            return match is_sampled {
                true => refuse(format!(
                    "the clock steps by {:.0} ms whatever the frame time",
                    step_us / 1e3
                )),
                false => Ok(None),
            };
        }
        match self.matching_steps * 2 > steps && !is_even {
            true => Ok(Some(format!("{sums}: it has gaps"))),
            false => refuse(sums),
        }
    }
}

/// Whether they differ by no more than this share of the larger.
pub fn within(share: f64, a: f64, b: f64) -> bool {
    a.min(b) >= (1.0 - share) * a.max(b)
}
