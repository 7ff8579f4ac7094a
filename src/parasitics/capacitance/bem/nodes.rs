//! The field solution as capacitors between the nodes of a network.
//!
//! The potential runs linearly from one node to the next. The matrix then has a positive entry between neighbours, which
//! would be a negative capacitor. Leaving that out keeps every net's total, and is the usual π section.

use faer::Mat;
use rustc_hash::FxHashMap;

use super::surround::Surround;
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

const PANELS: usize = 4000;

/// A relaxation of the substrate is in the deck if it changes some elastance by this share.
const MIN_RELAXATION: f64 = 0.01;

impl Panel {
    /// The nodes whose potentials it takes, each with its weight.
    pub fn nodes(&self, mesh: &Mesh, interpolations: &[NodeInterpolation]) -> [(u32, f64); 4] {
        self.nodes_on(&mesh.tiles[self.tile], mesh, interpolations)
    }

    fn nodes_on(
        &self,
        tile: &Tile,
        mesh: &Mesh,
        interpolations: &[NodeInterpolation],
    ) -> [(u32, f64); 4] {
        let bar = if let TileRole::Bar(segment) = tile.role {
            Some(&mesh.segments[segment as usize])
        } else {
            None
        };
        let (ends, along) = match bar.map(|bar| (bar.nodes, bar.shape)) {
            Some((nodes, SegmentShape::Flat { ends: [a, b], .. })) => (
                nodes,
                ((self.centre - a).dot(b - a) / (b - a).dot(b - a)).clamp(0.0, 1.0),
            ),
            _ => ([mesh.node_at(tile, self.centre); 2], 0.0),
        };
        let weight = |side: usize, share: f64| if side == 0 { 1.0 - share } else { share };
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(end, side)| {
            let home = interpolations[ends[end] as usize];
            (
                home.nodes[side],
                weight(end, along) * weight(side, home.weight.into()),
            )
        })
    }
}

pub(crate) struct NodeCapacitance<'a> {
    pub mesh: &'a Mesh,
    pub nets: &'a Nets,
    pub interpolations: &'a [NodeInterpolation],
    /// The net of each node of the network.
    pub node_nets: &'a [u32],
    pub stack: &'a Stack,
    pub stage: &'a Stage<'a>,
}

impl NodeCapacitance<'_> {
    /// The nodes that the metal round `focus` has, and their Maxwell matrix at each rate.
    fn solve(
        &self,
        focus: Option<usize>,
        enlarged: f64,
        rates: &[f64],
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<u32>, Vec<Mat<f64>>)> {
        let advice = match focus {
            Some(net) => format!(
                "net {} is too large for --capacitance field",
                self.nets.nets[net].name
            ),
            None => "choose nets with --nets, or use --capacitance fast".into(),
        };
        let in_focus = self
            .nets
            .islands
            .iter()
            .filter(|island| focus.is_none_or(|net| net == island.net));
        let view = Bounds::of(in_focus.flat_map(|island| island.polygon.bounds().corners()));
        let (view, conductors) = (
            view.grown(2.0 * MARGIN * self.stack.height()),
            self.stack.conductors.len(),
        );
        let surround = (!self.nets.cells.instances.is_empty())
            .then(|| Surround::new(self.mesh, self.nets, conductors, view));
        let (mesh, islands) = surround
            .as_ref()
            .map_or((self.mesh, &self.nets.islands), |own| {
                (&own.mesh, &own.islands)
            });
        let field = BemSolver::new(
            mesh,
            islands,
            self.stack,
            &PanelSettings {
                budget: PANELS,
                longest: f64::MAX,
                focus,
                enlarged,
                advice: &advice,
            },
        )?;
        let named = |net: usize, warning: Warning| Warning {
            message: format!("net {}: {}", self.nets.nets[net].name, warning.message),
            ..warning
        };
        warnings.extend(field.warning().map(|warning| match focus {
            Some(net) => named(net, warning),
            None => warning,
        }));
        let (mut columns, mut nodes, mut entries) = (FxHashMap::default(), Vec::new(), Vec::new());
        let (mut pin_columns, mut pin_panels) = (FxHashMap::default(), Vec::new());
        for (row, panel) in field.panels.iter().enumerate() {
            if let Some(net) = surround.as_ref().and_then(|own| own.cell_metal[panel.tile]) {
                if let Some(net) = net.filter(|&net| focus.is_none_or(|focus| focus == net)) {
                    let next = pin_columns.len();
                    pin_panels.push((row, *pin_columns.entry(net).or_insert(next)));
                }
                continue;
            }
            let weights = panel.nodes_on(&mesh.tiles[panel.tile], self.mesh, self.interpolations);
            for (node, weight) in weights
                .into_iter()
                .filter(|&(node, weight)| node != GROUND && weight > 0.0)
            {
                let column = *columns.entry(node).or_insert(nodes.len());
                nodes.extend((column == nodes.len()).then_some(node));
                entries.push((row, column, weight as f32));
            }
        }
        let mut patterns = Mat::zeros(field.panels.len(), nodes.len() + pin_columns.len());
        entries
            .into_iter()
            .for_each(|(row, column, weight)| patterns[(row, column)] += weight);
        pin_panels
            .into_iter()
            .for_each(|(row, column)| patterns[(row, nodes.len() + column)] = 1.0);
        // A cell's metal is ground, but a pin follows its own net. Its charge is the cell's, so its row is dropped.
        let without_pins = |maxwell: Mat<f64>| {
            let own_pins =
                |i: usize| pin_columns.get(&(self.node_nets[nodes[i] as usize] as usize));
            let followed =
                |i: usize| own_pins(i).map_or(0.0, |column| maxwell[(i, nodes.len() + column)]);
            Mat::from_fn(nodes.len(), nodes.len(), |i, j| {
                maxwell[(i, j)] + if i == j { followed(i) } else { 0.0 }
            })
        };
        let states = field
            .solve(&patterns, rates, self.stage)?
            .capacitances
            .into_iter()
            .map(without_pins)
            .collect();
        Ok((nodes, states))
    }

    /// Gives the network all its capacitors. With a frequency, a lossy substrate is in it up to that.
    pub fn whole(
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
        let (nodes, states) = self.solve(None, 1.0, &rates, warnings)?;
        network.capacitors = capacitors(&nodes, &states[0], |_| 1.0);
        if rates.len() == 1 {
            return Ok(());
        }
        // Each relaxation is a node of the substrate, scaled so that its potential is like that of the metal.
        let elastance = Elastance::new(&states, rates[1], nodes.len(), MIN_RELAXATION)?;
        let drawn = &states[0] * &elastance.relaxations;
        let own = elastance.relaxations.transpose() * &drawn
            + Mat::<f64>::identity(drawn.ncols(), drawn.ncols());
        let scales: Vec<f64> = (0..drawn.ncols())
            .map(|k| (drawn.col(k).norm_l1() / own[(k, k)]).copysign(drawn.col(k).sum()))
            .collect();
        let mut add = |nodes: [u32; 2], capacitance: f64| {
            network.capacitors.push(Capacitor { nodes, capacitance })
        };
        for (k, time) in elastance.times.iter().enumerate() {
            let (inner, mut rest) = ((network.node_nets.len() + k) as u32, 0.0);
            for (row, &node) in nodes.iter().enumerate() {
                add([node, inner], drawn[(row, k)] * scales[k]);
                add([node, GROUND], -drawn[(row, k)] * scales[k]);
                rest -= drawn[(row, k)] * scales[k];
            }
            (0..k).for_each(|j| {
                add(
                    [(network.node_nets.len() + j) as u32, inner],
                    -own[(j, k)] * scales[j] * scales[k],
                )
            });
            add(
                [inner, GROUND],
                rest + (0..scales.len())
                    .map(|j| own[(j, k)] * scales[j] * scales[k])
                    .sum::<f64>(),
            );
            network.substrate.push(time / (scales[k] * scales[k]));
        }
        Ok(())
    }

    /// Replaces the capacitors of the `chosen` nets, each by a solution with the metal around it.
    ///
    /// Such a view has few panels for its many corners, and its total is low in proportion to their size. So it is solved
    /// again with panels twice as large, and the total is extrapolated to panels of no size.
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
        network.capacitors.retain(|capacitor| {
            capacitor
                .nodes
                .into_iter()
                .filter_map(net_of)
                .all(|net| !chosen[net])
        });
        for net in (0..chosen.len()).filter(|&net| chosen[net]) {
            let total = |(nodes, states): &(Vec<u32>, Vec<Mat<f64>>)| {
                let own = || (0..nodes.len()).filter(|&k| net_of(nodes[k]) == Some(net));
                own()
                    .flat_map(|i| own().map(move |j| states[0][(i, j)]))
                    .sum::<f64>()
            };
            let coarse = total(&self.solve(Some(net), 2.0, &[0.0], &mut Vec::new())?);
            let fine = self.solve(Some(net), 1.0, &[0.0], warnings)?;
            let (growth, (nodes, states)) = ((2.0 - coarse / total(&fine)).max(1.0), fine);
            // Another chosen net finds the same coupling again.
            let share = |nodes: [u32; 2]| match nodes.map(net_of) {
                ends if !ends.contains(&Some(net)) => 0.0,
                [Some(a), Some(b)] if a != b && chosen[a] && chosen[b] => 0.5 * growth,
                _ => growth,
            };
            network
                .capacitors
                .extend(capacitors(&nodes, &states[0], share));
        }
        Ok(())
    }
}

fn capacitors(
    nodes: &[u32],
    maxwell: &Mat<f64>,
    share: impl Fn([u32; 2]) -> f64,
) -> Vec<Capacitor> {
    let entries = (0..nodes.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let capacitor = |(i, j): (usize, usize)| {
        let (nodes, farad) = if i == j {
            ([nodes[i], GROUND], maxwell.row(i).sum())
        } else {
            (
                [nodes[i].min(nodes[j]), nodes[i].max(nodes[j])],
                -maxwell[(i, j)],
            )
        };
        Capacitor {
            nodes,
            capacitance: farad * share(nodes),
        }
    };
    entries
        .map(capacitor)
        .filter(|capacitor| capacitor.capacitance > 0.0)
        .collect()
}
