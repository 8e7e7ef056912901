//! Which changes of an input pin count as rising edges.

use tconscope_firmware::{EdgeFilter, PinChange, Uptime};

/// What an interrupt finds: whether the pin has risen, and whether it is high now.
type Found = (bool, bool);
const RISE: Found = (true, true);
const FALL: Found = (false, false);
/// A rise and a fall, in either order, that leave the pin low.
const BOTH: Found = (true, false);

fn counted<const MAY_BOUNCE: bool>(changes: &[(u64, Found)]) -> Vec<u64> {
    let mut filter = EdgeFilter::<MAY_BOUNCE>::default();
    let counts = |&(at, (rose, is_high)): &(u64, Found)| {
        let change = PinChange { at: Uptime(at), rose, is_high };
        let counts = filter.counts(change);
        filter.note(change);
        counts.then_some(at)
    };
    changes.iter().filter_map(counts).collect()
}

#[test]
fn a_rebound_as_a_square_wave_falls_is_no_edge() {
    let with_the_fall = [(1000, RISE), (9000, BOTH), (17_000, RISE)];
    let after_it = [(1000, RISE), (9000, FALL), (9002, BOTH), (17_000, RISE)];
    assert_eq!(counted::<false>(&with_the_fall), [1000, 17_000]);
    assert_eq!(counted::<false>(&after_it), [1000, 17_000]);
}

#[test]
fn a_pulse_that_is_over_before_the_interrupt_looks_is_an_edge() {
    assert_eq!(counted::<false>(&[(1000, BOTH), (1050, BOTH), (1099, BOTH)]), [1000, 1050]);
}

#[test]
fn ringing_after_a_rise_lasts_50_us() {
    let changes = [(1000, RISE), (1001, FALL), (1049, RISE), (1049, FALL), (1050, RISE)];
    assert_eq!(counted::<false>(&changes), [1000, 1050]);
}

#[test]
fn a_button_that_bounces_as_it_closes_and_opens_is_pressed_once() {
    let press = [(0, RISE), (300, FALL), (900, RISE), (4000, FALL), (4100, RISE)];
    let release = [(150_000, FALL), (150_400, RISE), (153_000, FALL)];
    let twice = [100_000, 400_000].map(|start| {
        press.iter().chain(&release).map(|&(at, found)| (start + at, found)).collect::<Vec<_>>()
    });
    assert_eq!(counted::<true>(&twice.concat()), [100_000, 400_000]);
    assert_eq!(counted::<false>(&twice.concat()).len(), 8);
}
