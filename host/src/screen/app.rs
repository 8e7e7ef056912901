//! Where the operator is looking, and what each key, click and typed line does.

use std::time::Duration;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use ratatui::buffer::Buffer;
use tconscope_protocol::Instant;
use tokio::runtime::Handle;

use super::SPEEDS;
use super::handle::{Direction, LANDMARKS, Message, RunHandle};
use super::keys::{self, KeyAction};
use super::live_thread::LiveRequest;
use super::mouse::{Gesture, Mouse};
use super::prompt::{Prompt, Typed};
use super::task::Task;
use super::theme::Appearance;
use super::view_data::ViewData;
use super::viewport::{Cursor, Viewport};
use super::views::{self, Controls, HelpPage, View};
use crate::base::error::{Error, InputError};
use crate::base::progress::Progress;
use crate::run::FrameSource;
use crate::script::Instruction;
use crate::script::LogFile;

const LANDMARK_NAMES: [&str; 4] = ["countermeasure", "mode change", "gap", "mark"];

/// What is done with the result of a task.
enum Sequel {
    /// Go there. The words say what was looked for.
    GoTo(Option<Instant>, String),
    /// A log has been read, and these can now be sent.
    Send(Vec<LiveRequest>),
}

pub struct App {
    handle: RunHandle,
    runtime: Handle,
    /// A new one takes the place of the last.
    task: Option<Task<Result<Sequel, Error>>>,
    appearance: Appearance,
    view: View,
    viewport: Viewport,
    prompt: Prompt,
    mouse: Mouse,
    /// With the time left to show it.
    message: Option<(Message, Duration)>,
    /// The one kind that `n` finds, or else all of them.
    landmark: Option<usize>,
    help: Option<HelpPage>,
    /// The part of the help that did not fit when it was last drawn.
    more_help: Option<HelpPage>,
    quits: bool,
}

impl App {
    pub fn new(handle: RunHandle, appearance: Appearance, runtime: Handle) -> Self {
        Self {
            handle,
            runtime,
            task: None,
            appearance,
            view: View::Main,
            viewport: Viewport::default(),
            prompt: Prompt::default(),
            mouse: Mouse::default(),
            message: None,
            landmark: None,
            help: None,
            more_help: None,
            quits: false,
        }
    }

    pub fn into_handle(self) -> RunHandle {
        self.handle
    }

    pub fn is_done(&self) -> bool {
        self.quits || self.handle.is_over()
    }

    /// Whether the top line can change while the rest stands still.
    pub fn is_live(&self) -> bool {
        matches!(self.handle, RunHandle::Live(_))
    }

    pub fn is_still(&self) -> bool {
        self.handle.is_held() && self.task.is_none()
    }

    /// Waits for the task, for ever if there is none, and acts on its result. It is safe to drop
    /// this future and wait again.
    pub async fn finish_task(&mut self) {
        let Some(task) = &mut self.task else { return std::future::pending().await };
        let sequel = task.result().await;
        self.task = None;
        let done = sequel.and_then(|sequel| match sequel {
            Sequel::GoTo(found, what) => self.go(found, &what),
            Sequel::Send(requests) => requests.into_iter().try_for_each(|it| self.request(it)),
        });
        done.unwrap_or_else(|error| self.say(Message::bad(error)));
    }

    /// Returns whether there is anything new to draw.
    pub fn tick(&mut self, elapsed: Duration) -> bool {
        let was_moving = !self.is_still();
        self.message.iter_mut().for_each(|(_, left)| *left = left.saturating_sub(elapsed));
        let expired = self.message.take_if(|(_, left)| left.is_zero()).is_some();
        let news = self.handle.tick(elapsed).unwrap_or_else(|error| Some(Message::bad(error)));
        news.map(|message| self.say(message)).is_some() || expired || was_moving
    }

    pub fn draw(&mut self, buffer: &mut Buffer) {
        let (place, extent) =
            ((self.handle.position(), self.handle.is_held()), self.handle.extent());
        let controls = Controls {
            view: self.view,
            prompt: self.prompt.is_open().then_some(&self.prompt),
            task: self.task.as_ref().map(|task| (&*task.label, task.progress.share())),
            message: self.message.as_ref().map(|(message, _)| message),
            help: self.help,
        };
        let drawn = self.handle.look(|snapshot, status| {
            views::draw(
                &ViewData::new(snapshot, status, &self.viewport, place, extent),
                &controls,
                buffer,
            )
        });
        (self.mouse.click_targets, self.more_help) = (drawn.click_targets, drawn.more_help);
        self.appearance.apply(buffer);
    }

    /// Returns whether the event was one that may change the screen.
    pub fn handle(&mut self, event: &Event) -> bool {
        let done = match *event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
            Event::Mouse(mouse) => match self.mouse.gesture(mouse) {
                Some(gesture) => self.follow(gesture),
                None => return false,
            },
            Event::Paste(ref text) => {
                self.message = None;
                self.prompt.paste(text).map_err(Error::from)
            }
            Event::Resize(..) => Ok(()),
            _ => return false,
        };
        done.unwrap_or_else(|error| self.say(Message::bad(error)));
        true
    }

    fn say(&mut self, message: Message) {
        let seconds = if message.is_bad { 8 } else { 3 };
        self.message = Some((message, Duration::from_secs(seconds)));
    }

    fn press(&mut self, key: KeyEvent) -> Result<(), Error> {
        self.message = None;
        let is_chord = key.modifiers.contains(KeyModifiers::CONTROL);
        if is_chord && key.code == KeyCode::Char('c') {
            return self.act(KeyAction::Quit);
        }
        if self.prompt.is_open() {
            return self
                .prompt
                .handle_key(key)
                .filter(|line| !line.trim_start().starts_with('#'))
                .map_or(Ok(()), |line| self.obey(Typed::parse(&line)?));
        }
        match keys::action(key.code).filter(|_| !is_chord) {
            // A key that closes the help must not command the board as well.
            Some(action @ (KeyAction::Quit | KeyAction::Prompt(_))) => {
                self.help = None;
                self.act(action)
            }
            action if self.help.is_some() => {
                self.help =
                    self.more_help.take().filter(|_| matches!(action, Some(KeyAction::Help)));
                Ok(())
            }
            action => action.map_or(Ok(()), |action| self.act(action)),
        }
    }

    fn act(&mut self, action: KeyAction) -> Result<(), Error> {
        let span = i64::try_from(self.viewport.span_us()).unwrap_or(i64::MAX);
        let signed = |direction, size: i64| if direction == Direction::Back { -size } else { size };
        match action {
            KeyAction::Control(commands) => self.request(LiveRequest::Control(commands))?,
            KeyAction::NextSource => self.request(LiveRequest::NextSource)?,
            KeyAction::Record => self.request(LiveRequest::Record(None))?,
            KeyAction::Save => self.request(LiveRequest::Obey(Instruction::Save(None)))?,
            KeyAction::Prompt(text) => self.prompt.open(text),
            KeyAction::Hold if self.handle.is_held() => self.handle.resume()?,
            KeyAction::Hold => self.pan(0)?,
            KeyAction::Pan(direction) => self.pan(signed(direction, span / 10))?,
            KeyAction::Page(direction) => self.pan(signed(direction, span))?,
            KeyAction::Extreme(Direction::Back) => self.handle.hold_at(Instant::ZERO)?,
            KeyAction::Extreme(Direction::Forward) => self.handle.hold_at(Instant::NEVER)?,
            KeyAction::ZoomIn => self.viewport.zoom_in(),
            KeyAction::ZoomOut => self.viewport.zoom_out(&self.handle.extent()),
            KeyAction::Step(direction) => self.go(self.handle.next_scan(direction), "scan")?,
            KeyAction::Jump(direction) => {
                let classes = self.landmark.map_or(&LANDMARKS[..], |kind| &LANDMARKS[kind..=kind]);
                self.go(self.handle.next_landmark(classes, direction)?, &self.landmark_name())?;
            }
            KeyAction::NextLandmarkKind => {
                self.landmark = self
                    .landmark
                    .map_or(Some(0), |kind| Some(kind + 1).filter(|&it| it < LANDMARKS.len()));
                self.say(Message::good(format!("n finds the next {}", self.landmark_name())));
            }
            KeyAction::Speed(factor) => self.set_speed(|speed| speed * factor)?,
            KeyAction::Cursor(which) => self.place_cursor(which, self.handle.position())?,
            KeyAction::Clear if self.task.take().is_some() => self.say(Message::good("cancelled")),
            KeyAction::Clear => self.viewport.cursors = [None; 2],
            KeyAction::Show(view) => self.view = view,
            KeyAction::Turn(direction) => self.view = self.view.turned(direction),
            KeyAction::Help => self.help = Some(HelpPage::Keys),
            KeyAction::Quit => self.quits = true,
        }
        Ok(())
    }

    fn follow(&mut self, gesture: Gesture) -> Result<(), Error> {
        match gesture {
            Gesture::Act(action) => self.act(action),
            Gesture::Seek(at) => self.handle.hold_at(at),
            Gesture::PanBy(micros) => self.pan(micros),
            Gesture::Cursor(which, at) => self.place_cursor(which, at),
        }
    }

    fn obey(&mut self, typed: Typed) -> Result<(), Error> {
        match (typed, &self.handle) {
            (Typed::Obey(Instruction::Freeze), _) => self.pan(0),
            (Typed::Arm(trigger), RunHandle::Replay(player))
                if trigger.instruction == Instruction::Freeze =>
            {
                let what = format!("scan where {} becomes true", trigger.condition.text);
                let search = player.search(trigger)?;
                self.start_task(format!("looking for a {what}"), |progress| {
                    Ok(Sequel::GoTo(search(progress)?, what))
                });
                self.pan(0)
            }
            (Typed::Obey(instruction), _) => {
                self.request_with_log(instruction.log(), LiveRequest::Obey(instruction))
            }
            (Typed::Arm(trigger), _) => {
                self.request_with_log(trigger.instruction.log(), LiveRequest::Arm(trigger))
            }
            (Typed::Disarm, _) => self.request(LiveRequest::Disarm),
            (Typed::Record(path), _) => self.request(LiveRequest::Record(path)),
            (Typed::Goto(at), _) => self.handle.hold_at(at),
            (Typed::Zoom(span_us), handle) => {
                self.viewport.set_span(span_us, &handle.extent());
                Ok(())
            }
            (Typed::Speed(speed), _) => self.set_speed(|_| speed),
            (Typed::Help, _) => self.act(KeyAction::Help),
            (Typed::Quit, _) => self.act(KeyAction::Quit),
        }
    }

    fn start_task(
        &mut self,
        label: String,
        work: impl FnOnce(&Progress) -> Result<Sequel, Error> + Send + 'static,
    ) {
        self.task = Some(Task::spawn(&self.runtime, label, work));
    }

    /// A request that names a log is sent once that has been read.
    fn request_with_log(
        &mut self,
        log: Option<LogFile>,
        request: LiveRequest,
    ) -> Result<(), Error> {
        let (Some(file), RunHandle::Live(live)) = (log, &self.handle) else {
            return self.request(request);
        };
        let options = live.log_options.clone();
        self.start_task(format!("reading {}", file.path.display()), move |progress| {
            let log = FrameSource::open_log(&file, &options, progress)?;
            Ok(Sequel::Send(vec![LiveRequest::KeepLog(file, log), request]))
        });
        Ok(())
    }

    fn request(&self, request: LiveRequest) -> Result<(), Error> {
        let RunHandle::Live(live) = &self.handle else {
            let cure = "`tconscope replay --rerun` plays its frames again, with other commands";
            return Err(InputError::new("a capture cannot be commanded").cure(cure).into());
        };
        live.request(request);
        Ok(())
    }

    fn set_speed(&mut self, change: impl FnOnce(f64) -> f64) -> Result<(), Error> {
        let RunHandle::Replay(player) = &mut self.handle else {
            return Err(InputError::new("a live run keeps real time").into());
        };
        player.speed = change(player.speed).clamp(*SPEEDS.start(), *SPEEDS.end());
        Ok(())
    }

    fn pan(&mut self, micros: i64) -> Result<(), Error> {
        self.handle.hold_at(Instant(self.handle.position().0.saturating_add_signed(micros)))
    }

    fn go(&mut self, found: Option<Instant>, what: &str) -> Result<(), Error> {
        self.handle
            .hold_at(found.ok_or_else(|| InputError::new(format!("there is no further {what}")))?)
    }

    fn landmark_name(&self) -> String {
        self.landmark
            .map_or("countermeasure, mode change, gap or mark", |kind| LANDMARK_NAMES[kind])
            .into()
    }

    /// Vc is read at once, since that time may be out of the timeline's reach later.
    fn place_cursor(&mut self, which: usize, at: Instant) -> Result<(), Error> {
        let position = self.handle.position();
        self.handle.hold_at(at)?;
        let at = self.handle.position();
        self.viewport.cursors[which] =
            Some(Cursor { at, vc: self.handle.look(|seen, _| seen.timeline.vc_at(at)) });
        self.handle.hold_at(position)
    }
}
