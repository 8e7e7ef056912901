//! What the manual says of `predictive` on real games, whose traces are not ours to ship.
//!
//! `TCONSCOPE_CORPUS` names a folder with `traces/`, which holds lists of frame intervals.

use std::path::Path;
use std::{env, fs};

use serde_json::Value;

use crate::harness::{Ran, Sandbox};

/// The comparisons of `lfc` and `predictive` on every trace.
fn compare(options: &str) -> Vec<Value> {
    let corpus = env::var_os("TCONSCOPE_CORPUS").expect("TCONSCOPE_CORPUS is not set");
    let folder = fs::canonicalize(Path::new(&corpus).join("traces")).unwrap();
    let traces = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let arguments = format!("compare --json --policy lfc,predictive {options} --source");
    let ran = Ran::of(Sandbox::new().command(&arguments).args(traces));
    assert_eq!(ran.status, 0, "{ran:?}");
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    report["comparisons"].as_array().unwrap().clone()
}

fn assert_beats_lfc(comparison: &Value, peak_ratio: f64) {
    let overall = &comparison["overall"];
    let both = |key: &str| ["predictive", "lfc"].map(|it| overall[it][key].as_f64().unwrap());
    for (key, factor, margin) in [
        ("peak_vc", peak_ratio, 0.0),
        ("mean_push_out_us", 1.0, 50.0),
        ("flicker_db", 1.0, 0.5),
        ("scans_per_s", 1.2, 0.0),
        ("unshown_share", 1.0, 0.005),
    ] {
        let [ours, theirs] = both(key);
        assert!(ours <= factor * theirs + margin, "{key}: {overall:#}");
    }
}

#[test]
#[ignore = "needs TCONSCOPE_CORPUS"]
fn on_real_games_predictive_halves_lfcs_peak_and_stays_within_the_threshold() {
    let comparison = &compare("")[0];
    assert_beats_lfc(comparison, 0.5);
    for source in comparison["sources"].as_array().unwrap() {
        assert!(source["policies"]["predictive"]["peak_vc"].as_f64().unwrap() <= 0.01, "{source}");
    }
}

#[test]
#[ignore = "needs TCONSCOPE_CORPUS"]
fn the_gain_survives_time_constants_ten_times_smaller_and_larger() {
    let comparisons = compare("--sweep dc.charge_s=0.5,50 --sweep dc.leak_s=2,200");
    assert_eq!(comparisons.len(), 2);
    for comparison in &comparisons {
        assert_beats_lfc(comparison, 0.6);
    }
}

#[test]
#[ignore = "needs TCONSCOPE_CORPUS"]
fn on_real_games_the_limit_costs_predictive_nothing_and_even_little() {
    let [on, off] =
        <[Value; 2]>::try_from(compare("--policy even --sweep dc.limit=0.02,1")).unwrap();
    for (on, off) in
        on["sources"].as_array().unwrap().iter().zip(off["sources"].as_array().unwrap())
    {
        assert_eq!(on["policies"]["predictive"], off["policies"]["predictive"]);
    }
    let even = |side: &Value, key: &str| side["overall"]["even"][key].as_f64().unwrap();
    assert!(even(&on, "worst_peak_vc") <= 0.02 && even(&off, "worst_peak_vc") > 0.02);
    assert!(even(&on, "mean_push_out_us") <= even(&off, "mean_push_out_us") + 50.0);
}

#[test]
#[ignore = "needs TCONSCOPE_CORPUS"]
fn the_gain_survives_on_the_other_panels() {
    for (panel, peak_ratio) in [("bench-30", 0.6), ("phone-90", 0.6), ("laptop-60", 0.8)] {
        assert_beats_lfc(&compare(&format!("--panel {panel}"))[0], peak_ratio);
    }
}
