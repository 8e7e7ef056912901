//! JSON Lines: one object for each event but the heartbeat.

use std::io::{self, Write};

use serde_json::json;
use tconscope_protocol::{Command, Event, Gap, Input, Named, Record};

use super::Exporter;
use crate::model::describe::describe;
use crate::model::spelling::CommandText;
use crate::model::{Field, Model, Value};

pub struct JsonLines;

impl Exporter for JsonLines {
    fn write(&mut self, record: &Record, model: &Model, out: &mut dyn Write) -> io::Result<()> {
        let text = || describe(&record.event).1;
        let (event, details) = match &record.event {
            Event::Scan(_) => return scan(model, out),
            Event::Input(Input::Frame(_)) => ("frame", json!({})),
            Event::Input(Input::Touch) => ("touch", json!({})),
            Event::Started { policy, observing, .. } => {
                ("start", json!({ "policy": policy.name(), "observing": observing }))
            }
            Event::Command { origin, command: Command::Mark(text), refusal: None } => {
                ("mark", json!({ "origin": origin.name(), "text": text.as_str() }))
            }
            Event::Command { origin, command, refusal } => {
                let (command, refused) =
                    (CommandText(command).to_string(), refusal.map(|why| why.to_string()));
                (
                    "command",
                    json!({ "origin": origin.name(), "command": command, "refused": refused }),
                )
            }
            Event::Unshown { frame, why } => {
                ("unshown", json!({ "frame": frame, "why": why.name() }))
            }
            Event::Planned { rescans, spacing, .. } => {
                ("plan", json!({ "rescans": rescans, "spacing_us": spacing.0, "text": text() }))
            }
            Event::Countermeasure(done) => {
                let (action, vc) = (done.action.name(), done.vc.to_f64());
                ("countermeasure", json!({ "action": action, "vc": vc, "text": text() }))
            }
            Event::Mode { mode, rate, cause } => {
                let hz = rate.map(|rate| f64::from(rate.0) / 1e3);
                ("mode", json!({ "mode": mode.name(), "rate_hz": hz, "cause": cause.name() }))
            }
            Event::WtLock { locked, table, .. } => {
                ("wt_lock", json!({ "locked": locked, "wt": table }))
            }
            Event::Gap(gap) => {
                let lost = if let Gap::Lost(events) = gap { Some(events) } else { None };
                ("gap", json!({ "lost_events": lost, "text": text() }))
            }
            Event::InjectionRefused(..) => ("injection_refused", json!({ "text": text() })),
            Event::ParityEnforced { .. } => ("parity", json!({ "text": text() })),
            Event::ClockLocking(time) => ("clock_locking", json!({ "lock_us": time.0 })),
            Event::SkippedSlot => ("skipped_slot", json!({})),
            _ => return Ok(()),
        };
        write!(out, r#"{{"event":"{event}","t_us":{}"#, record.at.0)?;
        for (key, value) in details.as_object().into_iter().flatten() {
            write!(out, r#","{key}":{value}"#)?;
        }
        writeln!(out, "}}")
    }
}

/// Names and words are our own, and need no escaping.
fn scan(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#"{{"event":"scan""#)?;
    for Field { name, read, .. } in Field::columns() {
        match read(model) {
            Value::Missing | Value::Word("") => write!(out, r#","{name}":null"#),
            Value::Word(word) => write!(out, r#","{name}":"{word}""#),
            number => write!(out, r#","{name}":{number}"#),
        }?;
    }
    writeln!(out, "}}")
}
