//! The arguments of `rlck transient`.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use rlck::{Amplitude, Load, Method, Port, Sizing, TransientOptions, Waveform, quantity};

use super::common::{Common, port};
use super::extract::Modelling;
use super::{Format, misuse};

#[derive(Args)]
pub struct Transient {
    /// A source from a terminal to another or to ground, of 1V or such as A=1.8V, A:VSS=-1V or A=5mA; may be repeated
    #[arg(long = "drive", value_name = "A[:B][=SIZE]", required = true, value_parser = drive)]
    drives: Vec<(Port, Amplitude)>,
    /// The waveforms (.csv), the deck that was simulated (.spice) or markers for KLayout (.lyrdb); may be repeated [default: the waveforms on standard output]
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = PathBufValueParser::new().try_map(output))]
    pub outputs: Vec<(PathBuf, Format)>,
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
    /// The capacitance on every other terminal [default: 10fF], or a load on one, such as B=50ohm or B:VSS=1pF; may be repeated
    #[arg(long = "load", value_name = "[A[:B]=]SIZE", value_parser = load)]
    loads: Vec<(Option<Port>, Load)>,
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

#[derive(Clone, Copy, ValueEnum)]
enum Wave {
    Ramp,
    Pulse,
    Sine,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MethodName {
    /// Backward Euler with the trapezoidal corrector
    Trapezoidal,
    /// Backward Euler alone, which damps
    Euler,
}

impl Transient {
    pub fn options(&self) -> TransientOptions {
        let rise = self.rise_time.unwrap_or(100e-12);
        let waveform = match (self.wave, self.freq) {
            (Wave::Sine, Some(frequency)) => Waveform::Sine { frequency },
            (Wave::Sine, None) | (_, Some(_)) => misuse("--wave sine and --freq go together"),
            (Wave::Pulse, _) => Waveform::Pulse {
                rise,
                width: self.width.unwrap_or(4.0 * rise),
                period: self.period,
            },
            _ if self.width.or(self.period).is_some() => {
                misuse("--width and --period need --wave pulse")
            }
            _ => Waveform::Ramp { rise },
        };
        let mut options = TransientOptions::new(waveform, self.drives.clone());
        options.gate.resistance_ohm = self.driver.unwrap_or(options.gate.resistance_ohm);
        if self.loads.iter().filter(|load| load.0.is_none()).count() > 1 {
            misuse("--load is given twice without a terminal");
        }
        for load in &self.loads {
            match load {
                (Some(port), load) => options.loads.push((port.clone(), *load)),
                (None, Load::Farads(farad)) => options.gate.load_f = *farad,
                _ => misuse("a resistor as a load needs its terminal, as in --load B=50ohm"),
            }
        }
        let frequency = options.extraction.frequency;
        options.extraction = self.modelling.options(&self.common);
        options.extraction.frequency = frequency;
        options.extraction.drivers.sizing = Some(Sizing::Fixed(options.gate));
        options.grounds.clone_from(&self.grounds);
        options.probes.clone_from(&self.probes);
        (options.stop, options.step) = (self.stop, self.step);
        options.method = if self.method == MethodName::Euler {
            Method::Euler
        } else {
            Method::Trapezoidal
        };
        options
    }
}

fn drive(text: &str) -> Result<(Port, Amplitude), String> {
    let (name, size) = text.rsplit_once('=').unwrap_or((text, "1V"));
    let (value, is_current) = quantity::volts_or_amperes(size)?;
    Ok((
        port(name)?,
        if is_current {
            Amplitude::Amperes(value)
        } else {
            Amplitude::Volts(value)
        },
    ))
}

fn load(text: &str) -> Result<(Option<Port>, Load), String> {
    let (name, size) = text
        .rsplit_once('=')
        .map_or((None, text), |(name, size)| (Some(name), size));
    // A bare number could be either, unless it is nothing or as small as only a capacitance is.
    let resistor = || {
        quantity::ohms(size)
            .ok()
            .filter(|_| size.trim().parse::<f64>().is_err())
            .map(Load::Ohms)
    };
    let load = quantity::farads(size)
        .ok()
        .map(Load::Farads)
        .or_else(resistor);
    Ok((
        name.map(port).transpose()?,
        load.ok_or(
            "expected a capacitance or a resistance with its unit, such as 10fF or B=50ohm",
        )?,
    ))
}

fn output(path: PathBuf) -> Result<(PathBuf, Format), String> {
    super::output(
        path,
        |own| matches!(own, Format::Csv | Format::Spice | Format::Markers),
        ".csv, .spice, .sp, .cir or .lyrdb",
    )
}
