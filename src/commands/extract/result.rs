//! The result of an extraction, and the netlists and other files that it writes.
//!
//! The *deck* is the SPICE subcircuit with the parasitics. A *black box* is a placed cell whose
//! inside is not extracted. A *condensed* network has had inner nodes eliminated. The *window* is
//! the distance beyond which inductors are not coupled, and a *path* of the report joins two
//! terminals of one net.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::report::Report;
use crate::circuit::{GROUND, Network};
use crate::commands::mesh_view::MeshView;
use crate::commands::options::SubstrateModel;
use crate::formats::devices::DeviceLine;
use crate::formats::subcircuits::Call;
use crate::formats::{self, buffered, quoted, spef, spice};
use crate::nets::Nets;

/// The parasitics of a layout, ready to be written.
pub struct Extraction {
    /// The network of the wiring, whose nodes correspond to positions in the mesh.
    pub(super) meshed_network: Network,
    /// With an LVS database, the condensed network with the devices' contacts. The deck then holds
    /// this one.
    pub(super) condensed_network: Option<Network>,
    /// The names of the subcircuit, its pins and its nets in the deck.
    pub(super) names: spice::SpiceNames,
    /// For each kind of black box, how the deck calls its subcircuit.
    pub(super) cell_calls: Vec<Call>,
    /// The deck's line for each device of the LVS database.
    pub(super) devices: Vec<DeviceLine>,
    pub(super) nets: Nets,
    /// For each net, whether SPEF lists it.
    pub(super) in_spef: Vec<bool>,
    /// The nets to which the automatic model gave inductance. It is empty for other models.
    pub(super) flagged_nets: Vec<usize>,
    pub(super) mesh_view: MeshView,
    pub(super) report: Report,
}

impl Extraction {
    /// The network that the deck holds.
    fn network(&self) -> &Network {
        self.condensed_network
            .as_ref()
            .unwrap_or(&self.meshed_network)
    }

    /// The network that the deck holds, and the nets and terminals that it refers to.
    pub(crate) fn circuit(&self) -> (&Network, &Nets) {
        (self.network(), &self.nets)
    }

    pub(crate) fn mesh_view(&self) -> &MeshView {
        &self.mesh_view
    }

    /// The nets, terminals, totals and warnings of the extraction.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Writes the SPICE deck: one subcircuit, named after the top cell, with the terminals as its
    /// pins.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_spice(&self, out: impl Write) -> io::Result<()> {
        let heading = self.deck_heading();
        let instances = spice::Instances {
            cells: &self.nets.cells,
            calls: &self.cell_calls,
            devices: &self.devices,
        };
        buffered(out, |out| {
            spice::write(out, self.network(), &self.names, &instances, &heading)
        })
    }

    /// The comment at the top of the deck, which states its model, frequency and window.
    fn deck_heading(&self) -> String {
        let report = &self.report;
        let title = self.mesh_view.title("Parasitics");
        let model = format!("{:?}", report.model).to_lowercase();
        let validity = if report.skin {
            "with skin effect up to"
        } else {
            "with R and L at"
        };
        let frequency = report.frequency_hz;
        let window = match report.window_um {
            Some(window) => format!(", and a window of {window} um"),
            None => String::new(),
        };
        format!("{title}Model {model}, {validity} {frequency:.4e} Hz{window}")
    }

    /// Writes the nets that have terminals as SPEF, without the supplies of black boxes. The file
    /// holds R and C. With `inductance` it also holds each branch's self-inductance, which most
    /// timers ignore or misread.
    ///
    /// # Errors
    ///
    /// Fails if the deck has a lossy substrate or devices, which SPEF cannot hold, or if writing to
    /// `out` fails.
    pub fn write_spef(&self, out: impl Write, inductance: bool) -> io::Result<()> {
        if self.report.substrate == SubstrateModel::Lossy {
            return Err(io::Error::other(
                "SPEF cannot hold a lossy substrate; leave out --substrate lossy",
            ));
        }
        if !self.devices.is_empty() {
            return Err(io::Error::other(
                "SPEF cannot hold devices; leave out --lvsdb",
            ));
        }

        let input = spef::SpefInput {
            design: &self.report.cell,
            network: self.network(),
            nets: &self.nets,
            written: &self.in_spef,
            inductance,
        };
        buffered(out, |out| spef::write(out, &input, self.report.version))
    }

    /// Writes the mesh as a FastHenry deck, with a port for each of the report's paths.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_fasthenry(&self, out: impl Write) -> io::Result<()> {
        // The report lists only the terminals that are in the network. The others are on `GROUND`.
        let names = self.report.terminals.iter().map(|terminal| &terminal.name);
        let nodes = self.meshed_network.terminals.iter().copied();
        let node_by_name: FxHashMap<&String, u32> =
            names.zip(nodes.filter(|&node| node != GROUND)).collect();

        let mut ports = Vec::new();
        for path in &self.report.paths {
            let comment = format!("From {} to {}", quoted(&path.from), quoted(&path.to));
            ports.push((comment, [node_by_name[&path.from], node_by_name[&path.to]]));
        }
        // The FastHenry deck is solved at the extraction's one frequency.
        let band = [self.report.frequency_hz; 2];
        self.mesh_view.write_fasthenry(out, &ports, &[], band)
    }

    /// Writes the [`Report`] as JSON.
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
