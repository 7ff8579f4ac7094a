//! The result of a screen: the ranked nets, and the mesh that shows where they are.

use super::report::{ScreenedNet, Screening};
use crate::commands::mesh_view::MeshView;

/// A screened layout, ready to be written.
pub struct Screen {
    pub(super) report: Screening,
    /// For each net of the report, its index in the mesh.
    pub(super) net_indices: Vec<usize>,
    pub(super) mesh_view: MeshView,
}

impl Screen {
    /// The ranked nets, and the warnings.
    pub fn report(&self) -> &Screening {
        &self.report
    }

    /// The nets in the report's order, each after its index in the mesh.
    pub(super) fn ranked_nets(&self) -> impl Iterator<Item = (usize, &ScreenedNet)> {
        self.net_indices.iter().copied().zip(&self.report.nets)
    }
}
