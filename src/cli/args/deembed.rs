//! The arguments of `rlck deembed`, which gives the figures of a measured coil without its *leads*,
//! the wires between the probe pads and the coil.
//!
//! The leads' impedance comes either from their dimensions, by the formula of Shima, Matsuoka and
//! Taniguchi (see [`StraightLeads`]), or from the layout of the *fixture* that was measured.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use rlck::{DeembedOptions, Fixture, Layout, Pin, Stack, StraightLeads, quantity};

use super::common::Run;
use super::format::{Format, OutputFile};
use super::terminals::{parse_pin, split_names};

/// The heading in the help of the arguments that give the leads by their dimensions.
const BY_FORMULA: &str = "Leads by Shima's formula";
/// The heading in the help of the arguments that give the leads by a layout.
const BY_LAYOUT: &str = "Leads from the layout";

/// A relative permittivity must be below this, which refuses infinite and absurd values.
const MAX_PERMITTIVITY: f64 = 1e6;

/// The arguments of `rlck deembed`. Lengths are in µm, and the resistance in Ω.
#[derive(Args)]
pub struct Deembed {
    /// A Touchstone file of version 1 or 2
    #[arg(value_name = "MEASURED")]
    pub file: PathBuf,
    /// A coil between two ports, or from one to ground, by their numbers; may be repeated [default:
    /// found from the lowest frequency]
    #[arg(long = "coil", value_name = "N[:M]", value_parser = parse_coil)]
    // The full path of the inner `Vec` makes clap parse each value into one list of ports.
    coils: Vec<std::vec::Vec<usize>>,
    /// The figures (.csv), or the network without its leads (.s1p, .s2p ...); may be repeated
    #[arg(
        short = 'o',
        long = "output",
        value_name = "FILE",
        value_parser = PathBufValueParser::new().try_map(parse_output)
    )]
    pub outputs: Vec<OutputFile>,
    /// The length of the coil's wire, for the frequency up to which it is lumped
    #[arg(long, value_name = "LENGTH", value_parser = quantity::microns, requires = "permittivity")]
    length: Option<f64>,
    /// The relative permittivity round that wire
    #[arg(long, value_name = "NUMBER", value_parser = parse_permittivity, requires = "length")]
    permittivity: Option<f64>,
    /// The lengths of two leads in one line, and the gap between them, such as 98um,246um,62um
    #[arg(
        long,
        value_name = "A,B,GAP",
        value_parser = parse_lengths::<3>,
        requires = "lead_section",
        help_heading = BY_FORMULA
    )]
    leads: Option<[f64; 3]>,
    /// Their width and thickness, such as 10um,1um
    #[arg(
        long,
        value_name = "W,T",
        value_parser = parse_lengths::<2>,
        requires = "leads",
        help_heading = BY_FORMULA
    )]
    lead_section: Option<[f64; 2]>,
    /// The resistance of both together
    #[arg(
        long,
        value_name = "RESISTANCE",
        value_parser = quantity::ohms,
        requires = "leads",
        help_heading = BY_FORMULA
    )]
    lead_resistance: Option<f64>,
    /// The GDSII of the fixture, with its coil or without
    #[arg(long, value_name = "FILE", requires = "tech", help_heading = BY_LAYOUT)]
    pub layout: Option<PathBuf>,
    /// A built-in stack or a stack file
    #[arg(long, value_name = "NAME|FILE", requires = "layout", help_heading = BY_LAYOUT)]
    pub tech: Option<String>,
    /// The terminals at a pad and at the coil. Give both leads, and then any part of the return
    #[arg(
        long = "lead",
        value_name = "PAD:END",
        value_parser = parse_lead,
        requires = "layout",
        conflicts_with = "leads",
        help_heading = BY_LAYOUT
    )]
    drawn: Vec<[String; 2]>,
    /// A terminal where the layout has no label, in µm; may be repeated
    #[arg(
        long = "pin",
        value_name = "NAME=LAYER@X,Y",
        value_parser = parse_pin,
        requires = "layout",
        help_heading = BY_LAYOUT
    )]
    pins: Vec<Pin>,
    /// The cell to read [default: the only top cell]
    #[arg(long, value_name = "CELL", requires = "layout", help_heading = BY_LAYOUT)]
    top: Option<String>,
    #[command(flatten)]
    pub run: Run,
}

impl Deembed {
    /// The library's options. This reads the fixture's layout and stack if they are given, and
    /// fails if it cannot.
    pub fn options(&self) -> rlck::Result<DeembedOptions> {
        let mut options = DeembedOptions::default();
        options.coils.clone_from(&self.coils);
        options.wire = self.length.zip(self.permittivity).map(Into::into);

        // Here and below, clap has made sure that the two arguments come together or not at all.
        if let (Some([first, second, gap]), Some(section)) = (self.leads, self.lead_section) {
            let mut leads = StraightLeads::new([first, second], gap, section);
            leads.resistance = self.lead_resistance;
            options.leads = Some(leads);
        }

        if let (Some(layout), Some(tech)) = (&self.layout, &self.tech) {
            let layout = Layout::read(layout, self.top.as_deref())?;
            let mut fixture = Fixture::new(layout, Stack::load(tech)?);
            fixture.leads = self.drawn.clone();
            fixture.pins = self.pins.clone();
            options.fixture = Some(fixture);
        }
        Ok(options)
    }
}

/// Parses the value of `--coil`, `N` or `N:M`, into one or two port numbers.
fn parse_coil(text: &str) -> Result<Vec<usize>, String> {
    let ports: Option<Vec<usize>> = text
        .split(':')
        .map(|port| port.trim().parse().ok())
        .collect();
    ports
        .filter(|ports| ports.len() <= 2)
        .ok_or("expected the number of a port, or two with a colon between, such as 1:2".into())
}

/// Parses the value of `--lead`, `PAD:END`, into the names of the terminals at its two ends.
fn parse_lead(text: &str) -> Result<[String; 2], String> {
    split_names(text)
        .try_into()
        .map_err(|_| "expected two terminals with a colon between, such as PAD1:P1".into())
}

/// Parses exactly `N` lengths with commas between them, into µm.
fn parse_lengths<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let lengths: Vec<f64> = text
        .split(',')
        .map(quantity::microns)
        .collect::<Result<_, _>>()?;
    lengths
        .try_into()
        .map_err(|_| format!("expected {N} lengths with commas between"))
}

/// Parses a relative permittivity, which must be at least 1.
fn parse_permittivity(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value| (1.0..MAX_PERMITTIVITY).contains(value))
        .ok_or("expected a number of at least 1, such as 4.1".into())
}

/// Parses the value of `-o`.
fn parse_output(path: PathBuf) -> Result<OutputFile, String> {
    let is_allowed = |format| matches!(format, Format::Csv | Format::Touchstone { .. });
    OutputFile::parse(path, is_allowed, ".csv, or .s1p, .s2p and so on")
}
