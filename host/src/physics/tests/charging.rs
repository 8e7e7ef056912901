//! The published figures for a 60-inch 1920×1080 panel at 60 Hz, from the equations alone.

use proptest::prelude::*;
use tconscope_firmware::RowCounter;
use tconscope_protocol::Rate;

use super::assert_near;
use crate::physics::charging::{ChargingPlan, Lines, PlanSegment};

fn lines(diagonal_in: f64, ratio: f64) -> Lines {
    Lines { diagonal_in, ratio, ..Lines::default() }
}

fn plan(lines: &Lines) -> ChargingPlan {
    ChargingPlan::new(lines, 1080, Rate::from_hz(60).period()).unwrap()
}

#[test]
fn segments_end_at_the_published_rows() {
    let finest = [
        726, 792, 829, 856, 879, 898, 915, 930, 944, 957, 970, 981, 992, 1002, 1012, 1022, 1031,
        1040, 1048, 1056, 1065, 1072, 1080,
    ];
    for (ratio, last_rows) in [
        (0.99, &[882, 1009, 1080][..]),
        (0.995, &[825, 926, 987, 1034, 1074, 1080]),
        (0.999, &finest),
    ] {
        let segments = plan(&lines(60.0, ratio)).segments;
        assert_eq!(segments.len(), last_rows.len(), "{ratio}");
        for (segment, &last_row) in segments.iter().zip(last_rows) {
            assert_near(segment.last_row.into(), last_row.into(), 1.0);
        }
    }
}

#[test]
fn time_constants_and_resistors_are_the_published_ones() {
    let plan = plan(&lines(60.0, 0.995));
    assert_near(plan.row_time_us, 14.66, 0.005);
    assert_eq!((plan.segments[0].tau_us, plan.segments[0].rref_over_rs), (0.0, None));
    let published =
        [(3.1821, 99.5), (3.7404, 49.5), (4.1658, 32.84), (4.5295, 24.5), (4.8566, 19.5)];
    for (segment, (tau_us, resistors)) in plan.segments[1..].iter().zip(published) {
        assert_near(segment.tau_us, tau_us, tau_us / 1000.0);
        assert_near(segment.rref_over_rs.unwrap(), resistors, 0.01);
    }
}

#[test]
fn a_six_volt_step_on_the_last_row_is_overdriven_to_its_target() {
    let plan = plan(&lines(60.0, 0.995));
    assert_near(plan.segment(1080).drive(0.0, 6.0), 6.31, 0.005);
    assert_near(6.0 * (1.0 - plan.error(1080, false)), 5.73, 0.005);
    assert_near(6.0 * (1.0 - plan.error(1080, true)), 6.02, 0.005);
}

#[test]
fn the_controller_drives_each_row_as_planned() {
    let plan = plan(&lines(60.0, 0.999));
    let segments: Vec<_> = plan.segments.iter().map(PlanSegment::fixed_point).collect();
    let mut counter = RowCounter::new(&segments, plan.rows);
    for row in (1..=plan.rows).cycle().take(2000) {
        counter.advance(1);
        let planned = plan.segment(row).drive(1000.0, 6000.0);
        assert_near(counter.drive_mv(1000, 6000).into(), planned, 1.1);
    }
}

#[test]
fn larger_panels_need_more_segments_and_two_drivers_fewer() {
    let count = |lines: &Lines| plan(lines).segments.len();
    assert_eq!(count(&lines(80.0, 0.995)), 20);
    assert_eq!(count(&lines(160.0, 0.995)), 105);
    assert_eq!(count(&Lines { both_ends: true, ..lines(160.0, 0.995) }), 40);
}

#[test]
fn a_scan_line_driven_from_both_ends_is_four_times_as_quick() {
    assert_near(lines(60.0, 0.995).scan_delay_us(false), 12.1, 0.05);
    assert_near(lines(60.0, 0.995).scan_delay_us(true), 3.0, 0.05);
}

#[test]
fn lines_that_cannot_charge_are_refused() {
    let cause = |lines| {
        ChargingPlan::new(&lines, 4000, Rate::from_hz(500).period()).unwrap_err().to_string()
    };
    assert!(cause(lines(500.0, 0.995)).contains("under 1%"));
    assert!(cause(lines(60.0, 1.0)).starts_with("charging.ratio"));
    assert!(cause(lines(f64::NAN, 0.99)).starts_with("charging.diagonal_in"));
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn every_row_is_planned_once_and_within_the_ratio(
        inches in 5.0..150.0,
        ratio in 0.9..0.9999,
        rows in 1..2200u16,
        both_ends: bool,
    ) {
        let lines = Lines { both_ends, ..lines(inches, ratio) };
        let plan = ChargingPlan::new(&lines, rows, Rate::from_hz(120).period()).unwrap();
        let planned = plan.segments.iter().flat_map(|segment| segment.first_row..=segment.last_row);
        prop_assert!(planned.eq(1..=rows));
        prop_assert!((1..=rows).all(|row| plan.error(row, true).abs() <= 1.0 - ratio + 1e-9));
    }
}
