//! Plans a new run on a capture's frames and commands.

use tconscope_protocol::{
    Command, Event, Input, Instant, Key, Named, Origin, Panel, Policy, Record, Settings, Unshown,
    Vc,
};

use crate::capture::{Capture, Condition};
use crate::error::InputError;
use crate::model::Model;
use crate::session::{Cue, Ending, Frames, Plan, Supply};

pub struct Rerun {
    capture: Capture,
    /// What was recorded.
    pub before: Model,
    pub condition: Condition,
    /// The first policy, frame and Vc.
    policy: Option<Policy>,
    first_frame: Option<u64>,
    vc: Option<Vc>,
    cues: Vec<Cue>,
}

impl Rerun {
    pub fn read(capture: &Capture) -> Result<Self, InputError> {
        let mut rerun = Self {
            capture: capture.clone(),
            before: Model::new(capture.profile.clone()).with_flicker(true),
            condition: Condition::default(),
            policy: None,
            first_frame: None,
            vc: None,
            cues: Vec::new(),
        };
        let mut reader = capture.reader()?;
        reader.for_each(|record| rerun.see(record))?;
        rerun.condition = reader.condition();
        rerun.before.now = rerun.condition.end;
        if rerun.before.totals.tally.frames == 0 {
            return Err(
                InputError::new("the capture holds no frames to play").in_file(capture.path())
            );
        }
        Ok(rerun)
    }

    fn see(&mut self, record: &Record) {
        self.before.apply(record);
        let has_frames = self.before.totals.tally.frames > 0;
        match record.event {
            Event::Started { policy, first_frame, vc, .. } if self.policy.is_none() => {
                (self.policy, self.first_frame, self.vc) =
                    (Some(policy), Some(first_frame), Some(vc));
            }
            // A capture from the middle of a run takes its start from what comes first in it.
            Event::Settings(ref settings) if self.policy.is_none() => {
                self.policy = Some(settings.policy);
                let began = self.before.began.unwrap_or_default();
                self.cues.clear();
                for command in commands_for(settings, &self.capture.profile.panel) {
                    self.cue(began, Origin::Operator, command);
                }
            }
            Event::Scan(scan) if has_frames && self.vc.is_none() => {
                self.vc = Some(scan.vc);
                self.first_frame.get_or_insert(scan.frame);
            }
            Event::Unshown { frame, why } if has_frames && why != Unshown::Superseded => {
                self.first_frame.get_or_insert(frame);
            }
            Event::Input(Input::Touch) => self.cue(record.at, Origin::Operator, Command::Touch),
            Event::Command { command: Command::Source(_), .. } => {}
            Event::Command { origin, ref command, refusal: None } => {
                self.cue(record.at, origin, command.clone());
            }
            _ => {}
        }
    }

    fn cue(&mut self, at: Instant, origin: Origin, command: Command) {
        self.cues.push(Cue { at, origin, command, supply: None });
    }

    /// A `policy` holds throughout. With `new_script` the recorded script's commands are left out.
    pub fn plan(
        &self,
        panel: &Panel,
        policy: Option<Policy>,
        new_script: bool,
    ) -> Result<Plan, InputError> {
        let is_replaced = |cue: &Cue| {
            (new_script && cue.origin == Origin::Script)
                || (policy.is_some() && matches!(cue.command, Command::Policy(_)))
        };
        let name = self.capture.path().file_name().unwrap_or_default().to_string_lossy();
        let began = self.before.began.unwrap_or_default();
        Ok(Plan {
            panel: panel.clone(),
            policy: policy.or(self.policy).unwrap_or_default(),
            observing: false,
            start: (began, self.first_frame.unwrap_or(0), self.vc.unwrap_or_default()),
            source: Supply::stream_named(&name),
            frames: Some(self.frames()?),
            cues: self.cues.iter().filter(|cue| !is_replaced(cue)).cloned().collect(),
            ending: Ending::at(self.condition.end),
        })
    }

    fn frames(&self) -> Result<Frames, InputError> {
        let mut reader = self.capture.reader()?;
        let blocks = std::iter::from_fn(move || {
            let mut block = Vec::new();
            let arrival = |Record { at, event }| match event {
                Event::Input(Input::Frame(hint)) => Some(Ok((at, hint))),
                _ => None,
            };
            match reader.read(&mut block) {
                Ok(more) => more.then(|| block.into_iter().filter_map(arrival).collect()),
                Err(error) => Some(vec![Err(error)]),
            }
        });
        Ok(Box::new(blocks.flatten()))
    }
}

/// The commands that bring a fresh controller to these settings.
fn commands_for(settings: &Settings, panel: &Panel) -> Vec<Command> {
    let all = |it: &Settings| {
        let tuning = it.tuning;
        let constants = Key::ALL.iter().map(move |&key| Command::Set(key, tuning.get(key)));
        constants.chain([
            Command::Guard(it.guard || it.observing),
            Command::Switch(it.switch),
            Command::Vcom(it.vcom),
            Command::WtLock(it.wt_lock),
            Command::Wt(it.wt),
            Command::Cd(it.cd),
            Command::Mode(it.mode, it.rate),
            Command::Auto(it.auto),
            Command::Ramp(it.ramp),
        ])
    };
    let fresh = Settings::new(settings.source.clone(), panel.tuning);
    all(settings)
        .zip(all(&fresh))
        .filter(|(wanted, given)| wanted != given)
        .map(|(wanted, _)| wanted)
        .collect()
}
