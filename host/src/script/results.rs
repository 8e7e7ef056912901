//! How a script came out: for people, as JSON, and as JUnit XML.

use std::fmt::Write;
use std::path::PathBuf;

use serde_json::{Value, json};
use tconscope_protocol::Instant;

use super::{Rule, Statement};
use crate::base::text::harmless;
use crate::report::export::xml_text;

#[derive(Debug, Clone)]
pub struct StatementResult {
    pub statement: Statement,
    /// The first failure and its time.
    pub failure: Option<(Instant, String)>,
    /// How often it was judged or carried out, and how often it failed.
    pub times: u64,
    pub failures: u64,
    /// When it was first carried out.
    pub first: Option<Instant>,
}

impl StatementResult {
    fn is_check(&self) -> bool {
        matches!(self.statement.rule, Rule::Expect(..) | Rule::Always(_))
    }

    pub fn complaint(&self) -> Option<String> {
        let (at, why) = self.failure.as_ref()?;
        let often = match self.failures {
            0 | 1 => String::new(),
            failures => format!(" (the first of {failures} failures in {} tests)", self.times),
        };
        Some(format!("line {}: at {at}: {why}{often}", self.statement.line))
    }
}

#[derive(Debug, Clone, Default)]
pub struct ScriptResults {
    pub path: PathBuf,
    pub findings: Vec<StatementResult>,
}

impl ScriptResults {
    fn checks(&self) -> impl Iterator<Item = &StatementResult> {
        self.findings.iter().filter(|finding| finding.is_check())
    }

    fn triggers(&self) -> impl Iterator<Item = &StatementResult> {
        self.findings.iter().filter(|finding| matches!(finding.statement.rule, Rule::When(..)))
    }

    pub fn failures(&self) -> usize {
        self.checks().filter(|finding| finding.failure.is_some()).count()
    }

    /// The failures, and the commands that the run ended too soon for.
    pub fn complaints(&self) -> impl Iterator<Item = String> {
        self.findings.iter().filter_map(|finding| {
            let unused = matches!(finding.statement.rule, Rule::At(..)) && finding.times == 0;
            let line = finding.statement.line;
            let unused = unused.then(|| format!("line {line}: its time was never reached"));
            Some(format!("{}, {}", self.path.display(), finding.complaint().or(unused)?))
        })
    }

    /// Lines for the summary of a run.
    pub fn lines(&self) -> Vec<String> {
        let (checks, failures) = (self.checks().count(), self.failures());
        let tally =
            (checks > 0).then(|| format!("{} of {checks} checks passed", checks - failures));
        let triggers =
            self.triggers().map(|StatementResult { statement, times, first, .. }| {
                let first = first.map(|at| format!(", first at {at}")).unwrap_or_default();
                format!(
                    "line {} fired {times} time(s){first}: {}",
                    statement.line,
                    harmless(&statement.text)
                )
            });
        tally.into_iter().chain(triggers).collect()
    }

    pub fn json(&self) -> Value {
        let checks = self.checks().map(|finding| {
            let (at, why) = finding.failure.clone().unzip();
            json!({
                "line": finding.statement.line,
                "statement": finding.statement.text,
                "passed": why.is_none(),
                "t_us": at.map(|at| at.0),
                "message": why,
            })
        });
        let triggers = self.triggers().map(|finding| {
            json!({
                "line": finding.statement.line,
                "statement": finding.statement.text,
                "fired": finding.times,
                "first_us": finding.first.map(|at| at.0),
            })
        });
        json!({
            "passed": self.failures() == 0,
            "checks": checks.collect::<Vec<_>>(),
            "triggers": triggers.collect::<Vec<_>>(),
        })
    }

    pub fn junit(&self) -> String {
        let suite = xml_text(&self.path.to_string_lossy());
        let counts = format!(r#"tests="{}" failures="{}""#, self.checks().count(), self.failures());
        let mut xml = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  \
             <testsuite name=\"{suite}\" {counts} errors=\"0\">\n"
        );
        for finding in self.checks() {
            let Statement { line, text, .. } = &finding.statement;
            let name = format!(r#"classname="{suite}" name="line {line}: {}""#, xml_text(text));
            let _ = match finding.complaint().map(|complaint| xml_text(&complaint)) {
                Some(why) => writeln!(
                    xml,
                    r#"    <testcase {name}><failure message="{why}">{why}</failure></testcase>"#
                ),
                None => writeln!(xml, "    <testcase {name}/>"),
            };
        }
        xml + "  </testsuite>\n</testsuites>\n"
    }
}
