//! The reasons not to believe a reading.

use std::fmt;
use std::ops::BitOrAssign;

/// The gravest comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Doubt {
    TooDark,
    Clipped,
    WideCode,
    LostSamples,
    Hum,
    NoDarkReading,
    TooShort,
}

impl Doubt {
    const ALL: [Self; 7] = [
        Self::TooDark,
        Self::Clipped,
        Self::WideCode,
        Self::LostSamples,
        Self::Hum,
        Self::NoDarkReading,
        Self::TooShort,
    ];

    /// Its name, its cause and its cure.
    pub const fn words(self) -> [&'static str; 3] {
        match self {
            Self::TooDark => [
                "too dark",
                "noise would hide flicker",
                "hold the sensor on the glass, raise the brightness or the gain, and couple it DC",
            ],
            Self::Clipped => [
                "clipped",
                "the sensor or its converter is at its limit",
                "lower the brightness or the gain",
            ],
            Self::WideCode => [
                "on a wide code",
                "the RP2040's ADC hides ripple at 0.41, 1.24, 2.06 and 2.89 V",
                "change the brightness by a tenth",
            ],
            Self::LostSamples => [
                "lost samples",
                "some of the light is missing",
                "measure again with a less busy host or hub, or pick a whole stretch with --from and --to",
            ],
            Self::Hum => [
                "mains hum",
                "a tone at 50, 60, 100 or 120 Hz is over the limit, and no scans explain it",
                "shield the sensor and shorten its wires; if it is the display's own rate, use another",
            ],
            Self::NoDarkReading => [
                "no dark reading",
                "flicker reads too low",
                "cover the sensor and give the command `dark`, or give its voltage to --dark",
            ],
            Self::TooShort => {
                ["too short", "a window takes 2 s of unbroken light", "measure for longer"]
            }
        }
    }

    pub const fn name(self) -> &'static str {
        self.words()[0]
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [name, cause, cure] = self.words();
        write!(f, "{name}: {cause}; {cure}")
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Doubts(u8);

impl Doubts {
    /// These, and that one if it `applies`.
    #[must_use]
    pub const fn with(self, doubt: Doubt, applies: bool) -> Self {
        Self(self.0 | (applies as u8) << doubt as u8)
    }

    pub const fn has(self, doubt: Doubt) -> bool {
        self.0 >> doubt as u8 & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = Doubt> {
        Doubt::ALL.into_iter().filter(move |&doubt| self.has(doubt))
    }

    pub fn gravest(self) -> Option<Doubt> {
        self.iter().next()
    }
}

impl BitOrAssign for Doubts {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
