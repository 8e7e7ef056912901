//! Gives the linker the Pico's memory layout. The library needs nothing from here.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=memory.x");
    if env::var_os("CARGO_FEATURE_PICO").is_some() {
        println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
        for argument in ["--nmagic", "-Tlink.x", "-Tlink-rp.x"] {
            println!("cargo::rustc-link-arg-bins={argument}");
        }
    }
}
