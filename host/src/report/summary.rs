//! What a run amounted to, as text and as JSON.

use serde_json::{Map, Value as Json, json};
use tconscope_protocol::{CdState, Named};

use crate::base::quantity::rounded_time;
use crate::base::text::harmless;
use crate::model::spelling::SourceText;
use crate::model::{FIELDS, Model, Scope, Value};

/// A label and its value on each line.
pub fn table<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let line = |(label, value): (_, String)| format!("{label:<16} {}", harmless(&value));
    facts.into_iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn setting(model: &Model, board: &str) -> Vec<(&'static str, String)> {
    vec![
        ("board", board.into()),
        ("panel", model.profile.name.clone()),
        ("policy", policy(model).into()),
        ("source", SourceText(&model.settings.source).to_string()),
        ("duration", rounded_time(model.duration_us())),
    ]
}

pub fn policy(model: &Model) -> &'static str {
    if model.settings.observing { "observing" } else { model.settings.policy.name() }
}

pub fn figures(model: &Model) -> Vec<(&'static str, String)> {
    let (totals, tally) = (&model.totals, model.totals.tally);
    let mean_push_out = totals.mean_push_out_us() / 1e3;
    let flicker = model.flicker.as_ref().and_then(|it| it.percentile_db(0.9).zip(it.worst_db()));
    let flicker = flicker.map(|(usual, worst)| {
        ("flicker", format!("{usual:.1} dB, worst {worst:.1} dB (modelled)"))
    });
    let mut figures = vec![
        (
            "frames",
            format!(
                "{}, {} not shown",
                tally.frames,
                tally.dropped.saturating_add(tally.superseded)
            ),
        ),
        (
            "scans",
            format!(
                "{}, {} of them re-scans",
                tally.scans,
                tally.scans.saturating_sub(tally.shown)
            ),
        ),
        (
            "peak Vc",
            format!("{:.4}, RMS {:.4} (modelled)", totals.peak_vc.to_f64(), totals.rms_vc()),
        ),
        ("over threshold", rounded_time(totals.over_threshold_us)),
        ("push-out", format!("mean {mean_push_out:.2} ms, most {}", totals.max_push_out)),
        ("longest hold", totals.max_hold.to_string()),
        ("countermeasures", tally.countermeasures.to_string()),
        (
            "power saved",
            format!("{:.1}% (modelled)", 100.0 * model.power.saving(&model.profile.panel)),
        ),
    ];
    figures.extend(flicker);
    figures
}

/// Lost events are always told, and the rest only if there is any.
pub fn faults(model: &Model) -> Vec<(&'static str, String)> {
    let (totals, health) = (&model.totals, model.health);
    let counts = [
        ("refused", totals.refused),
        ("resets", totals.resets),
        ("reconnections", totals.reconnections),
        ("missed deadlines", health.missed_deadlines.into()),
        ("late orders", health.late_orders.into()),
        ("muted inputs", health.muted_inputs.into()),
    ];
    let counts = counts.into_iter().filter(|&(_, count)| count > 0);
    let lost = ("lost events", totals.lost_events);
    [lost].into_iter().chain(counts).map(|(label, count)| (label, count.to_string())).collect()
}

pub fn facts(model: &Model, board: &str) -> Vec<(&'static str, String)> {
    [setting(model, board), figures(model), faults(model)].concat()
}

/// Its totals have the names that scripts know them by.
pub fn json(model: &Model, board: &str) -> Json {
    let mut object = json!({
        "board": board,
        "panel": model.profile.name,
        "policy": policy(model),
        "source": SourceText(&model.settings.source).to_string(),
        "duration_s": model.duration_us() as f64 / 1e6,
    });
    for field in FIELDS.iter().filter(|field| matches!(field.scope, Scope::Total | Scope::Link)) {
        object[field.name] = match (field.read)(model) {
            Value::Integer(number) => number.into(),
            decimal => decimal.to_string().parse::<f64>().ok().into(),
        };
    }
    let times = CdState::ALL.iter().zip(model.power.time_per_state(&model.profile.panel));
    let times =
        times.filter(|&(_, time)| time > 0).map(|(state, time)| (state.to_string(), time.into()));
    object["cd_time_us"] = times.collect::<Map<_, _>>().into();
    let health = model.health;
    object["health"] = json!({
        "missed_deadlines": health.missed_deadlines,
        "worst_lateness_us": health.worst_lateness.0,
        "muted_inputs": health.muted_inputs,
        "late_orders": health.late_orders,
        "load_permille": health.load_permille,
    });
    object
}
