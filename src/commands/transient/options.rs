//! The options of a transient: what is driven, loaded and recorded, and for how long.
//!
//! All sources follow one waveform, each with an amplitude of its own. The waveform's *edge* is the
//! time scale that the steps must resolve, such as the rise time of a ramp.
//!
//! A *port* is a pair of terminals, or one terminal and ground. A *quiet* net is one that no source
//! drives, and the *swing* is the largest voltage of a source. A *black box* is a placed cell whose
//! inside is not extracted.

use crate::analysis::screen::drivers::{Gate, Sizing};
use crate::circuit::transient::{MAX_STEPS, Method, Waveform};
use crate::commands::options::Options;
use crate::error::{Error, Result};
use crate::parasitics::peec::port::Port;

/// The number of periods for which a periodic source runs if the options give no stop time.
const DEFAULT_PERIODS: f64 = 5.0;

/// The fraction by which one time may fall short of another that it must hold, to allow for
/// rounding.
const TIME_TOLERANCE: f64 = 1e-9;

/// The longest time step that the user may choose, as a fraction of the source's edge.
const MAX_STEP_FRACTION: f64 = 0.25;

/// The number of steps in one edge after the first halving of an automatic step.
const AUTOMATIC_STEPS_PER_EDGE: f64 = 48.0;

/// The strength of a source.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Amplitude {
    /// A voltage source in V, behind the driver's resistance.
    Volts(f64),
    /// An ideal current source in A, into the port's first terminal.
    Amperes(f64),
}

/// An element that is connected across a port.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Load {
    /// A capacitor, with its capacitance in F.
    Farads(f64),
    /// A resistor, with its resistance in Ω.
    Ohms(f64),
}

/// The settings of a transient. Start from [`TransientOptions::new`] and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TransientOptions {
    /// The options with which the network is extracted. [`Self::new`] sets their frequency to suit
    /// the waveform.
    pub extraction: Options,
    /// The shape in time that all sources share.
    pub waveform: Waveform,
    /// The sources. A terminal may be the pin of a black box, such as `u1/Y`.
    pub drives: Vec<(Port, Amplitude)>,
    /// The default driver and load. Its resistance lies behind each voltage source and holds each
    /// quiet net at ground. Its capacitance loads every other terminal.
    pub gate: Gate,
    /// Loads on single ports, in place of the default load.
    pub loads: Vec<(Port, Load)>,
    /// The names of terminals that are joined to ground, in addition to the top-level terminals of
    /// the supplies.
    pub grounds: Vec<String>,
    /// Patterns for the terminals to record, in addition to those of the sources. The default is
    /// all but those of the supplies.
    pub probes: Vec<String>,
    /// The time at which the simulation stops, in seconds. The default is five periods of a
    /// periodic source, and otherwise when all is at rest.
    pub stop: Option<f64>,
    /// The time step in seconds. By default it is halved until the waveforms are accurate to 0.1%
    /// of the swing.
    pub step: Option<f64>,
    /// The rule for integrating over one time step.
    pub method: Method,
}

impl TransientOptions {
    /// The options for these sources, with the default driver and load.
    pub fn new(waveform: Waveform, drives: Vec<(Port, Amplitude)>) -> Self {
        let extraction = Options {
            frequency: waveform.frequency(),
            ..Options::default()
        };
        Self {
            extraction,
            waveform,
            drives,
            gate: Gate::default(),
            loads: Vec::new(),
            grounds: Vec::new(),
            probes: Vec::new(),
            stop: None,
            step: None,
            method: Method::default(),
        }
    }

    /// The time in seconds at which the simulation stops, or `None` if it runs until all is at
    /// rest.
    pub(super) fn stop_time(&self) -> Option<f64> {
        let period = self.waveform.period();
        self.stop.or(period.map(|period| DEFAULT_PERIODS * period))
    }

    /// The names of the terminals of all sources, loads and grounds. A name may occur more than
    /// once.
    pub(super) fn named_terminals(&self) -> Vec<&str> {
        let driven = self.drives.iter().map(|(port, _)| port);
        let loaded = self.loads.iter().map(|(port, _)| port);
        let mut names = Vec::new();
        for port in driven.chain(loaded) {
            names.push(port.plus.as_str());
            names.extend(port.minus.as_deref());
        }
        names.extend(self.grounds.iter().map(String::as_str));
        names
    }

    /// Refuses values that are out of range and options that contradict each other.
    pub(super) fn check(&self) -> Result<()> {
        if self.extraction.lvsdb.is_some() {
            return Err(Error::Input(
                "a transient solves wiring only; simulate a deck with devices in SPICE".into(),
            ));
        }
        // This refuses a driver or load that is negative or not finite.
        Sizing::Fixed(self.gate).check()?;
        self.check_times()?;
        self.check_sources_and_loads()?;
        self.check_step()
    }

    /// Requires positive times, a period that holds its pulse, and a run that holds a period of a
    /// sine.
    fn check_times(&self) -> Result<()> {
        let period = self.waveform.period();
        let times = [Some(self.waveform.edge()), period, self.stop, self.step];
        let is_valid = |time: f64| time > 0.0 && time.is_finite();
        if !times.into_iter().flatten().all(is_valid) {
            return Err(Error::Input("all times must be above zero".into()));
        }

        if let Waveform::Pulse { rise, width, .. } = self.waveform {
            let duration = 2.0 * rise + width;
            let fits = period.is_none_or(|period| period >= duration * (1.0 - TIME_TOLERANCE));
            if !(width >= 0.0 && fits) {
                return Err(Error::Input(format!(
                    "a pulse with its rise, top and fall takes {duration:e} s, which its \
                     period must hold"
                )));
            }
        }

        if let Waveform::Sine { .. } = self.waveform
            && let Some((stop, period)) = self.stop.zip(period)
            && stop < period * (1.0 - TIME_TOLERANCE)
        {
            return Err(Error::Input(format!(
                "a sine is read over a whole period; stop at {period:e} s or later"
            )));
        }
        Ok(())
    }

    /// Requires finite values, at least one source that is not zero, and no negative load.
    fn check_sources_and_loads(&self) -> Result<()> {
        let amplitudes = || {
            self.drives
                .iter()
                .map(|&(_, Amplitude::Volts(value) | Amplitude::Amperes(value))| value)
        };
        if !amplitudes().all(f64::is_finite) || amplitudes().all(|value| value == 0.0) {
            return Err(Error::Input(
                "nothing is driven: a transient needs a source with an amplitude".into(),
            ));
        }

        for &(_, Load::Farads(value) | Load::Ohms(value)) in &self.loads {
            if !(value >= 0.0 && value.is_finite()) {
                return Err(Error::Input("a load cannot be negative".into()));
            }
        }
        Ok(())
    }

    /// Requires a step that can follow the source's edge, and a run that does not take too many
    /// steps.
    fn check_step(&self) -> Result<()> {
        let edge = self.waveform.edge();
        if let Some(step) = self.step
            && step > MAX_STEP_FRACTION * edge
        {
            return Err(Error::Input(format!(
                "a step of {step:e} s cannot follow an edge of {edge:e} s; use a \
                 quarter of that or less"
            )));
        }

        // A fixed step holds for the whole run. An automatic one grows once the source is still.
        let time_at_first_step = match self.stop_time() {
            Some(stop) if self.step.is_some() => stop,
            Some(stop) => stop.min(self.waveform.end()),
            None => self.waveform.end(),
        };
        let steps = time_at_first_step / self.step.unwrap_or(edge / AUTOMATIC_STEPS_PER_EDGE);
        if steps > MAX_STEPS as f64 {
            return Err(Error::Input(format!(
                "this run would take {steps:.0e} steps, and the limit is {MAX_STEPS}; \
                 stop earlier"
            )));
        }
        Ok(())
    }
}
