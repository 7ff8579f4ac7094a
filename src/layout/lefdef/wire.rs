//! The outline of one straight segment of wire. All lengths are in µm.
//!
//! A segment along an axis is a rectangle. Any other is the area that a *pen*, a convex polygon
//! around the origin, covers as it moves from one end to the other. The pen is an octagon, unless
//! the wire names one of the DEF's `STYLES`.

use std::f64::consts::SQRT_2;

use crate::geometry::Point;

/// Whether `direction` is parallel to neither axis. A zero vector is not diagonal.
pub(super) fn is_diagonal(direction: Point) -> bool {
    direction.x != 0.0 && direction.y != 0.0
}

/// The two ends of each segment of `centre_line`, which must not be empty. A single point gives
/// one segment of zero length.
pub(super) fn segments(centre_line: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    let last = centre_line.len() - 1;
    (0..last.max(1)).map(move |k| [centre_line[k], centre_line[(k + 1).min(last)]])
}

/// The corners of the rectangle along a segment, which reaches beyond its start and its end by the
/// two `extensions`. A segment of zero length is taken to run along the x axis.
pub(super) fn rectangle([from, to]: [Point; 2], width: f64, extensions: [f64; 2]) -> [Point; 4] {
    let direction = if from == to {
        Point::X
    } else {
        (to - from).unit()
    };
    let start = from - direction * extensions[0];
    let end = to + direction * extensions[1];
    let to_left_edge = direction.left() * (0.5 * width);
    [
        start - to_left_edge,
        end - to_left_edge,
        end + to_left_edge,
        start + to_left_edge,
    ]
}

/// The pen for a diagonal wire that names no style: an octagon that is `width` across.
///
/// It is a regular octagon whose diagonal sides are moved out to the next multiple of `grid_step`,
/// so that the wire is on the grid and no narrower than `width`.
pub(super) fn octagon(width: f64, grid_step: f64) -> [Point; 8] {
    let half_width = 0.5 * width;
    // The side of a regular octagon is tan 22.5° = √2 − 1 times its width.
    let regular_half_side = half_width * (SQRT_2 - 1.0);
    // On a grid that is coarse for the wire, the limit turns the octagon into a square.
    let half_side = ((regular_half_side / grid_step).ceil() * grid_step).min(half_width);
    [
        Point::new(half_width, half_side),
        Point::new(half_side, half_width),
        Point::new(-half_side, half_width),
        Point::new(-half_width, half_side),
        Point::new(-half_width, -half_side),
        Point::new(-half_side, -half_width),
        Point::new(half_side, -half_width),
        Point::new(half_width, -half_side),
    ]
}

/// The outline that a convex `pen` covers as it moves along a segment, which is the convex hull of
/// the pen at both `ends`.
pub(super) fn swept(ends: [Point; 2], pen: &[Point]) -> Vec<Point> {
    let corners = ends
        .iter()
        .flat_map(|&end| pen.iter().map(move |&corner| end + corner))
        .collect();
    convex_hull(corners)
}

/// The corners of the convex hull of `points`, anticlockwise and without collinear points.
///
/// This is the monotone chain method of A. M. Andrew, "Another efficient algorithm for convex hulls
/// in two dimensions", Information Processing Letters, 1979.
fn convex_hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));

    let mut hull: Vec<Point> = Vec::new();
    // First the lower chain from left to right, then the upper chain back.
    for _ in 0..2 {
        let chain_start = hull.len();
        for &point in &points {
            // Remove the corners at which the chain would not turn left.
            while matches!(hull[chain_start..], [.., a, b] if (b - a).cross(point - a) <= 0.0) {
                hull.pop();
            }
            hull.push(point);
        }
        // The last point of each chain is the first of the other.
        hull.pop();
        points.reverse();
    }
    hull
}
