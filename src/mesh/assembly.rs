//! Meshes all islands, then the piles that span several, and joins the parts into one mesh.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::island;
use super::island::Attachments;
use super::junctions::network;
use super::part::{Contact, IslandContext, PartialMesh};
use super::piles::{Landing, Pile, Piling, Stitch};
use super::plates;
use super::plates::choice::needs_cells;
use super::vias;
use super::vias::{Stitching, Via};
use super::{Mesh, Segment, SegmentShape, Settings, Tile, sheet};
use crate::error::{Result, Warning};
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::nets::Nets;
use crate::stack::Stack;
use crate::support::progress::Stage;

/// The mesh while parts are added to it. Its first nodes are the two ends of each via, and then the terminals.
struct Assembly<'a> {
    nets: &'a Nets,
    mesh: Mesh,
    /// Pairs of nodes that are one.
    joins: Vec<[u32; 2]>,
    /// By via: how much of its resistance the patches at its ends hold.
    borrowed: Vec<f64>,
}

pub(crate) fn build(
    nets: &Nets,
    stack: &Stack,
    settings: Settings,
    stage: &Stage,
    warnings: &mut Vec<Warning>,
) -> Result<Mesh> {
    stage.begin("meshing", nets.islands.len());
    let (vias, stitchings) = vias::divide(nets, stack, &settings);
    let mut assembly = Assembly::new(nets, &vias);
    let attachments = assembly.attach(&vias, &stitchings, stack);
    let solver = sheet::SheetSolver::new(stack, nets.unit, settings.scale);
    let metal = |island: usize| IslandContext::new(nets, island, stack, &settings, &solver);

    let first_node = assembly.mesh.node_nets.len() as u32;
    let mesh_island = |k: usize| {
        stage.advance(1);
        let lone_strap = island::is_lone_strap(&nets.islands, k, metal(k).plate_width);
        island::mesh(
            &nets.islands[k].polygon,
            &attachments[k],
            &IslandContext {
                lone_strap,
                ..metal(k)
            },
            first_node,
        )
    };
    // The rails of a block lie side by side in the list and take most of the time, so the tasks must be short.
    let islands = (0..nets.islands.len()).into_par_iter().with_max_len(8);
    let parts = islands
        .map(mesh_island)
        .collect::<Result<Vec<PartialMesh>>>()?;
    assembly
        .mesh
        .segments
        .reserve(vias.len() + parts.iter().map(|part| part.segments.len()).sum::<usize>());
    assembly
        .mesh
        .tiles
        .reserve(parts.iter().map(|part| part.tiles.len()).sum());
    let (mut patches, mut covers) = (Vec::new(), FxHashMap::default());
    for (island, mut part) in parts.into_iter().enumerate() {
        if !part.covers.is_empty() {
            covers.insert(island, std::mem::take(&mut part.covers));
        }
        patches.extend(assembly.append(part, island, first_node));
    }

    let mut piling = Piling::new(&nets.islands, patches);
    piling.add_stitchings(&stitchings, &covers);
    piling.absorb_taps(&vias);
    let is_plate =
        |pile: &Pile| needs_cells(pile, &pile.junction_ports(), &metal(pile.patches[0].island));
    let mut on_plates = BTreeMap::new();
    for (pile, members) in piling.piles().0 {
        let has_cells = is_plate(&pile);
        on_plates.extend(members.into_iter().map(|patch| (patch, has_cells)));
    }
    let on_plates: Vec<bool> = on_plates.into_values().collect();
    piling.absorb_vias(&vias, &on_plates);
    let (piles, between_pins) = piling.piles();
    let (plates, junctions): (Vec<_>, Vec<_>) = piles
        .into_iter()
        .partition(|(_, members)| on_plates[members[0]]);

    let first_node = assembly.mesh.node_nets.len() as u32;
    let mesh_junction = |(pile, _): (Pile, _)| {
        let (island, openings) = (pile.patches[0].island, pile.junction_ports());
        let mut part = PartialMesh::starting_at(first_node);
        network::add(&mut part, pile, &openings, &metal(island))?;
        Ok((island, part))
    };
    let mut parts = junctions
        .into_par_iter()
        .with_max_len(4)
        .map(mesh_junction)
        .collect::<Result<Vec<_>>>()?;
    let plates: Vec<Pile> = plates.into_iter().map(|plate| plate.0).collect();
    parts.extend(plates::mesh(
        &plates,
        &assembly.mesh.segments,
        &metal(0),
        first_node,
        warnings,
    )?);
    for (island, part) in parts {
        assembly.append(part, island, first_node);
    }
    assembly.add_vias(&vias, &piling.absorbed);
    assembly.add_stitches_between_pins(&between_pins);

    let Assembly {
        mut mesh, joins, ..
    } = assembly;
    mesh.join(&joins);
    mesh.separate_terminals(nets, warnings);
    Ok(mesh)
}

impl<'a> Assembly<'a> {
    fn new(nets: &'a Nets, vias: &[Via]) -> Self {
        let via_nets = vias
            .iter()
            .flat_map(|via| [nets.islands[via.islands[0]].net; 2]);
        let node_nets = via_nets.chain(nets.terminals.iter().map(|terminal| terminal.net));
        let mesh = Mesh {
            unit: nets.unit,
            node_nets: node_nets.map(|net| net as u32).collect(),
            terminals: (0..nets.terminals.len())
                .map(|terminal| (2 * vias.len() + terminal) as u32)
                .collect(),
            ..Mesh::default()
        };
        Self {
            nets,
            mesh,
            joins: Vec::new(),
            borrowed: vec![0.0; vias.len()],
        }
    }

    /// Sorts the vias, stitchings and terminals by island.
    fn attach(
        &mut self,
        vias: &[Via],
        stitchings: &[Stitching],
        stack: &Stack,
    ) -> Vec<Attachments<'a>> {
        let islands = &self.nets.islands;
        let mut attachments: Vec<Attachments> =
            islands.iter().map(|_| Attachments::default()).collect();
        for (index, via) in vias.iter().enumerate() {
            let sheets = via
                .islands
                .map(|island| stack.conductors[islands[island].conductor].sheet_resistance);
            for (end, node) in Contact::nodes_of(index).into_iter().enumerate() {
                attachments[via.islands[end]].contacts.push(Contact::new(
                    node,
                    via,
                    sheets[end],
                    sheets[1 - end],
                ));
            }
        }
        for stitching in stitchings {
            stitching
                .islands
                .iter()
                .for_each(|&island| attachments[island].stitched.push(stitching.footprint));
        }
        for (terminal, &first_node) in self.nets.terminals.iter().zip(&self.mesh.terminals) {
            for (k, site) in terminal.sites.iter().enumerate() {
                // Two places of one port are joined outside the layout. With one node, a pile would take them for one opening.
                let mut node = first_node;
                if k > 0 && terminal.cell_pin.is_none() {
                    node = self.mesh.node_nets.len() as u32;
                    self.mesh.node_nets.push(terminal.net as u32);
                    self.joins.push([first_node, node]);
                }
                attachments[site.island].sites.push((node, site));
            }
        }
        attachments
    }

    /// Adds a part of an island's net, whose own nodes count from `first_node`. Returns the patches that it held back.
    fn append(
        &mut self,
        mut part: PartialMesh,
        island: usize,
        first_node: u32,
    ) -> Vec<super::patches::Patch> {
        let mesh = &mut self.mesh;
        let offset = mesh.node_nets.len() as u32 - first_node;
        let node = |node: u32| {
            if node < first_node {
                node
            } else {
                node + offset
            }
        };
        let first_segment = mesh.segments.len() as u32;
        mesh.node_nets.resize(
            (part.next_node + offset) as usize,
            self.nets.islands[island].net as u32,
        );
        mesh.segments
            .extend(part.segments.iter().map(|segment| Segment {
                nodes: segment.nodes.map(node),
                ..*segment
            }));
        let placed = |tile: Tile| Tile {
            role: tile.role.renumbered(first_segment, node),
            ..tile
        };
        mesh.tiles.extend(part.tiles.into_iter().map(placed));
        mesh.spreads.extend(
            part.spreads
                .into_iter()
                .map(|(segment, flows)| (first_segment + segment, flows)),
        );
        self.joins
            .extend(part.joins.iter().map(|pair| pair.map(node)));
        part.borrowed
            .iter()
            .for_each(|&(end, ohm)| self.borrowed[Contact::via_of(end)] += ohm);
        part.held_back
            .iter_mut()
            .for_each(|patch| patch.outline.renumber_ports(node));
        part.held_back
    }

    /// Adds a vertical bar for each via but the `absorbed` ones, whose two nodes go to another of their net.
    fn add_vias(&mut self, vias: &[Via], absorbed: &[usize]) {
        let mut is_absorbed = vec![false; vias.len()];
        absorbed.iter().for_each(|&via| is_absorbed[via] = true);
        let tiles = if absorbed.is_empty() {
            &[][..]
        } else {
            &self.mesh.tiles
        };
        let node_on: FxHashMap<u32, u32> = tiles
            .iter()
            .map(|tile| (tile.island, self.mesh.node_of(tile)))
            .collect();
        for (index, via) in vias.iter().enumerate() {
            let nodes = Contact::nodes_of(index);
            if is_absorbed[index] {
                self.joins
                    .extend(nodes.map(|node| [node, node_on[&(via.islands[0] as u32)]]));
                continue;
            }
            let footprint = Quad::new(via.footprint);
            let size = Point::new(footprint.axes[0].length(), footprint.axes[1].length());
            let shape = SegmentShape::Upright {
                conductors: via
                    .islands
                    .map(|island| self.nets.islands[island].conductor as u16),
                centre: footprint.centre,
                size: SegmentShape::upright_size(size, footprint.axes[0].unit()),
            };
            self.mesh.segments.push(Segment::new(
                nodes,
                via.resistance - self.borrowed[index],
                shape,
            ));
        }
    }

    /// All cuts between the same two pins are one vertical bar.
    fn add_stitches_between_pins(&mut self, stitches: &[Stitch]) {
        let mut bundles: BTreeMap<[u32; 2], ([usize; 2], f64, Bounds)> = BTreeMap::new();
        for stitch in stitches {
            let [Landing::Pin(lower), Landing::Pin(upper)] = stitch.ends else {
                continue;
            };
            let (_, conductance, bounds) = bundles.entry([lower, upper]).or_insert((
                stitch.conductors,
                0.0,
                stitch.cut.bounds(),
            ));
            *conductance += 1.0 / stitch.resistance;
            *bounds = bounds.around(stitch.cut.bounds());
        }
        for (nodes, (conductors, conductance, bounds)) in bundles {
            let conductors = conductors.map(|conductor| conductor as u16);
            let shape = SegmentShape::Upright {
                conductors,
                centre: bounds.centre(),
                size: bounds.size(),
            };
            self.mesh
                .segments
                .push(Segment::new(nodes, 1.0 / conductance, shape));
        }
    }
}
