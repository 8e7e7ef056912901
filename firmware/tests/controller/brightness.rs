//! VCom banks, and active charging's row counter.

use tconscope_firmware::RowCounter;
use tconscope_protocol::*;

use crate::bench::{Bench, gaming_144, rrr};

fn two_banks_at_lrr() -> Bench {
    let mut panel = gaming_144();
    panel.banks =
        [(1, 504), (60, 500)].map(|(hz, vcom)| Bank { from: Rate::from_hz(hz), vcom }).into();
    let mut bench = Bench::new(panel, Policy::Even);
    bench.command(&Command::Mode(Mode::Lrr, None));
    bench
}

#[test]
fn vcom_jumps_with_the_bank_unless_compensation_is_off() {
    let mut bench = two_banks_at_lrr();
    bench.frame().wait(1).command(&rrr(40)).wait(25_000);
    bench.command(&Command::Set(Key::VcomComp, 0)).wait(25_000);
    let seen = bench.each(|scan| (scan.brightness.vcom, scan.brightness.gamma_bank));
    assert_eq!(seen, [(500, 1), (504, 0), (500, 0)]);
    assert_eq!(bench.pulses(Pin::VcomCntEn), []);
}

#[test]
fn a_slope_moves_one_code_a_pulse_turns_round_and_stops() {
    let mut bench = two_banks_at_lrr();
    bench.command(&Command::Vcom(VcomMotion::Slope)).frame().wait(1).command(&rrr(40)).wait(75_000);
    bench.command(&Command::Mode(Mode::Lrr, None)).wait(30_000);
    assert_eq!(bench.each(|scan| scan.brightness.vcom), [500, 501, 502, 503, 502, 501, 500, 500]);
    assert_eq!(bench.pulses(Pin::VcomCntEn).len(), 6);
}

#[test]
fn the_row_counter_closes_each_switch_at_its_first_row_and_resets() {
    let segments = [(1, 0), (4, 655), (6, 3197)].map(|(first_row, k)| Segment { first_row, k });
    let mut counter = RowCounter::new(&segments, 6);
    assert_eq!([(); 8].map(|()| counter.advance(1)), [0, 0, 0, 1, 1, 2, 0, 0]);
    assert_eq!(counter.drive_mv(0, 6000), 6000);
    assert_eq!(counter.advance(4), 2);
    assert_eq!((counter.drive_mv(0, 6000), counter.drive_mv(6000, 6000)), (6307, 6000));
    assert_eq!(counter.drive_mv(6000, 0), -307);
}
