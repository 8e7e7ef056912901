//! JSON Lines: one object for each event but the heartbeat.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::json;
use tconscope_protocol::{Command, Event, Gap, Input, Named, Record};

use super::Exporter;
use crate::model::describe::describe;
use crate::model::spelling::CommandText;
use crate::model::{Field, Model};

pub struct JsonLines;

#[derive(Serialize)]
struct Line<Details> {
    event: &'static str,
    /// A scan has its time among its columns.
    #[serde(skip_serializing_if = "Option::is_none")]
    t_us: Option<u64>,
    #[serde(flatten)]
    details: Details,
}

impl<Details: Serialize> Line<Details> {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer(&mut *out, self)?;
        writeln!(out)
    }
}

/// The latest scan's.
struct Columns<'a>(&'a Model);

impl Serialize for Columns<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Field::columns().map(|field| (field.name, (field.read)(self.0))))
    }
}

impl Exporter for JsonLines {
    fn write(&mut self, record: &Record, model: &Model, out: &mut dyn Write) -> io::Result<()> {
        let text = || describe(&record.event).1;
        let (event, details) = match &record.event {
            Event::Scan(_) => {
                return Line { event: "scan", t_us: None, details: Columns(model) }.write(out);
            }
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
                (
                    "countermeasure",
                    json!({ "action": action, "vc": vc, "by_limit": done.cause.is_the_limit(), "text": text() }),
                )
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
            Event::VcomStep(code) => ("vcom_step", json!({ "vcom": code })),
            Event::SkippedSlot => ("skipped_slot", json!({})),
            Event::LimitRaised { kept, .. } => {
                ("limit_raised", json!({ "limit": f64::from(kept.0) / 1e6, "text": text() }))
            }
            Event::OrderRefused(kind) => ("order_refused", json!({ "kind": kind })),
            Event::Unknown(kind) => ("unknown", json!({ "kind": kind })),
            Event::Input(Input::ObservedScan(_))
            | Event::Settings(_)
            | Event::ExtraTuning(_)
            | Event::StreamPosition { .. }
            | Event::Status(_) => return Ok(()),
        };
        Line { event, t_us: Some(record.at.0), details }.write(out)
    }
}
