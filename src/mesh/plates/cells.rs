//! Cuts a plate into cells along given lines, in the plate's own frame.

use std::collections::BTreeMap;

use crate::geometry::boolean::{GridShape, intersection, outlines};
use crate::geometry::{Bounds, EdgeIndex, GridPoint, Point, Polygon};
use crate::support::union_find::UnionFind;

/// A connected piece of metal between four lines.
pub(super) struct Piece {
    pub polygon: Polygon,
    pub cell: usize,
}

/// One piece with the slivers that lean on it.
#[derive(Clone, Default)]
pub(super) struct Cell {
    pub centre: Point,
    pub size: Point,
    pub area: f64,
    /// For a rectangle, solid or evenly perforated, how well it conducts along each axis compared with a solid one.
    pub conductivity: Option<[f64; 2]>,
}

/// Where two cells meet on a line. The first is on its lower side.
pub(super) struct Face {
    pub cells: [usize; 2],
    /// The unit vector across the line.
    pub normal: Point,
    pub centre: Point,
    /// The length of metal that they share.
    pub shared: f64,
    /// The length from the first shared metal to the last.
    pub spanned: f64,
}

pub(super) struct Cells {
    pub pieces: Vec<Piece>,
    pub cells: Vec<Cell>,
    pub faces: Vec<Face>,
    /// The least distance between two lines.
    pub finest: f64,
    boxes: EdgeIndex,
}

impl Cells {
    /// The cell at a point, or else the nearest.
    pub fn cell_at(&self, p: Point) -> usize {
        let distance = |&piece: &usize| self.pieces[piece].polygon.distance(p);
        let within = |reach: f64| {
            let around = Bounds::of([p]).grown(reach);
            let near = self.boxes.near(around).filter(|&k| {
                around.meets(Bounds {
                    min: self.boxes.edges[k].0,
                    max: self.boxes.edges[k].1,
                })
            });
            near.min_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.cmp(b)))
        };
        within(0.0)
            .or_else(|| within(2.0 * self.finest))
            .or_else(|| within(1e12))
            .map_or(0, |piece| self.pieces[piece].cell)
    }
}

/// A piece on the grid, with the rectangle that it was cut from.
type Cutting = (GridShape, [GridPoint; 4]);

pub(super) fn divide(polygon: &Polygon, lines: &[Vec<f64>; 2], unit: f64) -> Cells {
    let step = lines
        .iter()
        .flatten()
        .fold(unit / 4.0, |step, line| step.max(line.abs() / 5e8));
    let finest = lines
        .iter()
        .flat_map(|lines| lines.windows(2))
        .map(|cell| cell[1] - cell[0])
        .fold(f64::MAX, f64::min);
    let lines = [0, 1].map(|axis| {
        lines[axis]
            .iter()
            .map(|line| (line / step).round() as i32)
            .collect::<Vec<_>>()
    });
    let rectangle = |x: &[i32], y: &[i32]| [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]]];
    let (whole, height) = (
        polygon.to_grid(step),
        [lines[1][0], lines[1][lines[1].len() - 1]],
    );
    let mut shapes: Vec<Cutting> = Vec::new();
    for x in lines[0].windows(2) {
        let column = intersection(outlines(&whole), [&rectangle(x, &height)[..]]);
        for frame in lines[1].windows(2).map(|y| rectangle(x, y)) {
            shapes.extend(
                intersection(column.iter().flat_map(outlines), [&frame[..]])
                    .into_iter()
                    .map(|shape| (shape, frame)),
            );
        }
    }
    let polygons: Vec<Polygon> = shapes
        .iter()
        .map(|(shape, _)| Polygon::from_grid(shape, step))
        .collect();
    let frame =
        |piece: usize| Bounds::of(shapes[piece].1.map(|p| Point::from_grid(p, step))).size();
    let fills: Vec<f64> = (0..shapes.len())
        .map(|piece| polygons[piece].area() / (frame(piece).x * frame(piece).y))
        .collect();

    // A sliver joins the larger neighbour that it shares most with.
    let mut host: Vec<Option<(f64, usize)>> = vec![None; shapes.len()];
    for face in faces(&shapes, &(0..shapes.len()).collect::<Vec<_>>(), step) {
        let [a, b] = face.cells;
        let [small, large] = if fills[a] < fills[b] { [a, b] } else { [b, a] };
        if fills[small] < 0.15
            && fills[large] > 3.0 * fills[small]
            && host[small].is_none_or(|best| best.0 < face.shared)
        {
            host[small] = Some((face.shared, large));
        }
    }
    let mut groups = UnionFind::new(shapes.len());
    for (piece, (_, large)) in host
        .iter()
        .enumerate()
        .filter_map(|(piece, host)| Some((piece, (*host)?)))
    {
        groups.join(piece, large);
    }
    let (cell_of, count) = groups.numbered();
    let mut cells = vec![Cell::default(); count];
    for (piece, polygon) in polygons.iter().enumerate() {
        let (cell, bounds) = (&mut cells[cell_of[piece]], polygon.bounds());
        cell.area += polygon.area();
        if host[piece].is_none() {
            let fill = polygon.area() / (bounds.size().x * bounds.size().y);
            let even = fill > 0.5
                && polygon.centroid().distance(bounds.centre()) < 0.04 * bounds.size().length();
            cell.conductivity = even.then(|| perforated_conductivity(polygon, fill));
            (cell.centre, cell.size) = if even {
                (bounds.centre(), bounds.size())
            } else {
                (polygon.centroid(), bounds.size() * fill.sqrt())
            };
        }
    }
    let faces = faces(&shapes, &cell_of, step);
    let boxes = EdgeIndex::new(
        polygons
            .iter()
            .map(|polygon| (polygon.bounds().min, polygon.bounds().max)),
    );
    let pieces = polygons
        .into_iter()
        .zip(cell_of)
        .map(|(polygon, cell)| Piece { polygon, cell })
        .collect();
    Cells {
        pieces,
        cells,
        faces,
        finest,
        boxes,
    }
}

/// Maxwell Garnett's rule for a sheet with holes: (1 − f)/(1 + Nf), where f is their share of the area. N is a hole's size
/// across the current over its size along it, and 1.19 times that for one with corners, which is exact for a square.
fn perforated_conductivity(polygon: &Polygon, fill: f64) -> [f64; 2] {
    let sizes = polygon.rings[1..]
        .iter()
        .map(|hole| Bounds::of(hole.iter().copied()).size());
    let size = sizes
        .reduce(|sum, size| sum + size)
        .unwrap_or(Point::new(1.0, 1.0));
    [size.y / size.x, size.x / size.y].map(|aspect| fill / (1.0 + 1.19 * aspect * (1.0 - fill)))
}

/// The faces between different cells, from the edges of their pieces that lie on the same line.
fn faces(shapes: &[Cutting], cell_of: &[usize], step: f64) -> Vec<Face> {
    type Edge = (usize, i32, i32);
    // By axis and line: the edges of the pieces below it, and of those above.
    let mut sides: BTreeMap<(usize, i32), [Vec<Edge>; 2]> = BTreeMap::new();
    for ((shape, frame), &cell) in shapes.iter().zip(cell_of) {
        let ring = &shape[0];
        for (a, b) in (0..ring.len()).map(|k| (ring[k], ring[(k + 1) % ring.len()])) {
            for (axis, side) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let line = frame[2 - 2 * side][axis];
                if a[axis] == line && b[axis] == line {
                    sides.entry((axis, line)).or_default()[side].push((
                        cell,
                        a[1 - axis].min(b[1 - axis]),
                        a[1 - axis].max(b[1 - axis]),
                    ));
                }
            }
        }
    }
    let mut found: BTreeMap<([usize; 2], usize, i32), [i32; 3]> = BTreeMap::new();
    for ((axis, line), [below, above]) in sides {
        for (a, b) in below.iter().flat_map(|a| above.iter().map(move |b| (a, b))) {
            let (from, to) = (a.1.max(b.1), a.2.min(b.2));
            if from < to && a.0 != b.0 {
                let face = found
                    .entry(([a.0, b.0], axis, line))
                    .or_insert([0, from, to]);
                *face = [face[0] + (to - from), face[1].min(from), face[2].max(to)];
            }
        }
    }
    let face = |((cells, axis, line), lengths): (([usize; 2], usize, i32), [i32; 3])| {
        let ([shared, from, to], line) = (
            lengths.map(|length| f64::from(length) * step),
            f64::from(line) * step,
        );
        let (normal, along) = if axis == 0 {
            (Point::X, Point::X.left())
        } else {
            (Point::X.left(), Point::X)
        };
        Face {
            cells,
            normal,
            centre: normal * line + along * (0.5 * (from + to)),
            shared,
            spanned: to - from,
        }
    };
    found.into_iter().map(face).collect()
}
