//! Finds the faces through which the cells of a plate meet.
//!
//! The grid lines divide the plate's frame into rectangles, and cut its metal into connected
//! *pieces*. A *cell* is one piece or several. Two cells meet in a [`Face`] where pieces of both
//! have an edge on the same stretch of a grid line, from opposite sides.
//!
//! The pieces are on an integer grid, so these tests are exact.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. The plate's *frame* is the rotated
//! coordinate system in which its grid is upright.

use std::collections::BTreeMap;

use crate::geometry::boolean::GridShape;
use crate::geometry::{GridPoint, Point};

/// A connected piece of metal between four grid lines, in whole steps of an integer grid.
pub(super) struct GridPiece {
    pub shape: GridShape,
    /// The corners of the rectangle that it was cut from, anticlockwise from the lower left.
    pub rectangle: [GridPoint; 4],
}

/// Where two cells meet on one grid line. Lengths are in µm, in the plate's frame.
pub(super) struct Face {
    /// The cell on the side of the lower coordinates, and the cell on the other side.
    pub cells: [usize; 2],
    /// The unit vector across the line, from the first cell to the second: +x or +y.
    pub normal: Point,
    /// The middle of the span.
    pub centre: Point,
    /// The length of the metal that the cells share.
    pub metal_length: f64,
    /// The length from the first shared metal to the last, with any holes between.
    pub span: f64,
}

/// The line on which the coordinate of `axis` equals `position`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GridLine {
    axis: usize,
    position: i32,
}

/// An edge of a cell's metal that lies on a [`GridLine`], by its ends along that line.
struct EdgeOnLine {
    cell: usize,
    from: i32,
    to: i32,
}

/// The edges on one [`GridLine`], by the side on which their metal lies.
#[derive(Default)]
struct LineEdges {
    below: Vec<EdgeOnLine>,
    above: Vec<EdgeOnLine>,
}

/// The stretches of a [`GridLine`] on which two cells both have metal.
struct SharedMetal {
    /// The sum of their lengths.
    length: i32,
    /// The start of the first.
    from: i32,
    /// The end of the last.
    to: i32,
}

/// The faces between different cells, sorted by their cells. `cell_of` has the cell of each of the
/// `pieces`, and `step` is that of their integer grid in µm.
pub(super) fn find_faces(pieces: &[GridPiece], cell_of: &[usize], step: f64) -> Vec<Face> {
    let mut shared_metal: BTreeMap<([usize; 2], GridLine), SharedMetal> = BTreeMap::new();
    for (line, edges) in edges_on_lines(pieces, cell_of) {
        for below in &edges.below {
            for above in &edges.above {
                let from = below.from.max(above.from);
                let to = below.to.min(above.to);
                if from >= to || below.cell == above.cell {
                    continue;
                }

                let shared = shared_metal
                    .entry(([below.cell, above.cell], line))
                    .or_insert(SharedMetal {
                        length: 0,
                        from,
                        to,
                    });
                shared.length += to - from;
                shared.from = shared.from.min(from);
                shared.to = shared.to.max(to);
            }
        }
    }

    shared_metal
        .into_iter()
        .map(|((cells, line), shared)| Face::new(cells, line, &shared, step))
        .collect()
}

/// The edges of the pieces' outer rings that lie on a side of their rectangles, by grid line.
fn edges_on_lines(pieces: &[GridPiece], cell_of: &[usize]) -> BTreeMap<GridLine, LineEdges> {
    let mut lines: BTreeMap<GridLine, LineEdges> = BTreeMap::new();
    for (piece, &cell) in pieces.iter().zip(cell_of) {
        let [lower_left, _, upper_right, _] = piece.rectangle;
        // Holes lie inside the piece, so only the outer ring runs along the rectangle.
        let ring = &piece.shape[0];
        for (corner, start) in ring.iter().enumerate() {
            let end = ring[(corner + 1) % ring.len()];
            for axis in (0..2).filter(|&axis| start[axis] == end[axis]) {
                let position = start[axis];
                let line = GridLine { axis, position };
                let edge = || EdgeOnLine {
                    cell,
                    from: start[1 - axis].min(end[1 - axis]),
                    to: start[1 - axis].max(end[1 - axis]),
                };
                if position == upper_right[axis] {
                    lines.entry(line).or_default().below.push(edge());
                }
                if position == lower_left[axis] {
                    lines.entry(line).or_default().above.push(edge());
                }
            }
        }
    }
    lines
}

impl Face {
    /// The face of two `cells` on a `line`, converted from an integer grid of `step` µm.
    fn new(cells: [usize; 2], line: GridLine, shared: &SharedMetal, step: f64) -> Self {
        let in_microns = |steps: i32| f64::from(steps) * step;
        let from = in_microns(shared.from);
        let to = in_microns(shared.to);

        let unit_vectors = [Point::X, Point::X.left()];
        let normal = unit_vectors[line.axis];
        let along = unit_vectors[1 - line.axis];
        Self {
            cells,
            normal,
            centre: normal * in_microns(line.position) + along * (0.5 * (from + to)),
            metal_length: in_microns(shared.length),
            span: to - from,
        }
    }
}
