//! The arguments of `rlck screen`, which ranks the nets of a layout by their *delay error*: the
//! relative change in a net's delay when inductance is included. Quick tests, the *screens*, clear
//! the nets whose error must be small, and the others are simulated.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use rlck::{ScreenOptions, quantity};

use super::common::{Cells, Common};
use super::format::{Format, OutputFile};
use super::gates::NetGates;

/// The screens are trusted only to find delay errors above this fraction. With a lower
/// `--fail-above`, every net is simulated.
const MIN_SCREENED_ERROR: f64 = 0.1;

/// The arguments of `rlck screen`. Times are in seconds, and the limit is a fraction.
#[derive(Args)]
pub struct Screen {
    /// All nets as .csv or .json, or markers for KLayout (.lyrdb); may be repeated
    #[arg(
        short = 'o',
        long = "output",
        value_name = "FILE",
        value_parser = PathBufValueParser::new().try_map(parse_output)
    )]
    pub outputs: Vec<OutputFile>,
    /// Of each driver's ramp [default: 100ps]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds)]
    rise_time: Option<f64>,
    /// Screen only the nets that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    nets: Vec<String>,
    /// The nets that current returns through; may be repeated [default: the supplies that the stack
    /// names]
    #[arg(long = "return", value_name = "GLOB")]
    returns: Vec<String>,
    /// End with status 3 if a net's delay error is above this, such as 10%, or a net cannot be
    /// judged
    #[arg(long, value_name = "SHARE", value_parser = quantity::share)]
    pub fail_above: Option<f64>,
    /// Pass a net whose two delays differ by less than this, such as 1ps
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, requires = "fail_above")]
    pub ignore_below: Option<f64>,
    /// Simulate the nets that the screens clear too
    #[arg(long)]
    simulate_all: bool,
    /// Predict from geometry alone, by what rlck rules saved
    #[arg(
        long,
        value_name = "FILE.json",
        conflicts_with_all = [
            "rise_time", "simulate_all", "ignore_below", "driver", "load", "policy", "table"
        ]
    )]
    surface: Option<PathBuf>,
    /// How many nets the table shows
    #[arg(long, value_name = "N", default_value = "20")]
    pub rows: usize,
    #[command(flatten)]
    cells: Cells,
    #[command(flatten)]
    gates: NetGates,
    #[command(flatten)]
    pub common: Common,
}

impl Screen {
    /// The library's options. Ends the process if a unit gate is given without a policy.
    pub fn options(&self) -> ScreenOptions {
        let mut options = ScreenOptions::default();
        options.rise_time = self.rise_time.unwrap_or(options.rise_time);
        options.drivers = self.gates.drivers();
        options.nets.clone_from(&self.nets);
        options.returns.clone_from(&self.returns);

        let screens_are_too_coarse = self
            .fail_above
            .is_some_and(|limit| limit < MIN_SCREENED_ERROR);
        options.simulate_all = self.simulate_all || screens_are_too_coarse;
        options.surface.clone_from(&self.surface);

        options.black_boxes.clone_from(&self.cells.black_boxes);
        options.flatten = self.cells.flatten;
        options.pins.clone_from(&self.common.pins);
        options
    }
}

/// Parses the value of `-o`.
fn parse_output(path: PathBuf) -> Result<OutputFile, String> {
    let is_allowed = |format| matches!(format, Format::Csv | Format::Report | Format::Markers);
    OutputFile::parse(path, is_allowed, ".csv, .json or .lyrdb")
}
