//! A session with all that listens to it: the model, the script and the recorder.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tconscope_protocol::{Command, Instant, Origin, Record};

use crate::base::error::{Error, InputError};
use crate::base::output_file;
use crate::base::quantity::rounded_time;
use crate::capture::{Provenance, Recorder};
use crate::input::log::LogOptions;
use crate::link::Transport;
use crate::model::Model;
use crate::profile::Profile;
use crate::run::{FrameSource, RunSpec, Session, TimedCommand};
use crate::script::{
    Instruction, Rule, Script, ScriptChecker, ScriptResults, SourceSpec, StatementResult,
};

/// A script with the logs that it plays, all checked before the run.
#[derive(Default)]
pub struct LoadedScript {
    pub script: Script,
    options: LogOptions,
    logs: HashMap<PathBuf, FrameSource>,
}

impl LoadedScript {
    pub fn new(script: Script, options: &LogOptions) -> Result<Self, InputError> {
        let mut logs = HashMap::new();
        for statement in &script.statements {
            if let Some(Instruction::Play(path)) = statement.rule.instruction()
                && !logs.contains_key(path)
            {
                let opened = FrameSource::open(&SourceSpec::File(path.clone()), options);
                let fault = |error: InputError| script.fault(statement, error.to_string());
                logs.insert(path.clone(), opened.map_err(fault)?);
            }
        }
        Ok(Self { script, options: options.clone(), logs })
    }

    pub fn logs(&self) -> impl Iterator<Item = (&Path, &FrameSource)> {
        self.logs.iter().map(|(path, supply)| (path.as_path(), supply))
    }

    pub fn cues(&self) -> impl Iterator<Item = TimedCommand> {
        self.script.statements.iter().filter_map(|statement| {
            let Rule::At(at, instruction) = &statement.rule else { return None };
            let supply = match instruction {
                Instruction::Device(Command::Source(source)) => {
                    Some(FrameSource::Device(source.clone()))
                }
                Instruction::Play(path) => self.logs.get(path).cloned(),
                _ => None,
            };
            let command = match instruction {
                Instruction::Device(command) => command.clone(),
                _ => Command::Source(supply.as_ref()?.source()),
            };
            Some(TimedCommand { at: *at, origin: Origin::Script, command, supply })
        })
    }

    /// Whether anything is done in answer to what happens.
    pub fn reacts(&self) -> bool {
        let is_on_host = |it: &Instruction| matches!(it, Instruction::Save(_));
        self.script.statements.iter().any(|statement| match &statement.rule {
            Rule::At(_, instruction) => is_on_host(instruction),
            rule => matches!(rule, Rule::When(..)),
        })
    }

    fn saves(&self) -> bool {
        self.script.instructions().any(|instruction| matches!(instruction, Instruction::Save(_)))
    }
}

/// Something for whoever is watching.
#[derive(Debug)]
pub enum Notice {
    Info(String),
    /// A check of the script has failed.
    Failed(String),
    Unsaved(InputError),
    RecordingFailed(InputError),
    Freeze(Instant),
}

pub struct Bench {
    pub session: Session,
    pub model: Model,
    pub recorder: Recorder,
    judge: ScriptChecker,
    options: LogOptions,
    logs: HashMap<PathBuf, FrameSource>,
    notices: Vec<Notice>,
    reacts: bool,
}

impl Bench {
    /// An `attended` run keeps its last minutes, in case they are wanted.
    pub fn start(
        transport: Box<dyn Transport>,
        profile: Arc<Profile>,
        mut plan: RunSpec,
        programme: LoadedScript,
        attended: bool,
    ) -> Result<Self, Error> {
        plan.cues.extend(programme.cues());
        let session = Session::start(transport, plan)?;
        let provenance = Provenance::new(session.identity(), &profile);
        let recorder = Recorder::new(&provenance, attended || programme.saves());
        let reacts = programme.reacts();
        let LoadedScript { script, options, logs } = programme;
        let model = Model::new(profile).with_flicker(script.needs_flicker());
        let judge = ScriptChecker::new(script);
        Ok(Self { session, model, recorder, judge, options, logs, notices: Vec::new(), reacts })
    }

    /// Takes what the board has sent, and shows each record to `watch` once the model has it.
    pub fn step(&mut self, mut watch: impl FnMut(&Record, &Model)) -> Result<(), Error> {
        let Self { session, model, recorder, judge, .. } = self;
        session.step(|record| {
            recorder.record(record);
            judge.follow(record, model);
            watch(record, model);
        })?;
        let failures = self.judge.take_failures();
        self.notices
            .extend(failures.iter().filter_map(StatementResult::complaint).map(Notice::Failed));
        for (at, statement) in self.judge.take_fired() {
            match statement.rule {
                Rule::When(_, Instruction::Freeze) | Rule::At(_, Instruction::Freeze) => {
                    self.notices.push(Notice::Freeze(at));
                }
                Rule::When(_, instruction) | Rule::At(_, instruction @ Instruction::Save(_)) => {
                    self.obey(Origin::Script, &instruction)?;
                }
                _ => {}
            }
        }
        self.notices.extend(self.recorder.tick().err().map(Notice::RecordingFailed));
        Ok(())
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    pub fn reacts(&self) -> bool {
        self.reacts
    }

    pub fn log_options(&self) -> &LogOptions {
        &self.options
    }

    pub fn obey(&mut self, origin: Origin, instruction: &Instruction) -> Result<(), Error> {
        match instruction {
            Instruction::Device(Command::Source(source)) => {
                self.session.play(origin, &FrameSource::Device(source.clone()))?;
            }
            Instruction::Device(command) => self.session.command(origin, command.clone()),
            Instruction::Play(path) => {
                let open = || FrameSource::open(&SourceSpec::File(path.clone()), &self.options);
                self.session.play(origin, &self.logs.get(path).cloned().map_or_else(open, Ok)?)?;
            }
            Instruction::Save(path) => {
                let notice = self.save(&path.clone().unwrap_or_else(unused_name));
                self.notices.push(notice.map_or_else(Notice::Unsaved, Notice::Info));
            }
            Instruction::Freeze => self.notices.push(Notice::Freeze(self.model.now)),
        }
        Ok(())
    }

    fn save(&mut self, path: &Path) -> Result<String, InputError> {
        output_file::check_new(path)?;
        let end = self.session.reached();
        let length = end.0.saturating_sub(self.recorder.save(path, end)?.0);
        Ok(format!("saved the last {} as {}", rounded_time(length), path.display()))
    }

    /// Closes the recording, and settles what is left of the script.
    pub fn finish(mut self) -> Result<(Model, ScriptResults), InputError> {
        let end = self.session.reached();
        self.recorder.stop(end)?;
        let report = self.judge.finish(&self.model, end);
        self.model.now = self.model.now.max(end);
        Ok((self.model, report))
    }
}

/// For a capture that was given no name.
pub fn unused_name() -> PathBuf {
    let mut names = (1_u32..).map(|number| PathBuf::from(format!("capture-{number:03}.tcap")));
    names.find(|name| !name.exists()).unwrap_or_default()
}
