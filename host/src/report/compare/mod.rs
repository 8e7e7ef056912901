//! Comparisons of policies, as text, JSON and SVG.

pub mod json;
pub mod svg;
pub mod text;
