//! How each statement of a script came out.

use std::path::PathBuf;

use tconscope_protocol::Instant;

use super::{Rule, Statement};

/// Why a check did not pass.
#[derive(Debug, Clone)]
pub struct Failure {
    pub at: Instant,
    pub why: String,
    /// Whether nothing spoke against it, but the run ended too early to say that it holds.
    pub is_unfinished: bool,
}

impl Failure {
    pub(super) fn new(at: Instant, why: String) -> Self {
        Self { at, why, is_unfinished: false }
    }
}

#[derive(Debug, Clone)]
pub struct StatementResult {
    pub statement: Statement,
    /// The first one.
    pub failure: Option<Failure>,
    /// How often it was tested or carried out.
    pub times: u64,
    /// How many of those tests failed.
    pub failures: u64,
    /// When it was first carried out.
    pub first_fired: Option<Instant>,
}

impl StatementResult {
    pub(super) fn new(statement: Statement) -> Self {
        Self { statement, failure: None, times: 0, failures: 0, first_fired: None }
    }

    /// Counts a test, and returns whether it is the first to fail.
    pub(super) fn count(&mut self, failure: Option<Failure>) -> bool {
        self.times += 1;
        self.failures += u64::from(failure.is_some());
        let is_first = failure.is_some() && self.failure.is_none();
        if is_first {
            self.failure = failure;
        }
        is_first
    }

    pub(super) fn count_firing(&mut self, at: Instant) {
        self.times += 1;
        self.first_fired.get_or_insert(at);
    }

    pub fn complaint(&self) -> Option<String> {
        let Failure { at, why, .. } = self.failure.as_ref()?;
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
    /// In the script's order. There are none without a script.
    pub statements: Vec<StatementResult>,
}

impl ScriptResults {
    pub fn checks(&self) -> impl Iterator<Item = &StatementResult> {
        self.statements
            .iter()
            .filter(|it| matches!(it.statement.rule, Rule::Expect(..) | Rule::Always(_)))
    }

    pub fn triggers(&self) -> impl Iterator<Item = &StatementResult> {
        self.statements.iter().filter(|it| matches!(it.statement.rule, Rule::When(..)))
    }

    pub fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.statements.iter().filter_map(|it| it.failure.as_ref())
    }

    /// The failures, and the commands that the run ended too soon for.
    pub fn complaints(&self) -> impl Iterator<Item = String> {
        self.statements.iter().filter_map(|result| {
            let unused = matches!(result.statement.rule, Rule::At(..)) && result.times == 0;
            let line = result.statement.line;
            let unused = unused.then(|| format!("line {line}: its time was never reached"));
            Some(format!("{}, {}", self.path.display(), result.complaint().or(unused)?))
        })
    }
}
