//! Text in which an operating system lists the times of its frames: Linux's `drm_vblank_event`,
//! and Android's `dumpsys SurfaceFlinger --latency` and `dumpsys gfxinfo framestats`.

use super::{
    Channel, ChannelKind, Decoder, Extent, Hole, MAX_TIME, Nanos, Opened, SignalFormat, Sink,
};
use crate::base::error::InputError;
use crate::base::text::{short, trim};
use crate::input::InputFile;
use crate::input::damage::{Fault, Flaw, goes_backwards};
use crate::input::head::Head;
use crate::input::lines::{Line, Lines};
use crate::input::rows::Header;

const VBLANK: &str = "drm_vblank_event:";
const PROFILE_DATA: &str = "---PROFILEDATA---";
/// They are held in memory.
const MAX_EVENTS: u64 = 16 << 20;
const MAX_CHANNELS: usize = 256;

pub fn format(head: &Head) -> Option<SignalFormat> {
    let gfxinfo = [PROFILE_DATA, "Graphics Acceleration Info", "IntendedVsync"];
    if head.mentions(VBLANK) || head.lines().any(|line| is_trace_line(line.text)) {
        Some(SignalFormat::Vblank)
    } else if gfxinfo.iter().any(|words| head.mentions(words)) {
        Some(SignalFormat::Gfxinfo)
    } else {
        is_latency_dump(head).then_some(SignalFormat::SurfaceFlinger)
    }
}

pub fn open(file: &InputFile, format: SignalFormat) -> Result<Opened, InputError> {
    let mut parser: Box<dyn Parser> = match format {
        SignalFormat::Vblank => Box::new(Vblank::default()),
        SignalFormat::Gfxinfo => Box::new(Gfxinfo::default()),
        _ => Box::new(Latency),
    };
    let (mut lines, mut events) = (Lines::new(file.reader()?)?, Events::default());
    while let Some(line) = lines.next()? {
        let read = parser.line(line, &mut events);
        events.extent.skipped.settle(line.number, read)?;
    }
    events.end_dump();
    events.extent.skipped.check(events.count, format.names().1)?;
    if events.count == 0 {
        return Err(InputError::new(format!("this {format} holds no frames")).cure(parser.cure()));
    }
    let channels = events.channels.iter().map(|(name, _)| Channel::new(name, ChannelKind::Events));
    Ok(Opened { format, channels: channels.collect(), decoder: Box::new(events) })
}

trait Parser {
    fn line(&mut self, line: Line<'_>, events: &mut Events) -> Result<(), Fault>;

    /// For a file without frames.
    fn cure(&self) -> &'static str;
}

#[derive(Default)]
struct Events {
    channels: Vec<(String, Vec<Nanos>)>,
    /// The times of the dump being read, and its channel.
    dump: (usize, Vec<Nanos>),
    count: u64,
    extent: Extent,
}

impl Events {
    fn channel(&mut self, name: &str) -> Result<usize, InputError> {
        let known = self.channels.iter().position(|(known, _)| known == name);
        if known.is_none() && self.channels.len() < MAX_CHANNELS {
            self.channels.push((name.to_owned(), Vec::new()));
        } else if known.is_none() {
            let cause = format!("there are over {MAX_CHANNELS} displays or windows");
            return Err(InputError::new(cause).cure("log only the ones of interest"));
        }
        Ok(known.unwrap_or(self.channels.len() - 1))
    }

    fn count_one(&mut self) -> Result<(), InputError> {
        self.count += 1;
        match self.count {
            ..=MAX_EVENTS => Ok(()),
            _ => Err(InputError::new(format!("there are over {MAX_EVENTS} frames"))
                .cure("split the file")),
        }
    }

    fn add_to_dump(&mut self, name: &str, at: Nanos) -> Result<(), InputError> {
        self.dump.0 = self.channel(name)?;
        self.dump.1.push(at);
        self.count_one()
    }

    /// Android keeps only its last two seconds or so, and people dump them over and over. Dumps that
    /// overlap are joined, and between two that do not there is a hole.
    fn end_dump(&mut self) {
        let (channel, mut dump) = std::mem::take(&mut self.dump);
        dump.sort_unstable();
        dump.dedup();
        let Some(&first) = dump.first() else { return };
        let times = &mut self.channels[channel].1;
        let last = times.last().copied();
        if let Some(from) = last.filter(|&last| last < first) {
            self.extent.holes.push(Hole { from, to: first, channel: Some(channel) });
        }
        times.extend(dump.into_iter().filter(|&at| Some(at) > last));
    }
}

impl Decoder for Events {
    fn read(&self, _: &InputFile, sink: &mut dyn Sink) -> Result<Extent, InputError> {
        let mut extent = self.extent.clone();
        for (channel, (_, times)) in self.channels.iter().enumerate() {
            for &at in times.iter().take(if sink.wants(channel) { usize::MAX } else { 0 }) {
                extent.reach(at);
                sink.event(channel, at);
            }
        }
        Ok(extent)
    }
}

fn time(cell: &str) -> Result<Nanos, Fault> {
    let time = cell.parse().ok().filter(|time| (0..MAX_TIME).contains(time));
    time.ok_or_else(|| Fault::in_cell(Flaw::NotANumber, cell))
}

#[derive(Default)]
struct Vblank {
    /// Each channel's last `seq`.
    sequences: Vec<Option<u32>>,
    /// Whether the events have `time=`, which old kernels lack. It is on another clock than the stamps.
    has_own_times: Option<bool>,
}

impl Parser for Vblank {
    fn line(&mut self, line: Line<'_>, events: &mut Events) -> Result<(), Fault> {
        let Some((before, fields)) = line.text.split_once(VBLANK) else { return Ok(()) };
        let field = |key| fields.split([',', ' ', '\t']).find_map(|it| trim(it).strip_prefix(key));
        let Some((crtc, seq)) = field("crtc=").zip(field("seq=")) else {
            return Err(if line.ended { Flaw::TooNarrow } else { Flaw::CutShort }.into());
        };
        let seq: u32 = seq.parse().map_err(|_| Fault::in_cell(Flaw::NotAValue, seq))?;
        let channel = events.channel(&format!("crtc{}", short(crtc)))?;
        self.sequences.resize(events.channels.len(), None);
        let step = self.sequences[channel].map(|last| seq.wrapping_sub(last));
        let at = match *self.has_own_times.get_or_insert(field("time=").is_some()) {
            true if !line.ended && field("high-prec=").is_none() => {
                return Err(Flaw::CutShort.into());
            }
            true => time(field("time=").ok_or(Flaw::TooNarrow)?)?,
            false if !line.ended && step != Some(1) => return Err(Flaw::CutShort.into()),
            false => stamp(before)?,
        };
        let times = &mut events.channels[channel].1;
        match times.last() {
            // The kernel gives 0 for a time that it does not know.
            _ if at == 0 || step == Some(0) => return Ok(()),
            Some(&last) if at < last => return Err(goes_backwards().into()),
            Some(&from) if step != Some(1) => {
                events.extent.holes.push(Hole { from, to: at, channel: Some(channel) });
            }
            _ => {}
        }
        times.push(at);
        self.sequences[channel] = Some(seq);
        Ok(events.count_one()?)
    }

    fn cure(&self) -> &'static str {
        "trace the event drm:drm_vblank_event"
    }
}

/// Any event of ftrace or perf: a processor's number in brackets, and then a stamp.
fn is_trace_line(line: &str) -> bool {
    let is_processor =
        |word: &str| word.starts_with("[0") && word.ends_with(']') && word.len() == 5;
    line.split_whitespace().any(is_processor) && stamp(line).is_ok()
}

/// The tracer's own time: the last word that is a number of seconds and a colon.
fn stamp(before: &str) -> Result<Nanos, Fault> {
    let seconds = |word: &str| word.strip_suffix(':').filter(|it| it.contains('.'))?.parse().ok();
    let seconds: f64 = before.split_whitespace().rev().find_map(seconds).ok_or(Flaw::NotANumber)?;
    Ok(super::nanos(seconds * 1e9)?)
}

fn integers(line: &str) -> Option<Vec<u64>> {
    let words = trim(line).split([' ', '\t', ',', ';']).filter(|word| !word.is_empty());
    words.map(|word| word.trim_matches('"').parse().ok()).collect()
}

/// The refresh period in nanoseconds, and under it three times a row.
fn is_latency_dump(head: &Head) -> bool {
    let mut rows = head.lines().skip_while(|line| integers(line.text).is_none());
    let mut next = || rows.next().map(|line| integers(line.text).unwrap_or_default());
    matches!(next().as_deref(), Some([1_000_000..=1_000_000_000]))
        && matches!(next().as_deref(), Some([_, _, _]) | None)
}

struct Latency;

impl Parser for Latency {
    fn line(&mut self, line: Line<'_>, events: &mut Events) -> Result<(), Fault> {
        const PENDING: u64 = i64::MAX as u64;
        match integers(line.text).as_deref() {
            // A slot that is unused, or a frame that is not on the screen yet.
            Some([] | [_, 0 | PENDING, _]) => {}
            Some(&[_, shown, _]) => events.add_to_dump("present", time(&shown.to_string())?)?,
            _ if !line.ended => return Err(Flaw::CutShort.into()),
            Some([_]) => events.end_dump(),
            Some([_, _]) => return Err(Flaw::TooNarrow.into()),
            Some(_) => return Err(Flaw::TooWide.into()),
            None if events.count == 0 => {}
            None => return Err(Fault::in_cell(Flaw::NotANumber, trim(line.text))),
        }
        Ok(())
    }

    fn cure(&self) -> &'static str {
        "dump it again with the name of a layer from `dumpsys SurfaceFlinger --list`"
    }
}

#[derive(Default)]
struct Gfxinfo {
    /// The window whose table comes next.
    window: Option<String>,
    /// Within a table: its header, and the column of `IntendedVsync`.
    table: Option<(Header, usize)>,
}

impl Parser for Gfxinfo {
    fn line(&mut self, line: Line<'_>, events: &mut Events) -> Result<(), Fault> {
        let text = trim(line.text);
        if text.contains(PROFILE_DATA) {
            self.table = None;
        } else if text.contains("IntendedVsync") {
            events.end_dump();
            let header = Header::new(text);
            self.table = header.column(&["intendedvsync"]).map(|column| (header, column));
        } else if let Some((header, column)) = self.table.as_ref().filter(|_| !text.is_empty()) {
            let cells = header.cells(text);
            if cells.len() > header.keys().len() {
                return Err(Flaw::TooWide.into());
            }
            // The cell after it shows that it is whole.
            let whole = cells.get(column + usize::from(!line.ended)).map(|_| &cells[*column]);
            let at =
                time(whole.ok_or(if line.ended { Flaw::TooNarrow } else { Flaw::CutShort })?)?;
            if at > 0 {
                events.add_to_dump(self.window.as_deref().unwrap_or("IntendedVsync"), at)?;
            }
        } else if let Some(window) = window_name(text) {
            self.window = Some(window.to_owned());
        }
        Ok(())
    }

    fn cure(&self) -> &'static str {
        "run `dumpsys gfxinfo PACKAGE framestats` while the app draws"
    }
}

/// From `Window: NAME`, or `NAME/android.view.ViewRootImpl@…`.
fn window_name(line: &str) -> Option<&str> {
    let older = || line.split_once("/android.view.ViewRootImpl").map(|(name, _)| name);
    line.strip_prefix("Window: ").or_else(older)
}
