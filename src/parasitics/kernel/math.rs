//! A logarithm and an arc tangent without branches or calls, so that loops over them vectorise.
//!
//! Both are good to a few units in the last place. Neither fuses a multiply with an add, so every instruction set gives
//! the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, LN_2, SQRT_2};

/// 1 + x/3 + x²/5 + ... to `TERMS` terms, which must be even. Two interleaved chains halve the latency.
#[inline(always)]
fn odd_reciprocals<const TERMS: usize>(x: f64) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (0.0, 0.0);
    for k in (0..TERMS / 2).rev() {
        even = even * square + 1.0 / (4 * k + 1) as f64;
        odd = odd * square + 1.0 / (4 * k + 3) as f64;
    }
    even + odd * x
}

/// The natural logarithm of a positive, normal number.
#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    // Adding this offset moves the step of the exponent from 1 to √½, which centres the mantissa on 1.
    let bits = x
        .to_bits()
        .wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits((bits >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    exponent * LN_2 + 2.0 * s * odd_reciprocals::<10>(s * s)
}

/// atan(rise / run) for arguments that are not negative; zero if both are zero.
#[inline(always)]
pub(super) fn atan_ratio(rise: f64, run: f64) -> f64 {
    let steep = rise > run;
    let (low, high) = if steep { (run, rise) } else { (rise, run) };
    // Turn by the nearest of 0, π/8 and π/4, which leaves a tangent under 0.2.
    let (tangent, angle) = if low > 0.668 * high {
        (1.0, FRAC_PI_4)
    } else if low > 0.199 * high {
        (SQRT_2 - 1.0, FRAC_PI_8)
    } else {
        (0.0, 0.0)
    };
    let t = (low - tangent * high) / (high + tangent * low + f64::MIN_POSITIVE);
    let flat = angle + t * odd_reciprocals::<12>(-t * t);
    if steep { FRAC_PI_2 - flat } else { flat }
}
