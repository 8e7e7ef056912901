use super::*;

const TABLE: &str = "Time [s],Channel 0,Channel 3,TE\n\
    -0.010,1,0,0\n-0.005,0,1,0\n0.000,1,0,0\n0.001,0,1,0\n0.016,1,1,0\n0.017,0,1,0\n0.036,1,1,1\n";

const DUMP: &str = "META samplerate: 100000\n$date today $end\n$timescale\n  10 us\n$end\n\
    $scope module top $end\n$var wire 1 ! vsync $end\n$var wire 1 # D1 $end\n\
    $var wire 8 $ bus [7:0] $end\n$upscope $end\n$enddefinitions $end\n\
    $dumpvars x! 0# b0 $ $end\n#0 1!\n#10 0!\n#100 1! b1 #\n$comment 0! 1! $end\n\
    #110\n0!\nb1010 $\n#1700 1! 0#\n#1710 0!\n#3700 1! 1#\n";

#[test]
fn rising_edges_of_the_chosen_column_are_the_frames() {
    assert_eq!(read_with(TABLE, &channel("channel 0")).0, [16_000, 20_000]);
    assert_eq!(read_with(TABLE, &channel("3")).0, [6000]);
    refused_with(TABLE, &channel("TE"), "fewer than two rising edges");
}

#[test]
fn a_channel_must_be_named_unless_only_one_has_edges() {
    refused(TABLE, "choose with --channel from `Channel 0` (2 intervals), `Channel 3`");
    let (intervals, notes) = read("Time [s],A,B\n0,0,0\n1,0,1\n1.01,0,0\n1.02,0,1\n");
    assert_eq!(intervals, [20_000]);
    assert_says(&notes, "`B`");
}

#[test]
fn analogue_levels_and_a_clock_going_back_are_refused() {
    refused("Time [s],A\n0,0.02\n1,3.3\n", "neither 0 nor 1");
    refused("Time [s],A\n1,0\n0,1\n", "line 3: the time goes backwards");
}

#[test]
fn a_dump_is_read_in_its_own_time_scale() {
    for name in ["vsync", "top.vsync", "0"] {
        assert_eq!(read_with(DUMP, &channel(name)).0, [16_000, 20_000]);
    }
    assert_eq!(read_with(DUMP, &channel("D1")).0, [36_000]);
}

#[test]
fn a_dump_cut_inside_a_time_keeps_what_came_before() {
    let (intervals, notes) = read_with(&format!("{DUMP}#38"), &channel("vsync"));
    assert_eq!(intervals, [16_000, 20_000]);
    assert_says(&notes, "cut short");
}

#[test]
fn a_broken_dump_is_refused() {
    refused("$var wire 1 ! a $end\n#0 0!\n", "no $timescale");
    refused("$timescale 1 parsec $end\n", "not a time scale");
    refused(&format!("{DUMP}#5 0!\n"), "goes backwards");
    refused(&format!("{DUMP}$comment\n#4000 0!\n"), "`$comment` has no $end");
}
