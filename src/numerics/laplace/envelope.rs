//! Cholesky factorisation A = L Lᵀ within the envelope of a symmetric matrix.
//!
//! The *envelope* (also called the profile or skyline) of a row is its entries from the first
//! nonzero up to the diagonal. L has no nonzero outside it, so no symbolic analysis is needed,
//! which suits small grids. The storage scheme is that of Jennings, "A Compact Storage Scheme for
//! the Solution of Symmetric Linear Simultaneous Equations", The Computer Journal, 1966.
//!
//! Row by row, Lᵢⱼ = (Aᵢⱼ − Σₖ Lᵢₖ Lⱼₖ) / Lⱼⱼ for k < j. Each entry depends on the one before it in
//! its row. So eight rows are computed together as a *block*, one in each SIMD lane, and no sum has
//! to wait for the one before.

use multiversion::multiversion;

use super::vector::dot;

/// The number of rows in a block, each of which takes one SIMD lane.
const BLOCK_ROWS: usize = 8;

/// A pivot that is negative by more than this fraction of its diagonal entry shows that the matrix
/// is indefinite. A smaller one is taken for rounding error.
const MAX_NEGATIVE_PIVOT: f64 = 1e-9;

/// A pivot is raised to this fraction of its diagonal entry, so that it has a root to divide by.
const MIN_PIVOT: f64 = 1e-14;

/// The entries of one column in all rows of a block.
type BlockColumn = [f64; BLOCK_ROWS];

/// The Cholesky factor L of a symmetric positive definite matrix, stored by rows within its
/// envelope.
pub(super) struct Envelope {
    /// The first column that is stored of each row.
    first_columns: Vec<usize>,
    /// Where each row starts in `values`, and finally the length of `values`.
    row_starts: Vec<usize>,
    /// The rows back to back. The last value of each is the reciprocal of its diagonal entry.
    values: Vec<f64>,
}

impl Envelope {
    /// Factors a matrix, or returns `None` if a pivot is clearly negative or not a number. A pivot
    /// near zero is raised instead, so a singular matrix is not reported.
    ///
    /// `below_diagonal` gives (row, column, value), and entries at one place add up. None may lie
    /// left of its row's entry in `first_columns`.
    pub fn factor(
        diagonal: &[f64],
        first_columns: Vec<usize>,
        below_diagonal: impl Iterator<Item = (usize, usize, f64)>,
    ) -> Option<Self> {
        let size = first_columns.len();
        let mut row_starts = Vec::with_capacity(size + 1);
        row_starts.push(0);
        for (row, first_column) in first_columns.iter().enumerate() {
            row_starts.push(row_starts[row] + row - first_column + 1);
        }

        let mut values = vec![0.0; row_starts[size]];
        for (row, column, value) in below_diagonal {
            values[row_starts[row] + column - first_columns[row]] += value;
        }

        let is_definite = eliminate(diagonal, &first_columns, &row_starts, &mut values);
        is_definite.then_some(Self {
            first_columns,
            row_starts,
            values,
        })
    }

    /// Replaces the right-hand side `x` by the solution of the factored system.
    pub fn solve(&self, x: &mut [f64]) {
        substitute(self, x);
    }

    /// The stored entries of a row of L to the left of the diagonal.
    #[inline(always)]
    fn left_of_diagonal(&self, row: usize) -> &[f64] {
        &self.values[self.row_starts[row]..self.row_starts[row + 1] - 1]
    }

    /// The reciprocal of a diagonal entry of L.
    #[inline(always)]
    fn inverse_diagonal(&self, row: usize) -> f64 {
        self.values[self.row_starts[row + 1] - 1]
    }
}

/// Overwrites the entries of A in `values` with those of L, in the layout of [`Envelope`]. Returns
/// false if a pivot is clearly negative or not a number.
#[multiversion(targets("x86_64+avx+avx2", "aarch64+neon"))]
fn eliminate(
    diagonal: &[f64],
    first_columns: &[usize],
    row_starts: &[usize],
    values: &mut [f64],
) -> bool {
    let size = first_columns.len();
    let mut block: Vec<BlockColumn> = Vec::new();
    for top in (0..size).step_by(BLOCK_ROWS) {
        // The block has these rows, and the columns from `left` up to the last row's diagonal.
        let rows = top..size.min(top + BLOCK_ROWS);
        let left = rows.clone().map(|row| first_columns[row]).min();
        let left = left.unwrap_or(top);

        block.clear();
        block.resize(rows.end - left, [0.0; BLOCK_ROWS]);
        for row in rows.clone() {
            let entries = &values[row_starts[row]..row_starts[row + 1] - 1];
            let block_columns = &mut block[first_columns[row] - left..];
            for (block_column, &entry) in block_columns.iter_mut().zip(entries) {
                block_column[row - top] = entry;
            }
        }

        // Column j of the block needs row j of L, the pivot row, where that overlaps the block.
        for column in left..rows.end {
            let first_stored = first_columns[column];
            let first_shared = first_stored.max(left);
            let stored = &mut values[row_starts[column]..row_starts[column + 1]];
            let (pivot_row, inverse_diagonal) = stored.split_at_mut(column - first_stored);
            let (finished, unfinished) =
                block[first_shared - left..].split_at_mut(column - first_shared);

            // A pivot row within the block is complete by this point, so copy it out of its lane.
            let is_in_block = column >= top;
            if is_in_block {
                for (entry, block_column) in pivot_row.iter_mut().zip(&*finished) {
                    *entry = block_column[column - top];
                }
            }

            let sums = weighted_sum(finished, &pivot_row[first_shared - first_stored..]);
            if is_in_block {
                let pivot = diagonal[column] - sums[column - top];
                if pivot.is_nan() || pivot < -MAX_NEGATIVE_PIVOT * diagonal[column] {
                    return false;
                }
                inverse_diagonal[0] = 1.0 / pivot.max(MIN_PIVOT * diagonal[column]).sqrt();
            }

            // The lanes of rows that are complete go on with numbers that nothing reads.
            let scale = inverse_diagonal[0];
            let entries = &mut unfinished[0];
            for lane in 0..BLOCK_ROWS {
                entries[lane] = (entries[lane] - sums[lane]) * scale;
            }
        }
    }
    true
}

/// Σₖ `columns[k]` × `weights[k]`, for slices of equal length. The even and the odd terms are
/// summed separately, so that the processor can work on both at once.
#[inline(always)]
fn weighted_sum(columns: &[BlockColumn], weights: &[f64]) -> BlockColumn {
    let (column_pairs, last_column) = columns.as_chunks::<2>();
    let (weight_pairs, last_weight) = weights.as_chunks::<2>();
    let mut even = [0.0; BLOCK_ROWS];
    let mut odd = [0.0; BLOCK_ROWS];
    for (columns, weights) in column_pairs.iter().zip(weight_pairs) {
        even = std::array::from_fn(|lane| even[lane] + columns[0][lane] * weights[0]);
        odd = std::array::from_fn(|lane| odd[lane] + columns[1][lane] * weights[1]);
    }
    if let (Some(column), Some(weight)) = (last_column.first(), last_weight.first()) {
        even = std::array::from_fn(|lane| even[lane] + column[lane] * weight);
    }
    std::array::from_fn(|lane| even[lane] + odd[lane])
}

/// Solves L Lᵀ x = b in place, by forward and then backward substitution.
#[multiversion(targets("x86_64+avx+avx2", "aarch64+neon"))]
fn substitute(factor: &Envelope, x: &mut [f64]) {
    // Leading zeros of b stay zero in the forward pass.
    let first_nonzero = x.iter().position(|&value| value != 0.0).unwrap_or(x.len());
    for row in first_nonzero..x.len() {
        let earlier = &x[factor.first_columns[row]..row];
        let known_part = dot(factor.left_of_diagonal(row), earlier);
        x[row] = (x[row] - known_part) * factor.inverse_diagonal(row);
    }

    for row in (0..x.len()).rev() {
        x[row] *= factor.inverse_diagonal(row);
        let solved = x[row];
        let earlier = &mut x[factor.first_columns[row]..row];
        for (value, entry) in earlier.iter_mut().zip(factor.left_of_diagonal(row)) {
            *value -= entry * solved;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// A random row of a test system.
    #[derive(Debug)]
    struct RandomRow {
        /// How far left of the diagonal its envelope reaches, as far as the matrix allows.
        width: usize,
        /// The magnitude of its negative entries, at both ends of the envelope.
        conductance: f64,
        right_side: f64,
    }

    fn random_row() -> impl Strategy<Value = RandomRow> {
        let values = (0..30usize, 0.1..9.0f64, -1.0..1.0f64);
        values.prop_map(|(width, conductance, right_side)| RandomRow {
            width,
            conductance,
            right_side,
        })
    }

    proptest! {
        #![proptest_config(crate::harness::testing::seeded(64))]
        #[test]
        fn a_solution_satisfies_its_equations(rows in prop::collection::vec(random_row(), 1..70)) {
            // The matrix is diagonally dominant, and so positive definite.
            let mut first_columns = Vec::new();
            let mut below_diagonal = Vec::new();
            let mut diagonal = vec![0.5; rows.len()];
            for (row, random) in rows.iter().enumerate() {
                let first_column = row.saturating_sub(random.width);
                first_columns.push(first_column);
                if first_column < row {
                    for column in [first_column, row - 1] {
                        below_diagonal.push((row, column, -random.conductance));
                        diagonal[row] += random.conductance;
                        diagonal[column] += random.conductance;
                    }
                }
            }

            let mut x: Vec<f64> = rows.iter().map(|row| row.right_side).collect();
            let factor = Envelope::factor(&diagonal, first_columns, below_diagonal.iter().copied());
            factor.unwrap().solve(&mut x);

            let mut product: Vec<f64> = diagonal.iter().zip(&x).map(|(d, x)| d * x).collect();
            for (row, column, value) in below_diagonal {
                product[row] += value * x[column];
                product[column] += value * x[row];
            }
            for (value, row) in product.iter().zip(&rows) {
                prop_assert!((value - row.right_side).abs() < 1e-10);
            }
        }
    }

    #[test]
    fn an_indefinite_matrix_is_refused() {
        let below_diagonal = [(1, 0, 2.0)].into_iter();
        assert!(Envelope::factor(&[1.0, 1.0], vec![0, 0], below_diagonal).is_none());
    }
}
