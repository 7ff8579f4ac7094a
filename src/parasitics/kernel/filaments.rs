//! Mutual inductances of filaments, computed for many pairs at a time.
//!
//! A *filament* is a thin lengthwise subdivision of a wire, with a rectangular cross-section and
//! uniform current. Lengths are in µm and inductances in henry.
//!
//! Two parallel filaments are treated as lines at their *geometric mean distance*, which is the
//! exponential of the mean of ln d over both cross-sections (F. W. Grover, "Inductance
//! Calculations: Working Formulas and Tables", Van Nostrand, 1946). That is exact for long
//! filaments at any gap, and the pieces of a filament always add up to the whole. Filaments at an
//! angle are treated as their centre lines.
//!
//! A caller pushes one row for each pair into a [`Batch`], and one call then evaluates all rows in
//! a vectorised loop.

use multiversion::multiversion;

use super::block::Block;
use super::math::ln;
use super::series::BlockPair;
use super::{angled, exact};
use crate::support::constants::HENRY_PER_MICRON;

/// The largest squared ratio of cross-section diagonal to distance at which the geometric mean
/// distance comes from a series. Up to here the series errs by under 1e-4.
const MAX_SERIES_RATIO_SQUARED: f64 = 0.25;

/// A table with `N` numbers in each row, stored by columns so that a loop over rows vectorises.
pub(crate) struct Batch<const N: usize>([Vec<f64>; N]);

/// Pairs of cross-sections. A row is `[y, z, width_a, thickness_a, width_b, thickness_b]`, where y
/// and z are the offset between the two centres.
pub(crate) type RectanglePairs = Batch<6>;

/// Pairs of parallel lines. A row is `[start_a, end_a, start_b, end_b]`, measured along the lines.
pub(crate) type ParallelLines = Batch<4>;

/// Pairs of horizontal lines at an angle. A row is `[start_a, end_a, start_b, end_b, z, cos, sin]`.
///
/// The ends are measured along each line from where the two would cross, seen from above. `z` is
/// the difference in height. `cos` and `sin` are those of the angle. `z` and `sin` must be
/// positive.
pub(crate) type SkewLines = Batch<7>;

impl<const N: usize> Default for Batch<N> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Vec::new()))
    }
}

impl<const N: usize> Batch<N> {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.0[0].len()
    }

    #[inline(always)]
    pub fn push(&mut self, row: [f64; N]) {
        for (column, value) in self.0.iter_mut().zip(&row) {
            column.push(*value);
        }
    }

    /// Removes all rows, and keeps the memory for reuse.
    pub fn clear(&mut self) {
        for column in &mut self.0 {
            column.clear();
        }
    }

    /// The first `length` entries of each column. Slices of one known length let the compiler drop
    /// the bounds checks from a loop over them.
    #[inline(always)]
    fn columns(&self, length: usize) -> [&[f64]; N] {
        let mut columns = [&[][..]; N];
        for (column, values) in columns.iter_mut().zip(&self.0) {
            *column = &values[..length];
        }
        columns
    }
}

/// One row of [`RectanglePairs`] as two blocks of zero length.
#[inline(always)]
fn row_as_blocks([y, z, width_a, thickness_a, width_b, thickness_b]: [f64; 6]) -> [Block; 2] {
    [
        Block {
            centre: [0.0; 3],
            size: [0.0, width_a, thickness_a],
        },
        Block {
            centre: [0.0, y, z],
            size: [0.0, width_b, thickness_b],
        },
    ]
}

/// The squared geometric mean distance of each pair of rectangles, in µm². They may overlap.
pub(crate) fn squared_mean_distances(pairs: &RectanglePairs) -> Vec<f64> {
    let mut squares = vec![0.0; pairs.len()];
    squared_mean_distances_by_series(pairs, &mut squares);
    for (k, square) in squares.iter_mut().enumerate() {
        if square.is_nan() {
            let [a, b] = row_as_blocks(std::array::from_fn(|column| pairs.0[column][k]));
            *square = exact::mean_log_squared_distance(&a, &b).exp();
        }
    }
    squares
}

/// Sets `out[k]` to the squared geometric mean distance of pair `k`, or to NaN if the rectangles
/// are too close for the series.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn squared_mean_distances_by_series(pairs: &RectanglePairs, out: &mut [f64]) {
    let [y, z, width_a, thickness_a, width_b, thickness_b] = pairs.columns(out.len());
    for k in 0..out.len() {
        let [a, b] = row_as_blocks([
            y[k],
            z[k],
            width_a[k],
            thickness_a[k],
            width_b[k],
            thickness_b[k],
        ]);
        let pair = BlockPair::new(&a, &b);

        // The excess is the mean of ln d² less its value between the centres. It is small, so four
        // terms give its exponential.
        let excess = pair.log_excess();
        let exponential = 1.0 + excess * (1.0 + excess * (0.5 + excess * (1.0 / 6.0)));
        let square = pair.axis_distance_squared * exponential;

        let is_far =
            pair.mean_diagonal_squared < MAX_SERIES_RATIO_SQUARED * pair.axis_distance_squared;
        out[k] = if is_far { square } else { f64::NAN };
    }
}

/// The mutual inductance per length, in H/µm, of two infinite parallel lines whose squared distance
/// is given in µm². It omits a constant, which cancels for currents that sum to zero.
pub(crate) fn infinite_lines(squared_distance: f64) -> f64 {
    -HENRY_PER_MICRON * ln(squared_distance)
}

/// Computes the mutual inductance of each pair of parallel lines, in place.
///
/// On entry, `values[k]` is the squared distance between the lines of row `k`, in µm², and must be
/// above zero. On return it is their mutual inductance, in H.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(crate) fn parallel(lines: &ParallelLines, values: &mut [f64]) {
    let [start_a, end_a, start_b, end_b] = lines.columns(values.len());
    for k in 0..values.len() {
        let squared_distance = values[k];
        let inverse_distance = 1.0 / squared_distance.sqrt();
        let from_start = end_term(end_b[k] - start_a[k], squared_distance, inverse_distance)
            - end_term(start_b[k] - start_a[k], squared_distance, inverse_distance);
        let from_end = end_term(start_b[k] - end_a[k], squared_distance, inverse_distance)
            - end_term(end_b[k] - end_a[k], squared_distance, inverse_distance);
        values[k] = HENRY_PER_MICRON * (from_start + from_end);
    }
}

/// u asinh(u/d) − √(u² + d²): the term for two ends that are `u` apart along parallel lines at the
/// distance d.
#[inline(always)]
fn end_term(u: f64, squared_distance: f64, inverse_distance: f64) -> f64 {
    let r = (u * u + squared_distance).sqrt();
    u.abs() * ln((u.abs() + r) * inverse_distance) - r
}

/// The mutual inductance of each pair of lines at an angle, in H.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(crate) fn skew(lines: &SkewLines) -> Vec<f64> {
    let mut out = vec![0.0; lines.len()];
    let [start_a, end_a, start_b, end_b, z, cos, sin] = lines.columns(out.len());
    for (s, t, sign) in [
        (end_a, end_b, 1.0),
        (start_a, end_b, -1.0),
        (start_a, start_b, 1.0),
        (end_a, start_b, -1.0),
    ] {
        for k in 0..out.len() {
            out[k] += sign
                * HENRY_PER_MICRON
                * cos[k]
                * angled::antiderivative(s[k], t[k], z[k], cos[k], sin[k]);
        }
    }
    out
}

/// The mutual inductance, in H, of two horizontal lines that are short compared with their
/// distance, by a second-order Taylor series about their midpoints.
///
/// The first line lies along x, and the second along the unit vector `direction`. `[x, y, z]` is
/// the offset from the first midpoint to the second.
#[inline]
pub(crate) fn distant(
    [x, y, z]: [f64; 3],
    [length_a, length_b]: [f64; 2],
    direction: [f64; 2],
) -> f64 {
    let inverse_square = 1.0 / (x * x + y * y + z * z);
    let along_b = x * direction[0] + y * direction[1];
    let curvature = length_a * length_a * (3.0 * x * x * inverse_square - 1.0)
        + length_b * length_b * (3.0 * along_b * along_b * inverse_square - 1.0);
    HENRY_PER_MICRON
        * direction[0]
        * length_a
        * length_b
        * inverse_square.sqrt()
        * (1.0 + curvature * inverse_square * (1.0 / 24.0))
}

/// Adds the magnetic vector potential of point currents to `potentials`, in Wb/µm.
///
/// Every argument is indexed by axis and then by point. `sources` and `targets` are positions in
/// µm, `currents` are the current elements at the sources in A·µm, and `potentials` belong to the
/// targets. No source may coincide with a target.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(crate) fn add_potentials(
    sources: &[Vec<f64>; 3],
    currents: &[Vec<f64>; 3],
    targets: &[Vec<f64>; 3],
    potentials: &mut [Vec<f64>; 3],
) {
    /// The targets that are evaluated together: the `f32` values in the widest vector register.
    const SIMD_LANES: usize = 16;

    for first in (0..targets[0].len()).step_by(SIMD_LANES) {
        let count = SIMD_LANES.min(targets[0].len() - first);

        // Measured from one of the targets, single precision gives the distance to 1e-7, and is
        // four times as fast. Unused SIMD lanes stay at that origin, and their sums are dropped.
        let origin = [targets[0][first], targets[1][first], targets[2][first]];
        let mut positions = [[0f32; SIMD_LANES]; 3];
        let mut sums = [[0f64; SIMD_LANES]; 3];
        for (axis, k) in (0..3).flat_map(|axis| (0..count).map(move |k| (axis, k))) {
            positions[axis][k] = (targets[axis][first + k] - origin[axis]) as f32;
        }

        for source in 0..sources[0].len() {
            let [x, y, z] = [0, 1, 2].map(|axis| (sources[axis][source] - origin[axis]) as f32);
            let current = [
                currents[0][source],
                currents[1][source],
                currents[2][source],
            ];
            for k in 0..SIMD_LANES {
                let dx = positions[0][k] - x;
                let dy = positions[1][k] - y;
                let dz = positions[2][k] - z;
                let inverse_distance = f64::from(1.0 / (dx * dx + dy * dy + dz * dz).sqrt());
                sums[0][k] += current[0] * inverse_distance;
                sums[1][k] += current[1] * inverse_distance;
                sums[2][k] += current[2] * inverse_distance;
            }
        }

        for (axis, k) in (0..3).flat_map(|axis| (0..count).map(move |k| (axis, k))) {
            potentials[axis][first + k] += HENRY_PER_MICRON * sums[axis][k];
        }
    }
}
