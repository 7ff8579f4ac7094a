//! Large patches as coarse grids of bars, in which current can run both ways and in loops.
//!
//! A simulator slows down sharply beyond a few hundred coupled inductors, so all plates share a budget of cells. Plates
//! that lie over each other share their [`lines`] too. Their [`cells`] then pair up, and any number of vias between
//! them become one vertical bar for each pair. [`network`] turns each plate's cells into segments.

mod cells;
mod lines;
mod matching;
mod network;

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::part::{Contact, Metal, Part};
use super::patches::Patch;
use super::{Plating, Segment, Shape};
use crate::error::Result;
use crate::geometry::{Bounds, EdgeIndex, Point, Polygon, main_axis};
use crate::groups::Groups;
use crate::stack::Stack;
use cells::Cells;

/// The frame in which a plate's lines are parallel to the axes.
#[derive(Clone, Copy)]
struct Frame {
    origin: Point,
    axis: Point,
}

impl Frame {
    fn local(self, p: Point) -> Point {
        (p - self.origin).to_frame(self.axis)
    }

    fn global(self, p: Point) -> Point {
        self.origin + p.out_of_frame(self.axis)
    }
}

struct Plate {
    island: usize,
    conductor: usize,
    patch: Patch,
    /// The contacts of vias whose other end is on a plate too. They are not among the patch's.
    stitches: Vec<Contact>,
}

/// Where a stitch lands: the plate, the node of its first cell, and the cell.
type Landing = (usize, u32, usize);

/// A vertical segment between cells of two plates. Each of its nodes is in the numbering of its island.
pub(super) struct Stitch {
    pub islands: [usize; 2],
    pub segment: Segment,
}

/// Meshes the plates of all parts. Returns the stitches, and the vias that they replace.
pub(super) fn mesh<'a>(
    parts: &mut [Part],
    plating: Plating,
    metal: impl Fn(usize) -> Metal<'a> + Sync,
    stack: &Stack,
) -> Result<(Vec<Stitch>, FxHashSet<usize>)> {
    let (mut plates, budget) = (Vec::new(), plating.cells);
    for (island, part) in parts.iter_mut().enumerate() {
        plates.extend(part.plates.drain(..).map(|patch| Plate {
            island,
            conductor: metal(island).conductor,
            patch,
            stitches: Vec::new(),
        }));
    }
    let on_plates: FxHashSet<u32> =
        plates.iter().flat_map(|plate| &plate.patch.contacts).map(|contact| contact.node).collect();
    for plate in &mut plates {
        (plate.stitches, plate.patch.contacts) =
            plate.patch.contacts.iter().partition(|contact| on_plates.contains(&(contact.node ^ 1)));
    }
    let wires = if plates.is_empty() { Vec::new() } else { lines::long_wires(parts, stack) };

    let weight = |plate: &Plate| plate.patch.outline.area().sqrt();
    let total: f64 = plates.iter().map(weight).sum();
    let divide = |pile: Vec<usize>| {
        let members: Vec<&Plate> = pile.iter().map(|&k| &plates[k]).collect();
        let (outline, metal) = (&members[0].patch.outline, metal(members[0].island));
        let frame = Frame { origin: outline.corners[0].at, axis: main_axis(outline.edges()) };
        let polygons: Vec<Polygon> =
            members.iter().map(|plate| plate.patch.outline.polygon().map(|p| frame.local(p))).collect();
        let count = members.iter().map(|plate| (budget * weight(plate) / total).max(4.0)).sum::<f64>() as usize;
        let smallest = metal.plate_width / budget.sqrt() * 0.75;
        let lines = lines::choose(
            &members,
            &polygons,
            frame,
            &wires,
            &lines::Wishes { count, smallest, edges: plating.eddies.is_some() },
            stack,
        );
        pile.into_iter()
            .zip(polygons)
            .map(|(k, polygon)| (k, frame, cells::divide(&polygon, &lines, metal.unit)))
            .collect::<Vec<_>>()
    };
    let mut grids: Vec<(usize, Frame, Cells)> = piles(&plates).into_par_iter().flat_map_iter(divide).collect();
    grids.sort_by_key(|grid| grid.0);
    let solve = |(plate, (_, frame, cells)): (&Plate, &(_, Frame, Cells))| {
        network::Network::new(&plate.patch, cells, *frame, &metal(plate.island))
    };
    let networks: Vec<network::Network> =
        plates.par_iter().zip(&grids).with_max_len(1).map(solve).collect::<Result<_>>()?;

    let mut ends: BTreeMap<u32, (usize, u32, &Contact)> = BTreeMap::new();
    for (k, (plate, network)) in plates.iter().zip(networks).enumerate() {
        let (part, (_, frame, cells)) = (&mut parts[plate.island], &grids[k]);
        let first_cell = network.add_to(part, cells, *frame, &metal(plate.island));
        part.joins.extend(plate.stitches.iter().map(|contact| [contact.node, first_cell]));
        ends.extend(plate.stitches.iter().map(|contact| (contact.node, (k, first_cell, contact))));
    }

    // By the plate and cell at each end: the conductance, and the box round the cuts.
    let mut pairs: BTreeMap<[Landing; 2], (f64, Bounds)> = BTreeMap::new();
    for (node, lower) in ends.iter().filter(|end| end.0 % 2 == 0) {
        let both = [lower, &ends[&(node + 1)]];
        let samples = samples(lower.2, 0.4 * both.iter().map(|end| grids[end.0].2.finest).fold(f64::MAX, f64::min));
        for &(p, size) in &samples {
            let cells = both.map(|&(k, first_cell, _)| (k, first_cell, grids[k].2.cell_at(grids[k].1.local(p))));
            let around = Bounds { min: p - size * 0.5, max: p + size * 0.5 };
            let pair = pairs.entry(cells).or_insert((0.0, around));
            *pair = (
                pair.0 + 1.0 / (lower.2.via_resistance * samples.len() as f64),
                Bounds::of([pair.1.min, pair.1.max, around.min, around.max]),
            );
        }
    }
    let stitch = |(cells, (conductance, bounds)): ([Landing; 2], (f64, Bounds))| {
        // Between the cells' centres the bar leaves no gap in the current's path.
        let [a, b] = cells.map(|(k, _, cell)| grids[k].1.global(grids[k].2.cells[cell].centre));
        let shape = Shape::Upright {
            conductors: cells.map(|end| plates[end.0].conductor as u16),
            centre: a.lerp(b, 0.5),
            size: bounds.size(),
        };
        let segment =
            Segment::new(cells.map(|(_, first_cell, cell)| first_cell + cell as u32), 1.0 / conductance, shape);
        Stitch { islands: cells.map(|end| plates[end.0].island), segment }
    };
    Ok((pairs.into_iter().map(stitch).collect(), ends.keys().map(|&node| node as usize / 2).collect()))
}

/// Points about `spacing` apart over a via's footprint, each with the size of its share.
fn samples(contact: &Contact, spacing: f64) -> Vec<(Point, Point)> {
    let [a, b, c, d] = contact.footprint;
    let [along, across] = [a.distance(b), b.distance(c)].map(|side| (side / spacing).ceil().clamp(1.0, 64.0) as usize);
    let size = Bounds::of([a, a.lerp(b, 1.0 / along as f64), a.lerp(d, 1.0 / across as f64)]).size();
    let share = |k: usize, count: usize| (k as f64 + 0.5) / count as f64;
    let point = |k: usize| {
        a.lerp(b, share(k % along, along)).lerp(d.lerp(c, share(k % along, along)), share(k / along, across))
    };
    (0..along * across).map(|k| (point(k), size)).collect()
}

/// Sets of plates that overlap on different conductors, with parallel edges and of like size.
fn piles(plates: &[Plate]) -> Vec<Vec<usize>> {
    let bounds: Vec<Bounds> = plates.iter().map(|plate| plate.patch.outline.bounds()).collect();
    let axes: Vec<Point> = plates.iter().map(|plate| main_axis(plate.patch.outline.edges())).collect();
    let (boxes, mut groups) =
        (EdgeIndex::new(bounds.iter().map(|bounds| (bounds.min, bounds.max))), Groups::new(plates.len()));
    let area = |bounds: Bounds| bounds.size().x.max(0.0) * bounds.size().y.max(0.0);
    for (a, b) in (0..plates.len()).flat_map(|a| boxes.near(bounds[a]).filter(move |&b| b < a).map(move |b| (a, b))) {
        let (low, high) =
            (Bounds::of([bounds[a].min, bounds[b].min]).max, Bounds::of([bounds[a].max, bounds[b].max]).min);
        let overlap = area(Bounds { min: low, max: high }) / area(bounds[a]).max(area(bounds[b]));
        if plates[a].conductor != plates[b].conductor
            && overlap > 0.1
            && (axes[a].dot(axes[b]) * axes[a].cross(axes[b])).abs() < 1e-3
        {
            groups.join(a, b);
        }
    }
    let (pile_of, count) = groups.numbered();
    let mut piles = vec![Vec::new(); count];
    pile_of.into_iter().enumerate().for_each(|(plate, pile)| piles[pile].push(plate));
    piles
}
