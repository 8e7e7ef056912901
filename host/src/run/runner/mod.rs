//! The loop that every run goes through, and its one ending.

mod actions;
mod observer;
mod state;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use tconscope_protocol::{BoardKind, Event, Instant};

pub use self::observer::{Notice, Observer};
use self::state::RunState;
use super::light;
use super::session::DirectRun;
use super::{Ending, FinishedRun, FrameSource, Interruption, LoadedScript, RunSpec, Session};
use crate::base::error::{Error, InputError};
use crate::base::signals::StopCause;
use crate::capture::{Capture, Contents, Provenance, Reader, Recorder};
use crate::link::{Connection, Received, Transport};
use crate::model::{LightMonitor, Model};
use crate::profile::Profile;
use crate::script::{LogFile, RunEnd, Script, ScriptChecker, StatementResult};

pub struct Runner {
    input: Input,
    state: RunState,
    /// The logs that instructions may play, already checked.
    logs: HashMap<LogFile, FrameSource>,
    /// The files that `save` may overwrite. Each leaves the set when this run writes it.
    replaceable: HashSet<PathBuf>,
    /// Whether an operator is watching, who can put an error right while the run goes on.
    attended: bool,
    /// Why the last recording of an attended run stopped. Unless another is started, it fails.
    recording_fault: Option<InputError>,
    /// Why the run is incomplete even if it reaches its end.
    missing: Option<Interruption>,
}

enum Input {
    Board(Box<Session>),
    Direct(Box<DirectRun>),
    Capture { reader: Box<Reader>, block: Contents, provenance: Box<Provenance>, is_over: bool },
}

impl Runner {
    /// Greets a board and starts a run on it. An `attended` one waits for a silent board without
    /// end, and keeps its last minutes in case they are wanted.
    pub fn on_board(
        transport: Box<dyn Transport>,
        profile: Arc<Profile>,
        mut spec: RunSpec,
        script: LoadedScript,
        attended: bool,
    ) -> Result<Self, Error> {
        let (mut connection, found) = Connection::open(transport)?;
        if attended {
            connection.never_give_up();
        }
        script.check_for_board(&found.board)?;
        spec.commands.extend(script.timed_commands());
        let light = spec.light.map(|it| light::on_board(found.board.identity.kind, it, &profile));
        let provenance = Provenance {
            sensor: light.map(|it| it.sensor),
            ..Provenance::new(&found.board.identity, found.board.protocol, &profile)
        };
        let recorder = Recorder::new(&provenance, attended || script.saves());
        let mut model = Model::new(profile).with_light(light.map(LightMonitor::new));
        (model.settings, model.extra) =
            (spec.settings(), found.board.supported(spec.constants.extra));
        let session = Session::start(connection, found, spec)?;
        let mut runner = Self::new(Input::Board(session.into()), model, script.script);
        (runner.state.recorder, runner.attended) = (Some(recorder), attended);
        (runner.logs, runner.replaceable) = (script.logs, script.replaceable);
        Ok(runner)
    }

    /// Runs the firmware's device with no link and no script, which is quicker.
    pub fn direct(profile: Arc<Profile>, spec: RunSpec) -> Result<Self, InputError> {
        Ok(Self::new(
            Input::Direct(DirectRun::new(spec)?.into()),
            Model::new(profile),
            Script::default(),
        ))
    }

    /// Reads a capture from its start.
    pub fn on_capture(capture: &Capture, script: Script) -> Result<Self, InputError> {
        let light = light::in_capture(capture).map(LightMonitor::new);
        let model = Model::new(capture.profile.clone()).with_light(light);
        Ok(Self::new(Input::capture(capture, capture.reader()?), model, script))
    }

    /// Reads on from a bookmark, with a model that knows what it can of the time before.
    pub fn within_capture(capture: &Capture, reader: Reader, model: Model) -> Self {
        let model = model.with_light(light::in_capture(capture).map(LightMonitor::new));
        Self::new(Input::capture(capture, reader), model, Script::default())
    }

    fn new(input: Input, model: Model, script: Script) -> Self {
        let model = model.with_flicker(script.needs_flicker());
        let state = RunState { model, checker: ScriptChecker::new(script), recorder: None };
        Self {
            input,
            state,
            logs: HashMap::new(),
            replaceable: HashSet::new(),
            attended: false,
            recording_fault: None,
            missing: None,
        }
    }

    /// Models flicker too, which costs as much as all the rest.
    #[must_use]
    pub fn with_flicker(mut self) -> Self {
        self.state.model.flicker.get_or_insert_default();
        self
    }

    /// Meters the light in another way, or not at all.
    #[must_use]
    pub fn with_light(mut self, light: Option<LightMonitor>) -> Self {
        self.state.model = self.state.model.with_light(light);
        self
    }

    /// For a run whose frames may not be all that there were. Its checks are then unfinished.
    pub fn end_with(&mut self, missing: Option<Interruption>) {
        self.missing = missing;
    }

    pub fn model(&self) -> &Model {
        &self.state.model
    }

    /// For a run on a board.
    pub fn session(&self) -> Option<&Session> {
        match &self.input {
            Input::Board(session) => Some(session),
            Input::Direct(_) | Input::Capture { .. } => None,
        }
    }

    /// How far a capture has been read, in bytes.
    pub fn bytes_read(&self) -> u64 {
        match &self.input {
            Input::Board(_) | Input::Direct(_) => 0,
            Input::Capture { reader, .. } => reader.offset(),
        }
    }

    pub fn is_over(&self) -> bool {
        match &self.input {
            Input::Board(session) => session.is_over(),
            Input::Direct(run) => run.is_over(),
            Input::Capture { is_over, .. } => *is_over,
        }
    }

    /// Runs until the end, an error, or the observer's word.
    pub fn run(mut self, observer: &mut impl Observer) -> FinishedRun {
        let ending = loop {
            let stop = observer.steer(&mut self);
            if self.is_over() {
                break self.natural_ending();
            }
            if let Some(cause) = stop {
                break self.ending_by(cause);
            }
            if let Err(error) = self.step(observer) {
                break Ending::Failed(error);
            }
        };
        self.finish(ending, observer)
    }

    /// Takes what the board has sent or the capture's next block, and acts on what comes of it.
    pub fn step(&mut self, observer: &mut impl Observer) -> Result<(), Error> {
        let state = &mut self.state;
        match &mut self.input {
            Input::Board(session) => {
                let restart = session.step(|received| match received {
                    Received::Record(record) => {
                        state.take(record, observer);
                        if matches!(record.event, Event::Status(_)) {
                            state.repeat_dark_reading(observer);
                        }
                    }
                    Received::Samples(samples) => state.take_samples(&samples, observer),
                })?;
                if let Some(news) = state.model.light.as_mut().and_then(|it| it.take_dark_news()) {
                    observer.hear(Notice::Info(news));
                }
                if let Some(restart) = restart
                    && let Some(gap) = session.resume(restart, &state.model)?
                {
                    state.take(&gap, observer);
                }
            }
            Input::Direct(run) => run.step(|record| state.take(record, observer))?,
            Input::Capture { reader, block, is_over, .. } => {
                *is_over = !reader.read(block)?;
                let integrity = reader.integrity();
                state.model.totals.unreadable_bytes =
                    integrity.stray_bytes + integrity.trailing_bytes;
                block.records.iter().for_each(|record| state.take(record, observer));
                block.samples().for_each(|samples| state.take_samples(&samples, observer));
            }
        }
        for complaint in state.checker.take_failures().filter_map(StatementResult::complaint) {
            observer.hear(Notice::CheckFailed(complaint));
        }
        for firing in self.state.checker.take_fired() {
            self.carry_out(firing, observer)?;
        }
        self.tick_recorder(observer)
    }

    /// Every event before this time has been taken.
    fn reached(&self) -> Instant {
        match &self.input {
            Input::Board(session) => session.reached(),
            Input::Direct(run) => run.reached(),
            Input::Capture { reader, .. } => reader.integrity().end,
        }
    }

    fn natural_ending(&self) -> Ending {
        match &self.input {
            Input::Capture { reader, .. } if !reader.integrity().closed => {
                Ending::Interrupted(Interruption::CaptureCut)
            }
            _ => self.missing.map_or(Ending::Completed, Ending::Interrupted),
        }
    }

    /// A run that has no end of its own is meant to be stopped. But only an operator can say that a
    /// script has seen enough: a job that times out has not passed.
    fn ending_by(&self, cause: StopCause) -> Ending {
        let is_endless = self.session().is_some_and(Session::is_endless);
        match is_endless && (cause == StopCause::Operator || !self.state.checker.has_script()) {
            true => Ending::Completed,
            false => Ending::Interrupted(Interruption::Stopped(cause)),
        }
    }

    /// Settles the script, does what has come due by that, and closes the recording.
    fn finish(mut self, ending: Ending, observer: &mut impl Observer) -> FinishedRun {
        let (end, reason) = (self.reached(), ending.reason());
        self.state.model.finish_light(end);
        let checker = std::mem::take(&mut self.state.checker);
        let (script, fired) =
            checker.finish(self.model(), RunEnd { at: end, cut_short: reason.as_deref() });
        let mut errors: Vec<_> =
            fired.into_iter().filter_map(|it| self.carry_out(it, observer).err()).collect();
        if let Some(recorder) = self.state.recorder.as_mut().filter(|_| ending.left_work_undone()) {
            recorder.note_early_end(reason.unwrap_or_default());
        }
        errors.extend(self.stop_recording().err().or(self.recording_fault.take()).map(Error::from));

        let mut model = self.state.model;
        model.now = model.now.max(end);
        model.count_stall(end);
        let mut imported = None;
        let (board, link, integrity) = match self.input {
            Input::Board(session) => {
                let board = session.board().clone();
                (board.identity.kind.to_string(), Some((board, session.link_state())), None)
            }
            Input::Direct(_) => (BoardKind::Simulated.to_string(), None, None),
            Input::Capture { reader, provenance, is_over, .. } => {
                imported = provenance.imported;
                (provenance.board, None, is_over.then(|| reader.integrity()))
            }
        };
        let mut finished = FinishedRun { ending, model, script, board, link, integrity, imported };
        errors.into_iter().for_each(|error| finished.fail(error));
        finished
    }
}

impl Input {
    fn capture(capture: &Capture, reader: Reader) -> Self {
        let provenance = capture.provenance.clone().into();
        Self::Capture {
            reader: reader.into(),
            block: Contents::default(),
            provenance,
            is_over: false,
        }
    }
}
