//! Results for people and for other tools.

pub mod channels;
pub mod chart;
pub mod compare;
pub mod export;
pub mod fit;
pub mod flicker;
pub mod junit;
pub mod pattern;
pub mod script;
pub mod selftest;
pub mod stress;
pub mod summary;
pub mod text_plot;
mod xml;
