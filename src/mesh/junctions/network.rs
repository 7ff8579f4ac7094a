//! A small pile as a network: a corner, a branch, a step in width, a landing for vias.
//!
//! Its resistances come from the field solution. For inductance, each opening has an arm to a hub where the centre
//! lines meet, and a vertical bar there if the hub is on another layer. With two or three openings the arms hold the
//! resistances exactly, as a star. With more, the arms hold none, and links between their inner ends stand in the hub's
//! place: a mesh, or for a timer a [`tree`].
//!
//! Real current cuts corners, and changes layer gradually. The field solution's own flow therefore replaces the arms'
//! paths, except on the routed nets of a block and the minor wiring of a circuit.

use super::tree;
use crate::error::Result;
use crate::geometry::{Point, main_axis};
use crate::mesh::part::{ArmEnd, IslandContext, PartialMesh};
use crate::mesh::patches::Patch;
use crate::mesh::piles::{JunctionPort, Pile};
use crate::mesh::sheet::{Flow, Grain, SheetEffort, SheetSolution};
use crate::mesh::{Corner, Segment, SegmentKind, SegmentShape, Settings, TileRole};
use crate::support::union_find::UnionFind;

/// A link is left out if it carries less than this share of the conductance at both its ends.
const WEAKEST_LINK: f64 = 2e-4;

/// A resistance under this many squares is none.
const MIN_SQUARES: f64 = 1e-6;

/// `metal` is that of the pile's first patch.
pub(crate) fn add(
    part: &mut PartialMesh,
    pile: Pile,
    openings: &[JunctionPort],
    metal: &IslandContext,
) -> Result<()> {
    let node = match openings {
        [] => part.node(),
        [only] => only.node,
        _ => network(part, &pile, openings, metal)?,
    };
    for mut patch in pile.patches {
        patch
            .end_faces
            .iter()
            .for_each(|&face| patch.outline.close_port(face));
        part.tile(&metal.of(&patch), patch.outline, TileRole::Junction(node));
    }
    Ok(())
}

/// The paths from the openings to the hub.
struct Arms<'a> {
    openings: &'a [JunctionPort],
    flows: Vec<Vec<Flow>>,
    metal: &'a IslandContext<'a>,
    hub: Point,
    /// The side of a vertical bar at the hub, which has the area of the cuts.
    hub_side: f64,
    /// The way along which an arm leaves an opening that has none of its own.
    frame: Point,
    /// Whether all edges are parallel or square to that.
    is_square: bool,
    narrowest_wire: f64,
    /// By opening: where its wire ends, if it goes on past the hub over stitches. Eddy currents run there too.
    dead_ends: Vec<Option<Point>>,
}

/// Adds the arms and links, and returns the node nearest the middle.
fn network(
    part: &mut PartialMesh,
    pile: &Pile,
    openings: &[JunctionPort],
    metal: &IslandContext,
) -> Result<u32> {
    let count = openings.len();
    let effort = match (metal.is_routed, metal.settings.inductance) {
        (true, _) => SheetEffort::Quick,
        (false, false) => SheetEffort::Exact,
        (false, true) if is_minor_wiring(openings, metal) => SheetEffort::Exact,
        (false, true) if pile.is_prominent(openings, metal.settings.scale) => {
            SheetEffort::Flows(Grain::Fine)
        }
        (false, true) => SheetEffort::Flows(Grain::Coarse),
    };
    let SheetSolution {
        conductances,
        flows,
    } = metal.solver.junction(pile, openings, effort)?;
    let pairs = strong_pairs(&conductances, count)
        .ok_or_else(|| pile.failure("solved for its resistance"))?;
    let arms = Arms::new(pile, openings, flows, metal);
    let least = MIN_SQUARES * metal.sheet_resistance();
    let or_none = |resistance: f64| if resistance > least { resistance } else { 0.0 };

    if count > 3 {
        let inner: Vec<u32> = openings.iter().map(|_| part.node()).collect();
        for (k, opening) in openings.iter().enumerate() {
            arms.add(part, k, inner[k], 0.0);
            part.borrow(opening.node, opening.contact_resistance);
        }
        if metal.timed {
            let nodes: Vec<u32> = inner
                .iter()
                .copied()
                .chain((2..count).map(|_| part.node()))
                .collect();
            for (ends, resistance) in tree::fit(&conductances, count) {
                part.link(ends.map(|k| nodes[k]), or_none(resistance));
            }
        } else {
            pairs.iter().for_each(|&(a, b)| {
                part.link([inner[a], inner[b]], 1.0 / conductances[a * count + b])
            });
        }
        let distance = |k: &usize| {
            let JunctionPort {
                centre,
                contact_resistance: own_resistance,
                width,
                ..
            } = openings[*k];
            centre.distance(arms.hub) + own_resistance / metal.sheet_resistance() * width
        };
        return Ok(inner[(0..count)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0)]);
    }

    let hub_node = part.node();
    for (k, (opening, resistance)) in openings
        .iter()
        .zip(star(&conductances, openings, arms.hub))
        .enumerate()
    {
        // A via takes back its own part, so that its element in the deck has the via's resistance.
        let kept = resistance.min(opening.contact_resistance);
        part.borrow(opening.node, opening.contact_resistance - kept);
        arms.add(part, k, hub_node, or_none(resistance - kept));
    }
    Ok(hub_node)
}

/// Whether arms along the centre lines will do, in the deck of a whole circuit. They do where even at 10 GHz the metal
/// has little reactance, and where so many openings share the junction that no one path depends on it much.
fn is_minor_wiring(openings: &[JunctionPort], metal: &IslandContext) -> bool {
    let settings = Settings {
        frequency: metal.settings.frequency.max(1e10),
        ..*metal.settings
    };
    let is_resistive = |opening: &JunctionPort| {
        opening.width < 0.1 * settings.shielding_size(&metal.stack.conductors[opening.conductor])
    };
    let is_circuit = settings.capacitance && !settings.is_sweep;
    is_circuit && (openings.len() > 6 || openings.iter().all(is_resistive))
}

/// The pairs of openings whose link matters, strongest first. Nothing if even all links leave an opening apart.
fn strong_pairs(conductances: &[f64], count: usize) -> Option<Vec<(usize, usize)>> {
    let between = |&(a, b): &(usize, usize)| conductances[a * count + b];
    let total = |k: usize| conductances[k * count..][..count].iter().sum::<f64>();
    let mut pairs: Vec<_> = (0..count)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .filter(|p| between(p) > 0.0)
        .collect();
    pairs.sort_by(|p, q| between(q).total_cmp(&between(p)));
    let mut groups = UnionFind::new(count);
    pairs.retain(|&(a, b)| {
        groups.join(a, b) | (between(&(a, b)) > WEAKEST_LINK * total(a).min(total(b)))
    });
    (groups.numbered().1 == 1).then_some(pairs)
}

/// The resistance from each of two or three openings to the hub.
fn star(conductances: &[f64], openings: &[JunctionPort], hub: Point) -> Vec<f64> {
    if let [a, b] = openings {
        let of_metal =
            (1.0 / conductances[1] - a.contact_resistance - b.contact_resistance).max(0.0);
        let squares = [a, b].map(|opening| opening.centre.distance(hub) / opening.width + 1e-9);
        return (0..2)
            .map(|k| {
                openings[k].contact_resistance + of_metal * squares[k] / (squares[0] + squares[1])
            })
            .collect();
    }
    let opposite = [conductances[5], conductances[2], conductances[1]];
    let sum = opposite[0] * opposite[1] + opposite[1] * opposite[2] + opposite[2] * opposite[0];
    opposite
        .iter()
        .map(|conductance| conductance / sum)
        .collect()
}

impl<'a> Arms<'a> {
    fn new(
        pile: &Pile,
        openings: &'a [JunctionPort],
        flows: Vec<Vec<Flow>>,
        metal: &'a IslandContext<'a>,
    ) -> Self {
        let wires = || openings.iter().filter(|opening| opening.inward.is_some());
        let edges = || pile.patches.iter().flat_map(|patch| patch.outline.edges());
        let frame = wires()
            .find_map(|opening| opening.inward)
            .unwrap_or_else(|| main_axis(edges()));
        let is_square = edges()
            .map(|(a, b)| (b - a).unit().to_frame(frame))
            .all(|way| (way.x * way.y).abs() < 0.01);
        let hub = hub(pile, openings);
        let has_dead_ends = metal.settings.is_sweep && !pile.stitches.is_empty();
        Self {
            dead_ends: openings
                .iter()
                .map(|opening| dead_end(pile, opening, hub).filter(|_| has_dead_ends))
                .collect(),
            openings,
            flows,
            metal,
            hub,
            hub_side: pile
                .stitches
                .iter()
                .map(|stitch| stitch.cut.area())
                .sum::<f64>()
                .sqrt(),
            frame,
            is_square,
            narrowest_wire: wires()
                .map(|opening| opening.width)
                .reduce(f64::min)
                .unwrap_or(0.0),
        }
    }

    /// Adds the path from one opening to a node at the hub.
    fn add(&self, part: &mut PartialMesh, index: usize, node: u32, resistance: f64) {
        let opening = &self.openings[index];
        let first_segment = part.segments.len();
        let mut from = ArmEnd {
            node: opening.node,
            at: opening.centre,
        };
        if let Some(flows) = self.flows.get(index).filter(|flows| !flows.is_empty()) {
            from.node = part.spread(opening.node, flows.clone());
        }
        let mut to = ArmEnd { node, at: self.hub };
        let mut dead_end = None;
        let changes_layer = opening.conductor != self.metal.conductor;
        if changes_layer {
            to.node = part.node();
        }
        let width = if opening.inward.is_some() {
            opening.width
        } else {
            opening.width.max(self.narrowest_wire)
        };
        let (axis, straight) = (
            opening.inward.unwrap_or(self.frame),
            (to.at - from.at).unit(),
        );
        let axis = if self.is_square || straight.dot(axis) > 0.999 {
            axis
        } else {
            straight
        };
        let first_leg = part.segments.len();
        part.arm(
            &self.metal.on(opening.conductor),
            from,
            to,
            axis,
            width,
            resistance,
        );
        part.segments[first_leg..]
            .iter_mut()
            .take(1)
            .for_each(|leg| leg.is_walled = opening.spans_metal);
        if let Some(end) = self.dead_ends[index] {
            let tip = ArmEnd {
                node: part.node(),
                at: end,
            };
            let resistance = self.metal.on(opening.conductor).ohm_per_square(width)
                * end.distance(to.at)
                / width;
            dead_end = Some((to, tip, resistance));
        }
        if changes_layer {
            let mut ends = [
                (opening.conductor as u16, to.node),
                (self.metal.conductor as u16, node),
            ];
            ends.sort_unstable();
            let size = Point::new(self.hub_side, self.hub_side);
            let shape = SegmentShape::Upright {
                conductors: ends.map(|end| end.0),
                centre: self.hub,
                size,
            };
            part.segments
                .push(Segment::new(ends.map(|end| end.1), 0.0, shape));
        }
        if !self.flows.is_empty() {
            part.segments[first_segment..]
                .iter_mut()
                .for_each(|segment| segment.kind = SegmentKind::Spread);
        }
        if let Some((from, tip, resistance)) = dead_end {
            part.flat(
                &self.metal.on(opening.conductor),
                from,
                tip,
                width,
                resistance,
            );
        }
    }
}

/// The far end of a wire that ends in a patch, if that lies beyond the hub.
fn dead_end(pile: &Pile, opening: &JunctionPort, hub: Point) -> Option<Point> {
    let inward = opening.inward?;
    let is_only_port = |patch: &&Patch| {
        patch
            .outline
            .corners
            .iter()
            .filter_map(Corner::port)
            .eq([opening.node])
    };
    let patch = pile.patches.iter().find(is_only_port)?;
    let beyond = patch
        .outline
        .corners
        .iter()
        .map(|corner| (corner.at - hub).dot(inward))
        .fold(0.0, f64::max);
    (beyond > 0.2 * opening.width).then(|| hub + inward * beyond)
}

/// The point nearest to all the wires' centre lines. Along parallel ones, it is level with the vias or the middle.
fn hub(pile: &Pile, openings: &[JunctionPort]) -> Point {
    let mean = |points: Vec<Point>| {
        (!points.is_empty())
            .then(|| points.iter().fold(Point::default(), |sum, &p| sum + p) / points.len() as f64)
    };
    let vias = openings
        .iter()
        .filter(|opening| opening.inward.is_none())
        .map(|opening| opening.centre);
    let spots = vias.chain(pile.stitched_bounds().map(|bounds| bounds.centre()));
    let middle =
        mean(spots.collect()).unwrap_or_else(|| pile.patches[0].outline.polygon().centroid());
    let lines: Vec<(Point, f64)> = openings
        .iter()
        .filter_map(|o| {
            o.inward
                .map(|way| (way.left(), way.left().dot(o.centre - middle)))
        })
        .collect();
    let sum = |term: &dyn Fn(Point, f64) -> Point| {
        lines
            .iter()
            .fold(Point::default(), |sum, &(normal, offset)| {
                sum + term(normal, offset)
            })
    };
    let (x_row, y_row, pull) = (
        sum(&|n, _| n * n.x),
        sum(&|n, _| n * n.y),
        sum(&|n, offset| n * offset),
    );
    let determinant = x_row.cross(y_row);
    let crossing = middle + Point::new(pull.cross(y_row), x_row.cross(pull)) / determinant;
    if determinant > 0.1 && pile.bounds().contains(crossing) {
        crossing
    } else {
        let level = middle + pull / lines.len().max(1) as f64;
        if pile
            .patches
            .iter()
            .any(|patch| patch.outline.distance(level) == 0.0)
        {
            level
        } else {
            middle
        }
    }
}
