//! Turns a GDSII path into a polygon.
//!
//! A path is a centre line, its *spine*, with a width. Its *outline* runs up the left side of the
//! spine, around a *cap* at the end, back down the other side and around a cap at the start. The
//! outline may cross itself; the path covers every point around which it winds (the non-zero rule).
//!
//! At a bend, the edges beside the two segments are extended until they meet, which is a *mitre*.
//! GDSII does not define corners, so the rules here were fitted to the polygons that KLayout makes.
//! Lengths are in database units.

use std::f64::consts::PI;

use crate::geometry::Point;

/// The number of polygon corners that approximate one round cap.
const ROUND_CAP_CORNERS: u32 = 16;
/// Keeps rounding noise from deciding the shape of a right angle, whose mitre is exactly as long as
/// a mitre may be.
const MITRE_TOLERANCE: f64 = 1e-9;
/// A point of the spine is no bend if it is closer than this to the line between its neighbours.
const COLLINEAR_DISTANCE: f64 = 0.5;

/// How a path is drawn along its spine, in database units.
pub(crate) struct Stroke {
    pub half_width: f64,
    /// How far the path reaches beyond its first and its last point. A negative value shortens it.
    pub extensions: [f64; 2],
    /// Whether each cap is half an ellipse, with the half width and the extension as its radii.
    /// Otherwise it is square.
    pub round_ends: bool,
}

impl Stroke {
    /// The outline of the path along `spine`, not yet rounded to the grid.
    ///
    /// An empty spine has no outline. A single point is drawn as if it ran along the x axis.
    pub fn outline(&self, spine: impl IntoIterator<Item = Point>) -> Vec<Point> {
        let mut spine = simplified(spine);
        let mut outline = Vec::with_capacity(2 * spine.len() + 2);
        let [begin_extension, end_extension] = self.extensions;

        // The right side of the path is the left side of the reversed spine.
        self.add_left_side(&spine, end_extension, Point::X, &mut outline);
        spine.reverse();
        self.add_left_side(&spine, begin_extension, -Point::X, &mut outline);
        outline
    }

    /// Adds the left side of every bend, and then the cap at the last point. `default_direction` is
    /// the direction of a spine that has only one point.
    fn add_left_side(
        &self,
        spine: &[Point],
        extension: f64,
        default_direction: Point,
        outline: &mut Vec<Point>,
    ) {
        for bend in spine.windows(3) {
            let incoming = bend[1] - bend[0];
            let outgoing = bend[2] - bend[1];
            self.add_corner(bend[1], incoming, outgoing, outline);
        }
        match *spine {
            [] => {}
            [only] => self.add_cap(only, default_direction, extension, outline),
            [.., before, last] => self.add_cap(last, last - before, extension, outline),
        }
    }

    /// Adds the cap at the spine's end `tip`, from its left side to its right. `direction` points
    /// out of the path and may have any length.
    fn add_cap(&self, tip: Point, direction: Point, extension: f64, outline: &mut Vec<Point>) {
        let left = with_length(direction, self.half_width).left();
        if self.round_ends {
            let ahead = direction.unit() * extension;
            // The facets touch the ellipse from outside, so the cap keeps the path's full width
            // and length. Their corners therefore lie further out by 1 / cos(step / 2).
            let step = PI / f64::from(ROUND_CAP_CORNERS);
            for k in 0..ROUND_CAP_CORNERS {
                let (sin, cos) = ((f64::from(k) + 0.5) * step).sin_cos();
                outline.push(tip + (left * cos + ahead * sin) / (step / 2.0).cos());
            }
        } else {
            let end = tip + with_length(direction, extension);
            outline.extend([end + left, end - left]);
        }
    }

    /// Adds the left side of the bend at `at`. `incoming` and `outgoing` are the whole segments
    /// before and after it, as vectors.
    fn add_corner(&self, at: Point, incoming: Point, outgoing: Point, outline: &mut Vec<Point>) {
        // Half a width along each segment.
        let ahead_in = with_length(incoming, self.half_width);
        let ahead_out = with_length(outgoing, self.half_width);
        // Where the left edge of one segment ends, and where that of the next starts.
        let edge_end = at + ahead_in.left();
        let edge_start = at + ahead_out.left();

        let turn = incoming.cross(outgoing);
        if turn == 0.0 {
            // The path doubles back, and gets a square end there.
            outline.extend([edge_end + ahead_in, edge_start - ahead_out]);
            return;
        }

        // How far each edge must be extended to meet the other: negative on the inside of the bend.
        let gap = ahead_out.left() - ahead_in.left();
        let mitre_in = gap.cross(outgoing) / turn * incoming.length();
        let mitre_out = incoming.cross(gap) / turn * outgoing.length();
        let limit_in = ahead_in.length();
        let limit_out = ahead_out.length();

        if -mitre_in > incoming.length() + limit_in + MITRE_TOLERANCE
            || -mitre_out > outgoing.length() + limit_out + MITRE_TOLERANCE
        {
            // The edges meet beyond the far end of a segment. A detour through the spine stays
            // inside the metal.
            outline.extend([edge_end, at, edge_start]);
        } else if mitre_in < limit_in + MITRE_TOLERANCE && mitre_out < limit_out + MITRE_TOLERANCE {
            // An inner corner, or an outer one no sharper than a right angle: the full mitre.
            outline.push(edge_end + incoming.unit() * mitre_in);
        } else {
            // The mitre of an acute corner is cut off half a width beyond the bend.
            outline.extend([
                edge_end + incoming.unit() * mitre_in.min(limit_in),
                edge_start - outgoing.unit() * mitre_out.min(limit_out),
            ]);
        }
    }
}

/// The vector of `length` in `direction`. Along an axis or a diagonal it is rounded to the grid, so
/// that such edges keep their direction and a wire has the same width wherever it lies.
fn with_length(direction: Point, length: f64) -> Point {
    let is_on_axis = direction.x == 0.0 || direction.y == 0.0;
    if is_on_axis || direction.x.abs() == direction.y.abs() {
        let vector = direction.unit() * length;
        Point::new(vector.x.round(), vector.y.round())
    } else {
        direction * (length / direction.length())
    }
}

/// The spine without repeated points, and without points that lie between their neighbours. A point
/// where the path doubles back is kept.
fn simplified(spine: impl IntoIterator<Item = Point>) -> Vec<Point> {
    let mut kept: Vec<Point> = Vec::new();
    for next in spine {
        match kept[..] {
            [.., last] if last == next => continue,
            [.., before, last] if lies_between(before, last, next) => {
                kept.pop();
            }
            _ => {}
        }
        kept.push(next);
    }
    kept
}

/// Whether `p` is within [`COLLINEAR_DISTANCE`] of the line from `a` to `b`, and beyond neither
/// end.
fn lies_between(a: Point, p: Point, b: Point) -> bool {
    let line = b - a;
    line.cross(p - a).abs() < COLLINEAR_DISTANCE * line.length()
        && line.dot(p - a) >= 0.0
        && line.dot(b - p) >= 0.0
}
