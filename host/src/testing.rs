//! Runs on the simulated board, for the tests of whatever takes records.

use std::path::Path;
use std::sync::Arc;

use tconscope_protocol::{Policy, Record};
use tempfile::TempDir;

use crate::base::quantity;
use crate::capture::{Capture, Provenance, Recorder};
use crate::input::log::LogOptions;
use crate::link::Transport;
use crate::link::sim::{InProcess, SimClock};
use crate::profile::{DEFAULT_PANEL, Profile};
use crate::run::{Bench, EndRule, FrameSource, LoadedScript, RunSpec};
use crate::script::{Script, SourceSpec};

pub fn profile() -> Arc<Profile> {
    Profile::load(DEFAULT_PANEL).unwrap().into()
}

pub fn supply(source: &str) -> FrameSource {
    FrameSource::open(&SourceSpec::parse(source, Path::new("")).unwrap(), &LogOptions::default())
        .unwrap()
}

pub fn plan(source: &str, duration: &str) -> RunSpec {
    let plan = RunSpec::new(&profile().panel, Policy::Even, &supply(source)).unwrap();
    RunSpec { ending: EndRule::at(quantity::instant(duration).unwrap()), ..plan }
}

pub fn script(text: &str) -> Script {
    match text {
        "" => Script::default(),
        _ => Script::parse(text, Path::new("script.txt"), &profile().panel).unwrap(),
    }
}

pub fn bench_on(transport: impl Transport + 'static, plan: RunSpec, text: &str) -> Bench {
    let programme = LoadedScript::new(script(text), &LogOptions::default()).unwrap();
    Bench::start(Box::new(transport), profile(), plan, programme, false).unwrap()
}

pub fn drain(bench: &mut Bench) -> Vec<Record> {
    let mut records = Vec::new();
    while !bench.session.is_over() {
        bench.step(|record, _| records.push(record.clone())).unwrap();
    }
    records
}

pub fn records(source: &str, duration: &str, text: &str) -> Vec<Record> {
    drain(&mut bench_on(InProcess::new(SimClock::Lockstep), plan(source, duration), text))
}

/// The bytes of a closed capture that holds these records.
pub fn capture_bytes(records: &[Record]) -> Vec<u8> {
    let bench = bench_on(InProcess::new(SimClock::Virtual), plan("static", "1s"), "");
    let mut recorder = Recorder::new(&Provenance::new(bench.session.identity(), &profile()), false);
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("run.tcap");
    recorder.start(&path, false).unwrap();
    records.iter().for_each(|record| recorder.record(record));
    recorder.stop(records.last().unwrap().at).unwrap();
    std::fs::read(path).unwrap()
}

pub fn capture(records: &[Record]) -> Capture {
    Capture::in_memory(&capture_bytes(records)).unwrap()
}
