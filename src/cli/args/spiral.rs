//! The arguments of `rlck spiral`, which draws a spiral inductor of given dimensions, or searches
//! for the one with the best Q at a target inductance.
//!
//! The *stack* describes the layers of the process. Its *height* reaches from the silicon to the
//! top of the highest metal.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use rlck::{SpiralOptions, SpiralShape, quantity};

use super::common::{Process, Run};
use super::format::{Format, OutputFile};

/// The arguments of `rlck spiral`. Lengths are in µm, the target in H, and the frequency in Hz.
#[derive(Args)]
pub struct Spiral {
    /// The layout
    #[arg(
        short = 'o',
        long,
        value_name = "FILE.gds",
        value_parser = PathBufValueParser::new().try_map(parse_output)
    )]
    pub output: OutputFile,
    /// The outline of a turn
    #[arg(long, value_enum, default_value = "octagon", ignore_case = true)]
    shape: ShapeName,
    /// A multiple of 0.5
    #[arg(long, value_name = "N", required_unless_present = "target")]
    turns: Option<f64>,
    /// Of the wire
    #[arg(
        long,
        value_name = "LENGTH",
        value_parser = quantity::microns,
        required_unless_present = "target"
    )]
    width: Option<f64>,
    /// Across the outer edges; with --target, the most allowed [default: 50 heights of the stack]
    #[arg(
        long,
        value_name = "LENGTH",
        value_parser = quantity::microns,
        required_unless_present = "target"
    )]
    size: Option<f64>,
    /// Between turns [default: the metal's thickness, or its least space]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    space: Option<f64>,
    /// Of each lead [default: two widths]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    lead: Option<f64>,
    /// Search for the best Q at this inductance, over the size and over the turns and width that
    /// are not given
    #[arg(long, value_name = "INDUCTANCE", value_parser = quantity::henries, requires = "freq")]
    target: Option<f64>,
    /// Where L and Q are taken [default: R and L alone, at 1MHz]
    #[arg(long, value_name = "FREQUENCY", value_parser = quantity::hertz)]
    freq: Option<f64>,
    /// Take L and Q with the inner end grounded [default: between the ends]
    #[arg(long)]
    single_ended: bool,
    /// The conductor of the turns [default: the highest]
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The name of the cell [default: spiral]
    #[arg(long, value_name = "NAME")]
    cell: Option<String>,
    #[command(flatten)]
    pub process: Process,
    #[command(flatten)]
    pub run: Run,
}

/// The values of `--shape`.
#[derive(Clone, Copy, ValueEnum)]
enum ShapeName {
    Square,
    #[value(alias = "octagonal")]
    Octagon,
    #[value(alias = "circle")]
    Round,
}

impl Spiral {
    /// The library's options, which hold `None` for whatever was not given.
    pub fn options(&self) -> SpiralOptions {
        let mut options = SpiralOptions::default();
        options.shape = match self.shape {
            ShapeName::Square => SpiralShape::Square,
            ShapeName::Octagon => SpiralShape::Octagon,
            ShapeName::Round => SpiralShape::Round,
        };
        options.turns = self.turns;
        options.width = self.width;
        options.space = self.space;
        options.size = self.size;
        options.lead = self.lead;
        options.target = self.target;
        options.frequency = self.freq;
        options.single_ended = self.single_ended;
        options.layer = self.layer.clone();
        options.cell = self.cell.clone();
        options
    }
}

/// Parses the value of `-o`.
fn parse_output(path: PathBuf) -> Result<OutputFile, String> {
    let is_allowed = |format| matches!(format, Format::Gds);
    OutputFile::parse(path, is_allowed, ".gds")
}
