//! Plans a new run on a capture's frames and commands.

use tconscope_protocol::{
    Command, Event, Hint, Input, Instant, Key, Micros, Named, Origin, Panel, Policy, Record, Scan,
    Settings,
};

use crate::base::error::InputError;
use crate::capture::{Capture, Integrity};
use crate::model::Model;
use crate::run::{EndRule, FrameSource, Frames, RunSpec, Start, TimedCommand};

pub struct Rerun {
    capture: Capture,
    /// What was recorded.
    pub before: Model,
    pub condition: Integrity,
    policy: Option<Policy>,
    start: Option<Start>,
    /// Whether it begins in the middle of a run. It is then taken up at its first scan, as if the
    /// frame on the panel arrived then, with the first settings that it holds.
    is_excerpt: bool,
    /// Just after the last event, which in a saved excerpt is the one that matters most.
    end: Instant,
    cues: Vec<TimedCommand>,
}

impl Rerun {
    pub fn read(capture: &Capture) -> Result<Self, InputError> {
        let mut rerun = Self {
            capture: capture.clone(),
            before: Model::new(capture.profile.clone()).with_flicker(true),
            condition: Integrity::default(),
            policy: None,
            start: None,
            is_excerpt: true,
            end: Instant::ZERO,
            cues: Vec::new(),
        };
        let mut reader = capture.reader()?;
        reader.for_each(|record| rerun.see(record))?;
        rerun.condition = reader.integrity();
        rerun.end = rerun.condition.end.max(rerun.before.now + Micros(1));
        rerun.before.now = rerun.condition.end;
        if rerun.before.totals.tally.frames == 0 && (rerun.start.is_none() || !rerun.is_excerpt) {
            return Err(
                InputError::new("the capture holds no frames to play").in_file(capture.path())
            );
        }
        Ok(rerun)
    }

    fn see(&mut self, record: &Record) {
        self.before.apply(record);
        let at = record.at;
        match record.event {
            Event::Started { policy, first_frame, polarity, vc, .. } if self.start.is_none() => {
                self.start = Some(Start { at, first_frame, polarity, vc });
                (self.policy, self.is_excerpt) = (Some(policy), false);
            }
            Event::Scan(Scan { frame, polarity, vc, .. }) if self.start.is_none() => {
                self.start = Some(Start { at, first_frame: frame, polarity, vc });
            }
            Event::Settings(ref settings) if self.policy.is_none() => {
                self.policy = Some(settings.policy);
                self.cues.clear();
                for command in commands_for(settings, &self.capture.profile.panel) {
                    self.cue(Instant::ZERO, Origin::Operator, command);
                }
            }
            Event::Input(Input::Touch) => self.cue(at, Origin::Operator, Command::Touch),
            Event::Command { command: Command::Source(_), .. } => {}
            Event::Command { origin, ref command, refusal: None } => {
                self.cue(at, origin, command.clone());
            }
            _ => {}
        }
    }

    fn cue(&mut self, at: Instant, origin: Origin, command: Command) {
        self.cues.push(TimedCommand { at, origin, command, supply: None });
    }

    pub fn had_a_script(&self) -> bool {
        self.cues.iter().any(|cue| cue.origin == Origin::Script)
    }

    /// A `policy` holds throughout. With `new_script` the recorded script's commands are left out.
    pub fn plan(
        &self,
        panel: &Panel,
        policy: Option<Policy>,
        new_script: bool,
    ) -> Result<RunSpec, InputError> {
        let is_replaced = |cue: &TimedCommand| {
            (new_script && cue.origin == Origin::Script)
                || (policy.is_some() && matches!(cue.command, Command::Policy(_)))
        };
        let name = self.capture.path().file_name().unwrap_or_default().to_string_lossy();
        let start = self.start.unwrap_or_default();
        let kept = self.cues.iter().filter(|cue| !is_replaced(cue));
        Ok(RunSpec {
            panel: panel.clone(),
            policy: policy.or(self.policy).unwrap_or_default(),
            observing: false,
            start,
            source: FrameSource::stream_named(&name),
            frames: Some(self.frames(start.at)?),
            cues: kept
                .map(|cue| TimedCommand { at: cue.at.max(start.at), ..cue.clone() })
                .collect(),
            ending: EndRule::at(self.end),
        })
    }

    fn frames(&self, start: Instant) -> Result<Frames, InputError> {
        let (mut reader, is_excerpt) = (self.capture.reader()?, self.is_excerpt);
        let blocks = std::iter::from_fn(move || {
            let mut block = Vec::new();
            let arrival = |Record { at, event }| match event {
                Event::Input(Input::Frame(hint)) if at > start || !is_excerpt => {
                    Some(Ok((at, hint)))
                }
                _ => None,
            };
            match reader.read(&mut block) {
                Ok(more) => more.then(|| block.into_iter().filter_map(arrival).collect()),
                Err(error) => Some(vec![Err(error)]),
            }
        });
        let on_the_panel = is_excerpt.then_some(Ok((start, Hint::None)));
        Ok(Box::new(on_the_panel.into_iter().chain(blocks.flatten())))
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
