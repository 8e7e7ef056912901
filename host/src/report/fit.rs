//! A panel's fitted constants, and how well the model follows its light with them.

use serde_json::{Map, Value, json};

use super::chart::{BLUE, COLUMNS, Chart, RED, SvgPlot};
use super::summary::{Facts, run_table};
use super::text_plot::TextPlot;
use crate::base::envelope::Envelope;
use crate::base::quantity::{rounded_nanos, significant};
use crate::physics::fit::{Estimate, Finding, Fit, threshold};
use crate::profile::Profile;
use crate::run::light::Gathered;

/// The light and the model are drawn for this many seconds.
const EXCERPT_S: f64 = 0.12;

pub struct FitReport<'a> {
    pub gathered: &'a Gathered,
    pub fit: &'a Fit,
    pub profile: &'a Profile,
}

impl FitReport<'_> {
    /// Each with its key.
    fn findings(&self) -> [(&'static str, Finding); 9] {
        let fit = self.fit;
        let follows = |gain: Estimate| {
            let value = threshold(gain.value, &self.profile.panel).min(1.0);
            Estimate { value, uncertainty: value * gain.uncertainty / gain.value }
        };
        [
            ("tau_s", fit.tau_s),
            ("vc_gain", fit.vc_gain),
            ("threshold", fit.vc_gain.map(follows)),
            ("droop_per_ms", fit.droop_per_ms),
            ("imbalance", fit.imbalance),
            ("response_ms", fit.response_ms),
            ("delay_ms", fit.delay_ms),
            ("gamma_per_ms", fit.gamma_per_ms),
            ("vcom_gain", fit.vcom_gain),
        ]
    }

    fn seconds(&self) -> f64 {
        let experiment = &self.gathered.experiment;
        (experiment.blocks().count() * experiment.block()) as f64 * experiment.times.period
    }

    /// The share of the ripple's variance that a model which leaves this much explains.
    fn explained(&self, left: f64) -> f64 {
        1.0 - (left / self.fit.ripple.max(f64::MIN_POSITIVE)).powi(2)
    }

    pub fn notes(&self) -> Vec<String> {
        let doubts = self.gathered.doubts.iter().map(|doubt| doubt.to_string());
        self.gathered.remarks.iter().cloned().chain(doubts).collect()
    }

    pub fn json(&self) -> Value {
        let mut json =
            json!({ "light": self.gathered.kind, "duration_s": significant(self.seconds(), 6) });
        let (mut uncertainties, mut reasons) = (Map::new(), Map::new());
        for (key, finding) in self.findings() {
            json[key] = finding.ok().map(|it| significant(it.value, 5)).into();
            uncertainties
                .insert(key.into(), finding.ok().map(|it| significant(it.uncertainty, 2)).into());
            reasons.extend(finding.err().map(|why| (key.into(), why.into())));
        }
        (json["uncertainty"], json["reasons"]) = (uncertainties.into(), reasons.into());
        json["ripple"] = significant(self.fit.ripple, 3).into();
        json["residual"] = significant(self.fit.left_by_fit, 3).into();
        json["residual_before"] = significant(self.fit.left_by_profile, 3).into();
        json["explained"] = significant(self.explained(self.fit.left_by_fit), 4).into();
        json["notes"] = self.notes().into();
        json
    }

    fn facts(&self) -> Facts {
        let tell = |(key, finding): (_, Finding)| match finding {
            Ok(Estimate { value, uncertainty }) => {
                // To the uncertainty's first figure, but never past the value's fourth.
                let last = uncertainty.max(value.abs() * 1e-4).log10().floor();
                let decimals = (-last).clamp(0.0, 9.0) as usize;
                (
                    key,
                    format!(
                        "{value:.decimals$} ± {:.decimals$}",
                        uncertainty.max(10_f64.powf(last))
                    ),
                )
            }
            Err(why) => (key, format!("not found: {why}")),
        };
        let left = |left: f64| {
            format!(
                "leaves {:.3}%, and explains {:.1}%",
                100.0 * left,
                100.0 * self.explained(left).max(0.0)
            )
        };
        let light =
            ("light", format!("{}, {}", self.gathered.kind, rounded_nanos(1e9 * self.seconds())));
        let following = [
            ("ripple", format!("{:.3}% RMS", 100.0 * self.fit.ripple)),
            ("model before", left(self.fit.left_by_profile)),
            ("model after", left(self.fit.left_by_fit)),
        ];
        [light].into_iter().chain(self.findings().map(tell)).chain(following).collect()
    }

    /// The light and the model, in percent off their means, over the middle of the liveliest block.
    fn excerpt(&self, columns: usize) -> Option<([Envelope; 2], (f64, f64))> {
        let experiment = &self.gathered.experiment;
        let mean = |values: &[f32]| {
            values.iter().map(|&it| f64::from(it)).sum::<f64>() / values.len() as f64
        };
        let swing = |first: usize| {
            let model = &self.fit.model[first..first + experiment.block()];
            model.iter().copied().fold(f32::MIN, f32::max)
                - model.iter().copied().fold(f32::MAX, f32::min)
        };
        let (first, light) =
            experiment.blocks().max_by(|a, b| swing(a.0).total_cmp(&swing(b.0)))?;
        let count = ((EXCERPT_S / experiment.times.period) as usize).clamp(2, light.len());
        let (from, to) = (experiment.times.at(first), experiment.times.at(first + count - 1));
        let trace = |values: &[f32]| {
            let (mut envelope, mean) = (Envelope::new(from, to, columns), mean(values));
            let point = |(at, &it): (usize, &f32)| {
                (experiment.times.at(at), 100.0 * (f64::from(it) / mean - 1.0))
            };
            envelope.path((first..).zip(values).map(point));
            envelope
        };
        Some(([trace(&light[..count]), trace(&self.fit.model[first..first + count])], (from, to)))
    }

    pub fn text(&self) -> String {
        const COLUMNS: usize = 64;
        let mut lines = vec![run_table(self.facts())];
        if let Some((traces, (from, to))) = self.excerpt(COLUMNS) {
            let ([(a, b), (c, d)], label) =
                (traces.each_ref().map(Envelope::padded_range), |it: f64| format!("{it:+.1}%"));
            let range = (a.min(c), b.max(d));
            let [light, model] = traces.each_ref().map(|envelope| {
                TextPlot { envelope, columns: COLUMNS, rows: 11, range, rules: &[], label }.lines(8)
            });
            lines.push(format!("\nFrom {from:.2} s to {to:.2} s: # light and model agree, o light alone, . model alone"));
            lines.extend(light.iter().zip(&model).map(|(light, model)| overlay(light, model)));
        }
        lines.join("\n")
    }

    pub fn svg(&self, name: &str) -> String {
        let excerpt = self.excerpt(COLUMNS);
        let (from, to) = excerpt.as_ref().map_or((0.0, 1.0), |&(_, times)| times);
        let mut chart =
            Chart::new(&format!("{name}: a fit to {} light", self.gathered.kind), from, to);
        run_table(self.facts()).lines().for_each(|line| chart.row(line));
        if let Some(([light, model], _)) = &excerpt {
            let title = "The light in blue and the fitted model in red, in percent off their means";
            let (range, traces) = (light.padded_range(), &[(light, BLUE), (model, RED)]);
            chart.plot(&SvgPlot { title, height: 260.0, range, guides: &[], traces });
        }
        chart.finish()
    }
}

/// Two rows of a [`TextPlot`] as one.
fn overlay(light: &str, model: &str) -> String {
    let cell = |line: &str, at| line.chars().nth(at).unwrap_or(' ');
    let both = |at| match (cell(light, at), cell(model, at)) {
        ('#', ' ') => 'o',
        (' ', '#') => '.',
        (same, _) => same,
    };
    (0..light.len().max(model.len())).map(both).collect()
}
