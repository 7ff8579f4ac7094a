//! The arguments of `rlck rules`, which finds how wide a layer's wires may be before they need
//! inductance. It simulates signal wires over ground wires, for combinations of width, pitch,
//! ground pitch and length.
//!
//! The *delay error* is the relative change in a wire's delay when inductance is included. A *case*
//! is one simulated combination, a *surface* is a polynomial fitted to the errors of the cases, and
//! a *rule* is the widest wire whose error is allowed. The *stack* describes the layers of the
//! process.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use rlck::{RulesOptions, quantity};

use super::common::{Process, Run};
use super::format::{Format, OutputFile};
use super::gates::Gates;

/// The arguments of `rlck rules`. Lengths are in µm, times in seconds, and the limit is a fraction.
#[derive(Args)]
pub struct Rules {
    /// The conductor of the signals
    #[arg(long, value_name = "NAME")]
    layer: String,
    /// The surfaces for rlck screen --surface (.json), or the cases (.csv); may be repeated
    #[arg(
        short = 'o',
        long = "output",
        value_name = "FILE",
        value_parser = PathBufValueParser::new().try_map(parse_output)
    )]
    pub outputs: Vec<OutputFile>,
    /// The delay error that a rule allows [default: 20%]
    #[arg(long, value_name = "SHARE", value_parser = quantity::share)]
    limit: Option<f64>,
    /// Of the driver's ramp [default: 100ps]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds)]
    rise_time: Option<f64>,
    /// Such as 0.5um,1um,2um [default: 1, 5, 10 and 20 least widths]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = quantity::microns)]
    widths: Vec<f64>,
    /// Of the signals [default: 1, 2, 5, 10 and 20 least pitches]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = quantity::microns)]
    pitches: Vec<f64>,
    /// Of the ground wires [default: 2, 16 and 32 least pitches]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = quantity::microns)]
    ground_pitches: Vec<f64>,
    /// Of all wires [default: 0.5mm,1mm,1.5mm,2mm]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = quantity::microns)]
    lengths: Vec<f64>,
    /// The conductor of the ground wires [default: the second below]
    #[arg(long, value_name = "NAME")]
    ground_layer: Option<String>,
    /// Their width [default: the least]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    ground_width: Option<f64>,
    /// The least width of the signals [default: the stack's]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    min_width: Option<f64>,
    /// Their least pitch [default: the stack's]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    min_pitch: Option<f64>,
    #[command(flatten)]
    gates: Gates,
    #[command(flatten)]
    pub process: Process,
    #[command(flatten)]
    pub run: Run,
}

impl Rules {
    /// The library's options. A list that was not given is empty, which stands for its default.
    pub fn options(&self) -> RulesOptions {
        let mut options = RulesOptions::new(&self.layer);
        options.ground_layer.clone_from(&self.ground_layer);
        options.ground_width = self.ground_width;
        options.least = [self.min_width, self.min_pitch];
        options.sweep = [
            self.widths.clone(),
            self.pitches.clone(),
            self.ground_pitches.clone(),
            self.lengths.clone(),
        ];
        options.rise_time = self.rise_time.unwrap_or(options.rise_time);
        options.sizings = self.gates.sizings();
        options.limit = self.limit.unwrap_or(options.limit);
        options
    }
}

/// Parses the value of `-o`.
fn parse_output(path: PathBuf) -> Result<OutputFile, String> {
    let is_allowed = |format| matches!(format, Format::Csv | Format::Report);
    OutputFile::parse(path, is_allowed, ".csv or .json")
}
