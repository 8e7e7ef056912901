//! Scripts: timed commands, expectations and triggers, the same live, simulated and replayed.

mod checker;
#[cfg(test)]
mod command_tests;
mod condition;
mod instruction;
mod lexer;
mod parser;
mod results;
mod source;
#[cfg(test)]
mod tests;
mod trigger;
mod words;

use std::path::{Path, PathBuf};

use tconscope_firmware::{Controller, Output, standalone_setup};
use tconscope_protocol::{Command, Event, Instant, Origin, Panel, SCHEDULE_QUEUE, Setup, Signals};

pub use checker::{RunEnd, ScriptChecker};
pub use condition::Condition;
pub use instruction::{Instruction, VERBS};
pub use results::{Failure, ScriptResults, StatementResult};
pub use source::{LogFile, SourceSpec};
pub use trigger::{Firing, Trigger};
pub use words::Words;

use crate::base::choices::unknown;
use crate::base::error::InputError;
use crate::base::quantity;
use crate::base::text::trim;
use crate::input::text;

const MAX_BYTES: u64 = 4 << 20;
const MAX_LINE: usize = 4096;
/// Each `always` and `when` is worked out at every scan.
const MAX_WATCHED: usize = 1000;

#[derive(Debug, Clone, Default)]
pub struct Script {
    pub path: PathBuf,
    pub statements: Vec<Statement>,
}

#[derive(Debug, Clone)]
pub struct Statement {
    pub line: u64,
    pub text: String,
    pub rule: Rule,
}

#[derive(Debug, Clone)]
pub enum Rule {
    At(Instant, Instruction),
    /// At this time, or else at the end.
    Expect(Option<Instant>, Condition),
    Always(Condition),
    When(Condition, Instruction),
}

impl Rule {
    pub fn parse(mut words: Words<'_>, folder: &Path) -> Result<Self, InputError> {
        let keyword = words.require("a statement")?.to_lowercase();
        let condition = |mut words: Words<'_>| Condition::parse(words.text("#"));
        match keyword.as_str() {
            "at" if words.accept("end") => match words.accept("expect") {
                true => Ok(Self::Expect(None, condition(words)?)),
                false => Err(InputError::new("only `expect` can follow `at end`")),
            },
            "at" => {
                let at = quantity::instant(&words.value("the time")?)?;
                match words.accept("expect") {
                    true => Ok(Self::Expect(Some(at), condition(words)?)),
                    false => Ok(Self::At(at, Instruction::parse(words, folder)?)),
                }
            }
            "expect" => Ok(Self::Expect(None, condition(words)?)),
            "always" => Ok(Self::Always(condition(words)?)),
            "when" => {
                match words.until("do") {
                    (text, true) => {
                        Ok(Self::When(Condition::parse(text)?, Instruction::parse(words, folder)?))
                    }
                    _ => Err(InputError::new("`do` is missing")
                        .cure("write `when CONDITION do COMMAND`")),
                }
            }
            verb if VERBS.contains(&verb) => {
                Err(InputError::new("this command has no time")
                    .cure(format!("write `at 0s {verb} …`")))
            }
            _ => Err(unknown("statement", &keyword, ["at", "expect", "always", "when"])),
        }
    }

    pub fn instruction(&self) -> Option<&Instruction> {
        match self {
            Self::At(_, instruction) | Self::When(_, instruction) => Some(instruction),
            _ => None,
        }
    }

    pub fn condition(&self) -> Option<&Condition> {
        match self {
            Self::At(..) => None,
            Self::Expect(_, condition) | Self::Always(condition) | Self::When(condition, _) => {
                Some(condition)
            }
        }
    }

    fn time(&self) -> Option<Instant> {
        match *self {
            Self::At(at, _) => Some(at),
            Self::Expect(at, _) => at,
            _ => None,
        }
    }
}

impl Script {
    /// Reads all of it, and checks its commands against the panel.
    pub fn load(path: &Path, panel: &Panel) -> Result<Self, InputError> {
        let text = text::read_to_string(path, MAX_BYTES)?;
        Self::parse(&text, path, panel).map_err(|error| error.in_file(path))
    }

    pub fn parse(text: &str, path: &Path, panel: &Panel) -> Result<Self, InputError> {
        let folder = path.parent().unwrap_or(Path::new(""));
        let text = text.replace("\r\n", "\n");
        let mut statements = Vec::new();
        for (line, text) in (1..).zip(text.split(['\n', '\r'])) {
            let words = Words::new(text);
            if words.is_done() {
                continue;
            }
            let rule = match text.len() {
                0..=MAX_LINE => Rule::parse(words, folder),
                _ => Err(InputError::new(format!("the line is over {MAX_LINE} bytes long"))),
            };
            let rule = rule.and_then(|rule| check_against(panel, &rule).map(|()| rule));
            // The cause may name a file of its own.
            let rule = rule.map_err(|error| InputError::new(error.to_string()).on_line(line))?;
            statements.push(Statement { line, text: trim(text).into(), rule });
        }
        let script = Self { path: path.into(), statements };
        script.check_limits()?;
        Ok(script)
    }

    fn check_limits(&self) -> Result<(), InputError> {
        if self.statements.is_empty() {
            return Err(InputError::new("the script has no statements"));
        }
        let is_watched = |it: &&Statement| matches!(it.rule, Rule::Always(_) | Rule::When(..));
        if let Some(excess) = self.statements.iter().filter(is_watched).nth(MAX_WATCHED) {
            let cause = format!("there are over {MAX_WATCHED} `always` and `when` statements");
            return Err(InputError::new(cause).on_line(excess.line));
        }
        let timed = |it: &Statement| Some((it.rule.instruction().and(it.rule.time())?, it.line));
        let mut times: Vec<_> = self.statements.iter().filter_map(timed).collect();
        times.sort_unstable();
        match times.windows(SCHEDULE_QUEUE + 1).find(|run| run[0].0 == run[SCHEDULE_QUEUE].0) {
            Some(run) => {
                let cause = format!("a board holds {SCHEDULE_QUEUE} commands for one instant");
                Err(InputError::new(cause).on_line(run[SCHEDULE_QUEUE].1).cure("spread them out"))
            }
            None => Ok(()),
        }
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.statements.iter().filter_map(|statement| statement.rule.instruction())
    }

    pub fn last_time(&self) -> Option<Instant> {
        self.statements.iter().filter_map(|statement| statement.rule.time()).max()
    }

    pub fn needs_flicker(&self) -> bool {
        self.statements.iter().filter_map(|it| it.rule.condition()).any(Condition::needs_flicker)
    }

    pub fn fault(&self, statement: &Statement, cause: impl Into<String>) -> InputError {
        InputError::new(cause).in_file(&self.path).on_line(statement.line)
    }
}

/// A fresh controller refuses just the commands that this panel can never take.
fn check_against(panel: &Panel, rule: &Rule) -> Result<(), InputError> {
    struct Nowhere;
    impl Output for Nowhere {
        fn drive(&mut self, _: Instant, _: Signals) {}
        fn emit(&mut self, _: Instant, _: Event) {}
    }
    use Command::{Auto, Mode, Wt};
    let Some(Instruction::Device(command @ (Auto(_) | Mode(..) | Wt(_)))) = rule.instruction()
    else {
        return Ok(());
    };
    let setup = Setup { panel: panel.clone(), ..standalone_setup() };
    let mut controller =
        Controller::new(&setup).map_err(|fault| InputError::new(fault.to_string()))?;
    (controller.handle_command(Instant::ZERO, Origin::Script, command, &mut Nowhere))
        .map_err(|refusal| InputError::new(refusal.to_string()).cure("see `tconscope panels`"))
}
