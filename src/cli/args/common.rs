//! The groups of arguments that several subcommands take: the layout, the process, the black boxes,
//! and how to run. Lengths are parsed to µm, and resistivity to Ω·m.
//!
//! The *stack* describes the layers of the process. A *black box* is a cell whose inside is not
//! extracted.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rlck::{Corner, Pin, Stack, quantity};

use super::terminals::parse_pin;

/// The arguments of every subcommand that works on a layout.
#[derive(Args)]
#[command(next_help_heading = "Layout")]
pub struct Common {
    /// A GDSII file, or a DEF file with --lef; gzipped or not
    #[arg(help_heading = None)]
    pub layout: PathBuf,
    /// The technology and cell LEF of a DEF layout. With GDSII it gives the directions of pins; may
    /// be repeated
    #[arg(long = "lef", value_name = "FILE")]
    pub lefs: Vec<PathBuf>,
    /// The DEF that a GDSII layout was made from, for the names of its instances, nets and pins
    #[arg(long, value_name = "FILE")]
    pub def: Option<PathBuf>,
    /// A terminal where the layout has no label, in µm, such as A=met3@10,-2.5; may be repeated
    #[arg(long = "pin", value_name = "NAME=LAYER@X,Y", value_parser = parse_pin)]
    pub pins: Vec<Pin>,
    /// The cell to read [default: the only top cell]
    #[arg(long, value_name = "CELL")]
    pub top: Option<String>,
    #[command(flatten)]
    pub process: Process,
    #[command(flatten)]
    pub run: Run,
}

/// The arguments that choose the stack and adjust it.
#[derive(Args)]
#[command(next_help_heading = "Process")]
pub struct Process {
    /// A built-in stack (see `rlck tech`) or a stack file
    #[arg(long, value_name = "NAME|FILE")]
    pub tech: String,
    /// The corner of the metals' and vias' resistance
    #[arg(long, value_enum, default_value = "typical", ignore_case = true)]
    corner: CornerName,
    /// In °C, for a stack with temperature coefficients [default: that of the stack's values]
    #[arg(long, value_name = "CELSIUS", allow_negative_numbers = true)]
    temperature: Option<f64>,
    /// The thickness of the silicon, such as 200um [default: the stack's]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    wafer_thickness: Option<f64>,
    /// The resistivity of the bulk silicon, such as 10ohm-cm [default: the stack's]
    #[arg(long, value_name = "RESISTIVITY", value_parser = quantity::ohm_metres)]
    wafer_resistivity: Option<f64>,
    /// What lies under the wafer
    #[arg(long, value_enum, default_value = "grounded", ignore_case = true)]
    back_side: BackSide,
}

/// The arguments for reports, progress and threads, which every computing subcommand takes.
#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Run {
    /// Write the figures and warnings as JSON
    #[arg(long, value_name = "FILE.json")]
    pub report: Option<PathBuf>,
    /// Write one page that shows the result, and needs no other file
    #[arg(long, value_name = "FILE.html")]
    pub html: Option<PathBuf>,
    /// For scripts: print lines of "progress DONE TOTAL STAGE" in place of the bar
    #[arg(long)]
    pub progress: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
}

/// The arguments that choose the black boxes: the cells whose inside is not extracted.
#[derive(Args)]
pub struct Cells {
    /// Keep the cells that match as black boxes, besides the stack's standard cells; may be
    /// repeated
    #[arg(long = "black-box", value_name = "GLOB")]
    pub black_boxes: Vec<String>,
    /// Flatten the stack's standard cells like any other
    #[arg(long, conflicts_with = "def")]
    pub flatten: bool,
}

/// The values of `--corner`.
#[derive(Clone, Copy, ValueEnum)]
enum CornerName {
    Min,
    #[value(alias = "typ", alias = "nom")]
    Typical,
    Max,
}

/// The values of `--back-side`: whether the wafer's back is connected to ground.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum BackSide {
    Grounded,
    Floating,
}

impl Process {
    /// Whether any argument changes the wafer's thickness, resistivity or back side.
    pub fn changes_wafer(&self) -> bool {
        self.wafer_thickness.is_some()
            || self.wafer_resistivity.is_some()
            || self.back_side == BackSide::Floating
    }

    /// Loads the stack, and applies the corner, the temperature and the changes to the wafer.
    pub fn stack(&self) -> rlck::Result<Stack> {
        let mut stack = Stack::load(&self.tech)?;
        let corner = match self.corner {
            CornerName::Min => Corner::Min,
            CornerName::Typical => Corner::Typical,
            CornerName::Max => Corner::Max,
        };
        stack.move_to_corner(corner)?;
        if let Some(celsius) = self.temperature {
            stack.move_to_temperature(celsius)?;
        }

        if let Some(thickness) = self.wafer_thickness {
            stack.set_wafer_thickness(thickness)?;
        }
        if let Some(resistivity) = self.wafer_resistivity {
            stack.set_wafer_resistivity(resistivity)?;
        }
        if self.back_side == BackSide::Floating {
            stack.float_back_side()?;
        }
        Ok(stack)
    }
}

/// The values of `--accuracy`.
#[derive(Clone, Copy, ValueEnum)]
pub enum AccuracyName {
    Fast,
    Normal,
    Fine,
}

impl From<AccuracyName> for rlck::Accuracy {
    fn from(name: AccuracyName) -> Self {
        match name {
            AccuracyName::Fast => Self::Fast,
            AccuracyName::Normal => Self::Normal,
            AccuracyName::Fine => Self::Fine,
        }
    }
}
