//! JSON Lines: one object for each event but the heartbeat.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::json;
use tconscope_protocol::{Command, Event, Gap, Input, Instant, Named, Record};

use super::Exporter;
use crate::model::describe::describe;
use crate::model::spelling::CommandText;
use crate::model::{Field, Model};
use crate::physics::sensor::LightKind;

/// The most samples on one line.
const MOST_SAMPLES: usize = 1000;

pub struct JsonLines {
    kind: Option<LightKind>,
    /// Evenly spaced samples that have yet to be written.
    light: Vec<(Instant, f64)>,
}

impl JsonLines {
    pub fn new(kind: Option<LightKind>) -> Self {
        Self { kind, light: Vec::new() }
    }

    fn period_us(&self) -> Option<u64> {
        self.light.first_chunk().map(|[(first, _), (second, _)]| second.0 - first.0)
    }

    fn write_light(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let (Some(&(at, _)), period_us) = (self.light.first(), self.period_us()) else {
            return Ok(());
        };
        let volts: Vec<_> =
            self.light.drain(..).map(|(_, volts)| (volts * 1e6).round() / 1e6).collect();
        let details = json!({ "light": self.kind, "period_us": period_us, "volts": volts });
        Line { event: "light", t_us: Some(at.0), details }.write(out)
    }
}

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
        self.write_light(out)?;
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
            Event::Dark(microvolts) => ("dark", json!({ "volts": f64::from(*microvolts) / 1e6 })),
            Event::Echo { scan_rose, polarity } => {
                ("echo", json!({ "scan_rose": scan_rose, "polarity": polarity.sign() }))
            }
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

    fn light(&mut self, at: Instant, volts: f64, out: &mut dyn Write) -> io::Result<()> {
        let step = self.light.last().map(|(last, _)| at.0 - last.0);
        if self.light.len() == MOST_SAMPLES
            || self.period_us().is_some_and(|period| step != Some(period))
        {
            self.write_light(out)?;
        }
        self.light.push((at, volts));
        Ok(())
    }

    fn finish(&mut self, _: &Model, out: &mut dyn Write) -> io::Result<()> {
        self.write_light(out)
    }
}
