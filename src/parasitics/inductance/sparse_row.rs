//! A sparse accumulator for one row of a matrix.
//!
//! The sums lie in a dense array, and a list records which of them have been touched. Adding a term
//! takes constant time, and reading the row out does not depend on the size of the matrix.

/// One row of a matrix while its terms are summed. It can be used for one row after another.
pub(super) struct SparseRow {
    sums: Vec<f64>,
    /// The columns whose sums may be nonzero. A column is repeated if its sum has returned to zero.
    touched: Vec<u32>,
}

impl SparseRow {
    /// A row of `column_count` zeros.
    pub fn new(column_count: usize) -> Self {
        Self {
            sums: vec![0.0; column_count],
            touched: Vec::new(),
        }
    }

    /// Adds `value` to the sum in a column.
    pub fn add(&mut self, column: u32, value: f64) {
        if self.sums[column as usize] == 0.0 {
            self.touched.push(column);
        }
        self.sums[column as usize] += value;
    }

    /// Returns each column with a nonzero sum, and that sum, in ascending order of the columns. The
    /// row is all zeros afterwards.
    pub fn take(&mut self) -> Vec<(u32, f64)> {
        self.touched.sort();
        self.touched
            .drain(..)
            .map(|column| (column, std::mem::take(&mut self.sums[column as usize])))
            .filter(|&(_, sum)| sum != 0.0)
            .collect()
    }
}
