//! The arguments of `rlck deembed`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use rlck::{DeembedOptions, Fixture, Layout, Pin, Stack, StraightLeads, quantity};

use super::Format;
use super::common::{Run, names, pin};

#[derive(Args)]
pub struct Deembed {
    /// A Touchstone file of version 1 or 2
    #[arg(value_name = "MEASURED")]
    pub file: PathBuf,
    /// A coil between two ports, or from one to ground, by their numbers; may be repeated [default: found from the lowest frequency]
    #[arg(long = "coil", value_name = "N[:M]", value_parser = coil)]
    coils: Vec<std::vec::Vec<usize>>,
    /// The figures (.csv), or the network without its leads (.s1p, .s2p ...); may be repeated
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = PathBufValueParser::new().try_map(output))]
    pub outputs: Vec<(PathBuf, Format)>,
    /// The length of the coil's wire, for the frequency up to which it is lumped
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns, requires = "permittivity")]
    length: Option<f64>,
    /// The relative permittivity round that wire
    #[arg(long, value_name = "NUMBER", value_parser = permittivity, requires = "length")]
    permittivity: Option<f64>,
    /// The lengths of two leads in one line, and the gap between them, such as 98um,246um,62um
    #[arg(long, value_name = "A,B,GAP", value_parser = lengths::<3>, requires = "lead_section", help_heading = BY_FORMULA)]
    leads: Option<[f64; 3]>,
    /// Their width and thickness, such as 10um,1um
    #[arg(long, value_name = "W,T", value_parser = lengths::<2>, requires = "leads", help_heading = BY_FORMULA)]
    lead_section: Option<[f64; 2]>,
    /// The resistance of both together
    #[arg(long, value_name = "RESISTANCE", value_parser = quantity::ohms, requires = "leads", help_heading = BY_FORMULA)]
    lead_resistance: Option<f64>,
    /// The GDSII of the fixture, with its coil or without
    #[arg(long, value_name = "FILE", requires = "tech", help_heading = BY_LAYOUT)]
    pub layout: Option<PathBuf>,
    /// A built-in stack or a stack file
    #[arg(long, value_name = "NAME|FILE", requires = "layout", help_heading = BY_LAYOUT)]
    pub tech: Option<String>,
    /// The terminals at a pad and at the coil. Give both leads, and then any part of the return
    #[arg(long = "lead", value_name = "PAD:END", value_parser = lead, requires = "layout", conflicts_with = "leads", help_heading = BY_LAYOUT)]
    drawn: Vec<[String; 2]>,
    /// A terminal where the layout has no label, in µm; may be repeated
    #[arg(long = "pin", value_name = "NAME=LAYER@X,Y", value_parser = pin, requires = "layout", help_heading = BY_LAYOUT)]
    pins: Vec<Pin>,
    /// The cell to read [default: the only top cell]
    #[arg(long, value_name = "CELL", requires = "layout", help_heading = BY_LAYOUT)]
    top: Option<String>,
    #[command(flatten)]
    pub run: Run,
}

const BY_FORMULA: &str = "Leads by Shima's formula";
const BY_LAYOUT: &str = "Leads from the layout";

impl Deembed {
    pub fn options(&self) -> rlck::Result<DeembedOptions> {
        let mut options = DeembedOptions::default();
        options.coils.clone_from(&self.coils);
        options.wire = self.length.zip(self.permittivity).map(Into::into);
        if let Some(([a, b, gap], section)) = self.leads.zip(self.lead_section) {
            options
                .leads
                .insert(StraightLeads::new([a, b], gap, section))
                .resistance = self.lead_resistance;
        }
        if let (Some(layout), Some(tech)) = (&self.layout, &self.tech) {
            let fixture = options.fixture.insert(Fixture::new(
                Layout::read(layout, self.top.as_deref())?,
                Stack::load(tech)?,
            ));
            (fixture.leads, fixture.pins) = (self.drawn.clone(), self.pins.clone());
        }
        Ok(options)
    }
}

fn coil(text: &str) -> Result<Vec<usize>, String> {
    let ports: Option<Vec<usize>> = text
        .split(':')
        .map(|port| port.trim().parse().ok())
        .collect();
    ports
        .filter(|all| all.len() <= 2)
        .ok_or("expected the number of a port, or two with a colon between, such as 1:2".into())
}

fn lead(text: &str) -> Result<[String; 2], String> {
    names(text)
        .try_into()
        .map_err(|_| "expected two terminals with a colon between, such as PAD1:P1".into())
}

fn lengths<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let all: Vec<f64> = text
        .split(',')
        .map(quantity::microns)
        .collect::<Result<_, _>>()?;
    all.try_into()
        .map_err(|_| format!("expected {N} lengths with commas between"))
}

fn permittivity(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value| (1.0..1e6).contains(value))
        .ok_or("expected a number of at least 1, such as 4.1".into())
}

fn output(path: PathBuf) -> Result<(PathBuf, Format), String> {
    super::output(
        path,
        |own| matches!(own, Format::Csv | Format::Touchstone(_)),
        ".csv, or .s1p, .s2p and so on",
    )
}
