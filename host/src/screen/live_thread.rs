//! The thread of a live run: it steps the bench, carries out requests, and publishes what it sees.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tconscope_protocol::{BoardKind, Command, Event, Instant, Origin, Record};

use super::handle::{LiveStatus, Message, Snapshot};
use super::timeline::Subject;
use crate::base::error::{Error, InputError};
use crate::base::output_file;
use crate::model::Model;
use crate::model::describe::{EventClass, class, describe};
use crate::run::{Bench, FrameSource, Notice, unused_name};
use crate::script::{Condition, Edge, Instruction, ScriptResults, SourceSpec};

/// What `s` steps through, after the first source.
const SOURCES: [&str; 7] = [
    "demo",
    "const:24hz",
    "pattern:16ms,14ms",
    "jitter:72hz,0.5%",
    "sweep:30hz..144hz,10s",
    "static",
    "pin",
];

/// Waking up costs more than the events do, so they are left to gather while nothing waits on them.
const REST: Duration = Duration::from_millis(30);
const ALERT_STEPS: u32 = 8;
const BUSY_RECORDS: usize = 64;

pub enum LiveRequest {
    Obey(Instruction),
    /// Commands that depend on the settings, as those of a key that toggles.
    Control(fn(&Model) -> Vec<Command>),
    Play(FrameSource),
    NextSource,
    Arm(Trigger),
    Disarm,
    /// Stop recording, or start under this name or a new one.
    Record(Option<PathBuf>),
}

#[derive(Clone)]
pub struct Trigger {
    pub text: String,
    pub condition: Condition,
    pub instruction: Instruction,
}

pub struct Shared {
    pub snapshot: Snapshot,
    pub status: LiveStatus,
    pub message: Option<Message>,
    pub freeze: Option<Instant>,
}

impl Shared {
    #[inline]
    fn see(&mut self, record: &Record) {
        let Snapshot { model, timeline, overview } = &mut self.snapshot;
        model.apply(record);
        timeline.apply(record, &model.profile);
        overview.add_record(record);
        if let Event::Command { origin: Origin::Operator, .. } | Event::InjectionRefused(..) =
            record.event
        {
            let (label, text) = describe(&record.event);
            self.message = Some(match class(&record.event) {
                Some(EventClass::Refusal) => Message::bad(format!("{label}: {text}")),
                _ => Message::good(format!("{text}: done at {}", record.at)),
            });
        }
    }
}

/// A panic on either side ends the program, so there is nothing to protect from it.
pub fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct LiveThread {
    bench: Bench,
    shared: Arc<Mutex<Shared>>,
    /// The one being played is first.
    sources: Vec<FrameSource>,
    triggers: Vec<(Trigger, Edge)>,
    recording_since: Instant,
    was_dry: bool,
    /// Steps since the last request, or since the line was busy.
    quiet_steps: u32,
}

impl LiveThread {
    pub fn new(mut bench: Bench, first: &FrameSource) -> Self {
        bench.session.never_give_up();
        let has_pins = bench.session.identity().kind != BoardKind::Simulated;
        let others = SOURCES.iter().filter(|&&name| has_pins || name != "pin").filter_map(|name| {
            let Ok(SourceSpec::Device(source)) = SourceSpec::parse(name, Path::new("")) else {
                return None;
            };
            (source != first.source()).then_some(FrameSource::Device(source))
        });
        let sources = [first.clone()].into_iter().chain(others).collect();
        let model = Model::new(bench.model.profile.clone());
        let mut snapshot =
            Snapshot { model, timeline: Default::default(), overview: Default::default() };
        for note in bench.model.profile.notes().iter().cloned().chain(first.notes()) {
            snapshot.timeline.enter(
                Instant::ZERO,
                EventClass::Command,
                Subject::Note("note", note),
            );
        }
        let status = LiveStatus {
            identity: bench.session.identity().clone(),
            port: bench.session.port_name().into(),
            link: bench.session.link_state(),
            recording: None,
            triggers: Vec::new(),
            lost_events: 0,
            failed_checks: 0,
            trouble: None,
        };
        let shared = Arc::new(Mutex::new(Shared { snapshot, status, message: None, freeze: None }));
        Self {
            bench,
            shared,
            sources,
            triggers: Vec::new(),
            recording_since: Instant::ZERO,
            was_dry: false,
            quiet_steps: 0,
        }
    }

    pub fn shared(&self) -> Arc<Mutex<Shared>> {
        Arc::clone(&self.shared)
    }

    /// Runs until the screen has gone, or the run's end.
    pub fn run(mut self, inbox: &Receiver<LiveRequest>) -> Result<ScriptResults, Error> {
        let mut stepped = Ok(());
        while stepped.is_ok() && !self.bench.session.is_over() {
            // One at a time, so that a key that toggles sees what the last press did.
            match inbox.recv_timeout(self.rest()) {
                Ok(request) => {
                    self.carry_out(request);
                    self.quiet_steps = 0;
                }
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout) => {}
            }
            stepped = self.step();
        }
        let trouble = lock(&self.shared).status.trouble.take();
        let (_, report) = self.bench.finish()?;
        stepped?;
        trouble.map_or(Ok(report), |text| Err(InputError::new(text).into()))
    }

    fn rest(&self) -> Duration {
        let is_awaited = !self.triggers.is_empty() || self.bench.reacts();
        if is_awaited || self.quiet_steps < ALERT_STEPS { Duration::ZERO } else { REST }
    }

    fn step(&mut self) -> Result<(), Error> {
        let (mut fired, mut records) = (Vec::new(), 0);
        // Taken at the first record, so never while the link is waited for.
        let mut shared = None;
        self.bench.step(|record, model| {
            shared.get_or_insert_with(|| lock(&self.shared)).see(record);
            records += 1;
            if matches!(record.event, Event::Scan(_) | Event::Gap(_)) {
                self.triggers.retain_mut(|(trigger, edge)| {
                    let fires = edge.rises(&trigger.condition, model);
                    fired.extend(fires.then(|| (record.at, trigger.clone())));
                    !(fires && trigger.instruction.is_single_shot())
                });
            }
        })?;
        drop(shared);
        self.quiet_steps =
            if records > BUSY_RECORDS { 0 } else { self.quiet_steps.saturating_add(1) };
        self.publish_status();
        for (at, Trigger { text, instruction, .. }) in fired {
            if instruction.is_single_shot() {
                self.tell(EventClass::Mark, "trigger", format!("{text}: fired at {at}"));
            }
            match instruction {
                Instruction::Freeze => lock(&self.shared).freeze = Some(at),
                other => self.carry_out(LiveRequest::Obey(other)),
            }
        }
        for notice in self.bench.take_notices() {
            self.pass_on(notice);
        }
        let is_dry = self.bench.session.has_run_dry();
        if is_dry & !std::mem::replace(&mut self.was_dry, is_dry) {
            self.tell(
                EventClass::Command,
                "source",
                "the log has ended; s picks the next source".into(),
            );
        }
        Ok(())
    }

    fn publish_status(&self) {
        let (bench, status) = (&self.bench, &mut lock(&self.shared).status);
        let seconds = bench.model.now.0.saturating_sub(self.recording_since.0) / 1_000_000;
        status.identity.clone_from(bench.session.identity());
        bench.session.port_name().clone_into(&mut status.port);
        status.link = bench.session.link_state();
        status.recording = bench.recorder.path().map(|path| (path.display().to_string(), seconds));
        status.triggers = self.triggers.iter().map(|(trigger, _)| trigger.text.clone()).collect();
        status.lost_events = bench.model.totals.lost_events;
    }

    fn pass_on(&mut self, notice: Notice) {
        match notice {
            Notice::Info(text) => self.tell(EventClass::Command, "note", text),
            Notice::Failed(text) => {
                lock(&self.shared).status.failed_checks += 1;
                self.tell(EventClass::Refusal, "failed", text);
            }
            Notice::Unsaved(error) => {
                self.tell(EventClass::Refusal, "error", format!("not saved: {error}"));
            }
            Notice::RecordingFailed(error) => {
                let text = format!("the recording stopped: {error}");
                lock(&self.shared).status.trouble = Some(text.clone());
                self.tell(EventClass::Refusal, "error", text);
            }
            Notice::Freeze(at) => lock(&self.shared).freeze = Some(at),
        }
    }

    /// In the log, and at the foot of the screen.
    fn tell(&self, class: EventClass, label: &'static str, text: String) {
        let mut shared = lock(&self.shared);
        shared.message = Some(Message { text: text.clone(), is_bad: class == EventClass::Refusal });
        shared.snapshot.timeline.enter(self.bench.model.now, class, Subject::Note(label, text));
    }

    fn carry_out(&mut self, request: LiveRequest) {
        if let Err(error) = self.try_to(request) {
            self.tell(EventClass::Refusal, "error", error.to_string());
        }
    }

    fn try_to(&mut self, request: LiveRequest) -> Result<(), Error> {
        let is_for_the_board = match &request {
            LiveRequest::Obey(instruction) => !matches!(instruction, Instruction::Save(_)),
            request => {
                matches!(
                    request,
                    LiveRequest::Control(_) | LiveRequest::Play(_) | LiveRequest::NextSource
                )
            }
        };
        if is_for_the_board && !self.bench.session.link_state().up {
            return Err(InputError::new("the link is down, so nothing was sent").into());
        }
        match request {
            LiveRequest::Obey(instruction) => self.bench.obey(Origin::Operator, &instruction)?,
            LiveRequest::Control(commands) => {
                for command in commands(&self.bench.model) {
                    self.bench.session.command(Origin::Operator, command);
                }
            }
            LiveRequest::Play(supply) => {
                supply
                    .notes()
                    .into_iter()
                    .for_each(|note| self.tell(EventClass::Command, "note", note));
                self.bench.session.play(Origin::Operator, &supply)?;
            }
            LiveRequest::NextSource => {
                self.sources.rotate_left(1);
                self.bench.session.play(Origin::Operator, &self.sources[0])?;
            }
            LiveRequest::Arm(trigger) => {
                if trigger.condition.needs_flicker() {
                    self.bench.model.flicker.get_or_insert_default();
                }
                self.tell(EventClass::Command, "armed", trigger.text.clone());
                self.triggers.push((trigger, Edge::default()));
            }
            LiveRequest::Disarm => {
                let count = self.triggers.drain(..).count();
                self.tell(EventClass::Command, "note", format!("{count} trigger(s) disarmed"));
            }
            LiveRequest::Record(path) => self.toggle_recording(path)?,
        }
        Ok(())
    }

    fn toggle_recording(&mut self, path: Option<PathBuf>) -> Result<(), InputError> {
        if let Some(open) = self.bench.recorder.path().map(Path::to_owned) {
            self.bench.recorder.stop(self.bench.session.reached())?;
            self.tell(EventClass::Command, "note", format!("closed {}", open.display()));
            if path.is_none() {
                return Ok(());
            }
        }
        let path = path.unwrap_or_else(unused_name);
        output_file::check_new(&path)?;
        self.bench.recorder.start(&path, false)?;
        self.recording_since = self.bench.model.now;
        lock(&self.shared).status.trouble = None;
        self.tell(EventClass::Command, "note", format!("recording to {}", path.display()));
        Ok(())
    }
}
