//! The real binary, end to end.

mod compare;
mod corpus;
mod design;
mod harness;
mod inputs;
mod policies;
