//! The field solution as capacitors between the nodes of a network.
//!
//! The potential runs linearly from one node to the next. The matrix then has a positive entry between neighbours, which
//! would be a negative capacitor. Leaving that out keeps every net's total, and is the usual π section.

use faer::Mat;
use rustc_hash::FxHashMap;

use super::{Field, Panel, Request, rates};
use crate::circuit::peec::Elastance;
use crate::circuit::{Capacitor, GROUND, Network};
use crate::error::{Error, Result, Warning};
use crate::mesh::{Mesh, Role, Shape};
use crate::nets::Nets;
use crate::parasitics::sections::Home;
use crate::progress::Stage;
use crate::stack::Stack;

const PANELS: usize = 4000;

/// A relaxation of the substrate is in the deck if it changes some elastance by this share.
const LEAST_RELAXATION: f64 = 0.01;

impl Panel {
    /// The nodes whose potentials it takes, each with its weight.
    pub fn nodes(&self, mesh: &Mesh, homes: &[Home]) -> [(u32, f64); 4] {
        let tile = &mesh.tiles[self.tile];
        let bar = if let Role::Bar(segment) = tile.role { Some(&mesh.segments[segment as usize]) } else { None };
        let (ends, along) = match bar.map(|bar| (bar.nodes, bar.shape)) {
            Some((nodes, Shape::Flat { ends: [a, b], .. })) => {
                (nodes, ((self.centre - a).dot(b - a) / (b - a).dot(b - a)).clamp(0.0, 1.0))
            }
            _ => ([mesh.node_at(tile, self.centre); 2], 0.0),
        };
        let weight = |side: usize, share: f64| if side == 0 { 1.0 - share } else { share };
        [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(end, side)| {
            let home = homes[ends[end] as usize];
            (home.nodes[side], weight(end, along) * weight(side, home.share.into()))
        })
    }
}

pub(crate) struct Solver<'a> {
    pub mesh: &'a Mesh,
    pub nets: &'a Nets,
    pub homes: &'a [Home],
    pub stack: &'a Stack,
    pub stage: &'a Stage<'a>,
}

impl Solver<'_> {
    /// The nodes that the metal round `focus` has, and their Maxwell matrix at each rate.
    fn solve(
        &self,
        focus: Option<usize>,
        rates: &[f64],
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<u32>, Vec<Mat<f64>>)> {
        let advice = match focus {
            Some(net) => format!("net {} is too large for --capacitance field", self.nets.nets[net].name),
            None => "choose nets with --nets, or use --capacitance fast".into(),
        };
        let field = Field::new(
            self.mesh,
            &self.nets.islands,
            self.stack,
            &Request { budget: PANELS, longest: f64::MAX, focus, advice: &advice },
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
        for (row, panel) in field.panels.iter().enumerate() {
            for (node, weight) in
                panel.nodes(self.mesh, self.homes).into_iter().filter(|&(node, weight)| node != GROUND && weight > 0.0)
            {
                let column = *columns.entry(node).or_insert(nodes.len());
                nodes.extend((column == nodes.len()).then_some(node));
                entries.push((row, column, weight as f32));
            }
        }
        let mut patterns = Mat::zeros(field.panels.len(), nodes.len());
        entries.into_iter().for_each(|(row, column, weight)| patterns[(row, column)] += weight);
        Ok((nodes, field.capacitances(&patterns, rates, self.stage)?))
    }

    /// Gives the network all its capacitors. With a frequency, a lossy substrate is in it up to that.
    pub fn whole(&self, network: &mut Network, lossy_omega: Option<f64>, warnings: &mut Vec<Warning>) -> Result<()> {
        let rates = lossy_omega.map_or(vec![0.0], |omega| rates(self.stack, omega));
        if lossy_omega.is_some() && rates.len() == 1 {
            return Err(Error::Input(format!("stack {} has no lossy substrate to put in the deck", self.stack.name)));
        }
        let (nodes, states) = self.solve(None, &rates, warnings)?;
        network.capacitors = capacitors(&nodes, &states[0], |_| 1.0);
        if rates.len() == 1 {
            return Ok(());
        }
        // Each relaxation is a node of the substrate, scaled so that its potential is like that of the metal.
        let elastance = Elastance::new(&states, rates[1], nodes.len(), LEAST_RELAXATION)?;
        let drawn = &states[0] * &elastance.relaxations;
        let own = elastance.relaxations.transpose() * &drawn + Mat::<f64>::identity(drawn.ncols(), drawn.ncols());
        let scales: Vec<f64> =
            (0..drawn.ncols()).map(|k| (drawn.col(k).norm_l1() / own[(k, k)]).copysign(drawn.col(k).sum())).collect();
        let mut add = |nodes: [u32; 2], capacitance: f64| network.capacitors.push(Capacitor { nodes, capacitance });
        for (k, time) in elastance.times.iter().enumerate() {
            let (inner, mut rest) = ((network.nets.len() + k) as u32, 0.0);
            for (row, &node) in nodes.iter().enumerate() {
                add([node, inner], drawn[(row, k)] * scales[k]);
                add([node, GROUND], -drawn[(row, k)] * scales[k]);
                rest -= drawn[(row, k)] * scales[k];
            }
            (0..k).for_each(|j| add([(network.nets.len() + j) as u32, inner], -own[(j, k)] * scales[j] * scales[k]));
            add([inner, GROUND], rest + (0..scales.len()).map(|j| own[(j, k)] * scales[j] * scales[k]).sum::<f64>());
            network.substrate.push(time / (scales[k] * scales[k]));
        }
        Ok(())
    }

    /// Replaces the capacitors of the `chosen` nets, each by a solution with the metal around it.
    pub fn nets(&self, network: &mut Network, chosen: &[bool], warnings: &mut Vec<Warning>) -> Result<()> {
        let net_of = |node: u32| network.nets.get(node as usize).map(|&net| net as usize);
        network.capacitors.retain(|capacitor| capacitor.nodes.into_iter().filter_map(net_of).all(|net| !chosen[net]));
        for net in (0..chosen.len()).filter(|&net| chosen[net]) {
            let (nodes, states) = self.solve(Some(net), &[0.0], warnings)?;
            // Another chosen net finds the same coupling again.
            let share = |nodes: [u32; 2]| match nodes.map(net_of) {
                ends if !ends.contains(&Some(net)) => 0.0,
                [Some(a), Some(b)] if a != b && chosen[a] && chosen[b] => 0.5,
                _ => 1.0,
            };
            network.capacitors.extend(capacitors(&nodes, &states[0], share));
        }
        Ok(())
    }
}

fn capacitors(nodes: &[u32], maxwell: &Mat<f64>, share: impl Fn([u32; 2]) -> f64) -> Vec<Capacitor> {
    let entries = (0..nodes.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let capacitor = |(i, j): (usize, usize)| {
        let (nodes, farad) = if i == j {
            ([nodes[i], GROUND], maxwell.row(i).sum())
        } else {
            ([nodes[i].min(nodes[j]), nodes[i].max(nodes[j])], -maxwell[(i, j)])
        };
        Capacitor { nodes, capacitance: farad * share(nodes) }
    };
    entries.map(capacitor).filter(|capacitor| capacitor.capacitance > 0.0).collect()
}
