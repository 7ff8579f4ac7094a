//! Products of `f32` matrix rows with `f64` vectors.
//!
//! Stored inductances and interpolation weights are kept in single precision, which halves their
//! memory. All arithmetic on them is done in double precision.

/// The running sums of [`dot`]: the `f64` values in the widest vector register.
const SIMD_LANES: usize = 8;

/// The dot product of two slices of equal length.
///
/// It keeps several running sums, because the compiler may not reorder a single floating-point sum
/// to vectorise it. Their number is fixed, so every processor gives the same bits.
#[inline(always)]
pub(super) fn dot(a: &[f32], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<SIMD_LANES>();
    let (b_chunks, b_rest) = b.as_chunks::<SIMD_LANES>();

    let mut sums = [0.0; SIMD_LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for k in 0..SIMD_LANES {
            sums[k] += f64::from(a[k]) * b[k];
        }
    }

    a_rest
        .iter()
        .zip(b_rest)
        .fold(sums.iter().sum(), |sum, (&a, b)| sum + f64::from(a) * b)
}

/// Adds `factor` times `row` to `sums`, element by element.
#[inline(always)]
pub(super) fn add_scaled(sums: &mut [f64], row: &[f32], factor: f64) {
    for (sum, &value) in sums.iter_mut().zip(row) {
        *sum += factor * f64::from(value);
    }
}
