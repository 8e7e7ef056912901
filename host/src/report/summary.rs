//! What a run amounted to, as text and as JSON.

use serde_json::{Map, Value as Json, json};
use tconscope_protocol::{CdState, Named};

use crate::base::quantity::rounded_time;
use crate::base::text::harmless;
use crate::capture::Imported;
use crate::model::spelling::SourceText;
use crate::model::{FIELDS, Model, Scope};
use crate::run::FinishedRun;

pub type Facts = Vec<(&'static str, String)>;

/// A label and its value on each line, with the values `indent` columns in.
pub fn table<'a>(indent: usize, facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let line =
        |(label, value): (_, String)| format!("{label:<0$} {1}", indent - 1, harmless(&value));
    facts.into_iter().map(line).collect::<Vec<_>>().join("\n")
}

/// The [`table`] of a run's [`facts`], or of more like them.
pub fn run_table(facts: Facts) -> String {
    table(17, facts)
}

fn setting(model: &Model, board: &str) -> Facts {
    vec![
        ("board", board.into()),
        ("panel", model.profile.name.clone()),
        ("policy", policy(model).into()),
        ("source", SourceText(&model.settings.source).to_string()),
        ("duration", rounded_time(model.duration_us())),
    ]
}

fn policy(model: &Model) -> &'static str {
    if model.settings.observing { "observing" } else { model.settings.policy.name() }
}

fn figures(model: &Model) -> Facts {
    let (totals, tally) = (&model.totals, model.totals.tally);
    let mean_push_out = totals.mean_push_out_us() / 1e3;
    let flicker = model.flicker.as_ref().and_then(|it| it.percentile_db(0.9).zip(it.worst_db()));
    let flicker = flicker.map(|(usual, worst)| {
        ("flicker", format!("{usual:.1} dB, worst {worst:.1} dB (modelled)"))
    });
    let stall = totals
        .stall
        .map(|hold| format!("; the scans stop {} before the end", rounded_time(hold.0.into())));
    let mut figures = vec![
        ("frames", format!("{}, {} not shown", tally.frames, tally.unshown())),
        ("scans", format!("{}, {} of them re-scans", tally.scans, tally.rescans())),
        (
            "peak Vc",
            format!("{:.4}, RMS {:.4} (modelled)", totals.peak_vc.to_f64(), totals.rms_vc()),
        ),
        ("over threshold", rounded_time(totals.over_threshold_us)),
        ("push-out", format!("mean {mean_push_out:.2} ms, most {}", totals.max_push_out)),
        ("longest hold", format!("{}{}", totals.max_hold, stall.unwrap_or_default())),
        (
            "countermeasures",
            match totals.limit_actions {
                0 => tally.countermeasures.to_string(),
                by_limit => format!("{}, {by_limit} of them by dc.limit", tally.countermeasures),
            },
        ),
        (
            "power saved",
            format!("{:.1}% (modelled)", 100.0 * model.power.saving(&model.profile.panel)),
        ),
        ("total power", format!("{:.0} mW (modelled)", model.power_parts().total())),
    ];
    figures.extend(flicker);
    if let Some(light) = &model.light {
        figures.push(("light", super::flicker::headline(light.summary(), light.setup())));
    }
    figures
}

/// Lost events are always told, and the rest only if there is any.
fn faults(model: &Model) -> Facts {
    let (totals, health) = (&model.totals, model.health);
    let counts = [
        ("refused", totals.refused),
        ("damaged bytes", totals.damaged_bytes.saturating_add(totals.unreadable_bytes)),
        ("unknown events", totals.unknown_events),
        ("lost samples", model.samples.lost()),
        ("holes", totals.holes),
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

/// What is told of an import: its source, and no figure that its signals cannot give.
fn for_import(imported: &Imported, model: &Model, facts: &mut Facts) {
    let lines = [
        ("scan", &imported.scan),
        ("pol", &imported.pol),
        ("frame", &imported.frame),
        ("light", &imported.light),
    ];
    let lines =
        lines.into_iter().filter_map(|(role, name)| Some(format!("{role} {}", name.as_ref()?)));
    let unknown: &[_] = match imported.frame {
        Some(_) => &["countermeasures", "power saved", "total power"],
        None => &["countermeasures", "power saved", "total power", "frames", "push-out"],
    };
    facts.retain(|(label, _)| !unknown.contains(label));
    for (label, value) in facts {
        match *label {
            "source" => {
                *value =
                    format!("{}: {}", imported.file, lines.clone().collect::<Vec<_>>().join(", "));
            }
            "scans" if imported.frame.is_none() => *value = model.totals.tally.scans.to_string(),
            _ => {}
        }
    }
}

pub fn facts(run: &FinishedRun) -> Facts {
    let ending = run.ending.reason().map(|why| ("ending", format!("{}: {why}", run.ending.name())));
    let mut facts =
        [setting(&run.model, &run.board), figures(&run.model), faults(&run.model)].concat();
    run.imported.iter().for_each(|imported| for_import(imported, &run.model, &mut facts));
    facts.extend(ending);
    facts
}

pub fn script_facts(run: &FinishedRun) -> Facts {
    super::script::lines(&run.script).into_iter().map(|line| ("script", line)).collect()
}

/// Its totals have the names that scripts know them by.
pub fn json(run: &FinishedRun) -> Json {
    let FinishedRun { model, board, ending, .. } = run;
    let mut object = json!({
        "board": board,
        "panel": model.profile.name,
        "policy": policy(model),
        "source": SourceText(&model.settings.source).to_string(),
        "duration_s": model.duration_us() as f64 / 1e6,
        "limit": model.limit(),
        "ending": ending.name(),
        "ending_reason": ending.reason(),
    });
    for field in FIELDS
        .iter()
        .filter(|field| matches!(field.scope, Scope::Total | Scope::BoardCount | Scope::Link))
    {
        object[field.name] = json!((field.read)(model));
    }
    let times = CdState::ALL.iter().zip(model.power.time_per_state(&model.profile.panel));
    let times =
        times.filter(|&(_, time)| time > 0).map(|(state, time)| (state.to_string(), time.into()));
    object["cd_time_us"] = times.collect::<Map<_, _>>().into();
    object["stall_us"] = model.totals.stall.map(|hold| hold.0).into();
    let health = model.health;
    object["health"] = json!({
        "missed_deadlines": health.missed_deadlines,
        "worst_lateness_us": health.worst_lateness.0,
        "muted_inputs": health.muted_inputs,
        "late_orders": health.late_orders,
        "load_permille": health.load_permille,
    });
    if let Some((board, link)) = &run.link {
        object["damaged_frames"] = link.damaged_frames.into();
        object["link_bytes"] = link.bytes.into();
        object["protocol"] = board.protocol.into();
        object["board_lacks"] = board.missing().into();
    }
    if let Some(imported) = &run.imported {
        let unknown = FIELDS.iter().filter(|field| field.unknown_in(imported).is_some());
        object["imported"] = json!(imported);
        object["imported"]["unknown_fields"] = unknown.map(|field| field.name).collect();
    }
    if let Some(light) = &model.light {
        object["light"] = super::flicker::json(light.summary(), light.setup(), &[]);
    }
    if let Some(integrity) = run.integrity {
        object["closed"] = integrity.closed.into();
        object["damaged_places"] = integrity.damaged_places.into();
        object["unknown_blocks"] = integrity.unknown_blocks.into();
    }
    object
}
