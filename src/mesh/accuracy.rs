//! The three levels of accuracy, and the element sizes and tolerances that each one stands for.
//!
//! The user chooses one [`Accuracy`]. In a sweep it sets every discretisation and tolerance at
//! once, through a [`Refinement`], so that comparing two levels shows how far a result has
//! converged. It also scales the mesh of a SPICE deck.
//!
//! A *sweep* solves the impedance of ports over frequency, and a *deck* is an extracted netlist. A
//! *junction* is a corner or branch of wires that becomes a few resistors, and a *plate* is metal
//! wide enough to need a grid of cells.

use serde::Serialize;

/// How finely the metal is divided, and how tight the tolerances of a sweep's approximations are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Accuracy {
    /// A coarse mesh and loose tolerances, for searches over many layouts.
    Fast,
    /// The default, for everyday use.
    #[default]
    Normal,
    /// A fine mesh and tight tolerances, to see how far a result has converged.
    Fine,
}

/// The numerical parameters of one level of [`Accuracy`].
///
/// A *filament* is a thin lengthwise subdivision of a wire. A *mode* is a pattern of eddy current
/// over the filaments of one cross-section. *Equivalent filaments* are the few filaments that stand
/// for a whole cross-section in its coupling to another wire.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Refinement {
    /// A factor on the sizes of the elements in junctions, plates and via arrays.
    pub mesh_scale: f64,
    /// The thickness of the filament at a wire's surface, in skin depths.
    pub outer_filament: f64,
    /// How much thicker filaments become for each unit of depth below the surface.
    pub filament_slope: f64,
    /// The smallest loss for which a mode is kept, as a fraction of the loss at DC.
    pub mode_tolerance: f64,
    /// The fraction of a neighbour's field that its equivalent filaments may miss.
    pub equivalent_filament_tolerance: f64,
    /// The number of equivalent filaments along the longer and the shorter side of the
    /// cross-section, for straight segments that touch each other.
    pub touching_filaments: [usize; 2],
    /// The shortest straight segment that a wire is cut into, in widths of the wire.
    pub shortest_straight_segment: f64,
    /// Up to this many pieces (parts of the metal that each carry one uniform current), all mutual
    /// inductances are computed directly. With more, those between distant clusters are
    /// interpolated in an H² matrix.
    pub dense_pieces: usize,
    /// The relative error that is allowed in the interpolated mutual inductances.
    pub far_tolerance: f64,
    /// The bound on the relative error of R and L at which model order reduction stops.
    pub reduction_tolerance: f64,
    /// The budget of surface panels in the boundary element solution for capacitance, for all metal
    /// together.
    pub panels: usize,
    /// The number of capacitive nodes (the places where charge is drawn) in one wavelength. It is
    /// also the smallest number of them along the wires of the ports.
    pub capacitive_nodes: f64,
}

impl Accuracy {
    /// The numerical parameters of this level.
    pub(crate) fn refinement(self) -> Refinement {
        // Each row lists the values for fast, normal and fine.
        let level = self as usize;
        Refinement {
            mesh_scale: [1.6, 1.0, 0.6][level],
            outer_filament: [0.4, 0.2, 0.1][level],
            filament_slope: [0.7, 0.45, 0.25][level],
            mode_tolerance: [1e-3, 1e-4, 1e-5][level],
            equivalent_filament_tolerance: [0.04, 0.015, 0.004][level],
            touching_filaments: [[3, 2], [4, 3], [6, 4]][level],
            shortest_straight_segment: [8.0, 3.0, 1.5][level],
            dense_pieces: 2000,
            far_tolerance: [4e-3, 1e-3, 2e-4][level],
            reduction_tolerance: [4e-3, 1e-3, 2e-4][level],
            panels: [1200, 2600, 7000][level],
            capacitive_nodes: [14.0, 22.0, 36.0][level],
        }
    }
}
