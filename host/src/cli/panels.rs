//! `tconscope panels`: the built-in panels, or one panel as a profile to edit.

use serde_json::{Value, json};
use tconscope_protocol::Rate;

use super::{Outcome, output};
use crate::base::error::{Error, InputError};
use crate::profile::{self, DEFAULT_PANEL, Profile};

const EXAMPLES: &str = "\
Examples:
  tconscope panels
  tconscope panels laptop-60 > mine.toml        start a profile of your own
  tconscope panels /sys/class/drm/card0-DP-1/edid > mine.toml";

/// List the built-in panels, or print one panel as TOML
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A built-in panel, a profile or an EDID
    #[arg(value_name = "NAME|FILE")]
    panel: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let Some(name) = &args.panel else { return list(args.json) };
    let profile = Profile::load(name)?;
    profile.notes().iter().for_each(output::note);
    let toml = profile.to_toml();
    if args.json {
        let every_key =
            toml::from_str(&toml).map_err(|error| InputError::new(error.to_string()))?;
        output::print_json(&every_key)?;
    } else {
        // A saved copy should still tell where its values came from.
        let origin: String =
            profile.notes().iter().map(|note| format!("# Note: {note}.\n")).collect();
        output::print(origin + toml.trim_end())?;
    }
    Ok(Outcome::Fine)
}

fn list(json: bool) -> Result<Outcome, Error> {
    let profiles: Vec<_> =
        profile::built_in_names().map(Profile::load).collect::<Result<_, _>>()?;
    if json {
        output::print_json(&profiles.iter().map(summary).collect())?;
        return Ok(Outcome::Fine);
    }
    output::print("Name                  Scan µs  MRI µs  Range           LRR     RRRs")?;
    for profile in &profiles {
        let Profile { name, panel, .. } = profile;
        let name = format!("{name}{}", if name == DEFAULT_PANEL { " (default)" } else { "" });
        let (scan, mri, lrr) = (panel.scan.0, panel.mri.0, panel.lrr.to_string());
        let (range, rrrs) = (range(profile), reduced_rates(profile));
        output::print(format!("{name:<20}  {scan:>7}  {mri:>6}  {range:<14}  {lrr:<6}  {rrrs}"))?;
    }
    Ok(Outcome::Fine)
}

pub fn hertz(rate: Rate) -> f64 {
    f64::from(rate.0) / 1e3
}

/// The slowest and the fastest rate, to a tenth of a hertz: a period is only good to a microsecond.
pub fn range_hz(profile: &Profile) -> [f64; 2] {
    [profile.panel.mri, profile.panel.scan].map(|period| (1e7 / f64::from(period.0)).round() / 10.0)
}

pub fn range(profile: &Profile) -> String {
    match range_hz(profile) {
        [min, max] if min < max => format!("{min} to {max} Hz"),
        [_, only] => format!("fixed at {only} Hz"),
    }
}

pub fn reduced_rates(profile: &Profile) -> String {
    let rates: Vec<_> = profile.panel.rrrs.iter().map(|&rate| hertz(rate).to_string()).collect();
    if rates.is_empty() { "none".to_owned() } else { rates.join(", ") + " Hz" }
}

pub fn summary(profile: &Profile) -> Value {
    let (panel, [min_hz, max_hz]) = (&profile.panel, range_hz(profile));
    json!({
        "name": profile.name,
        "scan_us": panel.scan.0,
        "mri_us": panel.mri.0,
        "min_hz": min_hz,
        "max_hz": max_hz,
        "lrr_hz": hertz(panel.lrr),
        "rrr_hz": panel.rrrs.iter().copied().map(hertz).collect::<Vec<_>>(),
        "rows": panel.rows,
    })
}
