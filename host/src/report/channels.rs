//! A recording's channels with their rates, and which seems to be which.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::base::quantity::rounded_rate;
use crate::input::signal::{Probed, Roles, SignalFile, suggest};

/// The text lists this many, and the JSON all.
const LISTED: usize = 40;

pub struct ChannelList<'a> {
    file: &'a SignalFile,
    lines: &'a [Probed],
    roles: Vec<(&'static str, usize)>,
}

impl<'a> ChannelList<'a> {
    pub fn new(file: &'a SignalFile, lines: &'a [Probed]) -> Self {
        let Roles { scan, pol, frame } = suggest(lines);
        let roles =
            [("scan", scan), ("pol", pol), ("frame", frame.filter(|_| scan.or(pol).is_some()))];
        Self {
            file,
            lines,
            roles: roles.into_iter().filter_map(|(role, at)| Some((role, at?))).collect(),
        }
    }

    fn role(&self, index: usize) -> Option<&'static str> {
        self.roles.iter().find(|&&(_, at)| at == index).map(|&(role, _)| role)
    }

    /// The arguments that follow the suggestion. A pulse that is mostly high is likely active low.
    pub fn arguments(&self) -> Vec<String> {
        let named = self
            .roles
            .iter()
            .flat_map(|&(role, at)| [format!("--{role}"), self.lines[at].name.clone()]);
        let low = self
            .roles
            .iter()
            .filter(|&&(role, at)| role != "pol" && self.lines[at].activity.duty() > 0.9);
        named.chain(low.flat_map(|(role, _)| ["--active-low".into(), (*role).into()])).collect()
    }

    pub fn text(&self) -> String {
        let mut order: Vec<_> = (0..self.lines.len()).collect();
        if order.len() > LISTED {
            let slowness = |&at: &usize| {
                (
                    self.role(at).is_none(),
                    self.lines[at].activity.rises < 2,
                    self.lines[at].activity.rises,
                )
            };
            order.sort_by_key(slowness);
        }
        let mut text = format!(
            "{}\n\n{:>9}  {:>10}  {:>5}  {:<6} Channel\n",
            self.file.format, "Rises", "Rate", "High", "Likely"
        );
        for &at in order.iter().take(LISTED) {
            let Probed { name, activity, range, threshold, .. } = &self.lines[at];
            let (rate, high) = match activity.hertz() {
                Some(hertz) => (rounded_rate(hertz), format!("{:.0}%", 100.0 * activity.duty())),
                None => ("-".into(), "-".into()),
            };
            let levels = match (range, threshold) {
                (None, _) => String::new(),
                (Some(_), Some(volts)) => format!("  (analogue, high above {volts:.2})"),
                (Some((low, high)), None) => format!("  (analogue, {low:.3} to {high:.3})"),
            };
            let role = self.role(at).unwrap_or_default();
            let _ = writeln!(
                text,
                "{:>9}  {rate:>10}  {high:>5}  {role:<6} {name}{levels}",
                activity.rises
            );
        }
        if let more @ 1.. = order.len().saturating_sub(LISTED) {
            let _ = writeln!(text, "and {more} more, which --json lists");
        }
        text
    }

    pub fn json(&self) -> Value {
        let channel = |(at, line): (usize, &Probed)| {
            let hertz = line.activity.hertz();
            json!({
                "name": line.name,
                "rises": line.activity.rises,
                "rate_hz": hertz,
                "high_share": hertz.map(|_| line.activity.duty()),
                "range": line.range,
                "threshold": line.threshold,
                "likely": self.role(at),
            })
        };
        let channels: Vec<_> = self.lines.iter().enumerate().map(channel).collect();
        json!({ "format": self.file.format.names().0, "channels": channels, "suggested": self.arguments() })
    }
}
