//! What an observer would have seen on its pins, from a file's lines.

use tconscope_protocol::{Hint, Input, Instant, Panel, Polarity};

use super::ImportOptions;
use crate::base::error::InputError;
use crate::base::quantity::{rounded_nanos, rounded_rate, rounded_time};
use crate::base::text::harmless;
use crate::capture::Imported;
use crate::input::signal::{Hole, Line, Nanos, Probed, Recording, SignalFile, SignalOptions, Step};

/// Scans that are usually closer than this are rows, or a clock.
const MIN_USUAL_HOLD_US: f64 = 200.0;
/// Each idle day takes a second to import, and a fuzzer has no such time.
const MAX_LENGTH_US: f64 = if cfg!(fuzzing) { 600e6 } else { 7.0 * 86_400e6 };

pub struct Observation {
    /// In order of time, from the file's start.
    pub inputs: Vec<(Instant, Input)>,
    /// In order, and apart. An input may lie on either end of one.
    pub holes: Vec<(Instant, Instant)>,
    /// On the file's own clock.
    pub start: Nanos,
    pub end: Instant,
    pub imported: Imported,
}

type Scans = Vec<(Nanos, Polarity)>;

impl Observation {
    pub fn read(
        file: &SignalFile,
        options: &ImportOptions,
        panel: &Panel,
    ) -> Result<Self, InputError> {
        let (signals, [scan, pol, frame]) = choose(file, options)?;
        let wanted: Vec<_> = [scan, pol, frame].into_iter().flatten().collect();
        let Recording { lines, extent } = file.probe(&wanted, wanted.len(), &signals)?;
        let [scan, pol, frame] =
            [scan, pol, frame].map(|line| lines.iter().find(|it| Some(it.line) == line));

        let mut notes: Vec<_> = extent.notes().collect();
        let mut pulses = |line: Option<&Probed>| {
            line.map(|it| it.pulses(&extent, &signals, &mut notes)).transpose()
        };
        let (starts, frames) = (pulses(scan)?, pulses(frame)?);
        let levels = pol.map(|it| it.levels(&extent, &signals, &mut notes)).transpose()?;
        let scans = match (starts, levels) {
            (Some(starts), Some(levels)) => with_polarity(&starts, &levels, &mut notes),
            (Some(starts), None) => {
                notes.push(
                    "polarity is assumed to alternate at every scan; --pol follows the real one"
                        .into(),
                );
                starts.into_iter().zip([true, false].into_iter().map(polarity).cycle()).collect()
            }
            (None, levels) => {
                notes.push(
                    "each edge of polarity is taken as a scan, so scans that keep it are not seen"
                        .into(),
                );
                levels
                    .iter()
                    .flatten()
                    .filter(|it| it.is_edge)
                    .map(|it| (it.at, polarity(it.is_active)))
                    .collect()
            }
        };

        let (first, last) = extent.span.unwrap_or_default();
        let stretch = options.stretch.unwrap_or(1.0);
        let micros = |nanos: Nanos| (nanos as f64 * stretch / 1e3).round();
        check_scans(&scans, scan.or(pol).map_or("", |it| &it.name), stretch, panel, &mut notes)?;
        if let Some(frame) = frame.filter(|_| frames.as_ref().is_some_and(Vec::is_empty)) {
            return Err(InputError::new(format!("`{}` has no pulse", frame.name))
                .cure("check the probe, or leave out --frame"));
        }
        if micros(last - first) > MAX_LENGTH_US {
            return Err(InputError::new("the recording is over the limit of 7 days")
                .cure("check the unit of its times"));
        }

        // Times are rounded from the file's start, and never before it.
        let instant = |at: Nanos| Instant(micros(at.clamp(first, last) - first) as u64);
        let frames = frames.into_iter().flatten().map(|at| (instant(at), Input::Frame(Hint::None)));
        let mut inputs: Vec<_> = frames
            .chain(scans.iter().map(|&(at, it)| (instant(at), Input::ObservedScan(it))))
            .collect();
        // A frame that comes with a scan is shown by it.
        inputs.sort_by_key(|&(at, _)| at);
        let holes = lines
            .iter()
            .flat_map(|line| line.holes(&extent))
            .filter(|hole| hole.from >= scans[0].0);
        let holes = join(holes.map(|Hole { from, to, .. }| (instant(from), instant(to))).collect());
        if let Some((from, to)) = holes.first() {
            let (count, length) = (holes.len(), rounded_time(to.0 - from.0));
            notes.push(format!("the recording has {count} hole(s), the first of {length} at {from}; no check across one passes"));
        }

        let [scan, pol, frame] = [scan, pol, frame].map(|line| line.map(|it| it.name.clone()));
        let name = file.path().file_name().unwrap_or_default().to_string_lossy();
        let (file, format) = (harmless(&name).into_owned(), file.format.names().0.into());
        Ok(Self {
            inputs,
            holes,
            start: first,
            end: instant(last),
            imported: Imported { file, format, scan, pol, frame, light: None, notes },
        })
    }
}

/// The lines of scan, polarity and frame. The other options may call a line by its role.
fn choose(
    file: &SignalFile,
    options: &ImportOptions,
) -> Result<(SignalOptions, [Option<Line>; 3]), InputError> {
    let roles = [("scan", &options.scan), ("pol", &options.pol), ("frame", &options.frame)];
    if options.scan.is_none() && options.pol.is_none() {
        return Err(InputError::new("no channel shows the scans")
            .cure("give --scan, --pol or both; `tconscope flicker` takes light alone"));
    }
    let mut signals = options.signals.clone();
    for name in signals
        .active_low
        .iter_mut()
        .chain(signals.threshold.iter_mut().filter_map(|it| it.0.as_mut()))
    {
        if let Some((_, Some(channel))) = roles.iter().find(|(role, _)| role == name) {
            name.clone_from(channel);
        }
    }
    let mut lines = [None; 3];
    for (line, (role, name)) in lines.iter_mut().zip(roles) {
        *line = name
            .as_deref()
            .map(|name| file.choose(Some(name), &format!("--{role}"), &signals))
            .transpose()?;
    }
    if lines[1].is_some() && [lines[0], lines[2]].contains(&lines[1]) {
        return Err(InputError::new("one channel cannot be polarity and a pulse as well")
            .cure("give it to --pol alone"));
    }
    Ok((signals, lines))
}

fn polarity(is_high: bool) -> Polarity {
    if is_high { Polarity::Positive } else { Polarity::Negative }
}

/// Controllers switch polarity a little before a scan or a little after, so it is read well into the
/// hold. One that inverts at every row is read in the middle of the same early row of each scan.
fn with_polarity(starts: &[Nanos], levels: &[Step], notes: &mut Vec<String>) -> Scans {
    let after = |at: Nanos| levels.partition_point(|step| step.at <= at);
    let shortest = holds(starts.iter().copied()).get(starts.len() / 10).copied().unwrap_or(0);
    let in_a_row = starts.iter().find_map(|&start| match levels[after(start)..] {
        [_, from, to, _, next, ..] if next.at - start < shortest / 2 => {
            Some(from.at.midpoint(to.at) - start)
        }
        _ => None,
    });
    let delay = match in_a_row.filter(|_| levels.len() > 4 * starts.len()) {
        Some(delay) => {
            notes.push(format!(
                "polarity changes within a scan, and is read {} after each start",
                rounded_nanos(delay as f64)
            ));
            delay
        }
        None => shortest / 2,
    };
    if levels.len() == 1 {
        notes.push("polarity never changes; check its probe".into());
    }
    let scan = |(index, &start): (usize, &Nanos)| {
        let delay = starts.get(index + 1).map_or(delay, |next| delay.min((next - start) / 2));
        Some((start, polarity(levels[after(start + delay).checked_sub(1)?].is_active)))
    };
    let scans: Scans = starts.iter().enumerate().filter_map(scan).collect();
    if let unknown @ 1.. = starts.len() - scans.len() {
        notes
            .push(format!("{unknown} scan(s) came before polarity had a level, and were left out"));
    }
    scans
}

/// From the shortest.
fn holds(starts: impl Iterator<Item = Nanos> + Clone) -> Vec<Nanos> {
    let mut holds: Vec<_> =
        starts.clone().zip(starts.skip(1)).map(|(start, next)| next - start).collect();
    holds.sort_unstable();
    holds
}

fn check_scans(
    scans: &Scans,
    name: &str,
    stretch: f64,
    panel: &Panel,
    notes: &mut Vec<String>,
) -> Result<(), InputError> {
    let holds = holds(scans.iter().map(|&(at, _)| at));
    let micros = |hold: &Nanos| *hold as f64 * stretch / 1e3;
    let Some(usual) = holds.get(holds.len() / 2).map(micros) else {
        return Err(InputError::new(format!("`{name}` shows fewer than two scans"))
            .cure("check the probe and the channel, or record for longer"));
    };
    if usual < MIN_USUAL_HOLD_US {
        return Err(InputError::new(format!("`{name}` would make scans at {}, as rows or a clock do", rounded_rate(1e6 / usual.max(1e-3))))
            .cure("give --scan the line that pulses once a scan, --debounce if it pulses in bursts, or --stretch if time is shortened"));
    }
    // Sampling may take a little off a hold.
    let too_short = holds.partition_point(|hold| micros(hold) < 0.9 * f64::from(panel.scan.0));
    if too_short > 0 {
        notes.push(format!("{too_short} hold(s) are shorter than this panel's scan of {}; check --panel, or --debounce", panel.scan));
    }
    Ok(())
}

fn join(mut holes: Vec<(Instant, Instant)>) -> Vec<(Instant, Instant)> {
    holes.retain(|(from, to)| from < to);
    holes.sort_unstable();
    holes.dedup_by(|later, earlier| {
        let overlaps = later.0 < earlier.1;
        earlier.1 = if overlaps { earlier.1.max(later.1) } else { earlier.1 };
        overlaps
    });
    holes
}
