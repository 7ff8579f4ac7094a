//! Chooses the metal that the BEM solver takes in: all of it, or one net with what lies around it.
//!
//! That one net is the *focus*. Other metal is *in view* if it comes within a margin of the focus
//! in plan. Its distance from the focus is its *remoteness*, and remote metal gets larger panels.
//!
//! BEM is the boundary element method, and a *panel* is one of its patches of uniform charge. An
//! *island* is one connected polygon of one conductor, and the mesh divides it into *tiles*. The
//! *stack height* is that of the top of the highest conductor over the silicon.

use crate::geometry::{Bounds, EdgeIndex, Point};
use crate::mesh::Mesh;
use crate::nets::Island;
use crate::stack::Stack;

/// How far to the side a net's neighbours are taken in, in stack heights. The field that would end
/// on metal beyond this ends on something nearer or on ground, which hardly changes the total.
pub(super) const MARGIN: f64 = 0.4;

/// The least remoteness of metal outside the focus, in µm. Zero is reserved for the focus.
const MIN_REMOTENESS: f64 = 1e-6;

/// The metal that one solution takes in.
pub(super) struct View<'a> {
    /// The indices of the tiles in view, ascending.
    pub tiles: Vec<usize>,
    stack: &'a Stack,
    focus: Option<FocusNet>,
}

/// The one net whose capacitances are wanted.
struct FocusNet {
    net: usize,
    /// The bounds of each of its tiles, stored as a diagonal.
    boxes: EdgeIndex,
    /// The conductor of each of its tiles.
    conductors: Vec<usize>,
}

impl FocusNet {
    fn new(mesh: &Mesh, islands: &[Island], net: usize) -> Self {
        let tiles = || {
            mesh.tiles
                .iter()
                .filter(|tile| islands[tile.island as usize].net == net)
        };
        let diagonals = tiles()
            .map(|tile| tile.outline.bounds())
            .map(|bounds| (bounds.min, bounds.max));
        Self {
            net,
            boxes: EdgeIndex::new(diagonals),
            conductors: tiles().map(|tile| tile.conductor).collect(),
        }
    }
}

impl<'a> View<'a> {
    /// Takes in the tiles around the net `focus`, or all tiles without one. The top plates of
    /// metal-insulator-metal capacitors are left out, since they are part of the device.
    pub fn new(mesh: &Mesh, islands: &[Island], stack: &'a Stack, focus: Option<usize>) -> Self {
        let mut view = Self {
            tiles: Vec::new(),
            stack,
            focus: focus.map(|net| FocusNet::new(mesh, islands, net)),
        };
        let is_in_view = |&k: &usize| {
            let tile = &mesh.tiles[k];
            let island = &islands[tile.island as usize];
            stack.conductors[tile.conductor].capacitor_over.is_none()
                && view.remoteness(island, tile.outline.bounds()).is_some()
        };
        view.tiles = (0..mesh.tiles.len()).filter(is_in_view).collect();
        view
    }

    /// Returns the distance in µm from a part of an island to the focus, or `None` if the part is
    /// out of view. It is zero only for the focus itself, and for all metal if there is no focus.
    pub fn remoteness(&self, island: &Island, part: Bounds) -> Option<f64> {
        let Some(focus) = self.focus.as_ref().filter(|focus| focus.net != island.net) else {
            return Some(0.0);
        };
        let layer = &self.stack.conductors[island.conductor];
        let margin = MARGIN * self.stack.height();
        let distance_to_tile = |k: usize| {
            let (min, max) = focus.boxes.edges[k];
            let x_gap = (min.x - part.max.x).max(part.min.x - max.x).max(0.0);
            let y_gap = (min.y - part.max.y).max(part.min.y - max.y).max(0.0);
            let in_plan = Point::new(x_gap, y_gap).length();

            let other = &self.stack.conductors[focus.conductors[k]];
            let z_gap = (layer.bottom - other.top())
                .max(other.bottom - layer.top())
                .max(0.0);
            (in_plan < margin).then(|| in_plan.hypot(z_gap).max(MIN_REMOTENESS))
        };
        focus
            .boxes
            .near(part.grown(margin))
            .filter_map(distance_to_tile)
            .reduce(f64::min)
    }
}
