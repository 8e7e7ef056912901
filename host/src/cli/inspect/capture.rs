//! What a capture holds.

use std::path::Path;

use super::Inspection;
use crate::base::error::Error;
use crate::capture::Capture;
use crate::cli::headless;
use crate::report::summary;
use crate::script::Script;

pub(super) fn report(path: &Path) -> Result<Inspection, Error> {
    let capture = Capture::open(path)?;
    let review = headless::review(&capture, Script::default(), None, |_, _| {})?;
    let run = review.run.unless_failed()?;
    let (made, format) = (&capture.provenance, capture.format as u16);
    let (began, end) = (run.model.began.unwrap_or_default(), run.model.now);
    let bytes_a_scan = capture.size as f64 / run.model.totals.tally.scans.max(1) as f64;
    let file = vec![
        ("capture", format!("format {format}, {} bytes, {bytes_a_scan:.1} a scan", capture.size)),
        ("made by", format!("tconscope {}, firmware {}", made.tconscope, made.firmware)),
        ("device time", format!("{began} to {end}")),
    ];
    let mut json = summary::json(&run);
    json["format"] = "capture".into();
    json["format_version"] = format.into();
    json["bytes"] = capture.size.into();
    json["tconscope"] = made.tconscope.as_str().into();
    json["firmware"] = made.firmware.as_str().into();
    json["serial"] = made.serial.as_str().into();
    json["recorded_unix_s"] = made.recorded_unix_s.into();
    json["from_us"] = began.0.into();
    json["to_us"] = end.0.into();
    let text = summary::run_table([file, summary::facts(&run)].concat());
    Ok(Inspection { text, json, notes: review.warnings })
}
