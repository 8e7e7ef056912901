//! Each format and its traps, on small files.

use std::path::Path;

use super::*;

fn open(text: &str, options: &LogOptions) -> Result<FrameLog, InputError> {
    FrameLog::read(&InputFile::in_memory(Path::new("log"), text.into()), options)
}

/// The intervals in microseconds, and the notes.
#[track_caller]
fn read_with(text: &str, options: &LogOptions) -> (Vec<u32>, String) {
    let log = open(text, options).unwrap();
    let intervals = log.intervals().unwrap().map(|interval| interval.unwrap().0).collect();
    (intervals, log.notes().join("\n"))
}

#[track_caller]
fn read(text: &str) -> (Vec<u32>, String) {
    read_with(text, &LogOptions::default())
}

#[track_caller]
fn refused_with(text: &str, options: &LogOptions, expected: &str) {
    assert_says(&open(text, options).err().expect("a refusal").to_string(), expected);
}

#[track_caller]
fn refused(text: &str, expected: &str) {
    refused_with(text, &LogOptions::default(), expected);
}

#[track_caller]
fn assert_says(message: &str, expected: &str) {
    assert!(message.contains(expected), "{expected:?} is not in {message:?}");
}

fn displayed() -> LogOptions {
    LogOptions { timing: Timing::Displayed, ..LogOptions::default() }
}

fn process(name: &str) -> LogOptions {
    LogOptions { process: Some(name.into()), ..LogOptions::default() }
}

fn channel(name: &str) -> LogOptions {
    LogOptions { channel: Some(name.into()), ..LogOptions::default() }
}

mod analysers;
mod lists;
mod overlays;
mod presents;
