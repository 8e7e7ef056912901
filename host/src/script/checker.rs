//! Follows a run, and settles a script's statements one by one.

use std::cmp::Reverse;

use tconscope_protocol::{Event, Gap, Instant, Record};

use super::{Condition, Edge, Rule, Script, ScriptResults, Statement, StatementResult};
use crate::model::{Model, Scope};

#[derive(Debug, Clone, Default)]
struct Progress {
    /// The first failure and its time.
    failure: Option<(Instant, String)>,
    /// How often it was judged, or carried out.
    times: u64,
    failures: u64,
    first: Option<Instant>,
    edge: Edge,
}

#[derive(Debug, Default)]
pub struct ScriptChecker {
    script: Script,
    progress: Vec<Progress>,
    /// Times and statements, the next one last.
    timed: Vec<(Instant, usize)>,
    watched: Vec<usize>,
    settings_in_doubt: bool,
    /// Statements that have failed, or whose instruction is due, since they were last taken.
    failed: Vec<usize>,
    fired: Vec<(Instant, usize)>,
}

impl ScriptChecker {
    pub fn new(script: Script) -> Self {
        let rules = || script.statements.iter().map(|statement| &statement.rule).enumerate();
        let mut timed: Vec<_> =
            rules().filter_map(|(index, rule)| Some((rule.time()?, index))).collect();
        timed.sort_unstable_by_key(|&entry| Reverse(entry));
        let is_watched = |rule: &Rule| matches!(rule, Rule::Always(_) | Rule::When(..));
        let watched =
            rules().filter(|(_, rule)| is_watched(rule)).map(|(index, _)| index).collect();
        let progress = vec![Progress::default(); script.statements.len()];
        Self { script, progress, timed, watched, settings_in_doubt: true, ..Self::default() }
    }

    /// Applies a record to the model, and judges around it.
    #[inline]
    pub fn follow(&mut self, record: &Record, model: &mut Model) {
        let is_hole = matches!(record.event, Event::Gap(gap) if gap != Gap::Reconnected);
        if self.timed.last().is_some_and(|&(at, _)| at < record.at) {
            self.settle_before(record.at, is_hole, model);
        }
        model.apply(record);
        match record.event {
            Event::Scan(_) if !self.watched.is_empty() => self.watch(model, false),
            Event::Settings(_) => self.settings_in_doubt = false,
            _ if is_hole => {
                self.settings_in_doubt = true;
                self.watch(model, true);
            }
            _ => {}
        }
    }

    /// The `at` and `when` statements that have come due.
    pub fn take_fired(&mut self) -> Vec<(Instant, Statement)> {
        let statements = &self.script.statements;
        self.fired.drain(..).map(|(at, index)| (at, statements[index].clone())).collect()
    }

    pub fn take_failures(&mut self) -> Vec<StatementResult> {
        std::mem::take(&mut self.failed).into_iter().map(|index| self.finding(index)).collect()
    }

    /// The run has ended, just before `end`.
    pub fn finish(mut self, model: &Model, end: Instant) -> ScriptResults {
        self.settle_before(Instant(end.0.saturating_add(1)), false, model);
        for index in 0..self.progress.len() {
            let unjudged = self.progress[index].times == 0;
            let doubt = match &self.script.statements[index].rule {
                Rule::Expect(None, condition) => {
                    let (holds, doubt) = (test(condition, model), self.doubt(condition, model));
                    self.enter(index, end, doubt.or(holds));
                    continue;
                }
                Rule::Expect(Some(_), _) if unjudged => {
                    let began = model.began.unwrap_or_default();
                    format!("never reached: the run went from {began} to {end}")
                }
                Rule::Always(_) if unjudged => "never tested: no scan had its values".into(),
                _ => continue,
            };
            self.enter(index, end, Some(doubt));
        }
        let findings = (0..self.progress.len()).map(|index| self.finding(index)).collect();
        ScriptResults { path: self.script.path, findings }
    }

    fn settle_before(&mut self, limit: Instant, in_a_hole: bool, model: &Model) {
        while let Some(&(at, index)) = self.timed.last().filter(|&&(at, _)| at < limit) {
            self.timed.pop();
            match &self.script.statements[index].rule {
                // A capture can begin after the statement's time.
                _ if model.began.is_none() && !in_a_hole => {}
                Rule::Expect(_, condition) => {
                    let hole =
                        in_a_hole.then(|| "cannot be judged: events of that time were lost".into());
                    let failure = hole.or(self.doubt(condition, model)).or(test(condition, model));
                    self.enter(index, at, failure);
                }
                _ => self.fire(index, at),
            }
        }
    }

    fn watch(&mut self, model: &Model, at_a_hole: bool) {
        for place in 0..self.watched.len() {
            let index = self.watched[place];
            let progress = &mut self.progress[index];
            match &self.script.statements[index].rule {
                Rule::When(condition, instruction) => {
                    let is_spent = progress.times > 0 && instruction.is_single_shot();
                    if progress.edge.rises(condition, model) && !is_spent {
                        self.fire(index, model.now);
                    }
                }
                Rule::Always(condition) => {
                    let watches_the_panel = [Scope::Setting, Scope::Scan, Scope::Total]
                        .iter()
                        .any(|&scope| at_a_hole && condition.rests_on(scope));
                    let failure = match condition.holds(model) {
                        _ if watches_the_panel => "cannot be judged: events were lost here".into(),
                        None => continue,
                        Some(true) => {
                            progress.times += 1;
                            continue;
                        }
                        Some(false) if progress.failure.is_some() => String::new(),
                        Some(false) => mismatch(condition, model),
                    };
                    self.enter(index, model.now, Some(failure));
                }
                _ => {}
            }
        }
    }

    fn doubt(&self, condition: &Condition, model: &Model) -> Option<String> {
        let in_doubt = [
            (Scope::Setting, self.settings_in_doubt),
            (Scope::Scan, model.gap_since_scan),
            (Scope::Total, model.totals.has_gaps()),
        ];
        let spans_a_gap = in_doubt.iter().any(|&(scope, doubt)| doubt && condition.rests_on(scope));
        spans_a_gap.then(|| "cannot be judged: it rests on events that were lost".into())
    }

    fn enter(&mut self, index: usize, at: Instant, failure: Option<String>) {
        let progress = &mut self.progress[index];
        progress.times += 1;
        progress.failures += u64::from(failure.is_some());
        if let Some(why) = failure.filter(|_| progress.failure.is_none()) {
            progress.failure = Some((at, why));
            self.failed.push(index);
        }
    }

    fn fire(&mut self, index: usize, at: Instant) {
        let progress = &mut self.progress[index];
        progress.times += 1;
        progress.first.get_or_insert(at);
        self.fired.push((at, index));
    }

    fn finding(&self, index: usize) -> StatementResult {
        let Progress { failure, times, failures, first, .. } = self.progress[index].clone();
        let statement = self.script.statements[index].clone();
        StatementResult { statement, failure, times, failures, first }
    }
}

fn mismatch(condition: &Condition, model: &Model) -> String {
    format!("expected {}, but {}", condition.text, condition.actual(model))
}

fn test(condition: &Condition, model: &Model) -> Option<String> {
    (condition.holds(model) != Some(true)).then(|| mismatch(condition, model))
}
