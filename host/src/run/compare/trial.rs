//! One policy on one source.

use std::sync::Arc;

use tconscope_protocol::{Event, Instant, Policy, ScanKind};

use super::figures::Figures;
use crate::base::envelope::Envelope;
use crate::base::error::Error;
use crate::base::quantity::seconds;
use crate::input::log::Distribution;
use crate::link::sim::{InProcess, SimClock};
use crate::model::Model;
use crate::profile::Profile;

use crate::run::{EndRule, FrameSource, RunSpec, Session};

/// As fine as any plot is drawn.
const COLUMNS: usize = 900;

pub struct Trial {
    pub policy: Policy,
    pub frames: u64,
    pub scans: u64,
    pub figures: Figures,
    /// Over time in seconds.
    pub vc: Envelope,
}

impl Trial {
    /// Plays `supply` to its end, or for `length` if that is sooner.
    pub fn run(
        profile: &Arc<Profile>,
        policy: Policy,
        supply: &FrameSource,
        length: Instant,
    ) -> Result<Self, Error> {
        let mut plan = RunSpec::new(&profile.panel, policy, supply)?;
        plan.ending = EndRule::with_source(Some(length), None);
        let mut session = Session::start(Box::new(InProcess::new(SimClock::Virtual)), plan)?;
        let mut model = Model::new(Arc::clone(profile)).with_flicker(true);
        let mut vc = Envelope::new(0.0, seconds(length), COLUMNS);
        let (mut push_outs, mut last) = (Distribution::default(), None);
        session.finish(|record| {
            model.apply(record);
            let Event::Scan(scan) = &record.event else { return };
            let point = (seconds(record.at), scan.vc.to_f64());
            vc.line(last.replace(point).unwrap_or(point), point);
            if scan.kind == ScanKind::First {
                push_outs.add(scan.push_out);
            }
        })?;
        model.now = model.now.max(session.reached());
        let (tally, figures) = (model.totals.tally, Figures::of(&model, &push_outs));
        Ok(Self { policy, frames: tally.frames, scans: tally.scans, figures, vc })
    }

    /// The half-height of a plot that shows both Vc and the threshold.
    pub fn reach(&self, threshold: f64) -> f64 {
        self.figures.peak_vc.max(threshold)
    }
}
