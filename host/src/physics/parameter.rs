//! The real-valued constants of a model, described once for profiles, checks and comments.

use std::ops::RangeInclusive;

use crate::base::error::InputError;

/// One parameter of the model `T`.
pub struct Parameter<T> {
    /// Its name in a profile.
    pub key: &'static str,
    pub summary: &'static str,
    pub range: RangeInclusive<f64>,
    pub field: fn(&mut T) -> &mut f64,
}

impl<T: Clone> Parameter<T> {
    pub fn get(&self, model: &T) -> f64 {
        *(self.field)(&mut model.clone())
    }

    pub fn check(&self, value: f64) -> Result<f64, InputError> {
        if self.range.contains(&value) {
            return Ok(value);
        }
        let (least, most) = (self.range.start(), self.range.end());
        Err(InputError::new(format!("must be from {least} to {most}")))
    }
}
