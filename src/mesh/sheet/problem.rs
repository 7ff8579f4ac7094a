//! The 2-D conduction problem of one junction or plate, as the field solvers take it.
//!
//! Each [`Layer`] is a polygon of uniform sheet conductance. Current reaches it in three ways:
//!
//! - An *edge port* is an edge of the polygon that is held at one potential, such as the end of a
//!   wire. All other edges are *walls*, which no current crosses.
//! - A [`SheetContact`] is a via's conductance, spread evenly over its footprint.
//! - A [`SheetStitch`] is the conductance of a via cut between two layers, spread over that cut.
//!
//! The outside world connects at the *junction ports*, which are numbered from zero. Each edge port
//! and each contact leads to one of them, and so may one end of a stitch.
//!
//! The problem has its own frame and units. Lengths are in *steps*, each a quarter of the layout's
//! database unit. Conductances are multiples of the sheet conductance of the first layer.
//!
//! A *junction* is a small region where current turns or spreads, such as a bend or a via landing.
//! A *plate* is wide metal that is meshed as a grid of cells. A *terminal* is a named place where
//! the outside world connects.

use std::f64::consts::FRAC_PI_2;

use crate::geometry::Point;
use crate::geometry::quad::Quad;
use crate::mesh::Outline;

/// A corner whose sharpness is at most this needs no finer elements. Between two walls, that is a
/// turn of 13.5°.
const MIN_SHARPNESS: f64 = 0.15;

/// The lower limit on the feature size of a corner, in widths of the layer's narrowest port.
const MIN_FEATURE_SIZE: f64 = 0.4;

/// One or more conducting layers, with everything that feeds them and joins them.
pub(super) struct Sheet {
    pub layers: Vec<Layer>,
    pub stitches: Vec<SheetStitch>,
    /// The number of junction ports.
    pub port_count: usize,
    /// For each junction port, whether it is a terminal, in which current spreads without
    /// inductance.
    pub is_terminal: Vec<bool>,
    /// How much the cells of a coarse rectilinear grid grow per unit of distance from a corner.
    pub grading_slope: f64,
    /// A factor on the size of all elements, which is one at the normal accuracy.
    pub coarseness: f64,
}

/// One connected polygon of metal in a [`Sheet`].
pub(super) struct Layer {
    /// The polygon. Each of its edge ports holds the number of its junction port.
    pub outline: Outline,
    /// The conductance of a square of this metal.
    pub conductance: f64,
    /// The index of its conductor in the stack, less that of the first layer's conductor.
    pub level: i16,
    pub contacts: Vec<SheetContact>,
}

/// A conductance from a junction port into a layer, spread evenly over a via's footprint.
pub(super) struct SheetContact {
    pub port: u32,
    pub footprint: [Point; 4],
    /// The total over the footprint.
    pub conductance: f64,
}

/// What one end of a stitch stands on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum StitchEnd {
    /// The layer with this index.
    Layer(u32),
    /// Metal that is all at the potential of this junction port.
    Port(u32),
}

/// A vertical conductance between two layers, spread evenly over a via cut.
pub(super) struct SheetStitch {
    /// The lower end and the upper one.
    pub ends: [StitchEnd; 2],
    /// The conductors at those ends, counted as in [`Layer::level`].
    pub levels: [i16; 2],
    pub cut: Quad,
    /// The total over the cut.
    pub conductance: f64,
    /// The length over which the current in the array's cuts changes here, or `None` if that change
    /// needs no elements of its own.
    pub feature_size: Option<f64>,
}

/// A corner at which the current density is infinite, so that elements must shrink towards it.
#[derive(Clone, Copy)]
pub(super) struct SingularCorner {
    /// The length over which the corner shapes the field: twice its shorter edge, within limits.
    pub feature_size: f64,
    /// The strength of the singularity, from 0 for a straight wall to 1 for a re-entrant right
    /// angle or anything sharper.
    pub sharpness: f64,
}

impl Layer {
    /// The side of a square with the layer's area.
    pub fn equivalent_side(&self) -> f64 {
        self.outline.area().abs().sqrt()
    }

    /// The width of the narrowest edge port, or [`Self::equivalent_side`] if none is narrower.
    pub fn narrowest_port(&self) -> f64 {
        let outline = &self.outline;
        (0..outline.corners.len())
            .filter(|&edge| outline.corners[edge].port().is_some())
            .map(|edge| outline.length(edge))
            .fold(self.equivalent_side(), f64::min)
    }

    /// For each corner of the outline, its singularity, or `None` if the field there is smooth.
    pub fn singular_corners(&self) -> Vec<Option<SingularCorner>> {
        let outline = &self.outline;
        let min_size = MIN_FEATURE_SIZE * self.narrowest_port();
        let max_size = self.equivalent_side();

        let singularity = |(outgoing, &incoming): (usize, &usize)| {
            let sharpness = self.sharpness(incoming, outgoing);
            let shorter_edge = outline.length(outgoing).min(outline.length(incoming));
            let corner = SingularCorner {
                feature_size: (2.0 * shorter_edge).clamp(min_size, max_size),
                sharpness: sharpness.min(1.0),
            };
            (sharpness > MIN_SHARPNESS).then_some(corner)
        };
        let previous_edges = outline.previous();
        previous_edges.iter().enumerate().map(singularity).collect()
    }

    /// By how many right angles the metal's angle between two consecutive edges exceeds 180°. The
    /// field is singular where this is positive.
    fn sharpness(&self, incoming: usize, outgoing: usize) -> f64 {
        let outline = &self.outline;
        let before = outline.direction(incoming);
        let after = outline.direction(outgoing);
        let right_turns = after.cross(before).atan2(after.dot(before)) / FRAC_PI_2;

        // Where a port meets a wall, the field is that of a corner twice as wide between two walls.
        if outline.corners[outgoing].port() != outline.corners[incoming].port() {
            // The metal's angle is 2 + t right angles, so twice that exceeds 180° by 2t + 2.
            2.0 * right_turns + 2.0
        } else {
            right_turns
        }
    }
}
