//! Scripts and the commands in them. They are judged on a recorded run, so none touches a file.

use std::path::Path;

use tconscope_protocol::Command;

use super::records::{DEMO, PROFILE};
use crate::input::text;
use crate::model::Model;
use crate::model::spelling::CommandText;
use crate::script::{Instruction, Script, ScriptChecker, Words};

/// Enough of the demo for every kind of statement to be settled.
const RECORDS: usize = 60;

/// A script's bytes.
pub fn script(bytes: &[u8]) {
    let Ok(text) = text::decode(bytes) else { return };
    let Ok(script) = Script::parse(&text, Path::new("script"), &PROFILE.panel) else { return };
    for statement in &script.statements {
        match statement.rule.instruction() {
            // A mark's text is shown as it is, without the quotes that it may need.
            Some(Instruction::Device(Command::Mark(_))) => {}
            Some(typed @ Instruction::Device(command)) => {
                let shown = CommandText(command).to_string();
                let again = Instruction::parse(Words::new(&shown), Path::new(""));
                assert_eq!(again.as_ref(), Ok(typed), "`{shown}` does not read back");
            }
            _ => {}
        }
    }
    let mut model = Model::new(PROFILE.clone()).with_flicker(script.needs_flicker());
    let mut judge = ScriptChecker::new(script);
    DEMO[..RECORDS].iter().for_each(|record| judge.follow(record, &mut model));
    let report = judge.finish(&model, model.now);
    report.lines().iter().for_each(|line| super::assert_harmless(line));
    report.json();
    super::assert_xml(&report.junit());
}
