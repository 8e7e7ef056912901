//! Fixed paces, the ways between them, and the column driver's part in that.

use tconscope_protocol::*;

use crate::bench::{Bench, gaming_144, phone_90, rrr};

const SECOND: u32 = 1_000_000;

fn phone_at_60(switch: Switch, guard: bool) -> Bench {
    let mut bench = Bench::new(phone_90(), Policy::Even);
    bench.command(&Command::Guard(guard)).command(&Command::Switch(switch)).command(&rrr(60));
    bench.frame().wait(40 * SECOND);
    bench
}

fn gaps(times: &[u64]) -> Vec<u64> {
    let mut gaps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.dedup();
    gaps
}

#[test]
fn rrr_30_holds_33_ms_with_the_column_driver_off() {
    let mut bench = Bench::new(gaming_144(), Policy::Even);
    bench.play(&[10_000], 5).command(&rrr(30)).play(&[10_000], 5).forget().play(&[10_000], 100);
    for (_, scan) in bench.scans() {
        assert_eq!((scan.hold, scan.length), (Micros(33_333), Micros(6944)));
        assert_eq!((scan.blanking.cd, scan.blanking.detected), (CdState::PinHhh, Mode::Rrr));
        assert_eq!(scan.blanking.lines, (33_333 - 6944) * 1440 / 6944);
        assert!(scan.blanking.low_drive && scan.push_out < Micros(10_001), "{scan:?}");
    }
}

#[test]
fn a_touch_starts_a_scan_within_the_wake_time() {
    for (into_hold, delay) in [(20_000, 800), (6944 + 60, 40), (3000, 3944), (33_000, 333)] {
        let mut bench = Bench::new(gaming_144(), Policy::Even);
        bench.command(&rrr(30)).frame().wait(33_333 + into_hold).forget();
        let touched = bench.now;
        let (at, scan) = bench.input(Input::Touch).wait(10_000).scans()[0];
        assert_eq!((at - touched, scan.mode), (delay, Mode::Vrr), "{into_hold} µs into the hold");
    }
}

#[test]
fn a_touch_returns_to_the_last_live_mode_through_an_in_between_frame() {
    let mut bench = Bench::new(phone_90(), Policy::Even);
    bench.command(&Command::Set(Key::TouchStep, 1)).command(&Command::Mode(Mode::Lrr, None));
    bench.command(&rrr(30)).frame().wait(50_000).forget().command(&Command::Touch).wait(50_000);
    assert_eq!(bench.holds(), [22_222, 11_111, 11_111]);
    assert_eq!(bench.scans()[0].1.mode, Mode::Lrr);
}

#[test]
fn a_forced_deep_state_shows_as_push_out_in_vrr() {
    let mut bench = Bench::new(gaming_144(), Policy::Even);
    bench.play(&[12_000], 3).command(&Command::Cd(Some(CdState::PinHhh))).play(&[12_000], 2);
    let seen = bench.each(|scan| (scan.blanking.cd, scan.push_out.0));
    assert_eq!((seen[2], seen[4]), ((CdState::ProtoLll, 0), (CdState::PinHhh, 800)));
}

#[test]
fn extend_lengthens_the_blanking_and_te_follows() {
    let bench = phone_at_60(Switch::Extend, true);
    assert_eq!(gaps(&bench.pulses(Pin::Scan)), [16_667]);
    assert_eq!(gaps(&bench.pulses(Pin::Te)), [16_667]);
    assert_eq!(bench.scans()[9].1.length, Micros(11_111));
}

#[test]
fn skip_charges_the_panel_unless_the_guard_shifts_a_slot() {
    let [unguarded, guarded] = [false, true].map(|guard| phone_at_60(Switch::Skip, guard));
    assert_eq!(unguarded.holds()[..4], [11_111, 22_222, 11_111, 22_222]);
    assert!((unguarded.last_vc().abs() - 0.27).abs() < 0.01, "{}", unguarded.last_vc());
    assert!(guarded.peak_vc() < 0.02, "{}", guarded.peak_vc());
    assert!(guarded.scans().len().abs_diff(unguarded.scans().len()) <= 1);
    assert_eq!(gaps(&guarded.pulses(Pin::Te)), [11_111]);
    assert!(guarded.each(|scan| scan.action).contains(&Some(Action::Shift)));
}

#[test]
fn the_guard_holds_every_ratio_of_skipped_slots() {
    for hz in 24..90 {
        let mut bench = Bench::new(crate::bench::panel(11_111, 33_333, 90, &[hz]), Policy::Even);
        bench.command(&Command::Switch(Switch::Skip)).command(&rrr(hz)).frame().wait(20 * SECOND);
        assert!(
            bench.peak_vc() < 0.01 + 0.011_111 / 5.0,
            "one slot over the threshold at {hz} Hz: {}",
            bench.peak_vc()
        );
        assert!(bench.scans().len().abs_diff(20 * hz as usize) <= 2, "{hz} Hz");
    }
}

#[test]
fn clock_slows_the_scan_after_the_lock_time() {
    let bench = phone_at_60(Switch::Clock, true);
    assert!(bench.saw(&Event::ClockLocking(Micros(2000))));
    assert_eq!(bench.each(|scan| scan.length.0)[..3], [11_111, 16_667, 16_667]);
    assert_eq!(bench.holds()[..3], [11_111, 16_667, 16_667]);
}

#[test]
fn a_ramp_takes_its_time_in_small_steps() {
    let mut bench = Bench::new(gaming_144(), Policy::Even);
    bench.command(&Command::Mode(Mode::Lrr, None)).command(&Command::Ramp(Micros(2 * SECOND)));
    bench.frame().wait(SECOND).forget().command(&rrr(30)).wait(3 * SECOND);
    let holds = bench.holds();
    assert!(holds.windows(2).all(|pair| pair[0] <= pair[1] && pair[1] < pair[0] * 11 / 10));
    let (settled, _) = *bench.scans().iter().find(|(_, scan)| scan.hold == Micros(33_333)).unwrap();
    assert!((3_000_000..3_070_000).contains(&settled), "{settled}");
}

#[test]
fn auto_drops_the_rate_on_repeats_and_comes_back_on_new_content() {
    let mut bench = Bench::new(gaming_144(), Policy::Even);
    bench.command(&Command::Auto(true)).frame();
    for _ in 0..100 {
        bench.wait(10_000).input(Input::Frame(Hint::Repeat));
    }
    assert!(bench.each(|scan| scan.frame).iter().all(|&frame| frame == 0));
    let idle =
        Event::Mode { mode: Mode::Rrr, rate: Some(Rate::from_hz(30)), cause: ModeCause::Idle };
    assert!(bench.log.events.contains(&(500_000, idle)));
    let (_, scan) = bench.wait(5000).forget().frame().wait(8000).scans()[0];
    assert_eq!((scan.frame, scan.mode), (101, Mode::Vrr));
}

#[test]
fn a_source_that_asks_gets_the_lowest_rate_that_is_enough() {
    let mut bench = Bench::new(phone_90(), Policy::Even);
    bench.command(&Command::Auto(true));
    for _ in 0..10 {
        bench.input(Input::Frame(Hint::AsksFor(Rate::from_hz(40)))).wait(25_000);
    }
    assert_eq!(gaps(&bench.pulses(Pin::Scan)), [22_222]);
}

#[test]
fn a_command_that_cannot_apply_changes_nothing() {
    let [mut plain, mut pestered] = [(); 2].map(|()| Bench::new(gaming_144(), Policy::Even));
    plain.command(&rrr(40)).play(&[9000], 40);
    pestered.command(&rrr(40)).play(&[9000], 20);
    for (command, refusal) in [
        (rrr(35), Refusal::NoSuchRate(Rate::from_hz(35))),
        (Command::Wt(Some(5)), Refusal::NoSuchTable { asked: 5, tables: 4 }),
        (Command::Inject(Action::Add), Refusal::FixedPace),
        (Command::Set(Key::History, 33), Refusal::OutOfRange(Key::History)),
    ] {
        assert_eq!(pestered.try_command(&command), Err(refusal));
    }
    assert_eq!(pestered.play(&[9000], 20).scans(), plain.scans());
}
