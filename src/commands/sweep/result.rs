//! The result of a sweep, and the Touchstone, SPICE and other files that it writes.
//!
//! A *port* is a pair of terminals, or one terminal and ground. It is *closed* if both its ends are
//! on one net. A *path* leads through the metal of one net, from a port's terminal to that net's
//! reference node. The report has at least one *point*, the figures at one frequency.

use std::io::{self, Write};

use faer::{Mat, c64};

use super::compact_model;
use super::compare::Measured;
use super::report::SweepReport;
use super::solution::Solution;
use crate::commands::mesh_view::MeshView;
use crate::commands::options::Model;
use crate::formats::fasthenry::External;
use crate::formats::{self, buffered, quoted, spice, touchstone};
use crate::parasitics::peec::current_density::CurrentDensity;
use crate::parasitics::peec::port_map::PortMap;

/// A layout that has been solved over frequency, ready to be written.
pub struct Sweep {
    pub(super) report: SweepReport,
    /// The S matrix for 50 Ω at each of the report's points.
    pub(super) scattering: Vec<Mat<c64>>,
    /// The reduced model that holds for the whole band.
    pub(super) solution: Solution,
    /// The nodes at which the ports and the grounded terminals lie.
    pub(super) port_map: PortMap,
    pub(super) mesh_view: MeshView,
    /// The current density at a few frequencies, if the options asked for it.
    pub(super) densities: Vec<CurrentDensity>,
    /// The measurement that the sweep was compared with, if any.
    pub(super) measured: Option<Measured>,
}

impl Sweep {
    /// The figures of each port at each frequency, and the warnings.
    pub fn report(&self) -> &SweepReport {
        &self.report
    }

    /// The real and imaginary part of an S parameter for 50 Ω, at one of the report's points.
    /// Points and ports count from 0, so S21 has `to` = 1 and `from` = 0. Returns `None` if an
    /// index is out of range.
    pub fn s_parameter(&self, point: usize, to: usize, from: usize) -> Option<(f64, f64)> {
        let s = self.scattering.get(point)?;
        if to.max(from) >= s.nrows() {
            return None;
        }
        Some((s[(to, from)].re, s[(to, from)].im))
    }

    /// The swept frequencies in Hz, in rising order.
    pub(super) fn frequencies(&self) -> impl Iterator<Item = f64> {
        self.report.points.iter().map(|point| point.frequency_hz)
    }

    /// The highest swept frequency in Hz.
    pub(super) fn highest_frequency(&self) -> f64 {
        self.report.points[self.report.points.len() - 1].frequency_hz
    }

    /// The comment at the top of an output file: a title that names its `contents`, and a line for
    /// each port.
    fn heading(&self, contents: &str) -> String {
        let mut heading = self.mesh_view.title(contents);
        if self.report.model == Model::Rl {
            heading += "R and L only\n";
        }
        for (index, port) in self.report.ports.iter().enumerate() {
            let plus = quoted(&port.plus);
            let minus = port.minus.as_deref().map_or("ground".into(), quoted);
            heading += &format!("Port {} is from {plus} to {minus}\n", index + 1);
        }
        heading
    }

    /// Writes the S parameters as a Touchstone file of version 1.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_touchstone(&self, out: impl Write) -> io::Result<()> {
        let heading = self.heading("S parameters");
        let points = self.frequencies().zip(&self.scattering);
        buffered(out, |out| touchstone::write(out, &heading, points))
    }

    /// Builds and writes the compact model: a small, passive subcircuit that follows the sweep from
    /// DC to its highest frequency. Its pins are the terminals of the ports, in the order in which
    /// the ports name them.
    ///
    /// # Errors
    ///
    /// Fails if the model cannot be proved passive, or if writing to `out` fails.
    pub fn write_spice(&self, out: impl Write) -> io::Result<()> {
        let highest = self.highest_frequency();
        let model = compact_model::build(&self.solution, &self.port_map, highest)
            .map_err(io::Error::other)?;

        let heading = self.heading("Model") + &format!("For frequencies up to {highest:.4e} Hz");
        let pins = &self.port_map.pins;
        let pin_names: Vec<&str> = pins.iter().map(|(name, _)| name.as_str()).collect();
        // All inner nodes of the model count as one net, which has no label.
        let net_names = [("n", false)].into_iter();
        let names = spice::SpiceNames::new(&self.report.cell, &pin_names, net_names, None);
        let no_instances = spice::Instances {
            cells: &Default::default(),
            calls: &[],
            devices: &[],
        };
        buffered(out, |out| {
            spice::write(out, &model, &names, &no_instances, &heading)
        })
    }

    /// Writes the mesh as a FastHenry deck. If any port joins different nets, the deck has ports
    /// within each net instead.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_fasthenry(&self, out: impl Write) -> io::Result<()> {
        let ports: Vec<External> = self
            .fasthenry_port_nodes()
            .into_iter()
            .map(|nodes| self.fasthenry_port(nodes))
            .collect();
        let lowest_above_dc = self.frequencies().find(|&frequency| frequency > 0.0);
        // FastHenry's frequencies are spaced logarithmically, so they cannot start at DC. A sweep
        // always reaches 1 Hz.
        let band = [lowest_above_dc.unwrap_or(1.0), self.highest_frequency()];
        self.mesh_view
            .write_fasthenry(out, &ports, &self.port_map.grounded, band)
    }

    /// The two nodes of each port of the FastHenry deck. FastHenry has no capacitance, so both must
    /// be on one net.
    fn fasthenry_port_nodes(&self) -> Vec<[u32; 2]> {
        let PortMap {
            ports,
            ground,
            pins,
            ..
        } = &self.port_map;
        if ports.closed.contains(&false) {
            return ports.paths.clone();
        }

        let node_of = |terminal: Option<&String>| {
            let pin = pins.iter().find(|(name, _)| Some(name) == terminal);
            pin.map_or(*ground, |&(_, node)| node)
        };
        self.report
            .ports
            .iter()
            .map(|port| [node_of(Some(&port.plus)), node_of(port.minus.as_ref())])
            .collect()
    }

    /// The comment and the nodes of one FastHenry port. The node into which the grounded terminals
    /// were merged is not in the mesh, so the first of those terminals stands for it.
    fn fasthenry_port(&self, nodes: [u32; 2]) -> External {
        let PortMap {
            ground,
            grounded,
            pins,
            ..
        } = &self.port_map;
        let [from, to] =
            nodes.map(
                |node| match pins.iter().find(|&&(_, pin_node)| pin_node == node) {
                    Some((name, _)) if node != *ground => quoted(name),
                    _ => "ground".into(),
                },
            );
        let unmerged_nodes = nodes.map(|node| match grounded.first() {
            Some(&first_grounded) if node == *ground => first_grounded,
            _ => node,
        });
        (format!("From {from} to {to}"), unmerged_nodes)
    }

    /// Writes the [`SweepReport`] as JSON.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_report(&self, out: impl Write) -> io::Result<()> {
        formats::write_json(out, &self.report)
    }

    /// Draws the mesh as SVG: the polygons into which it divides the metal, and its current paths,
    /// vias and terminals.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_mesh_svg(&self, out: impl Write) -> io::Result<()> {
        self.mesh_view.write_svg(out)
    }
}
