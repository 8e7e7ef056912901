//! Plays a capture. Only the minutes around the position are unpacked, so a seek costs the same
//! however long the capture is.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use tconscope_protocol::{Event, Instant, Micros, Record};

use super::handle::{Direction, Message, RunStatus, Snapshot};
use super::timeline::{Subject, Timeline};
use crate::base::error::InputError;
use crate::capture::{Bookmark, Capture, Overview, Reader};
use crate::model::Model;
use crate::model::describe::{EventClass, class};
use crate::run::Review;
use crate::script::{Condition, Edge};

/// Further back and further ahead the views fall back on the blocks' summaries.
const BEHIND: Micros = Micros::from_millis(80_000);
const AHEAD: Micros = Micros::from_millis(25_000);
const MOST_AHEAD: usize = 16_384;

pub struct CapturePlayer {
    capture: Capture,
    index: Overview<Bookmark>,
    extent: Range<Instant>,
    /// What a script found, in order of time, and how many the timeline has.
    notes: Vec<(Instant, &'static str, String)>,
    notes_entered: usize,
    /// Its model is at the position, and its timeline reaches further by the records `ahead`.
    snapshot: Snapshot,
    ahead: VecDeque<Record>,
    reader: Reader,
    position: Instant,
    pub paused: bool,
    pub speed: f64,
    warning: Option<Message>,
}

impl CapturePlayer {
    /// It stands at the script's first failure if there is one, and otherwise plays from the start.
    pub fn open(
        capture: &Capture,
        speed: f64,
        review: Option<&Review>,
    ) -> Result<Self, InputError> {
        let (index, condition) = capture.survey()?;
        let extent = index.sum_before(0).first..condition.end;
        let findings = review.iter().flat_map(|review| &review.report.findings);
        let failures =
            findings.filter_map(|it| Some((it.failure.as_ref()?.0, "failed", it.complaint()?)));
        let first_failure = failures.clone().map(|(at, ..)| at).min();
        let marks = review.iter().flat_map(|review| &review.marks);
        let mut notes: Vec<_> =
            failures.chain(marks.map(|(at, text)| (*at, "mark", text.clone()))).collect();
        notes.sort_by_key(|&(at, ..)| at);
        let warnings = condition.warnings(capture.path());
        let model = Model::new(capture.profile.clone());
        let mut player = Self {
            snapshot: Snapshot {
                model,
                timeline: Timeline::default(),
                overview: index.without_bookmarks(),
            },
            reader: capture.reader()?,
            capture: capture.clone(),
            position: extent.start,
            index,
            extent,
            notes,
            notes_entered: 0,
            ahead: VecDeque::new(),
            paused: first_failure.is_some(),
            speed,
            warning: (!warnings.is_empty()).then(|| Message::bad(warnings.join("; "))),
        };
        player.seek(first_failure.unwrap_or_default())?;
        Ok(player)
    }

    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    pub fn status(&self) -> RunStatus {
        let name =
            self.capture.path().file_name().unwrap_or_default().to_string_lossy().into_owned();
        RunStatus::Replay { name, board: self.capture.provenance.board.clone(), speed: self.speed }
    }

    pub fn extent(&self) -> Range<Instant> {
        self.extent.clone()
    }

    pub fn position(&self) -> Instant {
        self.position
    }

    /// From the start again, if it stands at the end.
    pub fn play(&mut self) -> Result<(), InputError> {
        self.paused = false;
        if self.position == self.extent.end { self.seek(Instant::ZERO) } else { Ok(()) }
    }

    pub fn tick(&mut self, elapsed: Duration) -> Result<Option<Message>, InputError> {
        if !self.paused {
            let step = (elapsed.as_secs_f64() * self.speed * 1e6).ceil() as u64;
            self.seek(Instant(self.position.0.saturating_add(step)))?;
            self.paused = self.position == self.extent.end;
        }
        Ok(self.warning.take())
    }

    pub fn seek(&mut self, to: Instant) -> Result<(), InputError> {
        let to = to.max(self.extent.start).min(self.extent.end);
        if to < self.position || to > self.position + BEHIND {
            let (model, reader) = self.start_before(to - BEHIND)?;
            (self.snapshot.model, self.reader) = (model, reader);
            self.snapshot.timeline = Timeline::default();
            self.ahead.clear();
            self.notes_entered = self.notes.partition_point(|&(at, ..)| at < to - BEHIND);
        }
        self.position = to;
        let mut block = Vec::new();
        loop {
            let passed = self.ahead.partition_point(|record| record.at <= to);
            self.ahead.drain(..passed).for_each(|record| self.snapshot.model.apply(&record));
            let has_enough = self.ahead.back().is_some_and(|record| record.at > to + AHEAD);
            if has_enough || self.ahead.len() >= MOST_AHEAD {
                return Ok(());
            }
            if !self.reader.read(&mut block)? {
                self.enter_notes_before(Instant::NEVER);
                return Ok(());
            }
            for record in block.drain(..) {
                self.enter_notes_before(record.at);
                self.snapshot.timeline.apply(&record, &self.capture.profile);
                self.ahead.push_back(record);
            }
        }
    }

    #[inline]
    fn enter_notes_before(&mut self, limit: Instant) {
        while let Some((at, label, text)) =
            self.notes.get(self.notes_entered).filter(|note| note.0 < limit)
        {
            self.snapshot.timeline.enter(*at, EventClass::Mark, Subject::Note(label, text.clone()));
            self.notes_entered += 1;
        }
    }

    /// A reader, and a model that has as much of the time before it as the summaries tell.
    fn start_before(&self, at: Instant) -> Result<(Model, Reader), InputError> {
        let (span, mut model) =
            (self.index.index_before(at), Model::new(self.capture.profile.clone()));
        let before = self.index.sum_before(span);
        model.began = Some(self.extent.start);
        model.totals.tally = before.tally;
        (model.totals.lost_events, model.totals.peak_vc) = (before.lost_events, before.peak_vc());
        let reader = match self.index.spans().get(span) {
            Some(&(_, bookmark)) => self.capture.reader_at(bookmark),
            None => self.capture.reader(),
        };
        Ok((model, reader?))
    }

    pub fn next_landmark(
        &self,
        classes: &[EventClass],
        direction: Direction,
    ) -> Result<Option<Instant>, InputError> {
        let (spans, here) = (self.index.spans(), self.position);
        let is_beyond =
            |at: &Instant| if direction == Direction::Back { *at < here } else { *at > here };
        let distance = |at: &Instant| at.0.abs_diff(here.0);
        let notes =
            self.notes.iter().map(|&(at, ..)| at).filter(|_| classes.contains(&EventClass::Mark));
        let mut candidates: Vec<_> = (spans.iter())
            .filter(|(span, _)| is_beyond(&span.first) || is_beyond(&span.last))
            .filter(|(span, _)| classes.iter().any(|&class| span.holds(class)))
            .collect();
        if direction == Direction::Back {
            candidates.reverse();
        }
        let (mut found, mut block) = (Vec::new(), Vec::new());
        for &(span, bookmark) in candidates {
            let mut reader = self.capture.reader_at(bookmark)?;
            while reader.integrity().end <= span.last && reader.read(&mut block)? {
                let is_it =
                    |record: &&Record| class(&record.event).is_some_and(|it| classes.contains(&it));
                let within = block
                    .iter()
                    .filter(is_it)
                    .map(|record| record.at)
                    .filter(|&at| at <= span.last);
                found.extend(within.filter(is_beyond));
            }
            if !found.is_empty() {
                break;
            }
        }
        Ok(found.into_iter().chain(notes.filter(is_beyond)).min_by_key(distance))
    }

    /// The first scan after the position at which the condition becomes true.
    pub fn search(&self, condition: &Condition) -> Result<Option<Instant>, InputError> {
        let from =
            if condition.is_cumulative() { Instant::ZERO } else { self.position - Micros::SECOND };
        let (model, mut reader) = self.start_before(from)?;
        let mut model = model.with_flicker(condition.needs_flicker());
        let (mut edge, mut block) = (Edge::default(), Vec::new());
        while reader.read(&mut block)? {
            for record in &block {
                model.apply(record);
                let is_tested = matches!(record.event, Event::Scan(_) | Event::Gap(_));
                if is_tested && edge.rises(condition, &model) && record.at > self.position {
                    return Ok(Some(record.at));
                }
            }
        }
        Ok(None)
    }
}
