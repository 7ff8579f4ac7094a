//! A part of the mesh while it is being built: that of one island, junction or plate.
//!
//! Parts are built in parallel. They can all refer to the nodes that the mesh already has, such as
//! those of vias and terminals, and each numbers its new nodes from the same first free number. For
//! example, if the mesh has 10 nodes, then every part calls its first new node 10. The new nodes
//! are renumbered when the part is appended to the mesh.
//!
//! An *island* is a merged polygon on one conductor. A *junction* is a small region where current
//! turns or spreads, such as a bend or a via landing. A *plate* is wide metal that is meshed as a
//! grid of cells. A *segment* is a piece of a current path between two nodes. A *tile* is an area
//! of metal for which capacitance is computed. A *patch* is metal of one layer in which current may
//! flow in any direction. A *pin area* is metal that is all at the potential of one terminal.

pub(super) use super::context::IslandContext;
use super::elements::{Segment, SegmentKind, SegmentShape, Tile, TileRole};
use super::outline::Outline;
use super::patches::Patch;
use super::pin_areas::PinArea;
use super::sheet::Flow;
use crate::geometry::Point;

/// A leg of an *arm*, an L-shaped path between two nodes, is left out unless it is longer than
/// this, in widths of the arm, and than a grid step.
const MIN_LEG_LENGTH: f64 = 0.02;

/// Segments and tiles of one net that have yet to be appended to the mesh.
#[derive(Default)]
pub(super) struct PartialMesh {
    /// The number that the next new node gets.
    pub next_node: u32,
    pub segments: Vec<Segment>,
    pub tiles: Vec<Tile>,
    /// Indices into `segments`, each with the weighted bars over which its current spreads.
    pub spreads: Vec<(u32, Vec<Flow>)>,
    /// Pairs of nodes that are to be merged into one.
    pub joins: Vec<[u32; 2]>,
    /// Nodes at the ends of vias, each with the part of the via's resistance, in Ω, that this
    /// part's segments already include.
    pub included_via_resistances: Vec<(u32, f64)>,
    /// Patches that cannot be meshed until all islands are known, because they may be plates or
    /// may share the cuts of a long via array with a patch on another layer.
    pub deferred_patches: Vec<Patch>,
    /// The island's pin areas. They are recorded only if cuts of a long array may land on them.
    pub pin_areas: Vec<PinArea>,
}

/// One end of a horizontal bar or an arm: a node and its position.
#[derive(Clone, Copy)]
pub(super) struct ArmEnd {
    pub node: u32,
    pub at: Point,
}

impl PartialMesh {
    /// Creates an empty part whose new nodes are numbered from `first_node`.
    pub fn starting_at(first_node: u32) -> Self {
        Self {
            next_node: first_node,
            ..Self::default()
        }
    }

    /// Allocates a new node and returns its number.
    pub fn new_node(&mut self) -> u32 {
        let node = self.next_node;
        self.next_node += 1;
        node
    }

    /// Records that this part includes `resistance` Ω of the via that ends at `node`, so that the
    /// via's vertical bar gets that much less. Does nothing unless `resistance` is positive.
    pub fn include_via_resistance(&mut self, node: u32, resistance: f64) {
        if resistance > 0.0 {
            self.included_via_resistances.push((node, resistance));
        }
    }

    /// Adds a segment without resistance whose current flows in the weighted bars `flows`. It leads
    /// from the node `from` to a new node, which is returned.
    pub fn add_spread(&mut self, from: u32, flows: Vec<Flow>) -> u32 {
        let to = self.new_node();
        self.spreads.push((self.segments.len() as u32, flows));
        self.segments.push(Segment {
            kind: SegmentKind::Spread,
            ..Segment::new([from, to], 0.0, SegmentShape::Link)
        });
        to
    }

    /// Adds a tile on the context's island and conductor.
    pub fn add_tile(&mut self, context: &IslandContext, outline: Outline, role: TileRole) {
        self.tiles.push(Tile {
            island: context.island as u32,
            conductor: context.conductor,
            outline,
            role,
        });
    }

    /// Connects two nodes by a plain resistor of `resistance` Ω, or merges them if that is zero.
    pub fn add_link(&mut self, nodes: [u32; 2], resistance: f64) {
        if resistance > 0.0 {
            let link = Segment::new(nodes, resistance, SegmentShape::Link);
            self.segments.push(link);
        } else {
            self.joins.push(nodes);
        }
    }

    /// Adds a horizontal bar on the context's conductor, `width` µm wide and of `resistance` Ω.
    /// Returns it so that the caller can change its kind from [`SegmentKind::Wire`].
    pub fn add_flat_bar(
        &mut self,
        context: &IslandContext,
        from: ArmEnd,
        to: ArmEnd,
        width: f64,
        resistance: f64,
    ) -> &mut Segment {
        let shape = SegmentShape::Flat {
            conductor: context.conductor as u16,
            ends: [from.at, to.at],
            width,
        };
        let segment = Segment::new([from.node, to.node], resistance, shape);
        self.segments.push_mut(segment)
    }

    /// Adds an *arm*: an L-shaped path that leaves `from` parallel to the unit vector `axis`, and
    /// then turns by a right angle to reach `to`. It therefore adds no new direction to the mesh.
    ///
    /// The two legs divide `resistance` in proportion to their lengths. A very short leg is left
    /// out, and if both are, the arm is a plain link.
    pub fn add_arm(
        &mut self,
        context: &IslandContext,
        from: ArmEnd,
        to: ArmEnd,
        axis: Point,
        width: f64,
        resistance: f64,
    ) {
        let step = (to.at - from.at).to_frame(axis);
        let along = step.x.abs();
        let across = step.y.abs();
        let min_length = (MIN_LEG_LENGTH * width).max(context.unit);
        let corner = from.at + axis * step.x;

        let add_leg = |part: &mut Self, from: ArmEnd, to: ArmEnd, fraction: f64| {
            let leg = part.add_flat_bar(context, from, to, width, resistance * fraction);
            leg.kind = SegmentKind::Arm;
        };
        // A single leg still joins both nodes, although it misses one of them by the short leg.
        match (along > min_length, across > min_length) {
            (false, false) => self.add_link([from.node, to.node], resistance),
            (true, false) => add_leg(self, from, ArmEnd { at: corner, ..to }, 1.0),
            (false, true) => add_leg(self, ArmEnd { at: corner, ..from }, to, 1.0),
            (true, true) => {
                let corner = ArmEnd {
                    node: self.new_node(),
                    at: corner,
                };
                add_leg(self, from, corner, along / (along + across));
                add_leg(self, corner, to, across / (along + across));
            }
        }
    }
}
