//! Builds the resistor network of a plate from its cells, and adds it to the mesh.
//!
//! The nodes are the plate's junction ports, and then the cells of each patch in turn. A *link* is
//! a conductance between two nodes, and comes with the [`CurrentPath`] that gives it inductance.
//! There is a link
//!
//! - through each face between two cells, as in a cell-centred finite-volume method,
//! - from each port on an edge to each cell behind it,
//! - from each *contact*, a via that is one element, to each cell under it, and
//! - between each two nodes that the cuts of a via array join.
//!
//! The conductances are first estimated from the geometry, and then matched to a fine field
//! solution. Lengths are in µm, in the plate's frame.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. Its metal is a *pile* of one or more
//! *patches*, each on one layer. A *port* is a place where current enters the metal: the end of a
//! wire, a terminal or a via. A *face* is where two cells meet, and the *rim* is the edges that
//! face open space. The plate's *frame* is the rotated coordinate system in which its grid is
//! upright. In the mesh, *segments* carry current and *tiles* cover area for capacitance. A
//! resistance in *squares* is a multiple of the sheet resistance.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::bundles::{LandingNode, ViaBundle, bundle_stitches};
use super::cells::{Cell, PatchCells};
use super::faces::Face;
use super::frame::{GridLines, PlateFrame, on_axis};
use super::matching::{MAX_MATCHED_PORTS, match_resistances, matched_ports_first};
use super::path::{CurrentPath, Leg, flow_along_port, flows_to_centre};
use super::rim::Rim;
use crate::error::Result;
use crate::geometry::Point;
use crate::geometry::quad::Quad;
use crate::mesh::part::{IslandContext, PartialMesh};
use crate::mesh::piles::{JunctionPort, Landing, Pile};
use crate::mesh::{Outline, SegmentShape, TileRole};
use crate::numerics::laplace::Link;
use crate::support::union_find::UnionFind;

/// Points closer than this many database units coincide.
const TOLERANCE: f64 = 4.0;

/// The cell behind a port is looked up this many database units inside the metal.
const PORT_PROBE_DEPTH: f64 = 2.0;

/// The link through a face is at least this fraction of its width long, which keeps its conductance
/// finite.
const MIN_LINK_LENGTH: f64 = 0.01;

/// The lower limit on the cosine between a link and the normal of its face, which keeps its
/// resistance finite.
const MIN_FACE_COSINE: f64 = 0.3;

/// The link from a port into a cell is at least this fraction of the cell's shorter side long.
const MIN_PORT_DEPTH: f64 = 0.2;

/// A direction is nearer to y than to x if its y component exceeds this, which is about sin 45°.
const DIAGONAL_SINE: f64 = 0.7;

/// The lines on an axis cut a port only if the port's direction has more than this component on it.
const MIN_CROSSING_SINE: f64 = 0.01;

/// A contact's footprint is sampled at this many points along each side, to find the cells under
/// it.
const CONTACT_SAMPLES: u32 = 4;

/// A cell's potential is the true one at this fraction of its side from a point source in it (D. W.
/// Peaceman, "Interpretation of well-block pressures in numerical reservoir simulation", Society of
/// Petroleum Engineers Journal, 1978).
const PEACEMAN_RADIUS: f64 = 0.2;

/// The radius of the round contact that stands for a square one, as a fraction of the square's
/// side.
const CONTACT_RADIUS: f64 = 0.45;

/// The network of one plate while it is being built.
struct PlateNetwork<'a> {
    pile: &'a Pile,
    /// The cells of each patch of the pile.
    patch_cells: &'a [PatchCells],
    frame: PlateFrame,
    context: &'a IslandContext<'a>,
    /// The first nodes. Those whose resistances are matched come first.
    ports: Vec<JunctionPort>,
    /// The node of the first cell of each patch.
    first_cell_nodes: Vec<usize>,
    node_count: usize,
    /// The conductances are in siemens.
    links: Vec<Link>,
    /// The path of each link.
    paths: Vec<CurrentPath>,
}

/// Adds the segments and the tiles of a plate to `part`. `patch_cells` has the cells of each patch
/// of the `pile`, which were cut along `lines` in `frame`.
///
/// It fails if a patch has no cells, if the network falls apart, or if it cannot be solved.
pub(super) fn add_plate(
    part: &mut PartialMesh,
    pile: &Pile,
    patch_cells: &[PatchCells],
    lines: &GridLines,
    frame: PlateFrame,
    context: &IslandContext,
) -> Result<()> {
    if patch_cells.iter().any(|patch| patch.cells.is_empty()) {
        return Err(pile.failure("cut into cells"));
    }

    let mut network = PlateNetwork::without_links(pile, patch_cells, frame, context);
    for (patch, cells) in patch_cells.iter().enumerate() {
        let rim = Rim::new(&pile.patches[patch], frame);
        for face in &cells.faces {
            network.link_face(patch, face, &rim);
        }
        network.link_edge_ports(patch, lines, &rim);
        network.link_contacts(patch);
    }
    network.link_via_arrays();
    if !network.is_connected() {
        return Err(pile.failure("cut into cells"));
    }

    // Fewer than two ports have no resistance to match.
    let matched = network.ports.len().min(MAX_MATCHED_PORTS);
    if matched > 1 {
        let fine = context.solver.plate(pile, &network.ports, matched)?;
        match_resistances(&mut network.links, network.node_count, &fine, matched)?;
    }
    network.add_to(part);
    Ok(())
}

impl<'a> PlateNetwork<'a> {
    /// Numbers the nodes of a plate: its ports, and then the cells of each patch.
    fn without_links(
        pile: &'a Pile,
        patch_cells: &'a [PatchCells],
        frame: PlateFrame,
        context: &'a IslandContext<'a>,
    ) -> Self {
        let ports = matched_ports_first(pile.junction_ports());
        let mut node_count = ports.len();
        let mut first_cell_nodes = Vec::new();
        for patch in patch_cells {
            first_cell_nodes.push(node_count);
            node_count += patch.cells.len();
        }
        Self {
            pile,
            patch_cells,
            frame,
            context,
            ports,
            first_cell_nodes,
            node_count,
            links: Vec::new(),
            paths: Vec::new(),
        }
    }

    /// The sheet resistance of a patch, in ohms per square.
    fn sheet_resistance(&self, patch: usize) -> f64 {
        self.context.stack.conductors[self.pile.patches[patch].conductor].sheet_resistance
    }

    /// The distance within which points coincide, in µm.
    fn tolerance(&self) -> f64 {
        TOLERANCE * self.context.unit
    }

    /// The network's node for the port at a node of the mesh. Every edge port, contact and pin of
    /// the pile is among the ports, so the fallback of 0 is not reached.
    fn port_node(&self, mesh_node: u32) -> usize {
        self.ports
            .iter()
            .position(|port| port.node == mesh_node)
            .unwrap_or(0)
    }

    /// The network's node for a `cell` of a `patch`.
    fn cell_node(&self, patch: usize, cell: usize) -> usize {
        self.first_cell_nodes[patch] + cell
    }

    /// Adds a `conductance` in siemens between two nodes, whose current takes this `path`.
    fn link(&mut self, [from, to]: [usize; 2], conductance: f64, path: CurrentPath) {
        self.links.push((from as u32, to as u32, conductance));
        self.paths.push(path);
    }

    /// Links the two cells that meet in a `face`.
    ///
    /// The path goes square through the middle of the face, with a step aside in a cell whose
    /// centre is not in line with that. All bars of a plate are therefore parallel or orthogonal.
    fn link_face(&mut self, patch: usize, face: &Face, rim: &Rim) {
        let [first, second] = face.cells.map(|cell| &self.patch_cells[patch].cells[cell]);
        let axis = if face.normal.y == 0.0 { 0 } else { 1 };
        let squares = squares_between(first, second, face, axis);

        let onto_normal = |p: Point| face.centre + face.normal * (p - face.centre).dot(face.normal);
        let first_turn = onto_normal(first.centre);
        let second_turn = onto_normal(second.centre);
        let half_face = face.normal.left() * (0.5 * face.span);
        let face_ends = [face.centre - half_face, face.centre + half_face];
        let legs = vec![
            Leg {
                ends: [first.centre, first_turn],
                width: on_axis(first.size, axis),
                on_rim: false,
            },
            Leg {
                ends: [first_turn, second_turn],
                width: face.span,
                on_rim: rim.borders(face_ends, self.tolerance()),
            },
            Leg {
                ends: [second_turn, second.centre],
                width: on_axis(second.size, axis),
                on_rim: false,
            },
        ];
        let path = CurrentPath {
            conductor: self.pile.patches[patch].conductor,
            legs,
            ..CurrentPath::default()
        };

        let nodes = face.cells.map(|cell| self.cell_node(patch, cell));
        self.link(nodes, 1.0 / (squares * self.sheet_resistance(patch)), path);
    }

    /// Links the ports on the edges of a patch. The grid `lines` cut each into stretches, and each
    /// stretch feeds the cell behind it.
    fn link_edge_ports(&mut self, patch: usize, lines: &GridLines, rim: &Rim) {
        let outline = &self.pile.patches[patch].outline;
        for (corner, (start, end)) in outline.corners.iter().zip(outline.edges()) {
            let Some(mesh_node) = corner.port() else {
                continue;
            };
            let port = self.port_node(mesh_node);
            let start = self.frame.local(start);
            let end = self.frame.local(end);
            let inward = (end - start).unit().left();
            for stretch in split_edge([start, end], lines, self.tolerance()) {
                self.link_port_stretch(patch, port, stretch, inward, rim);
            }
        }
    }

    /// Links a `port` to the cell behind one `stretch` of it. The path runs along the unit vector
    /// `inward` from the middle of the stretch, and then turns square to the cell's centre.
    fn link_port_stretch(
        &mut self,
        patch: usize,
        port: usize,
        stretch: [Point; 2],
        inward: Point,
        rim: &Rim,
    ) {
        let entry = stretch[0].lerp(stretch[1], 0.5);
        let width = stretch[0].distance(stretch[1]);
        let cells = &self.patch_cells[patch];
        let cell_index = cells.cell_at(entry + inward * (PORT_PROBE_DEPTH * self.context.unit));
        let cell = &cells.cells[cell_index];

        let depth = (cell.centre - entry).dot(inward);
        let length = depth.max(MIN_PORT_DEPTH * cell.size.x.min(cell.size.y));
        // Holes lower a rectangle's conductivity. A cell of any other shape counts as solid.
        let conductivity = match cell.conductivity {
            Some([_, along_y]) if inward.y.abs() > DIAGONAL_SINE => along_y,
            Some([along_x, _]) => along_x,
            None => 1.0,
        };
        let conductance = conductivity * width / (length * self.sheet_resistance(patch));

        let turn = entry + inward * depth;
        let legs = vec![
            Leg {
                ends: [entry, turn],
                width,
                on_rim: rim.borders(stretch, self.tolerance()),
            },
            Leg {
                ends: [turn, cell.centre],
                // The cell reaches about as far beyond its centre as the port lies before it.
                width: 2.0 * length,
                on_rim: false,
            },
        ];
        let along_port = flow_along_port(&self.ports[port], self.frame.global(entry));
        let path = CurrentPath {
            flows: along_port.into_iter().collect(),
            conductor: self.pile.patches[patch].conductor,
            legs,
            upright: None,
        };
        self.link([port, self.cell_node(patch, cell_index)], conductance, path);
    }

    /// Links each contact of a patch to the cells under its footprint.
    fn link_contacts(&mut self, patch: usize) {
        let cells = &self.patch_cells[patch];
        let conductor = self.pile.patches[patch].conductor;
        for contact in &self.pile.patches[patch].contacts {
            let port = self.port_node(contact.node);
            let footprint = Quad::new(contact.footprint.map(|p| self.frame.local(p)));
            for (cell_index, fraction) in fractions_by_cell(&footprint, cells) {
                let cell = &cells.cells[cell_index];
                let spreading = spreading_squares(cell, contact.side());
                let resistance = contact.resistance + self.sheet_resistance(patch) * spreading;
                let path = CurrentPath {
                    flows: flows_to_centre(footprint.centre, cell, conductor, self.frame),
                    ..CurrentPath::default()
                };

                let nodes = [port, self.cell_node(patch, cell_index)];
                self.link(nodes, fraction / resistance, path);
            }
        }
    }

    /// The node on which one `end` of a via cut stands at `point`.
    fn landing_node(&self, end: Landing, point: Point) -> LandingNode<'a> {
        match end {
            Landing::Pin(mesh_node) => LandingNode {
                node: self.port_node(mesh_node),
                cell: None,
            },
            Landing::Patch(patch) => {
                let cells = &self.patch_cells[patch];
                let cell_index = cells.cell_at(point);
                LandingNode {
                    node: self.cell_node(patch, cell_index),
                    cell: Some(&cells.cells[cell_index]),
                }
            }
        }
    }

    /// Links each two nodes that the cuts of the pile's via arrays join, by one vertical bar.
    fn link_via_arrays(&mut self) {
        let bundles = bundle_stitches(
            &self.pile.stitches,
            self.frame,
            // All patches were cut along the same lines.
            self.patch_cells[0].min_spacing,
            |end, point| self.landing_node(end, point),
        );
        for (nodes, bundle) in bundles {
            if let Some(path) = self.bundle_path(&bundle) {
                self.link(nodes, bundle.conductance, path);
            }
        }
    }

    /// The path up through a bundle of cuts, or `None` if both its ends are ports.
    ///
    /// The bar stands under the centre of the upper cell, and flows lead to it from the centre of
    /// the lower one, so that the current's path has no gap. Under a port it stands on the lower
    /// cell.
    fn bundle_path(&self, bundle: &ViaBundle) -> Option<CurrentPath> {
        let [lower, upper] = bundle.cells;
        let bar_cell = upper.or(lower)?;
        let flows = match lower {
            Some(cell) => flows_to_centre(cell.centre, bar_cell, bundle.conductors[0], self.frame),
            None => Vec::new(),
        };
        let bar = SegmentShape::Vertical {
            conductors: bundle.conductors.map(|conductor| conductor as u16),
            centre: self.frame.global(bar_cell.centre),
            size: SegmentShape::vertical_size(bundle.bounds.size(), self.frame.axis),
        };
        Some(CurrentPath {
            flows,
            upright: Some(bar),
            ..CurrentPath::default()
        })
    }

    /// Whether the links join all nodes into one network.
    fn is_connected(&self) -> bool {
        let mut sets = UnionFind::new(self.node_count);
        let mut components = self.node_count;
        for &(from, to, _) in &self.links {
            if sets.join(from as usize, to as usize) {
                components -= 1;
            }
        }
        components == 1
    }

    /// Adds the links to `part` as segments, and the pieces of the cells as tiles. The ports keep
    /// their nodes of the mesh, and each cell gets a new one.
    fn add_to(self, part: &mut PartialMesh) {
        let cell_node_offset = part.next_node - self.ports.len() as u32;
        part.next_node = cell_node_offset + self.node_count as u32;
        let mesh_node = |node: u32| match self.ports.get(node as usize) {
            Some(port) => port.node,
            None => cell_node_offset + node,
        };

        // The links of a contact include this part of its via's resistance, so the via must lose
        // it.
        for port in &self.ports {
            part.include_via_resistance(port.node, port.contact_resistance);
        }
        for (&(from, to, conductance), path) in self.links.iter().zip(self.paths) {
            let nodes = [mesh_node(from), mesh_node(to)];
            path.add_to(part, nodes, 1.0 / conductance, self.frame, self.context);
        }

        for (index, patch) in self.pile.patches.iter().enumerate() {
            let context = self.context.for_patch(patch);
            for piece in &self.patch_cells[index].pieces {
                let outline = Outline::walled(&piece.polygon.map(|p| self.frame.global(p)));
                let node = mesh_node((self.first_cell_nodes[index] + piece.cell) as u32);
                part.add_tile(&context, outline, TileRole::Cell(node));
            }
        }
    }
}

/// The resistance in squares between the centres of two cells that meet in a `face`, whose normal
/// is along `axis`.
fn squares_between(first: &Cell, second: &Cell, face: &Face, axis: usize) -> f64 {
    // Two rectangles conduct over the whole span of the face, with their conductivities in series.
    // Other cells conduct over the metal that they share.
    let width = match (first.conductivity, second.conductivity) {
        (Some(first_conductivity), Some(second_conductivity)) => {
            let first_depth = on_axis(first.size, axis);
            let second_depth = on_axis(second.size, axis);
            let solid_depth =
                first_depth / first_conductivity[axis] + second_depth / second_conductivity[axis];
            face.span * (first_depth + second_depth) / solid_depth
        }
        _ => face.metal_length,
    };

    let between_centres = second.centre - first.centre;
    let length = between_centres.length().max(MIN_LINK_LENGTH * width);
    let cosine = face.normal.dot(between_centres.unit()).max(MIN_FACE_COSINE);
    length / (width * cosine)
}

/// The spreading resistance in squares from a square contact of `contact_side` out to the radius at
/// which its `cell` has its potential. It is zero for a contact that is large beside the cell.
fn spreading_squares(cell: &Cell, contact_side: f64) -> f64 {
    let cell_radius = PEACEMAN_RADIUS * cell.area.sqrt();
    let contact_radius = CONTACT_RADIUS * contact_side;
    (cell_radius / contact_radius).ln().max(0.0) / TAU
}

/// The cells under a `footprint`, each with the fraction of the footprint that lies on it.
fn fractions_by_cell(footprint: &Quad, cells: &PatchCells) -> BTreeMap<usize, f64> {
    let per_side = f64::from(CONTACT_SAMPLES);
    let coordinate = |k: u32| (f64::from(k) + 0.5) / per_side - 0.5;

    let mut fractions = BTreeMap::new();
    for column in 0..CONTACT_SAMPLES {
        for row in 0..CONTACT_SAMPLES {
            let cell = cells.cell_at(footprint.at(coordinate(column), coordinate(row)));
            *fractions.entry(cell).or_insert(0.0) += 1.0 / (per_side * per_side);
        }
    }
    fractions
}

/// The stretches into which the grid `lines` cut an edge, from its `start` to its `end`. No cut
/// leaves a stretch shorter than `min_length`.
fn split_edge([start, end]: [Point; 2], lines: &GridLines, min_length: f64) -> Vec<[Point; 2]> {
    let edge = end - start;
    let min_fraction = min_length / start.distance(end);

    // Each cut is a fraction of the way from the start to the end.
    let mut cuts = vec![0.0];
    for (axis, positions) in lines.iter().enumerate() {
        if on_axis(edge.unit(), axis).abs() > MIN_CROSSING_SINE {
            let fractions = positions
                .iter()
                .map(|position| (position - on_axis(start, axis)) / on_axis(edge, axis));
            cuts.extend(fractions.filter(|&cut| min_fraction < cut && cut < 1.0 - min_fraction));
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|next, kept| *next - *kept < min_fraction);
    cuts.push(1.0);

    cuts.array_windows()
        .map(|&[from, to]| [start.lerp(end, from), start.lerp(end, to)])
        .collect()
}
