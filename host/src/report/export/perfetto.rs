//! The Trace Event Format, which Perfetto opens. Its times are microseconds, as ours are.

use std::io::{self, Write};

use serde_json::{Value, json};
use tconscope_protocol::{CdState, Event, Input, Instant, Named, Polarity, Record, Scan};

use super::Exporter;
use crate::model::Model;
use crate::model::describe::{EventClass, class, describe};
use crate::physics::sensor::LightKind;

const FRAMES: u8 = 1;
const SCANS: u8 = 2;
const DRIVER: u8 = 3;
const DECISIONS: u8 = 4;
const TRACKS: [(u8, &str); 4] =
    [(FRAMES, "frames"), (SCANS, "scans"), (DRIVER, "column driver"), (DECISIONS, "decisions")];

/// The list of entries can be longer than memory, so it is opened and closed here by hand.
pub struct Perfetto {
    light: &'static str,
}

#[derive(Default, serde::Serialize)]
struct Entry<'a> {
    /// `i` for an instant, `X` for a slice and `C` for a counter.
    ph: char,
    pid: u8,
    tid: u8,
    ts: u64,
    /// An instant's scope.
    #[serde(skip_serializing_if = "Option::is_none")]
    s: Option<char>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dur: Option<u32>,
    name: &'a str,
    #[serde(skip_serializing_if = "Value::is_null")]
    args: Value,
}

impl<'a> Entry<'a> {
    fn new(phase: char, track: u8, at: Instant, name: &'a str) -> Self {
        let s = (phase == 'i').then_some('t');
        Self { ph: phase, pid: 1, tid: track, ts: at.0, s, name, ..Self::default() }
    }
}

fn append(entry: &impl serde::Serialize, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, ",")?;
    Ok(serde_json::to_writer(out, entry)?)
}

impl Perfetto {
    pub fn begin(light: Option<LightKind>, out: &mut dyn Write) -> io::Result<Self> {
        let process =
            json!({ "ph": "M", "pid": 1, "name": "process_name", "args": { "name": "tconscope" } });
        write!(out, "{{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n{process}")?;
        for (tid, name) in TRACKS {
            let args = json!({ "name": name });
            append(
                &json!({ "ph": "M", "pid": 1, "tid": tid, "name": "thread_name", "args": args }),
                out,
            )?;
        }
        Ok(Self { light: light.map_or("", LightKind::channel) })
    }
}

impl Exporter for Perfetto {
    fn write(&mut self, record: &Record, _: &Model, out: &mut dyn Write) -> io::Result<()> {
        let at = record.at;
        match (&record.event, class(&record.event)) {
            (Event::Scan(scan), _) => write_scan(at, scan, out),
            (Event::Input(Input::Frame(_)), _) => {
                append(&Entry::new('i', FRAMES, at, "frame"), out)
            }
            (event, Some(class)) => {
                let (label, text) = describe(event);
                let name = if class == EventClass::Mark { &text } else { label };
                append(
                    &Entry {
                        args: json!({ "text": text }),
                        ..Entry::new('i', DECISIONS, at, name)
                    },
                    out,
                )
            }
            (_, None) => Ok(()),
        }
    }

    fn light(&mut self, at: Instant, volts: f64, out: &mut dyn Write) -> io::Result<()> {
        let args = json!({ "value": (volts * 1e6).round() / 1e6 });
        append(&Entry { args, ..Entry::new('C', SCANS, at, self.light) }, out)
    }

    fn finish(&mut self, _: &Model, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "\n]}}")
    }
}

fn write_scan(at: Instant, scan: &Scan, out: &mut dyn Write) -> io::Result<()> {
    let Scan { kind, frame, mode, blanking, .. } = scan;
    if blanking.cd != CdState::On {
        let sleep = Entry::new('X', DRIVER, at - blanking.length, blanking.cd.name());
        append(&Entry { dur: Some(blanking.asleep.0), ..sleep }, out)?;
    }
    let name = format!("{kind} {}", if scan.polarity == Polarity::Positive { '+' } else { '-' });
    let args = json!({ "frame": frame, "push_out_us": scan.push_out.0, "mode": mode.name() });
    append(&Entry { dur: Some(scan.length.0), args, ..Entry::new('X', SCANS, at, &name) }, out)?;
    let counters = [
        ("Vc", json!((scan.vc.to_f64() * 1e6).round() / 1e6)),
        ("hold (ms)", json!(scan.hold.to_millis())),
        ("VCom", json!(scan.brightness.vcom)),
        ("WT", json!(scan.tracking.table)),
    ];
    counters.into_iter().try_for_each(|(name, value)| {
        append(&Entry { args: json!({ "value": value }), ..Entry::new('C', SCANS, at, name) }, out)
    })
}
