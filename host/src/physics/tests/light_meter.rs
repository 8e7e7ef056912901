//! The reference values are those of Klein Instruments' code for JEITA, Aalto University's for SVM,
//! and elaTCSF's authors' for the eye's sensitivity.

use std::f64::consts::{PI, TAU};

use super::assert_near;
use crate::physics::flicker::{Doubt, LightMeter, LightSummary, MeterSetup, Sensitivity, Viewing};
use crate::physics::response::Response;
use crate::physics::sensor::{LightKind, Sensor, VOLTS_PER_CODE};

const PERIOD: f64 = 1e-4;

fn meter(sensor: Sensor, dark_v: Option<f64>) -> LightMeter {
    let response = Response { delay: 0.0, lag: 0.0 };
    LightMeter::new(MeterSetup { sensor, dark_v, viewing: Viewing::default(), response })
}

fn feed(meter: &mut LightMeter, from: f64, to: f64, mut light: impl FnMut(f64) -> f64) {
    meter.resume_at(from + PERIOD / 2.0, PERIOD);
    for sample in 0..((to - from) / PERIOD).round() as u32 {
        meter.push(light(from + (f64::from(sample) + 0.5) * PERIOD));
    }
}

fn summary(mut meter: LightMeter, seconds: f64, light: impl FnMut(f64) -> f64) -> LightSummary {
    feed(&mut meter, 0.0, seconds, light);
    meter.finish();
    meter.summary
}

fn scope() -> LightMeter {
    meter(Sensor::unknown(LightKind::Measured, None), Some(0.0))
}

fn board() -> LightMeter {
    meter(Sensor::on_board(LightKind::Measured, None), Some(0.0))
}

fn of(light: impl FnMut(f64) -> f64) -> LightSummary {
    summary(scope(), 3.0, light)
}

fn sine(hz: f64, depth: f64) -> impl Fn(f64) -> f64 + Copy {
    move |at| 1.0 + depth * (TAU * hz * at).sin()
}

fn pulses(hz: f64, duty: f64) -> impl Fn(f64) -> f64 + Copy {
    move |at| f64::from((hz * at).fract() < duty)
}

fn noisy(light: impl Fn(f64) -> f64, rms: f64) -> impl FnMut(f64) -> f64 {
    let mut random = fastrand::Rng::with_seed(1);
    move |at| light(at) + rms * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0)
}

fn doubts(summary: &LightSummary) -> Vec<Doubt> {
    summary.doubts.iter().collect()
}

#[test]
fn jeita_agrees_with_a_commercial_meters_code() {
    for (hz, depth, db) in [(10.0, 0.01, -42.98), (30.0, 0.01, -46.23), (8.8, 0.00315, -53.05)] {
        let summary = of(sine(hz, depth));
        assert_near(summary.jeita_db.get().unwrap(), db, 0.3);
        assert_near(summary.jeita_hz().unwrap(), hz, 0.05);
    }
    let square = of(|at| 0.995 + 0.01 * pulses(4.0, 0.5)(at));
    assert_near(square.jeita_db.get().unwrap(), -46.90, 0.3);
}

#[test]
fn svm_agrees_with_its_reference_code() {
    assert_near(of(sine(100.0, 0.3)).svm.get().unwrap() / 1.171, 1.0, 0.02);
    assert_near(of(pulses(200.0, 0.2)).svm.get().unwrap() / 5.233, 1.0, 0.02);
}

#[test]
fn the_eyes_sensitivity_agrees_with_its_authors_code() {
    let at_40 = [(2.0, 247.27), (8.0, 598.07), (15.0, 447.21), (30.0, 157.40), (60.0, 21.20)];
    let others = [(1.0, (8.0, 328.83)), (200.0, (8.0, 593.03))];
    for (nits, (hz, expected)) in at_40.map(|it| (40.0, it)).into_iter().chain(others) {
        assert_near(Sensitivity::new(nits, [62.7, 37.8]).at(hz) / expected, 1.0, 0.005);
    }
    let [across, up] = Viewing { nits: 40.0, diagonal_in: 55.0, distance_m: 1.0 }.field();
    assert_near(across, 62.7, 0.05);
    assert_near(up, 37.8, 0.05);
    assert_near(of(sine(8.0, 0.01)).visibility.get().unwrap(), 5.98, 0.05);
}

#[test]
fn neither_noise_nor_drift_sets_percent_flicker_or_the_index() {
    let drifting = |at| sine(12.0, 0.01)(at) + 0.003 * at;
    for (summary, percent, index) in [
        (of(sine(100.0, 0.3)), 30.0, 0.3 / PI),
        (of(noisy(drifting, 0.002)), 1.0, 0.01 / PI),
        (of(noisy(pulses(500.0, 0.25), 0.002)), 100.0, 0.75),
        (summary(scope(), 0.028, sine(120.0, 0.3)), 30.0, 0.3 / PI),
    ] {
        assert_near(summary.percent_flicker.get().unwrap() / percent, 1.0, 0.06);
        assert_near(summary.flicker_index.get().unwrap() / index, 1.0, 0.03);
    }
}

#[test]
fn the_dark_reading_is_taken_off() {
    let light = |at| sine(10.0, 0.01)(at) + 1.0;
    let sensor = Sensor::unknown(LightKind::Measured, None);
    let [with, without] = [Some(1.0), None].map(|dark| summary(meter(sensor, dark), 2.0, light));
    assert_near(with.jeita_db.get().unwrap(), -43.01, 0.02);
    assert_near(without.jeita_db.get().unwrap(), -49.03, 0.02);
    assert_eq!([doubts(&with), doubts(&without)], [vec![], vec![Doubt::NoDarkReading]]);
}

#[test]
fn each_fault_of_the_light_has_its_own_doubt() {
    let codes = |code: f64| noisy(move |_| code * VOLTS_PER_CODE, 0.2 * VOLTS_PER_CODE);
    for (summary, doubt) in [
        (of(noisy(|_| 0.005, 0.0015)), Doubt::TooDark),
        (of(|at| sine(10.0, 1.0)(at) - 1.001), Doubt::TooDark),
        (summary(board(), 2.0, codes(50.0)), Doubt::TooDark),
        (of(|at| sine(10.0, 0.1)(at).min(1.05)), Doubt::Clipped),
        (of(|_| 3.3), Doubt::Clipped),
        (summary(board(), 2.0, |at| 1.0 + 2.3 * pulses(333.0, 0.1)(at)), Doubt::Clipped),
        (summary(board(), 2.0, codes(511.0)), Doubt::WideCode),
        (summary(board(), 2.0, codes(3583.0)), Doubt::WideCode),
        (of(noisy(sine(50.02, 0.01), 0.001)), Doubt::Hum),
        (of(noisy(sine(119.97, 0.01), 0.001)), Doubt::Hum),
        (summary(scope(), 1.5, sine(10.0, 0.01)), Doubt::TooShort),
    ] {
        assert_eq!(doubts(&summary), [doubt]);
    }
    for sound in [
        summary(board(), 2.0, codes(515.0)),
        of(pulses(240.0, 0.9)),
        of(|at| (sine(10.0, 0.02)(at) * 100.0).round()),
        of(noisy(sine(48.0, 0.01), 0.001)),
        of(noisy(sine(100.0, 0.003), 0.001)),
    ] {
        assert_eq!(doubts(&sound), []);
    }
}

#[test]
fn no_window_spans_lost_samples_and_the_last_second_is_not_overlooked() {
    let mut meter = scope();
    feed(&mut meter, 0.0, 2.0, sine(10.0, 0.001));
    feed(&mut meter, 2.01, 4.91, |at| 2.0 * sine(10.0, if at > 4.1 { 0.1 } else { 0.001 })(at));
    assert_near(meter.summary.worst_jeita().unwrap().value, -63.0, 0.1);
    meter.finish();
    assert!(meter.summary.worst_jeita().unwrap().value > -40.0);
    assert_eq!(doubts(&meter.summary), [Doubt::LostSamples]);
}

#[test]
fn the_scans_give_the_imbalance_its_sign_and_own_their_tones() {
    for imbalance in [0.01, -0.004] {
        let mut meter = scope();
        (0..300).for_each(|scan| {
            meter.see_scan((f64::from(scan) / 100.0, f64::from(1 - scan % 2 * 2)));
        });
        let light = |at: f64| {
            (1.0 - imbalance * (2.0 * pulses(50.0, 0.5)(at) - 1.0))
                * (1.0 - 0.02 * (100.0 * at).fract())
        };
        let summary = summary(meter, 2.0, noisy(light, 0.001));
        assert_near(summary.imbalance.get().unwrap(), imbalance, 1e-4);
        assert_eq!(doubts(&summary), []);
    }
}
