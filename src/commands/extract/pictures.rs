//! Shows an extraction as an HTML page, and as markers that KLayout draws over the layout.
//!
//! Each row of a table on the page may carry the index of a net, which links it to that net in the
//! drawing.
//!
//! The *deck* is the SPICE subcircuit that the extraction writes. Couplings are taken from the
//! meshed network, and not from the smaller one that a deck with devices holds, because its nodes
//! correspond to positions in the layout.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::couplings::{CoupledNets, strongest_capacitive, strongest_inductive};
use super::report::Net;
use super::result::Extraction;
use crate::commands::markers::Markers;
use crate::commands::options::Model;
use crate::error::Warning;
use crate::formats::html::{Page, Table};
use crate::formats::lyrdb::Marker;
use crate::support::quantity::show;

/// The marker of a coupling shows the metal at its largest elements, until they add up to this
/// fraction of its strength.
const MARKED_FRACTION: f64 = 0.8;

/// The marker of a coupling shows the metal at no more than this many elements.
const MAX_MARKED_ELEMENTS: usize = 1000;

impl Extraction {
    /// Writes one HTML page with the layout, its mesh, and tables of the nets and their couplings.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let subject = format!("Parasitics up to {}", show(self.report.frequency_hz, "Hz"));
        let mut page = self.mesh_view.page(&subject, &[], &self.report.warnings);
        self.add_counts(&mut page);

        let capacitive = strongest_capacitive(&self.meshed_network);
        let inductive = strongest_inductive(&self.meshed_network);
        page.tables.extend([
            self.net_table(),
            self.path_table(),
            self.coupling_table("Strongest capacitive couplings", ("C", "F"), &capacitive),
            self.coupling_table(
                "Strongest inductive couplings",
                ("Largest M", "H"),
                &inductive,
            ),
        ]);
        page.write(out)
    }

    /// Adds the size of the deck to a page's headline figures. Counts of zero are left out.
    fn add_counts(&self, page: &mut Page) {
        let counts = &self.report.counts;
        let named_counts = [
            ("Nets", self.report.nets.len()),
            ("Terminals", self.report.terminals.len()),
            ("Cells", counts.instances),
            ("Devices", counts.devices),
            ("Resistors", counts.resistors),
            ("Inductors", counts.inductors),
            ("Mutual couplings", counts.couplings),
            ("Capacitors", counts.capacitors),
        ];
        for (name, count) in named_counts {
            if count > 0 {
                page.fact(name, count);
            }
        }
    }

    /// The table of each net's totals, with the largest capacitance first. The cells for
    /// capacitance or for inductors stay empty if the deck has none, which hides their columns.
    pub(crate) fn net_table(&self) -> Table {
        // The report leaves some nets out, so each finds its index by its unique SPICE name.
        let index_by_spice_name: BTreeMap<&String, usize> =
            self.names.nets.iter().zip(0..).collect();
        let has_capacitance = self.report.model != Model::Rl;
        let has_inductance = self.report.counts.inductors > 0;
        let total_capacitance = |net: &Net| net.ground_capacitance_f + net.coupling_capacitance_f;

        let mut nets: Vec<&Net> = self.report.nets.iter().collect();
        nets.sort_by(|a, b| total_capacitance(b).total_cmp(&total_capacitance(a)));

        let capacitance_cell = |farads: f64| has_capacitance.then_some(farads).into();
        let rows = nets.into_iter().map(|net| {
            let cells = [
                net.name.as_str().into(),
                capacitance_cell(total_capacitance(net)),
                capacitance_cell(net.ground_capacitance_f),
                capacitance_cell(net.coupling_capacitance_f),
                net.resistance_ohm.into(),
                has_inductance.then_some(net.inductors as f64).into(),
            ];
            (Some(index_by_spice_name[&net.spice_name]), cells)
        });
        let columns = [
            ("Net", ""),
            ("Total C", "F"),
            ("To ground", "F"),
            ("To others", "F"),
            ("Sum of R", "Ω"),
            ("Inductors", ""),
        ];
        Table::new("Nets", columns, rows)
    }

    /// The table of the DC resistance and inductance between terminals.
    fn path_table(&self) -> Table {
        let terminals = self.nets.ports();
        let rows = self.report.paths.iter().map(|path| {
            let start = terminals.iter().find(|terminal| terminal.name == path.from);
            let cells = [
                path.from.as_str().into(),
                path.to.as_str().into(),
                path.resistance_ohm.into(),
                path.inductance_h.into(),
            ];
            (start.map(|terminal| terminal.net), cells)
        });
        let columns = [("From", ""), ("To", ""), ("R", "Ω"), ("L", "H")];
        Table::new("Paths", columns, rows)
    }

    /// A table of coupled nets. `strength_column` is the name and the unit of its last column.
    fn coupling_table(
        &self,
        title: &str,
        strength_column: (&str, &'static str),
        pairs: &[CoupledNets],
    ) -> Table {
        let rows = pairs.iter().map(|pair| {
            let [first, second] = pair.nets.map(|net| self.mesh_view.net_names[net].as_str());
            let cells = [first.into(), second.into(), pair.strength.into()];
            (Some(pair.nets[0]), cells)
        });
        let columns = [("Net", ""), ("Other net", ""), strength_column];
        Table::new(title, columns, rows)
    }

    /// Writes markers for KLayout: the nets to which [`Model::Auto`] gave inductance, the strongest
    /// couplings, the terminals, and the warnings that have a position.
    ///
    /// # Errors
    ///
    /// Returns any error from writing to `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        self.write_markers_with(out, &self.report.warnings)
    }

    /// Writes the extraction's markers, with `warnings` in place of the extraction's warnings.
    pub(crate) fn write_markers_with(
        &self,
        out: impl Write,
        warnings: &[Warning],
    ) -> io::Result<()> {
        let markers = Markers::new(&self.mesh_view);
        let flagged = self.flagged_nets.iter().map(|&net| Marker {
            text: format!("{} needs inductance", self.mesh_view.net_names[net]),
            shapes: markers.net_outline(net),
        });

        let mut couplings = Vec::new();
        for pair in strongest_capacitive(&self.meshed_network) {
            couplings.push(self.coupling_marker(&markers, &pair, "C", "F"));
        }
        for pair in strongest_inductive(&self.meshed_network) {
            couplings.push(self.coupling_marker(&markers, &pair, "largest M", "H"));
        }
        markers.write(out, flagged.collect(), couplings, warnings)
    }

    /// The marker on the parts of two nets that are most strongly coupled. Its text calls the
    /// strength `quantity`, and gives it in `unit`.
    ///
    /// A capacitive strength is the sum of the pair's capacitors, so several of them are marked. An
    /// inductive strength is the largest mutual inductance, so only its two branches are.
    fn coupling_marker(
        &self,
        markers: &Markers,
        pair: &CoupledNets,
        quantity: &str,
        unit: &str,
    ) -> Marker {
        let mut remaining = MARKED_FRACTION * pair.strength;
        let mut marked = Vec::new();
        for element in pair.elements.iter().take(MAX_MARKED_ELEMENTS) {
            if remaining > 0.0 {
                remaining -= element.value;
                marked.push(element);
            }
        }

        let mut shapes = Vec::new();
        for (side, &net) in pair.nets.iter().enumerate() {
            let nodes: Vec<u32> = marked
                .iter()
                .flat_map(|element| element.nodes[side])
                .collect();
            shapes.extend(markers.outline_at_nodes(net, &nodes));
        }

        let [first, second] = pair.nets.map(|net| &self.mesh_view.net_names[net]);
        let strength = show(pair.strength, unit);
        Marker {
            text: format!("{first} and {second}: {quantity} {strength}"),
            shapes,
        }
    }
}
