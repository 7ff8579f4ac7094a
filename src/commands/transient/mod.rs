//! The waveforms of an extracted layout.

pub(crate) mod options;
mod pictures;
pub(crate) mod report;
mod test_bench;

use std::f64::consts::{PI, TAU};
use std::io::{self, Write};

use super::extract;
use super::extract::Extraction;
use super::options::Model;
use crate::circuit::transient::{MnaSystem, Refined, Simulation, Trace, Waveform};
use crate::commands::pipeline::Pipeline;
use crate::error::{Result, Warning, WarningCode};
use crate::formats;
use crate::formats::csv;
use crate::layout::Layout;
use crate::stack::Stack;
use crate::support::progress::{Progress, Stage};
use options::TransientOptions;
use report::{ProbeFigures, Role, TransientReport};
use test_bench::{Probe, Wired};

/// The step is halved until no waveform changes by this share of the swing, and no delay by this share of itself. What
/// is left of the trapezoidal rule's error is then a third of that.
const AGREEMENT: f64 = 3e-3;

/// A simulated layout, ready to be written.
pub struct Transient {
    extraction: Extraction,
    trace: Trace,
    report: TransientReport,
}

/// Extracts a layout and simulates it from rest.
///
/// # Errors
///
/// As for [`extract`](crate::extract), or a terminal is unknown, or the times do not fit each other.
pub fn transient(
    layout: &Layout,
    stack: &Stack,
    options: &TransientOptions,
    progress: Progress,
) -> Result<Transient> {
    options.check()?;
    let (wanted, stage) = (&options.extraction, Stage::new(progress));
    wanted.check(stack.height())?;
    let pipeline = Pipeline::new(stack, &stage);
    let flat = pipeline.read(layout, wanted.hierarchy())?;
    // In a block, a label only names a net that has the pins of cells as its terminals.
    let named = options
        .ports()
        .flat_map(|port| [&port.plus].into_iter().chain(&port.minus))
        .chain(&options.grounds);
    let is_label = |name: &&String| {
        flat.masters.is_empty() && flat.texts.iter().any(|text| text.text == **name)
    };
    let asked: Vec<&str> = named.filter(is_label).map(String::as_str).collect();
    let extraction = extract::solve(pipeline, flat, wanted, &asked)?;
    let (network, nets) = extraction.circuit();
    let wired = Wired::new(network, nets, &wanted.returning(nets, stack)?, options)?;

    stage.begin("factoring", 1);
    let bench = Simulation {
        system: &MnaSystem::new(&wired.network)?,
        waveform: options.waveform,
        currents: &wired.currents,
        probes: &wired
            .probes
            .iter()
            .map(|probe| wired.nodes(probe.terminal, probe.against))
            .collect::<Vec<_>>(),
        method: options.method,
        stop: options.end(),
    };
    let is_sine = matches!(options.waveform, Waveform::Sine { .. });
    let finals = if is_sine {
        vec![None; wired.probes.len()]
    } else {
        bench.settled(1e3 * options.waveform.edge())?
    };
    let reading = Reading {
        probes: &wired.probes,
        finals,
        period: options.waveform.period().filter(|_| is_sine),
    };
    let Refined {
        trace,
        step,
        converged,
    } = match options.step {
        Some(step) => Refined {
            trace: bench.run(step, false, Some(&stage))?,
            step,
            converged: true,
        },
        None => bench.refined(Some(&stage), |a, b| {
            reading.agree(a, b, options.waveform.edge())
        })?,
    };

    let (extracted, stop_s, swing_v) = (
        extraction.report(),
        trace.times[trace.times.len() - 1],
        reading.swing(&trace),
    );
    let mut warnings: Vec<Warning> = extracted
        .warnings
        .iter()
        .filter(|own| ![WarningCode::LargeDeck, WarningCode::Unnamed].contains(&own.kind))
        .cloned()
        .collect();
    if wanted.model != Model::Auto {
        warnings.extend(wanted.doubt_supplies(nets, stack)?);
    }
    let (coarse, restless) = (
        format!(
            "a waveform or delay still changed by over {}% when the step was halved to {step:.2e} s",
            100.0 * AGREEMENT
        ),
        format!(
            "the network still rings or drifts at {stop_s:.2e} s; give --stop, or a resistance for the current to pass"
        ),
    );
    warnings.extend(
        trace
            .restless
            .then(|| Warning::new(WarningCode::NotSettled, restless)),
    );
    warnings.extend((!converged).then(|| Warning::new(WarningCode::NotConverged, coarse)));
    let figures = |(k, probe): (usize, &Probe)| {
        let names = [probe.terminal]
            .into_iter()
            .chain(probe.against)
            .map(|k| nets.terminals[k].name.as_str());
        let (peak_v, final_v) = (reading.peak(&trace, k), reading.last(k));
        ProbeFigures {
            name: names.collect::<Vec<_>>().join(":"),
            net: nets.nets[nets.terminals[probe.terminal].net].name.clone(),
            role: probe.role,
            peak_v,
            final_v,
            delay_s: reading.delay(&trace, k),
            overshoot: final_v.map(|last| trace.overshoot(k, last)),
            crosstalk: (probe.role == Role::Quiet).then(|| peak_v.abs() / swing_v),
        }
    };
    let report = TransientReport {
        format: 1,
        version: extracted.version,
        cell: extracted.cell.clone(),
        stack: extracted.stack.clone(),
        counts: extracted.counts.clone(),
        method: options.method,
        step_s: step,
        stop_s,
        swing_v,
        probes: wired.probes.iter().enumerate().map(figures).collect(),
        warnings,
    };
    Ok(Transient {
        extraction,
        trace,
        report,
    })
}

/// How figures are read from a trace.
struct Reading<'a> {
    probes: &'a [Probe],
    finals: Vec<Option<f64>>,
    /// Of a sine.
    period: Option<f64>,
}

impl Reading<'_> {
    /// A terminal that settles to next to nothing has no edge to measure.
    fn last(&self, k: usize) -> Option<f64> {
        let largest = self
            .finals
            .iter()
            .flatten()
            .fold(0.0, |most: f64, value| most.max(value.abs()));
        self.finals[k]
            .filter(|value| self.probes[k].role != Role::Quiet && value.abs() > 1e-3 * largest)
    }

    fn peak(&self, trace: &Trace, k: usize) -> f64 {
        self.period
            .map_or_else(|| trace.peak(k), |period| trace.phasor(k, period).0)
    }

    fn swing(&self, trace: &Trace) -> f64 {
        let sources = (0..self.probes.len()).filter(|&k| self.probes[k].role == Role::Source);
        sources
            .map(|k| self.last(k).unwrap_or_else(|| self.peak(trace, k)).abs())
            .fold(f64::MIN_POSITIVE, f64::max)
    }

    fn delay(&self, trace: &Trace, k: usize) -> Option<f64> {
        let source = self.probes[k].source?;
        let Some(period) = self.period else {
            return Some(
                trace.crossing(k, 0.5 * self.last(k)?)?
                    - trace.crossing(source, 0.5 * self.last(source)?)?,
            );
        };
        let lag = trace.phasor(k, period).1 - trace.phasor(source, period).1;
        Some(((lag + 0.5 * PI).rem_euclid(TAU) - 0.5 * PI) / TAU * period)
    }

    fn agree(&self, coarse: &Trace, fine: &Trace, edge: f64) -> bool {
        // An inductor that a current drives has a voltage far above its final one, and one that jumps at each corner.
        let swing = (0..self.probes.len())
            .map(|k| fine.peak(k).abs())
            .fold(0.0, f64::max);
        let same_delay = |k: usize| {
            let delays = self.delay(coarse, k).zip(self.delay(fine, k));
            delays.is_none_or(|(a, b)| (a - b).abs() < AGREEMENT * b.abs().max(1e-3 * edge))
        };
        (0..self.probes.len())
            .all(|k| fine.difference(coarse, k) <= AGREEMENT * swing && same_delay(k))
    }
}

impl Transient {
    /// Delay, overshoot and crosstalk.
    pub fn report(&self) -> &TransientReport {
        &self.report
    }

    /// The network that was simulated, without its sources and loads.
    pub fn extraction(&self) -> &Extraction {
        &self.extraction
    }

    /// The times in seconds, and the voltages at those for each of the report's probes.
    pub fn waveforms(&self) -> (&[f64], &[Vec<f64>]) {
        (&self.trace.times, &self.trace.values)
    }

    /// Writes the waveforms as CSV: `time_s`, and a column for each probe.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let heading = ["time_s".into()].into_iter().chain(
            self.report
                .probes
                .iter()
                .map(|probe| csv::text(&probe.name)),
        );
        let row = |(k, time): (usize, &f64)| {
            [format!("{time:.9e}")]
                .into_iter()
                .chain(
                    self.trace
                        .values
                        .iter()
                        .map(|values| csv::number(values[k])),
                )
                .collect()
        };
        csv::write(
            out,
            [heading.collect()]
                .into_iter()
                .chain(self.trace.times.iter().enumerate().map(row)),
        )
    }

    /// Writes the [`TransientReport`] as JSON.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }
}
