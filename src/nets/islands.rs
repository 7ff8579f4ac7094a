//! Merges each conductor's shapes, and finds the merged metal at a place.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::{Island, cracks};
use crate::error::{Warning, WarningCode};
use crate::geometry::boolean::{GridShape, outlines};
use crate::geometry::{
    Bounds, BoxIndex, EdgeIndex, GridPoint, Point, Polygon, clusters, ring_area, ring_edges,
    segment_distance, segments_cross,
};
use crate::layout::FlatLayout;
use crate::stack::{Conductor, Stack};
use crate::support::layer::LayerId;

/// In grid steps. It is enough for a tip of one degree.
const LONGEST_BRIDGE: usize = 64;

pub(super) fn shapes_on<'a>(
    layout: &'a FlatLayout,
    layers: &'a [LayerId],
) -> impl Iterator<Item = &'a [GridPoint]> {
    layers
        .iter()
        .filter_map(|layer| layout.shapes.get(layer))
        .flat_map(|contours| contours.iter())
}

/// `more` is metal in addition to the layout's, by conductor.
pub(super) fn merge(
    layout: &FlatLayout,
    stack: &Stack,
    more: &[(usize, GridShape)],
    warnings: &mut Vec<Warning>,
) -> Vec<Island> {
    let merge = |(index, conductor): (usize, &Conductor)| {
        let more = more
            .iter()
            .filter(|shape| shape.0 == index)
            .flat_map(|shape| outlines(&shape.1));
        merge_conductor(layout, conductor, more)
    };
    let merged: Vec<_> = stack
        .conductors
        .par_iter()
        .enumerate()
        .with_max_len(1)
        .map(merge)
        .collect();
    let mut islands = Vec::new();
    for (index, (conductor, (polygons, pinches))) in stack.conductors.iter().zip(merged).enumerate()
    {
        if let Some(&first) = pinches.first() {
            let message = format!(
                "{} touches itself only at a point in {} place(s); each counts as a bridge two grid steps wide",
                conductor.name,
                pinches.len()
            );
            warnings.push(
                Warning::new(WarningCode::PointContact, message).at(Point::from_grid(
                    first,
                    layout.unit,
                )
                .into()),
            );
        }
        if let Some(marker) = shapes_on(layout, &conductor.resistors)
            .next()
            .filter(|_| !polygons.is_empty())
        {
            let message = format!(
                "resistor markers cut {}; the resistors are devices, and the deck does not hold them",
                conductor.name
            );
            warnings.push(
                Warning::new(WarningCode::DeviceLeftOut, message).at(Point::from_grid(
                    marker[0],
                    layout.unit,
                )
                .into()),
            );
        }
        if let (Some(under), Some(plate)) = (conductor.capacitor_over, polygons.first()) {
            let message = format!(
                "{} over {} makes capacitor devices, and the deck does not hold their own capacitance",
                conductor.name, stack.conductors[under].name
            );
            warnings.push(
                Warning::new(WarningCode::DeviceLeftOut, message).at(plate.centroid().into()),
            );
        }
        islands.extend(polygons.into_iter().map(|polygon| Island {
            conductor: index,
            polygon,
            net: 0,
        }));
    }
    islands
}

fn merge_conductor<'a>(
    layout: &'a FlatLayout,
    conductor: &'a Conductor,
    more: impl Iterator<Item = &'a [GridPoint]>,
) -> (Vec<Polygon>, Vec<GridPoint>) {
    let (mut shapes, mut pinches) = clusters::merge(
        shapes_on(layout, &conductor.drawing)
            .chain(shapes_on(layout, &conductor.fill))
            .chain(more),
        shapes_on(layout, &conductor.slits).chain(shapes_on(layout, &conductor.resistors)),
    );
    let fillers = cracks::fillers(&shapes, layout.unit);
    if !fillers.is_empty() {
        let all = shapes
            .iter()
            .flat_map(outlines)
            .chain(fillers.iter().map(|filler| filler.as_slice()));
        (shapes, pinches) = clusters::merge(all, []);
    }
    if !pinches.is_empty() {
        shapes = bridged(&shapes, pinches.clone());
    }
    let polygon = |shape: GridShape| {
        let mut polygon = Polygon::from_grid(&shape, layout.unit);
        // Rounding leaves slivers between turned shapes that were drawn to abut.
        let girth = |ring: &[Point]| ring_edges(ring).map(|(a, b)| a.distance(b)).sum::<f64>();
        polygon
            .rings
            .retain(|ring| !(-0.45 * layout.unit * girth(ring)..=0.0).contains(&ring_area(ring)));
        polygon
    };
    (
        shapes
            .into_par_iter()
            .map(polygon)
            .filter(|polygon| !polygon.rings.is_empty())
            .collect(),
        pinches,
    )
}

/// Flat tools count a touch as a connection, but current cannot pass a point. A sharp tip is narrower than the grid where it
/// leaves its bridge, and touches that in a point again, so the bridge grows along it.
fn bridged(shapes: &[GridShape], mut pinches: Vec<GridPoint>) -> Vec<GridShape> {
    let (mut bridges, mut merged) = (Vec::new(), Vec::new());
    for _ in 0..LONGEST_BRIDGE {
        bridges.extend(pinches.iter().map(|&[x, y]| {
            [
                [x - 1, y - 1],
                [x + 1, y - 1],
                [x + 1, y + 1],
                [x - 1, y + 1],
            ]
        }));
        let all = shapes
            .iter()
            .flat_map(outlines)
            .chain(bridges.iter().map(|bridge| bridge.as_slice()));
        (merged, pinches) = clusters::merge(all, []);
        if pinches.is_empty() {
            break;
        }
    }
    merged
}

/// How a shape meets an island.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cover {
    Whole,
    Part,
}

pub(super) struct Finder<'a> {
    pub islands: &'a [Island],
    pub bounds: Vec<Bounds>,
    /// By conductor, with its first island.
    trees: Vec<(usize, BoxIndex)>,
    edges: Vec<OnceLock<Box<EdgeIndex>>>,
    unit: f64,
}

impl<'a> Finder<'a> {
    pub fn new(islands: &'a [Island], conductors: usize, unit: f64) -> Self {
        let bounds: Vec<Bounds> = islands
            .par_iter()
            .map(|island| island.polygon.bounds())
            .collect();
        let tree = |conductor: usize| {
            let [first, end] =
                [0, 1].map(|k| islands.partition_point(|island| island.conductor < conductor + k));
            (first, BoxIndex::new(bounds[first..end].iter().copied()))
        };
        let trees = (0..conductors).into_par_iter().map(tree).collect();
        Self {
            islands,
            bounds,
            trees,
            edges: islands.iter().map(|_| OnceLock::new()).collect(),
            unit,
        }
    }

    fn candidates(
        &self,
        conductor: usize,
        bounds: Bounds,
    ) -> impl Iterator<Item = (usize, &EdgeIndex)> {
        self.near(conductor, bounds)
            .map(|island| (island, self.edges(island)))
    }

    fn near(&self, conductor: usize, bounds: Bounds) -> impl Iterator<Item = usize> {
        let (first, tree) = &self.trees[conductor];
        tree.meeting(bounds).into_iter().map(move |k| first + k)
    }

    fn edges(&self, island: usize) -> &EdgeIndex {
        self.edges[island]
            .get_or_init(|| Box::new(EdgeIndex::new(self.islands[island].polygon.edges())))
    }

    /// Whether the box of any island reaches this one.
    pub fn is_near(&self, conductor: usize, bounds: Bounds) -> bool {
        self.trees[conductor]
            .1
            .find(bounds.grown(0.5 * self.unit), |_| true)
            .is_some()
    }

    /// The islands that overlap or touch a shape, each with whether it lies wholly inside.
    pub fn under(&self, conductor: usize, shape: &Polygon) -> impl Iterator<Item = (usize, bool)> {
        let mut near: Vec<usize> = self
            .near(conductor, shape.bounds().grown(0.5 * self.unit))
            .collect();
        near.sort_unstable();
        near.into_iter().filter_map(move |island| {
            let inner = self.bounds[island].grown(-0.5 * self.unit);
            if shape
                .edges()
                .any(|(a, b)| inner.grown(self.unit).meets(Bounds::of([a, b])))
            {
                let crossed = shape.edges().any(|(a, b)| inner.meets(Bounds::of([a, b])));
                if crossed || !shape.contains(inner.centre()) {
                    return self
                        .cover(self.edges(island), shape)
                        .map(|_| (island, false));
                }
            }
            shape.contains(inner.centre()).then_some((island, true))
        })
    }

    /// The island at a point. A point on an edge counts, even where a rotation has rounded the two apart.
    pub fn at(&self, conductor: usize, p: Point) -> Option<usize> {
        let reach = 1.5 * self.unit;
        let around = Bounds::of([p]).grown(reach);
        let gaps = self.candidates(conductor, around).map(|(island, index)| {
            let edges = index
                .near(around)
                .map(|k| segment_distance(p, index.edges[k].0, index.edges[k].1));
            (
                if index.contains(p) {
                    0.0
                } else {
                    edges.fold(f64::MAX, f64::min)
                },
                island,
            )
        });
        gaps.filter(|gap| gap.0 <= reach)
            .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))
            .map(|gap| gap.1)
    }

    /// The islands that overlap or touch a shape, in order.
    pub fn meeting(&self, conductor: usize, shape: &Polygon) -> Vec<(usize, Cover)> {
        let near = self.candidates(conductor, shape.bounds().grown(1e-3 * self.unit));
        let mut found: Vec<_> = near
            .filter_map(|(island, index)| Some((island, self.cover(index, shape)?)))
            .collect();
        found.sort_unstable_by_key(|hit| hit.0);
        found
    }

    fn cover(&self, index: &EdgeIndex, shape: &Polygon) -> Option<Cover> {
        let touch = 1e-3 * self.unit;
        let bounds = shape.bounds().grown(touch);
        let (a, b) = (shape.rings[0][0], shape.rings[0][1]);
        let inside_by = |steps: f64| a.lerp(b, 0.5) + (b - a).unit().left() * (steps * self.unit);
        // Rounding may put a slanted edge a grid step outside the edge of the metal that it was drawn on.
        let inner = Some(inside_by(2.0))
            .filter(|&deep| shape.contains(deep))
            .unwrap_or_else(|| inside_by(0.1));
        let mut touches = false;
        for (p, q) in index
            .near(bounds)
            .map(|k| index.edges[k])
            .filter(|&(p, q)| bounds.meets(Bounds::of([p, q])))
        {
            // Edges that merely lie on each other, as with no enclosure, do not cross once one is moved aside.
            let aside = (q - p).unit().left() * -self.unit;
            let enters = |p: Point| shape.contains(p) && shape.edge_distance(p) > self.unit;
            let crosses = shape
                .edges()
                .any(|edge| segments_cross(edge, (p + aside, q + aside)));
            if crosses || enters(p) || enters(p.lerp(q, 0.5)) {
                return Some(Cover::Part);
            }
            touches |= shape.edge_distance(p) < touch
                || shape.edges().any(|e| segment_distance(e.0, p, q) < touch);
        }
        if index.contains(inner) {
            Some(Cover::Whole)
        } else {
            touches.then_some(Cover::Part)
        }
    }
}
