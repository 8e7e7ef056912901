//! One policy on one source.

use std::sync::Arc;

use tconscope_protocol::{Event, Instant, Policy, Record, ScanKind};

use super::figures::Figures;
use crate::base::envelope::Envelope;
use crate::base::error::Error;
use crate::base::quantity::seconds;
use crate::input::log::Distribution;
use crate::link::sim::{InProcess, SimClock};
use crate::model::Model;
use crate::profile::Profile;

use crate::run::{EndRule, FrameSource, LoadedScript, RunSpec, Runner};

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
    /// Plays `source` to its end, or for `length` if that is sooner.
    pub fn run(
        profile: &Arc<Profile>,
        policy: Policy,
        source: &FrameSource,
        length: Instant,
    ) -> Result<Self, Error> {
        let end_rule = EndRule::with_source(Some(length), None);
        let spec = RunSpec { end_rule, ..RunSpec::new(profile, policy, source)? };
        let board = Box::new(InProcess::new(SimClock::Virtual));
        let runner =
            Runner::on_board(board, Arc::clone(profile), spec, LoadedScript::default(), false)?;
        let mut vc = Envelope::new(0.0, seconds(length), COLUMNS);
        let (mut push_outs, mut last) = (Distribution::default(), None);
        let finished = runner.with_flicker().run(&mut |record: &Record, _: &Model| {
            let Event::Scan(scan) = &record.event else { return };
            let point = (seconds(record.at), scan.vc.to_f64());
            vc.line(last.replace(point).unwrap_or(point), point);
            if scan.kind == ScanKind::First {
                push_outs.add(scan.push_out);
            }
        });
        let model = finished.unless_failed()?.model;
        let (tally, figures) = (model.totals.tally, Figures::of(&model, &push_outs));
        Ok(Self { policy, frames: tally.frames, scans: tally.scans, figures, vc })
    }

    /// The half-height of a plot that shows both Vc and the threshold.
    pub fn reach(&self, threshold: f64) -> f64 {
        self.figures.peak_vc.max(threshold)
    }
}
