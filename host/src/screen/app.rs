//! Where the operator is looking, and what each key, click and typed line does.

use std::time::Duration;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use ratatui::buffer::Buffer;
use tconscope_protocol::Instant;

use super::SPEEDS;
use super::deck::{Deck, Direction, LANDMARKS, Message};
use super::keys::{self, Action};
use super::mouse::{Gesture, Mouse};
use super::prompt::{Prompt, Typed};
use super::scene::Scene;
use super::theme::Looks;
use super::viewport::{Cursor, Viewport};
use super::views::{self, Chrome, View};
use super::worker::{Request, Trigger};
use crate::error::InputError;
use crate::language::{Instruction, SourceSpec};
use crate::session::Supply;

const LANDMARK_NAMES: [&str; 4] = ["countermeasure", "mode change", "gap", "mark"];

pub struct App {
    deck: Deck,
    looks: Looks,
    view: View,
    viewport: Viewport,
    prompt: Prompt,
    mouse: Mouse,
    /// With the time left to show it.
    message: Option<(Message, Duration)>,
    /// The one kind that `n` finds, or else all of them.
    landmark: Option<usize>,
    shows_help: bool,
    quits: bool,
}

impl App {
    pub fn new(deck: Deck, looks: Looks) -> Self {
        Self {
            deck,
            looks,
            view: View::Main,
            viewport: Viewport::default(),
            prompt: Prompt::default(),
            mouse: Mouse::default(),
            message: None,
            landmark: None,
            shows_help: false,
            quits: false,
        }
    }

    pub fn into_deck(self) -> Deck {
        self.deck
    }

    pub fn is_done(&self) -> bool {
        self.quits || self.deck.is_over()
    }

    /// Whether the top line can change while the rest stands still.
    pub fn is_live(&self) -> bool {
        matches!(self.deck, Deck::Live(_))
    }

    pub fn is_still(&self) -> bool {
        self.deck.is_held()
    }

    /// Returns whether there is anything new to draw.
    pub fn tick(&mut self, elapsed: Duration) -> bool {
        let was_moving = !self.is_still();
        self.message.iter_mut().for_each(|(_, left)| *left = left.saturating_sub(elapsed));
        let expired = self.message.take_if(|(_, left)| left.is_zero()).is_some();
        let news = self.deck.tick(elapsed).unwrap_or_else(|error| Some(Message::bad(error)));
        news.map(|message| self.say(message)).is_some() || expired || was_moving
    }

    pub fn draw(&mut self, buffer: &mut Buffer) {
        let (place, extent) = ((self.deck.position(), self.deck.is_held()), self.deck.extent());
        let chrome = Chrome {
            view: self.view,
            prompt: self.prompt.line.as_deref(),
            message: self.message.as_ref().map(|(message, _)| message),
            shows_help: self.shows_help,
        };
        self.mouse.spots = self.deck.look(|snapshot, status| {
            views::draw(
                &Scene::new(snapshot, status, &self.viewport, place, extent),
                &chrome,
                buffer,
            )
        });
        self.looks.apply(buffer);
    }

    /// Returns whether the event was one that may change the screen.
    pub fn handle(&mut self, event: &Event) -> bool {
        let done = match *event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
            Event::Mouse(mouse) => match self.mouse.gesture(mouse) {
                Some(gesture) => self.follow(gesture),
                None => return false,
            },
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

    fn press(&mut self, key: KeyEvent) -> Result<(), InputError> {
        self.message = None;
        let is_chord = key.modifiers.contains(KeyModifiers::CONTROL);
        if is_chord && key.code == KeyCode::Char('c') {
            return self.act(Action::Quit);
        }
        if self.prompt.line.is_some() {
            return self
                .prompt
                .handle_key(key)
                .map_or(Ok(()), |line| self.obey(Typed::parse(&line)?));
        }
        match keys::action(key.code).filter(|_| !is_chord) {
            // A key that closes the help must not command the board as well.
            Some(action @ (Action::Quit | Action::Prompt(_))) => {
                self.shows_help = false;
                self.act(action)
            }
            _ if std::mem::take(&mut self.shows_help) => Ok(()),
            action => action.map_or(Ok(()), |action| self.act(action)),
        }
    }

    fn act(&mut self, action: Action) -> Result<(), InputError> {
        let span = i64::try_from(self.viewport.span_us()).unwrap_or(i64::MAX);
        let signed = |direction, size: i64| if direction == Direction::Back { -size } else { size };
        match action {
            Action::Control(commands) => self.request(Request::Control(commands))?,
            Action::NextSource => self.request(Request::NextSource)?,
            Action::Record => self.request(Request::Record(None))?,
            Action::Save => self.request(Request::Obey(Instruction::Save(None)))?,
            Action::Prompt(text) => self.prompt.open(text),
            Action::Hold if self.deck.is_held() => self.deck.resume()?,
            Action::Hold => self.pan(0)?,
            Action::Pan(direction) => self.pan(signed(direction, span / 10))?,
            Action::Page(direction) => self.pan(signed(direction, span))?,
            Action::Extreme(Direction::Back) => self.deck.hold_at(Instant::ZERO)?,
            Action::Extreme(Direction::Forward) => self.deck.hold_at(Instant::NEVER)?,
            Action::ZoomIn => self.viewport.zoom_in(),
            Action::ZoomOut => self.viewport.zoom_out(&self.deck.extent()),
            Action::Step(direction) => self.go(self.deck.next_scan(direction), "scan")?,
            Action::Jump(direction) => {
                let topics = self.landmark.map_or(&LANDMARKS[..], |kind| &LANDMARKS[kind..=kind]);
                self.go(self.deck.next_landmark(topics, direction)?, &self.landmark_name())?;
            }
            Action::NextLandmarkKind => {
                self.landmark = self
                    .landmark
                    .map_or(Some(0), |kind| Some(kind + 1).filter(|&it| it < LANDMARKS.len()));
                self.say(Message::good(format!("n finds the next {}", self.landmark_name())));
            }
            Action::Speed(factor) => self.set_speed(|speed| speed * factor)?,
            Action::Cursor(which) => self.place_cursor(which, self.deck.position())?,
            Action::Clear => self.viewport.cursors = [None; 2],
            Action::Show(view) => self.view = view,
            Action::Turn(direction) => self.view = self.view.turned(direction),
            Action::Help => self.shows_help = true,
            Action::Quit => self.quits = true,
        }
        Ok(())
    }

    fn follow(&mut self, gesture: Gesture) -> Result<(), InputError> {
        match gesture {
            Gesture::Act(action) => self.act(action),
            Gesture::Seek(at) => self.deck.hold_at(at),
            Gesture::PanBy(micros) => self.pan(micros),
            Gesture::Cursor(which, at) => self.place_cursor(which, at),
        }
    }

    fn obey(&mut self, typed: Typed) -> Result<(), InputError> {
        match (typed, &self.deck) {
            (Typed::Obey(Instruction::Freeze), _) => self.pan(0),
            // Opened here, since reading a large log would hold up the run.
            (Typed::Obey(Instruction::Play(path)), Deck::Live(live)) => self
                .request(Request::Play(Supply::open(&SourceSpec::File(path), &live.log_options)?)),
            (Typed::Obey(instruction), _) => self.request(Request::Obey(instruction)),
            (
                Typed::Arm(Trigger { condition, instruction: Instruction::Freeze, .. }),
                Deck::Replay(player),
            ) => self.go(
                player.search(&condition)?,
                &format!("scan where {} becomes true", condition.text),
            ),
            (Typed::Arm(trigger), _) => self.request(Request::Arm(trigger)),
            (Typed::Disarm, _) => self.request(Request::Disarm),
            (Typed::Record(path), _) => self.request(Request::Record(path)),
            (Typed::Goto(at), _) => self.deck.hold_at(at),
            (Typed::Zoom(span_us), deck) => {
                self.viewport.set_span(span_us, &deck.extent());
                Ok(())
            }
            (Typed::Speed(speed), _) => self.set_speed(|_| speed),
            (Typed::Help, _) => self.act(Action::Help),
            (Typed::Quit, _) => self.act(Action::Quit),
        }
    }

    fn request(&self, request: Request) -> Result<(), InputError> {
        let Deck::Live(live) = &self.deck else {
            let cure = "`tconscope replay --rerun` plays its frames again, with other commands";
            return Err(InputError::new("a capture cannot be commanded").cure(cure));
        };
        live.request(request);
        Ok(())
    }

    fn set_speed(&mut self, change: impl FnOnce(f64) -> f64) -> Result<(), InputError> {
        let Deck::Replay(player) = &mut self.deck else {
            return Err(InputError::new("a live run keeps real time"));
        };
        player.speed = change(player.speed).clamp(*SPEEDS.start(), *SPEEDS.end());
        Ok(())
    }

    fn pan(&mut self, micros: i64) -> Result<(), InputError> {
        self.deck.hold_at(Instant(self.deck.position().0.saturating_add_signed(micros)))
    }

    fn go(&mut self, found: Option<Instant>, what: &str) -> Result<(), InputError> {
        self.deck
            .hold_at(found.ok_or_else(|| InputError::new(format!("there is no further {what}")))?)
    }

    fn landmark_name(&self) -> String {
        self.landmark
            .map_or("countermeasure, mode change, gap or mark", |kind| LANDMARK_NAMES[kind])
            .into()
    }

    /// Vc is read at once, since that time may be out of the timeline's reach later.
    fn place_cursor(&mut self, which: usize, at: Instant) -> Result<(), InputError> {
        let position = self.deck.position();
        self.deck.hold_at(at)?;
        let at = self.deck.position();
        self.viewport.cursors[which] =
            Some(Cursor { at, vc: self.deck.look(|seen, _| seen.timeline.vc_at(at)) });
        self.deck.hold_at(position)
    }
}
