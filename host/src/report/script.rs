//! How a script came out, for people and as JSON.

use serde_json::{Value, json};

use crate::run::FinishedRun;
use crate::script::{ScriptResults, StatementResult};

/// Lines for the summary of a run.
pub fn lines(script: &ScriptResults) -> Vec<String> {
    let checks = script.checks().count();
    let passed = checks - script.failures().count();
    let tally = match script.failures().filter(|it| it.is_unfinished).count() {
        0 => format!("{passed} of {checks} checks passed"),
        unfinished => format!(
            "unfinished: {unfinished} of {checks} checks could not be judged, and {passed} held"
        ),
    };
    let triggers =
        script.triggers().map(|StatementResult { statement, times, first_fired, .. }| {
            let first = first_fired.map(|at| format!(", first at {at}")).unwrap_or_default();
            format!("line {} fired {times} time(s){first}: {}", statement.line, statement.text)
        });
    (checks > 0).then_some(tally).into_iter().chain(triggers).collect()
}

pub fn json(run: &FinishedRun) -> Value {
    let checks = run.script.checks().map(|StatementResult { statement, failure, .. }| {
        json!({
            "line": statement.line,
            "statement": statement.text,
            "passed": failure.is_none(),
            "t_us": failure.as_ref().map(|it| it.at.0),
            "message": failure.as_ref().map(|it| &it.why),
        })
    });
    let triggers = run.script.triggers().map(|result| {
        json!({
            "line": result.statement.line,
            "statement": result.statement.text,
            "fired": result.times,
            "first_us": result.first_fired.map(|at| at.0),
        })
    });
    json!({
        "passed": run.passed(),
        "checks": checks.collect::<Value>(),
        "triggers": triggers.collect::<Value>(),
    })
}
