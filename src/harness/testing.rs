//! Helpers for the unit tests: a comparison of numbers, settings for property tests, a small stack,
//! and [`Sketch`], which draws a layout in code.

use std::collections::BTreeMap;

use proptest::test_runner::{Config, RngSeed};

use crate::commands::pipeline::Pipeline;
use crate::geometry::{Contours, Point, ring_area};
use crate::layout::{FlatLayout, Text};
use crate::stack::Stack;
use crate::support::layer::LayerId;
use crate::support::progress::Stage;
use crate::{Extraction, Options};

/// The datatype of a metal's drawn shapes in the [`uniform`] stack.
const DRAWING_DATATYPE: u16 = 0;

/// The text type of a metal's labels in the [`uniform`] stack.
const LABEL_DATATYPE: u16 = 25;

/// The grid to which a [`Sketch`] is rounded, in µm.
const GRID_UNIT: f64 = 1e-3;

/// Panics unless `got` is within the relative `tolerance` of `want`, which must not be zero.
#[track_caller]
pub(crate) fn assert_close(got: f64, want: f64, tolerance: f64) {
    let error = got / want - 1.0;
    assert!(
        error.abs() <= tolerance,
        "{got:e} is off {want:e} by {error:.2e}, above {tolerance:e}"
    );
}

/// Settings with which a property test draws this many `cases`, and the same ones in every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The number of cases for a property test: `usual`, unless the environment variable `RLCK_CASES`
/// gives another for a longer search.
pub(crate) fn cases(usual: u32) -> u32 {
    std::env::var("RLCK_CASES")
        .ok()
        .and_then(|cases| cases.parse().ok())
        .unwrap_or(usual)
}

/// The stack of `testdata/uniform.json`: three metals on the layers 1, 3 and 5, with vias on 2 and
/// 4.
pub(crate) fn uniform() -> Stack {
    Stack::from_json(include_str!("../../testdata/uniform.json")).unwrap()
}

/// Runs `rlck extract` on a layout that is flat already. Panics on any error.
pub(crate) fn extract(layout: FlatLayout, stack: &Stack, options: &Options) -> Extraction {
    let stage = Stage::new(&|_, _, _| ());
    let pipeline = Pipeline::new(stack, &stage);
    crate::commands::extract::solve(pipeline, layout, options, &[]).unwrap()
}

/// A layout for the [`uniform`] stack that a test draws shape by shape, in µm. It can be turned by
/// any angle, to check that a result does not depend on the orientation.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sketch {
    /// The layer of each polygon, and its corners in anticlockwise order.
    shapes: Vec<(LayerId, Vec<Point>)>,
    labels: Vec<SketchLabel>,
}

/// A text that names the metal under it, and makes a terminal there.
#[derive(Debug, Clone)]
struct SketchLabel {
    layer: u16,
    name: String,
    at: Point,
}

impl Sketch {
    /// Adds a polygon, whose corners may run in either direction.
    pub fn polygon(&mut self, layer: u16, datatype: u16, mut points: Vec<Point>) -> &mut Self {
        if ring_area(&points) < 0.0 {
            points.reverse();
        }
        self.shapes.push((LayerId { layer, datatype }, points));
        self
    }

    /// Adds a rectangle with the opposite corners (`x0`, `y0`) and (`x1`, `y1`).
    pub fn rectangle(&mut self, layer: u16, [x0, y0, x1, y1]: [f64; 4]) -> &mut Self {
        let corners = vec![
            Point::new(x0, y0),
            Point::new(x1, y0),
            Point::new(x1, y1),
            Point::new(x0, y1),
        ];
        self.polygon(layer, DRAWING_DATATYPE, corners)
    }

    /// Adds a wire along the centre line through two or more `points`, with mitred bends and flush
    /// ends.
    pub fn path(&mut self, layer: u16, width: f64, points: &[Point]) -> &mut Self {
        let direction = |segment: usize| (points[segment + 1] - points[segment]).unit();
        let last_segment = points.len() - 2;
        let to_left_edge = |point: usize| {
            let before = direction(point.saturating_sub(1));
            let after = direction(point.min(last_segment));
            // The mitre lies on the bisector, half a width from both segments. At an end of the
            // wire the two directions are equal, which gives a flush end.
            (before + after).left() * (0.5 * width / (1.0 + before.dot(after)))
        };

        let right_edge = (0..points.len()).map(|point| points[point] - to_left_edge(point));
        let left_edge = (0..points.len()).map(|point| points[point] + to_left_edge(point));
        let outline = right_edge.chain(left_edge.rev()).collect();
        self.polygon(layer, DRAWING_DATATYPE, outline)
    }

    /// Adds a label, which makes a terminal called `name` on the metal of `layer`.
    pub fn label(&mut self, layer: u16, name: &str, at: Point) -> &mut Self {
        self.labels.push(SketchLabel {
            layer,
            name: name.into(),
            at,
        });
        self
    }

    /// The layout, turned anticlockwise about the origin and rounded to a grid of 1 nm.
    pub fn turned(&self, radians: f64) -> FlatLayout {
        let x_axis = Point::new(radians.cos(), radians.sin());
        let place = |point: Point| point.out_of_frame(x_axis).to_grid(GRID_UNIT);

        let mut shapes: BTreeMap<LayerId, Contours> = BTreeMap::new();
        for (layer, points) in &self.shapes {
            let contour = points.iter().map(|&point| place(point));
            shapes.entry(*layer).or_default().push(contour);
        }
        let texts = self.labels.iter().map(|label| Text {
            text: label.name.clone(),
            layer: LayerId {
                layer: label.layer,
                datatype: LABEL_DATATYPE,
            },
            at: place(label.at),
        });
        FlatLayout::of(shapes, texts.collect())
    }
}
