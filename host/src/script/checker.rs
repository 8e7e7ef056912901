//! Follows a run, and settles a script's statements one by one. It only reads the model.

use std::cmp::Reverse;
use std::mem::take;

use tconscope_protocol::{Event, Instant, Micros, Origin, Record};

use super::{
    Condition, Failure, Firing, Instruction, Rule, Script, ScriptResults, StatementResult, Trigger,
};
use crate::base::quantity::rounded_time;
use crate::model::{Model, Scope, loses_events};
use crate::physics::flicker::Doubt;

/// Where a run ended. Every event before `at` has been seen.
#[derive(Debug, Clone, Copy)]
pub struct RunEnd<'a> {
    pub at: Instant,
    /// Why it ended early, if it did. No check that speaks of the whole run can pass then.
    pub cut_short: Option<&'a str>,
}

/// Call [`before`](Self::before) and [`after`](Self::after) around each record that the model
/// takes, and [`finish`](Self::finish) at the end.
#[derive(Debug, Default)]
pub struct ScriptChecker {
    results: ScriptResults,
    /// The times of statements and their places in the script, the next one last.
    timed: Vec<(Instant, usize)>,
    /// The places of the `always` statements.
    invariants: Vec<usize>,
    /// Each with the place of its statement, if the script gave it.
    triggers: Vec<(Trigger, Option<usize>)>,
    /// The places of the checks that have failed since they were last taken.
    failed: Vec<usize>,
    fired: Vec<Firing>,
}

impl ScriptChecker {
    pub fn new(script: Script) -> Self {
        let mut checker = Self::default();
        for (place, statement) in script.statements.iter().enumerate() {
            match &statement.rule {
                Rule::At(at, _) | Rule::Expect(Some(at), _) => checker.timed.push((*at, place)),
                Rule::Expect(None, _) => {}
                Rule::Always(_) => checker.invariants.push(place),
                Rule::When(condition, instruction) => {
                    let (condition, instruction) = (condition.clone(), instruction.clone());
                    let trigger =
                        Trigger::new(&statement.text, condition, instruction, Origin::Script);
                    checker.triggers.push((trigger, Some(place)));
                }
            }
        }
        checker.timed.sort_unstable_by_key(|&entry| Reverse(entry));
        let statements = script.statements.into_iter().map(StatementResult::new).collect();
        Self { results: ScriptResults { path: script.path, statements }, ..checker }
    }

    /// Adds a trigger that is no part of the script.
    pub fn arm(&mut self, trigger: Trigger) {
        self.triggers.push((trigger, None));
    }

    /// Those that were added and are not spent.
    pub fn armed(&self) -> impl Iterator<Item = &Trigger> {
        self.triggers.iter().filter(|(_, place)| place.is_none()).map(|(trigger, _)| trigger)
    }

    /// Removes those that were added, and returns how many they were.
    pub fn disarm(&mut self) -> usize {
        self.triggers.extract_if(.., |(_, place)| place.is_none()).count()
    }

    pub fn has_script(&self) -> bool {
        !self.results.statements.is_empty()
    }

    /// Whether anything may have to be done in answer to a scan.
    pub fn has_triggers(&self) -> bool {
        !self.triggers.is_empty()
    }

    /// Settles the timed statements that come before a record.
    #[inline]
    pub fn before(&mut self, record: &Record, model: &Model) {
        if self.timed.last().is_some_and(|&(at, _)| at < record.at) {
            self.settle_before(record.at, is_hole(&record.event), model);
        }
    }

    /// Tests the `always` statements and the triggers, at each scan and each hole. Those that test
    /// light need no scan, and are tested at each reading too.
    #[inline]
    pub fn after(&mut self, record: &Record, model: &Model) {
        if self.invariants.is_empty() && self.triggers.is_empty() {
            return;
        }
        let at_a_hole = is_hole(&record.event);
        let tests_all = at_a_hole || matches!(record.event, Event::Scan(_));
        if tests_all || model.light.as_ref().is_some_and(|light| light.fresh().is_some()) {
            self.test_invariants(model, at_a_hole, tests_all);
            self.test_triggers(model, tests_all);
        }
    }

    /// The instructions that have come due.
    pub fn take_fired(&mut self) -> Vec<Firing> {
        take(&mut self.fired)
    }

    /// The checks that have failed for the first time.
    pub fn take_failures(&mut self) -> impl Iterator<Item = &StatementResult> {
        take(&mut self.failed).into_iter().map(|place| &self.results.statements[place])
    }

    /// Settles all that is left. Some instructions may come due by that.
    pub fn finish(mut self, model: &Model, end: RunEnd<'_>) -> (ScriptResults, Vec<Firing>) {
        // A whole run also answers for the very time of its end, though no command acts then.
        let statements = &self.results.statements;
        self.timed.retain(|&(at, place)| {
            let instruction = statements[place].statement.rule.instruction();
            at < end.at || !instruction.is_some_and(Instruction::is_for_the_board)
        });
        self.settle_before(end.at + Micros(end.cut_short.is_none().into()), false, model);
        for result in &mut self.results.statements {
            if let Some(failure) = final_verdict(result, model, end) {
                result.count(failure);
            }
        }
        (self.results, self.fired)
    }

    fn settle_before(&mut self, limit: Instant, in_a_hole: bool, model: &Model) {
        // A capture, or a rerun of one, can begin after a statement's time.
        let has_begun = model.began.is_some() || in_a_hole;
        while let Some((at, place)) = self.timed.pop_if(|(at, _)| *at < limit) {
            let result = &mut self.results.statements[place];
            match &result.statement.rule {
                Rule::Expect(_, condition) if has_begun => {
                    let hole =
                        in_a_hole.then(|| "cannot be judged: events of that time were lost".into());
                    let why = hole.or_else(|| why_not_at(at, condition, model));
                    if result.count(why.map(|why| Failure::new(at, why))) {
                        self.failed.push(place);
                    }
                }
                Rule::At(_, instruction) if has_begun || instruction.commands_the_controller() => {
                    let (text, instruction) = (result.statement.text.clone(), instruction.clone());
                    self.fired.push(Firing {
                        at,
                        text,
                        instruction,
                        origin: Origin::Script,
                        was_timed: true,
                    });
                    result.count_firing(at);
                }
                _ => {}
            }
        }
    }

    fn test_invariants(&mut self, model: &Model, at_a_hole: bool, tests_all: bool) {
        for &place in &self.invariants {
            let result = &mut self.results.statements[place];
            let Rule::Always(condition) = &result.statement.rule else { continue };
            if !tests_all && !condition.needs_light() {
                continue;
            }
            let missed_scans = at_a_hole
                && [Scope::Setting, Scope::Scan, Scope::Total, Scope::Light]
                    .iter()
                    .any(|&it| condition.rests_on(it));
            let doubt = doubt_of_light(condition, model);
            let why = match condition.holds(model) {
                _ if missed_scans => Some("cannot be judged: events were lost here".into()),
                _ if doubt.is_some() => doubt,
                None => continue,
                Some(true) => None,
                // Only the first failure is told, so the words are spared.
                Some(false) if result.failure.is_some() => Some(String::new()),
                Some(false) => Some(mismatch(condition, model)),
            };
            if result.count(why.map(|why| Failure::new(model.now, why))) {
                self.failed.push(place);
            }
        }
    }

    fn test_triggers(&mut self, model: &Model, tests_all: bool) {
        self.triggers.retain_mut(|(trigger, place)| {
            if !tests_all && !trigger.condition.needs_light() {
                return true;
            }
            let Some(firing) = trigger.test(model) else { return true };
            if let Some(place) = *place {
                self.results.statements[place].count_firing(firing.at);
            }
            self.fired.push(firing);
            !trigger.fires_once
        });
    }
}

fn is_hole(event: &Event) -> bool {
    matches!(*event, Event::Gap(gap) if loses_events(gap))
}

/// The last test of a check, if it gets one at the end: `Some(None)` is a pass.
fn final_verdict(
    result: &StatementResult,
    model: &Model,
    end: RunEnd<'_>,
) -> Option<Option<Failure>> {
    let failure = |why: String| Failure::new(end.at, why);
    let is_untested = result.times == 0;
    match (&result.statement.rule, end.cut_short) {
        (Rule::At(..) | Rule::When(..), _) => None,
        _ if result.failure.is_some() => None,
        (Rule::Expect(Some(_), _), _) if !is_untested => None,
        (_, Some(why)) => Some(Some(Failure {
            is_unfinished: true,
            ..failure(format!("not judged to the end: {why}"))
        })),
        (Rule::Expect(None, condition), None) => {
            Some(why_not_at(end.at, condition, model).map(failure))
        }
        (Rule::Expect(Some(_), _), None) => {
            let began = model.began.unwrap_or_default();
            Some(Some(failure(format!("never reached: the run went from {began} to {}", end.at))))
        }
        // The light after the last window is read only now.
        (Rule::Always(condition), None) if condition.needs_light() => {
            let is_short = || model.light.as_ref()?.summary().doubts.gravest().map(cannot_judge);
            Some(why_not_at(end.at, condition, model).or_else(is_short).map(failure))
        }
        (Rule::Always(_), None) if is_untested => {
            Some(Some(failure("never tested: no scan had its values".into())))
        }
        (Rule::Always(condition), None) if model.stall(end.at).is_some() => {
            Some(why_not_at(end.at, condition, model).map(failure))
        }
        (Rule::Always(condition), None) => {
            uncounted(condition, model).map(|why| Some(failure(why)))
        }
    }
}

/// Why a condition cannot be said to hold now, if it cannot.
fn why_not(condition: &Condition, model: &Model) -> Option<String> {
    let in_doubt = [
        (Scope::Setting, model.settings_in_doubt),
        (Scope::Scan, model.gap_since_scan),
        (Scope::Total, model.totals.has_gaps()),
    ];
    if in_doubt.iter().any(|&(scope, in_doubt)| in_doubt && condition.rests_on(scope)) {
        return Some("cannot be judged: it rests on events that were lost".into());
    }
    if model.settings.observing && model.scan.is_none() && condition.needs_scans() {
        return Some("cannot be judged: no scan has been seen; check the wire to OBS_SCAN".into());
    }
    doubt_of_light(condition, model).or_else(|| match condition.holds(model) {
        Some(true) => uncounted(condition, model),
        None if condition.needs_light()
            && model.light.as_ref().is_none_or(|it| it.latest().is_none()) =>
        {
            Some(cannot_judge(Doubt::TooShort))
        }
        _ => Some(mismatch(condition, model)),
    })
}

/// Likewise at a time between scans, when a controller that has stalled answers for that hold.
fn why_not_at(at: Instant, condition: &Condition, model: &Model) -> Option<String> {
    let Some(hold) = model.stall(at) else { return why_not(condition, model) };
    let mut stalled = model.clone();
    stalled.count_stall(at);
    let why = why_not(condition, &stalled)?;
    Some(format!("{why}; no scan has come for {}", rounded_time(hold.0.into())))
}

#[inline]
fn doubt_of_light(condition: &Condition, model: &Model) -> Option<String> {
    let light = model.light.as_ref()?;
    let doubts =
        [(Scope::Light, light.latest_doubts()), (Scope::LightTotal, light.summary().doubts)];
    let relevant = doubts.into_iter().filter(|&(scope, _)| condition.rests_on(scope));
    relevant.filter_map(|(_, doubts)| doubts.gravest()).next().map(cannot_judge)
}

fn cannot_judge(doubt: Doubt) -> String {
    format!("the light cannot be judged: {doubt}")
}

fn uncounted(condition: &Condition, model: &Model) -> Option<String> {
    let cause = match (model.totals.resets, model.totals.holes) {
        (1.., _) => "the board was reset",
        (_, 1..) => "the recording has a hole",
        _ => "the capture is damaged",
    };
    (model.totals.has_uncounted_losses() && condition.rests_on(Scope::BoardCount))
        .then(|| format!("cannot be judged: {cause}, so the count may be short"))
}

fn mismatch(condition: &Condition, model: &Model) -> String {
    format!("expected {}, but {}", condition.text, condition.actual(model))
}
