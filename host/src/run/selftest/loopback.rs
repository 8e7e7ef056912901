//! What came back over the two wires, beside the scans that the board meant to drive.

use tconscope_protocol::{Event, Instant, Micros, Polarity, Record};

/// An edge this long after a scan is not that scan's. Scans are several times as far apart.
const REACH: Micros = Micros::from_millis(1);

const SCAN: &str = "pin 1 (SCAN)";
const POL: &str = "pin 2 (POL)";
const OBS_SCAN: &str = "pin 27 (OBS_SCAN)";
const OBS_POL: &str = "pin 29 (OBS_POL)";

type Moment = (Instant, Polarity);

#[derive(Debug, Default)]
pub(super) struct Loopback {
    scans: Vec<Moment>,
    /// The rises of OBS_SCAN, and the heartbeats, each with the level of OBS_POL.
    edges: Vec<Moment>,
    levels: Vec<Moment>,
}

/// What an observing pin turns out to be wired to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Carries {
    Scan,
    Polarity,
    Nothing,
    Other,
}

impl Loopback {
    /// Leaves out the scans that are too near `end` for their edges to have been reported.
    pub fn new(records: &[Record], end: Instant) -> Self {
        let mut seen = Self::default();
        for &Record { at, ref event } in records {
            match *event {
                Event::Scan(_) if at + REACH >= end => break,
                Event::Scan(ref scan) => seen.scans.push((at, scan.polarity)),
                Event::Echo { scan_rose: true, polarity } => seen.edges.push((at, polarity)),
                Event::Echo { scan_rose: false, polarity } => seen.levels.push((at, polarity)),
                _ => {}
            }
        }
        seen
    }

    /// Each scan that has an edge, and that edge.
    fn pairs(&self) -> impl Iterator<Item = (Moment, Moment)> {
        self.scans.iter().filter_map(|&scan| {
            let edge = self.edges.get(self.edges.partition_point(|edge| edge.0 < scan.0))?;
            (edge.0 < scan.0 + REACH).then_some((scan, *edge))
        })
    }

    /// From each scan's time to the stamp of its edge, shortest first.
    pub fn delays(&self) -> Vec<Micros> {
        let mut delays: Vec<_> = self.pairs().map(|(scan, edge)| edge.0.since(scan.0)).collect();
        delays.sort_unstable();
        delays
    }

    fn wrong_polarities(&self) -> usize {
        self.pairs().filter(|(scan, edge)| scan.1 != edge.1).count()
    }

    /// For wires that are in their places.
    pub fn pulse_faults(&self) -> Vec<String> {
        let paired = self.pairs().count();
        let counts = [
            (self.scans.len() - paired, "scan(s) had no pulse"),
            (self.edges.len().saturating_sub(paired), "pulse(s) had no scan"),
            (self.wrong_polarities(), "pulse(s) had the wrong polarity"),
        ];
        counts.iter().filter(|it| it.0 > 0).map(|(count, what)| format!("{count} {what}")).collect()
    }

    /// Each names a wire and its cure.
    pub fn wiring_faults(&self) -> Vec<String> {
        let found = [self.on_scan_pin(), self.on_polarity_pin()];
        if found == [Carries::Polarity, Carries::Scan] {
            return vec![format!(
                "the wires are crossed: {SCAN} must go to {OBS_SCAN}, and {POL} to {OBS_POL}"
            )];
        }
        let wires = [(Carries::Scan, SCAN, OBS_SCAN), (Carries::Polarity, POL, OBS_POL)];
        let fault = |(found, (wanted, from, to))| match found {
            _ if found == wanted => None,
            Carries::Nothing => Some(format!("the wire from {from} to {to} is missing")),
            Carries::Scan => Some(format!("{to} is wired to {SCAN}, and must be to {from}")),
            Carries::Polarity => Some(format!("{to} is wired to {POL}, and must be to {from}")),
            Carries::Other => {
                Some(format!("{to} does not follow {from}: the wire is loose, or on another pin"))
            }
        };
        found.into_iter().zip(wires).filter_map(fault).collect()
    }

    fn on_scan_pin(&self) -> Carries {
        let rises_at = |scans: &mut dyn Iterator<Item = &Moment>| {
            self.pairs().count() == self.edges.len()
                && self.pairs().map(|(scan, _)| scan).eq(scans.copied())
        };
        if self.edges.is_empty() {
            Carries::Nothing
        } else if rises_at(&mut self.scans.iter()) {
            Carries::Scan
        } else if rises_at(&mut self.scans.iter().filter(|scan| scan.1 == Polarity::Positive)) {
            Carries::Polarity
        } else {
            Carries::Other
        }
    }

    fn on_polarity_pin(&self) -> Carries {
        // A heartbeat reads the pin a little after its time, so one near a scan tells nothing.
        let is_clear =
            |at: Instant| !self.scans.iter().any(|it| it.0.0.abs_diff(at.0) < REACH.0.into());
        let held_at = |at| self.scans.iter().rfind(|scan| scan.0 <= at).map(|scan| scan.1);
        let levels = || self.levels.iter().filter(|level| is_clear(level.0));
        let is_high = |moment: &Moment| moment.1 == Polarity::Positive;
        if !levels().any(is_high) {
            if self.edges.iter().any(is_high) { Carries::Scan } else { Carries::Nothing }
        } else if levels().all(|&(at, level)| held_at(at) == Some(level))
            && self.wrong_polarities() <= self.scans.len() / 10
        {
            Carries::Polarity
        } else {
            Carries::Other
        }
    }
}
