//! Captures. Whatever opens must be readable to its end, and export to well-formed files.

use std::sync::LazyLock;

use clap::ValueEnum;
use serde::Deserialize;
use serde::de::IgnoredAny;
use tconscope_protocol::{Event, Instant, Record};

use super::records::{self, DEMO};
use crate::capture::{Block, BlockKind, Builder, Capture, FORMAT, MAGIC, Provenance, Summary};
use crate::model::Model;
use crate::report::export::{Format, export};
use crate::run::{Rerun, Verifier};

/// A capture's bytes as they are.
pub fn capture(bytes: &[u8]) {
    let Some(capture) = super::accepted(Capture::in_memory(bytes)) else { return };
    capture.survey().expect("memory can be read");
    let mut model = Model::new(capture.profile.clone()).with_flicker(true);
    let mut verifier = Verifier::new(&capture.profile.panel);
    let mut reader = capture.reader().expect("memory can be read");
    let read = reader.for_each(|record| {
        records::follow(record, &mut model);
        verifier.see(record);
    });
    read.expect("memory can be read");
    verifier.finish(&reader.condition());
    records::summarise(&model);
    let _ = Rerun::read(&capture).and_then(|rerun| rerun.plan(&capture.profile.panel, None, false));

    // One format an input is five times as quick, and the fuzzer varies the length freely.
    let format = Format::value_variants()[bytes.len() % Format::value_variants().len()];
    let mut exported = Vec::new();
    export(&capture, format, Instant::ZERO..Instant::NEVER, &mut exported, drop)
        .expect("it exports");
    check_export(format, &String::from_utf8(exported).expect("an export is text"));
}

fn check_export(format: Format, text: &str) {
    let assert_json = |json: &str| assert!(serde_json::from_str::<IgnoredAny>(json).is_ok());
    match format {
        Format::Csv => {
            assert!(csv::Reader::from_reader(text.as_bytes()).records().all(|row| row.is_ok()));
        }
        Format::Jsonl => text.lines().for_each(assert_json),
        Format::Perfetto => assert_json(text),
        Format::Vcd => {
            let times = text.lines().filter_map(|line| line.strip_prefix('#'));
            assert!(times.map(|time| time.parse::<u64>().expect("a time")).is_sorted());
        }
        Format::Svg => {
            super::assert_xml(text);
            // A mark may say anything, but only outside the tags.
            let mut tags = text.split('<').filter_map(|tag| tag.split('>').next());
            assert!(tags.all(|tag| !tag.contains("NaN") && !tag.contains("inf")));
        }
    }
}

#[derive(Deserialize)]
enum Step<'a> {
    /// The next few records of a real run.
    Honest(u8),
    Event {
        after_us: u64,
        event: Event,
    },
    EndBlock {
        lost: bool,
    },
    Block {
        number: u64,
        kind: BlockKind,
        summary: Summary,
        contents: &'a [u8],
    },
    Bytes(&'a [u8]),
    Close {
        after_us: u64,
    },
}

static BEGINNING: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let provenance = Provenance {
        tconscope: String::new(),
        protocol: tconscope_protocol::VERSION,
        board: String::new(),
        firmware: String::new(),
        serial: String::new(),
        recorded_unix_s: 0,
        panel: include_str!("../../panels/gaming-144.toml").into(),
    };
    let json = serde_json::to_vec(&provenance).expect("it is plain data");
    let block = Block::new(BlockKind::Provenance, Summary::default(), &json);
    [&MAGIC[..], &FORMAT.to_le_bytes(), &block.encode(0)].concat()
});

#[derive(Default)]
struct Forger {
    file: Vec<u8>,
    builder: Builder,
    blocks: u64,
    now: Instant,
}

/// Steps that write a capture with sound checksums.
pub fn forged_capture(bytes: &[u8]) {
    let mut forger = Forger { file: BEGINNING.clone(), ..Forger::default() };
    let mut honest = DEMO.iter();
    for step in super::steps(bytes) {
        match step {
            Step::Honest(count) => {
                for Record { at, event } in honest.by_ref().take(usize::from(count % 16)) {
                    forger.add(at.0.saturating_sub(forger.now.0), event.clone());
                }
            }
            Step::Event { after_us, event } => forger.add(after_us, event),
            Step::EndBlock { lost } => forger.end_block(lost),
            Step::Block { number, kind, summary, contents } => {
                forger.file.extend(Block::new(kind, summary, contents).encode(number));
            }
            Step::Bytes(bytes) => forger.file.extend(bytes),
            Step::Close { after_us } => {
                forger.end_block(false);
                forger.write(Some(Block::end(Instant(forger.now.0.saturating_add(after_us)))));
            }
        }
    }
    forger.end_block(false);
    capture(&forger.file);
}

impl Forger {
    fn add(&mut self, after_us: u64, event: Event) {
        self.now.0 = self.now.0.saturating_add(after_us);
        let full = self.builder.push(&Record { at: self.now, event });
        self.write(full);
    }

    fn end_block(&mut self, lost: bool) {
        let block = self.builder.close();
        self.blocks += u64::from(lost);
        self.write(block.filter(|_| !lost));
    }

    fn write(&mut self, block: Option<Block>) {
        if let Some(block) = block {
            self.file.extend(block.encode(self.blocks));
            self.blocks += 1;
        }
    }
}
