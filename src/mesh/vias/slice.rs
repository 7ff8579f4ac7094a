//! A *slice* is a part of a via array: some of its cuts, with a tight rectangle round them.
//!
//! Arrays are divided by recursive bisection. A slice is halved across its length until each part
//! meets some condition. An L-shaped array, for example, fills its rectangle badly, but after a few
//! halvings each part lies in one leg and fills its rectangle well. Lengths are in µm.
//!
//! A *cut* is one via hole, and the *cut size* is its side by the design rule. A *lumped via* is a
//! group of cuts that is modelled as one element. *Probes* are test points round a slice, by which
//! a caller sees where the metals on its two layers lie.

use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Point, main_axis, ring_edges};

/// A length, in cut sizes, up to which cuts are always one lumped via, as those of a routed wire
/// are. A drawn cut that is no longer than this is never divided.
pub(super) const FEW_CUTS: f64 = 3.2;

/// A slice is filled if its cuts, each with its gap, cover more than this fraction of it.
const MIN_FILL: f64 = 0.7;

/// The rectangle follows the row of cuts, rather than their edges, only if that shrinks its area to
/// less than this fraction.
const MAX_ROW_AREA_RATIO: f64 = 0.9;

/// A large cut across the line that halves a slice is divided until its parts are at most this
/// fraction of the slice's length.
const MAX_STRADDLING_FRACTION: f64 = 0.125;

/// How far the line that halves a slice is moved off its middle, in cut sizes. A row of cuts on the
/// middle then goes wholly to one side, however the layout is rotated.
const HALVING_OFFSET: f64 = 0.1;

/// How far a probe lies beyond a corner along each axis, as a fraction of the distance of the other
/// probes. It is about 1/√2, so that all are about equally far away.
const CORNER_PROBE_FRACTION: f64 = 0.7;

/// The positions of the three probes beyond each side, as fractions of its length.
const SIDE_PROBE_FRACTIONS: [f64; 3] = [0.1, 0.5, 0.9];

/// Some cuts of a via array, with a tight rectangle round them.
pub(super) struct Slice {
    /// There is at least one.
    pub cuts: Vec<Quad>,
    /// The unit vector along the rectangle's first side.
    axis: Point,
    /// The rectangle, in the frame whose x axis is `axis`.
    bounds: Bounds,
}

impl Slice {
    /// Fits a rectangle round `cuts`, which must not be empty.
    pub fn new(cuts: Vec<Quad>) -> Self {
        let bounds_along = |axis: Point| {
            let corners = cuts.iter().flat_map(Quad::corners);
            Bounds::of(corners.map(|corner| corner.to_frame(axis)))
        };
        let area_along = |axis: Point| {
            let size = bounds_along(axis).size();
            size.x * size.y
        };

        // Cuts that are aligned with the layout's axes often follow a diagonal wire. The line that
        // they lie along then gives the smaller rectangle.
        let cut_axis = main_axis(ring_edges(&cuts[0].corners()));
        let row_axis = principal_axis(&cuts);
        let axis = if area_along(row_axis) < MAX_ROW_AREA_RATIO * area_along(cut_axis) {
            row_axis
        } else {
            cut_axis
        };
        Self {
            bounds: bounds_along(axis),
            axis,
            cuts,
        }
    }

    /// The longer side of the rectangle, in µm.
    pub fn length(&self) -> f64 {
        self.bounds.size().x.max(self.bounds.size().y)
    }

    /// The shorter side of the rectangle, in µm.
    pub fn width(&self) -> f64 {
        self.bounds.size().x.min(self.bounds.size().y)
    }

    /// The centre of the rectangle, in the layout's frame.
    pub fn centre(&self) -> Point {
        self.bounds.centre().out_of_frame(self.axis)
    }

    /// The corners of the rectangle, anticlockwise and in the layout's frame.
    pub fn footprint(&self) -> [Point; 4] {
        let corners = self.bounds.corners();
        corners.map(|corner| corner.out_of_frame(self.axis))
    }

    /// Sixteen points at about `distance` µm from the rectangle: one beyond each corner, and three
    /// beyond each side.
    pub fn surrounding_probes(&self, distance: f64) -> impl Iterator<Item = Point> + '_ {
        let corners = self.bounds.corners();
        let outer_corners = self.bounds.grown(distance).corners();
        let probes_of_side = move |side: usize| {
            let start = corners[side];
            let end = corners[(side + 1) % 4];
            let outward = -(end - start).unit().left() * distance;
            let beyond_corner = start.lerp(outer_corners[side], CORNER_PROBE_FRACTION);
            let beyond_side =
                SIDE_PROBE_FRACTIONS.map(|fraction| start.lerp(end, fraction) + outward);
            std::iter::once(beyond_corner).chain(beyond_side)
        };
        (0..4)
            .flat_map(probes_of_side)
            .map(|probe| probe.out_of_frame(self.axis))
    }

    /// The distance in µm from a point to the rectangle, which is zero inside it.
    pub fn distance(&self, point: Point) -> f64 {
        let local = point.to_frame(self.axis);
        let Bounds { min, max } = self.bounds;
        let nearest = Point::new(local.x.clamp(min.x, max.x), local.y.clamp(min.y, max.y));
        local.distance(nearest)
    }

    /// The total area of the cuts, in µm².
    pub fn cut_area(&self) -> f64 {
        self.cuts.iter().map(Quad::area).sum()
    }

    /// The total area of the cuts in µm², after each is enlarged by half of `gap` on every side.
    pub fn area_with_gaps(&self, gap: f64) -> f64 {
        self.cuts
            .iter()
            .map(|cut| cut.area() + gap * (cut.axes[0].length() + cut.axes[1].length() + gap))
            .sum()
    }

    /// Whether the cuts cover most of the rectangle, given the regular `gap` in µm between them.
    pub fn is_filled(&self, gap: f64) -> bool {
        self.area_with_gaps(gap) > MIN_FILL * (self.length() + gap) * (self.width() + gap)
    }

    /// Halves the slice repeatedly until each part satisfies `is_done`, or cannot be halved.
    /// `cut_size` is the side of a cut by the design rule, in µm.
    pub fn halved_until(self, cut_size: f64, is_done: &impl Fn(&Self) -> bool) -> Vec<Self> {
        let mut finished = Vec::new();
        let mut pending = vec![self];
        while let Some(slice) = pending.pop() {
            if !is_done(&slice)
                && let Some(halves) = slice.halves(cut_size)
            {
                pending.extend(halves);
            } else {
                finished.push(slice);
            }
        }
        finished
    }

    /// The slices on the two sides of a line across the middle, or `None` if all cuts fall on one
    /// side. A cut goes to the side of its centre, and is divided only if drawn as a large area.
    fn halves(&self, cut_size: f64) -> Option<[Self; 2]> {
        let size = self.bounds.size();
        let lengthwise = if size.x >= size.y {
            self.axis
        } else {
            self.axis.left()
        };
        let middle = self.centre().dot(lengthwise) + HALVING_OFFSET * cut_size;
        let is_past_middle = |point: Point| point.dot(lengthwise) > middle;
        let max_straddling = (FEW_CUTS * cut_size).max(self.length() * MAX_STRADDLING_FRACTION);

        let mut first_half = Vec::new();
        let mut second_half = Vec::new();
        for cut in &self.cuts {
            cut.subdivide(&mut |part| {
                let sides = part.corners().map(is_past_middle);
                let is_on_one_side = sides.iter().all(|&side| side == sides[0]);
                let is_final = part.length() <= max_straddling || is_on_one_side;
                if is_final {
                    if is_past_middle(part.centre) {
                        second_half.push(part);
                    } else {
                        first_half.push(part);
                    }
                }
                is_final
            });
        }

        if first_half.is_empty() || second_half.is_empty() {
            return None;
        }
        Some([Self::new(first_half), Self::new(second_half)])
    }
}

/// The unit vector along which the area of the cuts is spread the furthest: the principal axis of
/// their second moment of area.
fn principal_axis(cuts: &[Quad]) -> Point {
    let total_area: f64 = cuts.iter().map(Quad::area).sum();
    let centroid = area_weighted_sum(cuts, |cut| cut.centre) / total_area;

    // Squaring a vector as a complex number doubles its angle, so that opposite directions add up.
    // A rectangle's moment about its centre is a twelfth of the squares of its sides.
    let squared = |v: Point| Point::new(v.x * v.x - v.y * v.y, 2.0 * v.x * v.y);
    let moment = area_weighted_sum(cuts, |cut| {
        squared(cut.centre - centroid) + (squared(cut.axes[0]) + squared(cut.axes[1])) / 12.0
    });
    let (sin, cos) = (0.5 * moment.y.atan2(moment.x)).sin_cos();
    Point::new(cos, sin)
}

/// The sum over all cuts of `value` times the cut's area.
fn area_weighted_sum(cuts: &[Quad], value: impl Fn(&Quad) -> Point) -> Point {
    cuts.iter()
        .fold(Point::default(), |sum, cut| sum + value(cut) * cut.area())
}
