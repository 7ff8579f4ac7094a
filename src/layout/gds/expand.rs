//! Visits every placed copy of every cell below the top, and collects its shapes in the top cell's
//! coordinates. A copy of a *black box*, a cell that is not flattened, becomes an instance instead.
//!
//! Each outline must be *oriented*: made to run anticlockwise around its inside, as
//! [`super::winding`] explains. Nearly all placements map the grid onto itself, and for those a
//! cell's outlines are oriented once and then copied. Any other placement, such as a turn by 30°,
//! rounds the outlines as drawn and orients them afterwards, because rounding can make a thin shape
//! cross itself.
//!
//! A *placement* puts one cell into another, as a single *copy* or as an array of them. The *grid*
//! is that of the file's integer coordinates. The *master* of an instance is the cell that it is a
//! copy of.

use std::collections::BTreeMap;

use super::library::Library;
use super::limits::{CheckedHierarchy, out_of_range};
use super::winding::{keep_corners, push_oriented};
use crate::error::{Warning, WarningCode};
use crate::geometry::transform::Transform;
use crate::geometry::{Contours, GridPoint, Point};
use crate::layout::Instance;
use crate::support::layer::LayerId;

type ShapesByLayer = BTreeMap<LayerId, Contours>;

/// Accumulates the shapes and instances of a flat layout. Cells are indices into the library.
pub(super) struct Expander<'a> {
    /// The oriented outlines placed so far, in the top cell's coordinates.
    pub shapes: ShapesByLayer,
    /// The cell of each black box that has been placed, in the order of their first instances.
    /// [`Instance::master`] is an index into this list.
    pub master_cells: Vec<usize>,
    pub instances: Vec<Instance>,
    /// The warnings that depend on how a cell is placed.
    pub warnings: Vec<Warning>,

    library: &'a Library,
    /// For each cell, whether it is a black box.
    is_black_box: &'a [bool],
    /// For each cell, its oriented outlines in its own coordinates, once they have been needed.
    oriented_cache: Vec<Option<ShapesByLayer>>,
    /// For each cell, whether the warning about magnified absolute widths has been given.
    warned_of_width: Vec<bool>,
    /// A buffer for the outline being placed, which saves an allocation for each shape.
    placed_outline: Vec<GridPoint>,
}

/// One level of the depth-first search: a copy of a cell whose placements are being expanded.
struct OpenCell {
    cell: usize,
    /// Maps this copy's coordinates into the top cell's.
    transform: Transform,
    /// The index of the placement being expanded.
    placement: usize,
    /// How many copies of that placement have been started.
    copies_started: u32,
}

impl OpenCell {
    fn new(cell: usize, transform: Transform) -> Self {
        Self {
            cell,
            transform,
            placement: 0,
            copies_started: 0,
        }
    }
}

impl<'a> Expander<'a> {
    /// An empty layout. `is_black_box` has an entry for each cell of the library.
    pub fn new(library: &'a Library, is_black_box: &'a [bool]) -> Self {
        let cell_count = library.cells.len();
        Self {
            shapes: ShapesByLayer::new(),
            master_cells: Vec::new(),
            instances: Vec::new(),
            warnings: Vec::new(),
            library,
            is_black_box,
            oriented_cache: vec![None; cell_count],
            warned_of_width: vec![false; cell_count],
            placed_outline: Vec::new(),
        }
    }

    /// Adds everything that `top` places, at any depth, but not the shapes that it draws itself.
    pub fn expand_placements(
        &mut self,
        top: usize,
        checked: &CheckedHierarchy,
    ) -> Result<(), String> {
        let mut stack = vec![OpenCell::new(top, Transform::IDENTITY)];
        while let Some(parent) = stack.last_mut() {
            let placements = &self.library.cells[parent.cell].placements;
            let Some(placement) = placements.get(parent.placement) else {
                stack.pop();
                continue;
            };
            let child = checked.hierarchy.children[parent.cell][parent.placement];

            // Move on when all copies are done, or if the child has no shapes at any depth. An
            // array of such cells passes the limit on the layout's corners at any size, so walking
            // it could take almost for ever.
            if parent.copies_started == placement.copy_count() || checked.point_counts[child] == 0.0
            {
                parent.placement += 1;
                parent.copies_started = 0;
                continue;
            }

            let copy_transform = placement.copy_transform(parent.copies_started);
            let transform = parent.transform.after(&copy_transform);
            parent.copies_started += 1;

            if self.is_black_box[child] {
                self.add_instance(&stack, child, transform);
            } else {
                self.add_cell_shapes(child, &transform)?;
                stack.push(OpenCell::new(child, transform));
            }
        }
        Ok(())
    }

    /// Adds the shapes that cell `index` draws itself, without those of the cells that it places.
    /// Fails if `transform` takes a point beyond the grid.
    pub fn add_cell_shapes(&mut self, index: usize, transform: &Transform) -> Result<(), String> {
        let cell = &self.library.cells[index];
        // A path of absolute (negative) width should keep that width when its cell is magnified. It
        // is an outline by now and grows with the rest, so the user is warned.
        if cell.has_absolute_width && transform.magnifies() && !self.warned_of_width[index] {
            self.warned_of_width[index] = true;
            let message = format!(
                "cell {:?} has paths of absolute width, which are magnified as in KLayout",
                cell.name
            );
            self.warnings
                .push(Warning::new(WarningCode::AbsoluteWidth, message));
        }

        self.place_outlines(index, transform)
            .map_err(|far_point| out_of_range(self.library, cell, far_point))
    }

    /// Adds an instance of the black box `cell`. `ancestors` is the search stack from the top down,
    /// in which each level has just started the copy that leads to this instance.
    ///
    /// The instance's name has one part for each level, joined by `/`. An unnamed placement is
    /// called by its cell and its position among the parent's placements, and an array appends the
    /// copy's number. Both count from 1: `core/inv_3_2` is the second copy of the third placement
    /// inside the instance `core`.
    fn add_instance(&mut self, ancestors: &[OpenCell], cell: usize, transform: Transform) {
        let mut name = String::new();
        let mut named = true;
        for ancestor in ancestors {
            let placement = &self.library.cells[ancestor.cell].placements[ancestor.placement];
            if !name.is_empty() {
                name.push('/');
            }
            match &placement.name {
                Some(given) => name += given,
                None => name += &format!("{}_{}", placement.cell, ancestor.placement + 1),
            }
            if placement.copy_count() > 1 {
                name += &format!("_{}", ancestor.copies_started);
            }
            // The name counts as the user's only if every level has a given name.
            named &= placement.name.is_some();
        }

        let master = self.master_index(cell);
        self.instances.push(Instance {
            name,
            named,
            master,
            transform,
        });
    }

    /// The position of `cell` in [`Self::master_cells`], to which it is appended if it is new.
    fn master_index(&mut self, cell: usize) -> usize {
        if let Some(index) = self.master_cells.iter().position(|&known| known == cell) {
            return index;
        }
        self.master_cells.push(cell);
        self.master_cells.len() - 1
    }

    /// Adds the outlines of cell `index`, transformed and oriented. The error is the first point
    /// that falls beyond the grid.
    fn place_outlines(&mut self, index: usize, transform: &Transform) -> Result<(), Point> {
        let drawn = &self.library.cells[index].drawn;
        let Some(grid_transform) = transform.on_grid() else {
            return self.place_with_rounding(drawn, transform);
        };

        let oriented = self.oriented_cache[index].get_or_insert_with(|| orient_all(drawn));
        let placed = &mut self.placed_outline;
        for (layer, contours) in oriented.iter() {
            let flat_contours = self.shapes.entry(*layer).or_default();
            for outline in contours.iter() {
                map_outline(outline, |p| grid_transform.apply(p), placed)?;
                // A mirror turns anticlockwise into clockwise.
                if transform.is_mirrored() {
                    placed.reverse();
                }
                flat_contours.push(placed.iter().copied());
            }
        }
        Ok(())
    }

    /// Adds outlines under a transform that does not map the grid onto itself: each is rounded
    /// first and oriented afterwards. The error is the first point that falls beyond the grid.
    fn place_with_rounding(
        &mut self,
        drawn: &ShapesByLayer,
        transform: &Transform,
    ) -> Result<(), Point> {
        let placed = &mut self.placed_outline;
        for (layer, contours) in drawn {
            let flat_contours = self.shapes.entry(*layer).or_default();
            for outline in contours.iter() {
                map_outline(outline, |p| transform.apply(p), placed)?;
                keep_corners(placed);
                push_oriented(placed, flat_contours);
            }
        }
        Ok(())
    }
}

/// The oriented outlines of a cell's shapes, in the cell's own coordinates.
fn orient_all(drawn: &ShapesByLayer) -> ShapesByLayer {
    let mut oriented = ShapesByLayer::new();
    for (layer, contours) in drawn {
        let oriented_contours = oriented.entry(*layer).or_default();
        for outline in contours.iter() {
            push_oriented(outline, oriented_contours);
        }
    }
    oriented
}

/// Overwrites `placed` with the image of `outline` under `place`, and stops at the first error.
fn map_outline(
    outline: &[GridPoint],
    place: impl Fn(GridPoint) -> Result<GridPoint, Point>,
    placed: &mut Vec<GridPoint>,
) -> Result<(), Point> {
    placed.clear();
    for &p in outline {
        placed.push(place(p)?);
    }
    Ok(())
}
