//! The stages that lead from a layout to a mesh that is cut into the branches of a network.
//!
//! 1. *Read* flattens the cell hierarchy into shapes and texts.
//! 2. *Trace* joins the shapes into nets, and places the terminals.
//! 3. *Mesh* divides the metal into bars, junctions and plate cells.
//! 4. *Cut* groups the bars into sections, each of which becomes one branch.
//!
//! Each stage is a method of [`Pipeline`] that takes the result of the one before.
//!
//! A *terminal* is a named place where a net connects to the outside. A *bar* is a straight stretch
//! of wire, a *junction* is a bend, a branch point or a via landing, and a *plate cell* is one cell
//! of the grid over wide metal. A *branch* of the network is a resistor in series with an inductor.

use crate::error::{Result, Warning};
use crate::layout::{FlatLayout, Layout};
use crate::mesh::sections::cutting::{self, Cutting, Sectioning};
use crate::mesh::{self, Mesh};
use crate::nets::{self, Nets, Pin};
use crate::stack::Stack;
use crate::support::progress::Stage;

/// The state that all stages of one run share: the process, the progress reporter and the warnings.
pub(crate) struct Pipeline<'a> {
    pub stack: &'a Stack,
    /// Passes the progress of each stage on to the caller.
    pub stage: &'a Stage<'a>,
    /// The warnings of all stages so far, in the order in which they arose.
    pub warnings: Vec<Warning>,
}

/// The cells of a layout that stay black boxes, whose inside is not extracted. The default flattens
/// all cells.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hierarchy<'a> {
    /// Whether the cells that the stack lists as black boxes are kept as such.
    pub keeps_library_cells: bool,
    /// Patterns for further cells that stay black boxes.
    pub black_boxes: &'a [String],
}

/// A mesh, and the sections into which its wires are cut. Each section becomes one branch of the
/// network.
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

    /// Flattens a layout into shapes and texts in the coordinates of its top cell.
    pub fn read(&self, layout: &Layout, hierarchy: Hierarchy) -> Result<FlatLayout> {
        layout.flatten(
            self.stack,
            hierarchy.keeps_library_cells,
            hierarchy.black_boxes,
        )
    }

    /// Finds the nets and their terminals. `pins` are terminals in addition to the layout's labels.
    /// A label in `wanted_labels` makes a terminal even where it would otherwise only name a net.
    pub fn trace(
        &mut self,
        layout: FlatLayout,
        pins: &[Pin],
        wanted_labels: &[&str],
    ) -> Result<Nets> {
        // Progress counts this stage as a single step.
        self.stage.begin("tracing nets", 1);
        nets::trace(layout, self.stack, pins, wanted_labels, &mut self.warnings)
    }

    /// Divides the metal of all nets into bars, junctions and plate cells.
    pub fn mesh(&mut self, nets: &Nets, settings: mesh::Settings) -> Result<Mesh> {
        mesh::build(nets, self.stack, settings, self.stage, &mut self.warnings)
    }

    /// Cuts the wires into sections. `kept` says for each net whether it is in the network.
    pub fn cut(&self, mesh: Mesh, cutting: Cutting, kept: &[bool]) -> CutMesh {
        let (mesh, sectioning) = cutting::cut(mesh, self.stack, cutting, kept);
        CutMesh { mesh, sectioning }
    }
}
