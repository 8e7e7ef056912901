//! The real binary, end to end.

mod corpus;
mod design;
mod harness;
mod inputs;
