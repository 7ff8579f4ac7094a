//! A strip of 128 sample points, on which metal is painted with a few integer operations.
//!
//! Point k lies (k + ½)/128 of the way along, in one of eight rows. A range along the strip is then a run of bits, and a
//! range of rows a fixed pattern. The order of the rows reads the same backwards, so mirror images paint alike.

use super::conductor_index::{Layer, Piece};
use crate::geometry::{Bounds, Point};

pub(super) type Mask = u128;

pub(super) const POINTS: f64 = 128.0;
pub(super) const ROWS: usize = 8;

/// The row of each point, repeated.
const ORDER: [usize; 16] = [0, 5, 2, 7, 4, 1, 6, 3, 3, 6, 1, 4, 7, 2, 5, 0];

/// The points in the rows before each.
pub(super) const ROWS_BEFORE: [Mask; ROWS + 1] = {
    let (mut masks, mut bit) = ([0; ROWS + 1], 0);
    while bit < 128 {
        let mut row = ORDER[bit % 16] + 1;
        while row <= ROWS {
            masks[row] |= 1 << bit;
            row += 1;
        }
        bit += 1;
    }
    masks
};

/// Half of the points of every row, spread along it and the same backwards.
pub(super) const ALTERNATE: Mask = 0x55aa_aa55_55aa_aa55_aa55_55aa_aa55_55aa;

/// The points before each.
const BEFORE: [Mask; 129] = {
    let (mut masks, mut bit) = ([0; 129], 0);
    while bit < 128 {
        masks[bit + 1] = masks[bit] | 1 << bit;
        bit += 1;
    }
    masks
};

/// x runs from `origin` along `axis`, and y to the right of that: out of the metal, for a wall.
#[derive(Clone, Copy)]
pub(super) struct Canvas {
    pub origin: Point,
    pub axis: Point,
    pub length: f64,
    per_length: f64,
    upright: bool,
}

/// A piece as a canvas sees it.
#[derive(Clone, Copy)]
pub(super) enum Seen {
    Box(Bounds),
    /// Clockwise, since the view is mirrored.
    Corners([Point; 4]),
}

impl Canvas {
    pub fn new(origin: Point, axis: Point, length: f64) -> Self {
        Self {
            origin,
            axis,
            length,
            per_length: POINTS / length,
            upright: (axis.x * axis.y).abs() < 1e-9,
        }
    }

    fn local(&self, p: Point) -> Point {
        Point::new(
            (p - self.origin).dot(self.axis),
            (p - self.origin).cross(self.axis),
        )
    }

    /// The box of the layout round a box of the canvas.
    pub fn view(&self, [x0, x1]: [f64; 2], [y0, y1]: [f64; 2]) -> Bounds {
        let (along, across) = (
            self.axis * (0.5 * (x1 - x0)),
            self.axis.left() * (0.5 * (y1 - y0)),
        );
        let centre =
            self.origin + self.axis * (0.5 * (x0 + x1)) - self.axis.left() * (0.5 * (y0 + y1));
        let half = Point::new(
            along.x.abs() + across.x.abs(),
            along.y.abs() + across.y.abs(),
        );
        Bounds {
            min: centre - half,
            max: centre + half,
        }
    }

    #[inline(always)]
    pub fn see(&self, layer: &Layer, piece: &Piece) -> Seen {
        match layer.slanted(piece) {
            None if self.upright => Seen::Box(Bounds::between(
                self.local(piece.bounds.min),
                self.local(piece.bounds.max),
            )),
            None => Seen::Corners(piece.bounds.corners().map(|p| self.local(p))),
            Some(quad) => Seen::Corners(quad.corners().map(|p| self.local(p))),
        }
    }

    /// The points between two places along the canvas.
    #[inline]
    pub fn between(&self, from: f64, to: f64) -> Mask {
        self.before(to) & !self.before(from)
    }

    #[inline(always)]
    fn before(&self, x: f64) -> Mask {
        // Added to this, a number's nearest integer is in the low bits, which is quicker than a checked conversion.
        const SHIFT: f64 = (1u64 << 52) as f64;
        let place = x * self.per_length;
        let place = if place > 0.0 { place } else { 0.0 };
        BEFORE[((if place < POINTS { place } else { POINTS } + SHIFT).to_bits() as u8).min(128)
            as usize]
    }

    /// From where to where along the canvas some points lie.
    pub fn span(&self, points: Mask) -> [f64; 2] {
        [points.trailing_zeros(), 128 - points.leading_zeros()]
            .map(|k| f64::from(k) / self.per_length)
    }

    pub fn line(&self, points: Mask) -> (Point, Point) {
        self.span(points)
            .map(|x| self.origin + self.axis * x)
            .into()
    }

    /// The points on a piece that has `grown` on all sides by each of two margins, with the rows at these distances.
    #[inline(always)]
    pub fn paint(&self, seen: &Seen, rows: &[f32; ROWS], grown: [f64; 2]) -> [Mask; 2] {
        match seen {
            Seen::Box(Bounds { min, max }) => {
                let ends = |low: f64, high: f64| {
                    [
                        low - grown[0],
                        high + grown[0],
                        low - grown[1],
                        high + grown[1],
                    ]
                };
                let (xs, ys) = (
                    ends(min.x, max.x).map(|x| self.before(x)),
                    ends(min.y, max.y).map(|y| y as f32),
                );
                let count = |counts: [u32; 4], &row: &f32| {
                    std::array::from_fn(|k| counts[k] + u32::from(row < ys[k]))
                };
                let ys = rows
                    .iter()
                    .fold([0; 4], count)
                    .map(|count| ROWS_BEFORE[count.min(8) as usize]);
                [0, 2].map(|low| xs[low + 1] & !xs[low] & ys[low + 1] & !ys[low])
            }
            Seen::Corners(corners) => grown.map(|grown| self.paint_slanted(corners, rows, grown)),
        }
    }

    #[cold]
    fn paint_slanted(&self, corners: &[Point; 4], rows: &[f32; ROWS], grown: f64) -> Mask {
        (0..ROWS).fold(0, |all, row| {
            let [from, to] = extent(
                corners,
                [-grown, grown].map(|aside| f64::from(rows[row]) + aside),
            );
            all | self.between(from - grown, to + grown) & ROWS_BEFORE[row + 1] & !ROWS_BEFORE[row]
        })
    }
}

/// From where to where a convex shape lies within a band of y.
fn extent(corners: &[Point; 4], [low, high]: [f64; 2]) -> [f64; 2] {
    let mut result = [f64::MAX, f64::MIN];
    for (p, q) in crate::geometry::ring_edges(corners)
        .filter(|(p, q)| p.y.max(q.y) >= low && p.y.min(q.y) <= high)
    {
        for end in [p, q] {
            let x = if (low..=high).contains(&end.y) {
                end.x
            } else {
                p.lerp(q, (end.y.clamp(low, high) - p.y) / (q.y - p.y)).x
            };
            result = [result[0].min(x), result[1].max(x)];
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_has_as_many_points_and_reads_the_same_backwards() {
        for row in 0..ROWS {
            let points = ROWS_BEFORE[row + 1] & !ROWS_BEFORE[row];
            assert_eq!(
                (points.count_ones(), (points & ALTERNATE).count_ones()),
                (16, 8)
            );
            assert_eq!(
                (points.reverse_bits(), ALTERNATE.reverse_bits()),
                (points, ALTERNATE)
            );
        }
    }

    #[test]
    fn a_box_paints_as_its_corners_do() {
        let (canvas, rows) = (
            Canvas::new(Point::default(), Point::X, 4.0),
            std::array::from_fn(|k| 0.5 + k as f32),
        );
        let shape = Bounds {
            min: Point::new(1.0, 2.0),
            max: Point::new(3.0, 4.0),
        };
        let painted = canvas.paint(&Seen::Box(shape), &rows, [0.0, 1.0]);
        assert_eq!(painted.map(Mask::count_ones), [16, 64]);
        assert_eq!(
            painted,
            canvas.paint(&Seen::Corners(shape.corners()), &rows, [0.0, 1.0])
        );
    }
}
