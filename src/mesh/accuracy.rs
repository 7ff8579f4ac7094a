//! One setting that refines every part of a sweep, and the mesh of a deck.

use serde::Serialize;

/// How finely the metal is divided, and how far a sweep carries each approximation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Accuracy {
    /// For searches over many layouts.
    Fast,
    /// For everyday use.
    #[default]
    Normal,
    /// To see how far a result has converged.
    Fine,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Refinement {
    /// A factor on the sizes of the elements in junctions, plates and via arrays.
    pub mesh_scale: f64,
    /// The thickness of the outermost filament, in skin depths.
    pub outer_filament: f64,
    /// How fast filaments thicken with their depth.
    pub filament_slope: f64,
    /// The least loss that earns a mode, as a share of the loss at DC.
    pub mode_tolerance: f64,
    /// The share of a neighbour's field that lanes may miss.
    pub equivalent_filament_tolerance: f64,
    /// The lanes along the longer and the shorter side of strands that touch.
    pub touching_filaments: [usize; 2],
    /// The shortest piece that a wire is cut into, in widths.
    pub shortest_straight_segment: f64,
    /// Up to this many pieces, no far field is interpolated.
    pub dense_pieces: usize,
    /// The relative error of the interpolated far field.
    pub far_tolerance: f64,
    /// The bound on the relative error of R and L at which the reduction stops.
    pub reduction_tolerance: f64,
    /// The panels of all metal together.
    pub panels: usize,
    /// The places that draw charge in a wavelength, and at least along the wires of the ports.
    pub capacitive_nodes: f64,
}

impl Accuracy {
    pub(crate) fn refinement(self) -> Refinement {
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
            panels: [1200, 2600, 7000][level],
            capacitive_nodes: [14.0, 22.0, 36.0][level],
            far_tolerance: [4e-3, 1e-3, 2e-4][level],
            reduction_tolerance: [4e-3, 1e-3, 2e-4][level],
        }
    }
}
