//! The arguments of `rlck transient`, which extracts a layout, drives the network with sources, and
//! records its waveforms.
//!
//! The doc comments on fields and variants are the help that clap prints.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use rlck::{Amplitude, Load, Method, Port, Sizing, TransientOptions, Waveform, quantity};

use super::common::Common;
use super::extract::Modelling;
use super::format::{Format, OutputFile};
use super::terminals::parse_port;
use super::usage::usage_error;

/// The rise time without `--rise-time`, in seconds.
const DEFAULT_RISE_TIME: f64 = 100e-12;
/// The duration of a pulse's flat top without `--width`, in rise times.
const DEFAULT_PULSE_WIDTH: f64 = 4.0;

/// The arguments of `rlck transient`. Times are in seconds, and all other quantities in SI units
/// too.
#[derive(Args)]
pub struct Transient {
    /// A source from a terminal to another or to ground, of 1V or such as A=1.8V, A:VSS=-1V or
    /// A=5mA; may be repeated
    #[arg(long = "drive", value_name = "A[:B][=SIZE]", required = true, value_parser = parse_drive)]
    drives: Vec<(Port, Amplitude)>,
    /// The waveforms (.csv), the deck that was simulated (.spice) or markers for KLayout (.lyrdb);
    /// may be repeated [default: the waveforms on standard output]
    #[arg(
        short = 'o',
        long = "output",
        value_name = "FILE",
        value_parser = PathBufValueParser::new().try_map(parse_output)
    )]
    pub outputs: Vec<OutputFile>,
    /// The shape of all sources
    #[arg(long, value_enum, default_value = "ramp", ignore_case = true)]
    wave: Wave,
    /// Of a ramp or pulse [default: 100ps]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, conflicts_with = "freq")]
    rise_time: Option<f64>,
    /// Of a pulse's flat top [default: four rise times]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, conflicts_with = "freq")]
    width: Option<f64>,
    /// Of a pulse that repeats
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds, conflicts_with = "freq")]
    period: Option<f64>,
    /// Of a sine
    #[arg(long, value_name = "FREQUENCY", value_parser = quantity::hertz)]
    freq: Option<f64>,
    /// The resistance of each voltage source, and of what holds a quiet net low [default: 50ohm]
    #[arg(long, value_name = "RESISTANCE", value_parser = quantity::ohms)]
    driver: Option<f64>,
    /// The capacitance on every other terminal [default: 10fF], or a load on one, such as B=50ohm
    /// or B:VSS=1pF; may be repeated
    #[arg(long = "load", value_name = "[A[:B]=]SIZE", value_parser = parse_load)]
    loads: Vec<LoadArgument>,
    /// A terminal that is joined to ground, as the supplies' ports are; may be repeated
    #[arg(long = "ground", value_name = "PIN")]
    grounds: Vec<String>,
    /// Record only the terminals and nets that match; may be repeated
    #[arg(long = "probe", value_name = "GLOB")]
    probes: Vec<String>,
    /// The last time [default: when all is at rest, or five periods]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds)]
    stop: Option<f64>,
    /// A fixed step [default: one that holds the waveforms to 0.1%]
    #[arg(long, value_name = "TIME", value_parser = quantity::seconds)]
    step: Option<f64>,
    /// How a step is taken
    #[arg(long, value_enum, default_value = "trapezoidal", ignore_case = true)]
    method: MethodName,
    #[command(flatten)]
    modelling: Modelling,
    #[command(flatten)]
    pub common: Common,
}

/// The values of `--wave`.
#[derive(Clone, Copy, ValueEnum)]
enum Wave {
    Ramp,
    Pulse,
    Sine,
}

/// The values of `--method`: the rule of time integration.
#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// Backward Euler with the trapezoidal corrector
    Trapezoidal,
    /// Backward Euler alone, which damps
    Euler,
}

/// One value of `--load`.
#[derive(Clone)]
struct LoadArgument {
    /// Where the load is connected, or `None` for the default load of every other terminal.
    port: Option<Port>,
    load: Load,
}

impl Transient {
    /// The library's options. Ends the process if the arguments for the waveform or the loads
    /// contradict each other.
    pub fn options(&self) -> TransientOptions {
        let mut options = TransientOptions::new(self.waveform(), self.drives.clone());
        options.gate.resistance_ohm = self.driver.unwrap_or(options.gate.resistance_ohm);
        self.add_loads(&mut options);

        // The extraction keeps the frequency that follows from the waveform.
        let frequency = options.extraction.frequency;
        options.extraction = self.modelling.options(&self.common);
        options.extraction.frequency = frequency;
        // `--model auto` chooses the inductive nets with the driver and load that are simulated.
        options.extraction.drivers.sizing = Some(Sizing::Fixed(options.gate));

        options.grounds.clone_from(&self.grounds);
        options.probes.clone_from(&self.probes);
        options.stop = self.stop;
        options.step = self.step;
        options.method = match self.method {
            MethodName::Trapezoidal => Method::Trapezoidal,
            MethodName::Euler => Method::Euler,
        };
        options
    }

    /// The waveform of all sources. Ends the process if an argument does not suit `--wave`.
    fn waveform(&self) -> Waveform {
        let rise = self.rise_time.unwrap_or(DEFAULT_RISE_TIME);
        match (self.wave, self.freq) {
            (Wave::Sine, Some(frequency)) => Waveform::Sine { frequency },
            (Wave::Sine, None) | (_, Some(_)) => usage_error("--wave sine and --freq go together"),
            (Wave::Pulse, None) => Waveform::Pulse {
                rise,
                width: self.width.unwrap_or(DEFAULT_PULSE_WIDTH * rise),
                period: self.period,
            },
            (Wave::Ramp, None) => {
                if self.width.is_some() || self.period.is_some() {
                    usage_error("--width and --period need --wave pulse");
                }
                Waveform::Ramp { rise }
            }
        }
    }

    /// Puts the values of `--load` into `options`. Ends the process if more than one has no
    /// terminal, or if one without a terminal is not a capacitance.
    fn add_loads(&self, options: &mut TransientOptions) {
        let default_loads = self.loads.iter().filter(|load| load.port.is_none());
        if default_loads.count() > 1 {
            usage_error("--load is given twice without a terminal");
        }

        for argument in &self.loads {
            match (&argument.port, argument.load) {
                (Some(port), load) => options.loads.push((port.clone(), load)),
                (None, Load::Farads(capacitance)) => options.gate.load_f = capacitance,
                (None, _) => {
                    usage_error("a resistor as a load needs its terminal, as in --load B=50ohm")
                }
            }
        }
    }
}

/// Parses the value of `--drive`: a port, and after a `=` a voltage or a current. The default is 1
/// V.
fn parse_drive(text: &str) -> Result<(Port, Amplitude), String> {
    let (port, size) = text.rsplit_once('=').unwrap_or((text, "1V"));
    let (value, is_current) = quantity::volts_or_amperes(size)?;
    let amplitude = if is_current {
        Amplitude::Amperes(value)
    } else {
        Amplitude::Volts(value)
    };
    Ok((parse_port(port)?, amplitude))
}

/// Parses the value of `--load`: an optional port with a `=`, and a capacitance or a resistance.
fn parse_load(text: &str) -> Result<LoadArgument, String> {
    let (port, size) = match text.rsplit_once('=') {
        Some((port, size)) => (Some(parse_port(port)?), size),
        None => (None, text),
    };
    let load = load_from_size(size)
        .ok_or("expected a capacitance or a resistance with its unit, such as 10fF or B=50ohm")?;
    Ok(LoadArgument { port, load })
}

/// The capacitor or resistor that `size` describes, or `None` if it describes neither.
///
/// A bare number could be either. It is accepted only if it is zero or as small as only a
/// capacitance is.
fn load_from_size(size: &str) -> Option<Load> {
    if let Ok(capacitance) = quantity::farads(size) {
        return Some(Load::Farads(capacitance));
    }
    let is_bare_number = size.trim().parse::<f64>().is_ok();
    if is_bare_number {
        return None;
    }
    quantity::ohms(size).ok().map(Load::Ohms)
}

/// Parses the value of `-o`.
fn parse_output(path: PathBuf) -> Result<OutputFile, String> {
    let is_allowed = |format| matches!(format, Format::Csv | Format::Spice | Format::Markers);
    OutputFile::parse(path, is_allowed, ".csv, .spice, .sp, .cir or .lyrdb")
}
