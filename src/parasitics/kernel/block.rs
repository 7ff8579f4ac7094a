//! Parallel bars as the inductance integrals take them.
//!
//! A *block* is a rectangular bar with uniform current, in a coordinate frame whose x axis is the
//! direction of that current. The caller turns all bars of one direction into the same frame.

/// An axis-aligned box that carries a uniform current along x.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Block {
    /// The x, y and z of the box's centre, in µm.
    pub centre: [f64; 3],
    /// The length (along x), width (along y) and thickness (along z), in µm.
    pub size: [f64; 3],
}

/// A list of [`Block`]s, stored as one array per coordinate so that a loop over them vectorises.
#[derive(Debug, Clone, Default)]
pub(crate) struct Blocks {
    /// `centre[axis][k]` is a coordinate of the centre of block `k`, in µm.
    pub(super) centre: [Vec<f64>; 3],
    /// `size[axis][k]` is the extent of block `k` along an axis, in µm.
    pub(super) size: [Vec<f64>; 3],
}

impl Blocks {
    pub fn len(&self) -> usize {
        self.size[0].len()
    }

    pub fn push(&mut self, block: Block) {
        for axis in 0..3 {
            self.centre[axis].push(block.centre[axis]);
            self.size[axis].push(block.size[axis]);
        }
    }

    /// Removes all blocks, and keeps the memory for reuse.
    pub fn clear(&mut self) {
        for column in self.centre.iter_mut().chain(&mut self.size) {
            column.clear();
        }
    }

    /// A copy of block `k`. Panics if there is no such block.
    pub fn get(&self, k: usize) -> Block {
        Block {
            centre: [0, 1, 2].map(|axis| self.centre[axis][k]),
            size: [0, 1, 2].map(|axis| self.size[axis][k]),
        }
    }
}
