//! A cell that is placed in another cell, once (a GDSII SREF) or as an array (an AREF).
//!
//! A single placement is treated as an array of one column and one row. The *copies* of an array
//! are numbered from 0, along the first row and then row by row. Lengths are in database units.

use crate::geometry::Point;
use crate::geometry::transform::Transform;

/// A cell placed once, or as an array.
pub(crate) struct Placement {
    /// The name of the placed cell, which the file may not define.
    pub cell: String,
    /// The instance name, if a GDSII property gives one.
    pub name: Option<String>,
    /// Maps the coordinates of copy 0 into those of the parent cell.
    pub first_copy: Transform,
    pub columns: ArrayAxis,
    pub rows: ArrayAxis,
}

impl Placement {
    /// The number of copies, which is at least 1.
    pub fn copy_count(&self) -> u32 {
        self.columns.count * self.rows.count
    }

    /// Maps the coordinates of one copy into those of the parent cell. The copy sits on the grid
    /// point nearest to its exact position in the array.
    pub fn copy_transform(&self, copy: u32) -> Transform {
        let column = copy % self.columns.count;
        let row = copy / self.columns.count;
        let offset = self.columns.offset(column) + self.rows.offset(row);
        self.first_copy
            .shifted(Point::new(offset.x.round(), offset.y.round()))
    }
}

/// One of the two directions in which an array repeats. It need not be parallel to x or y.
#[derive(Clone, Copy)]
pub(crate) struct ArrayAxis {
    count: u32,
    /// The pitch times `count`, as the file gives it. The pitch itself may lie off the grid.
    span: Point,
}

impl ArrayAxis {
    /// A direction without repetition.
    pub const SINGLE: Self = Self {
        count: 1,
        span: Point::new(0.0, 0.0),
    };

    /// An axis with `count` copies over `span`. The count's 16 bits are read as unsigned.
    pub fn new(count: i16, span: Point) -> Self {
        // A count of zero places one copy in KLayout, and copies on top of each other add nothing.
        if count == 0 || span == Point::default() {
            Self::SINGLE
        } else {
            Self {
                count: (count as u16).into(),
                span,
            }
        }
    }

    /// The displacement after `steps` pitches, not rounded to the grid.
    fn offset(self, steps: u32) -> Point {
        self.span * f64::from(steps) / f64::from(self.count)
    }
}
