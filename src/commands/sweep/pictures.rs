//! A sweep as a page, and as markers.

use std::f64::consts::TAU;
use std::io::{self, Write};

use faer::c64;

use super::Sweep;
use super::report::{Drive, LineFigures, PortFigures, SweepPoint};
use crate::analysis::coils::View;
use crate::commands::markers::{Markers, STRONGEST};
use crate::formats::html::{Axis, Page, Plot, Series, Table};
use crate::formats::lyrdb::Marker;
use crate::support::quantity::show;

/// The plots have the first so many ports.
const MAX_PORTS: usize = 4;

impl Sweep {
    /// Writes one HTML page with the layout and plots of L, Q, R and S. It has the current density if the options asked
    /// for that.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        self.page().write(out)
    }

    pub(crate) fn page(&self) -> Page<'_> {
        let (report, points) = (&self.report, &self.report.points);
        let subject = format!(
            "Sweep from {} to {}",
            show(points[0].frequency_hz, "Hz"),
            show(self.highest(), "Hz")
        );
        let mut page = self
            .mesh_view
            .page(&subject, &self.densities, &report.warnings);
        page.plots_first = true;
        self.add_facts(&mut page);
        let count = report.ports.len().min(MAX_PORTS);
        let rows = points
            .iter()
            .step_by(points.len().div_ceil(1000))
            .flat_map(|point| {
                point.ports.iter().zip(1..).map(|(own, k)| {
                    let port = (report.ports.len() > 1).then_some(f64::from(k));
                    (
                        None,
                        [
                            point.frequency_hz.into(),
                            port.into(),
                            own.inductance_h.into(),
                            own.q.into(),
                            own.resistance_ohm.into(),
                            own.capacitance_f.into(),
                        ],
                    )
                })
            });
        page.tables.push(Table::new(
            "Points",
            [
                ("Frequency", "Hz"),
                ("Port", ""),
                ("L", "H"),
                ("Q", ""),
                ("R", "Ω"),
                ("C", "F"),
            ],
            rows,
        ));
        let terminals = |net: usize| {
            self.mesh_view
                .terminals_of(net)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let nets = self.mesh_view.nets.iter().enumerate().map(|(k, name)| {
            (
                Some(k),
                [name.as_str().into(), terminals(k).as_str().into()],
            )
        });
        page.tables
            .push(Table::new("Nets", [("Net", ""), ("Terminals", "")], nets));

        let x = Axis::frequency(
            &points
                .iter()
                .map(|point| point.frequency_hz)
                .collect::<Vec<_>>(),
        );
        let curve = |name: String, value: &dyn Fn(&SweepPoint) -> Option<f64>| {
            Series::new(
                name,
                points
                    .iter()
                    .filter_map(|point| Some((point.frequency_hz, value(point)?))),
            )
        };
        let measured = self.measured.iter().flat_map(|own| &own.points);
        let of_ports = |y: Axis, value: fn(&PortFigures) -> Option<f64>| {
            let overlay = |k: usize| {
                let view = if report.ports[k].others_shorted {
                    View::Shorted
                } else {
                    View::Open
                };
                let all = measured.clone().filter_map(|(at, network)| {
                    Some((
                        *at,
                        value(&PortFigures::new(view.of(network, &[k]), *at, TAU * at))?,
                    ))
                });
                Series::new(format!("{}, measured", self.port_name(k)), all).dashed()
            };
            Plot::new(
                x,
                y,
                (0..count)
                    .map(|k| curve(self.port_name(k), &|point| value(&point.ports[k])))
                    .chain((0..count).map(overlay)),
            )
        };
        let pairs = || (0..count).flat_map(|from| (from..count).map(move |to| (to, from)));
        let scattering = |y: Axis, value: fn(c64) -> f64| {
            let name = |(to, from): (usize, usize)| format!("S{}{}", to + 1, from + 1);
            let own = |pair| {
                Series::new(
                    name(pair),
                    points
                        .iter()
                        .zip(&self.scattering)
                        .map(|(point, s)| (point.frequency_hz, value(s[pair]))),
                )
            };
            let overlay = |pair| {
                Series::new(
                    name(pair) + ", measured",
                    measured.clone().map(|(at, s)| (*at, value(s.0[pair]))),
                )
                .dashed()
            };
            Plot::new(x, y, pairs().map(own).chain(pairs().map(overlay)))
        };
        let low = points[0].ports[..count]
            .iter()
            .map(|port| port.inductance_h)
            .fold(0.0, f64::max);
        let inductance = Plot {
            within: Some([-2.0 * low, 4.0 * low]),
            ..of_ports(Axis::new("Inductance", "H"), |own| Some(own.inductance_h))
        };
        page.plots = vec![
            if low > 0.0 {
                inductance
            } else {
                of_ports(Axis::new("Capacitance", "F"), |own| own.capacitance_f)
            },
            of_ports(Axis::new("Quality factor", ""), |own| Some(own.q)),
            of_ports(Axis::new("Resistance", "Ω").log(true), |own| {
                Some(own.resistance_ohm)
            }),
            Plot {
                within: Some([-100.0, 0.0]),
                ..scattering(Axis::new("Magnitude of S", "dB"), |s| {
                    20.0 * s.norm().log10()
                })
            },
            scattering(Axis::new("Phase of S", "°"), |s| s.arg().to_degrees()),
        ];
        let couplings = points[0]
            .couplings
            .iter()
            .enumerate()
            .filter(|own| own.1.ports[1] <= count);
        let couplings = couplings.map(|(k, own)| {
            curve(format!("k{}{}", own.ports[0], own.ports[1]), &|point| {
                Some(point.couplings[k].k)
            })
        });
        page.plots.push(Plot {
            within: Some([-1.0, 1.0]),
            ..Plot::new(x, Axis::new("Coupling factor", ""), couplings)
        });
        let of_line = |y: Axis, value: fn(&LineFigures) -> f64| {
            Plot::new(
                x,
                y,
                [curve("Line".into(), &|point| {
                    point.line.as_ref().map(value)
                })],
            )
        };
        page.plots.push(of_line(
            Axis::new("Characteristic impedance", "Ω"),
            |line| line.impedance_ohm,
        ));
        page.plots
            .push(of_line(Axis::new("Delay", "s"), |line| line.delay_s));
        page.plots
            .push(of_line(Axis::new("Loss", "dB"), |line| line.loss_db));
        page
    }

    fn port_name(&self, k: usize) -> String {
        let port = &self.report.ports[k];
        let others = if port.others_shorted && self.report.ports.len() > 1 {
            ", others shorted"
        } else {
            ""
        };
        format!(
            "{} to {}{others}",
            port.plus,
            port.minus.as_deref().unwrap_or("ground")
        )
    }

    fn add_facts(&self, page: &mut Page) {
        let (coils, points) = (&self.report.coils, &self.report.points);
        for coil in coils.iter().take(MAX_PORTS) {
            let drive = if coil.drive == Drive::Differential {
                "differential"
            } else {
                "single-ended"
            };
            let port = if coils.iter().all(|own| own.ports == coil.ports) {
                String::new()
            } else {
                format!(" of port {}", coil.ports[0])
            };
            if coils.iter().find(|own| own.ports == coil.ports) == Some(coil) {
                page.fact(format!("Inductance{port}"), show(coil.inductance_h, "H"));
            }
            let peak = coil.peak_q.zip(coil.peak_q_hz).map(|(q, at)| {
                (
                    format!("Peak Q{port}, {drive}"),
                    format!("{q:.1} at {}", show(at, "Hz")),
                )
            });
            page.facts.extend(peak);
            page.facts.extend(
                coil.self_resonance_hz
                    .map(|at| (format!("Self-resonance{port}, {drive}"), show(at, "Hz"))),
            );
        }
        let last = &points[points.len() - 1];
        let at = format!("at {}", show(last.frequency_hz, "Hz"));
        if let Some(line) = &last.line {
            page.fact(format!("Z0 {at}"), show(line.impedance_ohm, "Ω"));
            page.fact(format!("Delay {at}"), show(line.delay_s, "s"));
            page.fact(format!("Loss {at}"), format!("{:.3} dB", line.loss_db));
        } else if coils.is_empty() {
            let port = &last.ports[0];
            page.facts.push(port.capacitance_f.map_or(
                (format!("L of port 1 {at}"), show(port.inductance_h, "H")),
                |farad| (format!("C of port 1 {at}"), show(farad, "F")),
            ));
            page.fact(format!("R of port 1 {at}"), show(port.resistance_ohm, "Ω"));
        }
    }

    /// Writes markers for KLayout: the most strongly coupled ports, the terminals, and the warnings that have a place.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        let (markers, point) = (Markers::new(&self.mesh_view), &self.report.points[0]);
        let mut couplings = Vec::from_iter(&point.couplings);
        couplings.sort_by(|a, b| b.k.abs().total_cmp(&a.k.abs()));
        let marker = |own: &super::report::PortCoupling| {
            let [a, b] = own.ports.map(|port| self.port_name(port - 1));
            let has_port = |&net: &usize| {
                self.mesh_view.terminals_of(net).any(|name| {
                    own.ports
                        .iter()
                        .any(|&k| self.report.ports[k - 1].plus == name)
                })
            };
            Marker {
                text: format!(
                    "{a} and {b}: k {:.3} at {}",
                    own.k,
                    show(point.frequency_hz, "Hz")
                ),
                shapes: (0..self.mesh_view.nets.len())
                    .filter(has_port)
                    .flat_map(|net| markers.net(net))
                    .collect(),
            }
        };
        markers.write(
            out,
            Vec::new(),
            couplings.into_iter().take(STRONGEST).map(marker).collect(),
            &self.report.warnings,
        )
    }
}
