//! Points on the layout's integer grid, and compact storage for many closed outlines of them.

/// A point `[x, y]` in database units, the steps of the layout's integer grid.
pub(crate) type GridPoint = [i32; 2];

/// Coordinates must stay below this in magnitude: beyond it, the arithmetic of the Boolean
/// operations overflows without a check.
pub(crate) const GRID_LIMIT: i32 = 1 << 30;

/// A list of closed outlines, which fill by the non-zero winding rule. None repeats its first
/// point.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Contours {
    /// The corners of all outlines, one outline after another.
    points: Vec<GridPoint>,
    /// For each outline, the index in `points` just past its last corner. A triangle and then a
    /// square give `[3, 7]`.
    ends: Vec<usize>,
}

impl Contours {
    /// Adds an outline as it is wound. Solid shapes must all run anticlockwise, because two of
    /// opposite winding cancel where they overlap.
    pub fn push(&mut self, outline: impl IntoIterator<Item = GridPoint>) {
        self.points.extend(outline);
        self.ends.push(self.points.len());
    }

    /// The number of outlines.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The corners of each outline, in the order in which the outlines were added.
    pub fn iter(&self) -> impl Iterator<Item = &[GridPoint]> + Clone {
        (0..self.len()).map(|index| {
            let start = if index == 0 { 0 } else { self.ends[index - 1] };
            &self.points[start..self.ends[index]]
        })
    }
}
