//! `tconscope dac`: a converter's linearity, from measured voltages.

use std::fmt;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::{Outcome, output};
use crate::base::error::Error;
use crate::input::InputFile;
use crate::input::dac::DacTable;
use crate::physics::dac::{Linearity, RangeNonLinearity};
use crate::report::text_plot;

const EXAMPLES: &str = "\
The table has a code and its measured voltage on each row:
  code,volts
  0,0.002
  1,0.021

Examples:
  tconscope dac vcom.csv
  tconscope dac vcom.csv --window 8,32 --json";

/// Work out a DAC's DNL, INL and range non-linearity
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A table of codes and voltages
    file: PathBuf,
    /// The windows for range non-linearity [default: each power of two, and the whole range]
    #[arg(long, value_name = "CODES", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    window: Vec<u32>,
    /// Print JSON, with each code's INL and DNL
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Outcome, Error> {
    let DacTable { volts, mut notes } = DacTable::read(&InputFile::open(&args.file)?)?;
    let dac = Linearity::of(&volts).map_err(|error| error.in_file(&args.file))?;
    let mut windows = args.window.clone();
    if windows.is_empty() {
        windows.extend((0..u32::BITS).map(|bit| 1 << bit).take_while(|&codes| codes < dac.span()));
        windows.push(dac.span());
    }
    let ranges: Vec<_> = windows.iter().filter_map(|&window| dac.range(window)).collect();
    let too_narrow = args.window.iter().filter(|&&codes| ranges.iter().all(|r| r.window != codes));
    notes.extend(too_narrow.map(|codes| format!("no two measured codes are within {codes}")));
    notes.iter().for_each(output::note);

    let report = DacReport { dac, ranges };
    if args.json { output::print_json(&report.json(&notes)) } else { output::print(&report) }?;
    Ok(Outcome::Fine)
}

struct DacReport {
    dac: Linearity,
    ranges: Vec<RangeNonLinearity>,
}

impl DacReport {
    fn worst(&self) -> [Option<(u32, f64)>; 2] {
        [self.dac.worst(|point| point.dnl), self.dac.worst(|point| Some(point.inl))]
    }

    fn json(&self, notes: &[String]) -> Value {
        let [dnl, inl] =
            self.worst().map(|worst| worst.map(|(code, lsb)| json!({ "code": code, "lsb": lsb })));
        json!({
            "codes": self.dac.points().len(),
            "lsb_volts": self.dac.lsb_volts,
            "worst_dnl": dnl,
            "worst_inl": inl,
            "monotonic": self.dac.first_reversal().is_none(),
            "range_non_linearity": self.ranges,
            "points": self.dac.points(),
            "notes": notes,
        })
    }
}

impl fmt::Display for DacReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = self.dac.points();
        writeln!(f, "Codes      {} measured, over a span of {}", points.len(), self.dac.span())?;
        writeln!(f, "LSB        {:.4} mV", self.dac.lsb_volts * 1e3)?;
        for (name, worst) in ["DNL", "INL"].into_iter().zip(self.worst()) {
            match worst {
                Some((code, lsb)) => writeln!(f, "Worst {name}  {lsb:+.3} LSB at code {code}")?,
                None => writeln!(f, "Worst {name}  unknown: no two codes are neighbours")?,
            }
        }
        match self.dac.first_reversal() {
            Some(code) => writeln!(f, "Monotonic  no: the output turns back at code {code}")?,
            None => writeln!(f, "Monotonic  yes")?,
        }
        writeln!(f, "\nRange non-linearity\n   Window       LSB  Between codes")?;
        for RangeNonLinearity { window, lsb, from_code, to_code } in &self.ranges {
            writeln!(f, "{window:>9}  {lsb:>8.3}  {from_code} and {to_code}")?;
        }
        let inl: Vec<_> = points.iter().map(|point| (point.code, point.inl)).collect();
        write!(f, "\nINL in LSB, by code\n{}", text_plot::of_points(&inl))
    }
}
