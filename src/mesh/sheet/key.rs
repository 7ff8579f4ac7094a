//! A sheet's conduction problem in whole numbers, so that it can be hashed, compared and cached.
//!
//! A [`SheetKey`] holds all that the solution depends on. Points are in whole steps of the solver's
//! grid, and conductances are the bits of an `f32`. The problem that is solved is rebuilt from the
//! key alone, so two junctions with the same key get exactly the same solution.
//!
//! The order of the fields matters: keys are compared field by field to choose a junction's
//! standard position, and contacts and stitches are sorted in the same way.
//!
//! A *sheet* is the 2-D conduction problem of one or more layers of metal that vias join. It
//! describes a *junction*, such as a bend or a via landing, or an area of wide metal. Its *junction
//! ports* are where current enters. A *contact* is a via from a port into a layer, and a *stitch*
//! is a via cut between two layers. A *level* is a conductor, counted from that of the first layer.
//! A *step* is a quarter of the layout's database unit.

use smallvec::SmallVec;

use super::pose::StepPoint;
use super::problem::{Layer, Sheet, SheetContact, SheetStitch, StitchEnd};
use crate::geometry::Point;
use crate::geometry::quad::Quad;
use crate::mesh::Outline;

/// The value of [`CornerKey::port`] for an edge that no current crosses.
pub(super) const WALL: i64 = -1;

/// The marker that follows the last corner of each ring. Its port number is one that no port or
/// wall has.
pub(super) const RING_END: CornerKey = CornerKey {
    at: [0, 0],
    port: -2,
};

/// The keys of a sheet's layers. Most sheets have one, which then needs no allocation.
pub(super) type LayerKeys = SmallVec<[LayerKey; 1]>;

/// A [`Sheet`] in whole numbers.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct SheetKey {
    pub layers: LayerKeys,
    /// In sorted order.
    pub stitches: Vec<StitchKey>,
    /// For each junction port, whether it is a terminal.
    pub is_terminal: SmallVec<[bool; 8]>,
}

/// A [`Layer`] in whole numbers.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct LayerKey {
    /// The outer ring and then the holes, each followed by [`RING_END`].
    pub corners: Vec<CornerKey>,
    /// Sorted by position.
    pub contacts: Vec<ContactKey>,
    pub conductance: ConductanceKey,
    pub level: i16,
}

/// A corner of an outline, and the edge that leaves it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct CornerKey {
    pub at: StepPoint,
    /// The number of the junction port on that edge, or [`WALL`].
    pub port: i64,
}

/// A [`SheetContact`] in whole numbers.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ContactKey {
    pub footprint: [StepPoint; 4],
    pub conductance: ConductanceKey,
    pub port: u32,
}

/// A [`SheetStitch`] in whole numbers.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct StitchKey {
    pub cut: [StepPoint; 4],
    pub ends: [StitchEnd; 2],
    pub levels: [i16; 2],
    pub conductance: ConductanceKey,
    /// Rounded up to whole steps.
    pub feature_size: Option<i64>,
}

/// A conductance, relative to that of a square of the first layer, as the bits of an `f32`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ConductanceKey(u32);

impl ConductanceKey {
    /// Rounds a relative conductance to single precision.
    pub fn new(conductance: f64) -> Self {
        Self((conductance as f32).to_bits())
    }

    fn value(self) -> f64 {
        f64::from(f32::from_bits(self.0))
    }
}

impl SheetKey {
    /// The problem that this key describes, with the given [`Sheet::grading_slope`] and
    /// [`Sheet::coarseness`].
    pub fn to_sheet(&self, grading_slope: f64, coarseness: f64) -> Sheet {
        Sheet {
            layers: self.layers.iter().map(LayerKey::to_layer).collect(),
            stitches: self.stitches.iter().map(StitchKey::to_stitch).collect(),
            port_count: self.is_terminal.len(),
            is_terminal: self.is_terminal.to_vec(),
            grading_slope,
            coarseness,
        }
    }
}

impl LayerKey {
    fn to_layer(&self) -> Layer {
        let mut outline = Outline::default();
        // The last marker leaves an empty ring after it, which adds no corners.
        for ring in self.corners.split(|corner| corner.port == RING_END.port) {
            // A wall has a negative number, and so becomes `None`.
            let corners = ring
                .iter()
                .map(|corner| (to_point(corner.at), u32::try_from(corner.port).ok()));
            outline.push_ring(corners);
        }
        Layer {
            outline,
            conductance: self.conductance.value(),
            level: self.level,
            contacts: self.contacts.iter().map(ContactKey::to_contact).collect(),
        }
    }
}

impl ContactKey {
    fn to_contact(&self) -> SheetContact {
        SheetContact {
            port: self.port,
            footprint: self.footprint.map(to_point),
            conductance: self.conductance.value(),
        }
    }
}

impl StitchKey {
    fn to_stitch(&self) -> SheetStitch {
        SheetStitch {
            ends: self.ends,
            levels: self.levels,
            cut: Quad::new(self.cut.map(to_point)),
            conductance: self.conductance.value(),
            feature_size: self.feature_size.map(|steps| steps as f64),
        }
    }
}

/// The same point in floating point, still in steps.
fn to_point([x, y]: StepPoint) -> Point {
    Point::new(x as f64, y as f64)
}
