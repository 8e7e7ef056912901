//! What a pass over a log has found: its streams of frames, and the rows that gave none.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;

use tconscope_protocol::Micros;

use super::{Distribution, MAX_INTERVAL, clock};
use crate::base::error::InputError;

const MAX_STREAMS: usize = 10_000;
/// Each can take 8 MB, though a real one takes a hundredth of that.
const DISTRIBUTIONS: usize = 8;
/// How many line numbers are listed for each flaw.
const LINES_LISTED: usize = 10;

/// The frames of one swap chain, or the edges of one channel.
#[derive(Debug, Clone, Default)]
pub struct Stream {
    /// Safe to print. Empty in a format that holds one stream only.
    pub label: String,
    pub intervals: u64,
    pub total_us: u64,
    /// What `--process` or `--channel` may call it.
    pub(super) names: Vec<String>,
    /// The first interval past the limit. An idle window may have one, so it matters only if this
    /// stream is chosen.
    pub(super) overlong: Option<InputError>,
}

/// Why a row was skipped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flaw {
    Title,
    TooWide,
    TooNarrow,
    CutShort,
    NotANumber,
    NotFinite,
    Negative,
    NotALevel,
    OutOfOrder,
    Uptime,
    NoUnit,
}

impl Flaw {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Title => "text above the first interval",
            Self::TooWide => "more cells than the header",
            Self::TooNarrow => "too few cells",
            Self::CutShort => "cut short",
            Self::NotANumber => "a time that is not a number",
            Self::NotFinite => "a time that is not finite",
            Self::Negative => "a negative interval",
            Self::NotALevel => "a level that is neither 0 nor 1",
            Self::OutOfOrder => "displayed before the frame above it",
            Self::Uptime => "a first frame time that began long before the log",
            Self::NoUnit => "fps and frametime that disagree",
        }
    }
}

#[derive(Debug, Default)]
struct Skipped {
    count: u64,
    lines: Vec<u64>,
    example: Option<String>,
}

#[derive(Debug)]
enum Keep {
    /// The chosen stream is nearly always among the first, and measuring them now spares a pass.
    Distributions(Box<[Distribution; DISTRIBUTIONS]>),
    Queue(usize, VecDeque<Micros>),
}

#[derive(Debug)]
pub struct LogStats {
    streams: Vec<Stream>,
    skipped: BTreeMap<Flaw, Skipped>,
    remarks: Vec<String>,
    keep: Keep,
    /// The line being read, or the frame in a format without lines.
    place: u64,
    counts_frames: bool,
}

impl Default for LogStats {
    fn default() -> Self {
        Self {
            streams: Vec::new(),
            skipped: BTreeMap::new(),
            remarks: Vec::new(),
            keep: Keep::Distributions(Box::default()),
            place: 0,
            counts_frames: false,
        }
    }
}

impl LogStats {
    /// One that queues one stream's intervals for [`Self::dequeue`].
    pub fn queueing(stream: usize) -> Self {
        Self { keep: Keep::Queue(stream, VecDeque::new()), ..Self::default() }
    }

    /// Places are frames rather than lines.
    pub fn by_frame(self) -> Self {
        Self { counts_frames: true, ..self }
    }

    #[inline]
    pub fn move_to(&mut self, place: u64) {
        self.place = place;
    }

    pub fn add_stream(&mut self, label: String, names: Vec<String>) -> Result<usize, InputError> {
        if self.streams.len() == MAX_STREAMS {
            let cause = format!("there are over {MAX_STREAMS} swap chains or channels");
            return Err(InputError::new(cause).cure("log only the ones of interest"));
        }
        self.streams.push(Stream { label, names, ..Stream::default() });
        Ok(self.streams.len() - 1)
    }

    /// Enters an interval of a format that holds one stream only.
    #[inline]
    pub fn sole_interval(&mut self, micros: f64) {
        if self.streams.is_empty() {
            self.streams.push(Stream::default());
        }
        self.interval(0, micros);
    }

    /// Enters an interval, rounded to the microsecond.
    #[inline]
    pub fn interval(&mut self, stream: usize, micros: f64) {
        let micros = clock::whole(micros);
        if micros.is_nan() || micros > f64::from(MAX_INTERVAL.0) {
            return self.overlong(stream, micros);
        }
        let interval = Micros(micros as u32);
        let entry = &mut self.streams[stream];
        entry.intervals += 1;
        entry.total_us = entry.total_us.saturating_add(interval.0.into());
        match &mut self.keep {
            Keep::Distributions(first) if stream < DISTRIBUTIONS => first[stream].add(interval),
            Keep::Queue(kept, queue) if stream == *kept => queue.push_back(interval),
            _ => {}
        }
    }

    #[cold]
    fn overlong(&mut self, stream: usize, micros: f64) {
        let (place, counts_frames) = (self.place, self.counts_frames);
        self.streams[stream].overlong.get_or_insert_with(|| {
            let (seconds, limit) = (micros / 1e6, MAX_INTERVAL.0 / Micros::SECOND.0);
            let length = if seconds < 1e9 { seconds.to_string() } else { format!("{seconds:.1e}") };
            let cause = format!("an interval of {length} s is over the limit of {limit} s");
            let error = match counts_frames {
                true => InputError::new(format!("frame {place}: {cause}")),
                false => InputError::new(cause).on_line(place),
            };
            error.cure("check the unit, or split the log there")
        });
    }

    pub fn skip(&mut self, flaw: Flaw, cell: Option<String>) {
        let skipped = self.skipped.entry(flaw).or_default();
        if skipped.count == 0 {
            skipped.example = cell;
        }
        skipped.count += 1;
        if skipped.lines.len() < LINES_LISTED {
            skipped.lines.push(self.place);
        }
    }

    pub fn remark(&mut self, remark: impl Into<String>) {
        self.remarks.push(remark.into());
    }

    #[inline]
    pub fn dequeue(&mut self) -> Option<Micros> {
        match &mut self.keep {
            Keep::Queue(_, queue) => queue.pop_front(),
            Keep::Distributions(_) => None,
        }
    }

    pub fn streams(&self) -> &[Stream] {
        &self.streams
    }

    pub fn distribution(&self, stream: usize) -> Option<&Distribution> {
        match &self.keep {
            Keep::Distributions(first) => first.get(stream),
            Keep::Queue(..) => None,
        }
    }

    pub fn skipped_rows(&self) -> u64 {
        self.skipped.values().map(|skipped| skipped.count).sum()
    }

    /// The commonest flaw, if damage cost more rows than were read.
    pub fn ruin(&self) -> Option<String> {
        let read: u64 = self.streams.iter().map(|stream| stream.intervals).sum();
        let damage = || self.skipped.iter().filter(|(flaw, _)| **flaw != Flaw::Title);
        let lost: u64 = damage().map(|(_, skipped)| skipped.count).sum();
        let (flaw, skipped) = damage().max_by_key(|(_, skipped)| skipped.count)?;
        (lost > read).then(|| self.describe(*flaw, skipped))
    }

    pub fn notes(&self, chosen: usize) -> Vec<String> {
        let skips = self.skipped.iter().map(|(flaw, skipped)| self.describe(*flaw, skipped));
        let mut notes = self.remarks.clone();
        notes.extend(skips.map(|description| format!("skipped {description}")));
        let stream = &self.streams[chosen];
        let mean = stream.total_us / stream.intervals.max(1);
        if !(100..2_000_000).contains(&mean) {
            let mean = mean as f64 / 1e3;
            notes.push(format!("the mean interval is {mean} ms, which is unusual: check the unit"));
        }
        notes
    }

    /// Such as: 2 rows (lines 7, 90): too few cells.
    fn describe(&self, flaw: Flaw, skipped: &Skipped) -> String {
        let Skipped { count, lines, example } = skipped;
        let s = if *count == 1 { "" } else { "s" };
        let place = if self.counts_frames { "frame" } else { "line" };
        let mut list = lines.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
        if *count > lines.len() as u64 {
            let _ = write!(list, " and {} more", count - lines.len() as u64);
        }
        let example = example.as_ref().map_or(String::new(), |cell| format!(", {cell}"));
        format!("{count} row{s} ({place}{s} {list}): {}{example}", flaw.describe())
    }
}
