//! Real records for a fuzzer to tamper with, and everything that reads a record.

use std::sync::{Arc, LazyLock};

use tconscope_protocol::{Instant, Policy, Record, Source};

use crate::link::sim::{InProcess, SimClock};
use crate::model::describe::describe;
use crate::model::{FIELDS, Model};
use crate::profile::{DEFAULT_PANEL, Profile};
use crate::report::summary;
use crate::run::{EndRule, FrameSource, RunSpec, Session};

pub static PROFILE: LazyLock<Arc<Profile>> =
    LazyLock::new(|| Profile::load(DEFAULT_PANEL).expect("it is built in").into());

/// The first seconds of the demo.
pub static DEMO: LazyLock<Vec<Record>> = LazyLock::new(|| {
    let (board, mut records) = (Box::new(InProcess::new(SimClock::Virtual)), Vec::new());
    let mut session = Session::start(board, demo(Instant(1_600_000))).expect("it is simulated");
    session.finish(|record| records.push(record.clone())).expect("it is simulated");
    records
});

pub fn demo(end: Instant) -> RunSpec {
    let plan = RunSpec::new(&PROFILE.panel, Policy::Even, &FrameSource::Device(Source::Demo));
    RunSpec { ending: EndRule::at(end), ..plan.expect("it needs no file") }
}

pub fn follow(record: &Record, model: &mut Model) {
    assert!(record.at >= model.now, "time goes backwards");
    model.apply(record);
    describe(&record.event);
}

pub fn summarise(model: &Model) {
    FIELDS.iter().for_each(|field| drop(field.spell(model)));
    summary::table(summary::facts(model, "")).lines().for_each(super::assert_harmless);
    summary::json(model, "");
}
