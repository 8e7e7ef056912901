//! What each release wrote opens whole. tests/formats/README.md says how the files were made.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{env, fs};

use serde_json::Value;

use crate::harness::Sandbox;

fn formats() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/formats")
}

/// Each capture of these folders, in a sandbox as `old.tcap`, and its path.
fn captures(folders: &[&str]) -> impl Iterator<Item = (Sandbox, PathBuf)> + use<> {
    let entries = folders.iter().flat_map(|folder| fs::read_dir(formats().join(folder)).unwrap());
    let paths = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == "tcap");
    Vec::from_iter(paths).into_iter().map(|path| {
        let sandbox = Sandbox::new();
        sandbox.write("old.tcap", fs::read(&path).unwrap());
        (sandbox, path)
    })
}

fn saved(capture: &Path, extension: &str) -> String {
    fs::read_to_string(capture.with_extension(extension)).unwrap()
}

fn objects(lines: &str) -> Vec<Value> {
    let objects = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    objects.filter(|object| object["event"] != "scan").collect()
}

/// Later releases may add keys, and word their reasons otherwise.
#[track_caller]
fn assert_keeps(now: &Value, then: &Value) {
    let is_prose = |key: &str| {
        key == "notes"
            || key == "refused" && then[key].is_string()
            || key == "text" && then["event"] != "mark"
    };
    for (key, value) in then.as_object().unwrap() {
        match is_prose(key) {
            true => assert_eq!(now[key].is_null(), value.is_null(), "{key} in {then}"),
            // Release 1's meter had windows half as long, and misread a tone between two bins.
            false if key.ends_with("flicker_db") && value.is_number() => {
                assert!(
                    (now[key].as_f64().unwrap() - value.as_f64().unwrap()).abs() < 4.0,
                    "{key}"
                );
            }
            // It has prose of its own.
            false if key == "light" && value.is_object() => assert_keeps(&now[key], value),
            false => assert_eq!(&now[key], value, "{key} in {then}"),
        }
    }
}

fn rows(csv: &str) -> Vec<Value> {
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let header = reader.headers().unwrap().clone();
    reader.records().map(|row| header.iter().zip(&row.unwrap()).collect()).collect()
}

#[test]
fn each_capture_exports_the_values_that_it_did() {
    for (sandbox, path) in captures(&["release-1", "format-2"]) {
        assert_keeps(
            &sandbox.json("inspect old.tcap"),
            &serde_json::from_str(&saved(&path, "json")).unwrap(),
        );
        for (format, read) in [("jsonl", objects as fn(&str) -> _), ("csv", rows)] {
            let [now, then] =
                [sandbox.ok(&format!("export old.tcap --format {format}")), saved(&path, format)]
                    .map(|text| read(&text));
            assert_eq!(now.len(), then.len(), "{path:?}");
            now.iter().zip(&then).for_each(|(now, then)| assert_keeps(now, then));
        }
    }
}

#[test]
fn each_capture_verifies_unless_it_lacks_events_or_was_corrected() {
    for (sandbox, path) in captures(&["release-1", "format-2"]) {
        match path.file_stem().unwrap().to_str().unwrap() {
            "lost" | "damaged" => {
                sandbox.fails("replay old.tcap --verify", 1, &["the rest cannot be checked"]);
            }
            "commands" => sandbox.fails(
                "replay old.tcap --verify",
                1,
                &["its own white-tracking table", "All else agrees"],
            ),
            "touch-step" => {
                sandbox.fails("replay old.tcap --verify", 1, &["its own bank", "All else agrees"]);
            }
            _ => assert_eq!(sandbox.json("replay old.tcap --verify")["verified"], true, "{path:?}"),
        }
    }
}

#[test]
fn release_1s_captures_hold_every_event_command_refusal_and_gap() {
    let events: Vec<_> =
        captures(&["release-1"]).flat_map(|(_, path)| objects(&saved(&path, "jsonl"))).collect();
    let kinds = |words: fn(&Value) -> Option<&str>| {
        let without_values = |text: &str| text.replace(|it: char| !it.is_alphabetic(), "");
        BTreeSet::from_iter(events.iter().filter_map(words).map(without_values)).len()
    };
    // Scans are in the CSV files, and a mark is an event of its own.
    assert_eq!(kinds(|it| it["event"].as_str()), 15);
    assert_eq!(kinds(|it| it["command"].as_str()?.split(' ').next()), 15);
    assert_eq!(kinds(|it| it["text"].as_str().filter(|_| it["event"] == "gap")), 3 + 4);
    let refused = kinds(|it| it["refused"].as_str());
    let injections = kinds(|it| it["text"].as_str().filter(|_| it["event"] == "injection_refused"));
    assert_eq!(refused + injections, 16);
}

#[test]
fn release_1s_profile_keeps_every_value() {
    let sandbox = Sandbox::new();
    let text = fs::read_to_string(formats().join("release-1/phone-90.toml")).unwrap();
    let (then, now): (Value, _) =
        (toml::from_str(&text).unwrap(), sandbox.write("old.toml", &text).json("panels old.toml"));
    for (key, value) in then.as_object().unwrap() {
        match value.is_object() {
            true => assert_keeps(&now[key], value),
            false => assert_eq!(&now[key], value),
        }
    }
}

#[test]
#[cfg(unix)]
#[ignore = "needs release 1's binary in TCONSCOPE_RELEASE_1"]
fn this_release_and_release_1_drive_each_others_boards() {
    use std::process::Command;

    use crate::harness::{BINARY, Ran};
    let release_1 = env::var("TCONSCOPE_RELEASE_1").expect("TCONSCOPE_RELEASE_1 is not set");
    for (host, board) in [(BINARY, &*release_1), (&*release_1, BINARY)] {
        let sandbox = Sandbox::new();
        let command = |program: &str, arguments: &str| {
            let mut command = Command::new(program);
            command.args(arguments.split(' ')).current_dir(sandbox.path(""));
            command
        };
        let _board = crate::terminal::Background::board(command(board, "sim --speed max"));
        let ran = Ran::of(&mut command(host, "run --port board --record linked.tcap"));
        assert_eq!(
            (ran.status, ran.stderr.contains("speaks protocol 1, and cannot do")),
            (0, host == BINARY),
            "{ran:#?}"
        );
        assert_eq!(Ran::of(&mut command(&release_1, "run --sim --record own.tcap")).status, 0);
        assert_eq!(sandbox.ok("export linked.tcap"), sandbox.ok("export own.tcap"));
        sandbox.ok("replay linked.tcap --verify");
    }
}
