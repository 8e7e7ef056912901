//! What is known about a run at one moment. Live, replayed and headless runs all feed this.

pub mod describe;
mod fields;
mod power;
pub mod spelling;
mod totals;

use std::sync::Arc;

use tconscope_protocol::{ChargeProbe, Event, Health, Instant, Record, Scan, Settings, Source, Vc};

pub use fields::{FIELDS, Field, FieldKind, Scope, Value};
pub use power::PowerUse;
pub use totals::Totals;

use crate::physics::flicker::FlickerMeter;
use crate::profile::Profile;

#[derive(Debug, Clone)]
pub struct Model {
    pub profile: Arc<Profile>,
    /// The times of the first and the latest event.
    pub began: Option<Instant>,
    pub now: Instant,
    pub settings: Settings,
    /// The latest scan, and when it began.
    pub scan: Option<(Instant, Scan)>,
    /// Whether events are missing since the latest scan, and just before it.
    pub gap_since_scan: bool,
    pub gap_before_scan: bool,
    /// TE pulses in the hold that ended with the latest scan, that scan's own included.
    pub te_pulses: u32,
    skipped_slots: u32,
    pub totals: Totals,
    pub power: PowerUse,
    pub health: Health,
    pub charge: ChargeProbe,
    /// It costs as much as all the rest, so it runs only where somebody reads it.
    pub flicker: Option<FlickerMeter>,
}

impl Model {
    pub fn new(profile: Arc<Profile>) -> Self {
        Self {
            settings: Settings::new(Source::Pin, profile.panel.tuning),
            profile,
            began: None,
            now: Instant::ZERO,
            scan: None,
            gap_since_scan: false,
            gap_before_scan: false,
            te_pulses: 0,
            skipped_slots: 0,
            totals: Totals::default(),
            power: PowerUse::default(),
            health: Health::default(),
            charge: ChargeProbe::default(),
            flicker: None,
        }
    }

    pub fn with_flicker(self, wanted: bool) -> Self {
        Self { flicker: wanted.then(FlickerMeter::default), ..self }
    }

    /// The device time covered so far.
    pub fn duration_us(&self) -> u64 {
        self.now.0.saturating_sub(self.began.unwrap_or_default().0)
    }

    /// The segments of the active-charging plan for the latest scan's length.
    pub fn charge_segments(&self) -> u8 {
        let panel = &self.profile.panel;
        let length = self.scan.map_or(panel.scan, |(_, scan)| scan.length);
        panel.charge_plan(length).map_or(0, |plan| plan.segments)
    }

    #[inline]
    pub fn apply(&mut self, record: &Record) {
        self.began.get_or_insert(record.at);
        self.now = record.at;
        self.totals.count(&record.event);
        match &record.event {
            Event::Scan(scan) => self.see_scan(record.at, scan),
            Event::Settings(settings) => self.settings.clone_from(settings),
            Event::Status(status) => (self.health, self.charge) = (status.health, status.charge),
            Event::Mode { mode, rate, .. } => {
                (self.settings.mode, self.settings.rate) = (*mode, *rate);
            }
            Event::SkippedSlot => self.skipped_slots = self.skipped_slots.saturating_add(1),
            Event::Gap(gap) => self.gap_since_scan |= totals::loses_events(*gap),
            _ => {}
        }
    }

    #[inline]
    fn see_scan(&mut self, at: Instant, scan: &Scan) {
        let panel = &self.profile.panel;
        let previous = self.scan.as_ref().filter(|(start, _)| *start + scan.hold == at);
        if let Some((start, previous)) = previous {
            let threshold = Vc::from_share(self.settings.tuning.threshold);
            self.totals.count_hold(previous.vc, scan.vc, scan.hold, threshold);
            if let Some(meter) = &mut self.flicker {
                meter.push(
                    *start,
                    scan.hold,
                    self.profile.light.luminance(panel, previous, scan.hold),
                );
            }
        }
        self.power.count(scan, panel);
        self.settings.mode = scan.mode;
        self.gap_before_scan = std::mem::take(&mut self.gap_since_scan);
        self.te_pulses = std::mem::take(&mut self.skipped_slots).saturating_add(1);
        self.scan = Some((at, *scan));
    }
}
