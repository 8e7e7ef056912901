//! An 8-hour capture on the screen.

use std::time::Duration;

use super::harness::Sandbox;
use super::meter::{load_percent, peak_mb, report, spread, timed};
use super::terminal::Terminal;

pub fn run() {
    let sandbox = Sandbox::new();
    let scans = sandbox.json("run --sim --source jitter:144hz,5% --duration 8h --record run.tcap")
        ["scans"]
        .as_f64()
        .unwrap();
    let bytes = sandbox.path("run.tcap").metadata().unwrap().len() as f64;
    report(
        "8 h at 144 Hz on disk",
        format!("{:.0} MB, {:.1} bytes a scan", bytes / 1e6, bytes / scans),
    );

    let mut screen = None;
    let opening = timed(|| {
        _ = screen
            .insert(Terminal::start(&sandbox.command("replay run.tcap"), 120, 36))
            .shows("Scan-out");
    });
    let mut screen = screen.unwrap();
    report("from start to the first screen", format!("{:.0} ms", opening * 1e3));

    let seeks = (1..=40).map(|step| {
        let second = step * 17_389 % 28_800;
        screen.keys(&format!(":goto {second}s")).shows(&format!(":goto {second}s"));
        timed(|| _ = screen.keys("\r").shows(&format!("{second}.000000 s"))) * 1e3
    });
    let (usual, worst) = spread(seeks.collect());
    report(
        "from Enter to the screen after a far seek",
        format!("{usual:.0} ms, at worst {worst:.0} ms"),
    );
    screen.keys(":zoom all\r").shows("Scan-out 8 h");
    report("memory", format!("{:.1} MB", peak_mb(screen.pid()).unwrap()));
    report(
        "processor while paused",
        format!("{:.1}%", load_percent(screen.pid(), Duration::from_secs(5))),
    );
}
