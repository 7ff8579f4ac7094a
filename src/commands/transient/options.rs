//! What to drive, load and watch.

use crate::analysis::screen::drivers::{Gate, Sizing};
use crate::circuit::transient::{MAX_STEPS, Method, Waveform};
use crate::commands::options::Options;
use crate::error::{Error, Result};
use crate::parasitics::peec::port::Port;

/// The strength of a source.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Amplitude {
    /// Behind the driver's resistance.
    Volts(f64),
    /// From an ideal source, into the port's first terminal.
    Amperes(f64),
}

/// What lies across a port.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Load {
    /// A capacitor.
    Farads(f64),
    /// A resistor.
    Ohms(f64),
}

/// The settings of a transient. Start from [`TransientOptions::new`] and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TransientOptions {
    /// The network to simulate. It starts with the frequency of the waveform.
    pub extraction: Options,
    /// Of all sources.
    pub waveform: Waveform,
    /// The sources. A terminal may be the pin of a black box, such as `u1/Y`.
    pub drives: Vec<(Port, Amplitude)>,
    /// The resistance of each voltage source and of what holds a quiet net, and the load on every other terminal.
    pub gate: Gate,
    /// Loads in place of the gate's.
    pub loads: Vec<(Port, Load)>,
    /// Terminals that are joined to ground, besides the ports of the supplies.
    pub grounds: Vec<String>,
    /// Patterns for the terminals to record, besides those of the sources. The default is all but those of supplies.
    pub probes: Vec<String>,
    /// In seconds. The default is when all is at rest, or five periods.
    pub stop: Option<f64>,
    /// In seconds. By default it is halved until the waveforms hold to 0.1% of the swing.
    pub step: Option<f64>,
    /// How a step is taken.
    pub method: Method,
}

impl TransientOptions {
    /// These sources, with the default gate.
    pub fn new(waveform: Waveform, drives: Vec<(Port, Amplitude)>) -> Self {
        let extraction = Options {
            frequency: waveform.frequency(),
            ..Options::default()
        };
        let (gate, loads, grounds, probes, method) = Default::default();
        Self {
            extraction,
            waveform,
            drives,
            gate,
            loads,
            grounds,
            probes,
            stop: None,
            step: None,
            method,
        }
    }

    pub(super) fn end(&self) -> Option<f64> {
        self.stop
            .or(self.waveform.period().map(|period| 5.0 * period))
    }

    pub(super) fn ports(&self) -> impl Iterator<Item = &Port> {
        self.drives
            .iter()
            .map(|drive| &drive.0)
            .chain(self.loads.iter().map(|load| &load.0))
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.extraction.lvsdb.is_some() {
            return Err(Error::Input(
                "a transient solves wiring only; simulate a deck with devices in SPICE".into(),
            ));
        }
        Sizing::Fixed(self.gate).check()?;
        let refuse = |why: String| Err(Error::Input(why));
        let (edge, period) = (self.waveform.edge(), self.waveform.period());
        if [Some(edge), period, self.stop, self.step]
            .into_iter()
            .flatten()
            .any(|time| !(time > 0.0 && time.is_finite()))
        {
            return refuse("all times must be above zero".into());
        }
        if let Waveform::Pulse { rise, width, .. } = self.waveform
            && !(width >= 0.0
                && period.is_none_or(|period| period >= (2.0 * rise + width) * (1.0 - 1e-9)))
        {
            return refuse(format!(
                "a pulse with its rise, top and fall takes {:e} s, which its period must hold",
                2.0 * rise + width
            ));
        }
        if let (Waveform::Sine { .. }, Some(stop), Some(period)) =
            (self.waveform, self.stop, period)
            && stop < period * (1.0 - 1e-9)
        {
            return refuse(format!(
                "a sine is read over a whole period; stop at {period:e} s or later"
            ));
        }
        let strengths = || {
            self.drives
                .iter()
                .map(|&(_, Amplitude::Volts(value) | Amplitude::Amperes(value))| value)
        };
        if !strengths().all(f64::is_finite) || strengths().all(|value| value == 0.0) {
            return refuse(
                "nothing is driven: a transient needs a source with an amplitude".into(),
            );
        }
        if self
            .loads
            .iter()
            .any(|&(_, Load::Farads(value) | Load::Ohms(value))| {
                !(value >= 0.0 && value.is_finite())
            })
        {
            return refuse("a load cannot be negative".into());
        }
        if let Some(step) = self.step.filter(|&step| step > 0.25 * edge) {
            return refuse(format!(
                "a step of {step:e} s cannot follow an edge of {edge:e} s; use a quarter of that or less"
            ));
        }
        // The step that is chosen grows only once the source is still.
        let busy = self.end().map_or(self.waveform.end(), |end| {
            if self.step.is_some() {
                end
            } else {
                end.min(self.waveform.end())
            }
        });
        let steps = busy / self.step.unwrap_or(edge / 48.0);
        if steps > MAX_STEPS as f64 {
            return refuse(format!(
                "this run would take {steps:.0e} steps, and the limit is {MAX_STEPS}; stop earlier"
            ));
        }
        Ok(())
    }
}
