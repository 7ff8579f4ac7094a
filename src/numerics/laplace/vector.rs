//! A dot product that the compiler can vectorise, with the same result on every processor.

/// The number of running sums. The compiler may not reorder a single floating-point sum, but it can
/// keep independent ones in the SIMD lanes of a register.
const PARTIAL_SUMS: usize = 4;

/// The dot product of two slices, which must have the same length.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<PARTIAL_SUMS>();
    let (b_chunks, b_rest) = b.as_chunks::<PARTIAL_SUMS>();
    let mut sums = [0.0; PARTIAL_SUMS];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..PARTIAL_SUMS {
            sums[lane] += a[lane] * b[lane];
        }
    }

    let mut total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (a, b) in a_rest.iter().zip(b_rest) {
        total += a * b;
    }
    total
}
