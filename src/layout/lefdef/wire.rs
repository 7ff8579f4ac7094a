//! The outline of one straight piece of wire.

use std::f64::consts::SQRT_2;

use crate::geometry::Point;

pub(super) fn is_slanted(way: Point) -> bool {
    way.x != 0.0 && way.y != 0.0
}

/// The rectangle along a segment, reaching beyond its ends by `extensions`. A lone point lies along the x axis.
pub(super) fn rectangle([from, to]: [Point; 2], width: f64, extensions: [f64; 2]) -> [Point; 4] {
    let way = if from == to {
        Point::X
    } else {
        (to - from).unit()
    };
    let (start, end, aside) = (
        from - way * extensions[0],
        to + way * extensions[1],
        way.left() * (0.5 * width),
    );
    [start - aside, end - aside, end + aside, start + aside]
}

/// The pen for a slanted wire that names no style. Its slanted sides move out to the next multiple of `step`, so that
/// the wire is on the grid and no narrower than `width`.
pub(super) fn octagon(width: f64, step: f64) -> [Point; 8] {
    let long = 0.5 * width;
    let short = ((long * (SQRT_2 - 1.0) / step).ceil() * step).min(long);
    [
        (long, short),
        (short, long),
        (-short, long),
        (-long, short),
        (-long, -short),
        (-short, -long),
        (short, -long),
        (long, -short),
    ]
    .map(|(x, y)| Point::new(x, y))
}

/// The area that a convex `pen` covers on its way along a segment: the hull of the pen at both ends.
pub(super) fn swept(ends: [Point; 2], pen: &[Point]) -> Vec<Point> {
    let mut points: Vec<Point> = ends
        .iter()
        .flat_map(|&end| pen.iter().map(move |&corner| end + corner))
        .collect();
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let mut hull: Vec<Point> = Vec::new();
    // The lower side from left to right, then the upper side back.
    for _ in 0..2 {
        let start = hull.len();
        for &point in &points {
            while matches!(hull[start..], [.., a, b] if (b - a).cross(point - a) <= 0.0) {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    hull
}
