//! The arguments that several commands take.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rlck::{Corner, Drivers, Gate, Pin, Port, Sizing, Stack, quantity};

/// What every command on a layout takes.
#[derive(Args)]
#[command(next_help_heading = "Layout")]
pub struct Common {
    /// A GDSII file, or a DEF file with --lef; gzipped or not
    #[arg(help_heading = None)]
    pub layout: PathBuf,
    /// The technology and cell LEF of a DEF layout. With GDSII it gives the directions of pins; may be repeated
    #[arg(long = "lef", value_name = "FILE")]
    pub lefs: Vec<PathBuf>,
    /// The DEF that a GDSII layout was made from, for the names of its instances, nets and pins
    #[arg(long, value_name = "FILE")]
    pub def: Option<PathBuf>,
    /// A terminal where the layout has no label, in µm, such as A=met3@10,-2.5; may be repeated
    #[arg(long = "pin", value_name = "NAME=LAYER@X,Y", value_parser = pin)]
    pub pins: Vec<Pin>,
    /// The cell to read [default: the only top cell]
    #[arg(long, value_name = "CELL")]
    pub top: Option<String>,
    #[command(flatten)]
    pub process: Process,
    #[command(flatten)]
    pub run: Run,
}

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

#[derive(Args)]
pub struct Cells {
    /// Keep the cells that match as black boxes, besides the stack's standard cells; may be repeated
    #[arg(long = "black-box", value_name = "GLOB")]
    pub black_boxes: Vec<String>,
    /// Flatten the stack's standard cells like any other
    #[arg(long, conflicts_with = "def")]
    pub flatten: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Gates")]
pub struct Gates {
    /// The resistance of every driver [default: 50ohm]
    #[arg(long, value_name = "RESISTANCE", value_parser = quantity::ohms)]
    driver: Option<f64>,
    /// The capacitance of every receiver [default: 10fF]
    #[arg(long, value_name = "CAPACITANCE", value_parser = quantity::farads)]
    load: Option<f64>,
    /// Size driver and receivers to each wire
    #[arg(long, value_enum, ignore_case = true, conflicts_with_all = ["driver", "load"])]
    policy: Option<Policy>,
    /// The resistance of the unit gate that a policy multiplies [default: 3480ohm]
    #[arg(long, value_name = "RESISTANCE", value_parser = quantity::ohms, conflicts_with_all = ["driver", "load"])]
    unit_driver: Option<f64>,
    /// Its capacitance [default: 3.3fF]
    #[arg(long, value_name = "CAPACITANCE", value_parser = quantity::farads, conflicts_with_all = ["driver", "load"])]
    unit_load: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Policy {
    /// The driver and the wire have the same delay
    #[value(alias = "1")]
    EqualDelays,
    /// The receiver has the rise time
    #[value(alias = "2")]
    RiseTime,
}

#[derive(Args)]
pub struct NetGates {
    #[command(flatten)]
    gates: Gates,
    /// A table with the columns net, driver, load and from. Other nets have no driver, unless --driver or --policy gives one
    #[arg(long = "drivers", value_name = "FILE.csv")]
    pub table: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum CornerName {
    Min,
    #[value(alias = "typ", alias = "nom")]
    Typical,
    Max,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum BackSide {
    Grounded,
    Floating,
}

impl Process {
    pub fn changes_wafer(&self) -> bool {
        self.wafer_thickness.is_some()
            || self.wafer_resistivity.is_some()
            || self.back_side == BackSide::Floating
    }

    pub fn stack(&self) -> rlck::Result<Stack> {
        let mut stack = Stack::load(&self.tech)?;
        stack.move_to_corner(match self.corner {
            CornerName::Min => Corner::Min,
            CornerName::Typical => Corner::Typical,
            CornerName::Max => Corner::Max,
        })?;
        self.temperature
            .map_or(Ok(()), |celsius| stack.move_to_temperature(celsius))?;
        self.wafer_thickness
            .map_or(Ok(()), |thickness| stack.set_wafer_thickness(thickness))?;
        self.wafer_resistivity.map_or(Ok(()), |resistivity| {
            stack.set_wafer_resistivity(resistivity)
        })?;
        if self.back_side == BackSide::Floating {
            stack.float_back_side()?;
        }
        Ok(stack)
    }
}

impl Gates {
    /// What the arguments ask for, or else both policies.
    pub fn sizings(&self) -> Vec<Sizing> {
        let with = |usual: Gate, ohm: Option<f64>, farad: Option<f64>| {
            Gate::new(
                ohm.unwrap_or(usual.resistance_ohm),
                farad.unwrap_or(usual.load_f),
            )
        };
        let unit = with(Gate::UNIT, self.unit_driver, self.unit_load);
        match self.policy {
            Some(Policy::EqualDelays) => vec![Sizing::EqualDelays(unit)],
            Some(Policy::RiseTime) => vec![Sizing::RiseTime(unit)],
            None if self.driver.or(self.load).is_some() => {
                vec![Sizing::Fixed(with(Gate::default(), self.driver, self.load))]
            }
            None => vec![Sizing::EqualDelays(unit), Sizing::RiseTime(unit)],
        }
    }
}

impl NetGates {
    pub fn drivers(&self) -> Drivers {
        let mut drivers = Drivers::default();
        match self.gates.sizings()[..] {
            [sizing] => drivers.sizing = Some(sizing),
            _ if self.gates.unit_driver.or(self.gates.unit_load).is_some() => {
                super::misuse("a unit gate needs --policy")
            }
            _ if self.table.is_some() => drivers.sizing = None,
            _ => {}
        }
        drivers.table.clone_from(&self.table);
        drivers
    }
}

/// The names between colons. One with a backslash is part of a name.
pub fn names(text: &str) -> Vec<String> {
    text.replace("\\:", "\0")
        .split(':')
        .map(|name| name.replace('\0', ":"))
        .collect()
}

pub fn port(text: &str) -> Result<Port, String> {
    match &names(text)[..] {
        [one] if !one.is_empty() => Ok(Port::to_ground(one)),
        [plus, minus] if !plus.is_empty() && !minus.is_empty() => Ok(Port::between(plus, minus)),
        _ => Err("expected one terminal, or two with a colon between, such as P1:P2".into()),
    }
}

pub fn pin(text: &str) -> Result<Pin, String> {
    let parts = || {
        let (named, place) = text.rsplit_once('@')?;
        let ((name, layer), (x, y)) = (named.rsplit_once('=')?, place.split_once(',')?);
        let coordinate = |text: &str| {
            text.trim()
                .parse::<f64>()
                .ok()
                .filter(|value| value.is_finite())
        };
        (!name.is_empty()).then_some(Pin::new(name, layer.trim(), coordinate(x)?, coordinate(y)?))
    };
    parts()
        .ok_or_else(|| "expected NAME=LAYER@X,Y with X and Y in µm, such as A=met3@10,-2.5".into())
}

#[derive(Clone, Copy, clap::ValueEnum)]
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
