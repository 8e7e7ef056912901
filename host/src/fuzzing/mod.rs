//! What the fuzz targets in `tests/fuzz` call. Each function panics if it finds a fault.

mod files;

pub use files::{dac, edid, log};
