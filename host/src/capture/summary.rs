//! What a stretch of events amounts to, so that it can be drawn and searched without being read.

use tconscope_protocol::{Command, Event, Gap, Instant, Micros, Record, Tally, Vc};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(fuzzing, derive(serde::Deserialize))]
pub struct Summary {
    /// The first event's time.
    pub first: Instant,
    /// The last one's.
    pub last: Instant,
    /// How many there are, gaps apart.
    pub events: u64,
    pub tally: Tally,
    pub lost_events: u64,
    /// The least and the greatest Vc.
    pub vc: Option<(Vc, Vc)>,
    /// The shortest and the longest hold.
    pub hold: Option<(Micros, Micros)>,
    /// A bit for each [`Landmark`] among them.
    pub(super) landmarks: u8,
}

/// An event that a reader can jump to. Each has its bit in every format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Landmark {
    Countermeasure = 1,
    ModeChange = 2,
    Gap = 4,
    Mark = 8,
}

impl Landmark {
    #[inline]
    fn of(event: &Event) -> Option<Self> {
        match event {
            Event::Countermeasure(_) => Some(Self::Countermeasure),
            Event::Mode { .. } => Some(Self::ModeChange),
            Event::Gap(_) => Some(Self::Gap),
            Event::Command { command: Command::Mark(_), refusal: None, .. } => Some(Self::Mark),
            _ => None,
        }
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

    pub fn holds(&self, landmark: Landmark) -> bool {
        self.landmarks & landmark as u8 != 0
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
        self.events += u64::from(!matches!(record.event, Event::Gap(_)));
        self.landmarks |= Landmark::of(&record.event).map_or(0, |landmark| landmark as u8);
    }

    pub fn merge(&mut self, later: &Self) {
        self.events = self.events.saturating_add(later.events);
        self.tally = self.tally.zip_with(&later.tally, u64::saturating_add);
        self.lost_events = self.lost_events.saturating_add(later.lost_events);
        self.last = self.last.max(later.last);
        widen(&mut self.vc, later.vc);
        widen(&mut self.hold, later.hold);
        self.landmarks |= later.landmarks;
    }
}
