//! The report on an EDID or a profile.

use serde_json::json;

use super::{Inspection, facts};
use crate::cli::panels;
use crate::input::edid::{Edid, Range, Timing};
use crate::profile::Profile;

pub fn edid(edid: &Edid) -> Inspection {
    let (vrr, (major, minor)) = (edid.vrr(), edid.version);
    let unknown = || "not given".to_owned();
    let timing = |Timing { columns, rows, refresh_hz, .. }| {
        format!("{columns} × {rows} at {refresh_hz:.2} Hz")
    };
    let range = |Range { min_hz, max_hz, .. }| format!("{min_hz} to {max_hz} Hz");
    let mut text = facts([
        ("Format", format!("EDID {major}.{minor}")),
        ("Panel", format!("{} ({})", edid.name, edid.product)),
        (
            "Diagonal",
            edid.diagonal_inches().map_or_else(unknown, |size| format!("{size:.1} inches")),
        ),
        ("Native", edid.native().map_or_else(unknown, timing)),
        ("Refresh", vrr.map_or("fixed-rate".to_owned(), |vrr| format!("variable, {}", range(vrr)))),
    ]);
    if !edid.ranges.is_empty() {
        text += "\nRanges stated\n";
    }
    for &stated in &edid.ranges {
        let used = if Some(stated) == vrr { " (used)" } else { "" };
        text += &format!("{:>15}  {}{used}\n", range(stated), stated.source);
    }
    let json = json!({
        "format": "edid",
        "version": format!("{major}.{minor}"),
        "name": edid.name,
        "product": edid.product,
        "diagonal_in": edid.diagonal_inches(),
        "native": edid.native(),
        "vrr_min_hz": vrr.map(|range| range.min_hz),
        "vrr_max_hz": vrr.map(|range| range.max_hz),
        "vrr_source": vrr.map(|range| range.source),
        "ranges": edid.ranges,
    });
    Inspection { text, json, notes: edid.notes.clone() }
}

pub fn profile(profile: &Profile) -> Inspection {
    let panel = &profile.panel;
    let segments = panel.charge_plans.first().map_or(0, |plan| plan.segments);
    let tables = format!(
        "white tracking {}, VCom and gamma banks {}, charging segments {segments}",
        panel.wt_tables.len(),
        panel.banks.len(),
    );
    let text = facts([
        ("Format", "panel profile; `tconscope panels FILE` prints every value".to_owned()),
        ("Panel", profile.name.clone()),
        ("Scan", format!("{} for {} rows", panel.scan, panel.rows)),
        ("MRI", panel.mri.to_string()),
        ("Range", panels::range(profile)),
        ("LRR", panel.lrr.to_string()),
        ("RRRs", panels::reduced_rates(profile)),
        ("Tables", tables),
    ]);
    let mut json = panels::summary(profile);
    json["format"] = "profile".into();
    Inspection { text, json, notes: profile.notes().to_vec() }
}
