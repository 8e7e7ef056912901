//! The Trace Event Format, which Perfetto opens. Its times are microseconds, as ours are.

use std::io::{self, Write};

use serde_json::json;
use tconscope_protocol::{CdState, Event, Input, Instant, Polarity, Record, Scan};

use super::Exporter;
use crate::model::Model;
use crate::model::describe::{EventClass, class, describe};

const FRAMES: u8 = 1;
const SCANS: u8 = 2;
const DRIVER: u8 = 3;
const DECISIONS: u8 = 4;
const TRACKS: [(u8, &str); 4] =
    [(FRAMES, "frames"), (SCANS, "scans"), (DRIVER, "column driver"), (DECISIONS, "decisions")];

pub struct Perfetto;

impl Perfetto {
    pub fn begin(out: &mut dyn Write) -> io::Result<Self> {
        let process =
            json!({ "ph": "M", "pid": 1, "name": "process_name", "args": { "name": "tconscope" } });
        write!(out, "{{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n{process}")?;
        for (tid, name) in TRACKS {
            let track = json!({ "ph": "M", "pid": 1, "tid": tid, "name": "thread_name", "args": { "name": name } });
            write!(out, ",\n{track}")?;
        }
        Ok(Self)
    }
}

impl Exporter for Perfetto {
    fn write(&mut self, record: &Record, _: &Model, out: &mut dyn Write) -> io::Result<()> {
        let at = record.at;
        match (&record.event, class(&record.event)) {
            (Event::Scan(scan), _) => write_scan(at, scan, out),
            (Event::Input(Input::Frame(_)), _) => {
                entry(out, "i", FRAMES, at, format_args!(r#""s":"t","name":"frame""#))
            }
            (event, Some(class)) => {
                let (label, text) = describe(event);
                let name = json!(if class == EventClass::Mark { &text } else { label });
                let rest =
                    format_args!(r#""s":"t","name":{name},"args":{{"text":{}}}"#, json!(text));
                entry(out, "i", DECISIONS, at, rest)
            }
            _ => Ok(()),
        }
    }

    fn finish(&mut self, _: &Model, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "\n]}}")
    }
}

fn write_scan(at: Instant, scan: &Scan, out: &mut dyn Write) -> io::Result<()> {
    let Scan { kind, frame, mode, blanking, .. } = scan;
    if blanking.cd != CdState::On {
        let rest = format_args!(r#""dur":{},"name":"{}""#, blanking.asleep.0, blanking.cd);
        entry(out, "X", DRIVER, at - blanking.length, rest)?;
    }
    let sign = if scan.polarity == Polarity::Positive { '+' } else { '-' };
    let (length, push_out) = (scan.length.0, scan.push_out.0);
    let details = format!(r#"{{"frame":{frame},"push_out_us":{push_out},"mode":"{mode}"}}"#);
    entry(
        out,
        "X",
        SCANS,
        at,
        format_args!(r#""dur":{length},"name":"{kind} {sign}","args":{details}"#),
    )?;
    let counters = [
        ("Vc", scan.vc.to_f64()),
        ("hold (ms)", f64::from(scan.hold.0) / 1e3),
        ("VCom", scan.brightness.vcom.into()),
        ("WT", scan.tracking.table.into()),
    ];
    counters.iter().try_for_each(|(name, value)| {
        let value = (value * 1e6).round() / 1e6;
        entry(out, "C", SCANS, at, format_args!(r#""name":"{name}","args":{{"value":{value}}}"#))
    })
}

fn entry(
    out: &mut dyn Write,
    phase: &str,
    track: u8,
    at: Instant,
    rest: std::fmt::Arguments<'_>,
) -> io::Result<()> {
    write!(out, ",\n{{\"ph\":\"{phase}\",\"pid\":1,\"tid\":{track},\"ts\":{},{rest}}}", at.0)
}
