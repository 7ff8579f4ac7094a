//! The partial inductance of parallel bars that are far apart compared with their cross-sections.
//!
//! The quantity computed is *the integral*: 1/r integrated along both bars and averaged over both
//! cross-sections. It is in µm, and µ0/4π times it is the inductance. The bars run along x.
//!
//! For two filaments a distance d apart, the integral is a signed sum over the four pairs of ends:
//!
//! ```text
//! Σ ±h(u) − overlap · ln d²,   with h(u) = u ln(u + r) − r and r² = u² + d².
//! ```
//!
//! Here u is the distance along x between two ends, and `overlap` is the length over which the
//! filaments run side by side. This is eq. 5 of K. Miyaji, M. Ikeda and K. Asada, "Verification of
//! Analytical Model for Wiring Inductance with Measurement", with the logarithm of d taken out so
//! that it holds for collinear bars too. Each term is then averaged over both cross-sections by its
//! Taylor series in d², up to the fourth power of their size.
//!
//! Bars that are also short compared with their distance are treated as points instead. Where
//! neither form holds, the functions here return NaN, and the caller must use the closed form.

use multiversion::multiversion;

use super::block::{Block, Blocks};
use super::math::ln;

/// The largest squared ratio of cross-section diagonal to distance at which the series is used. The
/// series is in powers of that ratio, and stops at the fourth. What it drops is of the order of the
/// sixth power, 1e-4, times a coefficient of a few hundredths.
const MAX_SERIES_RATIO_SQUARED: f64 = 0.22 * 0.22;

/// Below this squared ratio of size to distance, the terms of the four pairs of ends nearly cancel.
/// The bars are then treated as points with a second-order correction.
const MAX_POINT_RATIO_SQUARED: f64 = 0.05 * 0.05;

/// The geometry of two parallel blocks, in the form that the series needs.
pub(super) struct BlockPair {
    /// The distance along x between each of the four pairs of ends, in µm. The first two pair a
    /// start with an end and count positive in the sum; the last two count negative.
    pub end_distances: [f64; 4],
    /// The squared distance between the two centre lines, in µm².
    pub axis_distance_squared: f64,
    /// The mean of the two cross-sections' squared diagonals, in µm².
    pub mean_diagonal_squared: f64,
    /// The mean of δⁿ/n! over both cross-sections for n = 1 to 4, up to the fourth power of their
    /// size. δ is the amount by which d² exceeds `axis_distance_squared`.
    moments: [f64; 4],
}

impl BlockPair {
    #[inline(always)]
    pub fn new(a: &Block, b: &Block) -> Self {
        let x = b.centre[0] - a.centre[0];
        let half_sum = (a.size[0] + b.size[0]) * 0.5;
        let half_difference = (a.size[0] - b.size[0]) * 0.5;

        // The squared offsets between the centre lines.
        let yy = square(b.centre[1] - a.centre[1]);
        let zz = square(b.centre[2] - a.centre[2]);

        // The second and fourth moments of the offset between two points, about that offset.
        let (y2, y4) = offset_moments(a.size[1], b.size[1]);
        let (z2, z4) = offset_moments(a.size[2], b.size[2]);
        let mixed = y2 * z2;

        Self {
            end_distances: [
                (x + half_sum).abs(),
                (x - half_sum).abs(),
                (x + half_difference).abs(),
                (x - half_difference).abs(),
            ],
            axis_distance_squared: yy + zz,
            // Each second moment is the sum of two squared sides over 12.
            mean_diagonal_squared: 6.0 * (y2 + z2),
            moments: [
                y2 + z2,
                2.0 * (yy * y2 + zz * z2) + 0.5 * (y4 + z4) + mixed,
                2.0 * (yy * (y4 + mixed) + zz * (z4 + mixed)),
                (2.0 / 3.0) * (yy * yy * y4 + zz * zz * z4) + 4.0 * yy * zz * mixed,
            ],
        }
    }

    /// The mean of h(u) = u ln(u + r) − r over both cross-sections, in µm, for two ends that are
    /// `u` µm apart along x. `u` must not be negative.
    #[inline(always)]
    pub fn end_term(&self, u: f64) -> f64 {
        let r = (u * u + self.axis_distance_squared).sqrt();
        // One division gives both 1/r and 1/(u + r).
        let inverse_product = 1.0 / (r * (u + r));
        let inverse_r = inverse_product * (u + r);
        let inverse_sum = inverse_product * r;
        let cosine = u * inverse_r;

        // Each moment times the matching derivative of h with respect to d², in Horner form.
        let [m1, m2, m3, m4] = self.moments;
        let fourth = m4 * (3.0 / 16.0) * (5.0 + cosine * (4.0 + cosine));
        let third = inverse_product * fourth - m3 * 0.125 * (3.0 + cosine);
        let second = inverse_product * third + 0.25 * m2;
        let first = inverse_product * second - 0.5 * m1;
        u * ln(u + r) - r + inverse_sum * first
    }

    /// The mean of ln d² over both cross-sections, with d in µm.
    #[inline(always)]
    fn log_term(&self) -> f64 {
        ln(self.axis_distance_squared) + self.log_excess()
    }

    /// The mean of ln d² over both cross-sections, less its value between the centre lines.
    #[inline(always)]
    pub fn log_excess(&self) -> f64 {
        let inverse = 1.0 / self.axis_distance_squared;
        let [m1, m2, m3, m4] = self.moments;
        inverse * (m1 + inverse * (inverse * (2.0 * m3 - 6.0 * m4 * inverse) - m2))
    }
}

#[inline(always)]
fn square(x: f64) -> f64 {
    x * x
}

/// The smaller of two numbers. Unlike `f64::min`, this is one instruction: it need not look for
/// NaN.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The second and fourth moments of the offset between two points, each spread uniformly over an
/// interval. The intervals have these lengths and a common centre.
#[inline(always)]
fn offset_moments(length_a: f64, length_b: f64) -> (f64, f64) {
    let a2 = length_a * length_a;
    let b2 = length_b * length_b;
    let second = (a2 + b2) * (1.0 / 12.0);
    let fourth = (a2 * a2 + b2 * b2) * (1.0 / 80.0) + a2 * b2 * (1.0 / 24.0);
    (second, fourth)
}

/// The integral in µm, by expanding 1/r to second order about the two centres. It is NaN if the
/// bars are too large for that.
#[inline(always)]
fn as_points(a: &Block, b: &Block) -> f64 {
    let mut distance_squared = 0.0;
    let mut sizes_squared = [0.0; 3];
    let mut weighted = 0.0;
    for (axis, size_squared) in sizes_squared.iter_mut().enumerate() {
        let offset_squared = square(b.centre[axis] - a.centre[axis]);
        *size_squared = square(a.size[axis]) + square(b.size[axis]);
        distance_squared += offset_squared;
        weighted += *size_squared * offset_squared;
    }

    let inverse_square = 1.0 / distance_squared;
    let curvature =
        3.0 * weighted * inverse_square - (sizes_squared[0] + sizes_squared[1] + sizes_squared[2]);
    let integral = a.size[0]
        * b.size[0]
        * inverse_square.sqrt()
        * (1.0 + curvature * inverse_square * (1.0 / 24.0));

    // The integral is computed before this test, so that a loop over pairs has no branch.
    let extent_squared =
        0.5 * (sizes_squared[1] + sizes_squared[2]) + 0.25 * square(a.size[0] + b.size[0]);
    if extent_squared < MAX_POINT_RATIO_SQUARED * distance_squared {
        integral
    } else {
        f64::NAN
    }
}

/// The integral in µm, by the series about the two centre lines. It is NaN if the bars are too
/// close for that.
#[inline(always)]
fn as_lines(a: &Block, b: &Block) -> f64 {
    let pair = BlockPair::new(a, b);
    // The length over which the bars run side by side. If negative, it is the gap along x.
    let half_sum = (a.size[0] + b.size[0]) * 0.5;
    let overlap = lesser(
        half_sum - (b.centre[0] - a.centre[0]).abs(),
        lesser(a.size[0], b.size[0]),
    );

    let [u0, u1, u2, u3] = pair.end_distances;
    let end_terms =
        (pair.end_term(u0) - pair.end_term(u2)) + (pair.end_term(u1) - pair.end_term(u3));
    let overlap_term = overlap * pair.log_term();
    let (integral, clearance_squared) = if overlap > 0.0 {
        (end_terms - overlap_term, pair.axis_distance_squared)
    } else {
        (end_terms, pair.axis_distance_squared + overlap * overlap)
    };

    if pair.mean_diagonal_squared < MAX_SERIES_RATIO_SQUARED * clearance_squared {
        integral
    } else {
        f64::NAN
    }
}

/// The integral in µm for one pair of bars, or NaN if they are too close for the series.
pub(super) fn far_pair(a: &Block, b: &Block) -> f64 {
    let integral = as_points(a, b);
    if integral.is_nan() {
        as_lines(a, b)
    } else {
        integral
    }
}

/// Sets `out[k]` to [`far_pair`] of `a` and block `first + k` of `others`, using the widest vector
/// instructions that the processor has.
///
/// Most pairs of a large layout can be treated as points, so all pairs try that first. The rest are
/// packed into full vectors before they take the costlier series.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(super) fn batch(a: &Block, others: &Blocks, first: usize, out: &mut [f64]) {
    /// The pairs that take the series together: the `f64` values in the widest vector register.
    const SIMD_LANES: usize = 8;

    let n = out.len();
    let x = &others.centre[0][first..][..n];
    let y = &others.centre[1][first..][..n];
    let z = &others.centre[2][first..][..n];
    let length = &others.size[0][first..][..n];
    let width = &others.size[1][first..][..n];
    let thickness = &others.size[2][first..][..n];
    for k in 0..n {
        let b = Block {
            centre: [x[k], y[k], z[k]],
            size: [length[k], width[k], thickness[k]],
        };
        out[k] = as_points(a, &b);
    }

    let mut next = 0;
    while next < n {
        // Collect the next pairs that are still NaN. Every index is written, but only such a pair
        // advances `count`, which avoids a branch. Unused SIMD lanes keep a valid index.
        let mut indices = [next; SIMD_LANES];
        let mut count = 0;
        while next < n && count < SIMD_LANES {
            indices[count] = next;
            count += usize::from(out[next].is_nan());
            next += 1;
        }

        if count > 0 {
            let mut packed = [[0.0; SIMD_LANES]; 6];
            let mut values = [0.0; SIMD_LANES];
            for (k, &index) in indices.iter().enumerate() {
                let columns = [x, y, z, length, width, thickness];
                for (column, source) in columns.into_iter().enumerate() {
                    packed[column][k] = source[index];
                }
            }

            let [x, y, z, length, width, thickness] = &packed;
            for k in 0..SIMD_LANES {
                let b = Block {
                    centre: [x[k], y[k], z[k]],
                    size: [length[k], width[k], thickness[k]],
                };
                values[k] = as_lines(a, &b);
            }

            for (&index, value) in indices[..count].iter().zip(values) {
                out[index] = value;
            }
        }
    }
}
