//! Turns a BEM solution into capacitors between the nodes of a network.
//!
//! Each node has one *excitation*: a potential of one volt at the node, which falls linearly to
//! zero at the next nodes along the wire. The solver returns the *Maxwell matrix* of these
//! excitations. Its row sums are the capacitors to ground, and its other entries, negated, are
//! those between nodes.
//!
//! Adjacent nodes on one wire have a positive entry, which would be a negative capacitor. Leaving
//! it out keeps every net's total, and gives the usual π section.
//!
//! BEM is the boundary element method, and a *panel* is one of its patches of uniform charge. Each
//! lies on a *tile*, the outline of one element of the mesh, and a *bar* is a tile that is a
//! straight length of wire. The *network* is the circuit that is written, which has fewer nodes
//! than the mesh. A *black box* is a cell whose inside is not extracted.
//!
//! A *rate* is the s, in 1/s, of a field that grows as exp(st). Lossy silicon makes the
//! *elastance*, the inverse of the Maxwell matrix, depend on it. That dependence is a sum of
//! *relaxations*, each of the form u uᵀ sτ/(1 + sτ) with a vector u and a time constant τ.

use faer::Mat;
use rustc_hash::FxHashMap;

use super::surround::{Surround, TileOwner};
use super::view::MARGIN;
use super::{BemSolver, Panel, PanelSettings, rates};
use crate::circuit::peec::Elastance;
use crate::circuit::{Capacitor, GROUND, Network};
use crate::error::{Error, Result, Warning};
use crate::geometry::Bounds;
use crate::mesh::sections::cutting::NodeInterpolation;
use crate::mesh::{Mesh, SegmentShape, Tile, TileRole};
use crate::nets::Nets;
use crate::stack::Stack;
use crate::support::progress::Stage;

/// About how many panels each solution has.
const PANEL_BUDGET: usize = 4000;

/// A relaxation of the substrate is put into the deck if it changes some elastance by this
/// fraction.
const MIN_RELAXATION: f64 = 0.01;

impl Panel {
    /// Returns the nodes of the network from which the panel's potential is interpolated, each with
    /// its weight. The weights sum to 1. Some may be zero, and a node may occur more than once.
    pub fn nodes(&self, mesh: &Mesh, interpolations: &[NodeInterpolation]) -> [(u32, f64); 4] {
        self.nodes_on(&mesh.tiles[self.tile], mesh, interpolations)
    }

    /// Returns the nodes and weights of the panel's potential, given its `tile`. The tile may be a
    /// copy that is kept outside `mesh`.
    fn nodes_on(
        &self,
        tile: &Tile,
        mesh: &Mesh,
        interpolations: &[NodeInterpolation],
    ) -> [(u32, f64); 4] {
        let bar = match tile.role {
            TileRole::Bar(segment) => Some(&mesh.segments[segment as usize]),
            _ => None,
        };
        let (ends, along) = match bar.map(|bar| (bar.nodes, bar.shape)) {
            Some((nodes, SegmentShape::Flat { ends: [a, b], .. })) => {
                let along = (self.centre - a).dot(b - a) / (b - a).dot(b - a);
                (nodes, along.clamp(0.0, 1.0))
            }
            _ => ([mesh.node_at(tile, self.centre); 2], 0.0),
        };

        // The panel lies between two mesh nodes, and each of those between two network nodes.
        let weight = |side: usize, fraction: f64| [1.0 - fraction, fraction][side];
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(end, side)| {
            let interpolation = interpolations[ends[end] as usize];
            (
                interpolation.nodes[side],
                weight(end, along) * weight(side, interpolation.weight.into()),
            )
        })
    }
}

/// A layout and its network, for which the BEM solver finds the capacitors.
pub(crate) struct NodeCapacitance<'a> {
    pub mesh: &'a Mesh,
    pub nets: &'a Nets,
    /// The place of each mesh node between the nodes of the network.
    pub interpolations: &'a [NodeInterpolation],
    /// The net of each node of the network.
    pub node_nets: &'a [u32],
    pub stack: &'a Stack,
    pub stage: &'a Stage<'a>,
}

/// The capacitances between some nodes of the network.
struct NodeMatrices {
    /// The node of each row and column.
    nodes: Vec<u32>,
    /// The Maxwell matrix in F at each rate.
    by_rate: Vec<Mat<f64>>,
}

/// The excitations of one solution: one for each node, and then one for each net that has pins of
/// black boxes.
struct NodeExcitations {
    /// The potential of each panel (row) in each excitation (column), in volts.
    potentials: Mat<f32>,
    /// The node of each of the first columns.
    nodes: Vec<u32>,
    /// By net, the excitation of its pins, counted from the first column after those of the nodes.
    pin_columns: FxHashMap<usize, usize>,
}

impl NodeCapacitance<'_> {
    /// Solves the metal around the net `focus`, or all metal, at each of `rates`. The panels are
    /// `enlarged` times as large as the budget allows.
    fn solve(
        &self,
        focus: Option<usize>,
        enlarged: f64,
        rates: &[f64],
        warnings: &mut Vec<Warning>,
    ) -> Result<NodeMatrices> {
        let advice = match focus {
            Some(net) => format!(
                "net {} is too large for --capacitance field",
                self.nets.nets[net].name
            ),
            None => "choose nets with --nets, or use --capacitance fast".into(),
        };
        let settings = PanelSettings {
            budget: PANEL_BUDGET,
            max_length: f64::MAX,
            focus,
            size_factor: enlarged,
            advice: &advice,
        };
        let surround = self.surround(focus);
        let solver = match &surround {
            Some(merged) => BemSolver::new(&merged.mesh, &merged.islands, self.stack, &settings)?,
            None => BemSolver::new(self.mesh, &self.nets.islands, self.stack, &settings)?,
        };
        if let Some(mut warning) = solver.warning() {
            if let Some(net) = focus {
                warning.message = format!("net {}: {}", self.nets.nets[net].name, warning.message);
            }
            warnings.push(warning);
        }

        let excitations = self.excitations(&solver.panels, surround.as_ref(), focus);
        let by_rate = solver
            .solve(&excitations.potentials, rates, self.stage)?
            .capacitances
            .into_iter()
            .map(|maxwell| self.without_pins(&maxwell, &excitations))
            .collect();
        Ok(NodeMatrices {
            nodes: excitations.nodes,
            by_rate,
        })
    }

    /// Merges the routing with the black boxes around the net `focus`, or around all nets. Returns
    /// `None` if the layout has no black boxes.
    fn surround(&self, focus: Option<usize>) -> Option<Surround> {
        if self.nets.cells.instances.is_empty() {
            return None;
        }
        let corners = self
            .nets
            .islands
            .iter()
            .filter(|island| focus.is_none_or(|net| net == island.net))
            .flat_map(|island| island.polygon.bounds().corners());
        // This is twice the margin within which the solver takes in the neighbours of a net.
        let region = Bounds::of(corners).grown(2.0 * MARGIN * self.stack.height());
        let conductor_count = self.stack.conductors.len();
        Some(Surround::new(self.mesh, self.nets, conductor_count, region))
    }

    /// Makes an excitation for each node that has panels, and one for the pins of black boxes on
    /// each net in focus. All other metal of black boxes stays at ground.
    fn excitations(
        &self,
        panels: &[Panel],
        surround: Option<&Surround>,
        focus: Option<usize>,
    ) -> NodeExcitations {
        let tiles = surround.map_or(&self.mesh.tiles, |merged| &merged.mesh.tiles);
        let mut nodes = Vec::new();
        let mut node_columns = FxHashMap::default();
        let mut node_entries = Vec::new();
        let mut pin_columns = FxHashMap::default();
        let mut pin_entries = Vec::new();
        for (row, panel) in panels.iter().enumerate() {
            if let Some(TileOwner::BlackBox(net)) = surround.map(|merged| merged.owners[panel.tile])
            {
                if let Some(net) = net.filter(|&net| focus.is_none_or(|focus| focus == net)) {
                    let next = pin_columns.len();
                    pin_entries.push((row, *pin_columns.entry(net).or_insert(next)));
                }
                continue;
            }
            for (node, weight) in panel.nodes_on(&tiles[panel.tile], self.mesh, self.interpolations)
            {
                if node != GROUND && weight > 0.0 {
                    let column = *node_columns.entry(node).or_insert(nodes.len());
                    if column == nodes.len() {
                        nodes.push(node);
                    }
                    node_entries.push(((row, column), weight as f32));
                }
            }
        }

        let mut potentials = Mat::zeros(panels.len(), nodes.len() + pin_columns.len());
        for (entry, weight) in node_entries {
            potentials[entry] += weight;
        }
        for (row, column) in pin_entries {
            potentials[(row, nodes.len() + column)] = 1.0;
        }
        NodeExcitations {
            potentials,
            nodes,
            pin_columns,
        }
    }

    /// Reduces a Maxwell matrix of `excitations` to the rows and columns of the nodes.
    ///
    /// A black box's metal is ground, except that a pin follows the potential of its net, so a
    /// node's coupling to such pins, a negative entry, is added to its diagonal. A pin's charge
    /// belongs to the cell, so its row is dropped.
    fn without_pins(&self, maxwell: &Mat<f64>, excitations: &NodeExcitations) -> Mat<f64> {
        let count = excitations.nodes.len();
        let to_pins_of_net = |i: usize| {
            let net = self.node_nets[excitations.nodes[i] as usize] as usize;
            let column = excitations.pin_columns.get(&net);
            column.map_or(0.0, |column| maxwell[(i, count + column)])
        };
        Mat::from_fn(count, count, |i, j| {
            maxwell[(i, j)] + if i == j { to_pins_of_net(i) } else { 0.0 }
        })
    }

    /// Replaces all capacitors of the network by those of one solution of all metal.
    ///
    /// With `lossy_omega`, it also adds nodes that model the lossy substrate up to that angular
    /// frequency. That fails if the stack's substrate does not conduct.
    pub fn extract_all(
        &self,
        network: &mut Network,
        lossy_omega: Option<f64>,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let rates = lossy_omega.map_or(vec![0.0], |omega| rates(self.stack, omega));
        if lossy_omega.is_some() && rates.len() == 1 {
            return Err(Error::Input(format!(
                "stack {} has no lossy substrate to put in the deck",
                self.stack.name
            )));
        }
        let NodeMatrices { nodes, by_rate } = self.solve(None, 1.0, &rates, warnings)?;
        network.capacitors = capacitors(&nodes, &by_rate[0], |_| 1.0);
        if rates.len() > 1 {
            let elastance = Elastance::new(&by_rate, rates[1], nodes.len(), MIN_RELAXATION)?;
            add_substrate_nodes(network, &nodes, &by_rate[0], &elastance);
        }
        Ok(())
    }

    /// Replaces the capacitors of each net that is `chosen` by a solution with the metal around it.
    ///
    /// Such a solution has few panels for its many corners, and its total is low in proportion to
    /// their size. It is therefore repeated with panels twice as large, and the total is
    /// extrapolated to panels of no size (Richardson extrapolation of first order).
    pub fn nets(
        &self,
        network: &mut Network,
        chosen: &[bool],
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let net_of = |node: u32| {
            network
                .node_nets
                .get(node as usize)
                .map(|&net| net as usize)
        };
        // Drop every capacitor that touches a chosen net. Ground has no net.
        network.capacitors.retain(|capacitor| {
            capacitor
                .nodes
                .into_iter()
                .filter_map(net_of)
                .all(|net| !chosen[net])
        });

        for net in (0..chosen.len()).filter(|&net| chosen[net]) {
            let total = |NodeMatrices { nodes, by_rate }: &NodeMatrices| {
                let on_net = || (0..nodes.len()).filter(|&k| net_of(nodes[k]) == Some(net));
                on_net()
                    .flat_map(|i| on_net().map(move |j| by_rate[0][(i, j)]))
                    .sum::<f64>()
            };
            let coarse_total = total(&self.solve(Some(net), 2.0, &[0.0], &mut Vec::new())?);
            let fine = self.solve(Some(net), 1.0, &[0.0], warnings)?;
            // The extrapolated total is twice the fine one less the coarse one. Panels err on the
            // low side, so the correction never lowers it.
            let correction = (2.0 - coarse_total / total(&fine)).max(1.0);

            let factor = |nodes: [u32; 2]| match nodes.map(net_of) {
                ends if !ends.contains(&Some(net)) => 0.0,
                // Two chosen nets each find their coupling, so each adds half of it.
                [Some(a), Some(b)] if a != b && chosen[a] && chosen[b] => 0.5 * correction,
                _ => correction,
            };
            network
                .capacitors
                .extend(capacitors(&fine.nodes, &fine.by_rate[0], factor));
        }
        Ok(())
    }
}

/// Adds a node of the substrate for each relaxation of `elastance`, with its capacitors and its
/// resistor to ground. `slow` is the Maxwell matrix of `nodes` at rate zero.
///
/// Each new node is scaled so that its potential is like that of the metal.
fn add_substrate_nodes(
    network: &mut Network,
    nodes: &[u32],
    slow: &Mat<f64>,
    elastance: &Elastance,
) {
    // With C for `slow` and the vectors u as the columns of U, the new nodes extend the Maxwell
    // matrix by the blocks −C U and Uᵀ C U + I. Each has a resistance of τ before it is scaled.
    let to_metal = slow * &elastance.relaxations;
    let count = to_metal.ncols();
    let in_substrate =
        elastance.relaxations.transpose() * &to_metal + Mat::<f64>::identity(count, count);
    let scales: Vec<f64> = (0..count)
        .map(|k| (to_metal.col(k).norm_l1() / in_substrate[(k, k)]).copysign(to_metal.col(k).sum()))
        .collect();

    let first_node = network.node_nets.len();
    let mut add = |nodes: [u32; 2], capacitance: f64| {
        network.capacitors.push(Capacitor { nodes, capacitance })
    };
    for (k, time_constant) in elastance.time_constants.iter().enumerate() {
        let substrate_node = (first_node + k) as u32;
        let mut to_ground = 0.0;
        for (row, &node) in nodes.iter().enumerate() {
            let coupling = to_metal[(row, k)] * scales[k];
            add([node, substrate_node], coupling);
            add([node, GROUND], -coupling);
            to_ground -= coupling;
        }

        let scaled = |j: usize| in_substrate[(j, k)] * scales[j] * scales[k];
        for j in 0..k {
            add([(first_node + j) as u32, substrate_node], -scaled(j));
        }
        to_ground += (0..count).map(scaled).sum::<f64>();
        add([substrate_node, GROUND], to_ground);
        network
            .substrate
            .push(time_constant / (scales[k] * scales[k]));
    }
}

/// Turns the Maxwell matrix of `nodes` into capacitors, each multiplied by the `factor` for its two
/// nodes. Those that are not positive are left out.
fn capacitors(
    nodes: &[u32],
    maxwell: &Mat<f64>,
    factor: impl Fn([u32; 2]) -> f64,
) -> Vec<Capacitor> {
    let mut capacitors = Vec::new();
    let mut add = |nodes: [u32; 2], unscaled: f64| {
        let capacitance = unscaled * factor(nodes);
        if capacitance > 0.0 {
            capacitors.push(Capacitor { nodes, capacitance });
        }
    };
    for (i, &node) in nodes.iter().enumerate() {
        for (j, &other) in nodes[..i].iter().enumerate() {
            add([node.min(other), node.max(other)], -maxwell[(i, j)]);
        }
        add([node, GROUND], maxwell.row(i).sum());
    }
    capacitors
}
