//! Parallel bars that are far apart compared with their cross-sections.
//!
//! For filaments a distance d apart, the integral is a signed sum over the four pairs of ends, each u apart along x:
//! Σ ±h(u) − overlap · ln d², with h = u ln(u + r) − r and r² = u² + d². This is Miyaji's eq. 5 with the logarithm of d
//! taken out, so that it holds for collinear bars too. Each term is averaged over both cross-sections by its Taylor
//! series in q = d², to the fourth power of their size.

use multiversion::multiversion;

use super::math::ln;
use super::{Block, Blocks};

/// The square of the largest ratio of cross-section to distance. The first dropped term is then under 4e-6.
const FAR: f64 = 0.22 * 0.22;

/// Under this squared ratio of size to distance the four ends cancel, and the bars count as points with a spread.
const POINT: f64 = 0.05 * 0.05;

/// What the series needs to know of two blocks.
pub(super) struct Pair {
    /// The distance along x between each pair of ends. The first two count positive.
    pub ends: [f64; 4],
    /// The squared distance between the two axes.
    pub q: f64,
    /// The mean squared diagonal of the cross-sections.
    pub spread: f64,
    /// The mean of δqⁿ/n! over the cross-sections, for n = 1 to 4.
    moments: [f64; 4],
}

impl Pair {
    #[inline(always)]
    pub fn new(a: &Block, b: &Block) -> Self {
        let x = b.centre[0] - a.centre[0];
        let (sum, difference) = ((a.size[0] + b.size[0]) * 0.5, (a.size[0] - b.size[0]) * 0.5);
        let (y, z) = (
            square(b.centre[1] - a.centre[1]),
            square(b.centre[2] - a.centre[2]),
        );
        let ((y2, y4), (z2, z4)) = (
            offset_moments(a.size[1], b.size[1]),
            offset_moments(a.size[2], b.size[2]),
        );
        let both = y2 * z2;
        Self {
            ends: [
                (x + sum).abs(),
                (x - sum).abs(),
                (x + difference).abs(),
                (x - difference).abs(),
            ],
            q: y + z,
            spread: 6.0 * (y2 + z2),
            moments: [
                y2 + z2,
                2.0 * (y * y2 + z * z2) + 0.5 * (y4 + z4) + both,
                2.0 * (y * (y4 + both) + z * (z4 + both)),
                (2.0 / 3.0) * (y * y * y4 + z * z * z4) + 4.0 * y * z * both,
            ],
        }
    }

    /// The mean of h over the cross-sections, for ends that are `u` apart.
    #[inline(always)]
    pub fn end_term(&self, u: f64) -> f64 {
        let r = (u * u + self.q).sqrt();
        let shared = 1.0 / (r * (u + r));
        let (per_r, per_sum) = (shared * (u + r), shared * r);
        let cosine = u * per_r;
        let [m1, m2, m3, m4] = self.moments;
        let fourth = m4 * (3.0 / 16.0) * (5.0 + cosine * (4.0 + cosine));
        let third = shared * fourth - m3 * 0.125 * (3.0 + cosine);
        u * ln(u + r) - r + per_sum * (shared * (shared * third + 0.25 * m2) - 0.5 * m1)
    }

    /// The mean of ln d² over the cross-sections.
    #[inline(always)]
    fn log_term(&self) -> f64 {
        ln(self.q) + self.log_excess()
    }

    /// By how much that exceeds the value between the axes.
    #[inline(always)]
    pub fn log_excess(&self) -> f64 {
        let per_q = 1.0 / self.q;
        let [m1, m2, m3, m4] = self.moments;
        per_q * (m1 + per_q * (per_q * (2.0 * m3 - 6.0 * m4 * per_q) - m2))
    }
}

#[inline(always)]
fn square(x: f64) -> f64 {
    x * x
}

/// Unlike `f64::min`, this is one instruction: it need not look for NaN.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The second and fourth moments of the offset between points of two centred intervals.
#[inline(always)]
fn offset_moments(a: f64, b: f64) -> (f64, f64) {
    let (a, b) = (a * a, b * b);
    (
        (a + b) * (1.0 / 12.0),
        (a * a + b * b) * (1.0 / 80.0) + a * b * (1.0 / 24.0),
    )
}

/// The integral in µm, or NaN where the bars are too large to count as points.
#[inline(always)]
fn as_points(a: &Block, b: &Block) -> f64 {
    let (mut distance, mut sizes, mut weighted) = (0.0, [0.0; 3], 0.0);
    for (axis, size) in sizes.iter_mut().enumerate() {
        let along = square(b.centre[axis] - a.centre[axis]);
        *size = square(a.size[axis]) + square(b.size[axis]);
        (distance, weighted) = (distance + along, weighted + *size * along);
    }
    let per_distance = 1.0 / distance;
    let curvature = 3.0 * weighted * per_distance - (sizes[0] + sizes[1] + sizes[2]);
    let value = a.size[0]
        * b.size[0]
        * per_distance.sqrt()
        * (1.0 + curvature * per_distance * (1.0 / 24.0));
    let extent = 0.5 * (sizes[1] + sizes[2]) + 0.25 * square(a.size[0] + b.size[0]);
    if extent < POINT * distance {
        value
    } else {
        f64::NAN
    }
}

/// The integral in µm, or NaN where the bars are too close for the series.
#[inline(always)]
fn as_lines(a: &Block, b: &Block) -> f64 {
    let pair = Pair::new(a, b);
    let reach = (a.size[0] + b.size[0]) * 0.5;
    let overlap = lesser(
        reach - (b.centre[0] - a.centre[0]).abs(),
        lesser(a.size[0], b.size[0]),
    );
    let [u0, u1, u2, u3] = pair.ends;
    let ends = (pair.end_term(u0) - pair.end_term(u2)) + (pair.end_term(u1) - pair.end_term(u3));
    let beside = overlap * pair.log_term();
    let (lines, clearance) = if overlap > 0.0 {
        (ends - beside, pair.q)
    } else {
        (ends, pair.q + overlap * overlap)
    };
    if pair.spread < FAR * clearance {
        lines
    } else {
        f64::NAN
    }
}

/// The integral in µm, or NaN where the bars are too close.
pub(super) fn far_pair(a: &Block, b: &Block) -> f64 {
    let points = as_points(a, b);
    if points.is_nan() {
        as_lines(a, b)
    } else {
        points
    }
}

/// [`far_pair`] of `a` and the blocks from `first` on, in the widest vectors that this processor has.
///
/// Most pairs of a large layout are points. The others are packed together before they take the series.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
pub(super) fn batch(a: &Block, others: &Blocks, first: usize, out: &mut [f64]) {
    const PACK: usize = 8;
    let n = out.len();
    let (x, y, z) = (
        &others.centre[0][first..][..n],
        &others.centre[1][first..][..n],
        &others.centre[2][first..][..n],
    );
    let (l, w, t) = (
        &others.size[0][first..][..n],
        &others.size[1][first..][..n],
        &others.size[2][first..][..n],
    );
    for k in 0..n {
        out[k] = as_points(
            a,
            &Block {
                centre: [x[k], y[k], z[k]],
                size: [l[k], w[k], t[k]],
            },
        );
    }
    let mut next = 0;
    while next < n {
        let (mut places, mut count) = ([next; PACK], 0);
        while next < n && count < PACK {
            places[count] = next;
            (count, next) = (count + usize::from(out[next].is_nan()), next + 1);
        }
        if count > 0 {
            let (mut packed, mut values) = ([[0.0; PACK]; 6], [0.0; PACK]);
            for (k, &place) in places.iter().enumerate() {
                for (column, from) in [x, y, z, l, w, t].into_iter().enumerate() {
                    packed[column][k] = from[place];
                }
            }
            let [x, y, z, l, w, t] = &packed;
            for k in 0..PACK {
                values[k] = as_lines(
                    a,
                    &Block {
                        centre: [x[k], y[k], z[k]],
                        size: [l[k], w[k], t[k]],
                    },
                );
            }
            places[..count]
                .iter()
                .zip(values)
                .for_each(|(&place, value)| out[place] = value);
        }
    }
}
