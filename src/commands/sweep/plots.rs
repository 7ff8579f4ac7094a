//! The plots over frequency on a sweep's HTML page.
//!
//! Computed curves are solid. If the sweep was compared with a measurement, the measured curves are
//! dashed and follow in the same order, which gives them the same colours.
//!
//! A *point* holds the figures at one frequency. A sweep has at least one, and they rise in
//! frequency. A `View` is a way of taking a port's impedance from S parameters, with the other
//! ports shorted or open.

use std::f64::consts::TAU;

use faer::c64;

use super::report::{LineFigures, PortFigures, SweepPoint, SweepReport};
use super::result::Sweep;
use crate::analysis::coils::View;
use crate::circuit::scattering::Scattering;
use crate::formats::html::{Axis, Plot, Series};

/// Only this many ports, the first ones, are plotted.
const MAX_PLOTTED_PORTS: usize = 4;

/// The widest range of the inductance axis, in multiples of the inductance at the lowest frequency.
/// Without a limit, the pole at the self-resonance would flatten the rest of the curve.
const INDUCTANCE_RANGE: [f64; 2] = [-2.0, 4.0];

/// The widest range of the axis for the magnitude of S, in dB.
const MAGNITUDE_RANGE: [f64; 2] = [-100.0, 0.0];

/// All plots of a sweep, in their order on the page. A plot that does not apply has no curves.
pub(super) fn all_plots(sweep: &Sweep) -> Vec<Plot> {
    let frequencies: Vec<f64> = sweep.frequencies().collect();
    let plotter = Plotter {
        sweep,
        frequency_axis: Axis::frequency(&frequencies),
        port_count: sweep.report.ports.len().min(MAX_PLOTTED_PORTS),
        measured: sweep
            .measured
            .as_ref()
            .map_or(&[], |measured| &measured.points),
    };

    let decibels = |s: c64| 20.0 * s.norm().log10();
    vec![
        plotter.inductance_or_capacitance(),
        plotter.of_ports(Axis::new("Quality factor", ""), |port| Some(port.q)),
        plotter.of_ports(Axis::new("Resistance", "Ω").log(true), |port| {
            Some(port.resistance_ohm)
        }),
        Plot {
            within: Some(MAGNITUDE_RANGE),
            ..plotter.of_scattering(Axis::new("Magnitude of S", "dB"), decibels)
        },
        plotter.of_scattering(Axis::new("Phase of S", "°"), |s| s.arg().to_degrees()),
        plotter.coupling_factors(),
        plotter.of_line(Axis::new("Characteristic impedance", "Ω"), |line| {
            line.impedance_ohm
        }),
        plotter.of_line(Axis::new("Delay", "s"), |line| line.delay_s),
        plotter.of_line(Axis::new("Loss", "dB"), |line| line.loss_db),
    ]
}

/// How a port is named on the page and in markers, such as `P1 to ground, others shorted`. `index`
/// counts from 0.
pub(super) fn port_name(report: &SweepReport, index: usize) -> String {
    let port = &report.ports[index];
    let minus = port.minus.as_deref().unwrap_or("ground");
    let termination = if port.others_shorted && report.ports.len() > 1 {
        ", others shorted"
    } else {
        ""
    };
    format!("{} to {minus}{termination}", port.plus)
}

/// What all plots of one sweep share.
struct Plotter<'a> {
    sweep: &'a Sweep,
    frequency_axis: Axis,
    /// The number of ports that are plotted.
    port_count: usize,
    /// Each measured frequency in Hz with its S matrix. It is empty without a measurement.
    measured: &'a [(f64, Scattering)],
}

impl Plotter<'_> {
    /// The curve of one figure over the sweep's points. Points without that figure are skipped.
    fn curve(&self, name: String, figure: impl Fn(&SweepPoint) -> Option<f64>) -> Series {
        let points = self.sweep.report.points.iter();
        Series::new(
            name,
            points.filter_map(|point| Some((point.frequency_hz, figure(point)?))),
        )
    }

    /// The plot of the ports' inductance, or of their capacitance if none is inductive at the
    /// lowest frequency.
    fn inductance_or_capacitance(&self) -> Plot {
        let lowest_point = &self.sweep.report.points[0];
        let max_inductance = lowest_point.ports[..self.port_count]
            .iter()
            .map(|port| port.inductance_h)
            .fold(0.0, f64::max);
        if max_inductance > 0.0 {
            Plot {
                within: Some(INDUCTANCE_RANGE.map(|multiple| multiple * max_inductance)),
                ..self.of_ports(Axis::new("Inductance", "H"), |port| Some(port.inductance_h))
            }
        } else {
            self.of_ports(Axis::new("Capacitance", "F"), |port| port.capacitance_f)
        }
    }

    /// The plot of one figure of each port, computed and measured.
    fn of_ports(&self, y_axis: Axis, figure: fn(&PortFigures) -> Option<f64>) -> Plot {
        let report = &self.sweep.report;
        let mut curves = Vec::new();
        for port in 0..self.port_count {
            curves.push(self.curve(port_name(report, port), |point| figure(&point.ports[port])));
        }

        for port in 0..self.port_count {
            // The measurement is terminated in the same way as the computed port.
            let view = if report.ports[port].others_shorted {
                View::Shorted
            } else {
                View::Open
            };
            let points = self.measured.iter().filter_map(|(frequency, network)| {
                let impedance = view.impedance(network, &[port]);
                let figures = PortFigures::new(impedance, *frequency, TAU * frequency);
                Some((*frequency, figure(&figures)?))
            });
            let name = format!("{}, measured", port_name(report, port));
            curves.push(Series::new(name, points).dashed());
        }
        Plot::new(self.frequency_axis, y_axis, curves)
    }

    /// The plot of one function of each S parameter, computed and measured. The network is
    /// reciprocal, so only the lower triangle of S is shown.
    fn of_scattering(&self, y_axis: Axis, value: fn(c64) -> f64) -> Plot {
        let mut curves = Vec::new();
        let mut measured_curves = Vec::new();
        for from in 0..self.port_count {
            for to in from..self.port_count {
                let name = format!("S{}{}", to + 1, from + 1);
                let computed = self
                    .sweep
                    .frequencies()
                    .zip(&self.sweep.scattering)
                    .map(|(frequency, s)| (frequency, value(s[(to, from)])));
                curves.push(Series::new(&name, computed));

                let measured = self
                    .measured
                    .iter()
                    .map(|(frequency, Scattering(s))| (*frequency, value(s[(to, from)])));
                measured_curves.push(Series::new(name + ", measured", measured).dashed());
            }
        }
        curves.extend(measured_curves);
        Plot::new(self.frequency_axis, y_axis, curves)
    }

    /// The plot of the coupling factor k between each two of the plotted ports.
    fn coupling_factors(&self) -> Plot {
        let mut curves = Vec::new();
        // Every point lists the same pairs in the same order. Ports count from 1, the lower first.
        for (index, coupling) in self.sweep.report.points[0].couplings.iter().enumerate() {
            let [first, second] = coupling.ports;
            if second <= self.port_count {
                let name = format!("k{first}{second}");
                curves.push(self.curve(name, |point| Some(point.couplings[index].k)));
            }
        }
        let y_axis = Axis::new("Coupling factor", "");
        Plot {
            within: Some([-1.0, 1.0]),
            ..Plot::new(self.frequency_axis, y_axis, curves)
        }
    }

    /// The plot of one figure of the equivalent transmission line.
    fn of_line(&self, y_axis: Axis, figure: fn(&LineFigures) -> f64) -> Plot {
        let curve = self.curve("Line".into(), |point| point.line.as_ref().map(figure));
        Plot::new(self.frequency_axis, y_axis, [curve])
    }
}
