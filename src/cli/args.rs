//! The command line, and how it becomes the library's options.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use rlck::{Model, Options, Pin};

use super::quantity;

/// Extracts resistance, inductance and capacitance from a chip layout.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 done, 1 bad input or a failure, 2 bad usage.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write the parasitics of a layout as a SPICE subcircuit
    Extract(Box<Extract>),
    /// List the built-in stacks, or show and validate one
    Tech(Tech),
}

#[derive(Args)]
pub struct Tech {
    /// A built-in name or a stack file
    #[arg(value_name = "NAME|FILE")]
    pub stack: Option<String>,
    /// Print a built-in stack's file, as a start for your own
    #[arg(long, requires = "stack")]
    pub json: bool,
}

#[derive(Args)]
pub struct Extract {
    /// A GDSII file, gzipped or not
    pub layout: PathBuf,
    /// A built-in stack (see `rlck tech`) or a stack file
    #[arg(long, value_name = "NAME|FILE")]
    pub tech: String,
    /// The deck (.spice, .sp, .cir) or a picture of the mesh (.svg); may be repeated [default: the deck on standard output]
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = PathBufValueParser::new().try_map(output))]
    pub outputs: Vec<(PathBuf, Format)>,
    /// The kinds of element in the deck
    #[arg(long, value_enum, default_value = "rlc", ignore_case = true)]
    model: ModelName,
    /// The fastest edge that the deck must follow [default: 100ps]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, conflicts_with = "freq")]
    rise_time: Option<f64>,
    /// The highest frequency that matters, in place of a rise time
    #[arg(long, value_name = "FREQUENCY", value_parser = quantity::hertz)]
    freq: Option<f64>,
    /// Couple inductors only within this distance, such as 50um [default: all pairs, unless the layout is large]
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns)]
    window: Option<f64>,
    /// Give inductance only to the nets that match; with --model rc, extract only those; may be repeated
    #[arg(long, value_name = "GLOB")]
    nets: Vec<String>,
    /// A terminal where the layout has no label, in µm, such as A=met3@10,-2.5; may be repeated
    #[arg(long = "pin", value_name = "NAME=LAYER@X,Y", value_parser = pin)]
    pins: Vec<Pin>,
    /// The pin that capacitance to the substrate goes to [default: node 0]
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    substrate_net: Option<String>,
    /// The cell to extract [default: the only top cell]
    #[arg(long, value_name = "CELL")]
    pub top: Option<String>,
    /// Write nets, terminals, totals and warnings as JSON
    #[arg(long, value_name = "FILE.json")]
    pub report: Option<PathBuf>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum ModelName {
    /// Resistance, coupled inductance and capacitance
    Rlc,
    /// No capacitance
    Rl,
    /// No inductance
    Rc,
}

#[derive(Clone, Copy)]
pub enum Format {
    Spice,
    Svg,
    Report,
}

impl Extract {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.model = match self.model {
            ModelName::Rlc => Model::Rlc,
            ModelName::Rl => Model::Rl,
            ModelName::Rc => Model::Rc,
        };
        options.frequency = self.freq.or(self.rise_time.map(rlck::significant_frequency)).unwrap_or(options.frequency);
        options.window = self.window;
        options.nets.clone_from(&self.nets);
        options.pins.clone_from(&self.pins);
        options.substrate_net.clone_from(&self.substrate_net);
        options
    }
}

fn output(path: PathBuf) -> Result<(PathBuf, Format), String> {
    match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("spice" | "sp" | "cir") => Ok((path, Format::Spice)),
        Some("svg") => Ok((path, Format::Svg)),
        _ => Err("the extension picks the format, and must be .spice, .sp, .cir or .svg".into()),
    }
}

fn pin(text: &str) -> Result<Pin, String> {
    let parts = || {
        let (named, place) = text.rsplit_once('@')?;
        let ((name, layer), (x, y)) = (named.rsplit_once('=')?, place.split_once(',')?);
        let coordinate = |text: &str| text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
        (!name.is_empty()).then_some(Pin::new(name, layer.trim(), coordinate(x)?, coordinate(y)?))
    };
    parts().ok_or_else(|| "expected NAME=LAYER@X,Y with X and Y in µm, such as A=met3@10,-2.5".into())
}
