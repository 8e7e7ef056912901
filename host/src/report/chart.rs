//! Plots over time as SVG, one above another.

use std::fmt::Write;

use super::export::xml_text;
use crate::base::envelope::Envelope;

/// One for each unit of a plot's width.
pub const COLUMNS: usize = 900;
pub const BLUE: &str = "#0b5cad";
pub const RED: &str = "#c0392b";
pub const GREY: &str = "#666";
const LEFT: f64 = 80.0;
const RIGHT: f64 = LEFT + COLUMNS as f64;

pub struct Chart {
    body: String,
    /// Where the next thing goes.
    y: f64,
    /// In seconds.
    from: f64,
    to: f64,
}

/// One plot of a [`Chart`]. Its envelopes have [`COLUMNS`] columns over the chart's times.
pub struct Plot<'a> {
    pub title: &'a str,
    pub height: f64,
    pub range: (f64, f64),
    /// Levels that get a dashed line.
    pub guides: &'a [f64],
    pub traces: &'a [(&'a Envelope, &'a str)],
}

impl Chart {
    pub fn new(title: &str, from: f64, to: f64) -> Self {
        let mut chart = Self { body: String::new(), y: 28.0, from, to: to.max(from + 1e-6) };
        chart.text(LEFT, chart.y, r#"font-size="16" font-weight="bold""#, title);
        chart
    }

    /// A heading, below which plots cover these times.
    pub fn section(&mut self, title: &str, from: f64, to: f64) {
        (self.y, self.from, self.to) = (self.y + 36.0, from, to.max(from + 1e-6));
        self.text(LEFT, self.y, r#"font-size="14" font-weight="bold""#, title);
    }

    /// A line of a table whose columns are set with spaces.
    pub fn row(&mut self, text: &str) {
        self.y += 16.0;
        self.text(LEFT, self.y, r#"font-family="monospace" xml:space="preserve""#, text);
    }

    /// A line of text below what is there.
    pub fn caption(&mut self, text: &str) {
        self.y += 18.0;
        self.text(LEFT, self.y, r#"xml:space="preserve""#, text);
    }

    /// A row of symbols, each at a time in seconds and with a text for its tooltip.
    pub fn flags<'a>(
        &mut self,
        colour: &str,
        flags: impl IntoIterator<Item = (f64, &'a str, &'a str)>,
    ) {
        self.y += 18.0;
        for (at, symbol, text) in flags {
            let (x, y, symbol, text) = (self.x(at), self.y, xml_text(symbol), xml_text(text));
            let _ = writeln!(
                self.body,
                r#"<text x="{x:.1}" y="{y}" fill="{colour}" text-anchor="middle">{symbol}<title>{text}</title></text>"#
            );
        }
    }

    pub fn plot(&mut self, plot: &Plot<'_>) {
        self.y += 8.0;
        self.caption(plot.title);
        let (top, (low, high)) = (self.y + 6.0, plot.range);
        let y = |value: f64| top + plot.height * ((high - value) / (high - low)).clamp(0.0, 1.0);
        for (level, label) in ticks(low, high, plot.height / 40.0) {
            self.rule((LEFT, y(level)), (RIGHT, y(level)), r##"stroke="#e4e4e4""##);
            self.text(LEFT - 6.0, y(level) + 4.0, r#"text-anchor="end""#, &label);
        }
        for (time, label) in ticks(self.from, self.to, 10.0) {
            let (x, bottom) = (self.x(time), top + plot.height);
            self.rule((x, top), (x, bottom), r##"stroke="#e4e4e4""##);
            self.text(x, bottom + 15.0, r#"text-anchor="middle""#, &format!("{label} s"));
        }
        for &level in plot.guides.iter().filter(|level| (low..=high).contains(level)) {
            let style = format!(r#"stroke="{RED}" stroke-dasharray="5 4""#);
            self.rule((LEFT, y(level)), (RIGHT, y(level)), &style);
        }
        for (envelope, colour) in plot.traces {
            let mut path = String::new();
            for (column, (least, most)) in
                (0..).zip(envelope.columns()).filter_map(|(n, it)| Some((n, (*it)?)))
            {
                let x = LEFT + f64::from(column) + 0.5;
                let _ = write!(path, "M{x} {:.1}V{:.1}", y(most), y(least));
            }
            let style = r#"fill="none" stroke-width="1.3" stroke-linecap="round""#;
            let _ = writeln!(self.body, r#"<path d="{path}" stroke="{colour}" {style}/>"#);
        }
        let frame = format!(r#"x="{LEFT}" y="{top}" width="{COLUMNS}" height="{}""#, plot.height);
        let _ = writeln!(self.body, r#"<rect {frame} fill="none" stroke="{GREY}"/>"#);
        self.y = top + plot.height + 18.0;
    }

    pub fn finish(self) -> String {
        let (width, height) = (RIGHT + 40.0, self.y + 16.0);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>\n",
            self.body
        )
    }

    fn x(&self, seconds: f64) -> f64 {
        LEFT + COLUMNS as f64 * (seconds - self.from) / (self.to - self.from)
    }

    fn text(&mut self, x: f64, y: f64, style: &str, text: &str) {
        let _ =
            writeln!(self.body, r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#, xml_text(text));
    }

    fn rule(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), style: &str) {
        let _ = writeln!(self.body, r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" {style}/>"#);
    }
}

/// At most about `count` round values, with their labels.
pub fn ticks(low: f64, high: f64, count: f64) -> impl Iterator<Item = (f64, String)> {
    let rough = ((high - low) / count.max(1.0)).max(1e-9);
    let decade = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].map(|n| n * decade).into_iter().find(|&step| step >= rough);
    let step = step.unwrap_or(10.0 * decade);
    let decimals = (-step.log10()).ceil().max(0.0) as usize;
    let values = ((low / step).ceil() as i64..=(high / step).floor() as i64).take(1000);
    values.map(move |n| (n as f64 * step, format!("{:.decimals$}", n as f64 * step)))
}
