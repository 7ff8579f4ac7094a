//! Samples a wall or a face at 128 points, so that the part which some metal covers is one integer.
//!
//! A *wall* is a vertical side of the metal, a *face* is its top or bottom, and a *piece* is a
//! convex part of it in plan. A [`SampleGrid`] lays the points along a line. Point k lies (k +
//! ½)/128 of the way along it, in one of eight *rows*, each of which is at its own distance to the
//! side. A [`Mask`] is a set of these points, with bit k for point k:
//!
//! ```text
//! point  0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 ...
//! row    0 5 2 7 4 1 6 3 3 6  1  4  7  2  5  0 ...
//! ```
//!
//! A range along the line is then a run of bits, and a range of rows is a fixed pattern. The points
//! inside a rectangle are the AND of the two, and hiding them from metal further off is an AND NOT.
//! The order of the rows reads the same backwards, so mirror images get mirrored masks.

use super::conductor_index::{MetalLayer, MetalPiece};
use crate::geometry::{Bounds, Point, ring_edges};

/// A set of the sample points of a [`SampleGrid`]. Bit k stands for point k.
pub(super) type Mask = u128;

/// The number of sample points in a grid.
pub(super) const POINT_COUNT: f64 = 128.0;

/// The number of rows that the sample points are dealt into.
pub(super) const ROW_COUNT: usize = 8;

/// The rows of the first 16 points. The pattern then repeats.
const ROW_OF_POINT: [usize; 16] = [0, 5, 2, 7, 4, 1, 6, 3, 3, 6, 1, 4, 7, 2, 5, 0];

/// Entry n holds the points of the first n rows.
pub(super) const FIRST_ROWS: [Mask; ROW_COUNT + 1] = {
    let mut masks = [0; ROW_COUNT + 1];
    let mut point = 0;
    while point < 128 {
        let mut count = ROW_OF_POINT[point % 16] + 1;
        while count <= ROW_COUNT {
            masks[count] |= 1 << point;
            count += 1;
        }
        point += 1;
    }
    masks
};

/// Half of the points of every row, spread along it. The pattern reads the same backwards.
pub(super) const ALTERNATE_POINTS: Mask = 0x55aa_aa55_55aa_aa55_aa55_55aa_aa55_55aa;

/// Entry n holds the first n points.
const FIRST_POINTS: [Mask; 129] = {
    let mut masks = [0; 129];
    let mut point = 0;
    while point < 128 {
        masks[point + 1] = masks[point] | 1 << point;
        point += 1;
    }
    masks
};

/// A direction within about this many radians of a layout axis counts as parallel to it.
const AXIS_ALIGNED_TOLERANCE: f64 = 1e-9;

/// The 128 sample points along a line, with a local frame in µm.
///
/// Local x runs from `origin` along `axis`. Local y runs to the right of that, which for a wall is
/// out of the metal.
#[derive(Clone, Copy)]
pub(super) struct SampleGrid {
    origin: Point,
    /// The unit vector along the line.
    axis: Point,
    /// The length of the line in µm.
    pub length: f64,
    points_per_micron: f64,
    /// Whether the line is parallel to an axis of the layout, so that boxes stay boxes.
    is_axis_aligned: bool,
}

/// A piece of metal in the local frame of a [`SampleGrid`].
#[derive(Clone, Copy)]
pub(super) enum LocalShape {
    /// A rectangle whose sides are parallel to the local axes.
    Box(Bounds),
    /// Any other convex quadrilateral. Its corners run clockwise, since the frame is mirrored.
    Corners([Point; 4]),
}

impl SampleGrid {
    /// Lays the points along `length` µm from `origin`, in the direction of the unit vector `axis`.
    pub fn new(origin: Point, axis: Point, length: f64) -> Self {
        Self {
            origin,
            axis,
            length,
            points_per_micron: POINT_COUNT / length,
            is_axis_aligned: (axis.x * axis.y).abs() < AXIS_ALIGNED_TOLERANCE,
        }
    }

    /// Converts a point of the layout to the local frame.
    fn local_point(&self, point: Point) -> Point {
        let offset = point - self.origin;
        Point::new(offset.dot(self.axis), offset.cross(self.axis))
    }

    /// Returns the bounds in the layout of the local rectangle with these ranges of x and y.
    pub fn layout_bounds(&self, [x0, x1]: [f64; 2], [y0, y1]: [f64; 2]) -> Bounds {
        let along = self.axis * (0.5 * (x1 - x0));
        let across = self.axis.left() * (0.5 * (y1 - y0));
        let centre =
            self.origin + self.axis * (0.5 * (x0 + x1)) - self.axis.left() * (0.5 * (y0 + y1));
        let half_size = Point::new(
            along.x.abs() + across.x.abs(),
            along.y.abs() + across.y.abs(),
        );
        Bounds {
            min: centre - half_size,
            max: centre + half_size,
        }
    }

    /// Converts a piece of `layer` to the local frame.
    #[inline(always)]
    pub fn local_shape(&self, layer: &MetalLayer, piece: &MetalPiece) -> LocalShape {
        match layer.slanted_shape(piece) {
            None if self.is_axis_aligned => LocalShape::Box(Bounds::between(
                self.local_point(piece.bounds.min),
                self.local_point(piece.bounds.max),
            )),
            None => LocalShape::Corners(piece.bounds.corners().map(|p| self.local_point(p))),
            Some(quad) => LocalShape::Corners(quad.corners().map(|p| self.local_point(p))),
        }
    }

    /// Returns the points, in all rows, whose local x lies between `from` and `to`. There are none
    /// if `to` is less than `from`.
    #[inline]
    pub fn points_between(&self, from: f64, to: f64) -> Mask {
        self.points_before(to) & !self.points_before(from)
    }

    /// Returns the points whose local x is less than `x`, which may lie beyond either end.
    #[inline(always)]
    fn points_before(&self, x: f64) -> Mask {
        // Adding 2⁵² leaves a number's nearest integer in the low bits, which is quicker than a
        // checked conversion.
        const ROUNDING_SHIFT: f64 = (1u64 << 52) as f64;

        let position = x * self.points_per_micron;
        let position = if position > 0.0 { position } else { 0.0 };
        let position = if position < POINT_COUNT {
            position
        } else {
            POINT_COUNT
        };
        let count = (position + ROUNDING_SHIFT).to_bits() as u8;
        // The count is at most 128 already. Saying so spares the check of the index.
        FIRST_POINTS[count.min(128) as usize]
    }

    /// Returns the range of local x from the first to the last of `points`, each of which stands
    /// for 1/128 of the line. The range is reversed if there are no points.
    pub fn span(&self, points: Mask) -> [f64; 2] {
        [points.trailing_zeros(), 128 - points.leading_zeros()]
            .map(|k| f64::from(k) / self.points_per_micron)
    }

    /// Returns the part of the line from the first to the last of `points`, in the layout's frame.
    pub fn layout_line(&self, points: Mask) -> (Point, Point) {
        self.span(points)
            .map(|x| self.origin + self.axis * x)
            .into()
    }

    /// Returns the points that `shape` covers when it is grown on all sides by each of two
    /// `margins`. `rows` holds the local y of each row, in ascending order.
    #[inline(always)]
    pub fn covered_points(
        &self,
        shape: &LocalShape,
        rows: &[f32; ROW_COUNT],
        margins: [f64; 2],
    ) -> [Mask; 2] {
        match shape {
            LocalShape::Box(bounds) => self.covered_by_box(bounds, rows, margins),
            LocalShape::Corners(corners) => {
                margins.map(|margin| self.covered_by_quad(corners, rows, margin))
            }
        }
    }

    /// Returns the points that a local box covers when it is grown by each of two `margins`.
    #[inline(always)]
    fn covered_by_box(
        &self,
        Bounds { min, max }: &Bounds,
        rows: &[f32; ROW_COUNT],
        margins: [f64; 2],
    ) -> [Mask; 2] {
        // The four limits on each axis are handled together, so that the comparisons vectorise.
        let limits = |low: f64, high: f64| {
            [
                low - margins[0],
                high + margins[0],
                low - margins[1],
                high + margins[1],
            ]
        };
        let before_x = limits(min.x, max.x).map(|x| self.points_before(x));

        let y_limits = limits(min.y, max.y).map(|y| y as f32);
        let count_row = |counts: [u32; 4], &row: &f32| {
            std::array::from_fn(|k| counts[k] + u32::from(row < y_limits[k]))
        };
        let before_y = rows
            .iter()
            .fold([0; 4], count_row)
            .map(|count| FIRST_ROWS[count.min(ROW_COUNT as u32) as usize]);

        [0, 2].map(|low| before_x[low + 1] & !before_x[low] & before_y[low + 1] & !before_y[low])
    }

    /// Returns the points that a convex quadrilateral covers when it is grown by `margin`.
    #[cold]
    fn covered_by_quad(&self, corners: &[Point; 4], rows: &[f32; ROW_COUNT], margin: f64) -> Mask {
        let mut covered = 0;
        for (row, &y) in rows.iter().enumerate() {
            let band = [-margin, margin].map(|offset| f64::from(y) + offset);
            let [from, to] = extent_in_band(corners, band);
            let row_points = FIRST_ROWS[row + 1] & !FIRST_ROWS[row];
            covered |= self.points_between(from - margin, to + margin) & row_points;
        }
        covered
    }
}

/// Returns the range of x of the part of a convex shape whose y is from `low` to `high`. The range
/// is reversed if the shape misses that band.
fn extent_in_band(corners: &[Point; 4], [low, high]: [f64; 2]) -> [f64; 2] {
    let mut min_x = f64::MAX;
    let mut max_x = f64::MIN;
    let meets_band = |(p, q): &(Point, Point)| p.y.max(q.y) >= low && p.y.min(q.y) <= high;
    for (p, q) in ring_edges(corners).filter(meets_band) {
        for end in [p, q] {
            let x = if (low..=high).contains(&end.y) {
                end.x
            } else {
                p.lerp(q, (end.y.clamp(low, high) - p.y) / (q.y - p.y)).x
            };
            min_x = min_x.min(x);
            max_x = max_x.max(x);
        }
    }
    [min_x, max_x]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_has_as_many_points_and_reads_the_same_backwards() {
        for row in 0..ROW_COUNT {
            let points = FIRST_ROWS[row + 1] & !FIRST_ROWS[row];
            assert_eq!(points.count_ones(), 16);
            assert_eq!((points & ALTERNATE_POINTS).count_ones(), 8);
            assert_eq!(points.reverse_bits(), points);
            assert_eq!(ALTERNATE_POINTS.reverse_bits(), ALTERNATE_POINTS);
        }
    }

    #[test]
    fn a_box_covers_the_same_points_as_its_corners() {
        let grid = SampleGrid::new(Point::default(), Point::X, 4.0);
        let rows = std::array::from_fn(|k| 0.5 + k as f32);
        let shape = Bounds {
            min: Point::new(1.0, 2.0),
            max: Point::new(3.0, 4.0),
        };

        let covered = grid.covered_points(&LocalShape::Box(shape), &rows, [0.0, 1.0]);
        assert_eq!(covered.map(Mask::count_ones), [16, 64]);
        assert_eq!(
            covered,
            grid.covered_points(&LocalShape::Corners(shape.corners()), &rows, [0.0, 1.0])
        );
    }
}
