//! Meshes one layer of a sheet with quadratic (six-node) triangles, and locates points in the mesh.
//!
//! The vertices start as points along the outline, which crowd towards corners where the current
//! density is singular, and as [`Seed`]s under vias. The `spade` crate builds their constrained
//! Delaunay triangulation, and adds vertices until no triangle is too large or too thin (Delaunay
//! refinement). The triangles on the metal are kept, and each side gets a node at its middle.
//!
//! Lengths are in *steps* of the sheet solver's grid, each a quarter of a database unit.
//!
//! A *sheet* is the 2-D conduction problem of one or more layers of metal that vias join. A
//! *junction port* is a place where current enters it, such as an edge that is held at one
//! potential. A singular corner's *feature size* is the length over which it shapes the field, and
//! its *sharpness* runs from 0 for a straight edge to 1 for a re-entrant right angle.

use rustc_hash::FxHashMap;
use spade::{
    AngleLimit, ConstrainedDelaunayTriangulation, Point2, RefinementParameters, Triangulation as _,
};

use super::problem::{Layer, SingularCorner};
use super::seeds::Seed;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, BoxIndex, EdgeIndex, Point, segment_distance};
use crate::numerics::grading;

/// The largest triangles fit this many times along the side of a square with the layer's area.
const TRIANGLES_PER_SIDE: f64 = 3.0;

/// How much the spacing of points along the outline grows per unit of distance from a corner.
const BOUNDARY_SLOPE: f64 = 0.8;

/// About how many times smaller than its feature size the triangles at a re-entrant right angle
/// are.
const CORNER_REFINEMENT: f64 = 80.0;

/// What replaces [`CORNER_REFINEMENT`] in a layer with coarse corners.
const COARSE_CORNER_REFINEMENT: f64 = 30.0;

/// What replaces [`CORNER_REFINEMENT`] in a layer with more than [`MANY_CORNERS`].
const PERFORATED_CORNER_REFINEMENT: f64 = 6.0;

/// A layer with more corners than this is perforated, and each of them can matter only a little.
const MANY_CORNERS: usize = 200;

/// A seed must be this fraction of its size away from the outline. One that is closer would force
/// triangles as small as that gap.
const SEED_CLEARANCE: f64 = 0.25;

/// Refinement splits triangles with an angle under this many degrees.
const MIN_ANGLE: f64 = 26.0;

/// Refinement splits triangles with more area than this many squares of the largest size.
const MAX_AREA: f64 = 0.6;

/// Refinement leaves triangles with less area than this alone, in square steps.
const MIN_AREA: f64 = 0.05;

/// Refinement stops once it has added this many vertices for each initial one, and
/// [`EXTRA_VERTICES`] more.
const ADDED_VERTICES_PER_VERTEX: usize = 20;
const EXTRA_VERTICES: usize = 1000;

/// A triangle has no area if the cross product of two sides is under this fraction of the sum of
/// their squares.
const DEGENERATE_AREA: f64 = 1e-9;

/// A point lies on an edge if it is closer than this, in steps.
const ON_EDGE_TOLERANCE: f64 = 1e-4;

/// A search that finds no triangle widens its reach by this factor, and to [`MIN_SEARCH_REACH`]
/// steps at least.
const SEARCH_GROWTH: f64 = 4.0;
const MIN_SEARCH_REACH: f64 = 16.0;

/// The quadratic triangles of one layer.
pub(super) struct Triangulation {
    /// The vertices and then the middles of the sides. Some vertices belong to no triangle.
    pub points: Vec<Point>,
    /// The points of each triangle: its three corners, anticlockwise, and then the middles of the
    /// sides that start at those.
    pub triangles: Vec<[usize; 6]>,
    /// For each point, the junction port on whose edge it lies, if any.
    pub ports: Vec<Option<u32>>,
    /// The bounding boxes of the triangles.
    index: BoxIndex,
}

/// A point of the metal, by the triangle that holds it.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub triangle: usize,
    /// The point's weights on the triangle's three corners, which sum to one.
    pub barycentric: [f64; 3],
}

/// The point of some triangle that is nearest to a given point.
#[derive(Clone, Copy)]
struct NearestPoint {
    /// From the given point. It is zero if that lies in the triangle.
    distance: f64,
    location: Location,
}

/// The input of a constrained triangulation.
struct ConstrainedPoints {
    points: Vec<Point>,
    /// The pairs of points that must be joined by a side, which together form the outline.
    constraints: Vec<[usize; 2]>,
}

impl Triangulation {
    /// Meshes a layer. `coarseness` is a factor on the size of all triangles, and `coarse_corners`
    /// spends fewer of them on singular corners. It fails if the layer has no area.
    pub fn new(
        layer: &Layer,
        seeds: &[Seed],
        coarseness: f64,
        coarse_corners: bool,
    ) -> Result<Self> {
        let edges = EdgeIndex::new(layer.outline.edges());
        let max_size = coarseness * layer.equivalent_side() / TRIANGLES_PER_SIDE;

        let sizes = corner_sizes(layer, max_size, coarseness, coarse_corners);
        let mut input = graded_boundary(layer, &sizes);
        for seed in seeds {
            if is_well_inside(seed, &edges) {
                input.points.push(seed.at);
            }
        }
        // An edge on the convex hull has slivers beside it, at which the refinement gives up. Four
        // distant points take the outline's place as the hull.
        let bounds = layer.outline.bounds();
        let hull = bounds.grown(bounds.size().length());
        input.points.extend(hull.corners());

        let delaunay = refined_delaunay(input, max_size)?;
        let mut points: Vec<Point> = delaunay
            .vertices()
            .map(|vertex| Point::new(vertex.position().x, vertex.position().y))
            .collect();
        let corners: Vec<[usize; 3]> = delaunay
            .inner_faces()
            .map(|face| face.vertices().map(|vertex| vertex.fix().index()))
            .filter(|corners| is_metal(corners.map(|k| points[k]), &edges))
            .collect();
        if corners.is_empty() {
            return Err(Error::Solver("a sheet has no area".into()));
        }

        let boxes = corners
            .iter()
            .map(|corners| Bounds::of(corners.map(|k| points[k])));
        let index = BoxIndex::new(boxes);
        let triangles = add_side_nodes(&corners, &mut points);
        let ports = points
            .iter()
            .map(|&point| port_at(point, layer, &edges))
            .collect();
        Ok(Self {
            points,
            triangles,
            ports,
            index,
        })
    }

    /// The size of a triangle: the leg of a right isosceles triangle with the same area.
    pub fn size(&self, triangle: usize) -> f64 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a).sqrt()
    }

    /// The coordinates of a location.
    pub fn position(&self, location: Location) -> Point {
        let corners = self.corners(location.triangle);
        (0..3).fold(Point::default(), |sum, k| {
            sum + corners[k] * location.barycentric[k]
        })
    }

    /// The location of `point` or, if that is off the metal, of the nearest point on the metal.
    pub fn locate(&self, point: Point) -> Location {
        // There is at least one triangle, so the growing search ends.
        let mut reach = 0.0;
        loop {
            match self.nearest_in_box(point, reach) {
                Some(nearest) if nearest.distance <= reach => return nearest.location,
                // A triangle outside the box may be nearer than the one that was found.
                Some(nearest) => reach = nearest.distance,
                None => reach = (SEARCH_GROWTH * reach).max(MIN_SEARCH_REACH),
            }
        }
    }

    /// The three corners of a triangle, anticlockwise.
    fn corners(&self, triangle: usize) -> [Point; 3] {
        [0, 1, 2].map(|k| self.points[self.triangles[triangle][k]])
    }

    /// The point nearest to `point` among the triangles whose bounding boxes come within `reach` of
    /// it on both axes. Of triangles that tie, the first found counts.
    fn nearest_in_box(&self, point: Point, reach: f64) -> Option<NearestPoint> {
        let mut best: Option<NearestPoint> = None;
        let search_box = Bounds::of([point]).grown(reach);
        self.index.visit(search_box, |triangle| {
            let can_improve = best.is_none_or(|best| best.distance > 0.0);
            if can_improve {
                let candidate = self.nearest_in_triangle(triangle, point);
                let best_stands = best.is_some_and(|best| best.distance <= candidate.distance);
                if !best_stands {
                    best = Some(candidate);
                }
            }
        });
        best
    }

    /// The point of one triangle that is nearest to `point`.
    fn nearest_in_triangle(&self, triangle: usize, point: Point) -> NearestPoint {
        // Twice the signed area that the point forms with the side opposite each corner.
        let corners = self.corners(triangle);
        let areas =
            [0, 1, 2].map(|k| (corners[(k + 1) % 3] - point).cross(corners[(k + 2) % 3] - point));
        if areas.iter().all(|&area| area >= 0.0) {
            let total: f64 = areas.iter().sum();
            let location = Location {
                triangle,
                barycentric: areas.map(|area| area / total),
            };
            return NearestPoint {
                distance: 0.0,
                location,
            };
        }

        let mut best = self.nearest_on_side(triangle, 0, point);
        for side in [1, 2] {
            let candidate = self.nearest_on_side(triangle, side, point);
            if candidate.distance < best.distance {
                best = candidate;
            }
        }
        best
    }

    /// The point nearest to `point` on the side of a triangle that starts at the corner `side`.
    fn nearest_on_side(&self, triangle: usize, side: usize, point: Point) -> NearestPoint {
        let corners = self.corners(triangle);
        let next = (side + 1) % 3;
        let start = corners[side];
        let along = corners[next] - start;
        let fraction = ((point - start).dot(along) / along.dot(along)).clamp(0.0, 1.0);

        let mut barycentric = [0.0; 3];
        barycentric[side] = 1.0 - fraction;
        barycentric[next] = fraction;
        NearestPoint {
            distance: point.distance(start.lerp(corners[next], fraction)),
            location: Location {
                triangle,
                barycentric,
            },
        }
    }
}

impl Location {
    /// The values here of the triangle's six quadratic shape functions, which are the weights of
    /// its points in the interpolated potential.
    pub fn shape_functions(&self) -> [f64; 6] {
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

/// The size of the triangles at each corner of a layer's outline, which is at most `max_size`.
fn corner_sizes(layer: &Layer, max_size: f64, coarseness: f64, coarse_corners: bool) -> Vec<f64> {
    let refinement = if layer.outline.corners.len() > MANY_CORNERS {
        PERFORATED_CORNER_REFINEMENT
    } else if coarse_corners {
        COARSE_CORNER_REFINEMENT
    } else {
        CORNER_REFINEMENT
    };
    // Even the bluntest singular corner gets triangles of half its feature size.
    let singular_size = |corner: SingularCorner| {
        coarseness * corner.feature_size / (2.0 + refinement * corner.sharpness.powi(2))
    };
    layer
        .singular_corners()
        .into_iter()
        .map(|corner| corner.map_or(max_size, singular_size).min(max_size))
        .collect()
}

/// Points along a layer's outline, spaced by `corner_sizes` at its corners and more widely between
/// them, and the constraints that join them into rings.
fn graded_boundary(layer: &Layer, corner_sizes: &[f64]) -> ConstrainedPoints {
    let outline = &layer.outline;
    let mut points = Vec::new();
    let mut constraints = Vec::new();
    let mut ring_start = 0;
    for (edge, corner) in outline.corners.iter().enumerate() {
        let (start, end) = outline.edge(edge);
        let length = start.distance(end);
        if length > 0.0 {
            let marks = [
                (0.0, corner_sizes[edge]),
                (length, corner_sizes[corner.next()]),
            ];
            // The 1 leaves each graded interval whole, in one part.
            let distances = grading::lines(&marks, BOUNDARY_SLOPE, 1);
            // The last point is the first of the next edge.
            for distance in &distances[..distances.len() - 1] {
                points.push(start.lerp(end, distance / length));
            }
        }

        let closes_ring = corner.next() <= edge;
        if closes_ring {
            for point in ring_start..points.len() {
                let is_last = point + 1 == points.len();
                let next = if is_last { ring_start } else { point + 1 };
                constraints.push([point, next]);
            }
            ring_start = points.len();
        }
    }
    ConstrainedPoints {
        points,
        constraints,
    }
}

/// Whether a seed lies on the metal, and clear of all the `edges` of its outline.
fn is_well_inside(seed: &Seed, edges: &EdgeIndex) -> bool {
    let clearance = SEED_CLEARANCE * seed.size;
    let is_too_near = |edge: usize| {
        let (start, end) = edges.edges[edge];
        segment_distance(seed.at, start, end) < clearance
    };
    let surroundings = Bounds::of([seed.at]).grown(clearance);
    edges.contains(seed.at) && !edges.near(surroundings).any(is_too_near)
}

/// The constrained Delaunay triangulation of `input`, refined inside the outline until its
/// triangles are well shaped and no larger than about `max_size`.
fn refined_delaunay(
    input: ConstrainedPoints,
    max_size: f64,
) -> Result<ConstrainedDelaunayTriangulation<Point2<f64>>> {
    let vertices = input.points.iter().map(|p| Point2::new(p.x, p.y)).collect();
    // The closure ignores a constraint that crosses another, which is then left out.
    let mut delaunay =
        ConstrainedDelaunayTriangulation::try_bulk_load_cdt(vertices, input.constraints, |_| ())
            .map_err(|error| {
                Error::Solver(format!("a sheet could not be triangulated: {error:?}"))
            })?;

    let max_added_vertices = ADDED_VERTICES_PER_VERTEX * input.points.len() + EXTRA_VERTICES;
    let parameters = RefinementParameters::<f64>::new()
        .with_angle_limit(AngleLimit::from_deg(MIN_ANGLE))
        .with_max_allowed_area(MAX_AREA * max_size * max_size)
        .with_min_required_area(MIN_AREA)
        .with_max_additional_vertices(max_added_vertices)
        .exclude_outer_faces(true);
    delaunay.refine(parameters);
    Ok(delaunay)
}

/// Whether a triangle has an area, and its centroid lies inside the `edges` of the outline. Points
/// along a straight edge are collinear only to rounding, which leaves triangles without area.
fn is_metal([a, b, c]: [Point; 3], edges: &EdgeIndex) -> bool {
    let ab = b - a;
    let ac = c - a;
    let has_area = ab.cross(ac) > DEGENERATE_AREA * (ab.dot(ab) + ac.dot(ac));
    has_area && edges.contains(a + (ab + ac) / 3.0)
}

/// Makes quadratic triangles of those with these `corners`, by adding the middle of each side to
/// `points`. Triangles that share a side share its middle.
fn add_side_nodes(corners: &[[usize; 3]], points: &mut Vec<Point>) -> Vec<[usize; 6]> {
    let mut middles = FxHashMap::default();
    let mut middle = |start: usize, end: usize| {
        let side = (start.min(end), start.max(end));
        *middles.entry(side).or_insert_with(|| {
            points.push(points[start].lerp(points[end], 0.5));
            points.len() - 1
        })
    };
    corners
        .iter()
        .map(|&[a, b, c]| [a, b, c, middle(a, b), middle(b, c), middle(c, a)])
        .collect()
}

/// The junction port on whose edge `point` lies, if any. `edges` are those of the layer's outline.
fn port_at(point: Point, layer: &Layer, edges: &EdgeIndex) -> Option<u32> {
    let surroundings = Bounds::of([point]).grown(ON_EDGE_TOLERANCE);
    edges.near(surroundings).find_map(|edge| {
        let port = layer.outline.corners[edge].port()?;
        let (start, end) = edges.edges[edge];
        (segment_distance(point, start, end) < ON_EDGE_TOLERANCE).then_some(port)
    })
}
