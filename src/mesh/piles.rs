//! Piles: the units of metal that are solved as one 2-D field problem.
//!
//! A *patch* is metal of one layer in which current may flow in any direction. A *pile* is one
//! patch, or several patches on different layers that share the cuts of a long via array. Each of
//! those cuts is a *stitch*: a conductance between two layers, distributed over the cut's area.
//! Current enters and leaves a pile through its *junction ports*, which are ends of wires,
//! terminals and lumped vias.
//!
//! For example, where two wide straps overlap and a large via array joins them, the two overlapping
//! ends form a pile with two junction ports, one for each strap.
//!
//! A *lead* is the wire that brings current to a port, and a length in *squares* is a length over a
//! width. A small pile becomes a *junction*, whose *arms* are straight paths from its ports to its
//! middle.

use std::collections::BTreeMap;

pub(super) use super::junction_port::JunctionPort;
use super::patches::Patch;
use crate::error::Error;
use crate::geometry::Bounds;
use crate::geometry::quad::Quad;

/// The length in squares of the wires on a path through a small junction, above which the junction
/// is a minor part of that path. Under a strong skin effect, a junction's arms miss the loss of
/// about half a square, which does not show beside this many.
const LONG_LEAD_SQUARES: f64 = 8.0;

/// The size in squares of the junction that [`LONG_LEAD_SQUARES`] holds for. A larger junction
/// needs longer leads in proportion.
const SMALL_JUNCTION_SQUARES: f64 = 3.0;

/// One or more patches, with the stitches that join them. A complete pile has at least one patch.
#[derive(Default)]
pub(super) struct Pile {
    pub patches: Vec<Patch>,
    pub stitches: Vec<Stitch>,
}

/// The metal that one end of a stitch lands on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Landing {
    /// The patch with this index in the pile.
    Patch(usize),
    /// Metal of a terminal, which is all at the potential of this node.
    Pin(u32),
}

/// A via cut, or a part of a large one, as a conductance that is distributed over its area.
#[derive(Clone, Copy)]
pub(super) struct Stitch {
    /// What the lower end and the upper end land on.
    pub ends: [Landing; 2],
    /// The lower conductor and the upper one.
    pub conductors: [usize; 2],
    pub cut: Quad,
    /// The resistance of the cut, in Ω.
    pub resistance: f64,
    /// The length in µm over which the current in the cuts changes here, which the elements nearby
    /// must resolve. `None` if this stitch needs no refinement.
    pub feature_length: Option<f64>,
}

impl Pile {
    /// Creates a pile of one patch, without stitches.
    pub fn of(patch: Patch) -> Self {
        Self {
            patches: vec![patch],
            stitches: Vec::new(),
        }
    }

    /// The bounding box of all patches.
    pub fn bounds(&self) -> Bounds {
        let corners = self.patches.iter().flat_map(|patch| &patch.outline.corners);
        Bounds::of(corners.map(|corner| corner.at))
    }

    /// The bounding box of all stitches, or `None` if there are none.
    pub fn stitched_bounds(&self) -> Option<Bounds> {
        self.stitches
            .iter()
            .map(|stitch| stitch.cut.bounds())
            .reduce(Bounds::union)
    }

    /// The error "the metal around (x, y) µm could not be `what`", located at the first patch.
    pub fn failure(&self, what: &str) -> Error {
        self.patches[0].outline.failure(what)
    }

    /// The junction ports of each patch in turn, followed by one for each terminal that only
    /// stitches reach.
    pub fn junction_ports(&self) -> Vec<JunctionPort> {
        let mut ports = self.patches[0].junction_ports();
        for port in self.patches[1..].iter().flat_map(Patch::junction_ports) {
            match ports.iter_mut().find(|known| known.node == port.node) {
                // A terminal that borders on several patches is one port, with no one direction.
                Some(known) => known.inward = None,
                None => ports.push(port),
            }
        }

        for (node, (conductor, bounds)) in self.stitched_terminals() {
            if ports.iter().all(|known| known.node != node) {
                ports.push(JunctionPort {
                    node,
                    conductor,
                    centre: bounds.centre(),
                    width: (bounds.size().x * bounds.size().y).sqrt(),
                    inward: None,
                    contact_resistance: 0.0,
                    is_ideal: true,
                    spans_metal: false,
                });
            }
        }
        ports
    }

    /// For the node of each terminal that stitches land on: the conductor on which the first of
    /// them lands, and the bounding box of all of them.
    fn stitched_terminals(&self) -> BTreeMap<u32, (usize, Bounds)> {
        let mut terminals: BTreeMap<u32, (usize, Bounds)> = BTreeMap::new();
        for stitch in &self.stitches {
            for (end, conductor) in stitch.ends.into_iter().zip(stitch.conductors) {
                if let Landing::Pin(node) = end {
                    let cut_bounds = stitch.cut.bounds();
                    let (_, bounds) = terminals.entry(node).or_insert((conductor, cut_bounds));
                    *bounds = bounds.union(cut_bounds);
                }
            }
        }
        terminals
    }

    /// Whether the pile is a large part of some current path through it, so that it is worth
    /// modelling finely. That is so if its two shortest leads together have few squares.
    ///
    /// `ports` are the pile's junction ports, and `scale` is the factor on all element sizes.
    pub fn is_prominent(&self, ports: &[JunctionPort], scale: f64) -> bool {
        let mut lead_squares: Vec<f64> = self
            .patches
            .iter()
            .flat_map(|patch| patch.lead_squares.iter().copied())
            .collect();
        lead_squares.sort_by(f64::total_cmp);
        // Without leads, the pile is all of any path. A single lead counts for both sides.
        let shortest_path = match lead_squares[..] {
            [] => 0.0,
            [only] => 2.0 * only,
            [first, second, ..] => first + second,
        };

        let widest_port = ports.iter().map(|port| port.width).fold(0.0, f64::max);
        let areas = self.patches.iter().map(|patch| patch.outline.area());
        let pile_squares = areas.fold(0.0, f64::max) / widest_port.powi(2);
        let size_factor = (pile_squares / SMALL_JUNCTION_SQUARES).max(1.0);
        // A finer mesh has a smaller scale, and so treats more piles as prominent.
        shortest_path < LONG_LEAD_SQUARES * size_factor / scale.powi(2)
    }
}
