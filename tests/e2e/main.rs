//! The real binary, end to end.

mod captures;
mod compare;
mod corpus;
mod design;
#[cfg(unix)]
mod endings;
mod formats;
mod harness;
mod inputs;
mod layers;
#[cfg(unix)]
mod link;
#[cfg(unix)]
mod monitor;
mod policies;
mod run;
#[cfg(unix)]
mod terminal;
