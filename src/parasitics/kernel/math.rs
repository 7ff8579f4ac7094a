//! A logarithm and an arc tangent that make no library call, so that loops over them vectorise.
//!
//! Each reduces its argument to a small range and then sums a Taylor series. Their conditionals
//! only choose between values, so they compile to selects rather than branches. Both are good to a
//! few units in the last place. Neither fuses a multiply with an add, so every instruction set
//! gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, LN_2, SQRT_2};

/// The number of mantissa bits that an `f64` stores.
const MANTISSA_BITS: u32 = 52;

/// What an `f64` adds to its exponent before storing it.
const EXPONENT_BIAS: f64 = 1023.0;

/// 2⁵². The mantissa bits of this number count in ones, so writing an integer into them and
/// subtracting 2⁵² converts that integer to a float, with instructions that all vector units have.
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;

/// tan(π/16), the slope midway in angle between 0 and π/8.
const TAN_PI_16: f64 = 0.199;

/// tan(3π/16), the slope midway in angle between π/8 and π/4.
const TAN_3_PI_16: f64 = 0.668;

/// The series 1 + x/3 + x²/5 + ... to `TERMS` terms, which must be even. It is atanh(s)/s for
/// x = s², and atan(t)/t for x = −t².
#[inline(always)]
fn odd_reciprocal_series<const TERMS: usize>(x: f64) -> f64 {
    // Two interleaved Horner chains, for the even and the odd powers, halve the latency.
    let square = x * x;
    let mut even = 0.0;
    let mut odd = 0.0;
    for k in (0..TERMS / 2).rev() {
        even = even * square + 1.0 / (4 * k + 1) as f64;
        odd = odd * square + 1.0 / (4 * k + 3) as f64;
    }
    even + odd * x
}

/// The natural logarithm of a positive, normal number. Any other input gives a meaningless result.
#[inline(always)]
pub(super) fn ln(x: f64) -> f64 {
    // Write x as mantissa · 2^exponent. The offset moves the point where the exponent steps from 1
    // to √½, so that the mantissa lies in √½..√2, centred on 1.
    let offset = 1f64.to_bits() - FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(offset);
    let exponent_bits = bits >> MANTISSA_BITS;
    let mantissa_bits = bits & ((1 << MANTISSA_BITS) - 1);
    let exponent =
        f64::from_bits(exponent_bits | TWO_TO_52.to_bits()) - (TWO_TO_52 + EXPONENT_BIAS);
    let mantissa = f64::from_bits(mantissa_bits + FRAC_1_SQRT_2.to_bits());

    // ln(mantissa) = 2 atanh(s). |s| is under 0.172, so ten terms reach the precision of an `f64`.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    exponent * LN_2 + 2.0 * s * odd_reciprocal_series::<10>(s * s)
}

/// atan(rise / run) in radians, for arguments that are not negative. It is zero if both are zero.
#[inline(always)]
pub(super) fn atan_ratio(rise: f64, run: f64) -> f64 {
    // Above 45°, find the complementary angle instead.
    let steep = rise > run;
    let low = if steep { run } else { rise };
    let high = if steep { rise } else { run };

    // Rotate back by the nearest of 0, π/8 and π/4, which leaves a tangent under 0.2.
    let (tangent, rotation) = if low > TAN_3_PI_16 * high {
        (1.0, FRAC_PI_4)
    } else if low > TAN_PI_16 * high {
        (SQRT_2 - 1.0, FRAC_PI_8)
    } else {
        (0.0, 0.0)
    };
    // The tiny term in the denominator turns 0/0 into 0.
    let t = (low - tangent * high) / (high + tangent * low + f64::MIN_POSITIVE);

    // For such a tangent, twelve terms reach the precision of an `f64`.
    let angle = rotation + t * odd_reciprocal_series::<12>(-t * t);
    if steep { FRAC_PI_2 - angle } else { angle }
}
