//! The real binary, end to end.

mod captures;
mod compare;
mod corpus;
mod design;
mod harness;
mod inputs;
#[cfg(unix)]
mod link;
#[cfg(unix)]
mod monitor;
mod policies;
mod run;
#[cfg(unix)]
mod terminal;
