//! From a layout to a mesh that is cut into the branches of a network.

use crate::error::{Result, Warning};
use crate::layout::{FlatLayout, Layout};
use crate::mesh::sections::cutting::{self, Cutting, Sectioning};
use crate::mesh::{self, Mesh};
use crate::nets::{self, Nets, Pin};
use crate::stack::Stack;
use crate::support::progress::Stage;

/// What all stages of one run share.
pub(crate) struct Pipeline<'a> {
    pub stack: &'a Stack,
    pub stage: &'a Stage<'a>,
    /// The warnings of all stages so far, in the order in which they arose.
    pub warnings: Vec<Warning>,
}

/// Which cells of a layout stay black boxes. The default flattens all of them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hierarchy<'a> {
    /// Whether the cells that the stack calls black boxes stay so.
    pub keeps_library_cells: bool,
    /// Patterns for further cells that stay black boxes.
    pub black_boxes: &'a [String],
}

/// A mesh, and the sections into which its wires are cut. Each section becomes one branch of the network.
pub(crate) struct CutMesh {
    pub mesh: Mesh,
    pub sectioning: Sectioning,
}

impl<'a> Pipeline<'a> {
    pub fn new(stack: &'a Stack, stage: &'a Stage<'a>) -> Self {
        Self {
            stack,
            stage,
            warnings: Vec::new(),
        }
    }

    /// The shapes and texts of a layout in the coordinates of its top cell.
    pub fn read(&self, layout: &Layout, hierarchy: Hierarchy) -> Result<FlatLayout> {
        layout.flatten(
            self.stack,
            hierarchy.keeps_library_cells,
            hierarchy.black_boxes,
        )
    }

    /// The nets and terminals. A label in `wanted_labels` makes a terminal even where it would only name a net.
    pub fn trace(
        &mut self,
        layout: FlatLayout,
        pins: &[Pin],
        wanted_labels: &[&str],
    ) -> Result<Nets> {
        self.stage.begin("tracing nets", 1);
        nets::trace(layout, self.stack, pins, wanted_labels, &mut self.warnings)
    }

    /// The metal of all nets as bars, junctions and plate cells.
    pub fn mesh(&mut self, nets: &Nets, settings: mesh::Settings) -> Result<Mesh> {
        mesh::build(nets, self.stack, settings, self.stage, &mut self.warnings)
    }

    /// Cuts the wires into sections. `kept` says for each net whether it is in the network.
    pub fn cut(&self, mesh: Mesh, cutting: Cutting, kept: &[bool]) -> CutMesh {
        let (mesh, sectioning) = cutting::cut(mesh, self.stack, cutting, kept);
        CutMesh { mesh, sectioning }
    }
}
