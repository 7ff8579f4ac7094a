//! The coefficients of potential: what a unit charge on one panel gives at the centre of another.
//!
//! Each is the mean of the tabulated Green's function over the *source* panel, seen from a *target*
//! point. The quadrature depends on how close the target is:
//!
//! - Far from the source, a Gauss product rule of up to 3 × 2 points is enough.
//! - Close compared with the source's length only, the source is one or two line charges.
//! - Close compared with its width too, it is a fan of thin sectors around the target, which
//!   integrates the singularity exactly.
//!
//! A *panel* is a patch of the metal's surface with uniform charge. In plan, one on a *wall*, a
//! vertical side, is a line. Its *level*, the heights that it lies at, is already in the tables.
//! Each potential is a group of values, one for each *rate* (complex frequency) that is solved.

use super::green::{Green, LevelKernel, PotentialTable, Potentials};
use super::panels::Panel;
use crate::geometry::Point;
use crate::parasitics::kernel::angled::gauss;

/// The longest that a side of a panel may be, as a fraction of its distance from the target, for
/// Gauss rules of one, two and three points.
const MAX_SIZE_PER_DISTANCE: [f64; 3] = [0.07, 0.55, 1.2];

/// Adds `weight` times `values` to `sum`, for all rates.
fn add_weighted(sum: &mut Potentials, values: Potentials, weight: f32) {
    for k in 0..4 {
        sum[k] += weight * values[k];
    }
}

/// Integrates a table along a line that passes the target at a distance of `aside` µm.
///
/// The position x runs between `ends`, and is measured from the foot of the target. The integrand
/// is weighted by `weights[0] + weights[1] · x`. The substitution x = `scale` · sinh(t) gives steps
/// of equal ratio in the distance, which makes the integrand smooth.
fn line_integral(
    table: &PotentialTable,
    ends: [f64; 2],
    aside: f64,
    scale: f64,
    weights: [f64; 2],
) -> Potentials {
    let [from, to] = ends.map(|x| (x / scale).asinh());
    // Each part spans at most 5 in t, and gets from two to eight Gauss points by its span.
    let parts = ((to - from) / 5.0).ceil().max(1.0);
    let step = (to - from) / parts;
    let rule = gauss((2.5 + 1.2 * step) as usize);

    let mut sum = [0.0; 4];
    for part in 0..parts as usize {
        for &(node, weight) in rule {
            let exp_t = (from + step * (part as f64 + 0.5 + node)).exp();
            let x = 0.5 * scale * (exp_t - 1.0 / exp_t);
            let dx_dt = 0.5 * scale * (exp_t + 1.0 / exp_t);
            add_weighted(
                &mut sum,
                table.at((x * x + aside * aside) as f32),
                (weight * step * dx_dt * (weights[0] + weights[1] * x)) as f32,
            );
        }
    }
    sum
}

/// A charged panel with its quadrature points, ready to be seen from many targets.
pub(super) struct SourcePanel<'a> {
    panel: &'a Panel,
    /// The unit vector along its longer axis.
    axis: Point,
    /// Its greatest length and width in µm.
    size: [f64; 2],
    /// The Gauss rules, by the number of points along and across less one. A point is its x and y
    /// from the centre, and its weight.
    points: [[Vec<[f32; 3]>; 2]; 3],
}

impl<'a> SourcePanel<'a> {
    pub fn new(panel: &'a Panel) -> Self {
        let quad = &panel.quad;
        // The area element grows as 1 + taper · x along each axis, for x from −½ to ½. A rule of
        // one point therefore puts it at the centroid, taper/12.
        let taper = quad.taper();
        let points = |along: usize, across: usize| {
            let rule = |order: usize, taper: f64| {
                gauss(order).iter().map(move |&(x, weight)| {
                    if order == 1 {
                        (taper / 12.0, 1.0)
                    } else {
                        (x, weight * (1.0 + taper * x))
                    }
                })
            };
            let pairs = rule(along, taper[0]).flat_map(|(u, u_weight)| {
                rule(across, taper[1])
                    .map(move |(v, v_weight)| (quad.at(u, v) - quad.centre, u_weight * v_weight))
            });
            pairs
                .map(|(p, weight)| [p.x as f32, p.y as f32, weight as f32])
                .collect()
        };
        let size =
            [0, 1].map(|axis| quad.axes[axis].length() * (1.0 + 0.5 * taper[1 - axis].abs()));
        Self {
            panel,
            axis: quad.axes[0].unit(),
            size,
            points: [1, 2, 3].map(|along| [1, 2].map(|across| points(along, across))),
        }
    }

    /// Calls `store` with the index of each target, and the potentials that a unit charge on this
    /// panel gives at its centre.
    pub fn fill(&self, green: &Green, targets: &[Panel], mut store: impl FnMut(usize, Potentials)) {
        let limits =
            |axis: usize| MAX_SIZE_PER_DISTANCE.map(|rule| (self.size[axis] / rule).powi(2));
        let along = limits(0);
        let across = limits(1);
        for (index, target) in targets.iter().enumerate() {
            let kernel = green.between(self.panel.level, target.level);
            let offset = target.centre - self.panel.quad.centre;
            let [x, y] = offset.to_frame(self.axis).to_array();
            let squared_clearance =
                (x.abs() - 0.5 * self.size[0]).max(0.0).powi(2) + y * y + kernel.gap * kernel.gap;
            // The number of points that each axis needs beyond one.
            let [extra_along, extra_across] = [along, across].map(|limits| {
                limits
                    .iter()
                    .filter(|&&limit| squared_clearance < limit)
                    .count()
            });
            let mut sum = [0.0; 4];
            if extra_across > 1 {
                sum = self.integrate_as_sectors(kernel, target.centre);
            } else if extra_along > 2 {
                sum = self.integrate_as_lines(kernel, target.centre, extra_across + 1);
            } else {
                for &[x, y, weight] in &self.points[extra_along][extra_across] {
                    let dx = offset.x as f32 - x;
                    let dy = offset.y as f32 - y;
                    add_weighted(&mut sum, kernel.point.at(dx * dx + dy * dy), weight);
                }
            }
            store(index, sum);
        }
    }

    /// Returns the potentials at `target` with the panel taken as `order` line charges along it.
    fn integrate_as_lines(&self, kernel: &LevelKernel, target: Point, order: usize) -> Potentials {
        let quad = &self.panel.quad;
        let taper = quad.taper();
        let mut sum = [0.0; 4];
        for &(v, weight) in gauss(order) {
            let (a, b) = quad.side(1, v);
            let length = a.distance(b);
            let [x, y] = (a.lerp(b, 0.5) - target)
                .to_frame((b - a).unit())
                .to_array();
            // The floor keeps the substitution finite for a target on the line itself.
            let scale = (y * y + kernel.gap * kernel.gap)
                .sqrt()
                .max(1e-4 * length.min(1.0));
            let weights = [
                1.0 + taper[1] * v - taper[0] * x / length,
                taper[0] / length,
            ];
            add_weighted(
                &mut sum,
                line_integral(
                    &kernel.point,
                    [x - 0.5 * length, x + 0.5 * length],
                    y,
                    scale,
                    weights,
                ),
                (weight / length) as f32,
            );
        }
        sum
    }

    /// Returns the potentials at `target` with the panel taken as four signed triangles, one from
    /// each side to the target. Each triangle is a fan of thin sectors of a disc.
    fn integrate_as_sectors(&self, kernel: &LevelKernel, target: Point) -> Potentials {
        let corners = self.panel.quad.corners();
        let mut sum = [0.0; 4];
        // A side without length, or one whose line passes through the target, makes a triangle
        // without area and is skipped.
        for (a, b) in (0..4)
            .map(|k| (corners[k], corners[(k + 1) % 4]))
            .filter(|(a, b)| a.distance(*b) > 1e-9)
        {
            let [x, y] = (a - target).to_frame((b - a).unit()).to_array();
            if y.abs() > 1e-6 * self.size[1] {
                let line = line_integral(
                    &kernel.disc,
                    [x, x + a.distance(b)],
                    y,
                    (y * y + kernel.gap * kernel.gap).sqrt(),
                    [1.0, 0.0],
                );
                add_weighted(&mut sum, line, (-y / self.panel.quad.area()) as f32);
            }
        }
        sum
    }
}
