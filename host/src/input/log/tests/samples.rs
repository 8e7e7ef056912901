//! Files that look like a row for each frame, and are not.

use super::*;

/// Frame times in ms that vary as a game's do.
fn varying(around: f64) -> impl Iterator<Item = (usize, f64)> {
    (0..40).map(move |row| (row, around * (0.9 + (row * 37 % 21) as f64 / 100.0)))
}

#[test]
fn a_sampling_tool_is_named_by_its_own_marks() {
    let afterburner = "00, 01-02-2025 10:00:00, Hardware monitoring log v1.6\n\
        02, 01-02-2025 10:00:00, Framerate, Frametime\n80, 01-02-2025 10:00:01, 60.0, 18.2\n";
    refused(afterburner, "MSI Afterburner or RivaTuner, whose rows are samples");
    refused("Date,Time,A [%],B [MHz],C [W],Frametime [ms]\n1.2.2025,10:00:00,1,2,3,16\n", "HWiNFO");
    refused("GPU UTIL,GPU SCLK,GPU PWR\n99,2400,200\n", "AMD Adrenalin");
    refused("os,cpu,gpu,ram\na,b,c,8\n60,20,90,100\n", "MangoHud before 0.6");
    refused("Time [s],FPS\n0,60\n1,61\n", "a table of frame rates");
}

#[test]
fn tidied_samples_are_given_away_by_any_other_column() {
    let tables = [
        lines("Time,Frametime\n", varying(16.0), |(row, ms)| format!("10:00:{row:02},{ms:.1}")),
        lines("Frametime,t_s\n", varying(16.0), |(row, ms)| format!("{ms:.1},{row}")),
        lines("Framerate,Frametime\n", varying(16.0), |(_, ms)| format!("66.1,{ms:.1}")),
        lines("Frame,Frametime\n", varying(16.0), |(row, ms)| format!("{},{ms:.1}", row * 60)),
    ];
    for table in tables {
        let refusal = open(&table, &options("")).err().expect(&table).to_string();
        assert_says(&refusal, "the rows are samples, not frames");
        assert!(!refusal.contains("Afterburner"));
    }
}

#[test]
fn a_table_that_agrees_with_itself_is_read_and_credited_to_no_tool() {
    let row =
        |(at, us): (&u64, u32)| format!("{},{us},{:.1}", *at as f64 / 1e6, 1e6 / f64::from(us));
    let table = lines("time,frametime,framerate\n", STARTS[1..].iter().zip(INTERVALS), row);
    assert_says(&reads_as("frame-table", table, &options("")), "taken as us");
    let unchecked = lines("Scene,Frametime [us]\n", INTERVALS, |us| format!("cave,{us}"));
    assert_says(&reads_as("frame-table", unchecked, &options("")), "may be samples");
}

#[test]
fn mangohuds_samples_are_refused_even_at_the_games_own_rate() {
    let head = "fps,frametime,elapsed\n";
    let row = |ms: f64, elapsed_ms: f64| format!("{:.2},{ms:.2},{:.0}", 1e3 / ms, elapsed_ms * 1e6);
    refused(lines(head, varying(100.0), |(at, ms)| row(ms, at as f64 * 100.0)), "log_interval=0");
    let mut elapsed = 0.0;
    let every_frame = lines(head, varying(100.0), |(_, ms)| {
        elapsed += ms;
        row(ms, elapsed)
    });
    assert_eq!(read(&every_frame).0.len(), 40);
}

#[test]
fn running_times_are_refused_until_a_title_says_what_they_are() {
    let times = lines("", STARTS, |at| (5000.0 + at as f64 / 1e3).to_string());
    refused(&times, "such as `timestamp_ms`, `timestamp_s` or `interval_ms`");
    assert_says(
        &reads_as("plain", format!("timestamp_ms\n{times}"), &options("")),
        "running times",
    );
    assert_eq!(read(&format!("interval_ms\n{times}")).0[0], 5_002_000);
    assert_says(&read("10\n11\n12\n13\n14\n15\n").1, "could be running times");
}

#[test]
fn seconds_are_refused_until_a_title_gives_their_unit() {
    let seconds = lines("", INTERVALS, |us| (f64::from(us) / 1e6).to_string());
    refused(&seconds, "put the line `interval_s`");
    reads_as("plain", format!("interval_s\n{seconds}"), &options(""));
}

#[test]
fn a_table_of_unknown_columns_is_read_once_they_are_headed_as_advised() {
    let rows = lines("", INTERVALS, |us| format!("cave,{}", us / 1000));
    refused(format!("Scene,Cost\n{rows}"), "head the frame times `frametime_ms`");
    reads_as("frame-table", format!("Scene,frametime_ms\n{rows}"), &options(""));
}
