//! Refuses a GDSII hierarchy that cannot be flattened, before any shape is placed.
//!
//! A few bytes of nested arrays can stand for more shapes than any memory holds: two levels of
//! 10,000 by 10,000 copies make 10¹⁶ of them. So the size of the flat layout is first counted from
//! the bottom up, in *points*, which are the corners of its polygons.
//!
//! A cell *reaches* those that it places, at any depth. A *black box* is a cell that is kept as an
//! instance instead of being flattened. The *grid* is the range of integer coordinates that rlck
//! can hold.

use super::cell::{Cell, Fault};
use super::hierarchy::{self, Hierarchy};
use super::library::Library;
use crate::geometry::{Contours, GRID_LIMIT, GridPoint, Point};
use crate::support::memory::available_bytes;

/// The most points that a flat layout may have. Their coordinates alone take 16 GB.
const MAX_POINTS: f64 = 2e9;

/// The most levels of cells below the top.
const MAX_DEPTH: usize = 1000;

/// An extraction takes at least this many bytes for each point.
const MIN_BYTES_PER_POINT: f64 = 24.0;

/// An extraction takes at least this many bytes for each instance of a black box.
const MIN_BYTES_PER_INSTANCE: f64 = 200.0;

/// A hierarchy that has passed [`check`].
pub(crate) struct CheckedHierarchy {
    pub hierarchy: Hierarchy,
    /// For each cell of the library, the number of points that it flattens to. It is 0 for a cell
    /// that the top does not reach.
    pub point_counts: Vec<f64>,
}

/// Checks the cells that `top` reaches: none is missing, contains itself or has a [`Fault`], and
/// neither the depth nor the number of points is above its limit.
///
/// A point that leaves the grid only once its cell is placed is not found here.
pub(crate) fn check(library: &Library, top: usize) -> Result<CheckedHierarchy, String> {
    let hierarchy = hierarchy::walk(library, top, &|_| false)?;
    for &cell in &hierarchy.bottom_up {
        check_fault(library, &library.cells[cell])?;
    }

    let name = &library.cells[top].name;
    let depth = depths(&hierarchy)[top];
    if depth > MAX_DEPTH {
        return Err(format!(
            "cell {name:?} has {depth} levels of cells below it, above the limit of {MAX_DEPTH}"
        ));
    }

    let point_counts = count_points(library, &hierarchy, &|_| None);
    if point_counts[top] > MAX_POINTS {
        return Err(format!(
            "cell {name:?} flattens to {:.1e} points, above the limit of {MAX_POINTS:.0e}; \
             extract a smaller cell with --top CELL",
            point_counts[top]
        ));
    }

    Ok(CheckedHierarchy {
        hierarchy,
        point_counts,
    })
}

/// Fails if a lower bound on the memory for extracting `top` exceeds the machine's free memory.
///
/// `is_black_box` has an entry for each cell of the library. A black box is not flattened, so each
/// of its instances costs a fixed amount, whatever it holds.
pub(super) fn check_memory(
    library: &Library,
    top: usize,
    checked: &CheckedHierarchy,
    is_black_box: &[bool],
) -> Result<(), String> {
    // An instance counts as the points that would take as much memory. A black box without shapes
    // gets no instances.
    let equivalent_points = |cell: usize| {
        let becomes_instance = is_black_box[cell] && checked.point_counts[cell] > 0.0;
        becomes_instance.then_some(MIN_BYTES_PER_INSTANCE / MIN_BYTES_PER_POINT)
    };
    let points = count_points(library, &checked.hierarchy, &equivalent_points)[top];

    let needed_bytes = MIN_BYTES_PER_POINT * points;
    // The need is passed so that a small one can be granted without asking the system.
    if needed_bytes > available_bytes(needed_bytes) {
        let name = &library.cells[top].name;
        let needed_gb = needed_bytes / 1e9;
        let free_gb = available_bytes(needed_bytes) / 1e9;
        return Err(format!(
            "cell {name:?} needs over {needed_gb:.1} GB once it is flat, and {free_gb:.1} GB are \
             free; extract a smaller cell with --top CELL"
        ));
    }
    Ok(())
}

/// The message for a point of `cell` that lies beyond the grid. `far_point` is in database units.
pub(super) fn out_of_range(library: &Library, cell: &Cell, far_point: Point) -> String {
    let [x, y] = (far_point * library.unit).to_array();
    let limit = f64::from(GRID_LIMIT) * library.unit;
    format!(
        "cell {:?} has a point at ({x:.3}, {y:.3}) µm, beyond the ±{limit:.3} µm that rlck can \
         hold with a database unit of {} µm",
        cell.name, library.unit
    )
}

/// Turns the fault that was recorded when `cell` was parsed, if there is one, into an error.
fn check_fault(library: &Library, cell: &Cell) -> Result<(), String> {
    match &cell.fault {
        Some(Fault::OutOfRange(far_point)) => Err(out_of_range(library, cell, *far_point)),
        Some(Fault::Magnification { child, factor }) => Err(format!(
            "cell {:?} places {child:?} with a magnification of {factor}",
            cell.name
        )),
        None => Ok(()),
    }
}

/// For each cell, the number of levels of cells below it. A cell without placements has 0.
fn depths(hierarchy: &Hierarchy) -> Vec<usize> {
    let mut depths = vec![0; hierarchy.children.len()];
    for &cell in &hierarchy.bottom_up {
        depths[cell] = hierarchy.children[cell]
            .iter()
            .map(|&child| depths[child] + 1)
            .max()
            .unwrap_or(0);
    }
    depths
}

/// For each cell, the number of points that it flattens to. The counts are floating-point numbers
/// because they can overflow any integer.
///
/// Where `fixed_count` gives a number for a cell, each copy of that cell counts as so many points.
fn count_points(
    library: &Library,
    hierarchy: &Hierarchy,
    fixed_count: &dyn Fn(usize) -> Option<f64>,
) -> Vec<f64> {
    let mut point_counts = vec![0.0; library.cells.len()];
    for &index in &hierarchy.bottom_up {
        let cell = &library.cells[index];
        let outlines = cell.drawn.values().flat_map(Contours::iter);
        let drawn_points: usize = outlines.map(<[GridPoint]>::len).sum();

        let placements = cell.placements.iter().zip(&hierarchy.children[index]);
        let placed_points: f64 = placements
            .map(|(placement, &child)| {
                let per_copy = fixed_count(child).unwrap_or(point_counts[child]);
                f64::from(placement.copy_count()) * per_copy
            })
            .sum();

        point_counts[index] = drawn_points as f64 + placed_points;
    }
    point_counts
}
