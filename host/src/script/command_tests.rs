use std::path::Path;

use tconscope_protocol::Command;

use super::{Instruction, Words};
use crate::model::spelling::CommandText;

fn spelt(text: &str) -> String {
    match Instruction::parse(Words::new(text), Path::new("")) {
        Ok(Instruction::Device(command)) => CommandText(&command).to_string(),
        Ok(other) => format!("{other:?}"),
        Err(error) => format!("error: {error}"),
    }
}

#[test]
fn every_command_reads_back_as_it_is_spelt() {
    let commands = "mode vrr|mode lrr|mode rrr|mode rrr 29.97hz|auto on|touch|inject odd|guard off|\
        policy lfc|switch clock|ramp 2s|ramp off|vcom slope|wt-lock off|wt 3|wt auto|cd pin:HHL|\
        cd auto|set dc.history 12|mark late frame|source demo|source static|source const:72hz|\
        source const:40ms,repeat|source const:24hz,announced|source const:60hz,asks=30hz|\
        source pattern:16ms,14ms|source jitter:72hz,0.5%|source jitter:10ms,20%,seed=7|\
        source sweep:30hz..144hz,10s";
    for command in commands.split('|') {
        assert_eq!(spelt(command), command);
    }
}

#[test]
fn letter_case_spaces_and_decimal_commas_do_not_matter() {
    assert_eq!(spelt("  MODE\tRrr  30 Hz  # slow"), "mode rrr 30hz");
    assert_eq!(spelt("ramp 2,5 s"), "ramp 2.5s");
    assert_eq!(spelt("CD PIN:hhh#deep"), "cd pin:HHH");
    assert_eq!(spelt("Source Pattern: 16 ms; 14 MS #beat"), "source pattern:16ms,14ms");
}

#[test]
fn a_mark_keeps_its_text() {
    assert_eq!(spelt("mark Bug #12 again # a comment"), "mark Bug #12 again");
    assert_eq!(spelt(r#"mark "a # b, "c"" # a comment"#), r#"mark a # b, "c""#);
    let mark = Instruction::parse(Words::new("mark =1+1"), Path::new(""));
    assert_eq!(mark, Ok(Instruction::Device(Command::Mark("=1+1".try_into().unwrap()))));
}

#[test]
fn a_mistake_gets_its_cause_and_its_cure() {
    for (text, words) in [
        ("mdoe vrr", "did you mean `mode`?"),
        ("mode fast", "use one of: vrr, lrr, rrr"),
        ("mode vrr 30", "`30` is one word too many"),
        ("inject shift", "use one of: add, remove, drop, even, odd"),
        ("ramp 2", "give it a unit"),
        ("ramp -2s", "is negative"),
        ("ramp 1,000ms", "thousands or decimals"),
        ("ramp 1e999s", "is not a number"),
        ("set dc.treshold 0.1", "did you mean `dc.threshold`?"),
        ("source const:0hz", "out of range"),
        ("source const:16ms,14ms", "const takes one"),
        ("source pattern:16,14ms", "`16` is neither a time nor a rate"),
        ("source jitter:72hz,0,5%", "not a seed"),
        ("source sweep:30hz..144hz", "a range and a time"),
        ("source nowhere.csv", "no such file or source"),
        (&format!("mark {}", "x".repeat(121)), "longer than 120 bytes"),
    ] {
        assert!(spelt(text).contains(words), "{text}: {}", spelt(text));
    }
}
