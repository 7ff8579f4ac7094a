//! A sheet of any shape, by quadratic finite elements on a refined Delaunay triangulation.

use rustc_hash::FxHashMap;
use spade::{AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation};

use super::{Element, Field, Sheet};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, EdgeIndex, Point, segment_distance};
use crate::grading;
use crate::laplace::{self, Link};

const UNSET: u32 = u32::MAX;

pub(super) fn solve(sheet: &Sheet, kept: usize, with_field: bool) -> Result<(Vec<f64>, Field)> {
    let index = EdgeIndex::new(sheet.outline.edges());
    let largest = sheet.scale() / 3.0;
    let (mut points, constraints) = boundary(sheet, largest);
    let feeds = feed_points(sheet, &index);
    points.extend(feeds.iter().map(|feed| feed.1));
    // An edge on the convex hull has slivers beside it, at which the refinement gives up. A frame takes its place.
    let bounds = sheet.outline.bounds();
    points.extend(bounds.grown(bounds.size().length()).corners());

    let vertices = points.iter().map(|p| Point2::new(p.x, p.y)).collect();
    let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(vertices, constraints, |_| ())
        .map_err(|error| Error::Solver(format!("a sheet could not be triangulated: {error:?}")))?;
    let refinement = RefinementParameters::<f64>::new()
        .with_angle_limit(AngleLimit::from_deg(26.0))
        .with_max_allowed_area(0.6 * largest * largest)
        .with_min_required_area(0.05)
        .with_max_additional_vertices(20 * points.len() + 1000)
        .exclude_outer_faces(true);
    mesh.refine(refinement);

    let at = |p: Point2<f64>| Point::new(p.x, p.y);
    let mut positions: Vec<Point> = mesh.vertices().map(|vertex| at(vertex.position())).collect();
    let coarse: Vec<[usize; 3]> = mesh
        .inner_faces()
        .map(|face| face.vertices().map(|vertex| vertex.fix().index()))
        .filter(|&[a, b, c]| {
            // Points along a straight edge are collinear only to rounding, which leaves triangles without area.
            let (ab, ac) = (positions[b] - positions[a], positions[c] - positions[a]);
            ab.cross(ac) > 1e-9 * (ab.dot(ab) + ac.dot(ac)) && index.contains(positions[a] + (ab + ac) / 3.0)
        })
        .collect();

    let mut middles = FxHashMap::default();
    let mut quarter = |&[a, b, c]: &[usize; 3]| {
        let [ab, bc, ca] = [(a, b), (b, c), (c, a)].map(|(p, q)| {
            *middles.entry((p.min(q), p.max(q))).or_insert_with(|| {
                positions.push(positions[p].lerp(positions[q], 0.5));
                positions.len() - 1
            })
        });
        [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
    };
    let faces: Vec<[usize; 3]> = coarse.iter().flat_map(&mut quarter).collect();

    // Numbering from one end to the other keeps the matrix's envelope narrow.
    let mut used: Vec<usize> = faces.iter().flatten().copied().collect();
    let size = sheet.outline.bounds().size();
    let along = |vertex: usize| if size.x > size.y { positions[vertex].x } else { positions[vertex].y };
    used.sort_by(|&a, &b| along(a).total_cmp(&along(b)).then(a.cmp(&b)));
    used.dedup();
    let (mut nodes, mut count) = (vec![UNSET; positions.len()], sheet.openings as u32);
    for &vertex in &used {
        let p = positions[vertex];
        let on = |&edge: &usize| segment_distance(p, index.edges[edge].0, index.edges[edge].1) < 1e-4;
        let port = index
            .near(Bounds::of([p]).grown(1e-4))
            .filter(|&edge| sheet.outline.corners[edge].port().is_some())
            .find(on);
        nodes[vertex] = port.and_then(|edge| sheet.outline.corners[edge].port()).unwrap_or_else(|| {
            count += 1;
            count - 1
        });
    }

    let mut links: Vec<Link> = Vec::with_capacity(3 * faces.len());
    // The stiffness of a quadratic element is 4/3 that of its four linear quarters, less 1/3 that of the linear whole.
    for (face, weight) in faces.iter().map(|face| (face, 4.0 / 3.0)).chain(coarse.iter().map(|face| (face, -1.0 / 3.0)))
    {
        for [a, b, c] in [[0, 1, 2], [1, 2, 0], [2, 0, 1]].map(|order| order.map(|k| face[k])) {
            let (ab, ac) = (positions[b] - positions[a], positions[c] - positions[a]);
            links.push((nodes[b], nodes[c], 0.5 * weight * ab.dot(ac) / ab.cross(ac)));
        }
    }
    for (via, p, conductance) in feeds {
        let exact = mesh.locate_vertex(Point2::new(p.x, p.y)).map(|vertex| vertex.fix().index());
        let nearest =
            || used.iter().copied().min_by(|&a, &b| positions[a].distance(p).total_cmp(&positions[b].distance(p)));
        links.extend(
            exact
                .filter(|&vertex| nodes[vertex] != UNSET)
                .or_else(nearest)
                .map(|vertex| (via, nodes[vertex], conductance)),
        );
    }
    let element = |face: &[usize; 3]| {
        let [a, b, c] = face.map(|vertex| positions[vertex]);
        let centre = (a + b + c) / 3.0;
        let variance = [a, b, c]
            .iter()
            .fold(Point::default(), |sum, p| sum + Point::new((p.x - centre.x).powi(2), (p.y - centre.y).powi(2)))
            / 12.0;
        let slopes = [c - b, a - c, b - a, Point::default()].map(|side| side.left() * 0.5);
        Element {
            centre,
            variance,
            area: 0.5 * (b - a).cross(c - a),
            corners: [a, b, c, c],
            nodes: [0, 1, 2, 2].map(|k| nodes[face[k]]),
            slopes,
        }
    };
    let elements = if with_field { faces.iter().map(element).collect() } else { Vec::new() };
    let reduced = laplace::reduce(count as usize, &links, kept, kept)?;
    Ok((reduced.conductances.clone(), Field { reduced, elements }))
}

/// Points along the outline that crowd towards its singular corners, and the edges between them.
fn boundary(sheet: &Sheet, largest: f64) -> (Vec<Point>, Vec<[usize; 2]>) {
    // A perforated plane has so many corners that each can matter only a little.
    let finest = if sheet.outline.corners.len() > 200 { 2.0 } else { 80.0 };
    let size = |singular: Option<(f64, f64)>| {
        singular.map_or(largest, |(detail, sharp)| (detail / (2.0 + finest * sharp * sharp)).min(largest))
    };
    let sizes: Vec<f64> = sheet.singular_corners().into_iter().map(size).collect();
    let (mut points, mut constraints, mut ring_start) = (Vec::new(), Vec::new(), 0);
    for (edge, (corner, (a, b))) in sheet.outline.corners.iter().zip(sheet.outline.edges()).enumerate() {
        let length = a.distance(b);
        if length > 0.0 {
            let steps = grading::lines(&[(0.0, sizes[edge]), (length, sizes[corner.next()])], 0.8, 1);
            points.extend(steps[..steps.len() - 1].iter().map(|step| a.lerp(b, step / length)));
        }
        if corner.next() <= edge {
            constraints.extend(
                (ring_start..points.len()).map(|k| [k, if k + 1 == points.len() { ring_start } else { k + 1 }]),
            );
            ring_start = points.len();
        }
    }
    (points, constraints)
}

/// A lattice of points under each via, which share its conductance.
fn feed_points(sheet: &Sheet, index: &EdgeIndex) -> Vec<(u32, Point, f64)> {
    let side = if sheet.contacts.len() > 50 { 2 } else { 4 };
    let mut feeds = Vec::new();
    for &(number, [a, b, c, d], conductance) in &sheet.contacts {
        let share = |k: usize| (k as f64 + 0.5) / side as f64;
        let lattice =
            (0..side * side).map(|k| a.lerp(b, share(k % side)).lerp(d.lerp(c, share(k % side)), share(k / side)));
        let mut points: Vec<Point> = lattice.filter(|&p| index.contains(p)).collect();
        if points.is_empty() {
            points.push(a.lerp(c, 0.5));
        }
        feeds.extend(points.iter().map(|&p| (number, p, conductance / points.len() as f64)));
    }
    feeds
}
