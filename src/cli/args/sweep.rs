//! The arguments of `rlck sweep`, which solves a layout at its ports over frequency.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use rlck::{Model, Port, SweepOptions, quantity};

use super::common::{AccuracyName, Common};
use super::format::{Format, OutputFile};
use super::terminals::parse_port;

/// The arguments of `rlck sweep`. Frequencies are in Hz, and the memory in bytes.
#[derive(Args)]
pub struct Sweep {
    /// A port between two terminals, or from one to ground; may be repeated. Write \: for a colon
    /// in a name
    #[arg(long = "port", value_name = "A[:B]", required = true, value_parser = parse_port)]
    pub ports: Vec<Port>,
    /// The frequencies: 1GHz,2.4GHz or start:stop:count or start:stop:count:log
    #[arg(
        long,
        value_name = "LIST",
        required_unless_present = "compare",
        value_parser = quantity::frequencies
    )]
    // The full path of `Vec` makes clap parse one value into the whole list.
    freq: Option<std::vec::Vec<f64>>,
    /// Print how the result differs from this Touchstone file, whose frequencies are the default
    #[arg(long, value_name = "MEASURED")]
    pub compare: Option<PathBuf>,
    /// Touchstone (.s1p, .s2p ...), a FastHenry deck (.inp), a picture of the mesh (.svg) or
    /// markers for KLayout (.lyrdb); may be repeated [default: Touchstone on standard output]
    #[arg(
        short = 'o',
        long = "output",
        value_name = "FILE",
        value_parser = PathBufValueParser::new().try_map(parse_output)
    )]
    pub outputs: Vec<OutputFile>,
    /// Write a small passive SPICE model that holds from DC to the highest frequency
    #[arg(long, value_name = "MODEL")]
    pub spice: Option<PathBuf>,
    /// What the solution holds
    #[arg(long, value_enum, default_value = "rlc", ignore_case = true)]
    model: SweepModel,
    /// A terminal that is joined to ground; may be repeated
    #[arg(long = "ground", value_name = "PIN")]
    grounds: Vec<String>,
    /// How finely the metal is divided
    #[arg(long, value_enum, default_value = "normal", ignore_case = true)]
    accuracy: AccuracyName,
    /// Refuse a problem that needs more than this, such as 4GB [default: what the machine has free]
    #[arg(long, value_name = "SIZE", value_parser = quantity::bytes)]
    memory: Option<f64>,
    #[command(flatten)]
    pub common: Common,
}

/// The values of a sweep's `--model`.
#[derive(Clone, Copy, ValueEnum)]
enum SweepModel {
    /// Everything: with capacitance and the loss of the substrate
    Rlc,
    /// Only resistance and inductance, with all eddy currents
    Rl,
}

impl Sweep {
    /// The library's options. Without `--freq` their list of frequencies is empty, so that those of
    /// the measurement apply.
    pub fn options(&self) -> SweepOptions {
        let frequencies = self.freq.clone().unwrap_or_default();
        let mut options = SweepOptions::new(self.ports.clone(), frequencies);
        options.compare.clone_from(&self.compare);
        options.model = match self.model {
            SweepModel::Rlc => Model::Rlc,
            SweepModel::Rl => Model::Rl,
        };
        options.accuracy = self.accuracy.into();
        options.grounds.clone_from(&self.grounds);
        options.pins.clone_from(&self.common.pins);
        options.memory = self.memory;
        // Only the HTML page shows the current density.
        options.current_density = self.common.run.html.is_some();
        options
    }
}

/// Parses the value of `-o`. A format that another option or command writes gets a hint.
fn parse_output(path: PathBuf) -> Result<OutputFile, String> {
    match Format::from_extension(&path) {
        Some(Format::Spice) => return Err("give the model's file to --spice".into()),
        Some(Format::Spef { .. }) => return Err("SPEF comes from rlck extract".into()),
        _ => {}
    }
    let is_allowed = |format| {
        matches!(
            format,
            Format::Touchstone { .. } | Format::FastHenry | Format::Svg | Format::Markers
        )
    };
    OutputFile::parse(
        path,
        is_allowed,
        ".s1p, .s2p and so on, .inp, .svg or .lyrdb",
    )
}
