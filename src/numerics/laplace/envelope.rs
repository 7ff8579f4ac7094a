//! Cholesky's method within the envelope of a matrix, which suits small grids since it needs no analysis.

use multiversion::multiversion;

use super::dot;

/// Rows are eliminated this many at a time, one in each lane of a vector, so no sum waits for the one before.
const LANES: usize = 8;

type Lanes = [f64; LANES];

/// A factor whose row i is stored from column `first[i]` to the diagonal, which holds its reciprocal.
pub(super) struct Envelope {
    first: Vec<usize>,
    start: Vec<usize>,
    values: Vec<f64>,
}

impl Envelope {
    /// Nothing if the matrix is not positive definite.
    pub fn factor(
        diagonal: &[f64],
        first: Vec<usize>,
        below: impl Iterator<Item = (usize, usize, f64)>,
    ) -> Option<Self> {
        let mut start = Vec::with_capacity(first.len() + 1);
        start.push(0);
        first
            .iter()
            .enumerate()
            .for_each(|(row, first)| start.push(start[row] + row - first + 1));
        let mut values = vec![0.0; start[first.len()]];
        below.for_each(|(row, column, value)| values[start[row] + column - first[row]] += value);
        eliminate(diagonal, &first, &start, &mut values).then_some(Self {
            first,
            start,
            values,
        })
    }

    pub fn solve(&self, x: &mut [f64]) {
        substitute(self, x);
    }
}

#[multiversion(targets("x86_64+avx+avx2", "aarch64+neon"))]
fn eliminate(diagonal: &[f64], first: &[usize], start: &[usize], values: &mut [f64]) -> bool {
    let mut block: Vec<Lanes> = Vec::new();
    for top in (0..first.len()).step_by(LANES) {
        let rows = top..first.len().min(top + LANES);
        let left = rows.clone().map(|row| first[row]).min().unwrap_or(top);
        block.clear();
        block.resize(rows.end - left, [0.0; LANES]);
        for row in rows.clone() {
            let own = &values[start[row]..start[row + 1] - 1];
            block[first[row] - left..]
                .iter_mut()
                .zip(own)
                .for_each(|(lanes, &value)| lanes[row - top] = value);
        }
        for column in left..rows.end {
            let (from, stored) = (
                first[column].max(left),
                &mut values[start[column]..start[column + 1]],
            );
            let (factors, inverse) = stored.split_at_mut(column - first[column]);
            let (done, own) = block[from - left..].split_at_mut(column - from);
            if column >= top {
                factors
                    .iter_mut()
                    .zip(&*done)
                    .for_each(|(value, lanes)| *value = lanes[column - top]);
            }
            let sums = products(done, &factors[from - first[column]..]);
            if column >= top {
                let pivot = diagonal[column] - sums[column - top];
                if pivot.is_nan() || pivot < -1e-9 * diagonal[column] {
                    return false;
                }
                inverse[0] = 1.0 / pivot.max(1e-14 * diagonal[column]).sqrt();
            }
            // The lanes of rows that are finished go on with numbers that nothing reads.
            (0..LANES).for_each(|k| own[0][k] = (own[0][k] - sums[k]) * inverse[0]);
        }
    }
    true
}

#[inline(always)]
fn products(columns: &[Lanes], factors: &[f64]) -> Lanes {
    let ((pairs, last), (factor_pairs, last_factor)) =
        (columns.as_chunks::<2>(), factors.as_chunks::<2>());
    let (mut even, mut odd) = ([0.0; LANES], [0.0; LANES]);
    for (pair, factors) in pairs.iter().zip(factor_pairs) {
        even = std::array::from_fn(|k| even[k] + pair[0][k] * factors[0]);
        odd = std::array::from_fn(|k| odd[k] + pair[1][k] * factors[1]);
    }
    if let (Some(lanes), Some(factor)) = (last.first(), last_factor.first()) {
        even = std::array::from_fn(|k| even[k] + lanes[k] * factor);
    }
    std::array::from_fn(|k| even[k] + odd[k])
}

#[multiversion(targets("x86_64+avx+avx2", "aarch64+neon"))]
fn substitute(factor: &Envelope, x: &mut [f64]) {
    let Envelope {
        first,
        start,
        values,
    } = factor;
    let row = |i: usize| {
        (
            &values[start[i]..start[i + 1] - 1],
            values[start[i + 1] - 1],
        )
    };
    for i in x.iter().position(|&value| value != 0.0).unwrap_or(x.len())..x.len() {
        x[i] = (x[i] - dot(row(i).0, &x[first[i]..i])) * row(i).1;
    }
    for i in (0..x.len()).rev() {
        x[i] *= row(i).1;
        let value = x[i];
        x[first[i]..i]
            .iter_mut()
            .zip(row(i).0)
            .for_each(|(x, factor)| *x -= factor * value);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::harness::testing::seeded(64))]
        #[test]
        fn a_solution_satisfies_its_equations(rows in prop::collection::vec((0..30usize, 0.1..9.0f64, -1.0..1.0f64), 1..70)) {
            let first: Vec<usize> = rows.iter().enumerate().map(|(row, own)| row.saturating_sub(own.0)).collect();
            let ends = |row: usize| [first[row], row.max(1) - 1].map(|column| (row, column, -rows[row].1));
            let below: Vec<(usize, usize, f64)> = (0..rows.len()).filter(|&row| first[row] < row).flat_map(ends).collect();
            let mut diagonal = vec![0.5; rows.len()];
            below.iter().for_each(|&(row, column, value)| [row, column].into_iter().for_each(|k| diagonal[k] -= value));

            let mut x: Vec<f64> = rows.iter().map(|row| row.2).collect();
            Envelope::factor(&diagonal, first, below.iter().copied()).unwrap().solve(&mut x);
            let mut product: Vec<f64> = diagonal.iter().zip(&x).map(|(d, x)| d * x).collect();
            for (row, column, value) in below {
                product[row] += value * x[column];
                product[column] += value * x[row];
            }
            prop_assert!(product.iter().zip(&rows).all(|(got, row)| (got - row.2).abs() < 1e-10));
        }
    }

    #[test]
    fn an_indefinite_matrix_is_refused() {
        assert!(Envelope::factor(&[1.0, 1.0], vec![0, 0], [(1, 0, 2.0)].into_iter()).is_none());
    }
}
