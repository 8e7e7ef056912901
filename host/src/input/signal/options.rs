//! How to turn a file's values into edges, where it cannot say that itself.

use super::{Nanos, SignalFormat, sigrok};
use crate::base::error::InputError;
use crate::base::quantity;
use crate::base::text::{quoted, trim};
use crate::input::column;
use crate::input::table::Numbers;

const HEADING: &str = "Recorded signals";

#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
pub struct SignalOptions {
    /// A channel that is active when low, so that its falling edges count. May be repeated
    #[arg(long, value_name = "CHANNEL", help_heading = HEADING)]
    pub active_low: Vec<String>,
    /// Where an analogue channel goes from low to high. May be repeated [default: half way]
    #[arg(long, value_name = "[CHANNEL=]VOLTS", value_parser = threshold, allow_hyphen_values = true, help_heading = HEADING)]
    pub threshold: Vec<(Option<String>, f64)>,
    /// Edges closer than this are one edge that rings [default: up to 20us, by the signal]
    #[arg(long, value_name = "TIME", value_parser = time, help_heading = HEADING)]
    pub debounce: Option<Nanos>,
    /// Shorter pulses are glitches [default: a tenth of the usual pulse, up to 1us]
    #[arg(long, value_name = "TIME", value_parser = time, help_heading = HEADING)]
    pub min_pulse: Option<Nanos>,
    /// For a file of samples that does not give their times, such as 10kHz
    #[arg(long, value_name = "RATE", value_parser = sample_rate, help_heading = HEADING)]
    pub sample_rate: Option<f64>,
}

impl SignalOptions {
    /// One of those that were given, by name.
    pub fn any_given(&self) -> Option<&'static str> {
        [
            (!self.active_low.is_empty(), "--active-low"),
            (!self.threshold.is_empty(), "--threshold"),
            (self.debounce.is_some(), "--debounce"),
            (self.min_pulse.is_some(), "--min-pulse"),
            (self.sample_rate.is_some(), "--sample-rate"),
        ]
        .into_iter()
        .find_map(|(is_given, name)| is_given.then_some(name))
    }

    /// For a file that has times of its own.
    pub(super) fn refuse_sample_rate(&self, format: SignalFormat) -> Result<(), InputError> {
        match self.sample_rate {
            Some(_) => Err(InputError::new(format!("this {format} gives its own times"))
                .cure("leave out --sample-rate")),
            None => Ok(()),
        }
    }
}

fn threshold(text: &str) -> Result<(Option<String>, f64), InputError> {
    let (channel, volts) =
        text.rsplit_once('=').map_or((None, text), |(it, volts)| (Some(it), volts));
    match Numbers::default().parse(trim(trim(volts).trim_end_matches(['V', 'v']))) {
        Ok(volts) => Ok((channel.map(str::to_owned), volts)),
        Err(error) => Err(InputError::new(format!("{} {error}", quoted(volts)))
            .cure("write it as 1.6 or CH2=1.6")),
    }
}

/// Unlike other times, these can be nanoseconds.
fn time(text: &str) -> Result<Nanos, InputError> {
    let (number, unit) = trim(text).split_at(quantity::number_length(trim(text)));
    match (Numbers::default().parse(number), column::time_unit(trim(unit))) {
        (Ok(number), Some(unit)) => super::nanos(number * unit),
        (Ok(0.0), None) if unit.is_empty() => Ok(0),
        _ => Err(InputError::new(format!("{} is not a time", quoted(text)))
            .cure("give it a unit: ns, us, ms or s")),
    }
}

pub fn sample_rate(text: &str) -> Result<f64, InputError> {
    sigrok::rate(text).ok_or_else(|| {
        InputError::new(format!("{} is not a sample rate", quoted(text)))
            .cure("write it as 500Hz, 10kHz or 24MHz")
    })
}
