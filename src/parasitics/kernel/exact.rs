//! Parallel bars that are close together.
//!
//! Hoer and Love, "Exact inductance equations for rectangular conductors with applications to more complicated
//! geometries", give the integral as 64 signed terms. Summed as printed they cancel to nothing for a long or thin bar.
//! Here each of the four pairs of ends takes their 16 terms or the series, whichever errs less. Where neither is good
//! enough, the widest side is halved, which moves most of the volume into the range of the series.

use multiversion::multiversion;

use super::Block;
use super::math::{atan_ratio, ln};
use super::series::{Pair, far_pair};

const TOLERANCE: f64 = 2e-6;

/// Bounds the work for bars that are many thousand times wider than long.
const MAX_HALVINGS: u32 = 14;

/// Keeps a logarithm finite where its factor is zero.
const TINY: f64 = 1e-100;

/// The integral in µm of a pair at any distance.
pub(super) fn any_pair(a: &Block, b: &Block, halvings: u32) -> f64 {
    let far = far_pair(a, b);
    if far.is_nan() {
        near_pair(a, b, halvings)
    } else {
        far
    }
}

/// The integral in µm of a pair that the series refused.
pub(super) fn near_pair(a: &Block, b: &Block, halvings: u32) -> f64 {
    let pair = Pair::new(a, b);
    let areas = a.size[1] * a.size[2] * b.size[1] * b.size[2];
    let across = pair.q.sqrt() + pair.spread.sqrt();
    let rounding = |r: f64| 0.5 * f64::EPSILON * r.powi(5) / areas;

    let (mut by_series, mut error) = ([false; 4], 0.0);
    for (k, u) in pair.ends.into_iter().enumerate() {
        let r2 = u * u + pair.q;
        let closed = rounding((u * u + across * across).sqrt());
        let series = 0.005 * r2.sqrt() * (pair.spread / r2).powi(3) + rounding(across) * u / across;
        by_series[k] = 9.0 * pair.spread < r2 && series < closed;
        error += if by_series[k] { series } else { closed };
    }
    let least = a.size[0] * b.size[0] / (pair.ends[0].max(pair.ends[1]) + across);
    if error > TOLERANCE * least && halvings < MAX_HALVINGS {
        return halved(a, b, halvings + 1);
    }

    let corners = Corners::new(a, b);
    let (mut sum, mut log_factor) = (0.0, 0.0);
    let mut known: [(f64, f64); 4] = [(-1.0, 0.0); 4];
    for (k, u) in pair.ends.into_iter().enumerate() {
        let sign = if k < 2 { 1.0 } else { -1.0 };
        if by_series[k] {
            sum += sign * pair.end_term(u);
            log_factor += sign * u;
        } else {
            // Bars of one length side by side have each distance twice.
            let term = known
                .iter()
                .find(|seen| seen.0 == u)
                .map_or_else(|| end_sum(&corners, u), |seen| seen.1);
            known[k] = (u, term);
            sum += sign * term / areas;
        }
    }
    if log_factor == 0.0 {
        sum
    } else {
        sum - log_factor * log_sum(&corners) / areas
    }
}

/// The mean of ln d² over two cross-sections that are close together.
pub(super) fn mean_log(a: &Block, b: &Block) -> f64 {
    2.0 * log_sum(&Corners::new(a, b)) / (a.size[1] * a.size[2] * b.size[1] * b.size[2])
}

fn halved(a: &Block, b: &Block, halvings: u32) -> f64 {
    let widest = |block: &Block| if block.size[1] >= block.size[2] { 1 } else { 2 };
    let (big, small) = if a.size[widest(a)] >= b.size[widest(b)] {
        (a, b)
    } else {
        (b, a)
    };
    let axis = widest(big);
    let half = |side: f64| {
        let mut half = *big;
        half.size[axis] *= 0.5;
        half.centre[axis] += side * 0.5 * half.size[axis];
        any_pair(&half, small, halvings)
    };
    0.5 * (half(-1.0) + half(1.0))
}

/// The offsets between corners of the two cross-sections, with y counting fastest. The signs are +, +, −, − along y, and
/// +, −, +, − along z.
struct Corners {
    y: [f64; 16],
    z: [f64; 16],
    /// On one layer the second eight offsets repeat the first.
    count: usize,
}

impl Corners {
    fn new(a: &Block, b: &Block) -> Self {
        let offsets = |axis: usize| {
            let centre = b.centre[axis] - a.centre[axis];
            let (sum, difference) = (
                (a.size[axis] + b.size[axis]) * 0.5,
                (a.size[axis] - b.size[axis]) * 0.5,
            );
            [
                centre + sum,
                centre - sum,
                centre + difference,
                centre - difference,
            ]
            .map(f64::abs)
        };
        let (y, z, count) = (
            offsets(1),
            offsets(2),
            if a.centre[2] == b.centre[2] { 8 } else { 16 },
        );
        Self {
            y: std::array::from_fn(|k| y[k % 4]),
            z: std::array::from_fn(|k| z[[0, 2, 1, 3][k / 4]]),
            count,
        }
    }
}

/// The signed sum of a term over the corners.
macro_rules! sum_over {
    ($corners:ident, |$y:ident, $z:ident| $term:block) => {{
        let mut sum = 0.0;
        for first in (0..$corners.count).step_by(8) {
            let (all_y, all_z, mut terms) = (
                &$corners.y[first..][..8],
                &$corners.z[first..][..8],
                [0.0; 8],
            );
            for k in 0..8 {
                let ($y, $z) = (all_y[k], all_z[k]);
                terms[k] = $term;
            }
            sum += ((terms[0] - terms[2]) + (terms[1] - terms[3]))
                - ((terms[4] - terms[6]) + (terms[5] - terms[7]));
        }
        sum * (16 / $corners.count) as f64
    }};
}

#[inline(always)]
fn quartic(a2: f64, b2: f64) -> f64 {
    0.25 * a2 * b2 - (a2 * a2 + b2 * b2) * (1.0 / 24.0)
}

/// The integral of x asinh(x/d) − r over both cross-sections.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn end_sum(corners: &Corners, x: f64) -> f64 {
    sum_over!(corners, |y, z| {
        let (x2, y2, z2) = (x * x, y * y, z * z);
        let r = (x2 + y2 + z2 + TINY).sqrt();
        let logs = quartic(y2, z2) * x * ln((x + r) * (x + r) / (y2 + z2 + TINY))
            + quartic(x2, z2) * y * ln((y + r) * (y + r) / (x2 + z2 + TINY))
            + quartic(x2, y2) * z * ln((z + r) * (z + r) / (x2 + y2 + TINY));
        let angles = z2 * atan_ratio(x * y, z * r)
            + y2 * atan_ratio(x * z, y * r)
            + x2 * atan_ratio(y * z, x * r);
        let powers = x2 * x2 + y2 * y2 + z2 * z2 - 3.0 * (x2 * y2 + y2 * z2 + z2 * x2);
        0.5 * logs + powers * r * (1.0 / 60.0) - x * y * z * angles * (1.0 / 6.0)
    })
}

/// The integral of ln d over both cross-sections.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx+avx2", "aarch64+neon"))]
fn log_sum(corners: &Corners) -> f64 {
    sum_over!(corners, |y, z| {
        let (y2, z2) = (y * y, z * z);
        let angles = y2 * atan_ratio(z, y) + z2 * atan_ratio(y, z);
        0.5 * quartic(y2, z2) * ln(y2 + z2 + TINY) + y * z * angles * (1.0 / 6.0)
            - y2 * z2 * (25.0 / 48.0)
    })
}
