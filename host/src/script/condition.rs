//! A condition over the model's fields. A value that is not known yet makes it neither true nor false.

use super::parser;
use crate::base::error::InputError;
use crate::base::text::trim;
use crate::model::{Field, Model, Scope, Value};

#[derive(Debug, Clone)]
pub struct Condition {
    pub text: String,
    test: Expression,
    fields: Vec<&'static Field>,
}

/// A truth is 0 or 1.
#[derive(Debug, Clone)]
pub(super) enum Expression {
    Constant(f64),
    Number(&'static Field),
    Is(&'static Field, &'static str),
    Alike(&'static Field, &'static Field),
    Unary(fn(f64) -> f64, Box<Self>),
    Binary(fn(f64, f64) -> f64, Box<[Self; 2]>),
    /// `or` with 1 and `and` with 0: the truth that settles it, whatever the other side is.
    Either(f64, Box<[Self; 2]>),
}

impl Expression {
    fn value(&self, model: &Model) -> Option<f64> {
        let known = |field: &Field| Some((field.read)(model)).filter(|&it| it != Value::Missing);
        Some(match self {
            Self::Constant(number) => *number,
            Self::Number(field) => match known(field)? {
                Value::Integer(number) => number as f64,
                Value::Decimal(number, _) => number,
                _ => return None,
            },
            Self::Is(field, word) => (known(field)? == Value::Word(word)).into(),
            Self::Alike(a, b) => (known(a)? == known(b)?).into(),
            Self::Unary(operate, inner) => operate(inner.value(model)?),
            Self::Binary(operate, sides) => {
                Some(operate(sides[0].value(model)?, sides[1].value(model)?))
                    .filter(|n| n.is_finite())?
            }
            Self::Either(settling, sides) => match sides[0].value(model) {
                Some(left) if left == *settling => left,
                left => {
                    sides[1].value(model).filter(|right| right == settling || left.is_some())?
                }
            },
        })
    }
}

impl Condition {
    pub fn parse(text: &str) -> Result<Self, InputError> {
        let (test, fields) = parser::parse(text)?;
        Ok(Self { text: trim(text).into(), test, fields })
    }

    #[inline]
    pub fn holds(&self, model: &Model) -> Option<bool> {
        self.test.value(model).map(|truth| truth != 0.0)
    }

    pub fn fields(&self) -> &[&'static Field] {
        &self.fields
    }

    pub fn rests_on(&self, scope: Scope) -> bool {
        self.fields.iter().any(|field| field.scope == scope)
    }

    /// Whether it depends on everything since the run began.
    pub fn is_cumulative(&self) -> bool {
        [Scope::Total, Scope::BoardCount, Scope::Link, Scope::LightTotal]
            .into_iter()
            .any(|scope| self.rests_on(scope))
    }

    pub fn needs_flicker(&self) -> bool {
        self.fields.iter().any(|field| field.name.ends_with("flicker_db"))
    }

    /// Whether it tests a total that reads zero, and so looks good, until there are scans.
    pub fn needs_scans(&self) -> bool {
        let is_a_count = |name| matches!(name, "scans" | "frames" | "refused");
        self.fields.iter().any(|field| field.scope == Scope::Total && !is_a_count(field.name))
    }

    pub fn needs_light(&self) -> bool {
        self.fields.iter().any(|field| field.scope >= Scope::Light)
    }

    /// Its fields with their present values.
    pub fn actual(&self, model: &Model) -> String {
        let tell = |field: &&Field| format!("{} is {}", field.short_name(), field.spell(model));
        self.fields.iter().map(tell).collect::<Vec<_>>().join(" and ")
    }
}
