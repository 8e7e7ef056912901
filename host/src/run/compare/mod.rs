//! Policies side by side: each plays the same frames on a simulated board of its own.

mod figures;

mod sweep;

mod trial;

use std::sync::Arc;
use std::{panic, thread};

use tconscope_protocol::{Instant, Policy, Vc};

pub use self::figures::Figures;
pub use self::sweep::Sweep;
pub use self::trial::Trial;
use crate::base::error::Error;
use crate::profile::Profile;
use crate::run::FrameSource;

/// The policy that the others' peaks are measured against, since it is the one in common use.
const BASELINE: Policy = Policy::Lfc;

/// A source, under the name that the user gave it.
pub struct NamedSource {
    pub name: String,
    pub frames: FrameSource,
}

/// The panel, with one value of each swept key.
pub struct Variant {
    pub profile: Arc<Profile>,
    pub swept: Vec<(String, String)>,
}

impl Variant {
    pub fn title(&self) -> String {
        let swept: Vec<_> = self.swept.iter().map(|(key, it)| format!("{key} = {it}")).collect();
        match swept.is_empty() {
            true => self.profile.name.clone(),
            false => format!("{} with {}", self.profile.name, swept.join(", ")),
        }
    }

    pub fn threshold(&self) -> f64 {
        Vc::from_share(self.profile.panel.tuning.threshold).to_f64()
    }
}

/// Every policy on one source.
pub struct Case {
    pub source: String,
    /// The time that the plots cover.
    pub length: Instant,
    pub trials: Vec<Trial>,
}

impl Case {
    pub fn rows(&self) -> Vec<(Policy, Figures)> {
        self.trials.iter().map(|trial| (trial.policy, trial.figures)).collect()
    }
}

/// Every policy on every source, for one variant of the panel.
pub struct Comparison {
    pub variant: Variant,
    pub cases: Vec<Case>,
}

impl Comparison {
    pub fn run(
        variant: Variant,
        sources: &[NamedSource],
        policies: &[Policy],
        duration: Option<Instant>,
    ) -> Result<Self, Error> {
        let case = |NamedSource { name, frames }: &NamedSource| {
            let length = match frames {
                // The last frame may have to wait for its scan.
                FrameSource::Log { log, .. } => (Instant(log.chosen().total_us)
                    + variant.profile.panel.mri)
                    .min(duration.unwrap_or(Instant::NEVER)),
                FrameSource::Device(_) => duration.unwrap_or(frames.natural_length()),
            };
            let trial = |policy| Trial::run(&variant.profile, policy, frames, length);
            let trials = thread::scope(|scope| {
                let running: Vec<_> =
                    policies.iter().map(|&policy| scope.spawn(move || trial(policy))).collect();
                let joined = running.into_iter().map(thread::ScopedJoinHandle::join);
                let trials = joined.map(|it| it.unwrap_or_else(|it| panic::resume_unwind(it)));
                trials.collect::<Result<_, _>>()
            })?;
            Ok(Case { source: name.clone(), length, trials })
        };
        let cases = sources.iter().map(case).collect::<Result<_, Error>>()?;
        Ok(Self { variant, cases })
    }

    /// Each policy's figures over all the sources.
    pub fn overall(&self) -> Vec<(Policy, Figures)> {
        let policies = self.cases.first().into_iter().flat_map(|case| &case.trials);
        let overall = |(place, trial): (usize, &Trial)| {
            let each: Vec<_> = self.cases.iter().map(|case| case.trials[place].figures).collect();
            (trial.policy, Figures::mean(&each))
        };
        policies.enumerate().map(overall).collect()
    }
}

/// A peak as a multiple of the baseline's, if that is among the rows.
pub fn relative_peak(figures: &Figures, rows: &[(Policy, Figures)]) -> Option<f64> {
    let (_, baseline) = rows.iter().find(|(policy, _)| *policy == BASELINE)?;
    (baseline.peak_vc > 0.0).then(|| figures.peak_vc / baseline.peak_vc)
}
