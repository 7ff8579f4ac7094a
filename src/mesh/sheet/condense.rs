//! Condenses the solved current in a junction into a few weighted bars, for partial inductances.
//!
//! The current comes as many small [`Sample`]s, each with a *current moment*: current times length.
//! The *weight* of some samples is the sum of the magnitudes of their moments' components.
//!
//! 1. The samples of each layer are split into *boxes*, by halving as in a k-d tree.
//! 2. In each box, the components of the current along +x, −x, +y and −y are summed separately. A
//!    box whose current runs mostly diagonally uses axes that are rotated by 45°.
//! 3. A weak component joins a stronger one of the same direction in another box.
//! 4. Each component becomes one bar with the same total, centre and variance (moment matching).
//!
//! That is enough for inductance, which depends smoothly on where the current runs. The current
//! between two layers becomes vertical bars in the same way.
//!
//! A *junction* is a small region where current turns or spreads, such as a bend or a via landing.
//! Its *sheet* is its 2-D conduction problem, whose *ports* are where current enters. A *level* is
//! a conductor, counted from that of the sheet's first layer. The sheet's *coarseness* is a factor
//! on all element sizes.

use std::f64::consts::FRAC_1_SQRT_2;

use super::effort::FlowResolution;
use super::field::SheetField;
use super::flow::Flow;
use super::problem::{Layer, Sheet};
use super::samples::{Sample, SamplesByLevels, sample_current};
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// The x axes of the two frames in which current is resolved, indexed by [`UPRIGHT`] and
/// [`DIAGONAL`].
const FRAME_AXES: [Point; 2] = [Point::X, Point::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2)];
const UPRIGHT: usize = 0;
const DIAGONAL: usize = 1;

/// A box takes the diagonal frame if its weight there is under this fraction of its weight in the
/// upright frame. For purely diagonal current the ratio is 0.71.
const DIAGONAL_WEIGHT_RATIO: f64 = 0.85;

/// The number of [`Direction`]s: two frames, two axes and two signs.
const DIRECTIONS: usize = 8;

/// The weight against which vertical current is judged, in units of the junction's current. A
/// vertical bar is short, so a few are enough, and this is far above the usual weight of one.
const VERTICAL_REFERENCE_WEIGHT: f64 = 10.0;

/// A bar with no more than this fraction of the reference weight is dropped.
const NEGLIGIBLE_BAR: f64 = 2e-4;

/// The shortest side of a bar, in widths of the narrowest port.
const MIN_BAR_SIDE: f64 = 0.01;

/// The thresholds that a [`FlowResolution`] stands for. A box is halved while it is both too long
/// and too heavy.
struct Thresholds {
    /// A box is too long beyond this many widths of the narrowest port.
    max_box_length: f64,
    /// A box is too heavy beyond this fraction of the reference weight, which for horizontal
    /// current is the weight of the whole junction.
    max_box_weight: f64,
    /// A bar with less than this fraction of the mean box's weight joins a stronger one.
    weak_bar: f64,
}

impl Thresholds {
    fn of(resolution: FlowResolution) -> Self {
        match resolution {
            FlowResolution::Coarse => Self {
                max_box_length: 0.96,
                max_box_weight: 0.04,
                weak_bar: 0.16,
            },
            FlowResolution::Fine => Self {
                max_box_length: 0.33,
                max_box_weight: 0.015,
                weak_bar: 0.04,
            },
        }
    }
}

/// One of the eight directions into which current is resolved.
#[derive(Clone, Copy)]
struct Direction {
    /// [`UPRIGHT`] or [`DIAGONAL`].
    frame: usize,
    /// 0 for the frame's x axis, and 1 for its y axis.
    axis: usize,
    /// Whether the current runs against that axis.
    is_negative: bool,
}

impl Direction {
    /// The position of this direction in [`BoxComponents`].
    fn index(self) -> usize {
        let sign_offset = if self.is_negative { 1 } else { 0 };
        4 * self.frame + 2 * self.axis + sign_offset
    }

    /// The direction at a position in [`BoxComponents`].
    fn from_index(index: usize) -> Self {
        Self {
            frame: index / 4,
            axis: index % 4 / 2,
            is_negative: index % 2 == 1,
        }
    }
}

/// The current of a box in one [`Direction`], as statistical moments of its position in that
/// direction's frame. Each sample is weighted by its current moment in that direction.
#[derive(Clone, Copy, Default)]
struct Component {
    /// The sum of the weights, which is never negative.
    total: f64,
    /// The weighted sums of x and of y.
    first_moment: Point,
    /// The weighted sums of x² and of y².
    second_moment: Point,
}

/// The current of a box along +x, −x, +y and −y of the upright frame, and then of the diagonal one.
/// Only the four of one frame are filled.
type BoxComponents = [Component; DIRECTIONS];

impl Component {
    fn add(&mut self, other: Self) {
        self.total += other.total;
        self.first_moment = self.first_moment + other.first_moment;
        self.second_moment = self.second_moment + other.second_moment;
    }

    /// The weighted mean position. The component must not be empty.
    fn centre(&self) -> Point {
        self.first_moment / self.total
    }

    /// The sides along x and y of the uniform rectangle that has the same variances.
    fn sides(&self) -> [f64; 2] {
        let centre = self.centre();
        let variances = [
            self.second_moment.x / self.total - centre.x.powi(2),
            self.second_moment.y / self.total - centre.y.powi(2),
        ];
        // A uniform side s has the variance s²/12. Rounding can make a variance slightly negative.
        variances.map(|variance| (12.0 * variance.max(0.0)).sqrt())
    }

    /// The bar that stands for this component, with no side shorter than `min_side`. It is
    /// horizontal if both `levels` are the same, and else vertical.
    fn to_bar(self, levels: [i16; 2], direction: Direction, min_side: f64) -> Flow {
        let [side_x, side_y] = self.sides().map(|side| side.max(min_side));
        let x_axis = FRAME_AXES[direction.frame];
        let sign = if direction.is_negative { -1.0 } else { 1.0 };
        let vertical_bar = Flow {
            conductors: levels,
            centre: self.centre().out_of_frame(x_axis),
            direction: x_axis,
            size: [side_x, side_y],
            current_fraction: sign * self.total,
        };
        if levels[0] != levels[1] {
            return vertical_bar;
        }

        // The current of a horizontal bar is its current moment divided by its length.
        let (along, size) = if direction.axis == 0 {
            (x_axis, [side_x, side_y])
        } else {
            (x_axis.left(), [side_y, side_x])
        };
        Flow {
            direction: along * sign,
            size,
            current_fraction: self.total / size[0],
            ..vertical_bar
        }
    }
}

/// For each port, the bars of a unit current that enters there and leaves by port 0. The list of
/// port 0 itself is empty. `field` must have been solved with all ports kept. There must be at
/// least two.
pub(super) fn condense(
    sheet: &Sheet,
    field: &SheetField,
    resolution: FlowResolution,
) -> Result<Vec<Vec<Flow>>> {
    let port_potentials = potentials_of_unit_currents(field, sheet.port_count)?;

    let mut flows = vec![Vec::new()];
    for of_other_ports in port_potentials.chunks(sheet.port_count - 1) {
        let of_all_ports = [&[0.0], of_other_ports].concat();
        let of_nodes = field.reduction.superposed(&of_all_ports);
        let samples = sample_current(sheet, field, &of_nodes);
        flows.push(bars_of_samples(samples, sheet, resolution));
    }
    Ok(flows)
}

/// The resistance matrix of the ports from 1 on, with port 0 grounded. Each column holds their
/// potentials for a unit current into one of them.
fn potentials_of_unit_currents(field: &SheetField, port_count: usize) -> Result<Vec<f64>> {
    let mut links: Vec<Link> = Vec::new();
    for a in 0..port_count {
        for b in 0..a {
            let conductance = field.reduction.conductances[a * port_count + b];
            links.push((a as u32, b as u32, conductance));
        }
    }

    // The currents form an identity matrix, which the solver overwrites with the potentials.
    let free_ports = port_count - 1;
    let mut columns = vec![0.0; free_ports * free_ports];
    for port in 0..free_ports {
        columns[port * free_ports + port] = 1.0;
    }
    // The 1 is the number of grounded nodes, which come first.
    laplace::solve(free_ports, &links, 1, &mut columns)?;
    Ok(columns)
}

/// The bars that stand for the samples of one unit current through a sheet.
fn bars_of_samples(
    mut by_levels: SamplesByLevels,
    sheet: &Sheet,
    resolution: FlowResolution,
) -> Vec<Flow> {
    let thresholds = Thresholds::of(resolution);
    let port_widths = sheet.layers.iter().map(Layer::narrowest_port);
    let narrowest_port = port_widths.fold(f64::MAX, f64::min);
    let horizontal_weight: f64 = by_levels
        .iter()
        .filter(|(levels, _)| levels[0] == levels[1])
        .map(|(_, samples)| weight(samples))
        .sum();

    let mut bars = Vec::new();
    for (&levels, samples) in &mut by_levels {
        let reference_weight = if levels[0] == levels[1] {
            horizontal_weight
        } else {
            VERTICAL_REFERENCE_WEIGHT
        };
        let max_length = thresholds.max_box_length * narrowest_port * sheet.coarseness;
        let max_weight = thresholds.max_box_weight * reference_weight * sheet.coarseness;
        let mut boxes = Vec::new();
        split_into_boxes(samples, max_length, max_weight, &mut boxes);

        let mut components = boxes.concat();
        let weak_total = thresholds.weak_bar * weight(samples) / boxes.len() as f64;
        merge_weak_components(&mut components, weak_total);

        for (index, component) in components.iter().enumerate() {
            if component.total > NEGLIGIBLE_BAR * reference_weight {
                let direction = Direction::from_index(index % DIRECTIONS);
                bars.push(component.to_bar(levels, direction, MIN_BAR_SIDE * narrowest_port));
            }
        }
    }
    bars
}

/// The sum of |x| + |y| over the current moments of the samples.
fn weight(samples: &[Sample]) -> f64 {
    samples
        .iter()
        .map(|sample| sample.moment.x.abs() + sample.moment.y.abs())
        .sum()
}

/// The sum of |x| + |y| over the current moments of the samples, in a rotated frame. It is smallest
/// in the frame whose axes the current follows.
fn weight_in_frame(samples: &[Sample], frame: usize) -> f64 {
    samples
        .iter()
        .map(|sample| sample.moment.to_frame(FRAME_AXES[frame]))
        .map(|moment| moment.x.abs() + moment.y.abs())
        .sum()
}

/// Halves the bounding box of `samples` across its longer side, until each part is within either
/// `max_length` or `max_weight`, and adds the parts to `boxes`. It reorders the samples.
fn split_into_boxes(
    samples: &mut [Sample],
    max_length: f64,
    max_weight: f64,
    boxes: &mut Vec<BoxComponents>,
) {
    let bounds = Bounds::of(samples.iter().map(|sample| sample.at));
    let size = bounds.size();
    let must_split = size.x.max(size.y) > max_length && weight(samples) > max_weight;
    if !must_split {
        boxes.push(resolve_into_components(samples));
        return;
    }

    let long_axis = if size.x >= size.y {
        Point::X
    } else {
        Point::X.left()
    };
    let is_in_lower_half = |sample: &Sample| (sample.at - bounds.centre()).dot(long_axis) < 0.0;
    samples.sort_by_key(|sample| !is_in_lower_half(sample));
    let (lower, upper) = samples.split_at_mut(samples.partition_point(is_in_lower_half));
    split_into_boxes(lower, max_length, max_weight, boxes);
    split_into_boxes(upper, max_length, max_weight, boxes);
}

/// Sums the samples of one box by direction, in the frame that suits their current.
fn resolve_into_components(samples: &[Sample]) -> BoxComponents {
    let is_diagonal = weight_in_frame(samples, DIAGONAL)
        < DIAGONAL_WEIGHT_RATIO * weight_in_frame(samples, UPRIGHT);
    let frame = if is_diagonal { DIAGONAL } else { UPRIGHT };

    let mut components = BoxComponents::default();
    for sample in samples {
        let at = sample.at.to_frame(FRAME_AXES[frame]);
        let moment = sample.moment.to_frame(FRAME_AXES[frame]);
        // A sample has no covariance of x and y, so at 45° both variances are the mean of the two.
        let variance = if is_diagonal {
            let mean = 0.5 * (sample.variance.x + sample.variance.y);
            Point::new(mean, mean)
        } else {
            sample.variance
        };

        for (axis, value) in [moment.x, moment.y].into_iter().enumerate() {
            let direction = Direction {
                frame,
                axis,
                is_negative: value < 0.0,
            };
            let total = value.abs();
            components[direction.index()].add(Component {
                total,
                first_moment: at * total,
                second_moment: (Point::new(at.x * at.x, at.y * at.y) + variance) * total,
            });
        }
    }
    components
}

/// Moves each component under `weak_total` into the nearest stronger one of the same direction, so
/// that no current is lost. One that has no stronger fellow stays. `components` holds the
/// [`BoxComponents`] of all boxes, one after another.
fn merge_weak_components(components: &mut [Component], weak_total: f64) {
    for index in 0..components.len() {
        let weak = components[index];
        if weak.total == 0.0 || weak.total >= weak_total {
            continue;
        }

        let distance = |other: usize| components[other].centre().distance(weak.centre());
        let same_direction = (index % DIRECTIONS..components.len()).step_by(DIRECTIONS);
        let nearest_stronger = same_direction
            .filter(|&other| components[other].total > weak.total)
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        if let Some(host) = nearest_stronger {
            components[host].add(weak);
            components[index] = Component::default();
        }
    }
}
