//! Runs.

pub mod compare;
mod rerun;
mod restore;
mod review;
mod runner;
mod session;
mod source;
mod spec;
mod verify;

pub use rerun::Rerun;
pub use review::{Review, check_script, review};
pub use runner::{Bench, LoadedScript, Notice, unused_name};
pub use session::{EndRule, Session, TimedCommand};
pub use source::{FrameSource, Frames};
pub use spec::{RunSpec, Start};
pub use verify::{Verification, Verifier};
