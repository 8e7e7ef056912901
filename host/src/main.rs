//! The `tconscope` binary.

use std::process::ExitCode;

fn main() -> color_eyre::Result<ExitCode> {
    color_eyre::install()?;
    Ok(tconscope::run(std::env::args_os()))
}
