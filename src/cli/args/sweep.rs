//! The arguments of `rlck sweep`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use rlck::{Model, Port, SweepOptions, quantity};

use super::common::{AccuracyName, Common, port};
use super::{Format, format};

#[derive(Args)]
pub struct Sweep {
    /// A port between two terminals, or from one to ground; may be repeated. Write \: for a colon in a name
    #[arg(long = "port", value_name = "A[:B]", required = true, value_parser = port)]
    pub ports: Vec<Port>,
    /// The frequencies: 1GHz,2.4GHz or start:stop:count or start:stop:count:log
    #[arg(long, value_name = "LIST", required_unless_present = "compare", value_parser = quantity::frequencies)]
    freq: Option<std::vec::Vec<f64>>,
    /// Print how the result differs from this Touchstone file, whose frequencies are the default
    #[arg(long, value_name = "MEASURED")]
    pub compare: Option<PathBuf>,
    /// Touchstone (.s1p, .s2p ...), a FastHenry deck (.inp), a picture of the mesh (.svg) or markers for KLayout (.lyrdb); may be repeated [default: Touchstone on standard output]
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = PathBufValueParser::new().try_map(output))]
    pub outputs: Vec<(PathBuf, Format)>,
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

#[derive(Clone, Copy, ValueEnum)]
enum SweepModel {
    /// Everything: with capacitance and the loss of the substrate
    Rlc,
    /// Only resistance and inductance, with all eddy currents
    Rl,
}

impl Sweep {
    pub fn options(&self) -> SweepOptions {
        let mut options =
            SweepOptions::new(self.ports.clone(), self.freq.clone().unwrap_or_default());
        options.compare.clone_from(&self.compare);
        options.model = match self.model {
            SweepModel::Rlc => Model::Rlc,
            SweepModel::Rl => Model::Rl,
        };
        options.accuracy = self.accuracy.into();
        options.grounds.clone_from(&self.grounds);
        options.pins.clone_from(&self.common.pins);
        options.memory = self.memory;
        options.current_density = self.common.run.html.is_some();
        options
    }
}

fn output(path: PathBuf) -> Result<(PathBuf, Format), String> {
    match format(&path) {
        Some(Format::Spice) => Err("give the model's file to --spice".into()),
        Some(Format::Spef(_)) => Err("SPEF comes from rlck extract".into()),
        _ => super::output(
            path,
            |own| {
                matches!(
                    own,
                    Format::Touchstone(_) | Format::FastHenry | Format::Svg | Format::Markers
                )
            },
            ".s1p, .s2p and so on, .inp, .svg or .lyrdb",
        ),
    }
}
