//! The outline of a path.
//!
//! The format does not say how corners are joined, so the rules here were fitted to the polygons that KLayout makes.
//! The outline runs up one side and back down the other. It may cross itself, and fills by the non-zero rule.

use std::f64::consts::PI;

use crate::geometry::Point;

/// The corners of one round end.
const CAP_CORNERS: u32 = 16;
/// Keeps rounding noise from deciding a right angle, which lies just on the mitre limit.
const SLACK: f64 = 1e-9;

/// How a path is drawn along its spine, in database units.
pub(crate) struct Stroke {
    pub half_width: f64,
    /// How far the path reaches beyond its first and its last point.
    pub extensions: [f64; 2],
    pub round: bool,
}

impl Stroke {
    /// The outline, not yet rounded to the grid.
    pub fn outline(&self, spine: impl IntoIterator<Item = Point>) -> Vec<Point> {
        let mut spine = bends(spine);
        let mut outline = Vec::with_capacity(2 * spine.len() + 2);
        let [begin, end] = self.extensions;
        // A single point has no direction of its own and lies along the x axis.
        for (extension, lone_direction) in [(end, Point::X), (begin, -Point::X)] {
            for corner in spine.windows(3) {
                self.join(
                    corner[1],
                    corner[1] - corner[0],
                    corner[2] - corner[1],
                    &mut outline,
                );
            }
            match spine[..] {
                [] => {}
                [only] => self.cap(only, lone_direction, extension, &mut outline),
                [.., before, last] => self.cap(last, last - before, extension, &mut outline),
            }
            spine.reverse();
        }
        outline
    }

    /// Adds the end at `tip`, from its left side to its right.
    fn cap(&self, tip: Point, direction: Point, extension: f64, outline: &mut Vec<Point>) {
        let left = along(direction, self.half_width).left();
        if self.round {
            let ahead = direction.unit() * extension;
            // The facets touch the ellipse from outside, so the end keeps the path's full width and reach.
            let step = PI / f64::from(CAP_CORNERS);
            outline.extend((0..CAP_CORNERS).map(|k| {
                let (sin, cos) = ((f64::from(k) + 0.5) * step).sin_cos();
                tip + (left * cos + ahead * sin) / (step / 2.0).cos()
            }));
        } else {
            let end = tip + along(direction, extension);
            outline.extend([end + left, end - left]);
        }
    }

    /// Adds the left side of the corner `at`, between the segments `into` and `out`.
    fn join(&self, at: Point, into: Point, out: Point, outline: &mut Vec<Point>) {
        let (ahead_in, ahead_out) = (along(into, self.half_width), along(out, self.half_width));
        let (end, start) = (at + ahead_in.left(), at + ahead_out.left());
        let turn = into.cross(out);
        if turn == 0.0 {
            // The path doubles back, and gets a square end there.
            outline.extend([end + ahead_in, start - ahead_out]);
            return;
        }
        // How far each edge must go on to meet the other: negative on the inside of the bend.
        let gap = ahead_out.left() - ahead_in.left();
        let (reach_in, reach_out) = (
            gap.cross(out) / turn * into.length(),
            into.cross(gap) / turn * out.length(),
        );
        let (limit_in, limit_out) = (ahead_in.length(), ahead_out.length());
        if -reach_in > into.length() + limit_in + SLACK
            || -reach_out > out.length() + limit_out + SLACK
        {
            // The edges meet beyond the end of a segment. A detour through the spine stays inside the metal.
            outline.extend([end, at, start]);
        } else if reach_in < limit_in + SLACK && reach_out < limit_out + SLACK {
            outline.push(end + into.unit() * reach_in);
        } else {
            // The mitre of an acute corner is cut off half a width beyond it.
            outline.extend([
                end + into.unit() * reach_in.min(limit_in),
                start - out.unit() * reach_out.min(limit_out),
            ]);
        }
    }
}

/// The vector of `length` in `direction`. Along an axis or a diagonal it is rounded to the grid, so that such edges
/// keep their direction and a wire has one width wherever it lies.
fn along(direction: Point, length: f64) -> Point {
    if direction.x == 0.0 || direction.y == 0.0 || direction.x.abs() == direction.y.abs() {
        let vector = direction.unit() * length;
        Point::new(vector.x.round(), vector.y.round())
    } else {
        direction * (length / direction.length())
    }
}

/// The spine without repeated points, and without those within half a unit of the line between their neighbours.
fn bends(spine: impl IntoIterator<Item = Point>) -> Vec<Point> {
    let mut kept: Vec<Point> = Vec::new();
    for next in spine {
        match kept[..] {
            [.., last] if last == next => continue,
            [.., before, last] if lies_between(before, last, next) => kept.truncate(kept.len() - 1),
            _ => {}
        }
        kept.push(next);
    }
    kept
}

fn lies_between(a: Point, p: Point, b: Point) -> bool {
    let line = b - a;
    line.cross(p - a).abs() < 0.5 * line.length()
        && line.dot(p - a) >= 0.0
        && line.dot(b - p) >= 0.0
}
