//! Condenses the current in a junction into a few weighted bars.
//!
//! Each layer is divided into a few boxes. In each, the x and y parts of the current become one bar apiece, with the
//! same total, centre and spread as in the field solution. That is enough for inductance, which sees current smoothly.
//! The current between two layers becomes vertical bars in the same way.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_1_SQRT_2;

use super::Sheet;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::numerics::laplace;
use crate::numerics::laplace::{KronReduction, Link};

/// How finely the current is followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::mesh) enum Grain {
    /// The junction's own inductance errs by a few percent, which does not show between long wires.
    Coarse,
    /// It errs by a few tenths of a percent.
    Fine,
}

impl Grain {
    /// A box is halved while it is longer than this many widths of the narrowest wire, and heavier than the next says.
    fn longest_box(self) -> f64 {
        if self == Self::Coarse { 0.96 } else { 0.33 }
    }

    /// As a share of the current times length of the whole junction.
    fn heaviest_box(self) -> f64 {
        if self == Self::Coarse { 0.04 } else { 0.015 }
    }

    /// A bar with less than this share of what the mean box holds joins a stronger one.
    fn weak_bar(self) -> f64 {
        if self == Self::Coarse { 0.16 } else { 0.04 }
    }
}

/// The x axes along which current is resolved. A box takes the diagonal one if its current mostly runs that way.
const FRAMES: [Point; 2] = [Point::X, Point::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2)];

/// A bar that carries a share of a segment's current.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flow {
    /// The same one twice for a bar in plan. A vertical bar runs up from the first to the second.
    pub conductors: [i16; 2],
    pub centre: Point,
    /// The way of the current in plan. For a vertical bar it only says how `size` lies.
    pub direction: Point,
    /// Along `direction` and across it.
    pub size: [f64; 2],
    pub current_fraction: f64,
}

/// A cell or triangle of a field solution. One with fewer than six nodes has no slope on the rest.
pub(super) struct Element {
    pub layer: usize,
    /// Of a square of the layer.
    pub conductance: f64,
    pub centre: Point,
    /// Of its area along each axis.
    pub variance: Point,
    pub area: f64,
    pub nodes: [u32; 6],
    /// Of each node.
    pub places: [Point; 6],
    /// The integral of the gradient over the element, for a unit potential on each of its nodes.
    pub slopes: [Point; 6],
}

/// The potential at a point, as a weighted sum over nodes.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub at: Point,
    pub nodes: [u32; 6],
    pub weights: [f64; 6],
}

/// A small part of a cut. That of a contact has one level twice, and leads from its opening into the layer.
pub(super) struct Transfer {
    pub ends: [Probe; 2],
    pub levels: [i16; 2],
    pub conductance: f64,
    /// Of a square of the same area.
    pub side: f64,
}

pub(super) struct Field {
    pub reduced: KronReduction,
    pub elements: Vec<Element>,
    pub transfers: Vec<Transfer>,
}

/// Some of the current, at one place. In plan `moment` is current times length; between layers its x is the current.
#[derive(Clone, Copy)]
struct Sample {
    at: Point,
    variance: Point,
    moment: Point,
}

/// The sums over samples, each weighted by one signed part of its moment: of 1, of the place and of its square. Places
/// are in the frame of the part's axes.
#[derive(Clone, Copy, Default)]
struct Moments {
    total: f64,
    first: Point,
    second: Point,
}

/// The moments of the current in a box: along +x, −x, +y and −y of each of the [`FRAMES`].
type Parts = [Moments; 8];

impl Probe {
    pub fn of_opening(opening: u32, at: Point) -> Self {
        Self {
            at,
            nodes: [opening; 6],
            weights: [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        }
    }
}

impl Moments {
    fn add(&mut self, other: Self) {
        self.total += other.total;
        self.first = self.first + other.first;
        self.second = self.second + other.second;
    }

    fn centre(&self) -> Point {
        self.first / self.total
    }

    /// The sides of the even rectangle that has the same spread.
    fn sides(&self) -> [f64; 2] {
        let centre = self.centre();
        let variances = [
            self.second.x / self.total - centre.x.powi(2),
            self.second.y / self.total - centre.y.powi(2),
        ];
        variances.map(|variance| (12.0 * variance.max(0.0)).sqrt())
    }
}

/// For each opening, the flow of a unit current that enters there and leaves by the first.
pub(super) fn condense(sheet: &Sheet, field: &Field, grain: Grain) -> Result<Vec<Vec<Flow>>> {
    let count = sheet.openings;
    let link = |(a, b): (usize, usize)| {
        (
            a as u32,
            b as u32,
            field.reduced.conductances[a * count + b],
        )
    };
    let links: Vec<Link> = (0..count)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .map(link)
        .collect();
    let mut potentials = vec![0.0; (count - 1) * (count - 1)];
    potentials
        .iter_mut()
        .step_by(count)
        .for_each(|current| *current = 1.0);
    laplace::solve(count - 1, &links, 1, &mut potentials)?;

    let narrowest = sheet
        .layers
        .iter()
        .map(|layer| layer.narrowest())
        .fold(f64::MAX, f64::min);
    let mut all = vec![Vec::new()];
    for of_openings in potentials.chunks(count - 1) {
        let of_nodes = field.reduced.superposed(&[&[0.0], of_openings].concat());
        let mut by_levels = samples(sheet, field, &of_nodes);
        let in_plan = by_levels
            .iter()
            .filter(|(levels, _)| levels[0] == levels[1]);
        let total_in_plan: f64 = in_plan.map(|(_, samples)| weight(samples)).sum();
        let mut flows = Vec::new();
        for (&levels, samples) in &mut by_levels {
            // A vertical bar is short, so a few are enough for the unit current.
            let total = if levels[0] == levels[1] {
                total_in_plan
            } else {
                10.0
            };
            let limits = [
                grain.longest_box() * narrowest,
                grain.heaviest_box() * total,
            ]
            .map(|limit| limit * sheet.coarseness);
            let mut boxes = Vec::new();
            fill_boxes(samples, limits, &mut boxes);
            let mut parts = boxes.concat();
            merge_weak(
                &mut parts,
                grain.weak_bar() * weight(samples) / boxes.len() as f64,
            );
            let kept = parts
                .iter()
                .enumerate()
                .filter(|(_, part)| part.total > 2e-4 * total);
            flows.extend(kept.map(|(k, part)| bar(levels, k % 8, part, 0.01 * narrowest)));
        }
        all.push(flows);
    }
    Ok(all)
}

fn weight(samples: &[Sample]) -> f64 {
    samples
        .iter()
        .map(|sample| sample.moment.x.abs() + sample.moment.y.abs())
        .sum()
}

/// The current for these potentials of the nodes, by the levels that it runs between.
///
/// A bar delivers its current evenly over a port, and a via to the middle of its footprint, but the field solution takes
/// it unevenly. The current that makes up the difference belongs to the path. Without it a corner seems to be cut twice
/// as much, and current jumps along an array.
fn samples(sheet: &Sheet, field: &Field, potentials: &[f64]) -> BTreeMap<[i16; 2], Vec<Sample>> {
    // By opening: the level, and a sample that gathers that difference. A terminal is ideal, and has none.
    let mut inlets: Vec<Option<(i16, Sample)>> = vec![None; sheet.openings];
    let inlet = |level: i16, a: Point, b: Point| {
        // It rises from nothing at both ends, about as a parabola does.
        let variance = Point::new((b.x - a.x).powi(2), (b.y - a.y).powi(2)) / 20.0;
        Some((
            level,
            Sample {
                at: a.lerp(b, 0.5),
                variance,
                moment: Point::default(),
            },
        ))
    };
    for layer in &sheet.layers {
        for (corner, (a, b)) in layer.outline.corners.iter().zip(layer.outline.edges()) {
            if let Some(port) = corner.port().filter(|&port| !sheet.ideal[port as usize]) {
                inlets[port as usize] = inlet(layer.level, a, b);
            }
        }
        for contact in &layer.contacts {
            let bounds = Bounds::of(contact.footprint);
            inlets[contact.opening as usize] = inlet(layer.level, bounds.min, bounds.max);
        }
    }
    let mut enter = |node: u32, at: Point, current: f64| {
        if let Some(Some((_, sample))) = inlets.get_mut(node as usize) {
            sample.moment = sample.moment + (at - sample.at) * current;
        }
    };

    let mut found: BTreeMap<[i16; 2], Vec<Sample>> = BTreeMap::new();
    for same_layer in field.elements.chunk_by(|a, b| a.layer == b.layer) {
        let list = found
            .entry([sheet.layers[same_layer[0].layer].level; 2])
            .or_default();
        for element in same_layer {
            let gradients =
                (0..6).map(|k| element.slopes[k] * potentials[element.nodes[k] as usize]);
            let moment =
                gradients.fold(Point::default(), |sum, part| sum - part) * element.conductance;
            list.push(Sample {
                at: element.centre,
                variance: element.variance,
                moment,
            });
            for k in 0..6 {
                enter(
                    element.nodes[k],
                    element.places[k],
                    -element.slopes[k].dot(moment) / element.area,
                );
            }
        }
    }
    for Transfer {
        ends: [from, to],
        levels,
        conductance,
        side,
    } in &field.transfers
    {
        let read = |probe: &Probe| {
            (0..6)
                .map(|k| probe.weights[k] * potentials[probe.nodes[k] as usize])
                .sum::<f64>()
        };
        let current = conductance * (read(from) - read(to));
        let variance = Point::new(1.0, 1.0) * (side * side / 12.0);
        if levels[0] == levels[1] {
            enter(from.nodes[0], to.at, current);
            continue;
        }
        found.entry(*levels).or_default().push(Sample {
            at: from.at,
            variance,
            moment: Point::X * current,
        });
        // A cut that lies off one of the patches acts on its edge, and its current goes there in plan.
        let step = to.at - from.at;
        if step.length() > 1.0 {
            let sample = Sample {
                at: from.at + step * 0.5,
                variance,
                moment: step * current,
            };
            found.entry([levels[1]; 2]).or_default().push(sample);
        }
    }
    for (level, sample) in inlets.into_iter().flatten() {
        found.entry([level; 2]).or_default().push(sample);
    }
    found
}

/// Halves the box round some samples until it is short or light by these `limits`.
fn fill_boxes(samples: &mut [Sample], limits: [f64; 2], boxes: &mut Vec<Parts>) {
    let bounds = Bounds::of(samples.iter().map(|sample| sample.at));
    let size = bounds.size();
    if size.x.max(size.y) > limits[0] && weight(samples) > limits[1] {
        let axis = if size.x >= size.y {
            Point::X
        } else {
            Point::X.left()
        };
        let is_low = |sample: &Sample| (sample.at - bounds.centre()).dot(axis) < 0.0;
        samples.sort_by_key(|sample| !is_low(sample));
        let (low, high) = samples.split_at_mut(samples.partition_point(is_low));
        fill_boxes(low, limits, boxes);
        fill_boxes(high, limits, boxes);
        return;
    }
    let weight_in = |axis: Point| -> f64 {
        samples
            .iter()
            .map(|sample| sample.moment.to_frame(axis))
            .map(|moment| moment.x.abs() + moment.y.abs())
            .sum()
    };
    let frame = usize::from(weight_in(FRAMES[1]) < 0.85 * weight_in(FRAMES[0]));
    let mut parts = Parts::default();
    for sample in samples {
        let [at, moment] = [sample.at, sample.moment].map(|vector| vector.to_frame(FRAMES[frame]));
        let mean_variance = 0.5 * (sample.variance.x + sample.variance.y);
        let variance = if frame == 0 {
            sample.variance
        } else {
            Point::new(mean_variance, mean_variance)
        };
        for (axis, value) in [moment.x, moment.y].into_iter().enumerate() {
            let total = value.abs();
            let second = (Point::new(at.x * at.x, at.y * at.y) + variance) * total;
            parts[4 * frame + 2 * axis + usize::from(value < 0.0)].add(Moments {
                total,
                first: at * total,
                second,
            });
        }
    }
    boxes.push(parts);
}

/// Each part under `weak` joins the nearest stronger one of the same direction, so that no current is lost.
fn merge_weak(parts: &mut [Moments], weak: f64) {
    for k in 0..parts.len() {
        if parts[k].total == 0.0 || parts[k].total >= weak {
            continue;
        }
        let gap = |other: &usize| parts[*other].centre().distance(parts[k].centre());
        let hosts = (k % 8..parts.len())
            .step_by(8)
            .filter(|&other| parts[other].total > parts[k].total);
        if let Some(host) = hosts.min_by(|a, b| gap(a).total_cmp(&gap(b))) {
            let part = std::mem::take(&mut parts[k]);
            parts[host].add(part);
        }
    }
}

/// The bar of one of the [`Parts`] of a box. No side is under `least`.
fn bar(levels: [i16; 2], index: usize, part: &Moments, least: f64) -> Flow {
    let [x, y] = part.sides().map(|side| side.max(least));
    let axis = FRAMES[index / 4];
    let sign = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
    let (direction, size, share) = match (levels[0] == levels[1], index % 4 < 2) {
        (false, _) => (axis, [x, y], sign * part.total),
        (true, true) => (axis * sign, [x, y], part.total / x),
        (true, false) => (axis.left() * sign, [y, x], part.total / y),
    };
    Flow {
        conductors: levels,
        centre: part.centre().out_of_frame(axis),
        direction,
        size,
        current_fraction: share,
    }
}
