//! Helpers for the unit tests.

use std::collections::BTreeMap;

use proptest::test_runner::{Config, RngSeed};

use crate::geometry::{Contours, Point, ring_area};
use crate::layout::{FlatLayout, Text};
use crate::stack::Stack;
use crate::support::layer::LayerId;

#[track_caller]
pub(crate) fn assert_close(got: f64, want: f64, tolerance: f64) {
    let error = got / want - 1.0;
    assert!(
        error.abs() <= tolerance,
        "{got:e} is off {want:e} by {error:.2e}, above {tolerance:e}"
    );
}

/// Property tests draw the same cases in every run.
pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// The number of cases, unless `RLCK_CASES` asks for a longer search.
pub(crate) fn cases(usual: u32) -> u32 {
    std::env::var("RLCK_CASES")
        .ok()
        .and_then(|cases| cases.parse().ok())
        .unwrap_or(usual)
}

/// Three metals on the layers 1, 3 and 5, with vias on 2 and 4.
pub(crate) fn uniform() -> Stack {
    Stack::from_json(include_str!("../../testdata/uniform.json")).unwrap()
}

pub(crate) fn extract(
    layout: FlatLayout,
    stack: &Stack,
    options: &crate::Options,
) -> crate::Extraction {
    let stage = crate::support::progress::Stage::new(&|_, _, _| ());
    crate::commands::extract::solve(
        crate::commands::pipeline::Pipeline::new(stack, &stage),
        layout,
        options,
        &[],
    )
    .unwrap()
}

/// A layout in µm for [`uniform`].
#[derive(Debug, Clone, Default)]
pub(crate) struct Sketch {
    shapes: Vec<(LayerId, Vec<Point>)>,
    texts: Vec<(u16, String, Point)>,
}

impl Sketch {
    pub fn polygon(&mut self, layer: u16, datatype: u16, mut points: Vec<Point>) -> &mut Self {
        if ring_area(&points) < 0.0 {
            points.reverse();
        }
        self.shapes.push((LayerId { layer, datatype }, points));
        self
    }

    pub fn rectangle(&mut self, layer: u16, [x0, y0, x1, y1]: [f64; 4]) -> &mut Self {
        self.polygon(
            layer,
            0,
            [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
                .map(|(x, y)| Point::new(x, y))
                .to_vec(),
        )
    }

    /// A wire with mitred bends and flush ends.
    pub fn path(&mut self, layer: u16, width: f64, points: &[Point]) -> &mut Self {
        let way = |k: usize| (points[k + 1] - points[k]).unit();
        let aside = |k: usize| {
            let (before, after) = (way(k.max(1) - 1), way(k.min(points.len() - 2)));
            (before + after).left() * (0.5 * width / (1.0 + before.dot(after)))
        };
        let right = (0..points.len()).map(|k| points[k] - aside(k));
        self.polygon(
            layer,
            0,
            right
                .chain((0..points.len()).rev().map(|k| points[k] + aside(k)))
                .collect(),
        )
    }

    pub fn label(&mut self, layer: u16, name: &str, at: Point) -> &mut Self {
        self.texts.push((layer, name.into(), at));
        self
    }

    pub fn turned(&self, radians: f64) -> FlatLayout {
        let place = |p: Point| {
            p.out_of_frame(Point::new(radians.cos(), radians.sin()))
                .to_grid(1e-3)
        };
        let mut shapes: BTreeMap<LayerId, Contours> = BTreeMap::new();
        self.shapes.iter().for_each(|(layer, points)| {
            shapes
                .entry(*layer)
                .or_default()
                .push(points.iter().map(|&p| place(p)))
        });
        let text = |(layer, name, at): &(u16, String, Point)| Text {
            text: name.clone(),
            layer: LayerId {
                layer: *layer,
                datatype: 25,
            },
            at: place(*at),
        };
        FlatLayout::of(shapes, self.texts.iter().map(text).collect())
    }
}
