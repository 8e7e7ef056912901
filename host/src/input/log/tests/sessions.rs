use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;

const METADATA: &str = "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\n\
    samplerate=10 kHz\nprobe1=CLK\nprobe11=TE\nunitsize=2\n";

fn zip<'a>(entries: impl IntoIterator<Item = (String, &'a [u8])>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn samples() -> Vec<u8> {
    let sample =
        |(at, is_high)| ((u16::from(is_high) << 10) | ((at / 100) as u16 % 2)).to_le_bytes();
    sampled(100).flat_map(sample).collect()
}

fn session(metadata: &str, name: &str, bytes: &[u8]) -> Vec<u8> {
    zip([("metadata".into(), metadata.as_bytes()), (name.into(), bytes)])
}

#[test]
fn chunks_are_joined_by_number_even_where_they_split_a_sample() {
    let samples = samples();
    let mut entries: Vec<_> =
        (1..).zip(samples.chunks(151)).map(|(at, it)| (format!("logic-1-{at}"), it)).collect();
    entries.push(("metadata".into(), METADATA.as_bytes()));
    entries.sort();
    reads_as("sigrok-session", zip(entries.clone()), &channel("TE"));
    entries.remove(3);
    refused(zip(entries), "the samples in `logic-1-12` are missing");
}

#[test]
fn an_old_session_has_one_entry_and_may_lack_its_rate() {
    reads_as("sigrok-session", session(METADATA, "logic-1", &samples()), &channel("TE"));
    let no_rate = session(&METADATA.replace("samplerate=10 kHz\n", ""), "logic-1", &samples());
    refused(&no_rate, "give --sample-rate");
    reads_as("sigrok-session", no_rate, &options("--channel TE --sample-rate 10kHz"));
}

#[test]
fn an_analogue_channel_holds_floats() {
    let volts = sampled(100).flat_map(|(_, is_high)| (0.1 + f32::from(is_high)).to_le_bytes());
    let metadata = "[device 1]\nsamplerate=10000\nanalog9=A0\n";
    reads_as(
        "sigrok-session",
        session(metadata, "analog-1-9-1", &volts.collect::<Vec<_>>()),
        &options(""),
    );
}

#[test]
fn no_damage_to_a_session_changes_its_frames() {
    let whole = session(METADATA, "logic-1-1", &samples());
    for at in 0..whole.len() {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x10;
        if open(&bytes, &channel("TE")).is_ok() {
            reads_as("sigrok-session", bytes, &channel("TE"));
        }
    }
    refused(&whole[..whole.len() / 2], "the archive is damaged");
    refused(session(&METADATA.replace("size=2", "size=1"), "logic-1", &[0]), "`unitsize`");
}

/// A session whose `count` chunks each claim to unpack to `size`.
fn claiming(count: usize, size: u32) -> Vec<u8> {
    let chunks = (1..=count).map(|at| (format!("logic-1-{at}"), &[0; 4096][..]));
    let mut bytes = zip(chunks.chain([("metadata".into(), METADATA.as_bytes())]));
    let headers: Vec<_> =
        (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"PK\x01\x02")).collect();
    for at in &headers[..count] {
        bytes[at + 24..at + 28].copy_from_slice(&size.to_le_bytes());
    }
    bytes
}

#[test]
fn a_session_that_unpacks_too_far_is_refused_before_it_is_unpacked() {
    refused(claiming(5, 4_000_000_000), "unpacks past the limit of 16 GiB");
    refused(claiming(1, 100), "the archive is damaged");
}

#[test]
fn other_archives_are_named() {
    let holding = |names: &[&str]| zip(names.iter().map(|&name| (name.into(), &b"x"[..])));
    refused(holding(&["meta.json", "digital-0.bin"]), "Saleae Logic 2; export its raw data as CSV");
    refused(holding(&["xl/workbook.xml"]), "save it as CSV");
}
