//! Keeps the grid lines of a plate out of its perforations.
//!
//! Wide metal often has an array of small holes, its *perforations*. Seen along one axis they fall
//! into *rows*, and between two rows runs an unbroken strip of metal, a *web*. Where cells are too
//! large to resolve the holes, a grid line is moved into a web. Each cell then holds whole holes,
//! and can be given the effective conductivity of evenly perforated metal.
//!
//! All positions are coordinates on one axis of the plate's frame, in µm.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. The plate's *frame* is the rotated
//! coordinate system in which its grid is upright. Its *breadth* is its typical width: twice its
//! area over its perimeter.

use super::feature::{SHORT_EDGE, breadth};
use super::frame::on_axis;
use crate::geometry::{Bounds, Point, Polygon};
use crate::numerics::grading;

/// Holes whose extents are less than this many database units apart belong to one row.
const ROW_TOLERANCE: f64 = 4.0;

/// Cells resolve a row if the lines in its two webs are at least this many cells apart.
const RESOLVED_CELLS: f64 = 3.0;

/// The web along a plate's edge becomes a strip of cells of its own if it is less than this many
/// times as wide as the web on the row's other side.
const MAX_EDGE_WEB_RATIO: f64 = 2.0;

/// The line that bounds such a strip lies this fraction of the web's width from the holes.
const EDGE_WEB_MARGIN: f64 = 0.02;

/// The rows of perforations of a group of plates, on one axis.
pub(super) struct PerforationRows {
    /// The lower and the upper end of each row, in ascending order.
    rows: Vec<[f64; 2]>,
    /// The lower and the upper end of the metal.
    metal_ends: [f64; 2],
}

impl PerforationRows {
    /// The rows of `polygons` on an `axis`, along which the metal lies between `metal_ends`. `unit`
    /// is the database unit in µm.
    pub fn new(polygons: &[Polygon], axis: usize, metal_ends: [f64; 2], unit: f64) -> Self {
        let mut extents = Vec::new();
        for polygon in polygons {
            let breadth = breadth(polygon);
            for hole in &polygon.rings[1..] {
                if is_perforation(hole, breadth) {
                    let Bounds { min, max } = Bounds::of(hole.iter().copied());
                    extents.push([on_axis(min, axis), on_axis(max, axis)]);
                }
            }
        }
        Self {
            rows: grading::merged(extents, ROW_TOLERANCE * unit),
            metal_ends,
        }
    }

    /// The lower end of the first row and the upper end of the last, or `None` without rows.
    pub fn extent(&self) -> Option<[f64; 2]> {
        let [low, _] = *self.rows.first()?;
        let [_, high] = *self.rows.last()?;
        Some([low, high])
    }

    /// Where to move a grid line at `position`, if it lies among perforations that cells of
    /// `cell_size` cannot resolve: into the nearer web of the nearest row. It is `None` if the line
    /// can stay.
    pub fn web_near(&self, position: f64, cell_size: f64) -> Option<f64> {
        let [below, above] = self.lines_beside(self.nearest_row(position)?);
        let is_between = below <= position && position <= above;
        let is_unresolved = above - below < RESOLVED_CELLS * cell_size;
        if !(is_between && is_unresolved) {
            return None;
        }

        if position - below < above - position {
            Some(below)
        } else {
            Some(above)
        }
    }

    /// The index of the row nearest to `position`, or `None` without rows.
    fn nearest_row(&self, position: f64) -> Option<usize> {
        let distance = |row: usize| {
            let [low, high] = self.rows[row];
            (low - position).max(position - high)
        };
        let next = self.rows.partition_point(|&[_, high]| high < position);
        let candidates = next.saturating_sub(1)..self.rows.len().min(next + 1);
        candidates.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    }

    /// The positions for a grid line in the web below a `row`, and in the web above it.
    fn lines_beside(&self, row: usize) -> [f64; 2] {
        let [low, high] = self.rows[row];
        let is_first = row == 0;
        let is_last = row + 1 == self.rows.len();
        let web_start = if is_first {
            self.metal_ends[0]
        } else {
            self.rows[row - 1][1]
        };
        let web_end = if is_last {
            self.metal_ends[1]
        } else {
            self.rows[row + 1][0]
        };

        let web_below = low - web_start;
        let web_above = web_end - high;
        [
            low - line_margin(high - low, web_below, web_above, is_first),
            high + line_margin(high - low, web_above, web_below, is_last),
        ]
    }
}

/// The distance from a row of holes to the grid line in a web of `web_width` beside it. In a
/// regular array that line is the middle of the web. `opposite_width` is that of the web on the
/// row's other side, and `is_at_edge` says that this web runs along the plate's edge.
fn line_margin(row_width: f64, web_width: f64, opposite_width: f64, is_at_edge: bool) -> f64 {
    // Current crowds into the web along the plate's edge, so that becomes a solid strip of cells.
    if is_at_edge && web_width < MAX_EDGE_WEB_RATIO * opposite_width {
        EDGE_WEB_MARGIN * web_width
    } else {
        // In a web wider than its opposite, the line stays near the row: half the opposite web
        // away, or a quarter of the row's width if that is more.
        0.5 * web_width.min(opposite_width.max(0.5 * row_width))
    }
}

/// Whether a `hole` is so small beside the plate's `breadth` that a cell may hold it whole.
fn is_perforation(hole: &[Point], breadth: f64) -> bool {
    let size = Bounds::of(hole.iter().copied()).size();
    size.x.max(size.y) < SHORT_EDGE * breadth
}
