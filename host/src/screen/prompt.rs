//! The `:` prompt: editing a line, and what a line means.

use std::path::{Path, PathBuf};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use tconscope_protocol::{CdState, Instant, Key, Policy};

use super::live_thread::Trigger;
use super::parse_speed;
use crate::base::choices::{names, unknown};
use crate::base::error::InputError;
use crate::base::quantity;
use crate::model::{FIELDS, Field};
use crate::script::{Condition, Instruction, VERBS, Words};

const OWN_VERBS: [&str; 8] = ["trigger", "when", "record", "goto", "zoom", "speed", "help", "quit"];
const MAX_LINE: usize = 1024;
const MOST_REMEMBERED: usize = 100;

pub enum Typed {
    Obey(Instruction),
    Arm(Trigger),
    Disarm,
    Record(Option<PathBuf>),
    Goto(Instant),
    Zoom(u64),
    Speed(f64),
    Help,
    Quit,
}

impl Typed {
    pub fn parse(line: &str) -> Result<Self, InputError> {
        let (whole, mut words) = (Words::new(line), Words::new(line));
        let verb = words.require("a command")?.to_lowercase();
        let typed = match verb.as_str() {
            "trigger" if words.accept("off") => Self::Disarm,
            "trigger" | "when" => {
                let (condition, has_command) = words.until("do");
                let condition = Condition::parse(condition)?;
                let instruction = match has_command {
                    true => Instruction::parse(words, Path::new(""))?,
                    false => Instruction::Freeze,
                };
                return Ok(Self::Arm(Trigger { text: line.trim().into(), condition, instruction }));
            }
            "record" => {
                Self::Record(Some(words.text("#")).filter(|it| !it.is_empty()).map(Into::into))
            }
            "goto" => Self::Goto(quantity::instant(&words.value("the time")?)?),
            "zoom" if words.accept("all") => Self::Zoom(u64::MAX),
            "zoom" => Self::Zoom(quantity::instant(&words.value("a time or `all`")?)?.0),
            "speed" => Self::Speed(parse_speed(words.require("the speed")?)?),
            "help" => Self::Help,
            "q" | "quit" => Self::Quit,
            verb if VERBS.contains(&verb) => {
                return Instruction::parse(whole, Path::new("")).map(Self::Obey);
            }
            verb => return Err(unknown("command", verb, VERBS.into_iter().chain(OWN_VERBS))),
        };
        words.finish().map(|()| typed)
    }
}

#[derive(Debug, Default)]
pub struct Prompt {
    /// `None` while it is closed.
    pub line: Option<String>,
    history: Vec<String>,
    /// How far back in the history the line is from.
    recalled: usize,
}

impl Prompt {
    pub fn open(&mut self, text: &str) {
        (self.line, self.recalled) = (Some(text.into()), 0);
    }

    /// Returns the line once it is entered, and closes.
    pub fn handle_key(&mut self, key: KeyEvent) -> Option<String> {
        let line = self.line.as_mut()?;
        match (key.code, key.modifiers == KeyModifiers::CONTROL) {
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => return self.enter(),
            (KeyCode::Esc, _) => self.line = None,
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => {
                self.line.take_if(|line| line.pop().is_none());
            }
            (KeyCode::Char('u'), true) => line.clear(),
            (KeyCode::Char('w'), true) => {
                line.truncate(line.trim_end().rfind(' ').map_or(0, |at| at + 1));
            }
            (KeyCode::Char(typed), false) if line.len() < MAX_LINE => line.push(typed),
            (KeyCode::Tab, _) => complete(line),
            (KeyCode::Up, _) => self.recall(self.recalled + 1),
            (KeyCode::Down, _) => self.recall(self.recalled.saturating_sub(1)),
            _ => {}
        }
        None
    }

    fn enter(&mut self) -> Option<String> {
        let line = self.line.take().filter(|line| !line.trim().is_empty())?;
        self.history.retain(|old| *old != line);
        self.history.insert(0, line.clone());
        self.history.truncate(MOST_REMEMBERED);
        Some(line)
    }

    fn recall(&mut self, back: usize) {
        self.recalled = back.min(self.history.len());
        self.line =
            Some(self.recalled.checked_sub(1).map_or(String::new(), |at| self.history[at].clone()));
    }
}

/// The words that the last one of `line` could become.
pub fn completions(line: &str) -> Vec<&'static str> {
    let (before, begun) = line.rsplit_once([' ', '(']).unwrap_or(("", line));
    let mut choices = match before.split_whitespace().collect::<Vec<_>>()[..] {
        [] | [.., "do"] => VERBS.into_iter().chain(OWN_VERBS).collect(),
        [.., "set"] => names::<Key>(),
        [.., "policy"] => names::<Policy>(),
        [.., "cd"] => names::<CdState>(),
        ["trigger" | "when", ..] if !begun.is_empty() => {
            FIELDS.iter().map(Field::short_name).collect()
        }
        _ => Vec::new(),
    };
    choices.retain(|choice| choice.starts_with(begun));
    choices
}

fn complete(line: &mut String) {
    let choices = completions(line);
    let Some(&first) = choices.first() else { return };
    let is_shared =
        |&length: &usize| choices.iter().all(|choice| choice.starts_with(&first[..length]));
    line.truncate(line.rfind([' ', '(']).map_or(0, |at| at + 1));
    line.push_str(&first[..(0..=first.len()).rfind(is_shared).unwrap_or(0)]);
    line.extend((choices.len() == 1).then_some(' '));
}
