//! Enums whose variants users type and read by name.

/// A set of choices, each with one fixed name.
pub trait Named: Copy + 'static {
    /// Every choice, in order.
    const ALL: &'static [Self];

    /// The name used in commands, scripts and exports.
    fn name(self) -> &'static str;

    /// The choice of this name, in any letter case.
    fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|choice| choice.name().eq_ignore_ascii_case(name))
    }
}

/// Declares an enum with [`Named`] and `Display`.
macro_rules! named_enum {
    ($(#[$meta:meta])* $enum:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $enum {
            $($(#[$doc])* $variant,)+
        }

        impl $crate::Named for $enum {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl core::fmt::Display for $enum {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad($crate::Named::name(*self))
            }
        }
    };
}

pub(crate) use named_enum;
