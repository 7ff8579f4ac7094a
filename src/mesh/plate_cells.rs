//! Cuts a plate into cells along graded lines, in the plate's own frame.

use std::collections::BTreeMap;

use crate::geometry::boolean::{GridShape, intersection, outlines};
use crate::geometry::{Bounds, GridPoint, Point, Polygon};
use crate::grading::{self, Mark};
use crate::groups::Groups;

/// A place where the current changes quickly: an interval on one axis, and the length over which it changes.
pub(super) struct Feature {
    pub axis: usize,
    pub ends: [f64; 2],
    pub size: f64,
}

/// A connected piece of metal between four lines.
pub(super) struct Piece {
    pub polygon: Polygon,
    pub cell: usize,
}

/// One piece with the slivers that lean on it.
pub(super) struct Cell {
    pub centre: Point,
    pub area: f64,
    /// For a perforated rectangle, how well it conducts compared with a solid one.
    pub conductivity: Option<f64>,
}

/// Where two cells meet, as vectors from the first to the second.
pub(super) struct Face {
    pub cells: [usize; 2],
    /// The length of metal that they share.
    pub shared: Point,
    /// The length from the first shared metal to the last.
    pub spanned: Point,
}

pub(super) struct Cells {
    pub pieces: Vec<Piece>,
    pub cells: Vec<Cell>,
    pub faces: Vec<Face>,
    /// The grid that the pieces were cut on.
    pub step: f64,
}

/// Divides a polygon into about `count` cells, none needlessly smaller than `smallest`.
pub(super) fn divide(polygon: &Polygon, features: &[Feature], count: usize, smallest: f64, unit: f64) -> Cells {
    let step = (unit / 4.0).max(polygon.bounds().size().length() / 5e8);
    let mut scale = 0.25;
    let lines = loop {
        let lines = [0, 1].map(|axis| lines(polygon, features, axis, scale, smallest));
        if (lines[0].len() - 1) * (lines[1].len() - 1) <= count {
            break lines.map(|lines| lines.into_iter().map(|line| (line / step).round() as i32).collect::<Vec<_>>());
        }
        scale *= 1.1;
    };

    let rectangle = |x: &[i32], y: &[i32]| [[x[0], y[0]], [x[1], y[0]], [x[1], y[1]], [x[0], y[1]]];
    let (whole, height) = (polygon.to_grid(step), [lines[1][0], lines[1][lines[1].len() - 1]]);
    let mut shapes: Vec<(GridShape, [GridPoint; 4])> = Vec::new();
    for x in lines[0].windows(2) {
        let column = intersection(outlines(&whole), [&rectangle(x, &height)[..]]);
        for frame in lines[1].windows(2).map(|y| rectangle(x, y)) {
            shapes.extend(
                intersection(column.iter().flat_map(outlines), [&frame[..]]).into_iter().map(|shape| (shape, frame)),
            );
        }
    }
    let polygons: Vec<Polygon> = shapes.iter().map(|(shape, _)| Polygon::from_grid(shape, step)).collect();
    let frames: Vec<Bounds> =
        shapes.iter().map(|(_, frame)| Bounds::of(frame.map(|p| Point::from_grid(p, step)))).collect();
    let fill = |piece: usize| polygons[piece].area() / (frames[piece].size().x * frames[piece].size().y);
    let faces = faces(&shapes, step);

    // A sliver joins the larger neighbour that it shares most with.
    let mut host: Vec<Option<(f64, usize)>> = vec![None; shapes.len()];
    for face in &faces {
        let [small, large] =
            if fill(face.cells[0]) < fill(face.cells[1]) { face.cells } else { [face.cells[1], face.cells[0]] };
        if fill(small) < 0.2
            && fill(large) > 3.0 * fill(small)
            && host[small].is_none_or(|best| best.0 < face.shared.length())
        {
            host[small] = Some((face.shared.length(), large));
        }
    }
    let mut groups = Groups::new(shapes.len());
    for (piece, (_, large)) in host.iter().enumerate().filter_map(|(piece, host)| Some((piece, (*host)?))) {
        groups.join(piece, large);
    }
    let (cell_of, count) = groups.numbered();
    let mut cells: Vec<Cell> =
        (0..count).map(|_| Cell { centre: Point::default(), area: 0.0, conductivity: None }).collect();
    for (piece, polygon) in polygons.iter().enumerate() {
        let cell = &mut cells[cell_of[piece]];
        cell.area += polygon.area();
        if host[piece].is_none() {
            let (frame, fill) = (frames[piece], fill(piece));
            let even = polygon.centroid().distance(frame.centre()) < 0.04 * frame.size().length();
            let framed = even && fill > 0.5 && polygon.bounds().size().distance(frame.size()) < 8.0 * step;
            // Maxwell's rule for a sheet with round holes.
            cell.conductivity = framed.then_some(fill / (2.0 - fill));
            cell.centre = if framed { frame.centre() } else { polygon.centroid() };
        }
    }
    let mut merged: BTreeMap<[usize; 2], Face> = BTreeMap::new();
    for face in faces {
        let [a, b] = face.cells.map(|piece| cell_of[piece]);
        let (cells, sign) = if a < b { ([a, b], 1.0) } else { ([b, a], -1.0) };
        let sum = merged.entry(cells).or_insert(Face { cells, shared: Point::default(), spanned: Point::default() });
        (sum.shared, sum.spanned) = (sum.shared + face.shared * sign, sum.spanned + face.spanned * sign);
    }
    let pieces = polygons.into_iter().zip(cell_of).map(|(polygon, cell)| Piece { polygon, cell }).collect();
    Cells { pieces, cells, faces: merged.into_values().filter(|face| face.cells[0] != face.cells[1]).collect(), step }
}

/// The lines on one axis. They follow long edges and features where they can; `scale` makes all cells larger.
fn lines(polygon: &Polygon, features: &[Feature], axis: usize, scale: f64, smallest: f64) -> Vec<f64> {
    let on_axis = |p: Point, axis: usize| <[f64; 2]>::from(p)[axis];
    let bounds = polygon.bounds();
    let (low, high, across) = (on_axis(bounds.min, axis), on_axis(bounds.max, axis), on_axis(bounds.size(), 1 - axis));
    let own = || features.iter().filter(|feature| feature.axis == axis);
    let size = |x: f64| {
        let sizes = own().map(|f| f.size + 0.6 * (f.ends[0] - x).max(x - f.ends[1]).max(0.0));
        (scale * sizes.fold((high - low + across) / 8.0, f64::min)).max(smallest * scale.max(1.0))
    };
    let square = |&(a, b): &(Point, Point)| on_axis(b - a, axis).abs() < 1e-3 * a.distance(b);
    let edges = polygon
        .edges()
        .filter(square)
        .map(|(a, b)| (a.distance(b), on_axis(a, axis)))
        .filter(|edge| edge.0 > 0.08 * across);
    let mut wishes: Vec<(f64, f64)> = edges.chain(own().flat_map(|f| f.ends.map(|x| (0.05 * across, x)))).collect();
    wishes.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut marks: Vec<Mark> = vec![(low, size(low)), (high, size(high))];
    for (weight, x) in wishes.into_iter().filter(|wish| low < wish.1 && wish.1 < high).take(200) {
        // A long edge, as of a slot, steers the current, and is worth a narrow cell.
        let room = size(x) * if weight > 0.25 * across { 0.15 } else { 0.5 };
        if marks.iter().all(|mark| (mark.0 - x).abs() > room) {
            marks.push((x, size(x)));
        }
    }
    grading::tidy(&mut marks, 0.0);
    grading::lines(&marks, (0.6 * scale).min(1.0), 1)
}

/// The faces between pieces, from their edges that lie on the same line.
fn faces(shapes: &[(GridShape, [GridPoint; 4])], step: f64) -> Vec<Face> {
    // By axis and line: the edges of the pieces below it, and of those above.
    let mut sides: BTreeMap<(usize, i32), [Vec<(usize, i32, i32)>; 2]> = BTreeMap::new();
    for (piece, (shape, frame)) in shapes.iter().enumerate() {
        let ring = &shape[0];
        for (a, b) in (0..ring.len()).map(|k| (ring[k], ring[(k + 1) % ring.len()])) {
            for (axis, side) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let line = frame[2 - 2 * side][axis];
                if a[axis] == line && b[axis] == line {
                    sides.entry((axis, line)).or_default()[side].push((
                        piece,
                        a[1 - axis].min(b[1 - axis]),
                        a[1 - axis].max(b[1 - axis]),
                    ));
                }
            }
        }
    }
    let mut found: BTreeMap<([usize; 2], usize), (f64, i32, i32)> = BTreeMap::new();
    for ((axis, _), [below, above]) in sides {
        for (a, b) in below.iter().flat_map(|a| above.iter().map(move |b| (a, b))) {
            let (from, to) = (a.1.max(b.1), a.2.min(b.2));
            if from < to {
                let face = found.entry(([a.0, b.0], axis)).or_insert((0.0, from, to));
                *face = (face.0 + f64::from(to - from), face.1.min(from), face.2.max(to));
            }
        }
    }
    let face = |((cells, axis), (shared, from, to)): (([usize; 2], usize), (f64, i32, i32))| {
        let normal = if axis == 0 { Point::X } else { Point::X.left() } * step;
        Face { cells, shared: normal * shared, spanned: normal * f64::from(to - from) }
    };
    found.into_iter().map(face).collect()
}
