use super::*;

/// Ten rows at 100 fps, `step_ms` apart.
fn mangohud(first_row: &str, frametime: u32, step_ms: u64) -> String {
    let row = |row: u64| format!("100,{frametime},5,{}\n", row * step_ms * 1_000_000);
    let rows: String = (1..=10).map(row).collect();
    format!("v1\nos,cpu,gpu\nLinux,a,b\n---\nfps,frametime,cpu_load,elapsed\n{first_row}{rows}")
}

#[test]
fn mangohuds_unit_is_told_from_the_frame_rate() {
    assert_eq!(read(&mangohud("", 10, 10)).0, [10_000; 10]);
    assert_eq!(read(&mangohud("", 10_000, 10)).0, [10_000; 10]);
}

#[test]
fn an_infinite_rate_or_a_clock_in_grouped_digits_costs_no_frame() {
    let more = "inf,10,5,110 000 000\n100,10,5,\"120,000,000\"\n100,10,5,130.000.000\n";
    let (intervals, notes) = read(&(mangohud("", 10, 10) + more));
    assert_eq!((intervals.len(), notes.as_str()), (13, "MangoHud log: frame times are in ms"));
}

#[test]
fn a_sampled_log_is_refused_with_the_cure() {
    refused(mangohud("", 10, 100), "samples, not frames");
    refused(mangohud("", 10_000, 2), "log_interval=0");
}

#[test]
fn one_gap_does_not_make_a_log_sampled() {
    let (intervals, notes) = read(&(mangohud("", 10, 10) + "100,10,5,9000000000\n"));
    assert_eq!(intervals.len(), 11);
    assert_says(&notes, "it has gaps");
}

#[test]
fn the_uptime_in_a_first_row_is_not_a_frame() {
    for first_row in ["0.00001,1e8,5,100\n", "0.02,50000,5,100\n", "0,1e8,5,100\n"] {
        let (intervals, notes) = read(&mangohud(first_row, 10, 10));
        assert_eq!(intervals, [10_000; 10]);
        assert_says(&notes, "skipped 1 row (line 6)");
    }
    assert_eq!(read(&mangohud("100,10,5,86400000000000\n", 10, 10)).0, [10_000; 11]);
}

#[test]
fn fraps_times_are_cumulative_and_do_not_drift() {
    let text =
        "Frame, Time (ms)\n    1,     0.0000\n    2,    16.6667\n    3,    33.3333\nSum, 50\n";
    let (intervals, notes) = read(text);
    assert_eq!(intervals, [16_667, 16_666]);
    assert_says(&notes, "(line 5)");
}

#[test]
fn a_fraps_clock_may_go_back_only_where_the_file_is_cut() {
    refused("Frame, Time (ms)\n1, 16\n2, 17\n3, 15\n", "line 4: the time goes backwards");
    assert_eq!(read("Frame, Time (ms)\n1, 100\n2, 117\n3, 13").0, [17_000]);
}
