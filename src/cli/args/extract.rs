//! The arguments of `rlck extract`, which writes the parasitics of a layout as a *deck*, a SPICE
//! subcircuit. Those that choose what the network holds are shared with `rlck transient`.
//!
//! The help uses these words: a *black box* is a cell whose inside is not extracted, a *junction*
//! is a place where current turns or spreads, and a *plate* is metal wide enough to need a grid of
//! cells. The *stack* describes the layers of the process.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use rlck::{Capacitance, Model, Options, SubstrateModel, quantity};

use super::common::{AccuracyName, Cells, Common};
use super::format::{Format, OutputFile};
use super::gates::NetGates;
use super::usage::usage_error;

/// The arguments of `rlck extract`. The rise time is in seconds, and the frequency in Hz.
#[derive(Args)]
pub struct Extract {
    /// The deck (.spice, .sp, .cir), SPEF (.spef), a FastHenry deck (.inp), a picture of the mesh
    /// (.svg) or markers for KLayout (.lyrdb); may be repeated [default: the deck on standard
    /// output]
    #[arg(
        short = 'o',
        long = "output",
        value_name = "FILE",
        value_parser = PathBufValueParser::new().try_map(parse_output)
    )]
    pub outputs: Vec<OutputFile>,
    /// The fastest edge that the deck must follow [default: 100ps]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, conflicts_with = "freq")]
    rise_time: Option<f64>,
    /// The highest frequency that matters, at which R and L are taken, in place of a rise time
    #[arg(long, value_name = "FREQUENCY", value_parser = quantity::hertz)]
    freq: Option<f64>,
    /// A SPICE library that gives the order of the black boxes' pins; may be repeated [default: the
    /// order of their names]
    #[arg(long, value_name = "LIB")]
    pub cell_spice: Vec<PathBuf>,
    /// The database of your KLayout LVS run on this layout (.lvsdb or .l2n), whose devices the deck
    /// then holds
    #[arg(long, value_name = "FILE")]
    pub lvsdb: Option<PathBuf>,
    /// Keep the fingers that LVS has combined as one device, which shorts the wiring between them
    #[arg(long, requires = "lvsdb")]
    join_fingers: bool,
    /// Write inductors into the SPEF too. Timers ignore or misread them
    #[arg(long)]
    pub spef_inductance: bool,
    /// The pin that capacitance to the substrate goes to [default: node 0]
    #[arg(
        long,
        value_name = "NAME",
        value_parser = clap::builder::NonEmptyStringValueParser::new()
    )]
    substrate_net: Option<String>,
    #[command(flatten)]
    modelling: Modelling,
    #[command(flatten)]
    pub gates: NetGates,
    #[command(flatten)]
    pub common: Common,
}

/// The arguments that choose what goes into the extracted network. The window is in µm, and the
/// smallest coupling in F.
#[derive(Args)]
#[command(next_help_heading = "Network")]
pub struct Modelling {
    /// The kinds of element in the deck
    #[arg(long, value_enum, default_value = "rlc", ignore_case = true)]
    model: ModelName,
    /// Give each wire a ladder that follows its skin effect from DC to that frequency
    #[arg(long)]
    skin: bool,
    /// Couple inductors only within this distance, such as 50um [default: all pairs, unless the
    /// layout is large]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    window: Option<f64>,
    /// Give inductance only to the nets that match and to their returns; with --model rc, extract
    /// only those; may be repeated
    #[arg(long, value_name = "GLOB")]
    nets: Vec<String>,
    /// The nets that current returns through; may be repeated [default: the supplies that the stack
    /// names]
    #[arg(long = "return", value_name = "GLOB")]
    returns: Vec<String>,
    /// Where capacitance comes from
    #[arg(long, value_enum, default_value = "fast", ignore_case = true)]
    capacitance: CapacitanceName,
    /// Two nets with less between them each get it to ground instead [default: 1aF]
    #[arg(long, value_name = "CAPACITANCE", value_parser = quantity::farads)]
    min_coupling: Option<f64>,
    /// What lossy silicon is in the deck
    #[arg(long, value_enum, default_value = "ground", ignore_case = true)]
    substrate: SubstrateName,
    /// How finely junctions, plates and via arrays are divided
    #[arg(long, value_enum, default_value = "normal", ignore_case = true)]
    accuracy: AccuracyName,
    #[command(flatten)]
    cells: Cells,
}

/// The values of an extraction's `--model`.
#[derive(Clone, Copy, ValueEnum)]
enum ModelName {
    /// Resistance, coupled inductance and capacitance
    Rlc,
    /// No capacitance
    Rl,
    /// No inductance
    Rc,
    /// Inductance for the nets that it changes, and for their returns
    Auto,
}

/// The values of `--capacitance`: the fast method or the BEM solver.
#[derive(Clone, Copy, ValueEnum)]
enum CapacitanceName {
    /// Cross-sections, for layouts of any size
    Fast,
    /// The 3-D solver, for a small layout or for the nets that --nets chooses
    Field,
}

/// The values of `--substrate`.
#[derive(Clone, Copy, ValueEnum)]
enum SubstrateName {
    /// An ideal ground
    Ground,
    /// Its resistance and capacitance, from the 3-D solver
    Lossy,
}

impl Modelling {
    /// The library's options for these arguments and the pins of `common`. All others, including
    /// the frequency, have their defaults.
    pub fn options(&self, common: &Common) -> Options {
        let mut options = Options::default();
        options.model = match self.model {
            ModelName::Rlc => Model::Rlc,
            ModelName::Rl => Model::Rl,
            ModelName::Rc => Model::Rc,
            ModelName::Auto => Model::Auto,
        };
        options.window = self.window;
        options.nets.clone_from(&self.nets);
        options.returns.clone_from(&self.returns);
        options.black_boxes.clone_from(&self.cells.black_boxes);
        options.flatten = self.cells.flatten;
        options.skin = self.skin;
        options.accuracy = self.accuracy.into();

        options.capacitance = match self.capacitance {
            CapacitanceName::Fast => Capacitance::Fast,
            CapacitanceName::Field => Capacitance::Field,
        };
        options.substrate = match self.substrate {
            SubstrateName::Ground => SubstrateModel::Ground,
            SubstrateName::Lossy => SubstrateModel::Lossy,
        };
        options.least_coupling = self.min_coupling.unwrap_or(options.least_coupling);
        options.pins.clone_from(&common.pins);
        options
    }
}

impl Extract {
    /// The library's options. Ends the process if drivers or returns are given that the chosen
    /// model would not use.
    pub fn options(&self) -> Options {
        let mut options = self.modelling.options(&self.common);
        options.frequency = self
            .freq
            .or(self.rise_time.map(rlck::significant_frequency))
            .unwrap_or(options.frequency);
        options.cell_spice.clone_from(&self.cell_spice);
        options.lvsdb.clone_from(&self.lvsdb);
        options.join_fingers = self.join_fingers;
        options.substrate_net.clone_from(&self.substrate_net);
        options.drivers = self.gates.drivers();

        if options.model != Model::Auto && options.drivers != rlck::Drivers::default() {
            usage_error("drivers and loads apply only to --model auto");
        }
        if options.model != Model::Auto && options.nets.is_empty() && !options.returns.is_empty() {
            usage_error("--return needs --nets or --model auto");
        }
        options
    }
}

/// Parses the value of `-o`. Touchstone gets a hint at the command that writes it.
fn parse_output(path: PathBuf) -> Result<OutputFile, String> {
    if let Some(Format::Touchstone { .. }) = Format::from_extension(&path) {
        return Err("S parameters come from rlck sweep".into());
    }
    let is_allowed = |format| {
        matches!(
            format,
            Format::Spice | Format::Spef { .. } | Format::FastHenry | Format::Svg | Format::Markers
        )
    };
    OutputFile::parse(
        path,
        is_allowed,
        ".spice, .sp, .cir, .spef, .inp, .svg or .lyrdb",
    )
}
