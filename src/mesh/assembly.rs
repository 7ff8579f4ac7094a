//! Builds the mesh of a layout, by meshing its pieces in parallel and joining the results.
//!
//! 1. Via arrays are divided into lumped vias and *stitchings*, which are groups of cuts that take
//!    part one by one in the field solution of the metal.
//! 2. Each *island* (a merged polygon on one conductor) is meshed separately. That gives its bars
//!    and its simple junctions. A *patch* of other metal is deferred if it may be a plate, or if it
//!    may share cuts with another layer.
//! 3. The deferred patches are grouped into *piles*, which are patches that such cuts connect. Each
//!    pile is meshed as a junction or as a plate.
//! 4. The lumped vias are added as vertical bars, and nodes that coincide are merged.
//!
//! The results of parallel tasks are appended in a fixed order, so the mesh does not depend on the
//! number of threads.
//!
//! A *cut* is one via hole, and a *stitch* is a cut that takes part in a field solution. A *lumped
//! via* is cuts in parallel that act as one, a *contact* is one of its two ends, and a *tap* is a
//! lumped via that stands for a stretch of a long array. A lumped via is *absorbed* when stitches
//! replace it.
//!
//! A *bar* is a straight block of metal that carries current lengthwise. A *junction* is a small
//! pile that becomes a few resistors, and a *plate* is a large one that needs a grid of cells. In
//! the mesh, *segments* (bars and resistors) carry current, and *tiles* (areas of metal) carry
//! charge.
//!
//! A *terminal* is where a net is connected from outside, a *site* is a place where it touches
//! metal, and a *pin area* is metal that is at its potential. A *port* of a patch is where current
//! passes between it and a node.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::contact::Contact;
use super::context::IslandContext;
use super::elements::{Segment, SegmentShape, Tile};
use super::island::{self, Attachments};
use super::junctions::network::add_junction;
use super::layout_mesh::Mesh;
use super::part::PartialMesh;
use super::patches::Patch;
use super::piles::{Landing, Pile, Stitch};
use super::piling::{IndexedPile, PileBuilder};
use super::pin_areas::PinArea;
use super::plates;
use super::plates::choice::needs_cells;
use super::settings::Settings;
use super::sheet::SheetSolver;
use super::vias::{self, Stitching, Via};
use crate::error::{Result, Warning};
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::nets::Nets;
use crate::stack::Stack;
use crate::support::progress::Stage;

/// The most islands in one parallel task. The power rails of a block are next to each other in the
/// list and take most of the time, so tasks must be short for the threads to share them.
const MAX_ISLANDS_PER_TASK: usize = 8;

/// The most junctions of deferred patches in one parallel task.
const MAX_JUNCTIONS_PER_TASK: usize = 4;

/// Meshes all the metal and vias of `nets`, and reports its progress to `stage`.
///
/// Fails if some metal cannot be cut into bars or solved, or if a plate needs too many cells.
/// Warnings about plates, and about terminals that share a node, are added to `warnings`.
pub(crate) fn build(
    nets: &Nets,
    stack: &Stack,
    settings: Settings,
    stage: &Stage,
    warnings: &mut Vec<Warning>,
) -> Result<Mesh> {
    stage.begin("meshing", nets.islands.len());
    let (vias, stitchings) = vias::divide(nets, stack, &settings);
    let solver = SheetSolver::new(stack, nets.unit, settings.scale);
    let mut assembly = Assembly::new(nets, stack, &settings, &solver, &vias);

    let attachments = assembly.attachments_by_island(&vias, &stitchings);
    let deferred = assembly.add_islands(&attachments, vias.len(), stage)?;

    let mut builder = PileBuilder::new(&nets.islands, deferred.patches);
    builder.add_stitchings(&stitchings, &deferred.pin_areas);
    builder.absorb_taps(&vias);
    // Piles are grouped twice. The first grouping tells which patches are plates. Absorbing the
    // vias between those connects more patches, so the final piles need a second.
    let is_plate = assembly.patches_in_plates(builder.group().piles);
    builder.absorb_vias_between_plates(&vias, &is_plate);

    let grouped = builder.group();
    assembly.add_piles(grouped.piles, &is_plate, warnings)?;
    assembly.add_vias(&vias, &builder.absorbed_vias);
    assembly.add_stitches_between_pins(&grouped.stitches_between_pins);

    let mut mesh = assembly.mesh;
    mesh.merge_nodes(&assembly.joins);
    mesh.separate_terminals(nets, warnings);
    Ok(mesh)
}

/// A mesh under construction, with the inputs that it is built from.
struct Assembly<'a> {
    nets: &'a Nets,
    stack: &'a Stack,
    settings: &'a Settings,
    solver: &'a SheetSolver<'a>,
    /// Its first nodes are the two ends of each lumped via, and the next are the terminals.
    mesh: Mesh,
    /// Pairs of nodes that are to be merged into one.
    joins: Vec<[u32; 2]>,
    /// For each lumped via, the part of its resistance in Ω that the metal at its ends includes.
    included_via_resistances: Vec<f64>,
}

/// The metal that is left to be grouped into piles once all islands are meshed.
#[derive(Default)]
struct DeferredMetal {
    patches: Vec<Patch>,
    /// The pin areas that the cuts of stitchings may land on, by the index of their island.
    pin_areas: FxHashMap<usize, Vec<PinArea>>,
}

/// Cuts in parallel between the same two terminals.
struct CutBundle {
    /// The lower conductor and the upper one.
    conductors: [usize; 2],
    /// The total conductance, in S.
    conductance: f64,
    bounds: Bounds,
}

impl<'a> Assembly<'a> {
    /// Starts a mesh that has only the nodes of the vias and the terminals.
    fn new(
        nets: &'a Nets,
        stack: &'a Stack,
        settings: &'a Settings,
        solver: &'a SheetSolver<'a>,
        vias: &[Via],
    ) -> Self {
        let via_nets = vias
            .iter()
            .flat_map(|via| [nets.islands[via.islands[0]].net; 2]);
        let terminal_nets = nets.terminals.iter().map(|terminal| terminal.net);
        let node_nets = via_nets.chain(terminal_nets).map(|net| net as u32);
        let terminals = (0..nets.terminals.len()).map(|index| (2 * vias.len() + index) as u32);
        let mesh = Mesh {
            unit: nets.unit,
            node_nets: node_nets.collect(),
            terminals: terminals.collect(),
            ..Mesh::default()
        };

        Self {
            nets,
            stack,
            settings,
            solver,
            mesh,
            joins: Vec::new(),
            included_via_resistances: vec![0.0; vias.len()],
        }
    }

    /// The context for meshing the island with this index.
    fn context(&self, island: usize) -> IslandContext<'a> {
        IslandContext::new(self.nets, island, self.stack, self.settings, self.solver)
    }

    /// The number that the next new node of the mesh gets.
    fn next_node(&self) -> u32 {
        self.mesh.node_nets.len() as u32
    }

    /// Lists the vias, stitchings and terminals that meet each island. This adds a node for each
    /// further site of a top-level terminal that has several.
    fn attachments_by_island(
        &mut self,
        vias: &[Via],
        stitchings: &[Stitching],
    ) -> Vec<Attachments<'a>> {
        let islands = &self.nets.islands;
        let mut attachments: Vec<Attachments> =
            islands.iter().map(|_| Attachments::default()).collect();

        for (index, via) in vias.iter().enumerate() {
            let sheet_resistances = via
                .islands
                .map(|island| self.stack.conductors[islands[island].conductor].sheet_resistance);
            for (end, node) in Contact::nodes_of(index).into_iter().enumerate() {
                let contact = Contact::new(
                    node,
                    via,
                    sheet_resistances[end],
                    sheet_resistances[1 - end],
                );
                attachments[via.islands[end]].contacts.push(contact);
            }
        }

        for stitching in stitchings {
            for island in stitching.islands {
                let footprints = &mut attachments[island].stitched_footprints;
                footprints.push(stitching.footprint);
            }
        }

        for (terminal, &terminal_node) in self.nets.terminals.iter().zip(&self.mesh.terminals) {
            for (index, site) in terminal.sites.iter().enumerate() {
                // The sites of one terminal are joined outside the layout. If they had the same
                // node now, a pile would take them for one junction port.
                let mut node = terminal_node;
                if index > 0 && terminal.cell_pin.is_none() {
                    node = self.next_node();
                    self.mesh.node_nets.push(terminal.net as u32);
                    self.joins.push([terminal_node, node]);
                }
                attachments[site.island].sites.push((node, site));
            }
        }
        attachments
    }

    /// Meshes all islands in parallel and appends them, with room left for `via_count` more
    /// segments. Returns the metal whose meshing was deferred.
    fn add_islands(
        &mut self,
        attachments: &[Attachments],
        via_count: usize,
        stage: &Stage,
    ) -> Result<DeferredMetal> {
        let islands = &self.nets.islands;
        let first_node = self.next_node();
        let mesh_island = |index: usize| {
            stage.advance(1);
            let mut context = self.context(index);
            // A large plain strip with no narrow metal near it is meshed as a wire, however wide.
            context.is_lone_strap = island::is_lone_strap(islands, index, context.plate_width);
            let polygon = &islands[index].polygon;
            island::mesh(polygon, &attachments[index], &context, first_node)
        };
        let parts = (0..islands.len())
            .into_par_iter()
            .with_max_len(MAX_ISLANDS_PER_TASK)
            .map(mesh_island)
            .collect::<Result<Vec<PartialMesh>>>()?;

        let segment_count: usize = parts.iter().map(|part| part.segments.len()).sum();
        let tile_count: usize = parts.iter().map(|part| part.tiles.len()).sum();
        self.mesh.segments.reserve(via_count + segment_count);
        self.mesh.tiles.reserve(tile_count);

        let mut deferred = DeferredMetal::default();
        for (island, mut part) in parts.into_iter().enumerate() {
            if !part.pin_areas.is_empty() {
                let pin_areas = std::mem::take(&mut part.pin_areas);
                deferred.pin_areas.insert(island, pin_areas);
            }
            let patches = self.append(part, island, first_node);
            deferred.patches.extend(patches);
        }
        Ok(deferred)
    }

    /// For each deferred patch, whether its pile is a plate rather than a junction.
    fn patches_in_plates(&self, piles: Vec<IndexedPile>) -> Vec<bool> {
        let patch_count = piles.iter().map(|entry| entry.patch_indices.len()).sum();
        let mut is_plate = vec![false; patch_count];
        for entry in piles {
            let pile = entry.pile;
            let context = self.context(pile.patches[0].island);
            let has_cells = needs_cells(&pile, &pile.junction_ports(), &context);
            for patch in entry.patch_indices {
                is_plate[patch] = has_cells;
            }
        }
        is_plate
    }

    /// Meshes the piles in parallel and appends them, the junctions first and then the plates.
    /// `is_plate` has an entry for each deferred patch.
    fn add_piles(
        &mut self,
        piles: Vec<IndexedPile>,
        is_plate: &[bool],
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let mut plate_piles = Vec::new();
        let mut junction_piles = Vec::new();
        for entry in piles {
            // All patches of a pile agree, since the second grouping only joins plates to plates.
            if is_plate[entry.patch_indices[0]] {
                plate_piles.push(entry.pile);
            } else {
                junction_piles.push(entry.pile);
            }
        }

        let first_node = self.next_node();
        let mesh_junction = |pile: Pile| {
            let island = pile.patches[0].island;
            let ports = pile.junction_ports();
            let mut part = PartialMesh::starting_at(first_node);
            add_junction(&mut part, pile, &ports, &self.context(island))?;
            Ok((island, part))
        };
        let junction_parts = junction_piles
            .into_par_iter()
            .with_max_len(MAX_JUNCTIONS_PER_TASK)
            .map(mesh_junction)
            .collect::<Result<Vec<_>>>()?;

        // Each patch of a plate names its island, so the context of any island will do.
        let context = self.context(0);
        let wires = &self.mesh.segments;
        let plate_parts = plates::mesh(&plate_piles, wires, &context, first_node, warnings)?;

        for (island, part) in junction_parts.into_iter().chain(plate_parts) {
            self.append(part, island, first_node);
        }
        Ok(())
    }

    /// Appends a part that belongs to the net of `island`, and whose new nodes are numbered from
    /// `first_node`. Returns the part's deferred patches, with their ports renumbered.
    fn append(&mut self, mut part: PartialMesh, island: usize, first_node: u32) -> Vec<Patch> {
        let offset = self.next_node() - first_node;
        let new_node = |node: u32| {
            if node < first_node {
                node
            } else {
                node + offset
            }
        };

        let mesh = &mut self.mesh;
        let node_count = (part.next_node + offset) as usize;
        let net = self.nets.islands[island].net as u32;
        mesh.node_nets.resize(node_count, net);

        let first_segment = mesh.segments.len() as u32;
        let segments = part.segments.iter().map(|segment| Segment {
            nodes: segment.nodes.map(new_node),
            ..*segment
        });
        mesh.segments.extend(segments);
        let tiles = part.tiles.into_iter().map(|tile| Tile {
            role: tile.role.renumbered(first_segment, new_node),
            ..tile
        });
        mesh.tiles.extend(tiles);
        // A spread lists the weighted bars that stand for one segment in the inductances.
        for (segment, flows) in part.spreads {
            mesh.spreads.push((first_segment + segment, flows));
        }

        for pair in part.joins {
            self.joins.push(pair.map(new_node));
        }
        for (node, resistance) in part.included_via_resistances {
            self.included_via_resistances[Contact::via_of(node)] += resistance;
        }
        for patch in &mut part.deferred_patches {
            patch.outline.renumber_ports(new_node);
        }
        part.deferred_patches
    }

    /// Adds a vertical bar for each lumped via, except those whose indices are in `absorbed`.
    ///
    /// An absorbed via has become part of a pile. Its two nodes are unused, and are merged into
    /// another node of the same net so that they do not float.
    fn add_vias(&mut self, vias: &[Via], absorbed: &[usize]) {
        let mut is_absorbed = vec![false; vias.len()];
        for &via in absorbed {
            is_absorbed[via] = true;
        }
        // Any node on the via's lower island will do, so the last tile's is kept.
        let mut node_on_island: FxHashMap<u32, u32> = FxHashMap::default();
        if !absorbed.is_empty() {
            for tile in &self.mesh.tiles {
                node_on_island.insert(tile.island, self.mesh.node_of(tile));
            }
        }

        for (index, via) in vias.iter().enumerate() {
            let nodes = Contact::nodes_of(index);
            if is_absorbed[index] {
                let node_of_net = node_on_island[&(via.islands[0] as u32)];
                self.joins.extend(nodes.map(|node| [node, node_of_net]));
            } else {
                // The field solution of the metal at its ends has already counted part of it.
                let resistance = via.resistance - self.included_via_resistances[index];
                let bar = Segment::new(nodes, resistance, self.shape_of_via(via));
                self.mesh.segments.push(bar);
            }
        }
    }

    /// The vertical bar that fills a lumped via's footprint.
    fn shape_of_via(&self, via: &Via) -> SegmentShape {
        let islands = &self.nets.islands;
        let footprint = Quad::new(via.footprint);
        let size = Point::new(footprint.axes[0].length(), footprint.axes[1].length());
        SegmentShape::Vertical {
            conductors: via.islands.map(|island| islands[island].conductor as u16),
            centre: footprint.centre,
            size: SegmentShape::vertical_size(size, footprint.axes[0].unit()),
        }
    }

    /// Adds one vertical bar for all the cuts that lie between the same two terminals.
    fn add_stitches_between_pins(&mut self, stitches: &[Stitch]) {
        let mut bundles: BTreeMap<[u32; 2], CutBundle> = BTreeMap::new();
        for stitch in stitches {
            // The caller passes only stitches with a pin area at both ends.
            let [Landing::Pin(lower), Landing::Pin(upper)] = stitch.ends else {
                continue;
            };
            let bundle = bundles.entry([lower, upper]).or_insert(CutBundle {
                conductors: stitch.conductors,
                conductance: 0.0,
                bounds: stitch.cut.bounds(),
            });
            bundle.conductance += 1.0 / stitch.resistance;
            bundle.bounds = bundle.bounds.union(stitch.cut.bounds());
        }

        for (nodes, bundle) in bundles {
            let shape = SegmentShape::Vertical {
                conductors: bundle.conductors.map(|conductor| conductor as u16),
                centre: bundle.bounds.centre(),
                size: bundle.bounds.size(),
            };
            let bar = Segment::new(nodes, 1.0 / bundle.conductance, shape);
            self.mesh.segments.push(bar);
        }
    }
}
