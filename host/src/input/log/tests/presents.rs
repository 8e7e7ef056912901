use super::*;

const HEADER: &str =
    "Application,ProcessID,SwapChainAddress,Dropped,MsBetweenPresents,MsUntilDisplayed\n";

fn log(rows: &str) -> String {
    format!("{HEADER}{rows}")
}

const DESKTOP: &str = "\
dwm.exe,1,0xA,0,7,1\ngame.exe,2,0xB,0,10,1\ndwm.exe,1,0xA,0,7,1\ngame.exe,2,0x0,0,99,1
,3,0x0,0,50,1\ndwm.exe,1,0xA,0,7,1\ngame.exe,2,0xB,0,0.25,1\nidle.exe,4,0xC,0,900000,1\n";

#[test]
fn the_busiest_swap_chain_but_the_compositors_is_chosen_and_named() {
    let (intervals, notes) = read(&log(DESKTOP));
    assert_eq!(intervals, [10_000, 250]);
    assert_says(&notes, "chose game.exe 2:0xB; --process picks from dwm.exe 1:0xA (3 intervals)");
    assert_eq!(read(&log("dwm.exe,1,0xA,0,7,1\n")).0, [7000]);
}

#[test]
fn the_rows_of_many_interleaved_swap_chains_are_kept_apart() {
    let row = |id: u32| format!("game.exe,{id},0x0,0,{id},1\n");
    let log = HEADER.to_owned() + &(1..=9).cycle().take(27).map(row).collect::<String>();
    for id in 1..=9_u32 {
        assert_eq!(read_with(&log, &process(&id.to_string())).0, [id * 1000; 3]);
    }
}

#[test]
fn a_process_is_chosen_by_name_id_or_swap_chain() {
    let log = log(DESKTOP);
    assert_eq!(read_with(&log, &process("DWM")).0, [7000; 3]);
    assert_eq!(read_with(&log, &process("3")).0, [50_000]);
    assert_eq!(read_with(&log, &process("2:0x0")).0, [99_000]);
    refused_with(&log, &process("idle.exe"), "line 9: an interval of 900 s");
    refused_with(&log, &process("other"), "choose with --process from dwm.exe");
}

#[test]
fn the_percentiles_are_the_chosen_streams_wherever_it_first_appears() {
    for others in [0, 3, 20] {
        let rows: String = (0..others).map(|id| format!("other,{id},1\n")).collect();
        let text = format!("Application,ProcessID,MsBetweenPresents\n{rows}game,99,8\ngame,99,9\n");
        let distribution = open(&text, &LogOptions::default()).unwrap().distribution().unwrap();
        assert_eq!(distribution.percentile(50.0), 8500.0);
    }
}

#[test]
fn every_version_gives_the_same_frames() {
    // Presents at 0, 10, 22 and 36 ms, shown at 5, never, 30 and 40 ms.
    let versions = [
        (
            Format::PresentMon1,
            "msBetweenDisplayChange,msUntilDisplayed,Dropped,msBetweenPresents\n\
             9,5,0,8\n9,0,1,10\n9,8,0,12\n9,4,0,14\n",
            [8000, 10_000, 12_000, 14_000],
        ),
        (
            Format::PresentMon20,
            "CPUBusy,CPUWait,DisplayLatency,DisplayedTime\n9,1,5,25\n9,3,0,0\n9,5,8,10\n8,0,4,7\n",
            [10_000, 12_000, 14_000, 8000],
        ),
        (
            Format::PresentMon21,
            "FrameTime,CPUBusy,CPUWait,DisplayLatency,DisplayedTime\n\
             10,1,1,5,25\n12,1,1,NA,NA\n14,1,1,8,10\n8,1,1,4,7\n",
            [10_000, 12_000, 14_000, 8000],
        ),
        (
            Format::PresentMon231,
            "PresentRuntime,TimeInDateTime,MsBetweenPresents,MsUntilDisplayed\n\
             DXGI,2025-1-2 3:04:05.6,8,5\nDXGI,,10,NA\nDXGI,,12,8\nDXGI,,14,4\n",
            [8000, 10_000, 12_000, 14_000],
        ),
    ];
    for (format, text, presented) in versions {
        assert_eq!(open(text, &LogOptions::default()).unwrap().format(), format);
        assert_eq!(read(text), (presented.into(), String::new()), "{format}");
        assert_eq!(read_with(text, &displayed()).0, [25_000, 10_000], "{format}");
    }
}

#[test]
fn display_times_are_refused_where_the_log_has_none() {
    refused_with("Dropped,MsBetweenPresents\n0,8\n", &displayed(), "no display times");
    refused_with(log("a,1,0,1,8,0\na,1,0,1,8,0\n"), &displayed(), "fewer than two frames");
}

#[test]
fn a_spreadsheets_copy_reads_the_same() {
    let text =
        "sep=;\nMy run;;\n\n\"MS BETWEEN PRESENTS\"; application ;\n16,5;a;\n;;\n1.000,25;a;\n";
    assert_eq!(read(text).0, [16_500, 1_000_250]);
}

#[test]
fn capframex_metadata_stands_above_the_header() {
    let text = format!("//GameName=a, b\n//Comment=FrameTime,fps\n{}", log("a,1,0,0,8,1\n"));
    assert_eq!(open(&text, &LogOptions::default()).unwrap().format(), Format::CapFrameXCsv);
    assert_eq!(read(&text).0, [8000]);
}

#[test]
fn ocats_short_rows_are_whole() {
    let text = "Application,MsBetweenPresents,MsUntilDisplayed,Motherboard,OS\n\
                a,8,1,\"Co., Ltd.\",Windows\na,9,1\na,10,1";
    assert_eq!(read(text), (vec![8000, 9000, 10_000], "OCAT log: reading a".into()));
}

#[test]
fn damaged_rows_are_skipped_and_their_lines_named() {
    let good = "a,1,0,0,8,1\n".repeat(7);
    let bad = "a,1,0,a,4242,0,0,8,1\na,1,0,0,NA,1\na,1,0,0,-3,1\na,1,0,0,inf,1\na,1,0\na,1,0,0,1";
    let (intervals, notes) = read(&log(&format!("{good}{bad}")));
    assert_eq!(intervals, [8000; 7]);
    for expected in [
        "(line 9): more cells than the header",
        "(line 10): a time that is not a number, `NA`",
        "(line 11): a negative interval",
        "(line 12): a time that is not finite",
        "(line 13): too few cells",
        "(line 14): cut short",
    ] {
        assert_says(&notes, expected);
    }
}

#[test]
fn a_log_that_is_mostly_damage_is_refused() {
    let rows = "a,1,0,0,8,5,1,5\n".repeat(12) + "a,1,0,0,8,1\n";
    refused(log(&rows), "12 rows (lines 2, 3, 4, 5, 6, 7, 8, 9, 10, 11 and 2 more): more cells");
}

#[test]
fn a_process_name_cannot_drive_the_terminal() {
    assert_says(&read(&log("a\x1b[2J,1,0,0,8,1\n")).1, r"a\u{1b}[2J");
}

const SESSION: &str = r#"{"Info": {"ProcessName": "game.exe", "Comment": "\"[{\\"}, "Runs": [
  {"CaptureData": {"TimeInSeconds": null, "MsBetweenPresents": [8, 10.0, 12, 14],
    "MsUntilDisplayed": [5, 0, 8, 4], "Dropped": [false, true, false, false]}},
  {"SensorData": [{"a": [1]}], "CaptureData": {"MsBetweenPresents": [20, "NaN", 21],
    "MsUntilDisplayed": null, "Dropped": null}}]}"#;

#[test]
fn the_runs_of_a_session_are_kept_apart() {
    let run = |run, timing| LogOptions { run: NonZeroUsize::new(run), timing, ..process("game") };
    let (first, notes) = read(SESSION);
    assert_eq!(first, [8000, 10_000, 12_000, 14_000]);
    assert_says(&notes, "run 1 of 2");
    let (second, notes) = read_with(SESSION, &run(2, Timing::Presented));
    assert_eq!(second, [20_000, 21_000]);
    assert_says(&notes, "(frame 2): a time that is not a number");
    assert_eq!(read_with(SESSION, &displayed()).0, [25_000, 10_000]);
    refused_with(SESSION, &run(2, Timing::Displayed), "run 2 lacks display times");
    refused_with(SESSION, &run(3, Timing::Presented), "the session has 2");
}

#[test]
fn a_session_may_be_one_line_of_any_length() {
    let frames = vec!["16.66666666666667"; 70_000].join(",");
    let text = format!(r#"{{"Runs":[{{"CaptureData":{{"MsBetweenPresents":[{frames}]}}}}]}}"#);
    assert_eq!(read(&text).0, vec![16_667; 70_000]);
}

#[test]
fn other_json_is_refused_with_its_fault() {
    refused(r#"{"name": 1}"#, "no `Runs`");
    refused(&SESSION[..120], "line 2: the JSON is cut short");
    refused(r#"{"Runs": [], "runs": []}"#, "given twice");
    refused(format!(r#"{{"a": {}"#, "[".repeat(100)), "nested over 64 deep");
    refused(format!(r#"{{"{}": 1}}"#, "a".repeat(2 << 20)), "over the limit of 1 MiB");
}
