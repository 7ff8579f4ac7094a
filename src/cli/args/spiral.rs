//! The arguments of `rlck spiral`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use rlck::{SpiralOptions, SpiralShape, quantity};

use super::Format;
use super::common::{Process, Run};

#[derive(Args)]
pub struct Spiral {
    /// The layout
    #[arg(short = 'o', long, value_name = "FILE.gds", value_parser = PathBufValueParser::new().try_map(output))]
    pub output: (PathBuf, Format),
    /// The outline of a turn
    #[arg(long, value_enum, default_value = "octagon", ignore_case = true)]
    shape: Shape,
    /// A multiple of 0.5
    #[arg(long, value_name = "N", required_unless_present = "target")]
    turns: Option<f64>,
    /// Of the wire
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns, required_unless_present = "target")]
    width: Option<f64>,
    /// Across the outer edges; with --target, the most allowed [default: 50 heights of the stack]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns, required_unless_present = "target")]
    size: Option<f64>,
    /// Between turns [default: the metal's thickness, or its least space]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    space: Option<f64>,
    /// Of each lead [default: two widths]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    lead: Option<f64>,
    /// Search for the best Q at this inductance, over the size and over the turns and width that are not given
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

#[derive(Clone, Copy, ValueEnum)]
enum Shape {
    Square,
    #[value(alias = "octagonal")]
    Octagon,
    #[value(alias = "circle")]
    Round,
}

impl Spiral {
    pub fn options(&self) -> SpiralOptions {
        let mut options = SpiralOptions::default();
        options.shape = [
            SpiralShape::Square,
            SpiralShape::Octagon,
            SpiralShape::Round,
        ][self.shape as usize];
        (options.turns, options.width, options.space) = (self.turns, self.width, self.space);
        (options.size, options.lead, options.target) = (self.size, self.lead, self.target);
        (options.frequency, options.single_ended) = (self.freq, self.single_ended);
        (options.layer, options.cell) = (self.layer.clone(), self.cell.clone());
        options
    }
}

fn output(path: PathBuf) -> Result<(PathBuf, Format), String> {
    super::output(path, |own| matches!(own, Format::Gds), ".gds")
}
