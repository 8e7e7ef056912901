//! MangoHud's log, which says neither the unit of its frame times nor whether it has them all.

use super::parser::{self, Fault, Parser};
use super::rows::{Header, Rows};
use super::stats::{Flaw, LogStats};
use crate::base::error::InputError;
use crate::input::lines::Line;
use crate::input::table::{self, Numbers};

/// A first frame that began this long before the log did is the system's uptime.
const UPTIME_US: f64 = 2e6;

#[derive(Clone)]
pub struct MangoHud {
    rows: Rows,
    fps: usize,
    frametime: usize,
    elapsed: Option<usize>,
    numbers: Numbers,
    rows_seen: u64,
    unit_us: Option<f64>,
    unit_settled: bool,
    coverage: Coverage,
}

impl MangoHud {
    pub fn under(header: &Header) -> Option<Self> {
        let (fps, frametime) = (header.column(&["fps"])?, header.column(&["frametime"])?);
        let elapsed = header.column(&["elapsed"]);
        Some(Self {
            rows: header.rows([Some(fps), Some(frametime), elapsed]),
            fps,
            frametime,
            elapsed,
            numbers: Numbers::default(),
            rows_seen: 0,
            unit_us: None,
            unit_settled: false,
            coverage: Coverage::default(),
        })
    }
}

/// Frame times were in µs before version 0.6.9 and are in ms since, under the same header.
fn unit_us(fps: f64, frametime: f64) -> Option<f64> {
    [1.0, 1e3].into_iter().find(|unit| (1e5..1e7).contains(&(fps * frametime * unit)))
}

/// A long whole number, whose thousands a spreadsheet may have grouped.
fn nanoseconds(cell: &str) -> Result<f64, Fault> {
    if let Ok(whole) = cell.parse::<u64>() {
        return Ok(whole as f64);
    }
    let groups: Vec<_> = cell.split(table::groups_digits).collect();
    let grouped = groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3);
    match groups.concat().parse::<u64>() {
        Ok(whole) if grouped => Ok(whole as f64),
        _ => parser::number(&mut Numbers::default(), cell),
    }
}

impl Parser for MangoHud {
    fn line(&mut self, line: Line<'_>, stats: &mut LogStats) -> Result<(), Fault> {
        let Some(row) = self.rows.split(line)? else { return Ok(()) };
        let frametime = parser::duration(&mut self.numbers, row.cell(self.frametime))?;
        let elapsed = self.elapsed.map(|column| nanoseconds(row.cell(column)));
        let elapsed_us = elapsed.transpose()?.map(|nanos| nanos / 1e3);

        // The first row is too often odd to settle anything.
        let is_first = self.rows_seen == 0;
        self.rows_seen += 1;
        if !self.unit_settled
            && let Ok(fps) = self.numbers.parse(row.cell(self.fps))
            && let Some(unit) = unit_us(fps, frametime)
        {
            (self.unit_us, self.unit_settled) = (Some(unit), !is_first);
        }
        let interval_us = frametime * self.unit_us.ok_or(Flaw::NoUnit)?;
        if is_first && interval_us > UPTIME_US {
            return Err(Fault::in_cell(Flaw::Uptime, row.cell(self.frametime)));
        }
        if let Some(elapsed_us) = elapsed_us.filter(|_| line.ended && !is_first) {
            self.coverage.add(interval_us, elapsed_us);
        }
        stats.sole_interval(interval_us);
        Ok(())
    }

    fn finish(&mut self, stats: &mut LogStats) -> Result<(), InputError> {
        let unit = if self.unit_us == Some(1.0) { "µs" } else { "ms" };
        stats.remark(format!("MangoHud log: frame times are in {unit}"));
        if self.elapsed.is_none() {
            stats.remark("with no `elapsed` column, rows may be samples rather than every frame");
        }
        let Coverage { frames_us, span_us, steps, matching_steps, .. } = self.coverage;
        if roughly_equal(frames_us, span_us) {
            return Ok(());
        }
        let (frames, span) = (frames_us / 1e6, span_us / 1e6);
        let sums =
            format!("the frame times add up to {frames:.2} s, but the log spans {span:.2} s");
        if matching_steps * 2 > steps {
            stats.remark(format!("{sums}: it has gaps"));
            return Ok(());
        }
        Err(InputError::new(format!("the rows are samples, not frames: {sums}"))
            .cure("set log_interval=0 in MangoHud to log every frame"))
    }
}

/// Compares the frame times with the clock beside them.
#[derive(Clone, Copy, Default)]
struct Coverage {
    last_elapsed_us: Option<f64>,
    frames_us: f64,
    span_us: f64,
    steps: u64,
    matching_steps: u64,
}

impl Coverage {
    fn add(&mut self, interval_us: f64, elapsed_us: f64) {
        let step_us = self.last_elapsed_us.replace(elapsed_us).map(|last| elapsed_us - last);
        if let Some(step_us) = step_us.filter(|&step| step >= 0.0) {
            self.frames_us += interval_us;
            self.span_us += step_us;
            self.steps += 1;
            self.matching_steps += u64::from(roughly_equal(interval_us, step_us));
        }
    }
}

fn roughly_equal(a: f64, b: f64) -> bool {
    a.min(b) >= 0.85 * a.max(b)
}
