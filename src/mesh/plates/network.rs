//! The cells of one plate as segments: a bar through each face, and links from each opening to the cells under it.

use super::Frame;
use super::cells::{Cells, Face};
use super::matching::{MATCHED_OPENINGS, match_resistances, matched_first};
use crate::error::Result;
use crate::geometry::Point;
use crate::groups::Groups;
use crate::laplace::Link;
use crate::mesh::junction::failure;
use crate::mesh::part::{End, Metal, Part};
use crate::mesh::patches::{Opening, Patch};
use crate::mesh::{Flow, Kind, Outline, Role, Segment, Shape};

/// The nodes are the openings, then the cells. The first links are the faces.
pub(super) struct Network {
    openings: Vec<Opening>,
    /// The mean centre of the cells that each opening feeds.
    landings: Vec<Point>,
    links: Vec<Link>,
}

/// A straight piece of the way through a face: its ends and width.
type Leg = (Point, Point, f64);

/// From the centre of one cell to that of the next. The way goes square through the face, with a step aside in a cell
/// whose centre is not level with it, so that all bars of a plate are parallel or orthogonal.
fn legs(face: &Face, grid: &Cells) -> Vec<Leg> {
    let [a, b] = face.cells.map(|cell| &grid.cells[cell]);
    let level = |p: Point| face.centre + face.normal * (p - face.centre).dot(face.normal);
    let depth = |size: Point| size.dot(face.normal).abs();
    let (from, to) = (level(a.centre), level(b.centre));
    let all = [(a.centre, from, depth(a.size)), (from, to, face.spanned), (to, b.centre, depth(b.size))];
    all.into_iter().filter(|&(p, q, width)| p.distance(q) > (1e-3 * width).max(4.0 * grid.step)).collect()
}

impl Network {
    pub fn new(plate: &Patch, grid: &Cells, frame: Frame, metal: &Metal) -> Result<Self> {
        let openings = matched_first(plate.openings());
        let first_cell = openings.len() as u32;
        let link = |face: &Face| {
            let [a, b] = face.cells.map(|cell| &grid.cells[cell]);
            let width = match (a.conductivity, b.conductivity) {
                (Some(a), Some(b)) => face.spanned * 2.0 * a * b / (a + b),
                _ => face.shared,
            };
            let path = b.centre - a.centre;
            let squares = path.length().max(0.01 * width) / (width * face.normal.dot(path.unit()).max(0.3));
            (
                first_cell + face.cells[0] as u32,
                first_cell + face.cells[1] as u32,
                1.0 / (squares * metal.sheet_resistance),
            )
        };
        let (mut links, mut landings): (Vec<Link>, _) = (grid.faces.iter().map(link).collect(), Vec::new());
        for (k, opening) in openings.iter().enumerate() {
            let feeds = feeds(plate, opening, grid, frame, metal.sheet_resistance);
            let total: f64 = feeds.iter().map(|feed| feed.1).sum();
            landings.push(
                feeds.iter().fold(Point::default(), |sum, &(cell, g)| sum + grid.cells[cell].centre * (g / total)),
            );
            links.extend(feeds.into_iter().map(|(cell, g)| (k as u32, first_cell + cell as u32, g)));
        }
        let nodes = openings.len() + grid.cells.len();
        let mut groups = Groups::new(nodes);
        if grid.cells.is_empty()
            || links.iter().filter(|link| groups.join(link.0 as usize, link.1 as usize)).count() + 1 != nodes
        {
            return Err(failure("cut into cells", &plate.outline));
        }
        let matched = openings.len().min(MATCHED_OPENINGS);
        if matched > 1 {
            let fine = metal.solver.plate(plate, &openings, matched, metal.sheet_resistance)?;
            match_resistances(&mut links, nodes, &fine, matched)?;
        }
        Ok(Self { openings, landings, links })
    }

    /// Adds the segments and tiles, and returns the node of the first cell.
    pub fn add_to(self, part: &mut Part, grid: &Cells, frame: Frame, metal: &Metal) -> u32 {
        let (first, first_cell) = (part.next_node, part.next_node + self.openings.len() as u32);
        let first_segment = part.segments.len();
        part.next_node = first_cell + grid.cells.len() as u32;
        // A wire or pin delivers its current over its whole width, and not at one point. So each opening takes back the
        // paths of its feeds, in the shares that they have at DC. Only current that changes feeds is left to follow them.
        let (mut taken_back, mut totals) = (vec![Vec::new(); self.openings.len()], vec![0.0; self.openings.len()]);
        self.links[grid.faces.len()..].iter().for_each(|link| totals[link.0 as usize] += link.2);
        for (k, &(a, b, conductance)) in self.links.iter().enumerate() {
            let legs = grid.faces.get(k).map(|face| legs(face, grid)).unwrap_or_default();
            let squares = |&(from, to, width): &Leg| from.distance(to) / width;
            let (total, mut node) = (legs.iter().map(squares).sum::<f64>(), first + a);
            for (index, leg) in legs.iter().enumerate() {
                let next = if index + 1 == legs.len() { first + b } else { part.node() };
                let (from, to) = (End { node, at: frame.global(leg.0) }, End { node: next, at: frame.global(leg.1) });
                part.flat(metal, from, to, leg.2, squares(leg) / total / conductance);
                node = next;
            }
            if let Some(&landing) = self.landings.get(a as usize) {
                // Two feeds and the cells between them are a loop, which must be closed in space to feel only its own flux.
                let cell = &grid.cells[b as usize - self.openings.len()];
                let (from, to) =
                    (End { node, at: frame.global(landing) }, End { node: first + b, at: frame.global(cell.centre) });
                let step = cell.centre - landing;
                let axis = if step.x.abs() > step.y.abs() { frame.axis } else { frame.axis.left() };
                let first_leg = part.segments.len();
                part.closed_arm(metal, from, to, axis, cell.area.sqrt(), 1.0 / conductance);
                taken_back[a as usize].extend(part.segments[first_leg..].iter().filter_map(|leg| {
                    let Shape::Flat { conductor, ends: [p, q], width } = leg.shape else { return None };
                    let share = conductance / totals[a as usize];
                    Some(Flow {
                        conductor,
                        centre: p.lerp(q, 0.5),
                        direction: (p - q).unit(),
                        size: [p.distance(q), width],
                        share,
                    })
                }));
            } else if legs.is_empty() {
                part.link([first + a, first + b], 1.0 / conductance);
            }
        }
        for (((opening, landing), flows), mut node) in
            self.openings.iter().zip(self.landings).zip(taken_back).zip(first..)
        {
            if !flows.is_empty() {
                let before = part.node();
                part.spreads.push((part.segments.len() as u32, flows));
                part.segments.push(Segment { kind: Kind::Spread, ..Segment::new([before, node], 0.0, Shape::Link) });
                node = before;
            }
            let (from, to) = (End { node: opening.node, at: opening.centre }, End { node, at: frame.global(landing) });
            // Current fans out on its way to the cells' centres.
            let width = opening.width.max(from.at.distance(to.at));
            part.arm(metal, from, to, opening.inward.unwrap_or(frame.axis), width, 0.0);
            part.borrowed.extend((opening.own_resistance > 0.0).then_some((opening.node, opening.own_resistance)));
        }
        part.segments[first_segment..]
            .iter_mut()
            .filter(|segment| segment.shape != Shape::Link)
            .for_each(|segment| segment.kind = Kind::Plate);
        for piece in &grid.pieces {
            part.tile(
                metal,
                Outline::walled(&piece.polygon.map(|p| frame.global(p))),
                Role::Cell(first_cell + piece.cell as u32),
            );
        }
        first_cell
    }
}

/// The cells that an opening feeds, with the conductance to each.
fn feeds(plate: &Patch, opening: &Opening, grid: &Cells, frame: Frame, sheet: f64) -> Vec<(usize, f64)> {
    let local = |p: Point| frame.local(p);
    let mut feeds: Vec<(usize, f64)> = Vec::new();
    let mut feed = |cell: usize, amount: f64| match feeds.iter_mut().find(|feed| feed.0 == cell) {
        Some(feed) => feed.1 += amount,
        None => feeds.push((cell, amount)),
    };
    if let Some(contact) = plate.contacts.iter().find(|contact| contact.node == opening.node) {
        let [a, b, c, d] = contact.footprint.map(local);
        let share = |k: usize| (k as f64 + 0.5) / 4.0;
        (0..16).for_each(|k| {
            feed(grid.cell_at(a.lerp(b, share(k % 4)).lerp(d.lerp(c, share(k % 4)), share(k / 4))), 1.0 / 16.0)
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
            let cell = grid.cell_at(p + inward * grid.step);
            let depth = (grid.cells[cell].centre - p).dot(inward).max(0.2 * grid.cells[cell].area.sqrt());
            feed(cell, a.distance(b) / 24.0 / (depth * sheet));
        }
    }
    feeds
}
