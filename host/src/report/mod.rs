//! Results for people and for other tools.

pub mod channels;
pub mod chart;
pub mod compare;
pub mod export;
pub mod junit;
pub mod script;
pub mod stress;
pub mod summary;
pub mod text_plot;
mod xml;
