//! Condenses the current in a junction into a few weighted bars.
//!
//! The junction is divided into a few boxes. In each, the x and y parts of the current become one bar apiece, with the
//! same total, centre and spread as in the field solution. That is enough for inductance, which sees current smoothly.

use super::Sheet;
use crate::error::Result;
use crate::geometry::Point;
use crate::laplace::{self, Link, Reduced};

/// A box is about this many times as large as the narrowest wire is wide.
const BOX: f64 = 0.8;
const MOST_BOXES: f64 = 3.0;

/// A bar that carries a share of a segment's current.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flow {
    pub conductor: u16,
    pub centre: Point,
    pub direction: Point,
    /// Length and width.
    pub size: [f64; 2],
    pub share: f64,
}

/// A cell or triangle of a field solution.
pub(super) struct Element {
    pub centre: Point,
    /// Of its area along each axis.
    pub variance: Point,
    pub area: f64,
    pub corners: [Point; 4],
    pub nodes: [u32; 4],
    /// The integral of the gradient over the element, for a unit potential on each of its nodes.
    pub slopes: [Point; 4],
}

pub(super) struct Field {
    pub reduced: Reduced,
    pub elements: Vec<Element>,
}

/// The centre, variance and current times length of each element, and of each port.
///
/// A bar delivers its current evenly over a port, and the field solution takes it unevenly. The current that runs along
/// the port to make up the difference belongs to the path: without it, a corner seems to be cut twice as much.
fn currents(sheet: &Sheet, field: &Field, potential: impl Fn(u32) -> f64) -> Vec<(Point, Point, Point)> {
    let mut ports: Vec<Vec<(Point, Point)>> = vec![Vec::new(); sheet.openings];
    for (corner, edge) in sheet.outline.corners.iter().zip(sheet.outline.edges()) {
        corner.port().into_iter().for_each(|port| ports[port as usize].push(edge));
    }
    let (mut result, mut along_ports) = (Vec::new(), vec![Point::default(); sheet.openings]);
    for element in &field.elements {
        let current = (0..4).fold(Point::default(), |sum, k| sum - element.slopes[k] * potential(element.nodes[k]));
        result.push((element.centre, element.variance, current));
        for (k, port) in element.nodes.map(|node| node as usize).into_iter().enumerate() {
            if let Some(&[(a, b)]) = ports.get(port).map(Vec::as_slice) {
                let taken = -element.slopes[k].dot(current) / element.area;
                along_ports[port] = along_ports[port] + (element.corners[k] - a.lerp(b, 0.5)) * taken;
            }
        }
    }
    for (edges, current) in ports.iter().zip(along_ports) {
        if let [(a, b)] = edges[..] {
            // It rises from nothing at both ends, about as a parabola does.
            result.push((a.lerp(b, 0.5), Point::new((b.x - a.x).powi(2), (b.y - a.y).powi(2)) / 20.0, current));
        }
    }
    result
}

/// For each opening, the flow of a unit current that enters there and leaves by the first.
pub(super) fn condense(sheet: &Sheet, field: &Field) -> Result<Vec<Vec<Flow>>> {
    let n = sheet.openings;
    let link = |(a, b): (usize, usize)| (a as u32, b as u32, field.reduced.conductances[a * n + b]);
    let links: Vec<Link> = (0..n).flat_map(|a| (0..a).map(move |b| (a, b))).map(link).collect();
    let mut drives = vec![0.0; (n - 1) * (n - 1)];
    drives.iter_mut().step_by(n).for_each(|current| *current = 1.0);
    laplace::solve(n - 1, &links, 1, &mut drives)?;

    let bounds = sheet.outline.bounds();
    let (size, detail): ([f64; 2], f64) = (bounds.size().into(), sheet.narrowest());
    let counts = size.map(|side| (side / (BOX * detail)).round().clamp(1.0, MOST_BOXES));
    let flows = |drive: &[f64]| {
        let potential =
            |node: u32| (1..n).map(|opening| drive[opening - 1] * field.reduced.potential(opening, node)).sum::<f64>();
        // By box, axis and sign: the current times length, and its first and second moments.
        let mut sums = vec![(0.0, Point::default(), Point::default()); 4 * (counts[0] * counts[1]) as usize];
        for (p, variance, current) in currents(sheet, field, potential) {
            let place = <[f64; 2]>::from(p - bounds.min);
            let [i, j] = [0, 1].map(|axis| (place[axis] / size[axis] * counts[axis]).min(counts[axis] - 1.0) as usize);
            for (axis, part) in [current.x, current.y].into_iter().enumerate() {
                let sum = &mut sums[4 * (i + j * counts[0] as usize) + 2 * axis + usize::from(part < 0.0)];
                *sum = (
                    sum.0 + part.abs(),
                    sum.1 + p * part.abs(),
                    sum.2 + (Point::new(p.x * p.x, p.y * p.y) + variance) * part.abs(),
                );
            }
        }
        // A weak part joins the nearest strong one with the same axis and sign, so that no current is lost.
        let weak = 0.04 * sums.iter().map(|sum| sum.0).sum::<f64>();
        for k in 0..sums.len() {
            let gap = |other: &usize| (sums[*other].1 / sums[*other].0).distance(sums[k].1 / sums[k].0);
            let hosts = (k % 4..sums.len()).step_by(4).filter(|&other| other != k && sums[other].0 > sums[k].0);
            if let Some(host) =
                hosts.min_by(|a, b| gap(a).total_cmp(&gap(b))).filter(|_| sums[k].0 > 0.0 && sums[k].0 < weak)
            {
                let part = std::mem::take(&mut sums[k]);
                sums[host] = (sums[host].0 + part.0, sums[host].1 + part.1, sums[host].2 + part.2);
            }
        }
        let flow = |(k, (total, first, second)): (usize, (f64, Point, Point))| {
            let centre = first / total;
            let [x, y] = [second.x / total - centre.x * centre.x, second.y / total - centre.y * centre.y]
                .map(|v| (12.0 * v).sqrt().max(0.01 * detail));
            let (direction, size) = if k % 4 < 2 { (Point::X, [x, y]) } else { (Point::X.left(), [y, x]) };
            Flow {
                conductor: 0,
                centre,
                direction: if k % 2 == 0 { direction } else { -direction },
                size,
                share: total / size[0],
            }
        };
        sums.into_iter().enumerate().filter(|(_, sum)| sum.0 > 0.02 * weak).map(flow).collect()
    };
    Ok([Vec::new()].into_iter().chain(drives.chunks(n - 1).map(flows)).collect())
}
