//! The mesh of one island while it is being built, and what the building needs to know.

use super::covers::PinArea;
use super::patches::Patch;
use super::vias::Via;
use super::{Flow, Outline, Segment, SegmentKind, SegmentShape, Settings, Tile, TileRole, sheet};
use crate::geometry::Point;
use crate::geometry::quad::Quad;
use crate::nets::Nets;
use crate::stack::Stack;

/// An island's conductor, with all else that its meshing needs to know.
#[derive(Clone, Copy)]
pub(super) struct IslandContext<'a> {
    pub island: usize,
    pub conductor: usize,
    /// Compact metal wider than this is a plate. A return current spreads under a wire over a few times the wire's
    /// height, so narrower metal has no room for it to gather.
    pub plate_width: f64,
    /// Whether this island is a wire at any width.
    pub lone_strap: bool,
    /// Whether it is a signal between cells, whose junctions get no loops.
    pub timed: bool,
    /// Whether its net joins cells. Such wires are too long and resistive for the paths in their junctions to show.
    pub is_routed: bool,
    pub unit: f64,
    pub stack: &'a Stack,
    pub settings: &'a Settings,
    pub solver: &'a sheet::SheetSolver<'a>,
}

impl<'a> IslandContext<'a> {
    pub fn new(
        nets: &Nets,
        island: usize,
        stack: &'a Stack,
        settings: &'a Settings,
        solver: &'a sheet::SheetSolver,
    ) -> Self {
        let net = &nets.nets[nets.islands[island].net];
        Self {
            island,
            conductor: nets.islands[island].conductor,
            plate_width: 4.0 * stack.height(),
            lone_strap: false,
            timed: net.on_cells && !net.supply,
            is_routed: net.on_cells,
            unit: nets.unit,
            stack,
            settings,
            solver,
        }
    }

    /// The same for another patch of the net.
    pub fn of(&self, patch: &Patch) -> Self {
        Self {
            island: patch.island,
            conductor: patch.conductor,
            ..*self
        }
    }

    /// The same on another conductor.
    pub fn on(&self, conductor: usize) -> Self {
        Self { conductor, ..*self }
    }

    pub fn sheet_resistance(&self) -> f64 {
        self.stack.conductors[self.conductor].sheet_resistance
    }

    pub fn ohm_per_square(&self, width: f64) -> f64 {
        self.stack.conductors[self.conductor].ohm_per_square(width)
    }
}

/// One end of a via, as the island sees it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Contact {
    pub node: u32,
    pub footprint: [Point; 4],
    /// Of the whole via.
    pub via_resistance: f64,
    /// The part of that which this island's field solution spreads over the footprint.
    pub resistance: f64,
    /// Whether the via stands for a stretch of a long array.
    pub is_tap: bool,
}

impl Contact {
    /// The nodes at the lower and the upper end of a via.
    pub fn nodes_of(via: usize) -> [u32; 2] {
        [2 * via as u32, 2 * via as u32 + 1]
    }

    /// The via that has an end at this node.
    pub fn via_of(node: u32) -> usize {
        node as usize / 2
    }

    pub fn via(&self) -> usize {
        Self::via_of(self.node)
    }

    pub fn new(node: u32, via: &Via, own_sheet: f64, other_sheet: f64) -> Self {
        // Shared in this ratio, each metal sees the length over which the current really changes layer. A tenth stays
        // with the via, so that it never becomes a short.
        let resistance = 0.9 * via.resistance * own_sheet / (own_sheet + other_sheet);
        let is_tap = via.stitching.is_some();
        let footprint = if is_tap {
            tap_footprint(via.footprint)
        } else {
            via.footprint
        };
        Self {
            node,
            footprint,
            via_resistance: via.resistance,
            resistance,
            is_tap,
        }
    }

    pub fn centre(&self) -> Point {
        self.footprint[0].lerp(self.footprint[2], 0.5)
    }

    /// The side of a square as large as the footprint.
    pub fn side(&self) -> f64 {
        let [a, b, c, _] = self.footprint;
        (a.distance(b) * b.distance(c)).sqrt()
    }
}

/// A small square in the middle of a tap. Spread over all its cuts, one node would short the metal along them.
fn tap_footprint(cuts: [Point; 4]) -> [Point; 4] {
    let whole = Quad::new(cuts);
    let sides = whole.axes.map(Point::length);
    let [along, across] = sides.map(|side| 0.15 * sides[0].min(sides[1]) / side);
    whole.part([-along, along], [-across, across]).corners()
}

/// Nodes below the first `next_node` are in the mesh already; the rest are this part's own.
#[derive(Default)]
pub(super) struct PartialMesh {
    pub next_node: u32,
    pub segments: Vec<Segment>,
    pub tiles: Vec<Tile>,
    pub spreads: Vec<(u32, Vec<Flow>)>,
    /// Pairs of nodes that are one.
    pub joins: Vec<[u32; 2]>,
    /// Contacts, with how much of their via's resistance this part holds.
    pub borrowed: Vec<(u32, f64)>,
    /// The patches that may be plates, or have stitches. They wait until all are known.
    pub held_back: Vec<Patch>,
    /// The pins, if stitches may land on them.
    pub covers: Vec<PinArea>,
}

/// One end of an arm.
#[derive(Clone, Copy)]
pub(super) struct ArmEnd {
    pub node: u32,
    pub at: Point,
}

impl PartialMesh {
    pub fn starting_at(first_node: u32) -> Self {
        Self {
            next_node: first_node,
            ..Self::default()
        }
    }

    /// Notes that this part holds so much of the resistance of the via at a node.
    pub fn borrow(&mut self, node: u32, resistance: f64) {
        if resistance > 0.0 {
            self.borrowed.push((node, resistance));
        }
    }

    /// Adds a segment without resistance from a node, whose current runs in these flows. Returns the node at its end.
    pub fn spread(&mut self, from: u32, flows: Vec<Flow>) -> u32 {
        let to = self.node();
        self.spreads.push((self.segments.len() as u32, flows));
        self.segments.push(Segment {
            kind: SegmentKind::Spread,
            ..Segment::new([from, to], 0.0, SegmentShape::Link)
        });
        to
    }

    pub fn node(&mut self) -> u32 {
        self.next_node += 1;
        self.next_node - 1
    }

    pub fn tile(&mut self, metal: &IslandContext, outline: Outline, role: TileRole) {
        self.tiles.push(Tile {
            island: metal.island as u32,
            conductor: metal.conductor,
            outline,
            role,
        });
    }

    pub fn link(&mut self, nodes: [u32; 2], resistance: f64) {
        if resistance > 0.0 {
            self.segments
                .push(Segment::new(nodes, resistance, SegmentShape::Link));
        } else {
            self.joins.push(nodes);
        }
    }

    pub fn flat(
        &mut self,
        metal: &IslandContext,
        from: ArmEnd,
        to: ArmEnd,
        width: f64,
        resistance: f64,
    ) -> &mut Segment {
        let shape = SegmentShape::Flat {
            conductor: metal.conductor as u16,
            ends: [from.at, to.at],
            width,
        };
        self.segments
            .push_mut(Segment::new([from.node, to.node], resistance, shape))
    }

    /// A path that leaves `from` along `axis` and then turns square to reach `to`, so that it adds no new angle. A leg
    /// that is under a fiftieth of the width is left out.
    pub fn arm(
        &mut self,
        metal: &IslandContext,
        from: ArmEnd,
        to: ArmEnd,
        axis: Point,
        width: f64,
        resistance: f64,
    ) {
        let step = (to.at - from.at).to_frame(axis);
        let (along, across) = (step.x.abs(), step.y.abs());
        let least = (0.02 * width).max(metal.unit);
        let corner = from.at + axis * step.x;
        let leg = |part: &mut Self, from: ArmEnd, to: ArmEnd, share: f64| {
            part.flat(metal, from, to, width, resistance * share).kind = SegmentKind::Arm;
        };
        match (along > least, across > least) {
            (false, false) => self.link([from.node, to.node], resistance),
            (true, false) => leg(self, from, ArmEnd { at: corner, ..to }, 1.0),
            (false, true) => leg(self, ArmEnd { at: corner, ..from }, to, 1.0),
            (true, true) => {
                let corner = ArmEnd {
                    node: self.node(),
                    at: corner,
                };
                leg(self, from, corner, along / (along + across));
                leg(self, corner, to, across / (along + across));
            }
        }
    }
}
