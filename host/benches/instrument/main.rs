//! The benchmarks, on the real binary: `cargo bench [-- NAME…]`. docs/benchmarks.md has the method.

#[cfg(target_os = "linux")]
mod linux;

fn main() {
    #[cfg(target_os = "linux")]
    linux::run();
    #[cfg(not(target_os = "linux"))]
    eprintln!("the benchmarks read /proc, and run on Linux only");
}
