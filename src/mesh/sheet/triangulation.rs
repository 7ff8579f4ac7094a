//! One patch as quadratic triangles, from a refined Delaunay triangulation.

use rustc_hash::FxHashMap;
use spade::{
    AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation as _,
};

use super::Layer;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, BoxIndex, EdgeIndex, Point, segment_distance};
use crate::numerics::grading;

/// A patch with more corners than this is perforated, and each of them can matter only a little.
const MANY_CORNERS: usize = 200;

/// A point that asks for elements of about `size` round it.
#[derive(Clone, Copy)]
pub(super) struct Seed {
    pub at: Point,
    pub size: f64,
}

pub(super) struct Triangulation {
    pub points: Vec<Point>,
    /// The three corners of each, anticlockwise, and then the middles of the sides that start at those.
    pub triangles: Vec<[usize; 6]>,
    /// By point: the opening that it lies on.
    pub ports: Vec<Option<u32>>,
    index: BoxIndex,
}

/// A point of the metal, by its triangle and its weights on that one's corners.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub triangle: usize,
    pub barycentric: [f64; 3],
}

impl Triangulation {
    /// `coarseness` is a factor on the size of all triangles, and `gently_graded` spares those at singular corners.
    pub fn new(
        layer: &Layer,
        seeds: &[Seed],
        coarseness: f64,
        gently_graded: bool,
    ) -> Result<Self> {
        let edges = EdgeIndex::new(layer.outline.edges());
        let largest = coarseness * layer.scale() / 3.0;
        let (mut points, constraints) = boundary(layer, largest, coarseness, gently_graded);
        // A point close to an edge would force triangles as small as that gap.
        let is_clear = |seed: &&Seed| {
            let clearance = 0.25 * seed.size;
            let is_near = |k: usize| {
                segment_distance(seed.at, edges.edges[k].0, edges.edges[k].1) < clearance
            };
            edges.contains(seed.at)
                && !edges
                    .near(Bounds::of([seed.at]).grown(clearance))
                    .any(is_near)
        };
        points.extend(seeds.iter().filter(is_clear).map(|seed| seed.at));
        // An edge on the convex hull has slivers beside it, at which the refinement gives up. A frame takes its place.
        let bounds = layer.outline.bounds();
        points.extend(bounds.grown(bounds.size().length()).corners());

        let vertices = points.iter().map(|p| Point2::new(p.x, p.y)).collect();
        let mut mesh = ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(
            vertices,
            constraints,
            |_| (),
        )
        .map_err(|error| Error::Solver(format!("a sheet could not be triangulated: {error:?}")))?;
        let refinement = RefinementParameters::<f64>::new()
            .with_angle_limit(AngleLimit::from_deg(26.0))
            .with_max_allowed_area(0.6 * largest * largest)
            .with_min_required_area(0.05)
            .with_max_additional_vertices(20 * points.len() + 1000)
            .exclude_outer_faces(true);
        mesh.refine(refinement);

        let mut points: Vec<Point> = mesh
            .vertices()
            .map(|v| Point::new(v.position().x, v.position().y))
            .collect();
        let is_metal = |&[a, b, c]: &[usize; 3]| {
            // Points along a straight edge are collinear only to rounding, which leaves triangles without area.
            let (ab, ac) = (points[b] - points[a], points[c] - points[a]);
            ab.cross(ac) > 1e-9 * (ab.dot(ab) + ac.dot(ac))
                && edges.contains(points[a] + (ab + ac) / 3.0)
        };
        let faces = mesh
            .inner_faces()
            .map(|face| face.vertices().map(|vertex| vertex.fix().index()));
        let corners: Vec<[usize; 3]> = faces.filter(is_metal).collect();
        if corners.is_empty() {
            return Err(Error::Solver("a sheet has no area".into()));
        }
        let index = BoxIndex::new(
            corners
                .iter()
                .map(|corners| Bounds::of(corners.map(|k| points[k]))),
        );

        let mut middles = FxHashMap::default();
        let mut middle = |p: usize, q: usize| {
            *middles.entry((p.min(q), p.max(q))).or_insert_with(|| {
                points.push(points[p].lerp(points[q], 0.5));
                points.len() - 1
            })
        };
        let triangles = corners
            .iter()
            .map(|&[a, b, c]| [a, b, c, middle(a, b), middle(b, c), middle(c, a)])
            .collect();
        let port_at = |&p: &Point| {
            let is_on = |&edge: &usize| {
                segment_distance(p, edges.edges[edge].0, edges.edges[edge].1) < 1e-4
            };
            let near = edges.near(Bounds::of([p]).grown(1e-4));
            let on_port = near
                .filter(|&edge| layer.outline.corners[edge].port().is_some())
                .find(is_on);
            layer.outline.corners[on_port?].port()
        };
        Ok(Self {
            ports: points.iter().map(port_at).collect(),
            points,
            triangles,
            index,
        })
    }

    pub fn corners(&self, triangle: usize) -> [Point; 3] {
        [0, 1, 2].map(|k| self.points[self.triangles[triangle][k]])
    }

    /// The side of a right isosceles triangle of the same area.
    pub fn size(&self, triangle: usize) -> f64 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a).sqrt()
    }

    pub fn position(&self, location: Location) -> Point {
        let corners = self.corners(location.triangle);
        (0..3).fold(Point::default(), |sum, k| {
            sum + corners[k] * location.barycentric[k]
        })
    }

    /// The place of a point, or else the nearest place on the metal.
    pub fn locate(&self, p: Point) -> Location {
        let mut reach = 0.0;
        loop {
            let mut best: Option<(f64, Location)> = None;
            self.index.visit(Bounds::of([p]).grown(reach), |triangle| {
                if best.is_none_or(|best| best.0 > 0.0) {
                    let (distance, location) = self.nearest_in(triangle, p);
                    best = best
                        .filter(|best| best.0 <= distance)
                        .or(Some((distance, location)));
                }
            });
            match best {
                Some((distance, location)) if distance <= reach => return location,
                Some((distance, _)) => reach = distance,
                None => reach = (4.0 * reach).max(16.0),
            }
        }
    }

    /// The place in a triangle that is nearest to a point, and how far that is.
    fn nearest_in(&self, triangle: usize, p: Point) -> (f64, Location) {
        let corners = self.corners(triangle);
        let areas = [0, 1, 2].map(|k| (corners[(k + 1) % 3] - p).cross(corners[(k + 2) % 3] - p));
        if areas.iter().all(|&area| area >= 0.0) {
            return (
                0.0,
                Location {
                    triangle,
                    barycentric: areas.map(|area| area / areas.iter().sum::<f64>()),
                },
            );
        }
        let on_side = |k: usize| {
            let (from, to) = (corners[k], corners[(k + 1) % 3]);
            let fraction = ((p - from).dot(to - from) / (to - from).dot(to - from)).clamp(0.0, 1.0);
            let mut barycentric = [0.0; 3];
            barycentric[k] = 1.0 - fraction;
            barycentric[(k + 1) % 3] = fraction;
            (
                p.distance(from.lerp(to, fraction)),
                Location {
                    triangle,
                    barycentric,
                },
            )
        };
        [1, 2].into_iter().map(on_side).fold(
            on_side(0),
            |best, next| if next.0 < best.0 { next } else { best },
        )
    }
}

impl Location {
    /// The weights of the triangle's six points in the potential here.
    pub fn weights(&self) -> [f64; 6] {
        let [a, b, c] = self.barycentric;
        [
            a * (2.0 * a - 1.0),
            b * (2.0 * b - 1.0),
            c * (2.0 * c - 1.0),
            4.0 * a * b,
            4.0 * b * c,
            4.0 * c * a,
        ]
    }
}

/// Points along the outline that crowd towards its singular corners, and the edges between them.
fn boundary(
    layer: &Layer,
    largest: f64,
    coarseness: f64,
    gently_graded: bool,
) -> (Vec<Point>, Vec<[usize; 2]>) {
    let outline = &layer.outline;
    // How many times smaller than its detail the triangle at a right-angled corner is.
    let refinement = match (outline.corners.len() > MANY_CORNERS, gently_graded) {
        (true, _) => 6.0,
        (false, true) => 30.0,
        (false, false) => 80.0,
    };
    let size = |singular: Option<(f64, f64)>| {
        let at_corner = |(detail, sharpness): (f64, f64)| {
            coarseness * detail / (2.0 + refinement * sharpness.powi(2))
        };
        singular.map_or(largest, at_corner).min(largest)
    };
    let sizes: Vec<f64> = layer.singular_corners().into_iter().map(size).collect();
    let (mut points, mut constraints, mut ring_start) = (Vec::new(), Vec::new(), 0);
    for (edge, (corner, (a, b))) in outline.corners.iter().zip(outline.edges()).enumerate() {
        let length = a.distance(b);
        if length > 0.0 {
            let steps = grading::lines(
                &[(0.0, sizes[edge]), (length, sizes[corner.next()])],
                0.8,
                1,
            );
            points.extend(
                steps[..steps.len() - 1]
                    .iter()
                    .map(|step| a.lerp(b, step / length)),
            );
        }
        if corner.next() <= edge {
            constraints.extend((ring_start..points.len()).map(|k| {
                [
                    k,
                    if k + 1 == points.len() {
                        ring_start
                    } else {
                        k + 1
                    },
                ]
            }));
            ring_start = points.len();
        }
    }
    (points, constraints)
}
