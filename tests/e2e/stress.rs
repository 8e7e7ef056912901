//! `tconscope stress`.

use crate::harness::{Ran, Sandbox};

const QUICK: &str = "stress --trials 300 --duration 4s";

#[test]
fn its_files_play_the_peak_that_it_reports() {
    for options in [
        "--policy repeat",
        "--policy even --set dc.limit=1",
        "--policy predictive --panel phone-90",
    ] {
        let sandbox = Sandbox::new();
        let found = sandbox.json(&format!("{QUICK} {options} -o worst"));
        let run = format!(
            "run --sim {} --script worst/script.txt",
            options.replace("--set dc.limit=1", "")
        );
        for run in [format!("{run} --source worst/frames.txt"), run] {
            let ran = sandbox.run(&format!("{run} --json"));
            let played: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap();
            assert_eq!(
                (ran.status, &*ran.stderr, &played["peak_vc"]),
                (0, "", &found["peak_vc"]),
                "{run}"
            );
        }
    }
}

#[test]
fn a_seed_gives_the_same_result_on_any_number_of_cores() {
    let search = |seed, threads| {
        let mut command = Sandbox::new().command(&format!("{QUICK} --policy lfc --seed {seed}"));
        Ran::of(command.current_dir(".").env("RAYON_NUM_THREADS", threads)).stdout
    };
    assert_eq!(search(5, "1"), search(5, "3"));
    assert_ne!(search(5, "1").replace("seed 5", "seed 6"), search(6, "1"));
}

#[test]
fn it_says_what_the_worst_case_is() {
    insta::assert_snapshot!(Sandbox::new().ok(&format!("{QUICK} --set dc.limit=1")));
}

#[test]
fn bad_options_and_outputs_are_refused_before_the_search() {
    let sandbox = Sandbox::new();
    sandbox.write("frames.txt", "mine");
    for (options, words) in [
        ("-o .", "frames.txt: the file exists"),
        ("-o frames.txt", "this is a file"),
        ("--set dc.limt=1", "did you mean `dc.limit`"),
        ("--set dc.limit=2", "dc.limit"),
        ("--set dc.limit", "write it as dc.limit=1"),
        ("--duration 1h", "from 1s to 10min"),
    ] {
        sandbox.fails(&format!("stress --trials 4000000000 {options}"), 2, &[words]);
    }
    assert_eq!(sandbox.read("frames.txt"), "mine");
}

#[test]
#[ignore = "wants a release build"]
fn the_default_search_defeats_the_baseline_and_the_guard_but_never_the_limit() {
    let peak = |options: &str| {
        Sandbox::new().json(&format!("stress {options}"))["peak_vc"].as_f64().unwrap()
    };
    assert!(peak("--policy repeat") >= 0.35);
    assert!(peak("--policy even --set dc.limit=1") >= 0.2);
    for panel in ["gaming-144", "bench-30", "laptop-60", "phone-90"] {
        for policy in ["even", "predictive"] {
            assert!((0.0199..=0.02).contains(&peak(&format!("--panel {panel} --policy {policy}"))));
        }
    }
}
