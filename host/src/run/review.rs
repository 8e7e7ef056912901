//! What can be done with a capture besides looking at it: judge it, verify it, and run it again.

use tconscope_protocol::{Command, Instant};

use super::Verifier;

use crate::base::error::InputError;
use crate::capture::{Capture, Integrity};
use crate::model::Model;
use crate::script::{Instruction, Script, ScriptChecker, ScriptResults};

/// Marks past this many are counted by the script's report, and not kept.
const MOST_MARKS: usize = 10_000;

/// A capture that has been read from end to end under a script.
pub struct Review {
    pub model: Model,
    pub report: ScriptResults,
    pub condition: Integrity,
    /// Those that the script made.
    pub marks: Vec<(Instant, String)>,
}

/// The past cannot be commanded, so a script may only look and leave marks.
pub fn check_script(script: &Script) -> Result<(), InputError> {
    for statement in &script.statements {
        match statement.rule.instruction() {
            None | Some(Instruction::Freeze | Instruction::Device(Command::Mark(_))) => {}
            Some(_) => {
                let fault = script.fault(statement, "a plain replay cannot carry out this command");
                return Err(fault.cure("add --rerun to play the same frames with it"));
            }
        }
    }
    Ok(())
}

pub fn review(
    capture: &Capture,
    script: Script,
    mut verifier: Option<&mut Verifier>,
    mut progress: impl FnMut(u64),
) -> Result<Review, InputError> {
    let mut model = Model::new(capture.profile.clone()).with_flicker(true);
    let (mut judge, mut marks) = (ScriptChecker::new(script), Vec::new());
    let (mut reader, mut block) = (capture.reader()?, Vec::new());
    while reader.read(&mut block)? {
        for record in &block {
            judge.follow(record, &mut model);
            verifier.iter_mut().for_each(|verifier| verifier.see(record));
        }
        for (at, statement) in judge.take_fired() {
            let text = match statement.rule.instruction() {
                Some(Instruction::Device(Command::Mark(text))) => text.to_string(),
                _ => statement.text,
            };
            marks.extend((marks.len() < MOST_MARKS).then_some((at, text)));
        }
        progress(reader.offset());
    }
    let condition = reader.integrity();
    let report = judge.finish(&model, condition.end);
    model.now = condition.end;
    Ok(Review { model, report, condition, marks })
}
