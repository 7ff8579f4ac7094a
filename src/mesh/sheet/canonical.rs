//! Describes a pile in whole numbers and in a standard position, so that all copies of a junction have one key.
//!
//! That also gives a junction the same resistance however it is turned or mirrored.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::{Contact, End, Flow, Layer, Sheet, Stitch};
use crate::geometry::quad::Quad;
use crate::geometry::{Point, main_axis};
use crate::mesh::Outline;
use crate::mesh::piles::{JunctionPort, Landing, Pile};
use crate::stack::Stack;

/// A point in steps of the solver's grid.
type Place = [i64; 2];

/// In place of an opening's number: the edge is a wall, or the ring ends here.
const WALL: i64 = -1;
const RING_END: i64 = -2;

/// A polygon with more longest edges than this is nearly round, and any of them will do as the first.
const MAX_POSES: usize = 16;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Key {
    layers: SmallVec<[LayerKey; 1]>,
    stitches: Vec<StitchKey>,
    /// By opening: whether it is a terminal.
    ideal: SmallVec<[bool; 8]>,
}

/// Conductances are held as the bits of an `f32`.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct LayerKey {
    /// Each corner with the opening of the edge that leaves it.
    corners: Vec<(Place, i64)>,
    /// Each with its corners, its conductance and its opening.
    contacts: Vec<([Place; 4], u32, u32)>,
    conductance: u32,
    level: i16,
}

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct StitchKey {
    corners: [Place; 4],
    ends: [End; 2],
    levels: [i16; 2],
    conductance: u32,
    detail: Option<i64>,
}

/// A frame in which to see a pile.
#[derive(Clone, Copy)]
pub(super) struct Pose {
    origin: Point,
    axis: Point,
    mirrored: bool,
    /// The edge of the first patch that the frame lies along.
    edge: usize,
    step: f64,
}

impl Pose {
    fn along(outline: &Outline, edge: usize, mirrored: bool, step: f64) -> Self {
        let (from, to) = outline.edge(edge);
        let (origin, end) = if mirrored { (to, from) } else { (from, to) };
        Self {
            origin,
            axis: (end - origin).unit(),
            mirrored,
            edge,
            step,
        }
    }

    pub fn along_main_axis(outline: &Outline, step: f64) -> Self {
        Self {
            origin: outline.corners[0].at,
            axis: main_axis(outline.edges()),
            mirrored: false,
            edge: 0,
            step,
        }
    }

    fn see(&self, p: Point) -> Place {
        let local = (p - self.origin).to_frame(self.axis) / self.step;
        [local.x, if self.mirrored { -local.y } else { local.y }].map(|steps| steps.round() as i64)
    }

    /// Its corners anticlockwise, from the least.
    fn see_quadrilateral(&self, corners: [Point; 4]) -> [Place; 4] {
        let mut places = corners.map(|p| self.see(p));
        if self.mirrored {
            places.reverse();
        }
        let least = (0..4).min_by_key(|&k| places[k]).unwrap_or(0);
        places.rotate_left(least);
        places
    }

    /// A flow of the sheet, where it lies in the layout. `first_conductor` is that of the pile's first patch.
    pub fn place(&self, flow: &Flow, first_conductor: usize) -> Flow {
        let turn = |p: Point| {
            Point::new(p.x, if self.mirrored { -p.y } else { p.y }).out_of_frame(self.axis)
        };
        Flow {
            conductors: flow.conductors.map(|level| level + first_conductor as i16),
            centre: self.origin + turn(flow.centre) * self.step,
            direction: turn(flow.direction),
            size: flow.size.map(|side| side * self.step),
            current_fraction: flow.current_fraction,
        }
    }
}

/// A pile with the outlines that its metal has on the wafer.
pub(super) struct Etched<'a> {
    pile: &'a Pile,
    openings: &'a [JunctionPort],
    /// By patch: the outline, and the resistance of a square of it.
    layers: SmallVec<[(Cow<'a, Outline>, f64); 1]>,
    step: f64,
}

impl<'a> Etched<'a> {
    pub fn new(pile: &'a Pile, openings: &'a [JunctionPort], stack: &Stack, step: f64) -> Self {
        let mut layers = SmallVec::new();
        for patch in &pile.patches {
            let conductor = &stack.conductors[patch.conductor];
            let grown = (conductor.width_bias != 0.0)
                .then(|| patch.outline.grown(0.5 * conductor.width_bias));
            layers.push(match grown.flatten() {
                Some(outline) => (Cow::Owned(outline), conductor.sheet_resistance),
                // Where the bias would swallow some detail, it acts as it does on a wire of the patch's width.
                None => (
                    Cow::Borrowed(&patch.outline),
                    conductor.ohm_per_square(patch.outline.mean_width()),
                ),
            });
        }
        Self {
            pile,
            openings,
            layers,
            step,
        }
    }

    /// The unit of resistance in the keys.
    pub fn ohm_per_square(&self) -> f64 {
        self.layers[0].1
    }

    /// The least key over all standard positions, with the openings in the order that it numbers them, and its position.
    pub fn canonical(&self) -> Option<(Key, Vec<usize>, Pose)> {
        let outline = &*self.layers[0].0;
        let outer_edges = 0..outline.rings().next()?.len();
        let rank = |edge: usize| {
            (
                outline.corners[edge].port().is_some(),
                (outline.length(edge) / self.step).round() as i64,
            )
        };
        let best = outer_edges.clone().map(rank).max();
        let edges = outer_edges
            .filter(|&edge| Some(rank(edge)) == best)
            .take(MAX_POSES);
        let poses = edges.flat_map(|edge| {
            [false, true].map(|mirrored| Pose::along(outline, edge, mirrored, self.step))
        });
        let describe = |pose: Pose| {
            let mut order = Vec::with_capacity(self.openings.len());
            let layers = self.layer_keys(pose, &mut |opening| number_in(&mut order, opening));
            (layers, order, pose)
        };
        let (layers, mut order, pose) = poses
            .map(describe)
            .min_by(|a, b| (&a.0, &a.1).cmp(&(&b.0, &b.1)))?;
        let stitches = self.stitch_keys(pose, &mut |opening| number_in(&mut order, opening));
        let ideal = order
            .iter()
            .map(|&opening| self.openings[opening].is_ideal)
            .collect();
        Some((
            Key {
                layers,
                stitches,
                ideal,
            },
            order,
            pose,
        ))
    }

    /// The key in one position, in which each opening keeps its place.
    pub fn numbered_as_given(&self, pose: Pose) -> Key {
        let mut number = |opening: usize| opening as u32;
        let ideal = self
            .openings
            .iter()
            .map(|opening| opening.is_ideal)
            .collect();
        Key {
            layers: self.layer_keys(pose, &mut number),
            stitches: self.stitch_keys(pose, &mut number),
            ideal,
        }
    }

    fn opening_of(&self, node: u32) -> usize {
        self.openings
            .iter()
            .position(|opening| opening.node == node)
            .unwrap_or(0)
    }

    fn level(&self, conductor: usize) -> i16 {
        conductor as i16 - self.pile.patches[0].conductor as i16
    }

    fn conductance_bits(&self, ohm: f64) -> u32 {
        ((self.ohm_per_square() / ohm) as f32).to_bits()
    }

    fn layer_keys(
        &self,
        pose: Pose,
        number: &mut impl FnMut(usize) -> u32,
    ) -> SmallVec<[LayerKey; 1]> {
        let mut keys = SmallVec::new();
        for (patch, (outline, ohm_per_square)) in self.pile.patches.iter().zip(&self.layers) {
            let mut corners = self.corners(outline, pose, keys.is_empty());
            for (_, opening) in corners.iter_mut().filter(|corner| corner.1 >= 0) {
                *opening = i64::from(number(*opening as usize));
            }
            let mut contacts = Vec::new();
            for contact in &patch.contacts {
                let footprint = pose.see_quadrilateral(contact.footprint);
                contacts.push((
                    footprint,
                    self.conductance_bits(contact.resistance),
                    self.opening_of(contact.node) as u32,
                ));
            }
            contacts.sort_unstable();
            contacts
                .iter_mut()
                .for_each(|contact| contact.2 = number(contact.2 as usize));
            let conductance = self.conductance_bits(*ohm_per_square);
            keys.push(LayerKey {
                corners,
                contacts,
                conductance,
                level: self.level(patch.conductor),
            });
        }
        keys
    }

    /// The rings of an outline. The outer one of the first patch starts at the pose's edge, and others at their least corner.
    fn corners(&self, outline: &Outline, pose: Pose, is_first: bool) -> Vec<(Place, i64)> {
        let mut rings: SmallVec<[Vec<(Place, i64)>; 1]> = SmallVec::new();
        for ring in outline.rings() {
            let count = ring.len();
            let corner = |k: usize| {
                // In a mirror the ring runs backwards, and each edge starts at its other end.
                let (at, edge) = if pose.mirrored {
                    ((count - k) % count, count - 1 - k)
                } else {
                    (k, k)
                };
                (
                    pose.see(ring[at].at),
                    ring[edge]
                        .port()
                        .map_or(WALL, |node| self.opening_of(node) as i64),
                )
            };
            let mut corners = Vec::with_capacity(count + 1);
            corners.extend((0..count).map(corner));
            let start = match (is_first && rings.is_empty(), pose.mirrored) {
                (true, true) => count - 1 - pose.edge,
                (true, false) => pose.edge,
                (false, _) => (0..count).min_by_key(|&k| corners[k].0).unwrap_or(0),
            };
            corners.rotate_left(start);
            corners.push(([0, 0], RING_END));
            rings.push(corners);
        }
        if rings.len() == 1 {
            return rings.remove(0);
        }
        rings[1..].sort();
        rings.concat()
    }

    fn stitch_keys(&self, pose: Pose, number: &mut impl FnMut(usize) -> u32) -> Vec<StitchKey> {
        let mut keys = Vec::with_capacity(self.pile.stitches.len());
        for stitch in &self.pile.stitches {
            let end = |landing: Landing| match landing {
                Landing::Patch(patch) => End::Layer(patch as u32),
                Landing::Pin(node) => End::Opening(number(self.opening_of(node))),
            };
            keys.push(StitchKey {
                corners: pose.see_quadrilateral(stitch.cut.corners()),
                ends: stitch.ends.map(end),
                levels: stitch.conductors.map(|conductor| self.level(conductor)),
                conductance: self.conductance_bits(stitch.resistance),
                detail: stitch
                    .detail
                    .map(|detail| (detail / self.step).ceil() as i64),
            });
        }
        keys.sort_unstable();
        keys
    }
}

/// The place of an opening in `order`, to which it is added if it is new.
fn number_in(order: &mut Vec<usize>, opening: usize) -> u32 {
    let known = order.iter().position(|&seen| seen == opening);
    if known.is_none() {
        order.push(opening);
    }
    known.unwrap_or(order.len() - 1) as u32
}

impl Key {
    pub fn sheet(&self, slope: f64, coarseness: f64) -> Sheet {
        let point = |[x, y]: Place| Point::new(x as f64, y as f64);
        let conductance = |bits: u32| f64::from(f32::from_bits(bits));
        let layer = |key: &LayerKey| {
            let mut outline = Outline::default();
            for ring in key.corners.split(|corner| corner.1 == RING_END) {
                outline.push_ring(
                    ring.iter()
                        .map(|&(at, opening)| (point(at), u32::try_from(opening).ok())),
                );
            }
            let contact = |&(corners, bits, opening): &([Place; 4], u32, u32)| Contact {
                opening,
                footprint: corners.map(point),
                conductance: conductance(bits),
            };
            let contacts = key.contacts.iter().map(contact).collect();
            Layer {
                outline,
                conductance: conductance(key.conductance),
                level: key.level,
                contacts,
            }
        };
        let stitch = |key: &StitchKey| Stitch {
            ends: key.ends,
            levels: key.levels,
            cut: Quad::new(key.corners.map(point)),
            conductance: conductance(key.conductance),
            detail: key.detail.map(|detail| detail as f64),
        };
        let layers = self.layers.iter().map(layer).collect();
        let stitches = self.stitches.iter().map(stitch).collect();
        Sheet {
            layers,
            stitches,
            openings: self.ideal.len(),
            ideal: self.ideal.to_vec(),
            slope,
            coarseness,
        }
    }
}
