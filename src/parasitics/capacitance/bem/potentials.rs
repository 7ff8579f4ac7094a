//! The coefficients of potential: what a unit charge on one panel gives at the centre of another.

use super::green::{Green, Kernel, Potentials, Table};
use super::panels::Panel;
use crate::geometry::Point;
use crate::parasitics::kernel::angled::gauss;

/// The longest that a side may be, as a share of its distance, for Gauss rules of one, two and three points.
const RULES: [f64; 3] = [0.07, 0.55, 1.2];

fn add(sum: &mut Potentials, values: Potentials, weight: f32) {
    (0..4).for_each(|k| sum[k] += weight * values[k]);
}

/// The integral of a table along a line from `ends[0]` to `ends[1]`, measured from the foot of a point `aside` of it, with
/// a weight that is linear along it. Steps of equal ratio in the distance make the integrand smooth.
fn along_line(
    table: &Table,
    ends: [f64; 2],
    aside: f64,
    scale: f64,
    weights: [f64; 2],
) -> Potentials {
    let [from, to] = ends.map(|x| (x / scale).asinh());
    let parts = ((to - from) / 5.0).ceil().max(1.0);
    let (step, mut sum) = ((to - from) / parts, [0.0; 4]);
    let rule = gauss((2.5 + 1.2 * step) as usize);
    for (part, &(place, weight)) in
        (0..parts as usize).flat_map(|part| rule.iter().map(move |point| (part, point)))
    {
        let growth = (from + step * (part as f64 + 0.5 + place)).exp();
        let (x, slope) = (
            0.5 * scale * (growth - 1.0 / growth),
            0.5 * scale * (growth + 1.0 / growth),
        );
        add(
            &mut sum,
            table.at((x * x + aside * aside) as f32),
            (weight * step * slope * (weights[0] + weights[1] * x)) as f32,
        );
    }
    sum
}

/// A panel, ready to be seen from many points.
pub(super) struct Source<'a> {
    panel: &'a Panel,
    way: Point,
    size: [f64; 2],
    /// By the orders along and across: points from the centre, with their weights.
    points: [[Vec<[f32; 3]>; 2]; 3],
}

impl<'a> Source<'a> {
    pub fn new(panel: &'a Panel) -> Self {
        let (quad, taper) = (&panel.quad, panel.quad.taper());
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
            let pairs = rule(along, taper[0]).flat_map(|u| {
                rule(across, taper[1]).map(move |v| (quad.at(u.0, v.0) - quad.centre, u.1 * v.1))
            });
            pairs
                .map(|(p, weight)| [p.x as f32, p.y as f32, weight as f32])
                .collect()
        };
        let size =
            [0, 1].map(|axis| quad.axes[axis].length() * (1.0 + 0.5 * taper[1 - axis].abs()));
        Self {
            panel,
            way: quad.axes[0].unit(),
            size,
            points: [1, 2, 3].map(|along| [1, 2].map(|across| points(along, across))),
        }
    }

    /// Calls `store` with the potentials at each target in turn.
    pub fn fill(&self, green: &Green, targets: &[Panel], mut store: impl FnMut(usize, Potentials)) {
        let limits = |axis: usize| RULES.map(|rule| (self.size[axis] / rule).powi(2));
        let (along, across) = (limits(0), limits(1));
        for (index, target) in targets.iter().enumerate() {
            let (kernel, offset) = (
                green.between(self.panel.level, target.level),
                target.centre - self.panel.quad.centre,
            );
            let [x, y] = offset.to_frame(self.way).to_array();
            let clearance =
                (x.abs() - 0.5 * self.size[0]).max(0.0).powi(2) + y * y + kernel.gap * kernel.gap;
            let [first, second] = [along, across]
                .map(|limits| limits.iter().filter(|&&limit| clearance < limit).count());
            let mut sum = [0.0; 4];
            if second > 1 {
                sum = self.whole_face(kernel, target.centre);
            } else if first > 2 {
                sum = self.as_lines(kernel, target.centre, second + 1);
            } else {
                for &[x, y, weight] in &self.points[first][second] {
                    let (x, y) = (offset.x as f32 - x, offset.y as f32 - y);
                    add(&mut sum, kernel.point.at(x * x + y * y), weight);
                }
            }
            store(index, sum);
        }
    }

    fn as_lines(&self, kernel: &Kernel, target: Point, order: usize) -> Potentials {
        let (quad, taper, mut sum) = (&self.panel.quad, self.panel.quad.taper(), [0.0; 4]);
        for &(v, weight) in gauss(order) {
            let (a, b) = quad.side(1, v);
            let (length, [x, y]) = (
                a.distance(b),
                (a.lerp(b, 0.5) - target)
                    .to_frame((b - a).unit())
                    .to_array(),
            );
            let scale = (y * y + kernel.gap * kernel.gap)
                .sqrt()
                .max(1e-4 * length.min(1.0));
            let weights = [
                1.0 + taper[1] * v - taper[0] * x / length,
                taper[0] / length,
            ];
            add(
                &mut sum,
                along_line(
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

    /// The face as triangles with their apex at the target, each of which is a fan of thin sectors.
    fn whole_face(&self, kernel: &Kernel, target: Point) -> Potentials {
        let (corners, mut sum) = (self.panel.quad.corners(), [0.0; 4]);
        for (a, b) in (0..4)
            .map(|k| (corners[k], corners[(k + 1) % 4]))
            .filter(|side| side.0.distance(side.1) > 1e-9)
        {
            let [x, y] = (a - target).to_frame((b - a).unit()).to_array();
            if y.abs() > 1e-6 * self.size[1] {
                let line = along_line(
                    &kernel.disc,
                    [x, x + a.distance(b)],
                    y,
                    (y * y + kernel.gap * kernel.gap).sqrt(),
                    [1.0, 0.0],
                );
                add(&mut sum, line, (-y / self.panel.quad.area()) as f32);
            }
        }
        sum
    }
}
