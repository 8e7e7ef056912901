//! The short runs that take a board through everything that it can do.

use std::path::Path;
use std::sync::Arc;

use tconscope_protocol::{Instant, Policy};

use crate::base::error::Error;
use crate::input::log::LogOptions;
use crate::link::Transport;
use crate::profile::{DEFAULT_PANEL, Profile};
use crate::run::{EndRule, FrameSource, LightSpec, LoadedScript, RunSpec, Runner};
use crate::script::{Script, SourceSpec};

/// Just after a heartbeat, which tells how the board has coped.
pub(super) const LENGTH: Instant = Instant(1_510_000);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Driving,
    /// Driving, and sampling the light sensor's pin too.
    Sampling,
    Observing,
}

#[derive(Debug, Clone, Copy)]
pub struct Stage {
    pub name: &'static str,
    pub activity: Activity,
    source: &'static str,
    script: &'static str,
}

const fn driving(name: &'static str, source: &'static str, script: &'static str) -> Stage {
    Stage { name, activity: Activity::Driving, source, script }
}

/// The first tells the wires, so its heartbeats fall in holds of both polarities. The last leaves
/// the outputs released. No command calls for a scan at once, since such a scan cannot be cued.
pub const STAGES: [Stage; 13] = [
    driving("vrr", "const:15ms", "at 0s mode vrr"),
    driving("repeat", "jitter:30hz,30%", "at 0s policy repeat"),
    driving("even", "jitter:30hz,30%", "at 0s policy even"),
    driving("lfc", "jitter:30hz,30%", "at 0s policy lfc"),
    driving("predictive", "jitter:30hz,30%", "at 0s policy predictive"),
    driving("dc limit", "pattern:9ms,19ms", "at 0s set dc.limit 0.007"),
    driving("lrr", "const:50hz", "at 103ms mode lrr"),
    driving("rrr extend", "const:50hz", "at 0s switch extend\nat 110ms mode rrr"),
    driving("rrr skip", "const:50hz", "at 0s switch skip\nat 110ms mode rrr"),
    driving("rrr clock", "const:50hz", "at 0s switch clock\nat 110ms mode rrr"),
    driving("auto, touch", "static", "at 3ms mode lrr\nat 3ms auto on\nat 1003ms touch"),
    Stage { name: "light", activity: Activity::Sampling, source: "const:144hz", script: "" },
    Stage { name: "observe", activity: Activity::Observing, source: "pin", script: "" },
];

impl Stage {
    pub(super) fn start(&self, transport: Box<dyn Transport>) -> Result<Runner, Error> {
        let (profile, options) = (Arc::new(Profile::load(DEFAULT_PANEL)?), LogOptions::default());
        let source = FrameSource::open(&SourceSpec::parse(self.source, Path::new(""))?, &options)?;
        let script = match self.script {
            "" => Script::default(),
            text => Script::parse(text, Path::new(self.name), &profile.panel)?,
        };
        let spec = RunSpec {
            observing: self.activity == Activity::Observing,
            echoes: self.activity != Activity::Observing,
            light: (self.activity == Activity::Sampling).then(LightSpec::default),
            end_rule: EndRule::at(LENGTH),
            ..RunSpec::new(&profile, Policy::default(), &source)?
        };
        Runner::on_board(transport, profile, spec, LoadedScript::new(script, &options)?, false)
    }
}
