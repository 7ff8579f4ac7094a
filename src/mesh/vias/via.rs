//! The two models of a group of *cuts* (via holes) between two layers: lumped and distributed.
//!
//! A *bar* is a straight conductor with uniform current. A via array is *long* if current changes
//! layer over only a part of its length, so that it cannot be one lumped via.

use crate::geometry::Point;
use crate::geometry::quad::Quad;
use crate::nets::ViaArray;

/// A lumped via: cuts in parallel that pass their current as one vertical bar.
pub(in crate::mesh) struct Via {
    /// The indices of the lower island (merged polygon) and the upper one.
    pub islands: [usize; 2],
    /// The rectangle round the cuts, anticlockwise.
    pub footprint: [Point; 4],
    /// The resistance of all cuts in parallel, in Ω.
    pub resistance: f64,
    /// The cuts of a *tap*, which is a via that stands for a stretch of a long array. They take its
    /// place if both metals are solved as a field there. `None` for any other via.
    pub stitching: Option<Box<Stitching>>,
}

/// Cuts that take part in a 2-D field solution. Each passes a current that follows from the
/// potentials of the two metals at its place.
pub(in crate::mesh) struct Stitching {
    /// The indices of the lower island (merged polygon) and the upper one.
    pub islands: [usize; 2],
    /// The rectangle round the cuts, anticlockwise.
    pub footprint: [Point; 4],
    pub cuts: Vec<Quad>,
    /// The resistance of a cut times its area, in Ω·µm².
    pub specific_resistance: f64,
    /// The length in µm over which the current in the cuts changes, which the field solution must
    /// resolve.
    pub feature_length: f64,
}

impl Via {
    /// Lumps some `cuts` of an array into one via that is not a tap.
    pub(super) fn new(array: &ViaArray, cuts: &[Quad], footprint: [Point; 4]) -> Self {
        let area: f64 = cuts.iter().map(Quad::area).sum();
        Self {
            islands: array.islands,
            footprint,
            resistance: array.specific_resistance / area,
            stitching: None,
        }
    }
}
