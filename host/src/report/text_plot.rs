//! A plot in plain text, for reports.

use std::fmt;

const COLUMNS: usize = 64;
const ROWS: usize = 9;

/// Each column spans all the values that fall in it, so that no spike is lost.
pub struct Plot {
    /// The least and the most of each column.
    columns: Vec<Option<(f64, f64)>>,
    first: u32,
    last: u32,
}

impl Plot {
    /// From points in rising order of x.
    pub fn new(points: &[(u32, f64)]) -> Self {
        let [first, last] = [points.first(), points.last()].map(|end| end.map_or(0, |&(x, _)| x));
        let mut columns = vec![None; COLUMNS];
        for &(x, y) in points {
            let share = f64::from(x - first) / f64::from((last - first).max(1));
            let column = &mut columns[(share * (COLUMNS - 1) as f64).round() as usize];
            *column = Some(column.map_or((y, y), |(low, high)| (y.min(low), y.max(high))));
        }
        Self { columns, first, last }
    }
}

impl fmt::Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The scale always takes in zero, and its labels have three decimals.
        let spans = self.columns.iter().flatten();
        let (low, high) = spans.fold((0.0, 0.001), |(a, b), (c, d)| (c.min(a), d.max(b)));
        let row_of = |y: f64| ((y - low) / (high - low) * (ROWS - 1) as f64).round() as usize;
        for row in (0..ROWS).rev() {
            let level = [high, low, 0.0].into_iter().find(|&level| row_of(level) == row);
            let label = level.map_or(String::new(), |level| format!("{level:.3}"));
            let cell = |column: &Option<(f64, f64)>| match *column {
                Some((least, most)) if (row_of(least)..=row_of(most)).contains(&row) => '#',
                _ if row == row_of(0.0) => '-',
                _ => ' ',
            };
            let cells: String = self.columns.iter().map(cell).collect();
            writeln!(f, "{label:>9} |{}", cells.trim_end())?;
        }
        write!(f, "{:11}{:<half$}{:>half$}", "", self.first, self.last, half = COLUMNS / 2)
    }
}
