use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tconscope_protocol::{Event, Gap, Instant, Record};

use super::{Capture, Integrity, Overview, Summary};
use crate::testing::{capture_bytes, records};

static SAMPLE: LazyLock<(Vec<Record>, Vec<u8>)> = LazyLock::new(|| {
    let records = records("jitter:40hz,30%", "15s", "at 3s mark here\nat 9s mode rrr");
    let bytes = capture_bytes(&records);
    (records, bytes)
});

fn read(bytes: &[u8]) -> Option<(Vec<Record>, Integrity)> {
    let (mut reader, mut records) = (Capture::in_memory(bytes).ok()?.reader().unwrap(), Vec::new());
    reader.for_each(|record| records.push(record.clone())).unwrap();
    Some((records, reader.integrity()))
}

/// Every record read is the next one written, unless a gap stands before it. Returns the device
/// time that is missing in gaps.
fn missing_us(read: &[Record]) -> u64 {
    let (mut written, mut after_gap) = (SAMPLE.0.iter(), false);
    let (mut last, mut missing) = (Instant::ZERO, 0);
    for record in read {
        if let Event::Gap(Gap::Damaged(_)) = record.event {
            (after_gap, missing) = (true, missing + record.at.0 - last.0);
        } else if std::mem::take(&mut after_gap) {
            assert!(written.any(|original| original == record));
        } else {
            assert_eq!(written.next(), Some(record));
        }
        last = record.at;
    }
    missing
}

#[test]
fn what_is_written_is_read() {
    let (records, integrity) = read(&SAMPLE.1).unwrap();
    assert_eq!(records, SAMPLE.0);
    assert_eq!(
        integrity,
        Integrity { closed: true, end: records.last().unwrap().at, ..Integrity::default() }
    );
}

#[test]
fn a_later_format_is_refused_by_name() {
    let mut bytes = SAMPLE.1.clone();
    bytes[8] = 2;
    let error = Capture::in_memory(&bytes).unwrap_err().to_string();
    assert!(error.contains("its format is 2, and this program reads 1"), "{error}");
}

#[test]
fn a_time_too_late_to_plot_is_taken_for_damage() {
    let late = Record { at: Instant(1 << 60), event: Event::SkippedSlot };
    assert_eq!(read(&capture_bytes(&[late])).unwrap().0, []);
}

#[test]
fn an_overview_stays_small_and_keeps_its_sums() {
    let mut overview = Overview::default();
    for second in 0..100_000 {
        let mut part = Summary::at(Instant(second * 1_000_000));
        part.tally.scans = 144;
        overview.add(&part, second);
    }
    assert!(overview.spans().len() <= 16_384);
    assert_eq!(overview.sum_before(usize::MAX).tally.scans, 14_400_000);
    assert!(overview.spans().iter().all(|(span, bookmark)| span.first.0 == bookmark * 1_000_000));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_file_cut_anywhere_gives_its_beginning_and_a_warning(length in 0..SAMPLE.1.len()) {
        match read(&SAMPLE.1[..length]) {
            Some((records, integrity)) => {
                prop_assert!(SAMPLE.0.starts_with(&records));
                prop_assert_eq!(integrity.warnings("x".as_ref()).len(), 1);
            }
            None => prop_assert!(length < 4000),
        }
    }

    #[test]
    fn one_bad_byte_costs_one_block(at in 10..SAMPLE.1.len(), flip in 1..=255_u8) {
        let mut bytes = SAMPLE.1.clone();
        bytes[at] ^= flip;
        let (records, integrity) = read(&bytes).unwrap();
        prop_assert!(missing_us(&records) < 2_100_000);
        prop_assert_eq!(integrity.damaged_places, u64::from(records != SAMPLE.0));
        prop_assert_eq!(integrity.warnings("x".as_ref()).len(), 1);
    }

    #[test]
    fn no_damage_gives_a_wrong_event(
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4000_usize, any::<prop::sample::Index>(), 0..4000_usize), 1..4),
    ) {
        // Each edit replaces a stretch with another from elsewhere in the file.
        let mut bytes = SAMPLE.1.clone();
        for (at, removed, from, added) in edits {
            let (at, from) = (at.index(bytes.len()), from.index(SAMPLE.1.len()));
            let patch = SAMPLE.1[from..].iter().take(added).copied();
            bytes.splice(at..(at + removed).min(bytes.len()), patch);
        }
        if let Some((records, integrity)) = read(&bytes) {
            missing_us(&records);
            prop_assert!(records == SAMPLE.0 || !integrity.warnings("x".as_ref()).is_empty());
        }
    }
}
