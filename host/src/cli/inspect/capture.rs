//! What a capture holds.

use std::path::Path;

use super::Inspection;
use crate::base::error::InputError;
use crate::capture::{Capture, FORMAT};
use crate::cli::output;
use crate::report::summary;
use crate::run::{Review, review};
use crate::script::Script;

pub(super) fn report(path: &Path) -> Result<Inspection, InputError> {
    let capture = Capture::open(path)?;
    let Review { model, condition, .. } =
        review(&capture, Script::default(), None, output::progress(capture.size))?;
    let (made, began) = (&capture.provenance, model.began.unwrap_or_default());
    let bytes_a_scan = capture.size as f64 / model.totals.tally.scans.max(1) as f64;
    let file = [
        ("capture", format!("format {FORMAT}, {} bytes, {bytes_a_scan:.1} a scan", capture.size)),
        ("made by", format!("tconscope {}, firmware {}", made.tconscope, made.firmware)),
        ("device time", format!("{began} to {}", condition.end)),
    ];
    let mut json = summary::json(&model, &made.board);
    json["format"] = "capture".into();
    json["format_version"] = FORMAT.into();
    json["bytes"] = capture.size.into();
    json["tconscope"] = made.tconscope.as_str().into();
    json["firmware"] = made.firmware.as_str().into();
    json["serial"] = made.serial.as_str().into();
    json["recorded_unix_s"] = made.recorded_unix_s.into();
    json["from_us"] = began.0.into();
    json["to_us"] = condition.end.0.into();
    json["closed"] = condition.closed.into();
    json["damaged_places"] = condition.damaged_places.into();
    let text = summary::table(file.into_iter().chain(summary::facts(&model, &made.board)));
    Ok(Inspection { text, json, notes: condition.warnings(path) })
}
