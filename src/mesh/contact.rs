//! The place where one end of a lumped via meets the metal.
//!
//! Each via has two *contacts*, one on the lower metal and one on the upper. They are the first
//! nodes of the mesh: via k has node 2k at its lower end and node 2k + 1 at its upper end.
//!
//! A contact is not an equipotential area. The field solution of the metal models it as a
//! resistance that is distributed evenly over the via's footprint. That resistance is a part of the
//! via's, and is later subtracted from the via's vertical bar so that it is not counted twice.
//!
//! A *cut* is one via hole. A *lumped via* is a group of cuts in parallel that is modelled as one
//! vertical bar, and its *footprint* is the rectangle round them.

use super::vias::Via;
use crate::geometry::Point;
use crate::geometry::quad::Quad;

/// The fraction of a via's resistance that its two contacts take between them. The rest stays in
/// the via, so that it never becomes a short.
const DISTRIBUTED_FRACTION: f64 = 0.9;

/// Half the side of a tap's contact, as a fraction of the shorter side of the tap's footprint.
const TAP_HALF_SIDE: f64 = 0.15;

/// One end of a via, as seen from the metal that it lands on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Contact {
    pub node: u32,
    /// The rectangle over which current enters the metal, anticlockwise.
    pub footprint: [Point; 4],
    /// The resistance of the whole via, in Ω.
    pub via_resistance: f64,
    /// The part of the via's resistance that is distributed over this footprint, in Ω.
    pub resistance: f64,
    /// Whether the via is a *tap*, which stands for a stretch of a long array.
    pub is_tap: bool,
}

impl Contact {
    /// Creates the contact of `via` at `node`. The two sheet resistances are those of the metal at
    /// this end and at the other end, in Ω per square.
    pub fn new(node: u32, via: &Via, sheet_resistance: f64, other_sheet_resistance: f64) -> Self {
        // Dividing the resistance in the ratio of the sheet resistances gives each metal, solved
        // alone, the transfer length over which the current really changes layer.
        let resistance = DISTRIBUTED_FRACTION * via.resistance * sheet_resistance
            / (sheet_resistance + other_sheet_resistance);

        // Only a tap keeps a `stitching`: its separate cuts, which may later take its place.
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

    /// The nodes at the lower and the upper end of the via with this index.
    pub fn nodes_of(via: usize) -> [u32; 2] {
        [2 * via as u32, 2 * via as u32 + 1]
    }

    /// The index of the via that has an end at this node, which must be a contact's.
    pub fn via_of(node: u32) -> usize {
        node as usize / 2
    }

    /// The index of the via that this contact is an end of.
    pub fn via(&self) -> usize {
        Self::via_of(self.node)
    }

    /// The centre of the footprint.
    pub fn centre(&self) -> Point {
        self.footprint[0].lerp(self.footprint[2], 0.5)
    }

    /// The side in µm of a square with the area of the footprint.
    pub fn side(&self) -> f64 {
        let [a, b, c, _] = self.footprint;
        (a.distance(b) * b.distance(c)).sqrt()
    }
}

/// A small square in the middle of the rectangle round a tap's cuts. A contact that covered the
/// whole rectangle would short the metal along it.
fn tap_footprint(around_cuts: [Point; 4]) -> [Point; 4] {
    let whole = Quad::new(around_cuts);
    let sides = whole.axes.map(Point::length);
    let half_side = TAP_HALF_SIDE * sides[0].min(sides[1]);
    let [along, across] = sides.map(|side| half_side / side);
    whole.part([-along, along], [-across, across]).corners()
}
