//! Thin strips of current, many pairs at a time: what the cross-section of a wire is divided into.
//!
//! Two parallel strips count as lines at their geometric mean distance. That is exact for long ones at any gap, and
//! pieces of a strip always add up to the whole. Strips at an angle count as their centre lines.

use multiversion::multiversion;

use super::math::ln;
use super::series::Pair;
use super::{Block, angled, exact};
use crate::support::constants::HENRY_PER_MICRON;

/// The squared ratio of cross-section to distance up to which the series for the mean logarithm errs by under 1e-4.
const FAR: f64 = 0.25;

/// Rows of `N` numbers, stored by columns so that a loop over them vectorises.
pub(crate) struct Batch<const N: usize>([Vec<f64>; N]);

/// Two rectangles: the offset between their centres in y and z, then the width and thickness of each.
pub(crate) type Rectangles = Batch<6>;

/// Two parallel lines: where the first starts and ends, and then the second.
pub(crate) type Spans = Batch<4>;

/// Two horizontal lines at an angle: where each starts and ends, measured from their crossing in plan; the height
/// between them; and the cosine and the positive sine of the angle.
pub(crate) type Skews = Batch<7>;

impl<const N: usize> Default for Batch<N> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Vec::new()))
    }
}

impl<const N: usize> Batch<N> {
    pub fn len(&self) -> usize {
        self.0[0].len()
    }

    #[inline(always)]
    pub fn push(&mut self, row: [f64; N]) {
        for (column, value) in self.0.iter_mut().zip(&row) {
            column.push(*value);
        }
    }

    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }

    #[inline(always)]
    fn columns(&self, length: usize) -> [&[f64]; N] {
        let mut columns = [&[][..]; N];
        for (column, values) in columns.iter_mut().zip(&self.0) {
            *column = &values[..length];
        }
        columns
    }
}

#[inline(always)]
fn blocks([y, z, w1, t1, w2, t2]: [f64; 6]) -> [Block; 2] {
    [
        Block {
            centre: [0.0; 3],
            size: [0.0, w1, t1],
        },
        Block {
            centre: [0.0, y, z],
            size: [0.0, w2, t2],
        },
    ]
}

/// The square of the geometric mean distance of each pair.
pub(crate) fn mean_distances(pairs: &Rectangles) -> Vec<f64> {
    let mut squares = vec![0.0; pairs.len()];
    far_distances(pairs, &mut squares);
    for (k, square) in squares
        .iter_mut()
        .enumerate()
        .filter(|entry| entry.1.is_nan())
    {
        let [a, b] = blocks(std::array::from_fn(|column| pairs.0[column][k]));
        *square = exact::mean_log(&a, &b).exp();
    }
    squares
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn far_distances(pairs: &Rectangles, out: &mut [f64]) {
    let [y, z, w1, t1, w2, t2] = pairs.columns(out.len());
    for k in 0..out.len() {
        let [a, b] = blocks([y[k], z[k], w1[k], t1[k], w2[k], t2[k]]);
        let pair = Pair::new(&a, &b);
        let excess = pair.log_excess();
        let square = pair.q * (1.0 + excess * (1.0 + excess * (0.5 + excess * (1.0 / 6.0))));
        out[k] = if pair.spread < FAR * pair.q {
            square
        } else {
            f64::NAN
        };
    }
}

/// The mutual inductance of endless lines in H/µm, but for a constant that zero net current does not feel.
pub(crate) fn endless(squared_distance: f64) -> f64 {
    -HENRY_PER_MICRON * ln(squared_distance)
}

/// Turns the squared distance of each pair of lines into their mutual inductance.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(crate) fn parallel(spans: &Spans, values: &mut [f64]) {
    let [a0, a1, b0, b1] = spans.columns(values.len());
    for k in 0..values.len() {
        let (q, per_distance) = (values[k], 1.0 / values[k].sqrt());
        let sum = (end_term(b1[k] - a0[k], q, per_distance)
            - end_term(b0[k] - a0[k], q, per_distance))
            + (end_term(b0[k] - a1[k], q, per_distance) - end_term(b1[k] - a1[k], q, per_distance));
        values[k] = HENRY_PER_MICRON * sum;
    }
}

#[inline(always)]
fn end_term(u: f64, q: f64, per_distance: f64) -> f64 {
    let r = (u * u + q).sqrt();
    u.abs() * ln((u.abs() + r) * per_distance) - r
}

/// The mutual inductance of each pair of lines.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(crate) fn skew(pairs: &Skews) -> Vec<f64> {
    let mut out = vec![0.0; pairs.len()];
    let [s0, s1, t0, t1, z, cos, sin] = pairs.columns(out.len());
    for (s, t, sign) in [(s1, t1, 1.0), (s0, t1, -1.0), (s0, t0, 1.0), (s1, t0, -1.0)] {
        for k in 0..out.len() {
            out[k] += sign
                * HENRY_PER_MICRON
                * cos[k]
                * angled::antiderivative(s[k], t[k], z[k], cos[k], sin[k]);
        }
    }
    out
}

/// The mutual inductance of two horizontal lines that are short beside the `offset` between their middles. The first
/// lies along x, and `way` is the direction of the second.
#[inline]
pub(crate) fn distant([x, y, z]: [f64; 3], [first, second]: [f64; 2], way: [f64; 2]) -> f64 {
    let (per_square, along) = (1.0 / (x * x + y * y + z * z), x * way[0] + y * way[1]);
    let curvature = first * first * (3.0 * x * x * per_square - 1.0)
        + second * second * (3.0 * along * along * per_square - 1.0);
    HENRY_PER_MICRON
        * way[0]
        * first
        * second
        * per_square.sqrt()
        * (1.0 + curvature * per_square * (1.0 / 24.0))
}

/// Adds the vector potential of point currents, in ampere µm, to that at the `targets`. All are given by axis.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(crate) fn add_potentials(
    sources: &[Vec<f64>; 3],
    currents: &[Vec<f64>; 3],
    targets: &[Vec<f64>; 3],
    sums: &mut [Vec<f64>; 3],
) {
    const WIDTH: usize = 16;
    for first in (0..targets[0].len()).step_by(WIDTH) {
        let count = WIDTH.min(targets[0].len() - first);
        // Measured from a target, single precision gives the distance to 1e-7, and is four times as fast.
        let origin = [targets[0][first], targets[1][first], targets[2][first]];
        let (mut at, mut sum) = ([[0f32; WIDTH]; 3], [[0f64; WIDTH]; 3]);
        for (axis, k) in (0..3).flat_map(|axis| (0..count).map(move |k| (axis, k))) {
            at[axis][k] = (targets[axis][first + k] - origin[axis]) as f32;
        }
        for source in 0..sources[0].len() {
            let [x, y, z] = [0, 1, 2].map(|axis| (sources[axis][source] - origin[axis]) as f32);
            let current = [
                currents[0][source],
                currents[1][source],
                currents[2][source],
            ];
            for k in 0..WIDTH {
                let (x, y, z) = (at[0][k] - x, at[1][k] - y, at[2][k] - z);
                let per_distance = f64::from(1.0 / (x * x + y * y + z * z).sqrt());
                sum[0][k] += current[0] * per_distance;
                sum[1][k] += current[1] * per_distance;
                sum[2][k] += current[2] * per_distance;
            }
        }
        for (axis, k) in (0..3).flat_map(|axis| (0..count).map(move |k| (axis, k))) {
            sums[axis][first + k] += HENRY_PER_MICRON * sum[axis][k];
        }
    }
}
