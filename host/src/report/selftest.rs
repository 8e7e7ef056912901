//! A self-test's result, with all that a bug report needs.

use std::env::consts::{ARCH, OS};

use serde_json::{Value as Json, json};
use tconscope_protocol::{BoardKind, Micros};

use super::summary::table;
use crate::run::selftest::{STAGES, SelfTest, StageResult};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The median and the worst.
fn delays(result: &StageResult) -> Option<(Micros, Micros)> {
    result.delays.get(result.delays.len() / 2).copied().zip(result.delays.last().copied())
}

/// Every reason why it did not pass.
fn faults(test: &SelfTest) -> Vec<String> {
    let wiring = test.wiring_faults.iter().flatten().cloned();
    let stages = test
        .results
        .iter()
        .flat_map(|it| it.faults.iter().map(|fault| format!("{}: {fault}", it.name)));
    let cut_short = test.ending.reason().zip(STAGES.get(test.results.len()));
    let cut_short = cut_short.map(|(reason, stage)| format!("{}: {reason}", stage.name));
    wiring.chain(stages).chain(cut_short).collect()
}

pub fn text(test: &SelfTest) -> String {
    let identity = &test.board.identity;
    let wires = match (identity.kind, test.wiring_faults.as_deref()) {
        (_, None) => "not tested",
        (_, Some([])) => "in place",
        (BoardKind::Simulated, Some(_)) => "none, since the simulated board has no pins",
        (_, Some(_)) => "not in place, so no pulse was timed",
    };
    let firmware = format!("{}, protocol {}", identity.firmware, test.board.protocol);
    let facts = [
        ("tconscope", format!("{VERSION} on {OS} {ARCH}")),
        ("board", format!("{} {} on {}", identity.kind, identity.serial, test.port)),
        ("firmware", firmware),
        ("last reset", identity.reset.to_string()),
        ("wires", wires.into()),
    ];
    let head = ["stage", "scans", "events compared", "pulse delay", "worst", "awake", ""];
    let mut lines = vec![table(12, facts), String::new(), row(head.map(String::from))];
    lines.extend(test.results.iter().map(|result| row(cells(result))));
    lines.push(String::new());
    lines.extend(faults(test).into_iter().map(|fault| table(12, [("fault", fault)])));
    lines.push(if test.passed() { "PASSED" } else { "FAILED" }.into());
    lines.join("\n")
}

fn cells(result: &StageResult) -> [String; 7] {
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".into());
    let micros = |delay: Option<Micros>| or_dash(delay.map(|it| format!("{} µs", it.0)));
    let (median, worst) = delays(result).unzip();
    [
        result.name.into(),
        result.scans.to_string(),
        result.compared.to_string(),
        micros(median),
        micros(worst),
        or_dash(result.load_permille.map(|it| format!("{:.1}%", f64::from(it) / 10.0))),
        if result.faults.is_empty() { "ok" } else { "FAILED" }.into(),
    ]
}

fn row([name, scans, compared, median, worst, awake, verdict]: [String; 7]) -> String {
    let line = format!("{name:<11}{scans:>6}{compared:>17}{median:>13}{worst:>8}{awake:>7}");
    format!("{line}  {verdict}").trim_end().into()
}

pub fn json(test: &SelfTest) -> Json {
    let stage = |result: &StageResult| {
        let (median, worst) = delays(result).map(|(median, worst)| (median.0, worst.0)).unzip();
        json!({
            "name": result.name,
            "scans": result.scans,
            "events_compared": result.compared,
            "pulses_timed": result.delays.len(),
            "median_delay_us": median,
            "worst_delay_us": worst,
            "load_permille": result.load_permille,
            "faults": result.faults,
        })
    };
    let identity = &test.board.identity;
    json!({
        "passed": test.passed(),
        "faults": faults(test),
        "version": VERSION,
        "system": format!("{OS} {ARCH}"),
        "port": test.port,
        "board": identity.kind.to_string(),
        "serial": identity.serial.as_str(),
        "firmware": identity.firmware.as_str(),
        "protocol": test.board.protocol,
        "reset": identity.reset.to_string(),
        "wiring_faults": test.wiring_faults,
        "stages": test.results.iter().map(stage).collect::<Vec<_>>(),
    })
}
