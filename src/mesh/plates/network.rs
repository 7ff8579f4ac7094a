//! The cells of one pile as segments: a bar through each face, one between each two cells that cuts join, and paths from
//! each opening to the cells that it feeds.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::Frame;
use super::cells::{Cell, Cells, Face};
use super::matching::{MATCHED_OPENINGS, match_resistances, matched_first};
use super::rim::Rim;
use super::sizing::on_axis;
use crate::error::Result;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point};
use crate::mesh::part::{ArmEnd, IslandContext, PartialMesh};
use crate::mesh::piles::{JunctionPort, Landing, Pile};
use crate::mesh::{CAP, Flow, Outline, Segment, SegmentKind, SegmentShape, TileRole};
use crate::numerics::laplace::Link;
use crate::support::union_find::UnionFind;

/// A straight piece of a path, in the pile's frame.
#[derive(Clone, Copy)]
struct Leg {
    ends: [Point; 2],
    width: f64,
    /// Whether it runs along an open edge of the plate.
    on_rim: bool,
}

/// Where the current of a link runs, from its first node to its second.
#[derive(Default)]
struct Path {
    /// Current that has no cross-section of its own, in the layout's frame.
    flows: Vec<Flow>,
    conductor: usize,
    legs: Vec<Leg>,
    upright: Option<SegmentShape>,
}

/// The nodes are the openings, and then the cells of each patch.
struct Network<'a> {
    pile: &'a Pile,
    grids: &'a [Cells],
    frame: Frame,
    metal: &'a IslandContext<'a>,
    openings: Vec<JunctionPort>,
    /// By patch, and one more for the number of nodes.
    first_cells: Vec<usize>,
    links: Vec<Link>,
    paths: Vec<Path>,
}

/// Adds the segments and tiles of a pile. `grids` has the cells of each patch, between these `lines`.
pub(super) fn add(
    part: &mut PartialMesh,
    pile: &Pile,
    grids: &[Cells],
    lines: &[Vec<f64>; 2],
    frame: Frame,
    metal: &IslandContext,
) -> Result<()> {
    if grids.iter().any(|grid| grid.cells.is_empty()) {
        return Err(pile.failure("cut into cells"));
    }
    let openings = matched_first(pile.junction_ports());
    let mut first_cells = vec![openings.len()];
    grids
        .iter()
        .for_each(|grid| first_cells.push(first_cells[first_cells.len() - 1] + grid.cells.len()));
    let node_count = first_cells[grids.len()];
    let mut network = Network {
        pile,
        grids,
        frame,
        metal,
        openings,
        first_cells,
        links: Vec::new(),
        paths: Vec::new(),
    };
    for patch in 0..grids.len() {
        let rim = Rim::new(&pile.patches[patch], frame);
        grids[patch]
            .faces
            .iter()
            .for_each(|face| network.add_face(patch, face, &rim));
        network.add_ports(patch, lines, &rim);
        network.add_contacts(patch);
    }
    network.add_stitches();

    let mut groups = UnionFind::new(node_count);
    if network
        .links
        .iter()
        .filter(|link| groups.join(link.0 as usize, link.1 as usize))
        .count()
        + 1
        != node_count
    {
        return Err(pile.failure("cut into cells"));
    }
    let matched = network.openings.len().min(MATCHED_OPENINGS);
    if matched > 1 {
        let fine = metal.solver.plate(pile, &network.openings, matched)?;
        match_resistances(&mut network.links, node_count, &fine, matched)?;
    }
    network.add_to(part);
    Ok(())
}

impl Network<'_> {
    fn sheet_resistance(&self, patch: usize) -> f64 {
        self.metal.stack.conductors[self.pile.patches[patch].conductor].sheet_resistance
    }

    fn opening_of(&self, node: u32) -> usize {
        self.openings
            .iter()
            .position(|opening| opening.node == node)
            .unwrap_or(0)
    }

    fn link(&mut self, nodes: [usize; 2], conductance: f64, path: Path) {
        self.links
            .push((nodes[0] as u32, nodes[1] as u32, conductance));
        self.paths.push(path);
    }

    /// The way goes square through the face, with a step aside in a cell whose centre is not level with it, so that all
    /// bars of a plate are parallel or orthogonal.
    fn add_face(&mut self, patch: usize, face: &Face, rim: &Rim) {
        let grid = &self.grids[patch];
        let [a, b] = face.cells.map(|cell| &grid.cells[cell]);
        let axis = usize::from(face.normal.y != 0.0);
        let path = b.centre - a.centre;
        let width = match (a.conductivity, b.conductivity) {
            (Some(first), Some(second)) => {
                let depths = [a, b].map(|cell| on_axis(cell.size, axis));
                face.spanned * (depths[0] + depths[1])
                    / (depths[0] / first[axis] + depths[1] / second[axis])
            }
            _ => face.shared,
        };
        let squares =
            path.length().max(0.01 * width) / (width * face.normal.dot(path.unit()).max(0.3));

        let level = |p: Point| face.centre + face.normal * (p - face.centre).dot(face.normal);
        let half = face.normal.left() * (0.5 * face.spanned);
        let on_rim = rim.borders(
            [face.centre - half, face.centre + half],
            4.0 * self.metal.unit,
        );
        let legs = vec![
            Leg {
                ends: [a.centre, level(a.centre)],
                width: on_axis(a.size, axis),
                on_rim: false,
            },
            Leg {
                ends: [level(a.centre), level(b.centre)],
                width: face.spanned,
                on_rim,
            },
            Leg {
                ends: [level(b.centre), b.centre],
                width: on_axis(b.size, axis),
                on_rim: false,
            },
        ];
        let path = Path {
            conductor: self.pile.patches[patch].conductor,
            legs,
            ..Path::default()
        };
        let nodes = face.cells.map(|cell| self.first_cells[patch] + cell);
        self.link(nodes, 1.0 / (squares * self.sheet_resistance(patch)), path);
    }

    /// Each stretch of a port between two lines feeds the cell behind it.
    fn add_ports(&mut self, patch: usize, lines: &[Vec<f64>; 2], rim: &Rim) {
        let (grid, conductor) = (&self.grids[patch], self.pile.patches[patch].conductor);
        let outline = &self.pile.patches[patch].outline;
        for (corner, (a, b)) in outline.corners.iter().zip(outline.edges()) {
            let Some(opening) = corner.port().map(|node| self.opening_of(node)) else {
                continue;
            };
            let (a, b) = (self.frame.local(a), self.frame.local(b));
            let inward = (b - a).unit().left();
            for ends in stretches([a, b], lines, 4.0 * self.metal.unit) {
                let (foot, width) = (ends[0].lerp(ends[1], 0.5), ends[0].distance(ends[1]));
                let index = grid.cell_at(foot + inward * (2.0 * self.metal.unit));
                let cell = &grid.cells[index];
                let depth = (cell.centre - foot).dot(inward);
                let least_depth = 0.2 * cell.size.x.min(cell.size.y);
                let conductivity = cell
                    .conductivity
                    .map_or(1.0, |both| both[usize::from(inward.y.abs() > 0.7)]);
                let conductance =
                    conductivity * width / (depth.max(least_depth) * self.sheet_resistance(patch));

                let on_rim = rim.borders(ends, 4.0 * self.metal.unit);
                let turn = foot + inward * depth;
                let legs = vec![
                    Leg {
                        ends: [foot, turn],
                        width,
                        on_rim,
                    },
                    Leg {
                        ends: [turn, cell.centre],
                        width: 2.0 * depth.max(least_depth),
                        on_rim: false,
                    },
                ];
                let flows = cap_flow(&self.openings[opening], self.frame.global(foot))
                    .into_iter()
                    .collect();
                let path = Path {
                    flows,
                    conductor,
                    legs,
                    upright: None,
                };
                self.link(
                    [opening, self.first_cells[patch] + index],
                    conductance,
                    path,
                );
            }
        }
    }

    /// A via that is one element feeds the cells under its footprint.
    fn add_contacts(&mut self, patch: usize) {
        let (grid, conductor) = (&self.grids[patch], self.pile.patches[patch].conductor);
        for contact in &self.pile.patches[patch].contacts {
            let footprint = Quad::new(contact.footprint.map(|p| self.frame.local(p)));
            let mut shares: BTreeMap<usize, f64> = BTreeMap::new();
            for (column, row) in (0..4).flat_map(|column| (0..4).map(move |row| (column, row))) {
                let [u, v] = [column, row].map(|k: i32| (f64::from(k) - 1.5) / 4.0);
                *shares.entry(grid.cell_at(footprint.at(u, v))).or_default() += 1.0 / 16.0;
            }
            for (index, share) in shares {
                let cell = &grid.cells[index];
                // A cell's potential is the true one at a fifth of its side from a point source (Peaceman,
                // "Interpretation of well-block pressures in numerical reservoir simulation", SPE Journal, 1978).
                let spreading = (0.2 * cell.area.sqrt() / (0.45 * contact.side()))
                    .ln()
                    .max(0.0)
                    / TAU;
                let conductance =
                    share / (contact.resistance + self.sheet_resistance(patch) * spreading);
                let path = Path {
                    flows: self.steps(footprint.centre, cell, conductor),
                    ..Path::default()
                };
                self.link(
                    [
                        self.opening_of(contact.node),
                        self.first_cells[patch] + index,
                    ],
                    conductance,
                    path,
                );
            }
        }
    }

    /// The flows that take current from a point to the centre of a cell, spread over half of that cell.
    fn steps(&self, from: Point, cell: &Cell, conductor: usize) -> Vec<Flow> {
        let step = cell.centre - from;
        let mut flows = Vec::new();
        for (axis, direction) in [Point::X, Point::X.left()].into_iter().enumerate() {
            let length = on_axis(step, axis);
            let size = [
                length.abs().max(0.5 * on_axis(cell.size, axis)),
                0.5 * on_axis(cell.size, 1 - axis),
            ];
            if length.abs() > 0.01 * size[0] {
                flows.push(Flow {
                    conductors: [conductor as i16; 2],
                    centre: self.frame.global(from + step * 0.5),
                    direction: direction.out_of_frame(self.frame.axis) * length.signum(),
                    size,
                    current_fraction: length.abs() / size[0],
                });
            }
        }
        flows
    }

    /// The node under a point, and its cell unless it is a pin.
    fn landing(&self, end: Landing, p: Point) -> (usize, Option<&Cell>) {
        match end {
            Landing::Pin(node) => (self.opening_of(node), None),
            Landing::Patch(patch) => {
                let index = self.grids[patch].cell_at(p);
                (
                    self.first_cells[patch] + index,
                    Some(&self.grids[patch].cells[index]),
                )
            }
        }
    }

    /// All cuts between the same two nodes become one vertical bar.
    fn add_stitches(&mut self) {
        struct Bundle {
            cells: [Option<Cell>; 2],
            conductors: [usize; 2],
            conductance: f64,
            bounds: Bounds,
        }
        let mut bundles: BTreeMap<[usize; 2], Bundle> = BTreeMap::new();
        let smallest = 0.1 * self.grids[0].finest;
        for stitch in &self.pile.stitches {
            let cut = Quad::new(stitch.cut.corners().map(|p| self.frame.local(p)));
            cut.subdivide(&mut |part| {
                let ends = stitch.ends.map(|end| self.landing(end, part.centre));
                let holds = |cell: &Cell| {
                    let (room, bounds) = (cell.size * 0.5, part.bounds());
                    let inside = Bounds {
                        min: cell.centre - room,
                        max: cell.centre + room,
                    }
                    .grown(0.1 * part.length());
                    inside.contains(bounds.min) && inside.contains(bounds.max)
                };
                let is_small = |cell: &Cell| part.length() < 0.25 * cell.size.x.min(cell.size.y);
                let is_whole = part.length() < smallest
                    || ends
                        .iter()
                        .flat_map(|end| end.1)
                        .all(|c| holds(c) || is_small(c));
                if is_whole {
                    let bundle = bundles
                        .entry(ends.map(|end| end.0))
                        .or_insert_with(|| Bundle {
                            cells: ends.map(|end| end.1.cloned()),
                            conductors: stitch.conductors,
                            conductance: 0.0,
                            bounds: part.bounds(),
                        });
                    bundle.conductance += part.area() / cut.area() / stitch.resistance;
                    bundle.bounds = bundle.bounds.around(part.bounds());
                }
                is_whole
            });
        }
        for (
            nodes,
            Bundle {
                cells,
                conductors,
                conductance,
                bounds,
            },
        ) in bundles
        {
            // The bar stands under the centre of the upper cell, so that it leaves no gap in the current's path.
            let Some(cell) = cells[1].as_ref().or(cells[0].as_ref()) else {
                continue;
            };
            let flows = cells[0].as_ref().map_or(Vec::new(), |lower| {
                self.steps(lower.centre, cell, conductors[0])
            });
            let size = SegmentShape::upright_size(bounds.size(), self.frame.axis);
            let centre = self.frame.global(cell.centre);
            let upright = Some(SegmentShape::Upright {
                conductors: conductors.map(|k| k as u16),
                centre,
                size,
            });
            self.link(
                nodes,
                conductance,
                Path {
                    flows,
                    upright,
                    ..Path::default()
                },
            );
        }
    }

    fn add_to(self, part: &mut PartialMesh) {
        let first_node = part.next_node - self.openings.len() as u32;
        part.next_node = first_node + self.first_cells[self.grids.len()] as u32;
        let node = |k: u32| {
            self.openings
                .get(k as usize)
                .map_or(first_node + k, |opening| opening.node)
        };
        self.openings
            .iter()
            .for_each(|opening| part.borrow(opening.node, opening.contact_resistance));
        for (&(from, to, conductance), path) in self.links.iter().zip(self.paths) {
            path.add_to(
                part,
                [node(from), node(to)],
                1.0 / conductance,
                self.frame,
                self.metal,
            );
        }
        for ((patch, grid), first_cell) in self
            .pile
            .patches
            .iter()
            .zip(self.grids)
            .zip(self.first_cells)
        {
            for piece in &grid.pieces {
                let outline = Outline::walled(&piece.polygon.map(|p| self.frame.global(p)));
                part.tile(
                    &self.metal.of(patch),
                    outline,
                    TileRole::Cell(node((first_cell + piece.cell) as u32)),
                );
            }
        }
    }
}

impl Path {
    fn add_to(
        mut self,
        part: &mut PartialMesh,
        [mut node, last]: [u32; 2],
        resistance: f64,
        frame: Frame,
        metal: &IslandContext,
    ) {
        if !self.flows.is_empty() {
            node = part.spread(node, self.flows);
        }
        self.legs
            .retain(|leg| leg.ends[0].distance(leg.ends[1]) > (1e-3 * leg.width).max(metal.unit));
        if self.legs.is_empty() {
            let shape = self.upright.unwrap_or(SegmentShape::Link);
            part.segments
                .push(Segment::new([node, last], resistance, shape));
            return;
        }
        let squares = |leg: &Leg| leg.ends[0].distance(leg.ends[1]) / leg.width;
        let total: f64 = self.legs.iter().map(squares).sum();
        for (k, leg) in self.legs.iter().enumerate() {
            let next = if k + 1 == self.legs.len() {
                last
            } else {
                part.node()
            };
            let [from, to] = [(node, 0), (next, 1)].map(|(node, end)| ArmEnd {
                node,
                at: frame.global(leg.ends[end]),
            });
            let kind = if leg.on_rim {
                SegmentKind::Rim
            } else {
                SegmentKind::Plate
            };
            part.flat(
                &metal.on(self.conductor),
                from,
                to,
                leg.width,
                resistance * squares(leg) / total,
            )
            .kind = kind;
            node = next;
        }
    }
}

/// A wire delivers its current at its middle, and this flow takes it along the port to a `foot`.
///
/// It has the shape of the cap that closes the wire's own eddy currents. Where the wire and the plate agree on how the
/// current lies across the port, the two cancel.
fn cap_flow(opening: &JunctionPort, foot: Point) -> Option<Flow> {
    let along = opening.inward.filter(|_| !opening.is_ideal)?.left();
    let offset = (foot - opening.centre).dot(along);
    let size = CAP.map(|share| share * opening.width);
    (offset.abs() > 1e-3 * opening.width).then(|| Flow {
        conductors: [opening.conductor as i16; 2],
        centre: opening.centre,
        direction: along * offset.signum(),
        size,
        current_fraction: offset.abs() / size[0],
    })
}

/// The parts into which the lines cut an edge. None is shorter than `least`.
fn stretches([a, b]: [Point; 2], lines: &[Vec<f64>; 2], least: f64) -> Vec<[Point; 2]> {
    let least = least / a.distance(b);
    let mut cuts = vec![0.0];
    for (axis, lines) in lines
        .iter()
        .enumerate()
        .filter(|&(axis, _)| on_axis((b - a).unit(), axis).abs() > 0.01)
    {
        let fractions = lines
            .iter()
            .map(|line| (line - on_axis(a, axis)) / on_axis(b - a, axis));
        cuts.extend(fractions.filter(|&fraction| least < fraction && fraction < 1.0 - least));
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|next, kept| *next - *kept < least);
    cuts.push(1.0);
    cuts.windows(2)
        .map(|span| [a.lerp(b, span[0]), a.lerp(b, span[1])])
        .collect()
}
