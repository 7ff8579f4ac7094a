//! The read-only inputs for meshing one *island*, which is a merged polygon on one conductor.
//!
//! A *plate* is metal wide enough to need a grid of cells. A *patch* is metal in which current may
//! flow in any direction, and a *junction* is a small one that becomes a few resistors. A *black
//! box* is a placed cell whose inside is not extracted. The *stack height* runs from the silicon to
//! the top of the highest conductor.

use super::patches::Patch;
use super::settings::Settings;
use super::sheet::SheetSolver;
use crate::nets::Nets;
use crate::stack::Stack;

/// The width above which compact metal is a plate, in stack heights. A return current spreads
/// under a wire over a few times the wire's height, so it has no room to gather in narrower metal.
const PLATE_WIDTH_IN_STACK_HEIGHTS: f64 = 4.0;

/// An island's place in the layout and the stack, with the settings and the solver for meshing it.
#[derive(Clone, Copy)]
pub(super) struct IslandContext<'a> {
    /// An index into [`Nets::islands`].
    pub island: usize,
    /// An index into the stack's conductors.
    pub conductor: usize,
    /// The width in µm above which compact metal is treated as a plate rather than a wire.
    pub plate_width: f64,
    /// Whether the island is a plain strip with no narrow metal near it, and so is meshed as a wire
    /// however wide it is.
    pub is_lone_strap: bool,
    /// Whether the net is a signal on a pin of a black box. A static timing analyser will read it,
    /// so the networks of its junctions must have no loops.
    pub is_timed_signal: bool,
    /// Whether the net connects black boxes, as a signal or a supply. Such wires are so long and
    /// resistive that the exact paths of the current in their junctions do not matter.
    pub is_routed: bool,
    /// The layout's grid step in µm.
    pub unit: f64,
    pub stack: &'a Stack,
    pub settings: &'a Settings,
    /// The 2-D field solver, whose cache of solved junctions all islands share.
    pub solver: &'a SheetSolver<'a>,
}

impl<'a> IslandContext<'a> {
    /// Creates the context of the island with this index. `is_lone_strap` starts as false. It
    /// depends on the metal nearby, so the caller sets it before meshing the island.
    pub fn new(
        nets: &Nets,
        island: usize,
        stack: &'a Stack,
        settings: &'a Settings,
        solver: &'a SheetSolver,
    ) -> Self {
        let net = &nets.nets[nets.islands[island].net];
        Self {
            island,
            conductor: nets.islands[island].conductor,
            plate_width: PLATE_WIDTH_IN_STACK_HEIGHTS * stack.height(),
            is_lone_strap: false,
            is_timed_signal: net.on_cells && !net.supply,
            is_routed: net.on_cells,
            unit: nets.unit,
            stack,
            settings,
            solver,
        }
    }

    /// Returns a copy with the island and conductor of `patch`. The flags that describe the net
    /// stay as they are.
    pub fn for_patch(&self, patch: &Patch) -> Self {
        Self {
            island: patch.island,
            conductor: patch.conductor,
            ..*self
        }
    }

    /// Returns a copy in which only the conductor is changed.
    pub fn on_conductor(&self, conductor: usize) -> Self {
        Self { conductor, ..*self }
    }

    /// The conductor's nominal sheet resistance, in Ω per square.
    pub fn sheet_resistance(&self) -> f64 {
        self.stack.conductors[self.conductor].sheet_resistance
    }

    /// The resistance in Ω of one drawn square of a wire that is drawn `width` µm wide. Unlike the
    /// nominal sheet resistance, it includes the conductor's width bias, the difference between the
    /// real width and the drawn one.
    pub fn ohm_per_square(&self, width: f64) -> f64 {
        self.stack.conductors[self.conductor].ohm_per_square(width)
    }
}
