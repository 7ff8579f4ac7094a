//! Many closed outlines on the integer grid, stored back to back.

/// A point in database units.
pub(crate) type GridPoint = [i32; 2];

/// Coordinates must stay below this in magnitude: the boolean engine overflows beyond it, unchecked.
pub(crate) const GRID_LIMIT: i32 = 1 << 30;

/// Outlines that fill by the non-zero winding rule. None repeats its first point.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Contours {
    points: Vec<GridPoint>,
    ends: Vec<usize>,
}

impl Contours {
    /// Adds an outline as it is wound. Solid shapes must run anticlockwise, or two that overlap cancel.
    pub fn push(&mut self, outline: impl IntoIterator<Item = GridPoint>) {
        self.points.extend(outline);
        self.ends.push(self.points.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[GridPoint]> + Clone {
        (0..self.len()).map(|k| {
            &self.points[k.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[k]]
        })
    }
}
