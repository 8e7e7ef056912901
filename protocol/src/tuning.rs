//! The constants that can change while the controller runs, with their names and ranges.
//!
//! [`Tuning`] is sent field by field, so it can never grow. Every later constant goes in
//! [`ExtraTuning`], which is sent by key.

use core::ops::RangeInclusive;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::named::named_enum;
use crate::{Micros, Named, Ppm, Refusal, sequence};

/// A colour with 8 bits a channel.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rgb(pub [u8; 3]);

/// How a [`Key`]'s raw value is written by people.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    /// Raw microseconds, written as seconds.
    Seconds,
    /// Microseconds.
    Micros,
    /// Raw parts per million, written as a fraction.
    Share,
    /// A whole number.
    Count,
    /// Raw 0 or 1, written as off or on.
    Flag,
    /// Raw `0xRRGGBB`.
    Colour,
}

/// A field's conversion to and from the raw value. The range is checked first.
trait Raw {
    fn from_raw(raw: u32) -> Self;
    fn raw(self) -> u32;
}

macro_rules! raw {
    ($($type:ty: $from:expr, $to:expr;)+) => {$(
        impl Raw for $type {
            fn from_raw(raw: u32) -> Self {
                $from(raw)
            }
            fn raw(self) -> u32 {
                $to(self)
            }
        }
    )+};
}

raw! {
    u32: u32::from, u32::from;
    bool: |raw| raw != 0, u32::from;
    Micros: Micros, |Micros(raw)| raw;
    Ppm: Ppm, |Ppm(raw)| raw;
    Rgb: |raw| Rgb([(raw >> 16) as u8, (raw >> 8) as u8, raw as u8]),
        |Rgb([red, green, blue])| u32::from_be_bytes([0, red, green, blue]);
}

/// Declares a struct of constants and the enum of their keys from one table, so that the two cannot
/// fall out of step.
macro_rules! constants {
    (
        $(#[$values_meta:meta])* struct $values:ident;
        $(#[$keys_meta:meta])* enum $keys:ident;
        out_of_range = $refusal:path;
        $(#[doc = $doc:literal] $field:ident: $type:ty, $key:ident = $name:literal, $unit:ident, $range:expr;)+
    ) => {
        $(#[$values_meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub struct $values {
            $(#[doc = $doc] pub $field: $type,)+
        }

        named_enum! {
            $(#[$keys_meta])*
            #[cfg_attr(not(feature = "exhaustive"), non_exhaustive)]
            $keys { $(#[doc = $doc] $key = $name,)+ }
        }

        impl $keys {
            /// How people write the value.
            pub const fn unit(self) -> Unit {
                match self { $(Self::$key => Unit::$unit,)+ }
            }

            /// The raw values allowed.
            pub const fn range(self) -> RangeInclusive<u32> {
                match self { $(Self::$key => $range,)+ }
            }

            /// What the key means, in one line.
            pub const fn summary(self) -> &'static str {
                match self { $(Self::$key => $doc.trim_ascii(),)+ }
            }
        }

        impl $values {
            /// The raw value of a key.
            pub fn get(&self, key: $keys) -> u32 {
                match key { $($keys::$key => self.$field.raw(),)+ }
            }

            /// Changes a key, or changes nothing if the value is outside the key's range.
            pub fn set(&mut self, key: $keys, raw: u32) -> Result<(), Refusal> {
                if !key.range().contains(&raw) {
                    return Err($refusal(key));
                }
                match key { $($keys::$key => self.$field = Raw::from_raw(raw),)+ }
                Ok(())
            }
        }
    };
}

constants! {
    /// The constants that [`Command::Set`](crate::Command::Set) can change.
    #[derive(Serialize, Deserialize)]
    struct Tuning;
    /// A field of [`Tuning`], named as in a panel's profile.
    enum Key;
    out_of_range = Refusal::OutOfRange;

    /// A, the time constant with which charge builds up.
    charge_time: Micros, ChargeTime = "dc.charge_s", Seconds, 500_000..=1_000_000_000;
    /// B, the time constant with which charge leaks away.
    leak_time: Micros, LeakTime = "dc.leak_s", Seconds, 500_000..=1_000_000_000;
    /// The magnitude of Vc over which the guard acts.
    threshold: Ppm, Threshold = "dc.threshold", Share, 1..=1_000_000;
    /// The least time between two countermeasures.
    cooldown: Micros, Cooldown = "dc.cooldown_s", Seconds, 0..=1_000_000_000;
    /// The number of first scans that the history keeps.
    history: u32, History = "dc.history", Count, 4..=32;
    /// The push-out, as a share of the frame, from which it may be dropped.
    drop_share: Ppm, DropShare = "dc.drop_share", Share, 0..=1_000_000;
    /// The time without new content after which `auto` goes to the lowest RRR.
    idle_time: Micros, IdleTime = "modes.idle_s", Seconds, 1000..=1_000_000_000;
    /// The number of blanking lines over which a frame is called RRR.
    rrr_above_lines: u32, RrrAboveLines = "modes.rrr_above_lines", Count, 0..=100_000_000;
    /// Whether a touch passes through one in-between frame.
    touch_step: bool, TouchStep = "modes.touch_step", Flag, 0..=1;
    /// The time that the oscillator needs to lock to a new rate.
    clock_lock: Micros, ClockLock = "modes.clock_lock_us", Micros, 0..=1_000_000;
    /// Whether tables follow the scan rate instead of the frame rate.
    track_scans: bool, TrackScans = "wt.track_scans", Flag, 0..=1;
    /// The number of frames at one rate that lock the table; 0 for never.
    lock_frames: u32, LockFrames = "wt.lock_frames", Count, 0..=100_000;
    /// The time at one rate that locks the table; 0 for never.
    lock_time: Micros, LockTime = "wt.lock_s", Seconds, 0..=1_000_000_000;
    /// How far a rate may stray from a run's first and still be the same.
    lock_tolerance: Ppm, LockTolerance = "wt.tolerance", Share, 0..=500_000;
    /// The colour that is put through the active table.
    probe: Rgb, Probe = "wt.probe", Colour, 0..=0xFF_FFFF;
    /// Whether VCom follows the rate.
    vcom_comp: bool, VcomComp = "brightness.vcom_comp", Flag, 0..=1;
    /// Whether the gamma bank follows the rate.
    gamma_comp: bool, GammaComp = "brightness.gamma_comp", Flag, 0..=1;
    /// The time into a blanking at which V_DRIVE_SEL rises, and lowers the VCom buffer's drive strength.
    low_drive_after: Micros, LowDriveAfter = "brightness.low_drive_after_us", Micros, 1..=1_000_000;
    /// The row for which the active-charging drive is reported.
    probe_row: u32, ProbeRow = "charging.probe_row", Count, 1..=16_384;
}

// A key's place in this table is its number on the wire, so a new one goes last.
constants! {
    /// The constants that [`Command::SetExtra`](crate::Command::SetExtra) can change.
    ///
    /// It is sent as pairs of a key's number and its value. A reader skips the keys that it does
    /// not know, and leaves those that are not sent as in [`ExtraTuning::OFF`].
    #[non_exhaustive]
    struct ExtraTuning;
    /// A field of [`ExtraTuning`], named as in a panel's profile.
    enum ExtraKey;
    out_of_range = Refusal::ExtraOutOfRange;

    /// The magnitude that Vc never passes under a guarded policy; 1 for no limit.
    limit: Ppm, Limit = "dc.limit", Share, 1..=1_000_000;
    /// Whether TE paces the source at a fixed rate.
    te_sync: bool, TeSync = "modes.te_sync", Flag, 0..=1;
    /// The rate of the clock that counts blanking lines, as a share of what it should be.
    line_clock: Ppm, LineClock = "modes.line_clock", Share, 500_000..=2_000_000;
    /// The register that trims that clock: its rate is multiplied by this.
    line_trim: Ppm, LineTrim = "modes.line_trim", Share, 500_000..=2_000_000;
    /// Whether a frame in vrr waits until the one before has had the blanking table's time.
    set_blanking: bool, SetBlanking = "wt.set_blanking", Flag, 0..=1;
    /// Whether rate detection chooses the banks, instead of the hold that is expected.
    by_detection: bool, ByDetection = "brightness.by_detection", Flag, 0..=1;
    /// The time between two steps of a VCom slope, from 250; 0 for one at each scan.
    vcom_step: Micros, VcomStep = "brightness.vcom_step_us", Micros, 0..=1_000_000;
    /// The time into a blanking at which P_DRIVE_SEL rises; 0 for together with V_DRIVE_SEL.
    p_low_drive_after: Micros, PLowDriveAfter = "brightness.p_low_drive_after_us", Micros, 0..=1_000_000;
    /// The time into a blanking at which the link from the source goes to sleep; 0 for never.
    link_sleep_after: Micros, LinkSleepAfter = "link.sleep_after_us", Micros, 0..=1_000_000;
    /// The time that the link needs to wake.
    link_wake: Micros, LinkWake = "link.wake_us", Micros, 0..=100_000;
}

impl ExtraTuning {
    /// The values with which a controller acts as one of protocol 1 does.
    pub const OFF: Self = Self {
        limit: Ppm::ONE,
        te_sync: false,
        line_clock: Ppm::ONE,
        line_trim: Ppm::ONE,
        set_blanking: false,
        by_detection: false,
        vcom_step: Micros::ZERO,
        p_low_drive_after: Micros::ZERO,
        link_sleep_after: Micros::ZERO,
        link_wake: Micros(200),
    };

    /// The defaults that go with these constants: a limit of twice the threshold.
    pub fn default_for(tuning: &Tuning) -> Self {
        Self { limit: Ppm(tuning.threshold.0.saturating_mul(2)).min(Ppm::ONE), ..Self::OFF }
    }

    /// The time into a blanking at which V_DRIVE_SEL rises, and that at which P_DRIVE_SEL does.
    #[inline]
    pub fn low_drive_times(&self, tuning: &Tuning) -> [Micros; 2] {
        let own = Some(self.p_low_drive_after).filter(|&time| time > Micros::ZERO);
        [tuning.low_drive_after, own.unwrap_or(tuning.low_drive_after)]
    }

    /// The keys whose values are not as in [`Self::OFF`].
    pub fn keys_in_use(&self) -> impl Iterator<Item = ExtraKey> + Clone {
        ExtraKey::ALL.iter().copied().filter(|&key| self.get(key) != Self::OFF.get(key))
    }
}

impl Serialize for ExtraTuning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        sequence::write(self.keys_in_use().map(|key| (key as u32, self.get(key))), serializer)
    }
}

impl<'de> Deserialize<'de> for ExtraTuning {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (mut tuning, mut in_range) = (Self::OFF, true);
        sequence::read(deserializer, |(number, raw): (u32, u32)| {
            if let Some(&key) = ExtraKey::ALL.get(number as usize) {
                in_range &= tuning.set(key, raw).is_ok();
            }
        })?;
        in_range.then_some(tuning).ok_or_else(|| de::Error::custom("a value is out of range"))
    }
}
