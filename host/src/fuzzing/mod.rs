//! What the fuzz targets in `tests/fuzz` call. Each function panics if it finds a fault.

mod device;
mod files;

pub use device::device;
pub use files::{dac, edid, log, profile};
