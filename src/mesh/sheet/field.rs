//! The solved field of a sheet, in one form for both the rectilinear grid and the triangles.
//!
//! The unknowns are the potentials of numbered *nodes*. The first nodes are the junction ports, and
//! the rest are points of the layers. From these potentials an [`Element`] gives the horizontal
//! current in a piece of a layer, and a [`Transfer`] the vertical current in a piece of a via.
//!
//! Lengths and conductances are in the units of the [`Sheet`](super::problem::Sheet).
//!
//! A *sheet* is the 2-D conduction problem of one or more layers of metal that vias join. Its
//! *junction ports* are where current enters from outside. A *contact* is a via from a port into a
//! layer, and a *stitch* is a via cut between two layers. Lengths are in quarters of a database
//! unit, and conductances are multiples of the first layer's sheet conductance.

use crate::geometry::Point;
use crate::numerics::laplace::KronReduction;

/// The nodes of an element: the six of a quadratic triangle. A rectangular cell uses the first
/// four, and gives the rest no weight.
pub(super) const ELEMENT_NODES: usize = 6;

/// All that is needed to find the current everywhere in a sheet from the potentials of its ports.
pub(super) struct SheetField {
    /// The conductances between the ports, and the map from their potentials to those of all nodes.
    pub reduction: KronReduction,
    /// The pieces of all layers, layer by layer. It is empty if only conductances were asked for.
    pub elements: Vec<Element>,
    /// The pieces of all contacts and stitches. It may be empty if only conductances were asked
    /// for.
    pub transfers: Vec<Transfer>,
}

/// A small piece of a layer: a cell of a grid, or a quarter of a quadratic triangle.
pub(super) struct Element {
    /// The index of its layer in the sheet.
    pub layer: usize,
    /// The conductance of a square of that layer.
    pub conductance: f64,
    pub centre: Point,
    /// The variance of x and of y over its area.
    pub variance: Point,
    pub area: f64,
    /// The nodes that determine the potential in it.
    pub nodes: [u32; ELEMENT_NODES],
    /// Where each of those nodes lies.
    pub node_positions: [Point; ELEMENT_NODES],
    /// For each node, the integral over the element of the gradient of its shape function: the
    /// potential that is one at that node and zero at the others.
    pub gradient_integrals: [Point; ELEMENT_NODES],
}

/// The potential at a point, as a weighted sum of the potentials of nodes.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub at: Point,
    pub nodes: [u32; ELEMENT_NODES],
    /// They sum to one.
    pub weights: [f64; ELEMENT_NODES],
}

/// A part of a via that is small enough to be one conductance between two points.
pub(super) struct Transfer {
    /// The lower end and the upper one. For a contact they are its port and then its layer.
    pub ends: [Probe; 2],
    /// The conductors at those ends, counted from the first layer's. A contact has its layer's
    /// twice.
    pub levels: [i16; 2],
    pub conductance: f64,
    /// The side of a square with the same area in plan.
    pub side: f64,
}

impl Probe {
    /// The probe that reads the potential of a junction port, which is the same at any point.
    pub fn of_port(port: u32, at: Point) -> Self {
        Self {
            at,
            nodes: [port; ELEMENT_NODES],
            weights: [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        }
    }

    /// The potential at the probe, given the `potentials` of all nodes.
    pub fn potential(&self, potentials: &[f64]) -> f64 {
        (0..ELEMENT_NODES)
            .map(|k| self.weights[k] * potentials[self.nodes[k] as usize])
            .sum()
    }
}

impl Element {
    /// The integral over the element of the sheet current −σ∇φ, a current times a length, given the
    /// `potentials` of all nodes.
    pub fn current_moment(&self, potentials: &[f64]) -> Point {
        let mut field_integral = Point::default();
        for (&gradient, &node) in self.gradient_integrals.iter().zip(&self.nodes) {
            field_integral = field_integral - gradient * potentials[node as usize];
        }
        field_integral * self.conductance
    }
}
