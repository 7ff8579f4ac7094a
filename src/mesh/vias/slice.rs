//! A part of a via array, and how to halve it.

use super::FEW_CUTS;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point, main_axis, ring_edges};

/// The share of its rectangle that the cuts of one element must fill, each with its gap.
const MIN_FILL: f64 = 0.7;

/// Some cuts of an array, with the smallest rectangle round them.
pub(super) struct Slice {
    pub cuts: Vec<Quad>,
    /// The direction of the rectangle's first side.
    axis: Point,
    /// In the frame of `axis`.
    bounds: Bounds,
}

impl Slice {
    pub fn new(cuts: Vec<Quad>) -> Self {
        let around = |axis: Point| {
            Bounds::of(
                cuts.iter()
                    .flat_map(Quad::corners)
                    .map(|p| p.to_frame(axis)),
            )
        };
        let area = |bounds: Bounds| bounds.size().x * bounds.size().y;
        // Upright cuts often follow a diagonal wire, and then the line that they lie along gives the smaller rectangle.
        let cut_axis = main_axis(ring_edges(&cuts[0].corners()));
        let row_axis = principal_axis(&cuts);
        let axis = if area(around(row_axis)) < 0.9 * area(around(cut_axis)) {
            row_axis
        } else {
            cut_axis
        };
        Self {
            bounds: around(axis),
            axis,
            cuts,
        }
    }

    pub fn length(&self) -> f64 {
        self.bounds.size().x.max(self.bounds.size().y)
    }

    pub fn width(&self) -> f64 {
        self.bounds.size().x.min(self.bounds.size().y)
    }

    pub fn centre(&self) -> Point {
        self.bounds.centre().out_of_frame(self.axis)
    }

    pub fn footprint(&self) -> [Point; 4] {
        self.bounds
            .corners()
            .map(|corner| corner.out_of_frame(self.axis))
    }

    /// Points round it at this distance: beyond each corner, and three beyond each side.
    pub fn surroundings(&self, distance: f64) -> impl Iterator<Item = Point> + '_ {
        let [near, far] = [self.bounds, self.bounds.grown(distance)].map(Bounds::corners);
        let beyond_side = move |side: usize| {
            let (from, to) = (near[side], near[(side + 1) % 4]);
            let outward = -(to - from).unit().left() * distance;
            [
                near[side].lerp(far[side], 0.7),
                from.lerp(to, 0.1) + outward,
                from.lerp(to, 0.5) + outward,
                from.lerp(to, 0.9) + outward,
            ]
        };
        (0..4)
            .flat_map(beyond_side)
            .map(|p| p.out_of_frame(self.axis))
    }

    /// From a point to its rectangle.
    pub fn distance(&self, p: Point) -> f64 {
        let local = p.to_frame(self.axis);
        let Bounds { min, max } = self.bounds;
        local.distance(Point::new(
            local.x.clamp(min.x, max.x),
            local.y.clamp(min.y, max.y),
        ))
    }

    pub fn cut_area(&self) -> f64 {
        self.cuts.iter().map(Quad::area).sum()
    }

    /// The area of the cuts, when each has half of `gap` added on every side.
    pub fn area_with_gaps(&self, gap: f64) -> f64 {
        self.cuts
            .iter()
            .map(|cut| cut.area() + gap * (cut.axes[0].length() + cut.axes[1].length() + gap))
            .sum()
    }

    pub fn is_filled(&self, gap: f64) -> bool {
        self.area_with_gaps(gap) > MIN_FILL * (self.length() + gap) * (self.width() + gap)
    }

    /// Halves it across its length until each part `is_done`.
    pub fn halved_until(self, cut_size: f64, is_done: &impl Fn(&Self) -> bool) -> Vec<Self> {
        let mut done = Vec::new();
        let mut open = vec![self];
        while let Some(slice) = open.pop() {
            match if is_done(&slice) {
                None
            } else {
                slice.halves(cut_size)
            } {
                Some(halves) => open.extend(halves),
                None => done.push(slice),
            }
        }
        done
    }

    /// Nothing if all cuts fall on one side. Only a cut that is drawn as a large area is itself divided.
    fn halves(&self, cut_size: f64) -> Option<[Self; 2]> {
        let size = self.bounds.size();
        let along = if size.x >= size.y {
            self.axis
        } else {
            self.axis.left()
        };
        let longest_cut = (FEW_CUTS * cut_size).max(self.length() / 8.0);
        // A row of cuts on the middle line goes to one side, however the layout is turned.
        let middle = self.centre().dot(along) + 0.1 * cut_size;
        let mut halves = [Vec::new(), Vec::new()];
        for cut in &self.cuts {
            cut.subdivide(&mut |part| {
                let sides = part.corners().map(|corner| corner.dot(along) > middle);
                let is_whole =
                    part.length() <= longest_cut || sides.iter().all(|&side| side == sides[0]);
                if is_whole {
                    halves[usize::from(part.centre.dot(along) > middle)].push(part);
                }
                is_whole
            });
        }
        halves
            .iter()
            .all(|half| !half.is_empty())
            .then(|| halves.map(Self::new))
    }
}

/// The direction in which the area of the cuts is spread the furthest.
fn principal_axis(cuts: &[Quad]) -> Point {
    let area: f64 = cuts.iter().map(Quad::area).sum();
    let centre = cuts
        .iter()
        .fold(Point::default(), |sum, cut| sum + cut.centre * cut.area())
        / area;
    // With each vector squared as a complex number, opposite directions add up.
    let squared = |v: Point| Point::new(v.x * v.x - v.y * v.y, 2.0 * v.x * v.y);
    let moment = |cut: &Quad| {
        squared(cut.centre - centre) + (squared(cut.axes[0]) + squared(cut.axes[1])) / 12.0
    };
    let sum = cuts
        .iter()
        .fold(Point::default(), |sum, cut| sum + moment(cut) * cut.area());
    let (sin, cos) = (0.5 * sum.y.atan2(sum.x)).sin_cos();
    Point::new(cos, sin)
}
