//! The report on a frame log.

use std::cmp::Reverse;

use serde_json::{Map, Value, json};

use super::histogram::{Histogram, Zone};
use super::{Inspection, facts};
use crate::base::error::InputError;
use crate::cli::panels;
use crate::input::log::{Distribution, FrameLog, Stream, Timing};
use crate::profile::Profile;

const PERCENTILES: [(&str, f64); 8] = [
    ("min", 0.0),
    ("p1", 1.0),
    ("p10", 10.0),
    ("p50", 50.0),
    ("p90", 90.0),
    ("p99", 99.0),
    ("p99.9", 99.9),
    ("max", 100.0),
];
/// The text lists this many swap chains or channels, and the JSON all.
const STREAMS_LISTED: usize = 20;

fn seconds(stream: &Stream) -> f64 {
    stream.total_us as f64 / 1e6
}

fn frames(stream: &Stream) -> u64 {
    stream.intervals + u64::from(stream.intervals > 0)
}

pub fn report(log: &FrameLog, timing: Timing, profile: &Profile) -> Result<Inspection, InputError> {
    let (chosen, distribution) = (log.chosen(), log.distribution()?);
    let histogram = Histogram::new(&distribution, &profile.panel);
    let mean_fps = chosen.intervals as f64 / seconds(chosen);
    let mut streams: Vec<_> = log.streams().iter().collect();
    streams.sort_by_key(|stream| Reverse(stream.intervals));

    let timing = log.format().has_processes().then_some(timing);
    let times = |timing| if timing == Timing::Displayed { "displayed" } else { "presented" };
    let known = [
        Some(("Format", log.format().to_string())),
        (!chosen.label.is_empty()).then(|| ("Reading", chosen.label.clone())),
        timing.map(|timing| ("Times", times(timing).to_owned())),
        Some(("Frames", format!("{}, at {mean_fps:.1} fps on average", frames(chosen)))),
        Some(("Duration", format!("{:.3} s", seconds(chosen)))),
        Some(("Skipped", format!("{} of the rows", log.skipped_rows()))),
    ];
    let mut text = facts(known.into_iter().flatten()) + &percentiles(&distribution);
    text +=
        &format!("\nFrame rates against {}, {}\n{histogram}", profile.name, panels::range(profile));
    if streams.len() > 1 {
        text += &list(&streams);
    }

    let millis = |(name, percent): (&str, f64)| {
        (name.to_owned(), Value::from(distribution.percentile(percent) / 1e3))
    };
    let stream = |stream: &&Stream| json!({ "name": stream.label, "frames": frames(stream), "duration_s": seconds(stream) });
    let json = json!({
        "format": log.format().id(),
        "stream": chosen.label,
        "timing": timing,
        "frames": frames(chosen),
        "duration_s": seconds(chosen),
        "skipped_rows": log.skipped_rows(),
        "mean_fps": mean_fps,
        "median_fps": 1e6 / distribution.percentile(50.0),
        "interval_ms": Map::from_iter(PERCENTILES.map(millis)),
        "panel": panels::summary(profile),
        "share_below": histogram.share(Zone::Below),
        "share_within": histogram.share(Zone::Within),
        "share_above": histogram.share(Zone::Above),
        "histogram": histogram.bins,
        "streams": streams.iter().map(stream).collect::<Vec<_>>(),
    });
    Ok(Inspection { text, json, notes: [log.notes(), profile.notes().to_vec()].concat() })
}

fn percentiles(distribution: &Distribution) -> String {
    let row = |cell: &dyn Fn(&str, f64) -> String| -> String {
        let cell =
            |&(name, percent)| format!(" {:>8}", cell(name, distribution.percentile(percent)));
        PERCENTILES.iter().map(cell).collect()
    };
    format!(
        "\n   {}\n ms{}\nfps{}\n",
        row(&|name, _| name.to_owned()),
        row(&|_, micros| format!("{:.2}", micros / 1e3)),
        row(&|_, micros| if micros > 0.0 { format!("{:.1}", 1e6 / micros) } else { "-".into() }),
    )
}

fn list(streams: &[&Stream]) -> String {
    let mut text = "\n   Frames   Seconds  In the log\n".to_owned();
    for stream in streams.iter().take(STREAMS_LISTED) {
        text += &format!("{:>9}  {:>8.1}  {}\n", frames(stream), seconds(stream), stream.label);
    }
    if streams.len() > STREAMS_LISTED {
        text += &format!("and {} more, which --json lists\n", streams.len() - STREAMS_LISTED);
    }
    text
}
