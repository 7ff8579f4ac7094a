//! The arguments of `rlck screen` and `rlck rules`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use rlck::{RulesOptions, ScreenOptions, quantity};

use super::Format;
use super::common::{Cells, Common, Gates, NetGates, Process, Run};

/// The screens are only trusted to find the errors above this.
const SCREENED: f64 = 0.1;

#[derive(Args)]
pub struct Screen {
    /// All nets as .csv or .json, or markers for KLayout (.lyrdb); may be repeated
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = PathBufValueParser::new().try_map(output_or_markers))]
    pub outputs: Vec<(PathBuf, Format)>,
    /// Of each driver's ramp [default: 100ps]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds)]
    rise_time: Option<f64>,
    /// Screen only the nets that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    nets: Vec<String>,
    /// The nets that current returns through; may be repeated [default: the supplies that the stack names]
    #[arg(long = "return", value_name = "GLOB")]
    returns: Vec<String>,
    /// End with status 3 if a net's delay error is above this, such as 10%, or a net cannot be judged
    #[arg(long, value_name = "SHARE", value_parser = quantity::share)]
    pub fail_above: Option<f64>,
    /// Pass a net whose two delays differ by less than this, such as 1ps
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, requires = "fail_above")]
    pub ignore_below: Option<f64>,
    /// Simulate the nets that the screens clear too
    #[arg(long)]
    simulate_all: bool,
    /// Predict from geometry alone, by what rlck rules saved
    #[arg(long, value_name = "FILE.json", conflicts_with_all = ["rise_time", "simulate_all", "ignore_below", "driver", "load", "policy", "table"])]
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

#[derive(Args)]
pub struct Rules {
    /// The conductor of the signals
    #[arg(long, value_name = "NAME")]
    layer: String,
    /// The surfaces for rlck screen --surface (.json), or the cases (.csv); may be repeated
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = PathBufValueParser::new().try_map(output))]
    pub outputs: Vec<(PathBuf, Format)>,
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

impl Screen {
    pub fn options(&self) -> ScreenOptions {
        let mut options = ScreenOptions::default();
        options.rise_time = self.rise_time.unwrap_or(options.rise_time);
        options.drivers = self.gates.drivers();
        options.nets.clone_from(&self.nets);
        options.returns.clone_from(&self.returns);
        options.simulate_all =
            self.simulate_all || self.fail_above.is_some_and(|limit| limit < SCREENED);
        options.surface.clone_from(&self.surface);
        options.black_boxes.clone_from(&self.cells.black_boxes);
        options.flatten = self.cells.flatten;
        options.pins.clone_from(&self.common.pins);
        options
    }
}

impl Rules {
    pub fn options(&self) -> RulesOptions {
        let mut options = RulesOptions::new(&self.layer);
        options.ground_layer.clone_from(&self.ground_layer);
        options.ground_width = self.ground_width;
        options.least = [self.min_width, self.min_pitch];
        options.sweep = [
            &self.widths,
            &self.pitches,
            &self.ground_pitches,
            &self.lengths,
        ]
        .map(Clone::clone);
        options.rise_time = self.rise_time.unwrap_or(options.rise_time);
        options.sizings = self.gates.sizings();
        options.limit = self.limit.unwrap_or(options.limit);
        options
    }
}

fn output(path: PathBuf) -> Result<(PathBuf, Format), String> {
    super::output(
        path,
        |own| matches!(own, Format::Csv | Format::Report),
        ".csv or .json",
    )
}

fn output_or_markers(path: PathBuf) -> Result<(PathBuf, Format), String> {
    super::output(
        path,
        |own| matches!(own, Format::Csv | Format::Report | Format::Markers),
        ".csv, .json or .lyrdb",
    )
}
