//! The metal that a solution takes in: all of it, or one net with what lies around it.

use crate::geometry::{Bounds, EdgeIndex, Point};
use crate::mesh::Mesh;
use crate::nets::Island;
use crate::stack::Stack;

/// How far to the side a net's neighbours are taken in, in heights of the stack. The field that would end on metal beyond
/// ends on something nearer or on ground, which hardly changes the total.
pub(super) const MARGIN: f64 = 0.4;

pub(super) struct View<'a> {
    pub tiles: Vec<usize>,
    stack: &'a Stack,
    /// The net, and the boxes and conductors of its tiles.
    focus: Option<(usize, EdgeIndex, Vec<usize>)>,
}

impl<'a> View<'a> {
    pub fn new(mesh: &Mesh, islands: &[Island], stack: &'a Stack, focus: Option<usize>) -> Self {
        let focus = focus.map(|net| {
            let own = || {
                mesh.tiles
                    .iter()
                    .filter(|tile| islands[tile.island as usize].net == net)
            };
            let boxes = EdgeIndex::new(
                own()
                    .map(|tile| tile.outline.bounds())
                    .map(|bounds| (bounds.min, bounds.max)),
            );
            (net, boxes, own().map(|tile| tile.conductor).collect())
        });
        let mut view = Self {
            tiles: Vec::new(),
            stack,
            focus,
        };
        // The top plate of a capacitor is part of the device.
        let counts = |&k: &usize| {
            let tile = &mesh.tiles[k];
            stack.conductors[tile.conductor].capacitor_over.is_none()
                && view
                    .remoteness(&islands[tile.island as usize], tile.outline.bounds())
                    .is_some()
        };
        view.tiles = (0..mesh.tiles.len()).filter(counts).collect();
        view
    }

    /// How far a part of an island is from the focus, unless it is out of view. Only the focus itself is at zero.
    pub fn remoteness(&self, island: &Island, part: Bounds) -> Option<f64> {
        let Some((_, boxes, conductors)) =
            self.focus.as_ref().filter(|focus| focus.0 != island.net)
        else {
            return Some(0.0);
        };
        let (own, margin) = (
            &self.stack.conductors[island.conductor],
            MARGIN * self.stack.height(),
        );
        let distance = |k: usize| {
            let ((min, max), other) = (boxes.edges[k], &self.stack.conductors[conductors[k]]);
            let plan = Point::new(
                (min.x - part.max.x).max(part.min.x - max.x).max(0.0),
                (min.y - part.max.y).max(part.min.y - max.y).max(0.0),
            )
            .length();
            (plan < margin).then(|| {
                plan.hypot(
                    (own.bottom - other.top())
                        .max(other.bottom - own.top())
                        .max(0.0),
                )
                .max(1e-6)
            })
        };
        boxes
            .near(part.grown(margin))
            .filter_map(distance)
            .reduce(f64::min)
    }
}
