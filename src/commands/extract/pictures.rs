//! An extraction as a page, and as markers.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::Extraction;
use crate::commands::markers::{Markers, STRONGEST};
use crate::commands::options::Model;
use crate::error::Warning;
use crate::formats::html::{Page, Table};
use crate::formats::lyrdb::Marker;
use crate::support::quantity::show;

/// A marker shows the metal that holds this share of the capacitance between two nets.
const MAX_OF_IT: f64 = 0.8;

/// Two nets, and the elements between them, the largest first, each with its size and its nodes on either net.
struct Pair {
    nets: [usize; 2],
    total: f64,
    elements: Vec<(f64, [[u32; 2]; 2])>,
}

impl Extraction {
    /// Writes one HTML page with the layout, its mesh, and tables of the nets and their couplings.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        let (report, counts, name) = (&self.report, &self.report.counts, |net: usize| {
            self.mesh_view.nets[net].as_str().into()
        });
        let mut page = self.mesh_view.page(
            &format!("Parasitics up to {}", show(report.frequency_hz, "Hz")),
            &[],
            &report.warnings,
        );
        let sizes = [
            ("Nets", report.nets.len()),
            ("Terminals", report.terminals.len()),
            ("Cells", counts.instances),
            ("Devices", counts.devices),
            ("Resistors", counts.resistors),
            ("Inductors", counts.inductors),
            ("Mutual couplings", counts.couplings),
            ("Capacitors", counts.capacitors),
        ];
        sizes
            .into_iter()
            .filter(|size| size.1 > 0)
            .for_each(|(name, size)| page.fact(name, size));
        self.add_nets(&mut page);

        let net_of = |terminal: &str| {
            self.nets
                .ports()
                .iter()
                .find(|own| own.name == terminal)
                .map(|own| own.net)
        };
        let paths = report.paths.iter().map(|path| {
            (
                net_of(&path.from),
                [
                    path.from.as_str().into(),
                    path.to.as_str().into(),
                    path.resistance_ohm.into(),
                    path.inductance_h.into(),
                ],
            )
        });
        page.tables.push(Table::new(
            "Paths",
            [("From", ""), ("To", ""), ("R", "Ω"), ("L", "H")],
            paths,
        ));
        let row = |pair: Pair| {
            (
                Some(pair.nets[0]),
                [name(pair.nets[0]), name(pair.nets[1]), pair.total.into()],
            )
        };
        let [capacitive, inductive] = self.strongest().map(|pairs| pairs.into_iter().map(row));
        page.tables.push(Table::new(
            "Strongest capacitive couplings",
            [("Net", ""), ("Other net", ""), ("C", "F")],
            capacitive,
        ));
        page.tables.push(Table::new(
            "Strongest inductive couplings",
            [("Net", ""), ("Other net", ""), ("Largest M", "H")],
            inductive,
        ));
        page.write(out)
    }

    pub(crate) fn add_nets(&self, page: &mut Page) {
        let numbers: BTreeMap<&String, usize> = self.names.nets.iter().zip(0..).collect();
        let (mut nets, has_capacitance) = (
            Vec::from_iter(&self.report.nets),
            self.report.model != Model::Rl,
        );
        let total =
            |net: &super::report::Net| net.ground_capacitance_f + net.coupling_capacitance_f;
        nets.sort_by(|a, b| total(b).total_cmp(&total(a)));
        let rows = nets.into_iter().map(|net| {
            let [all, ground, others] = [
                total(net),
                net.ground_capacitance_f,
                net.coupling_capacitance_f,
            ]
            .map(|farad| has_capacitance.then_some(farad).into());
            let inductors = (self.report.counts.inductors > 0).then_some(net.inductors as f64);
            (
                Some(numbers[&net.spice_name]),
                [
                    net.name.as_str().into(),
                    all,
                    ground,
                    others,
                    net.resistance_ohm.into(),
                    inductors.into(),
                ],
            )
        });
        let columns = [
            ("Net", ""),
            ("Total C", "F"),
            ("To ground", "F"),
            ("To others", "F"),
            ("Sum of R", "Ω"),
            ("Inductors", ""),
        ];
        page.tables.push(Table::new("Nets", columns, rows));
    }

    /// Writes markers for KLayout: the nets that [`Model::Auto`] gave inductance, the strongest couplings, the terminals,
    /// and the warnings that have a place.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write_markers(&self, out: impl Write) -> io::Result<()> {
        self.write_markers_with(out, &self.report.warnings)
    }

    pub(crate) fn write_markers_with(
        &self,
        out: impl Write,
        warnings: &[Warning],
    ) -> io::Result<()> {
        let (markers, names) = (Markers::new(&self.mesh_view), &self.mesh_view.nets);
        let flag = |&net: &usize| Marker {
            text: format!("{} needs inductance", names[net]),
            shapes: markers.net(net),
        };
        let coupling = |Pair {
                            nets,
                            total,
                            elements,
                        }: &Pair,
                        what: &str,
                        unit: &str| {
            let mut left = MAX_OF_IT * total;
            let is_needed = |own: &&(f64, _)| {
                left > 0.0 && {
                    left -= own.0;
                    true
                }
            };
            let shown: Vec<_> = elements.iter().take(1000).take_while(is_needed).collect();
            let part = |side: usize| {
                markers.part(
                    nets[side],
                    &shown.iter().flat_map(|own| own.1[side]).collect::<Vec<_>>(),
                )
            };
            let text = format!(
                "{} and {}: {what} {}",
                names[nets[0]],
                names[nets[1]],
                show(*total, unit)
            );
            Marker {
                text,
                shapes: [part(0), part(1)].concat(),
            }
        };
        let [capacitive, inductive] = self.strongest();
        let capacitive = capacitive.iter().map(|pair| coupling(pair, "C", "F"));
        let couplings = capacitive.chain(
            inductive
                .iter()
                .map(|pair| coupling(pair, "largest M", "H")),
        );
        markers.write(
            out,
            self.flagged.iter().map(flag).collect(),
            couplings.collect(),
            warnings,
        )
    }

    /// The pairs of nets with the most capacitance in all, and those with the largest mutual inductance of two branches.
    fn strongest(&self) -> [Vec<Pair>; 2] {
        let network = self.meshed_network.as_ref().unwrap_or(&self.network);
        let capacitors = network
            .capacitors
            .iter()
            .map(|own| (own.capacitance, own.nodes.map(|node| [node; 2])));
        let mutuals = network.couplings.iter().map(|own| {
            let [a, b] = own
                .branches
                .map(|branch| &network.branches[branch as usize]);
            (
                own.factor.abs() * (a.inductance * b.inductance).sqrt(),
                [a.nodes, b.nodes],
            )
        });
        [
            pairs(&network.node_nets, capacitors, |a, b| a + b),
            pairs(&network.node_nets, mutuals, f64::max),
        ]
    }
}

fn pairs(
    nets: &[u32],
    elements: impl Iterator<Item = (f64, [[u32; 2]; 2])> + Clone,
    join: fn(f64, f64) -> f64,
) -> Vec<Pair> {
    let between = elements.filter_map(|(size, [a, b])| {
        let (first, second) = (
            *nets.get(a[0] as usize)? as usize,
            *nets.get(b[0] as usize)? as usize,
        );
        (first != second).then_some(if first < second {
            ([first, second], (size, [a, b]))
        } else {
            ([second, first], (size, [b, a]))
        })
    });
    let mut totals = rustc_hash::FxHashMap::default();
    between.clone().for_each(|(nets, (size, _))| {
        _ = totals
            .entry(nets)
            .and_modify(|total| *total = join(*total, size))
            .or_insert(size)
    });
    let mut pairs: Vec<Pair> = totals
        .into_iter()
        .map(|(nets, total)| Pair {
            nets,
            total,
            elements: Vec::new(),
        })
        .collect();
    pairs.sort_by(|a, b| b.total.total_cmp(&a.total).then(a.nets.cmp(&b.nets)));
    pairs.truncate(STRONGEST);
    for (nets, element) in between {
        pairs
            .iter_mut()
            .filter(|pair| pair.nets == nets)
            .for_each(|pair| pair.elements.push(element));
    }
    pairs
        .iter_mut()
        .for_each(|pair| pair.elements.sort_by(|a, b| b.0.total_cmp(&a.0)));
    pairs
}
