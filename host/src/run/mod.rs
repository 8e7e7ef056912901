//! The one loop. A [`Runner`] takes records from a board or a capture, applies each to one model,
//! and hands it to the script's checker, the recorder and an [`Observer`]. Every command that
//! follows a run is such an observer, and gets a [`FinishedRun`] however the run ends.

pub mod compare;
mod corrections;
mod ending;
pub mod import;
pub mod light;
mod loaded_script;
mod rerun;
mod restore;
mod runner;
pub mod selftest;
mod session;
mod source;
mod spec;
pub mod stress;
#[cfg(test)]
mod tests;
mod verify;

pub use ending::{Ending, FinishedRun, Interruption};
pub use loaded_script::LoadedScript;
pub use rerun::{Changes, Rerun};
pub use runner::{Notice, Observer, Runner};
pub use session::{EndRule, Session, TimedCommand};
pub use source::{FrameSource, Frames};
pub use spec::{LightSpec, RunSpec, Start};
pub use verify::{Verification, Verifier};
