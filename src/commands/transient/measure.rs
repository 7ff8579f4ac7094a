//! Reads peak, delay, overshoot and crosstalk from simulated waveforms.
//!
//! A *trace* holds the voltage of every probe over one run. For an edge or a pulse, the delay is
//! the time between the moments at which the source and the receiver pass half their final
//! voltages. A sine has no final voltage: its amplitude and phase lag are read over its last
//! period.
//!
//! A *probe* records the voltage of one terminal. It is a *source* if it is driven, a *receiver* if
//! a source drives its net, and otherwise *quiet*. The *swing* is the largest voltage of a source.
//! The source's *edge* is the time that it takes from its lowest value to its highest.

use std::f64::consts::{PI, TAU};

use super::report::{ProbeFigures, Role};
use super::test_bench::Probe;
use crate::circuit::transient::Trace;
use crate::nets::Nets;

/// The step is halved until no waveform changes by this fraction of the largest peak, and no delay
/// by this fraction of itself. The remaining error of the trapezoidal rule is then a third of that.
pub(super) const CONVERGENCE_TOLERANCE: f64 = 3e-3;

/// A terminal that settles below this fraction of the largest final voltage has no edge to measure.
const MIN_FINAL_FRACTION: f64 = 1e-3;

/// In the test for convergence, a shorter delay counts as this fraction of the source's edge.
const MIN_DELAY_FRACTION: f64 = 1e-3;

/// Measures the waveforms of a set of probes, which its methods refer to by index.
pub(super) struct WaveformMeter<'a> {
    pub probes: &'a [Probe],
    /// For each probe, the voltage to which it settles. It is `None` for a sine and for a probe
    /// that drifts.
    pub settled_voltages: Vec<Option<f64>>,
    /// The period in seconds if the sources are sines, and otherwise `None`.
    pub sine_period: Option<f64>,
}

impl WaveformMeter<'_> {
    /// The report's entry for one probe. Crosstalk is given as a fraction of `swing`, in V.
    pub fn figures(&self, trace: &Trace, index: usize, swing: f64, nets: &Nets) -> ProbeFigures {
        let probe = &self.probes[index];
        let terminal = &nets.terminals[probe.terminals.plus];
        let name = match probe.terminals.minus {
            Some(minus) => format!("{}:{}", terminal.name, nets.terminals[minus].name),
            None => terminal.name.clone(),
        };

        let peak_v = self.peak(trace, index);
        let final_v = self.final_voltage(index);
        ProbeFigures {
            name,
            net: nets.nets[terminal.net].name.clone(),
            role: probe.role,
            peak_v,
            final_v,
            delay_s: self.delay(trace, index),
            overshoot: final_v.map(|final_v| trace.overshoot(index, final_v)),
            crosstalk: (probe.role == Role::Quiet).then(|| peak_v.abs() / swing),
        }
    }

    /// The largest magnitude of a source's final voltage, or of its peak if it has none. The result
    /// is above zero, so it can divide.
    pub fn swing(&self, trace: &Trace) -> f64 {
        let voltage = |probe: usize| {
            self.final_voltage(probe)
                .unwrap_or_else(|| self.peak(trace, probe))
        };
        (0..self.probes.len())
            .filter(|&probe| self.probes[probe].role == Role::Source)
            .map(|probe| voltage(probe).abs())
            .fold(f64::MIN_POSITIVE, f64::max)
    }

    /// Whether two runs agree within [`CONVERGENCE_TOLERANCE`] in every waveform and delay. `edge`
    /// is the source's edge in seconds.
    pub fn runs_agree(&self, coarse: &Trace, fine: &Trace, edge: f64) -> bool {
        // The scale is the peak and not the final voltage. An inductor that a current drives has a
        // voltage far above its final one, which also jumps at each corner of the source.
        let max_peak = (0..self.probes.len())
            .map(|probe| fine.peak(probe).abs())
            .fold(0.0, f64::max);
        let waveforms_agree =
            |probe: usize| fine.difference(coarse, probe) <= CONVERGENCE_TOLERANCE * max_peak;
        let delays_agree = |probe: usize| {
            // A probe without a delay in one of the runs is judged by its waveform alone.
            let delays = self.delay(coarse, probe).zip(self.delay(fine, probe));
            delays.is_none_or(|(coarse_delay, fine_delay)| {
                let scale = fine_delay.abs().max(MIN_DELAY_FRACTION * edge);
                (coarse_delay - fine_delay).abs() < CONVERGENCE_TOLERANCE * scale
            })
        };
        (0..self.probes.len()).all(|probe| waveforms_agree(probe) && delays_agree(probe))
    }

    /// The voltage at the end of a probe's edge. It is `None` if the probe is quiet, does not
    /// settle, or settles to almost zero.
    fn final_voltage(&self, probe: usize) -> Option<f64> {
        let voltage = self.settled_voltages[probe]?;
        let largest = self
            .settled_voltages
            .iter()
            .flatten()
            .map(|voltage| voltage.abs())
            .fold(0.0, f64::max);
        let has_edge =
            self.probes[probe].role != Role::Quiet && voltage.abs() > MIN_FINAL_FRACTION * largest;
        has_edge.then_some(voltage)
    }

    /// A probe's voltage that is furthest from zero, or for a sine its amplitude in the last
    /// period.
    fn peak(&self, trace: &Trace, probe: usize) -> f64 {
        match self.sine_period {
            Some(period) => {
                let (amplitude, _) = trace.phasor(probe, period);
                amplitude
            }
            None => trace.peak(probe),
        }
    }

    /// The delay in seconds from a receiver's source to the receiver. It is `None` for other
    /// probes, and if either of the two has no edge.
    fn delay(&self, trace: &Trace, probe: usize) -> Option<f64> {
        let source = self.probes[probe].source?;
        let Some(period) = self.sine_period else {
            let half_way_time =
                |probe: usize| trace.crossing(probe, 0.5 * self.final_voltage(probe)?);
            return Some(half_way_time(probe)? - half_way_time(source)?);
        };

        let (_, probe_lag) = trace.phasor(probe, period);
        let (_, source_lag) = trace.phasor(source, period);
        // The lag is taken from −90° to 270°, so that a slight lead stays a small negative delay.
        let lag = (probe_lag - source_lag + 0.5 * PI).rem_euclid(TAU) - 0.5 * PI;
        Some(lag / TAU * period)
    }
}
