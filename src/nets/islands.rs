//! Merges each conductor's shapes, and finds the merged metal at a place.

use std::sync::OnceLock;

use rayon::prelude::*;
use rstar::RTree;

use super::Island;
use crate::error::Warning;
use crate::geometry::boolean::{difference, difference_and_pinches, outlines};
use crate::geometry::{
    Bounds, Boxed, EdgeIndex, GridPoint, Point, Polygon, ring_area, ring_edges, segment_distance, segments_cross,
};
use crate::layer::LayerId;
use crate::layout::Layout;
use crate::stack::{Conductor, Stack};

pub(super) fn shapes_on<'a>(layout: &'a Layout, layers: &'a [LayerId]) -> impl Iterator<Item = &'a [GridPoint]> {
    layers.iter().filter_map(|layer| layout.shapes.get(layer)).flat_map(|contours| contours.iter())
}

pub(super) fn merge(layout: &Layout, stack: &Stack, warnings: &mut Vec<Warning>) -> Vec<Island> {
    let merged: Vec<_> = stack.conductors.par_iter().with_max_len(1).map(|c| merge_conductor(layout, c)).collect();
    let mut islands = Vec::new();
    for (index, (conductor, (polygons, pinches))) in stack.conductors.iter().zip(merged).enumerate() {
        if let Some(&first) = pinches.first() {
            let message = format!(
                "{} touches itself only at a point in {} place(s); each counts as a bridge two grid steps wide",
                conductor.name,
                pinches.len()
            );
            warnings.push(Warning::new("point-contact", message).at(Point::from_grid(first, layout.unit).into()));
        }
        if let Some(marker) = shapes_on(layout, &conductor.resistors).next().filter(|_| !polygons.is_empty()) {
            let message = format!(
                "resistor markers cut {}; the resistors are devices, and the deck does not hold them",
                conductor.name
            );
            warnings.push(Warning::new("device-left-out", message).at(Point::from_grid(marker[0], layout.unit).into()));
        }
        if let (Some(under), Some(plate)) = (conductor.capacitor_over, polygons.first()) {
            let message = format!(
                "{} over {} makes capacitor devices, and the deck does not hold their own capacitance",
                conductor.name, stack.conductors[under].name
            );
            warnings.push(Warning::new("device-left-out", message).at(plate.centroid().into()));
        }
        islands.extend(polygons.into_iter().map(|polygon| Island { conductor: index, polygon, net: 0 }));
    }
    islands
}

fn merge_conductor(layout: &Layout, conductor: &Conductor) -> (Vec<Polygon>, Vec<GridPoint>) {
    let (mut shapes, pinches) = difference_and_pinches(
        shapes_on(layout, &conductor.drawing).chain(shapes_on(layout, &conductor.fill)),
        shapes_on(layout, &conductor.slits).chain(shapes_on(layout, &conductor.resistors)),
    );
    if !pinches.is_empty() {
        // Layout tools count a touch as a connection, but current cannot pass a point.
        let bridge = |&[x, y]: &GridPoint| [[x - 1, y - 1], [x + 1, y - 1], [x + 1, y + 1], [x - 1, y + 1]];
        let bridges: Vec<_> = pinches.iter().map(bridge).collect();
        shapes = difference(shapes.iter().flat_map(outlines).chain(bridges.iter().map(|b| b.as_slice())), []);
    }
    let polygon = |shape| {
        let mut polygon = Polygon::from_grid(shape, layout.unit);
        // Rounding leaves slivers between turned shapes that were drawn to abut.
        let girth = |ring: &[Point]| ring_edges(ring).map(|(a, b)| a.distance(b)).sum::<f64>();
        polygon.rings.retain(|ring| !(-0.45 * layout.unit * girth(ring)..=0.0).contains(&ring_area(ring)));
        polygon
    };
    (shapes.iter().map(polygon).filter(|polygon| !polygon.rings.is_empty()).collect(), pinches)
}

/// How a shape meets an island.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cover {
    Whole,
    Part,
}

pub(super) struct Finder<'a> {
    pub islands: &'a [Island],
    trees: Vec<RTree<Boxed>>,
    edges: Vec<OnceLock<Box<EdgeIndex>>>,
    unit: f64,
}

impl<'a> Finder<'a> {
    pub fn new(islands: &'a [Island], conductors: usize, unit: f64) -> Self {
        let tree = |conductor| {
            let own = islands.iter().enumerate().filter(|(_, island)| island.conductor == conductor);
            RTree::bulk_load(own.map(|(k, island)| island.polygon.bounds().boxed(k)).collect())
        };
        let trees = (0..conductors).into_par_iter().map(tree).collect();
        Self { islands, trees, edges: islands.iter().map(|_| OnceLock::new()).collect(), unit }
    }

    fn candidates(&self, conductor: usize, bounds: Bounds) -> impl Iterator<Item = (usize, &EdgeIndex)> {
        self.trees[conductor].locate_in_envelope_intersecting(bounds.envelope()).map(|entry| {
            let island = entry.data as usize;
            (
                island,
                &**self.edges[island].get_or_init(|| Box::new(EdgeIndex::new(self.islands[island].polygon.edges()))),
            )
        })
    }

    /// The island at a point. A point on an edge counts, even where a rotation has rounded the two apart.
    pub fn at(&self, conductor: usize, p: Point) -> Option<usize> {
        let reach = 1.5 * self.unit;
        let around = Bounds::of([p]).grown(reach);
        let gaps = self.candidates(conductor, around).map(|(island, index)| {
            let edges = index.near(around).map(|k| segment_distance(p, index.edges[k].0, index.edges[k].1));
            (if index.contains(p) { 0.0 } else { edges.fold(f64::MAX, f64::min) }, island)
        });
        gaps.filter(|gap| gap.0 <= reach).min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).map(|gap| gap.1)
    }

    /// The islands that overlap or touch a shape, in order.
    pub fn meeting(&self, conductor: usize, shape: &Polygon) -> Vec<(usize, Cover)> {
        let touch = 1e-3 * self.unit;
        let bounds = shape.bounds().grown(touch);
        let (a, b) = (shape.rings[0][0], shape.rings[0][1]);
        let inner = a.lerp(b, 0.5) + (b - a).unit().left() * (0.1 * self.unit);
        let cover = |index: &EdgeIndex| {
            let mut touches = false;
            for (p, q) in index.near(bounds).map(|k| index.edges[k]).filter(|&(p, q)| bounds.meets(Bounds::of([p, q])))
            {
                // Edges that merely lie on each other, as with no enclosure, do not cross once one is moved aside.
                let aside = (q - p).unit().left() * -self.unit;
                let enters = |p: Point| shape.contains(p) && shape.edge_distance(p) > self.unit;
                let crosses = shape.edges().any(|edge| segments_cross(edge, (p + aside, q + aside)));
                if crosses || enters(p) || enters(p.lerp(q, 0.5)) {
                    return Some(Cover::Part);
                }
                touches |= shape.edge_distance(p) < touch || shape.edges().any(|e| segment_distance(e.0, p, q) < touch);
            }
            if index.contains(inner) { Some(Cover::Whole) } else { touches.then_some(Cover::Part) }
        };
        let mut found: Vec<_> =
            self.candidates(conductor, bounds).filter_map(|(island, index)| Some((island, cover(index)?))).collect();
        found.sort_unstable_by_key(|hit| hit.0);
        found
    }
}
