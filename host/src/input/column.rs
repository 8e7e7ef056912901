//! What a column's name says about it, and the cells of a column of times.

use time::format_description::well_known::Iso8601;
use time::{OffsetDateTime, PrimitiveDateTime};

use crate::base::text::trim;

/// A unit of time, in nanoseconds.
pub type TimeUnit = f64;

pub const SECOND: TimeUnit = 1e9;
pub const MILLISECOND: TimeUnit = 1e6;
pub const MICROSECOND: TimeUnit = 1e3;

const UNITS: [(TimeUnit, &[&str]); 6] = [
    (SECOND, &["s", "sec", "secs", "second", "seconds"]),
    (MILLISECOND, &["ms", "msec", "millis", "millisecond", "milliseconds"]),
    (MICROSECOND, &["us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"]),
    (1.0, &["ns", "nsec", "nanos", "nanosecond", "nanoseconds"]),
    (1e-3, &["ps", "picoseconds"]),
    (1e-6, &["fs", "femtoseconds"]),
];

const CLOCKS: [&str; 11] = [
    "time",
    "times",
    "t",
    "timestamp",
    "timestamps",
    "elapsed",
    "elapsedtime",
    "timeelapsed",
    "datetime",
    "presenttime",
    "cpustarttime",
];
const INTERVALS: [&str; 13] = [
    "frametime",
    "frametimes",
    "frameinterval",
    "frameintervals",
    "frameduration",
    "framedelta",
    "interval",
    "intervals",
    "deltatime",
    "delta",
    "dt",
    "duration",
    "period",
];
const COUNTERS: [&str; 13] = [
    "frame",
    "frames",
    "frameno",
    "framenumber",
    "frameindex",
    "frameid",
    "index",
    "n",
    "nr",
    "no",
    "sample",
    "samples",
    "sequence",
];

pub fn time_unit(word: &str) -> Option<TimeUnit> {
    let word = word.to_lowercase();
    UNITS.iter().find(|(_, names)| names.contains(&word.as_str())).map(|&(unit, _)| unit)
}

pub fn unit_name(unit: TimeUnit) -> &'static str {
    UNITS.iter().find(|&&(known, _)| known == unit).map_or("", |(_, names)| names[0])
}

/// `Time [ms]`, `time_ms` and `TimeInMs` are all the stem `time` with the unit ms.
#[derive(Debug, Clone, PartialEq)]
pub struct ColumnName {
    /// In lower case, without spaces and punctuation.
    pub stem: String,
    pub unit: Option<TimeUnit>,
}

impl ColumnName {
    pub fn new(name: &str) -> Self {
        let mut words = words(name);
        let unit = words.last().and_then(|word| time_unit(word));
        if unit.is_some() {
            words.pop();
            words.pop_if(|word| word == "in");
        }
        Self { stem: words.concat(), unit }
    }

    /// Whether it names running times. A bare unit may head those, or intervals.
    pub fn is_clock(&self) -> bool {
        CLOCKS.contains(&self.stem.as_str())
    }

    pub fn is_bare_unit(&self) -> bool {
        self.stem.is_empty() && self.unit.is_some()
    }

    /// Whether it names the time from one frame to the next.
    pub fn is_interval(&self) -> bool {
        INTERVALS.contains(&self.stem.as_str()) || self.stem == "frame" && self.unit.is_some()
    }

    /// Whether it names the rows' numbers.
    pub fn is_counter(&self) -> bool {
        self.unit.is_none() && COUNTERS.contains(&self.stem.as_str())
    }

    pub fn is_frame_rate(&self) -> bool {
        self.stem.starts_with("framerate") || self.stem.ends_with("fps")
    }
}

/// Splits at punctuation, and before the capital of `timeMs`.
fn words(name: &str) -> Vec<String> {
    let mut words = Vec::new();
    for part in name.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()) {
        // `mS` is one word.
        let may_split = time_unit(part).is_none();
        let mut word = String::new();
        let mut after_small = false;
        for letter in part.chars() {
            if may_split && after_small && letter.is_uppercase() {
                words.push(std::mem::take(&mut word));
            }
            after_small = letter.is_lowercase();
            word.extend(letter.to_lowercase());
        }
        words.push(word);
    }
    words
}

/// An ISO 8601 date and time, in nanoseconds since 1970. One without a zone is taken as UTC.
pub fn date(cell: &str) -> Option<i128> {
    let cell = cell.replacen(' ', "T", 1);
    let zoned = OffsetDateTime::parse(&cell, &Iso8601::PARSING);
    let date = zoned.or_else(|_| {
        PrimitiveDateTime::parse(&cell, &Iso8601::PARSING).map(PrimitiveDateTime::assume_utc)
    });
    date.ok().map(OffsetDateTime::unix_timestamp_nanos)
}

/// The seconds since midnight in a cell such as `14:05:09.25`, `05:09.2` or `1/2/24 2:05:09 PM`.
/// The date is left out, since its order differs from one country to the next.
pub fn time_of_day(cell: &str) -> Option<f64> {
    let clock = trim(cell).split([' ', 'T']).find(|part| part.contains(':'))?;
    let clock = clock.split(['Z', '+', '-']).next()?;
    clock.split(':').take(3).try_fold(0.0, |seconds, part| {
        let part: f64 = part.replace(',', ".").parse().ok()?;
        (0.0..=60.0).contains(&part).then_some(seconds * 60.0 + part)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_found_however_it_is_joined_to_the_name() {
        for name in
            ["Time [ms]", "time(ms)", "time_ms", "TimeInMs", "Time in milliseconds", "TIME/mS"]
        {
            assert_eq!(ColumnName::new(name), ColumnName { stem: "time".into(), unit: Some(1e6) });
        }
        assert_eq!(ColumnName::new("Frame times").unit, None);
        assert_eq!(ColumnName::new("Status").unit, None);
    }

    #[test]
    fn dates_keep_their_nanoseconds_across_zones_and_midnight() {
        let before = date("2025-12-31T23:59:59.999999999+00:00").unwrap();
        assert_eq!(date("2026-01-01T01:00:00.000000001+01:00"), Some(before + 2));
        assert_eq!(date("2026-01-01 00:00:00"), Some(before + 1));
        assert_eq!(date("0.25"), None);
    }

    #[test]
    fn a_time_of_day_is_read_beside_any_date() {
        for cell in ["01-02-2024 10:00:01.5", "2024-02-01T10:00:01,5Z", "10:0:1.500 AM"] {
            assert_eq!(time_of_day(cell), Some(36_001.5), "{cell}");
        }
        assert_eq!(time_of_day("C:\\game.exe"), None);
    }
}
