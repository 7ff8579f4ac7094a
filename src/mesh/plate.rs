//! A large patch as a coarse grid of bars, in which current can run both ways and in loops.
//!
//! A simulator slows down sharply beyond a few hundred coupled inductors, so all plates share a budget of cells. Cells
//! that coarse miss how current spreads from an opening. The bars' resistances are therefore adjusted until the grid
//! has the same resistance between its openings as a fine field solution of the plate.

use rayon::prelude::*;

use super::junction::failure;
use super::part::{End, Metal, Part};
use super::patches::{Opening, Patch};
use super::plate_cells::{self, Cells, Feature};
use super::{Outline, Role, Shape};
use crate::error::Result;
use crate::geometry::{Bounds, Point, main_axis};
use crate::groups::Groups;
use crate::laplace::{self, Link};
use crate::stack::Stack;

/// The cells of all plates together. Each brings two inductors.
const CELL_BUDGET: f64 = 150.0;

/// The resistance is matched between each two of this many openings.
const MATCHED_OPENINGS: usize = 8;

/// A wire that may pass over or under a plate: its conductor, ends and width.
type Wire = (usize, [Point; 2], f64);

pub(super) fn mesh_all<'a>(parts: &mut [Part], metal: impl Fn(usize) -> Metal<'a> + Sync, stack: &Stack) -> Result<()> {
    let weight = |plate: &Patch| plate.outline.area().sqrt();
    let total: f64 = parts.iter().flat_map(|part| &part.plates).map(weight).sum();
    if total == 0.0 {
        return Ok(());
    }
    let wire = |shape: Shape| match shape {
        Shape::Flat { conductor, ends, width } if ends[0].distance(ends[1]) > 2.0 * stack.height() => {
            Some((conductor.into(), ends, width))
        }
        _ => None,
    };
    let mut wires: Vec<Wire> =
        parts.iter().flat_map(|part| &part.segments).filter_map(|segment| wire(segment.shape)).collect();
    wires.sort_by(|a, b| b.1[0].distance(b.1[1]).total_cmp(&a.1[0].distance(a.1[1])));
    wires.truncate(1000);
    parts.par_iter_mut().enumerate().try_for_each(|(island, part)| {
        std::mem::take(&mut part.plates).iter().try_for_each(|plate| {
            add(part, plate, ((CELL_BUDGET * weight(plate) / total) as usize).max(4), &wires, &metal(island), stack)
        })
    })
}

fn add(part: &mut Part, plate: &Patch, count: usize, wires: &[Wire], metal: &Metal, stack: &Stack) -> Result<()> {
    let (origin, axis) = (plate.outline.corners[0].at, main_axis(plate.outline.edges()));
    let (local, global) = (|p: Point| (p - origin).to_frame(axis), |p: Point| origin + p.out_of_frame(axis));
    let (openings, polygon) = (matched_first(plate.openings()), plate.outline.polygon().map(local));
    let mut features = Vec::new();
    for opening in &openings {
        let centre: [f64; 2] = local(opening.centre).into();
        for axis_index in 0..2 {
            let way = opening.inward.map_or(0.0, |way| <[f64; 2]>::from(way.to_frame(axis))[axis_index]);
            let half = 0.5 * opening.width * (1.0 - way * way).max(0.0).sqrt();
            features.push(Feature {
                axis: axis_index,
                ends: [-half, half].map(|end| centre[axis_index] + end),
                size: opening.width,
            });
        }
    }
    let moved = wires.iter().map(|&(conductor, ends, width)| (conductor, ends.map(local), width));
    features.extend(moved.filter_map(|wire| return_path(wire, polygon.bounds(), metal.conductor, stack)).take(6));
    let grid = plate_cells::divide(&polygon, &features, count, metal.plate_width / 16.0, metal.unit);

    // The network's nodes are the openings, then the cells. Its first links are the faces.
    let first_cell = openings.len() as u32;
    let mut widths = Vec::new();
    let mut links: Vec<Link> = Vec::new();
    for face in &grid.faces {
        let [a, b] = face.cells.map(|cell| &grid.cells[cell]);
        let (opening, conductivity) = match (a.conductivity, b.conductivity) {
            (Some(a), Some(b)) => (face.spanned, 2.0 * a * b / (a + b)),
            _ => (face.shared, 1.0),
        };
        let path = b.centre - a.centre;
        let width = opening.dot(path.unit()).max(0.3 * opening.length()).max(grid.step);
        let conductance = conductivity * width / path.length().max(0.1 * width) / metal.sheet_resistance;
        widths.push(width);
        links.push((first_cell + face.cells[0] as u32, first_cell + face.cells[1] as u32, conductance));
    }
    let mut landings = Vec::new();
    for (k, opening) in openings.iter().enumerate() {
        let feeds = feeds(plate, opening, &grid, &local, metal.sheet_resistance);
        let total: f64 = feeds.iter().map(|feed| feed.1).sum();
        landings
            .push(feeds.iter().fold(Point::default(), |sum, &(cell, g)| sum + grid.cells[cell].centre * (g / total)));
        links.extend(feeds.into_iter().map(|(cell, g)| (k as u32, first_cell + cell as u32, g)));
    }
    let nodes = openings.len() + grid.cells.len();
    let mut groups = Groups::new(nodes);
    if links.iter().filter(|link| groups.join(link.0 as usize, link.1 as usize)).count() + 1 != nodes {
        return Err(failure("cut into cells", &plate.outline));
    }
    let matched = openings.len().min(MATCHED_OPENINGS);
    if matched > 1 {
        let fine = metal.solver.plate(plate, &openings, matched, metal.sheet_resistance)?;
        match_resistances(&mut links, nodes, &fine, matched)?;
    }

    let first = part.next_node;
    part.next_node += nodes as u32;
    let end = |node: u32| End { node: first + node, at: global(grid.cells[(node - first_cell) as usize].centre) };
    for (k, &(a, b, conductance)) in links.iter().enumerate() {
        match widths.get(k).filter(|_| end(a).at.distance(end(b).at) > metal.unit) {
            Some(&width) => part.flat(metal, end(a), end(b), width, 1.0 / conductance),
            None => part.link([first + a, first + b], 1.0 / conductance),
        }
    }
    for ((opening, landing), node) in openings.iter().zip(landings).zip(first..) {
        let (from, to) = (End { node: opening.node, at: opening.centre }, End { node, at: global(landing) });
        // Current fans out on its way to the cells' centres.
        let width = opening.width.max(from.at.distance(to.at));
        part.arm(metal, from, to, opening.inward.unwrap_or(axis), width, 0.0);
        part.borrowed.extend((opening.own_resistance > 0.0).then_some((opening.node, opening.own_resistance)));
    }
    for piece in &grid.pieces {
        part.tile(
            metal,
            Outline::walled(&piece.polygon.map(global)),
            Role::Cell(first + first_cell + piece.cell as u32),
        );
    }
    Ok(())
}

/// Moves to the front the openings to match: ports before vias, and each as far as can be from those before it.
fn matched_first(mut openings: Vec<Opening>) -> Vec<Opening> {
    for k in 1..openings.len().min(MATCHED_OPENINGS) {
        let merit = |opening: &Opening| {
            let apart =
                openings[..k].iter().map(|chosen| chosen.centre.distance(opening.centre)).fold(f64::MAX, f64::min);
            if opening.own_resistance == 0.0 { 1e6 * apart } else { apart }
        };
        let best =
            (k..openings.len()).max_by(|&a, &b| merit(&openings[a]).total_cmp(&merit(&openings[b]))).unwrap_or(k);
        openings.swap(k, best);
    }
    openings
}

/// The band in which the return current of a wire gathers, if the wire runs over or under the plate along an axis.
fn return_path((conductor, ends, width): Wire, plate: Bounds, own: usize, stack: &Stack) -> Option<Feature> {
    let path = ends[1] - ends[0];
    let axis = usize::from(path.x.abs() > path.y.abs());
    let (centre, aside) = (<[f64; 2]>::from(ends[0].lerp(ends[1], 0.5))[axis], <[f64; 2]>::from(path)[axis].abs());
    let height = (stack.conductors[conductor].bottom - stack.conductors[own].bottom).abs();
    (conductor != own && aside < width && plate.meets(Bounds::of(ends))).then(|| Feature {
        axis,
        ends: [centre - 0.5 * width, centre + 0.5 * width],
        size: width.max(2.0 * height),
    })
}

/// The cells that an opening feeds, with the conductance to each.
fn feeds(
    plate: &Patch,
    opening: &Opening,
    grid: &Cells,
    local: &impl Fn(Point) -> Point,
    sheet: f64,
) -> Vec<(usize, f64)> {
    let cell_at = |p: Point| {
        let near = |reach: f64| grid.pieces.iter().filter(move |piece| piece.polygon.bounds().grown(reach).contains(p));
        let best = |reach| near(reach).min_by(|a, b| a.polygon.distance(p).total_cmp(&b.polygon.distance(p)));
        best(0.0).or_else(|| best(f64::MAX / 4.0)).map_or(0, |piece| piece.cell)
    };
    let mut feeds: Vec<(usize, f64)> = Vec::new();
    let mut feed = |cell: usize, amount: f64| match feeds.iter_mut().find(|feed| feed.0 == cell) {
        Some(feed) => feed.1 += amount,
        None => feeds.push((cell, amount)),
    };
    if let Some(contact) = plate.contacts.iter().find(|contact| contact.node == opening.node) {
        let [a, b, c, d] = contact.footprint.map(local);
        let share = |k: usize| (k as f64 + 0.5) / 4.0;
        (0..16).for_each(|k| {
            feed(cell_at(a.lerp(b, share(k % 4)).lerp(d.lerp(c, share(k % 4)), share(k / 4))), 1.0 / 16.0)
        });
        for (cell, share) in &mut feeds {
            // Peaceman: a cell's potential is the true one at a fifth of its side from a point source.
            let spreading =
                (0.2 * grid.cells[*cell].area.sqrt() / (0.45 * opening.width)).ln().max(0.0) / std::f64::consts::TAU;
            *share /= contact.resistance + sheet * spreading;
        }
        return feeds;
    }
    for (corner, (a, b)) in plate.outline.corners.iter().zip(plate.outline.edges()) {
        let (a, b) = (local(a), local(b));
        let inward = (b - a).unit().left();
        for p in (0..24).filter(|_| corner.port() == Some(opening.node)).map(|k| a.lerp(b, (f64::from(k) + 0.5) / 24.0))
        {
            let cell = cell_at(p + inward * grid.step);
            let depth = (grid.cells[cell].centre - p).dot(inward).max(0.2 * grid.cells[cell].area.sqrt());
            feed(cell, a.distance(b) / 24.0 / (depth * sheet));
        }
    }
    feeds
}

/// The potential of each node for a unit current from each of the nodes `1..sources` to node 0.
fn potentials(links: &[Link], nodes: usize, sources: usize) -> Result<impl Fn(usize, usize) -> f64 + use<>> {
    let free = nodes - 1;
    let mut columns = vec![0.0; free * (sources - 1)];
    (0..sources - 1).for_each(|k| columns[k * free + k] = 1.0);
    laplace::solve(free, links, 1, &mut columns)?;
    Ok(
        move |source: usize, node: usize| {
            if source == 0 || node == 0 { 0.0 } else { columns[(source - 1) * free + node - 1] }
        },
    )
}

/// Scales each link by the error of the pairs of openings that it serves, weighted by its share of their loss.
fn match_resistances(links: &mut [Link], nodes: usize, fine: &[f64], matched: usize) -> Result<()> {
    let pairs: Vec<(usize, usize)> = (0..matched).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    let fine_links: Vec<Link> = pairs.iter().map(|&(a, b)| (a as u32, b as u32, fine[a * matched + b])).collect();
    let wanted = potentials(&fine_links, matched, matched)?;
    for _ in 0..40 {
        let got = potentials(links, nodes, matched)?;
        let (mut sums, mut worst) = (vec![(0.0, 1e-12); links.len()], 0.0f64);
        for &(a, b) in &pairs {
            let drop = |of: &dyn Fn(usize, usize) -> f64, from: usize, to: usize| {
                of(a, from) - of(b, from) - of(a, to) + of(b, to)
            };
            let resistance = drop(&got, a, b);
            let error = (resistance / drop(&wanted, a, b)).ln();
            if !error.is_finite() {
                continue;
            }
            worst = worst.max(error.abs());
            for (sum, &(from, to, conductance)) in sums.iter_mut().zip(links.iter()) {
                let share = conductance * drop(&got, from as usize, to as usize).powi(2) / resistance;
                *sum = (sum.0 + share * error, sum.1 + share);
            }
        }
        if worst < 1e-3 {
            break;
        }
        links.iter_mut().zip(sums).for_each(|(link, (error, weight))| link.2 *= (error / weight).exp());
    }
    Ok(())
}
