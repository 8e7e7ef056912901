//! The flicker of a sensor's light: as text, JSON and SVG.

use serde_json::{Value, json};

use super::chart::{BLUE, COLUMNS, Chart, SvgPlot};
use super::summary::{Facts, run_table};
use super::text_plot::TextPlot;
use crate::base::envelope::Envelope;
use crate::base::quantity::{rounded_nanos, significant};
use crate::physics::flicker::{
    Doubt, FLOOR_DB, JEITA_BAND, LightSummary, MeterSetup, VESA_LIMIT_DB,
};
use crate::run::light::{Point, Survey};

/// The waveform is drawn for this many seconds.
const EXCERPT_S: f64 = 0.25;

/// Each doubt with its cure, and what is suspect but too weak for one.
pub fn notes(summary: &LightSummary) -> Vec<String> {
    let hum = summary.hum.filter(|_| !summary.doubts.has(Doubt::Hum)).map(|hum| {
        format!("there is mains hum of {:.0} dB at {} Hz, which adds to percent flicker; shield the sensor", hum.value, hum.hz)
    });
    let doubts = summary.doubts.iter().map(|doubt| doubt.to_string());
    unlikely_dark(summary).into_iter().chain(doubts).chain(hum).collect()
}

/// A bare number is in volts, so a forgotten `mV` makes a dark reading that swamps the signal.
fn unlikely_dark(summary: &LightSummary) -> Option<String> {
    let dark_v = summary.worst.as_ref()?.0.dark_v;
    let (cause, other_cure) = match summary.level_v.get() {
        None => ("the signal is no higher than", ", and that light makes the signal rise"),
        Some(level_v) if -dark_v > level_v / 2.0 => ("most of the light's level comes from", ""),
        Some(_) => return None,
    };
    Some(format!("{cause} a dark reading of {dark_v} V; check its unit, as in 20mV{other_cure}"))
}

fn doubt_names(summary: &LightSummary) -> Vec<&'static str> {
    summary.doubts.iter().map(Doubt::name).collect()
}

/// On one line.
pub fn headline(summary: &LightSummary, setup: &MeterSetup) -> String {
    let figure = match summary.jeita_db.get().zip(summary.worst_jeita()) {
        Some((mean, worst)) => {
            format!("JEITA {mean:.1} dB, worst {:.1} dB at {:.1} Hz", worst.value, worst.hz)
        }
        None => "no reading".into(),
    };
    let doubts = doubt_names(summary).join(", ");
    format!(
        "{figure} ({}{}{doubts})",
        setup.sensor.kind,
        if doubts.is_empty() { "" } else { "; in doubt: " }
    )
}

pub fn json(summary: &LightSummary, setup: &MeterSetup, remarks: &[String]) -> Value {
    let round = |value: Option<f64>| value.map(|it| significant(it, 4));
    let (worst, seen) = (summary.worst_jeita(), summary.worst_visibility);
    let worst_at =
        summary.worst.as_ref().filter(|_| worst.is_some()).map(|(it, _)| it.from.midpoint(it.to));
    json!({
        "light": setup.sensor.kind,
        "duration_s": summary.span.map(|(from, to)| significant(to - from, 6)),
        "level_v": round(summary.level_v.get()),
        "dark_v": setup.dark_v,
        "jeita_db": round(summary.jeita_db.get()),
        "jeita_hz": round(summary.jeita_hz()),
        "worst_jeita_db": round(worst.map(|it| it.value)),
        "worst_jeita_hz": round(worst.map(|it| it.hz)),
        "worst_at_s": worst_at.map(|it| (it * 1e3).round() / 1e3),
        "percent_flicker": round(summary.percent_flicker.get()),
        "flicker_index": round(summary.flicker_index.get()),
        "svm": round(summary.svm.get()),
        "visibility": round(summary.visibility.get()),
        "worst_visibility": round(seen.map(|it| it.value)),
        "visibility_hz": round(seen.map(|it| it.hz)),
        "imbalance": round(summary.imbalance.get()),
        "hum_db": round(summary.hum.map(|it| it.value)),
        "doubts": doubt_names(summary),
        "notes": ([remarks, &notes(summary)].concat()),
    })
}

fn facts(Survey { setup, summary, .. }: &Survey) -> Facts {
    let or_none = |text: Option<String>| text.unwrap_or_else(|| "-".into());
    let length = summary.span.map(|(from, to)| format!(", {}", rounded_nanos(1e9 * (to - from))));
    let level = summary.level_v.get().map(|it| format!(" at {} V", significant(it, 3)));
    let jeita = summary
        .jeita_db
        .get()
        .zip(summary.jeita_hz())
        .map(|(db, hz)| format!("{db:.1} dB at {hz:.1} Hz"));
    let worst = summary.worst.as_ref().and_then(|(reading, _)| {
        let (tone, at) = (reading.jeita?, reading.from.midpoint(reading.to));
        let side = if tone.value > VESA_LIMIT_DB { "over" } else { "within" };
        Some(format!(
            "{:.1} dB at {:.1} Hz, around {at:.1} s: {side} the limit of {VESA_LIMIT_DB} dB",
            tone.value, tone.hz
        ))
    });
    let visibility = summary.visibility.get().zip(summary.worst_visibility).map(|(mean, worst)| {
        let (nits, [across, up]) = (setup.viewing.nits, setup.viewing.field());
        format!("{mean:.2}, worst {:.2} at {:.1} Hz; 1 is just visible at {nits} cd/m², {across:.0}° × {up:.0}°", worst.value, worst.hz)
    });
    let mut facts = vec![
        (
            "light",
            format!(
                "{}{}{}",
                setup.sensor.kind,
                length.unwrap_or_default(),
                level.unwrap_or_default()
            ),
        ),
        ("JEITA", or_none(jeita)),
        ("worst window", or_none(worst)),
        ("visibility", or_none(visibility)),
        ("percent flicker", or_none(summary.percent_flicker.get().map(|it| format!("{it:.2}%")))),
        ("flicker index", or_none(summary.flicker_index.get().map(|it| format!("{it:.4}")))),
        ("SVM", or_none(summary.svm.get().map(|it| format!("{it:.3}")))),
    ];
    facts.extend(summary.imbalance.get().map(|it| ("imbalance", format!("{:+.3}%", 100.0 * it))));
    facts.extend(summary.doubts.gravest().map(|_| ("in doubt", doubt_names(summary).join(", "))));
    facts
}

/// The weighted spectrum, if the light was long enough for one.
fn spectrum(summary: &LightSummary, columns: usize) -> Option<(Envelope, (f64, f64))> {
    let mut envelope = Envelope::new(0.0, JEITA_BAND.end() + 1.0, columns);
    envelope.path(summary.levels().map(|level| (level.hz, level.value)));
    let range = decibel_range(&envelope)?;
    Some((envelope, range))
}

fn decibel_range(envelope: &Envelope) -> Option<(f64, f64)> {
    Some((FLOOR_DB, (envelope.range()?.1.max(VESA_LIMIT_DB + 1.0) / 10.0).ceil() * 10.0))
}

/// The middle of the worst window, less the dark reading, with its times.
fn waveform(summary: &LightSummary, columns: usize) -> Option<(Envelope, (f64, f64))> {
    let (reading, samples) = summary.worst.as_ref()?;
    let (length, middle) = (reading.to - reading.from, reading.from.midpoint(reading.to));
    let (from, to) = (middle - length.min(EXCERPT_S) / 2.0, middle + length.min(EXCERPT_S) / 2.0);
    let mut envelope = Envelope::new(from, to, columns);
    let at = |index: usize| reading.from + length * (index as f64 + 0.5) / samples.len() as f64;
    let points =
        samples.iter().enumerate().map(|(index, &it)| (at(index), f64::from(it) - reading.dark_v));
    envelope.path(points.filter(|(at, _)| (from..=to).contains(at)));
    Some((envelope, (from, to)))
}

pub fn text(survey: &Survey) -> String {
    const COLUMNS: usize = 62;
    const GUTTER: usize = 8;
    let mut lines = vec![run_table(facts(survey))];
    if let Some((envelope, range)) = spectrum(&survey.summary, COLUMNS) {
        let rows = ((range.1 - range.0) / 5.0) as usize + 1;
        let label = |db: f64| format!("{db:.0} dB");
        let plot = TextPlot {
            envelope: &envelope,
            columns: COLUMNS,
            rows,
            range,
            rules: &[(VESA_LIMIT_DB, '-')],
            label,
        };
        lines.push("\nThe spectrum with JEITA's weights, and the limit".into());
        lines.extend(plot.lines(GUTTER));
        let marks: String = (0..=6).map(|tens| format!("{:<10}", 10 * tens)).collect();
        lines.push(format!("{:GUTTER$}  {} Hz", "", marks.trim_end()));
    } else if let Some((envelope, (from, to))) = waveform(&survey.summary, COLUMNS) {
        let (range, label) = (envelope.padded_range(), |volts: f64| format!("{volts:.3}"));
        lines.push(format!("\nThe light in volts, over {}", rounded_nanos(1e9 * (to - from))));
        lines.extend(
            TextPlot { envelope: &envelope, columns: COLUMNS, rows: 9, range, rules: &[], label }
                .lines(GUTTER),
        );
    }
    lines.join("\n")
}

pub fn svg(name: &str, survey: &Survey) -> String {
    let (from, to) = survey.summary.span.unwrap_or((0.0, 1.0));
    let mut chart =
        Chart::new(&format!("{name}: flicker of {} light", survey.setup.sensor.kind), from, to);
    run_table(facts(survey)).lines().for_each(|line| chart.row(line));
    notes(&survey.summary).iter().for_each(|note| chart.caption(note));
    let plot = |chart: &mut Chart, title, envelope: &Envelope, range, guides: &[f64]| {
        chart.plot(&SvgPlot { title, height: 170.0, range, guides, traces: &[(envelope, BLUE)] });
    };
    let over_time = |value: fn(&Point) -> f64| {
        let mut envelope = Envelope::new(from, to, COLUMNS);
        survey
            .points
            .iter()
            .for_each(|it| envelope.band(it.at - 0.5, it.at + 0.5, value(it), value(it)));
        envelope
    };
    let (jeita, visibility) = (over_time(|it| it.jeita_db), over_time(|it| it.visibility));
    if let Some((range, (_, most))) = decibel_range(&jeita).zip(visibility.range()) {
        plot(&mut chart, "JEITA in dB, with the limit", &jeita, range, &[VESA_LIMIT_DB]);
        plot(
            &mut chart,
            "Visibility, where 1 is just visible",
            &visibility,
            (0.0, 1.1 * most.max(1.0)),
            &[1.0],
        );
    }
    if let Some((envelope, range)) = spectrum(&survey.summary, COLUMNS) {
        chart.axis(0.0, JEITA_BAND.end() + 1.0, "Hz");
        plot(
            &mut chart,
            "The spectrum in dB with JEITA's weights, and the limit",
            &envelope,
            range,
            &[VESA_LIMIT_DB],
        );
    }
    if let Some((envelope, (from, to))) = waveform(&survey.summary, COLUMNS) {
        chart.axis(from, to, "s");
        plot(
            &mut chart,
            "The light in volts, in its worst window",
            &envelope,
            envelope.padded_range(),
            &[],
        );
    }
    chart.finish()
}
