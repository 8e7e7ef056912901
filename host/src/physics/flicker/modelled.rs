//! The flicker of modelled light, one hold at a time.

use tconscope_protocol::{Instant, Micros};

use super::{FlickerMeter, JEITA_BAND};
use crate::physics::light::HoldLuminance;
use crate::physics::response::Averager;

/// Averaged to this rate, the scans' own harmonics alias to no more than the floor.
const RATE: f64 = 512.0;
const PERIOD_US: f64 = 1e6 / RATE;
/// A panel left for longer than this has stopped, and there is no flicker to measure.
const LONGEST_HOLD: Micros = Micros(2_000_000);

/// Until there is a whole window, each figure is that of the first second, and before that `None`.
#[derive(Debug, Clone)]
pub struct ModelledFlicker {
    averager: Averager,
    meter: FlickerMeter,
    next_start: Instant,
    latest_db: Option<f64>,
}

impl Default for ModelledFlicker {
    fn default() -> Self {
        let meter = FlickerMeter::new(RATE, *JEITA_BAND.end());
        Self {
            averager: Averager::new(PERIOD_US),
            meter,
            next_start: Instant::ZERO,
            latest_db: None,
        }
    }
}

impl ModelledFlicker {
    /// Adds a hold. One that does not begin where the last ended starts a new window.
    #[inline]
    pub fn push(&mut self, start: Instant, hold: Micros, luminance: HoldLuminance) {
        let Self { averager, meter, next_start, latest_db } = self;
        if std::mem::replace(next_start, start + hold) != start || hold > LONGEST_HOLD {
            meter.restart();
            *averager = Averager::new(PERIOD_US);
        }
        if hold <= LONGEST_HOLD {
            averager.push(hold.0.into(), luminance.start, luminance.end, |light| {
                if meter.push(light as f32) {
                    *latest_db = meter.read(0.0).jeita.map(|tone| tone.value);
                }
            });
        }
    }

    pub fn latest_db(&self) -> Option<f64> {
        self.latest_db
    }

    pub fn worst_db(&self) -> Option<f64> {
        self.meter.worst_db().or(self.latest_db)
    }

    /// See [`FlickerMeter::percentile_db`].
    pub fn percentile_db(&self, share: f64) -> Option<f64> {
        self.meter.percentile_db(share).or(self.latest_db)
    }
}
