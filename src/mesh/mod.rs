//! Cuts conductors into bars, junctions and plate cells.
//!
//! Between two facing edges current runs one way. [`ribbons`] finds such stretches at any angle, and [`runs`] cuts them
//! into bars. What remains of a polygon are [`patches`]. [`vias`] divides each array by its transfer length, and patches
//! that share the cuts of a long one form [`piles`]. A small pile is a [`junction`] and a large one one of the [`plates`];
//! both take their resistance from a field solution in [`sheet`]. [`assembly`] runs these steps.
//!
//! The result has two views of the same metal: [`Segment`]s carry its current, and [`Tile`]s cover its area.

pub(crate) mod accuracy;
mod assembly;
mod covers;
mod island;
mod junctions;
mod outline;
mod part;
mod patches;
mod piles;
mod plates;
pub(crate) mod sections;
mod settings;
mod sheet;
#[cfg(test)]
mod tests;
mod vias;
mod wires;

pub(crate) use assembly::build;
pub(crate) use outline::{Corner, Outline, simplify};
pub(crate) use settings::Settings;
pub(crate) use sheet::Flow;

use crate::circuit::SHORT_OHM;
use crate::error::{Warning, WarningCode};
use crate::geometry::{Bounds, Point};
use crate::nets::Nets;
use crate::support::union_find::UnionFind;

/// Where a wire ends or changes, current that is not even over its width crosses it in a bar called a cap. This is the
/// cap's size across the wire and along it, in widths of the wire.
pub(crate) const CAP: [f64; 2] = [0.8, 0.5];

/// Where a segment's current runs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SegmentShape {
    /// Nowhere of its own: a resistance alone.
    Link,
    /// Along a conductor, from the first end to the second.
    Flat {
        conductor: u16,
        ends: [Point; 2],
        width: f64,
    },
    /// Up from the middle of one conductor to the middle of another.
    Upright {
        conductors: [u16; 2],
        centre: Point,
        size: Point,
    },
}

impl SegmentShape {
    /// The size along x and y of a vertical bar that has this size in the frame of `axis`. All vertical bars share one
    /// frame, so a turned one stands as the square of its area.
    pub fn upright_size(size: Point, axis: Point) -> Point {
        match (axis.y.abs() < 1e-6, axis.x.abs() < 1e-6) {
            (true, _) => size,
            (_, true) => Point::new(size.y, size.x),
            _ => Point::new(1.0, 1.0) * (size.x * size.y).sqrt(),
        }
    }
}

/// A straight piece of a current path. Its current counts from the first node to the second.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment {
    pub nodes: [u32; 2],
    /// At DC. It is zero for a path whose resistance is held by the links around it.
    pub resistance: f64,
    pub shape: SegmentShape,
    pub kind: SegmentKind,
    /// For an arm: whether it starts at a terminal across the whole metal, and so runs between walls as a wire does.
    pub is_walled: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SegmentKind {
    Wire,
    /// A path through a junction, whose sides need not be edges of the metal.
    Arm,
    /// The arm of a junction whose current is among the [`Mesh::spreads`].
    Spread,
    /// A bar of a plate, whose sides are no edges of the metal.
    Plate,
    /// A bar of a plate that runs along an open edge. Its current crowds over its cross-section as that of a wire does.
    Rim,
}

impl SegmentKind {
    pub fn is_plate(self) -> bool {
        matches!(self, Self::Plate | Self::Rim)
    }
}

impl Segment {
    fn new(nodes: [u32; 2], resistance: f64, shape: SegmentShape) -> Self {
        Self {
            nodes,
            resistance,
            shape,
            kind: SegmentKind::Wire,
            is_walled: false,
        }
    }

    /// The corners of a via in plan.
    pub fn footprint(&self) -> Option<[Point; 4]> {
        let SegmentShape::Upright { centre, size, .. } = self.shape else {
            return None;
        };
        Some(
            Bounds {
                min: centre - size * 0.5,
                max: centre + size * 0.5,
            }
            .corners(),
        )
    }

    /// The length in plan.
    pub fn length(&self) -> f64 {
        if let SegmentShape::Flat { ends, .. } = self.shape {
            ends[0].distance(ends[1])
        } else {
            0.0
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum TileRole {
    /// The body of this segment: four corners, the first and last at its start.
    Bar(u32),
    /// A junction at this node.
    Junction(u32),
    /// A cell of a plate at this node.
    Cell(u32),
    /// Metal that is part of the terminal at this node.
    Pin(u32),
}

#[derive(Debug, Clone)]
pub(crate) struct Tile {
    pub island: u32,
    pub conductor: usize,
    pub outline: Outline,
    pub role: TileRole,
}

#[derive(Default)]
pub(crate) struct Mesh {
    /// The layout's grid in µm.
    pub unit: f64,
    /// The net of each node.
    pub node_nets: Vec<u32>,
    pub segments: Vec<Segment>,
    pub tiles: Vec<Tile>,
    /// How the current of a segment spreads through the junction that it enters, in the order of the segments.
    pub spreads: Vec<(u32, Vec<Flow>)>,
    /// The node of each terminal.
    pub terminals: Vec<u32>,
}

impl TileRole {
    fn renumbered(self, first_segment: u32, node: impl Fn(u32) -> u32) -> Self {
        match self {
            Self::Bar(segment) => Self::Bar(first_segment + segment),
            Self::Junction(at) => Self::Junction(node(at)),
            Self::Cell(at) => Self::Cell(node(at)),
            Self::Pin(at) => Self::Pin(node(at)),
        }
    }
}

impl Mesh {
    pub fn net_of(&self, segment: usize) -> u32 {
        self.node_nets[self.segments[segment].nodes[0] as usize]
    }

    /// The node of a tile, or the first of its two.
    pub fn node_of(&self, tile: &Tile) -> u32 {
        match tile.role {
            TileRole::Bar(segment) => self.segments[segment as usize].nodes[0],
            TileRole::Junction(node) | TileRole::Cell(node) | TileRole::Pin(node) => node,
        }
    }

    fn join(&mut self, pairs: &[[u32; 2]]) {
        let mut groups = UnionFind::new(self.node_nets.len());
        for &[a, b] in pairs {
            groups.join(a as usize, b as usize);
        }
        let (numbers, count) = groups.numbered();
        let node = |node: u32| numbers[node as usize] as u32;
        let mut nets = vec![0; count];
        self.node_nets
            .iter()
            .zip(&numbers)
            .for_each(|(&net, &number)| nets[number] = net);
        self.node_nets = nets;
        self.segments
            .iter_mut()
            .for_each(|segment| segment.nodes = segment.nodes.map(node));
        self.tiles
            .iter_mut()
            .for_each(|tile| tile.role = tile.role.renumbered(0, node));
        self.terminals
            .iter_mut()
            .for_each(|terminal| *terminal = node(*terminal));
    }

    fn separate_terminals(&mut self, nets: &Nets, warnings: &mut Vec<Warning>) {
        let mut first_at = rustc_hash::FxHashMap::default();
        for (k, terminal) in nets.ports().iter().enumerate() {
            let first = *first_at.entry(self.terminals[k]).or_insert(k);
            if first != k {
                let nodes = [self.terminals[k], self.node_nets.len() as u32];
                self.node_nets.push(terminal.net as u32);
                self.segments
                    .push(Segment::new(nodes, SHORT_OHM, SegmentShape::Link));
                self.terminals[k] = nodes[1];
                let (a, b) = (&nets.terminals[first].name, &terminal.name);
                let message =
                    format!("terminals {a:?} and {b:?} lie on the same spot, and 1 µΩ joins them");
                warnings.push(
                    Warning::new(WarningCode::TerminalsCoincide, message)
                        .at(terminal.sites[0].at.into()),
                );
            }
        }
    }

    /// The node that a tile's metal belongs to at a point: for a bar, that of the nearer end.
    pub fn node_at(&self, tile: &Tile, p: Point) -> u32 {
        match tile.role {
            TileRole::Bar(segment) => match self.segments[segment as usize] {
                Segment {
                    nodes,
                    shape: SegmentShape::Flat { ends: [a, b], .. },
                    ..
                } => nodes[usize::from((p - a.lerp(b, 0.5)).dot(b - a) > 0.0)],
                Segment { nodes, .. } => nodes[0],
            },
            TileRole::Junction(node) | TileRole::Cell(node) | TileRole::Pin(node) => node,
        }
    }

    /// Cuts a flat segment, and its tile if it has one, at `share` of its length. The segment keeps the first part.
    /// Returns the second part with its tile.
    pub fn split(
        &mut self,
        index: usize,
        tile: Option<usize>,
        share: f64,
    ) -> (usize, Option<usize>) {
        let (whole, middle) = (self.segments[index], self.node_nets.len() as u32);
        self.node_nets.push(self.node_nets[whole.nodes[0] as usize]);
        let piece = |nodes, from: f64, to: f64| {
            let mut shape = whole.shape;
            if let SegmentShape::Flat { ends, .. } = &mut shape {
                *ends = [from, to].map(|share| ends[0].lerp(ends[1], share));
            }
            Segment {
                nodes,
                resistance: whole.resistance * (to - from),
                shape,
                ..whole
            }
        };
        self.segments[index] = piece([whole.nodes[0], middle], 0.0, share);
        self.segments
            .push(piece([middle, whole.nodes[1]], share, 1.0));
        let second = self.segments.len() - 1;
        let second_tile = tile.map(|tile| {
            let outline = self.tiles[tile].outline.split_quad(share, middle);
            self.tiles.push(Tile {
                outline,
                role: TileRole::Bar(second as u32),
                ..self.tiles[tile]
            });
            self.tiles.len() - 1
        });
        (second, second_tile)
    }
}
