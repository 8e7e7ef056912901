//! What a stretch of events amounts to, so that it can be drawn and searched without being read.

use serde::{Deserialize, Serialize};
use tconscope_protocol::{Event, Gap, Instant, Micros, Record, Tally, Vc};

use crate::model::describe::{EventClass, class};

/// Part of the capture format: its fields keep their order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    pub first: Instant,
    pub last: Instant,
    pub tally: Tally,
    pub lost_events: u64,
    /// The least and the greatest.
    pub vc: Option<(Vc, Vc)>,
    pub hold: Option<(Micros, Micros)>,
    classes: u8,
}

fn bit(class: EventClass) -> u8 {
    match class {
        EventClass::Countermeasure => 1,
        EventClass::Mode => 2,
        EventClass::Gap => 4,
        EventClass::Mark => 8,
        _ => 0,
    }
}

#[inline]
fn widen<T: Ord + Copy>(range: &mut Option<(T, T)>, other: Option<(T, T)>) {
    if let Some((low, high)) = other {
        *range = Some(range.map_or((low, high), |(a, b)| (a.min(low), b.max(high))));
    }
}

impl Summary {
    pub fn at(at: Instant) -> Self {
        Self { first: at, last: at, ..Self::default() }
    }

    pub fn holds(&self, class: EventClass) -> bool {
        self.classes & bit(class) != 0
    }

    pub fn peak_vc(&self) -> Vc {
        self.vc.map_or(Vc(0), |(low, high)| low.abs().max(high.abs()))
    }

    #[inline]
    pub fn add(&mut self, record: &Record) {
        self.last = record.at;
        self.tally.count(&record.event);
        match record.event {
            Event::Scan(ref scan) => {
                widen(&mut self.vc, Some((scan.vc, scan.vc)));
                widen(&mut self.hold, (scan.hold > Micros::ZERO).then_some((scan.hold, scan.hold)));
            }
            Event::Gap(Gap::Lost(events)) => {
                self.lost_events = self.lost_events.saturating_add(events);
            }
            _ => {}
        }
        self.classes |= class(&record.event).map_or(0, bit);
    }

    pub fn merge(&mut self, later: &Self) {
        let (ours, theirs) = (&mut self.tally, &later.tally);
        for (sum, more) in [
            (&mut ours.frames, theirs.frames),
            (&mut ours.scans, theirs.scans),
            (&mut ours.shown, theirs.shown),
            (&mut ours.dropped, theirs.dropped),
            (&mut ours.superseded, theirs.superseded),
            (&mut ours.countermeasures, theirs.countermeasures),
            (&mut self.lost_events, later.lost_events),
        ] {
            *sum = sum.saturating_add(more);
        }
        self.last = self.last.max(later.last);
        widen(&mut self.vc, later.vc);
        widen(&mut self.hold, later.hold);
        self.classes |= later.classes;
    }
}
