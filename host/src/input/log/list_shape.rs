//! Whether the numbers in a list without a telling title behave as intervals do. Running times,
//! levels and volts make lists too.

use crate::base::error::InputError;

/// Fewer numbers show no shape.
const MIN_NUMBERS: u64 = 6;
/// Logic lies between these, in volts. As milliseconds, the first is 2,000 frames a second.
const LOW: f64 = 0.5;
const HIGHEST: f64 = 5.6;
/// What a sweep of intervals stays within, in milliseconds.
const SWEEP: std::ops::RangeInclusive<f64> = 1.0..=100.0;

const TITLE_IT: &str =
    "put a line above them that says which, such as `timestamp_ms`, `timestamp_s` or `interval_ms`";

#[derive(Debug, Clone, Copy, Default)]
pub struct ListShape {
    count: u64,
    first: f64,
    last: f64,
    highest: f64,
    has_fallen: bool,
    rises: u64,
    lows: u64,
    /// How often a low number has followed a high one, or the other way.
    switches: u64,
}

impl ListShape {
    /// Whether no further number can change the verdict. A few lines settle most lists of intervals.
    pub fn is_past_doubt(&self) -> bool {
        self.has_fallen && self.highest > HIGHEST
    }

    #[inline]
    pub fn add(&mut self, value: f64) {
        if self.count == 0 {
            (self.first, self.last) = (value, value);
        }
        self.has_fallen |= value < self.last;
        self.rises += u64::from(value > self.last);
        self.lows += u64::from(value < LOW);
        self.switches += u64::from((value < LOW) != (self.last < LOW));
        (self.count, self.last, self.highest) = (self.count + 1, value, self.highest.max(value));
    }

    /// Fails where they are more likely something else, and has a remark where they may be.
    pub fn verdict(&self) -> Result<Option<String>, InputError> {
        let Self { count, first, last, highest, .. } = *self;
        if count < MIN_NUMBERS || highest == 0.0 {
            return Ok(None);
        }
        if !self.has_fallen && self.rises * 4 >= (count - 1) * 3 {
            let doubt =
                "the numbers only rise, so they could be running times as well as intervals";
            return match SWEEP.contains(&first) && SWEEP.contains(&last) {
                true => {
                    Ok(Some(format!("{doubt}; they are taken as intervals, unless you {TITLE_IT}")))
                }
                false => Err(InputError::new(doubt).cure(TITLE_IT)),
            };
        }
        if highest < LOW {
            return Err(InputError::new(format!("no number is over {LOW}, which is too short for milliseconds"))
                .cure("put the line `interval_s` or `interval_ms` above them, or give --sample-rate if they are volts"));
        }
        // Frame generation has a long interval after every few short ones. A signal rests for longer.
        if highest <= HIGHEST
            && self.switches > 1
            && self.switches * 2 < count - self.lows.min(count - self.lows)
            || highest == 1.0 && self.lows > 0
        {
            return Err(InputError::new("the numbers rest at two levels, as a signal's samples do")
                .cure("give --sample-rate, or put the line `interval_ms` above them if they are intervals"));
        }
        Ok(None)
    }
}
