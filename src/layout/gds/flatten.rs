//! Builds the [`FlatLayout`] of a GDSII cell: all the shapes below it, in its coordinates.
//!
//! A *black box* is a cell that is not flattened into its parent. Each placed copy of it becomes an
//! *instance*, and its contents are flattened once, separately, into a *master*.
//!
//! This file puts the result together. [`limits`] checks its size first, and [`Expander`] places
//! the shapes.

use std::path::Path;

use super::expand::Expander;
use super::hierarchy;
use super::library::Library;
use super::limits::{self, out_of_range};
use crate::geometry::transform::Transform;
use crate::geometry::{Bounds, Contours, GridPoint, Point};
use crate::layout::{FlatLayout, Text};

/// Flattens the cell with index `top`. `path` is the file's name, which the result only carries.
///
/// The outermost cells below `top` whose names satisfy `is_black_box` become instances, unless they
/// hold no shapes. A black box inside another is flattened into the outer one's master.
pub(crate) fn flatten(
    library: &Library,
    top: usize,
    path: &Path,
    is_black_box: &dyn Fn(&str) -> bool,
) -> Result<FlatLayout, String> {
    let checked = limits::check(library, top)?;
    let cell_is_black_box: Vec<bool> = library
        .cells
        .iter()
        .map(|cell| is_black_box(&cell.name))
        .collect();
    limits::check_memory(library, top, &checked, &cell_is_black_box)?;

    // The top cell's shapes go first, so that a count for each layer tells them from the rest.
    let mut expander = Expander::new(library, &cell_is_black_box);
    expander.add_cell_shapes(top, &Transform::IDENTITY)?;
    let top_cell_counts = expander
        .shapes
        .iter()
        .map(|(&layer, contours)| (layer, contours.len()))
        .collect();
    expander.expand_placements(top, &checked)?;
    // Rounding can make all the shapes of a layer vanish.
    expander.shapes.retain(|_, contours| !contours.is_empty());

    // Nothing inside a master is a black box.
    let masters: Vec<FlatLayout> = expander
        .master_cells
        .iter()
        .map(|&cell| flatten(library, cell, path, &|_| false))
        .collect::<Result<_, _>>()?;
    check_instances_fit_grid(library, &expander, &masters)?;

    // Only the cells that the top reaches, including those in black boxes, give warnings.
    let mut warnings = Vec::new();
    for &cell in &checked.hierarchy.bottom_up {
        warnings.extend_from_slice(&library.cells[cell].warnings);
    }
    warnings.extend(expander.warnings);

    let top_cell = &library.cells[top];
    Ok(FlatLayout {
        path: path.into(),
        top: top_cell.name.clone(),
        unit: library.unit,
        shapes: expander.shapes,
        top_cell_counts,
        texts: top_cell.texts.clone(),
        shape_names: top_cell.shape_names.clone(),
        subcell_texts: subcell_texts(library, top, &cell_is_black_box)?,
        masters,
        instances: expander.instances,
        warnings,
        ..FlatLayout::default()
    })
}

/// Fails if the bounding box of an instance leaves the grid. Later stages place a master's shapes
/// without checking. The *grid* is the range of integer coordinates that rlck can hold.
fn check_instances_fit_grid(
    library: &Library,
    expander: &Expander,
    masters: &[FlatLayout],
) -> Result<(), String> {
    let master_corners: Vec<_> = masters.iter().map(bounding_corners).collect();
    for instance in &expander.instances {
        let cell = &library.cells[expander.master_cells[instance.master]];
        for corner in master_corners[instance.master] {
            if let Err(far_point) = instance.transform.apply(corner) {
                return Err(out_of_range(library, cell, far_point));
            }
        }
    }
    Ok(())
}

/// The corners of the box around a master's shapes and its origin.
fn bounding_corners(master: &FlatLayout) -> [GridPoint; 4] {
    let origin = [0, 0];
    let shape_points = master.shapes.values().flat_map(Contours::iter).flatten();
    let points = shape_points.chain([&origin]);
    let bounds = Bounds::of(points.map(|&p| Point::from_grid(p, 1.0)));
    bounds.corners().map(|corner| corner.to_grid(1.0))
}

/// The texts of the cells below `top` and outside the black boxes, each with its cell's name. A
/// text appears once, where the first placement of its cell puts it.
fn subcell_texts(
    library: &Library,
    top: usize,
    cell_is_black_box: &[bool],
) -> Result<Vec<(String, Text)>, String> {
    let outside_black_boxes = hierarchy::walk(library, top, &|cell| cell_is_black_box[cell])?;

    let mut texts = Vec::new();
    for (index, transform) in &outside_black_boxes.first_placements {
        let cell = &library.cells[*index];
        for text in &cell.texts {
            let at = transform
                .apply(text.at)
                .map_err(|far_point| out_of_range(library, cell, far_point))?;
            texts.push((cell.name.clone(), Text { at, ..text.clone() }));
        }
    }
    Ok(texts)
}
