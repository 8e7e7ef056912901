//! Triggers, which act when a condition becomes true. A script's `when`, one that is typed at the
//! prompt and a search through a capture are all this one kind.

use tconscope_protocol::{Instant, Origin};

use super::{Condition, Instruction};
use crate::model::Model;

#[derive(Debug, Clone)]
pub struct Trigger {
    /// As it was written.
    pub text: String,
    pub condition: Condition,
    pub instruction: Instruction,
    pub origin: Origin,
    /// Whether it is spent once it has fired.
    pub fires_once: bool,
    was_true: bool,
}

/// An instruction whose moment has come, by a trigger or by the clock.
#[derive(Debug, Clone)]
pub struct Firing {
    pub at: Instant,
    /// The statement that gave it.
    pub text: String,
    pub instruction: Instruction,
    pub origin: Origin,
    /// Whether its time was known beforehand, so that a board has been sent it already.
    pub was_timed: bool,
}

impl Trigger {
    pub fn new(text: &str, condition: Condition, instruction: Instruction, origin: Origin) -> Self {
        let fires_once = instruction.is_single_shot();
        Self { text: text.into(), condition, instruction, origin, fires_once, was_true: false }
    }

    /// Fires if the condition holds now, and did not at the last test.
    #[inline]
    pub(super) fn test(&mut self, model: &Model) -> Option<Firing> {
        let is_true = self.condition.holds(model) == Some(true);
        let rises = is_true & !std::mem::replace(&mut self.was_true, is_true);
        rises.then(|| Firing {
            at: model.now,
            text: self.text.clone(),
            instruction: self.instruction.clone(),
            origin: self.origin,
            was_timed: false,
        })
    }
}
