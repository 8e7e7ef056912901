//! Comparisons as JSON.

use serde_json::{Map, Value, json};
use tconscope_protocol::{Named, Policy};

use crate::run::compare::{Case, Comparison, Figures, relative_peak};

pub fn render(comparisons: &[Comparison]) -> Value {
    json!({ "comparisons": comparisons.iter().map(comparison).collect::<Value>() })
}

fn comparison(comparison: &Comparison) -> Value {
    let variant = &comparison.variant;
    let swept = variant.swept.iter().map(|(key, value)| (key.clone(), value.as_str().into()));
    let mut overall = policies(&comparison.overall());
    for (policy, _) in comparison.overall() {
        overall[policy.name()]["worst_source"] = comparison.worst_source(policy).into();
    }
    json!({
        "panel": variant.profile.name,
        "sweep": swept.collect::<Map<_, _>>(),
        "sources": comparison.cases.iter().map(case).collect::<Value>(),
        "overall": overall,
    })
}

fn case(case: &Case) -> Value {
    let mut policies = policies(&case.rows());
    for trial in &case.trials {
        let figures = &mut policies[trial.policy.name()];
        (figures["frames"], figures["scans"]) = (trial.frames.into(), trial.scans.into());
    }
    json!({ "source": case.source, "policies": policies })
}

fn policies(rows: &[(Policy, Figures)]) -> Value {
    let policy = |(policy, it): &(Policy, Figures)| {
        let figures = json!({
            "peak_vc": rounded(it.peak_vc, 6),
            "worst_peak_vc": rounded(it.worst_peak_vc, 6),
            "peak_vc_over_lfc": relative_peak(it, rows).map(|ratio| rounded(ratio, 3)),
            "rms_vc": rounded(it.rms_vc, 6),
            "over_threshold_share": rounded(it.over_threshold_share, 6),
            "mean_push_out_us": rounded(it.mean_push_out_us, 1),
            "p99_push_out_us": rounded(it.p99_push_out_us, 1),
            "flicker_db": it.flicker_db.map(|db| rounded(db, 1)),
            "scans_per_s": rounded(it.scans_per_s, 2),
            "total_power_mw": rounded(it.total_power_mw, 1),
            "unshown_share": rounded(it.unshown_share, 6),
            "countermeasures": it.countermeasures,
        });
        (policy.name(), figures)
    };
    rows.iter().map(policy).collect()
}

fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale
}
