//! Finds the *hub* of a junction: the point to which the current from each port is led.
//!
//! A *port* is a place where current enters the junction. The port of a wire has a direction, and
//! so a centre line. At a bend or a T, the hub is where the centre lines cross. If they are
//! parallel, as at a step in width, it lies on their mean line, level with the vias or else with
//! the middle of the metal.
//!
//! The junction's metal is a *pile* of one or more *patches*, each a polygon on one layer.

use nalgebra::{Matrix2, Vector2};

use crate::geometry::Point;
use crate::mesh::junction_port::JunctionPort;
use crate::mesh::piles::Pile;

/// Centre lines count as parallel unless the determinant of their normal equations is above this.
/// For two lines it is the squared sine of the angle between them, so the limit is about 18°.
const MIN_DETERMINANT: f64 = 0.1;

/// Returns the hub of a pile with these junction ports: the point nearest to all the wires' centre
/// lines, in the least-squares sense. If that is ill-defined or outside the pile's bounding box, a
/// point near the junction's middle is used.
pub(super) fn find_hub(pile: &Pile, ports: &[JunctionPort]) -> Point {
    let middle = middle_of(pile, ports);

    // Each centre line is n·x = d, for its unit normal n and with x measured from the middle. The
    // normal equations are (Σ n nᵀ) x = Σ n d.
    let mut matrix = Matrix2::zeros();
    let mut right_side = Point::default();
    let mut line_count: usize = 0;
    for port in ports {
        let Some(inward) = port.inward else { continue };
        let normal = inward.left();
        let offset = normal.dot(port.centre - middle);
        matrix += Vector2::from(normal) * Vector2::from(normal).transpose();
        right_side = right_side + normal * offset;
        line_count += 1;
    }

    let crossing = matrix
        .try_inverse()
        .map(|inverse| middle + Point::from(inverse * Vector2::from(right_side)));
    if let Some(crossing) = crossing
        && matrix.determinant() > MIN_DETERMINANT
        && pile.bounds().contains(crossing)
    {
        return crossing;
    }

    // For parallel lines, Σ n d over their number is their mean offset from the middle. Without
    // lines it is zero.
    let on_mean_line = middle + right_side / line_count.max(1) as f64;
    let is_on_metal = pile
        .patches
        .iter()
        .any(|patch| patch.outline.distance(on_mean_line) == 0.0);
    if is_on_metal { on_mean_line } else { middle }
}

/// The mean position of the ports that have no direction, such as vias, and of the cuts that join
/// the pile's layers, which together count once. Without either, it is the first patch's centroid.
fn middle_of(pile: &Pile, ports: &[JunctionPort]) -> Point {
    let mut points: Vec<Point> = ports
        .iter()
        .filter(|port| port.inward.is_none())
        .map(|port| port.centre)
        .collect();
    if let Some(bounds) = pile.stitched_bounds() {
        points.push(bounds.centre());
    }
    if points.is_empty() {
        return pile.patches[0].outline.polygon().centroid();
    }

    let sum = points
        .iter()
        .fold(Point::default(), |sum, &point| sum + point);
    sum / points.len() as f64
}
