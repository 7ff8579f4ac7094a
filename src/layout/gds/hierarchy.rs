//! Chooses the top cell of a GDSII library, and finds the cells below it.
//!
//! A *top cell* is one that no other cell places. A cell *reaches* the cells that it places, the
//! cells that those place, and so on. Only what the chosen cell reaches is checked, because
//! libraries often hold unused cells that are broken.
//!
//! The depth-first search keeps its own stack, so no depth of nesting overflows the thread's.

use super::library::Library;
use crate::geometry::transform::Transform;

/// An error message lists at most this many cells.
const MAX_LISTED_CELLS: usize = 12;

/// The cells that a top cell reaches. A cell is given by its index in the library.
pub(crate) struct Hierarchy {
    /// Each reached cell once, after all the cells that it places. The top cell is last.
    pub bottom_up: Vec<usize>,
    /// Each reached cell except the top, in depth-first order, with the transform from its first
    /// placement into the top cell's coordinates.
    pub first_placements: Vec<(usize, Transform)>,
    /// `children[cell][k]` is the cell that placement `k` of `cell` places. The list is empty for a
    /// cell that is not reached.
    pub children: Vec<Vec<usize>>,
}

/// The index of the cell named `wanted`, which may be any cell, or without a name the only top
/// cell. An error lists the candidates.
pub(crate) fn choose_top(library: &Library, wanted: Option<&str>) -> Result<usize, String> {
    if library.cells.is_empty() {
        return Err("the file holds no cells".into());
    }
    if let Some(cell) = wanted.and_then(|name| library.find(name)) {
        return Ok(cell);
    }

    let mut candidates = top_cells(library);
    if candidates.is_empty() {
        // Without a top cell, any cell may be chosen.
        candidates.extend(0..library.cells.len());
        if wanted.is_none() {
            // Either all cells are empty, or some contain themselves. Report such a cycle.
            for &cell in &candidates {
                if !library.cells[cell].is_empty() {
                    walk(library, cell, &|_| false)?;
                }
            }
        }
    }

    match (wanted, &candidates[..]) {
        (None, &[only]) => Ok(only),
        (None, _) => Err(format!(
            "there are {} top cells: {}; choose one with --top CELL",
            candidates.len(),
            list_names(library, &candidates, ", ")
        )),
        (Some(name), _) => Err(format!(
            "there is no cell {name:?}; the candidates for --top are {}",
            list_names(library, &candidates, ", ")
        )),
    }
}

/// The cells that no other cell places. Empty cells, which editors leave behind, do not count. A
/// cell that places only itself stays a top cell, and fails when it is walked.
pub(crate) fn top_cells(library: &Library) -> Vec<usize> {
    let mut is_top: Vec<bool> = library.cells.iter().map(|cell| !cell.is_empty()).collect();
    for (parent, cell) in library.cells.iter().enumerate() {
        for placement in &cell.placements {
            if let Some(child) = library.find(&placement.cell)
                && child != parent
            {
                is_top[child] = false;
            }
        }
    }
    (0..is_top.len()).filter(|&cell| is_top[cell]).collect()
}

/// Searches the hierarchy below `top` depth first. It fails on a placement of a missing cell, and
/// on a cell that contains itself.
///
/// A cell for which `is_skipped` holds is listed among its parent's children, but is not entered
/// and does not count as reached.
pub(crate) fn walk(
    library: &Library,
    top: usize,
    is_skipped: &dyn Fn(usize) -> bool,
) -> Result<Hierarchy, String> {
    let cell_count = library.cells.len();
    let mut hierarchy = Hierarchy {
        bottom_up: Vec::new(),
        first_placements: Vec::new(),
        children: vec![Vec::new(); cell_count],
    };
    let mut entered = vec![false; cell_count];
    let mut finished = vec![false; cell_count];
    let mut stack = vec![(top, Transform::IDENTITY)];
    entered[top] = true;

    while let Some(&(parent, transform)) = stack.last() {
        let cell = &library.cells[parent];
        // Each placement that has been handled has added one child.
        let next_placement = hierarchy.children[parent].len();
        let Some(placement) = cell.placements.get(next_placement) else {
            finished[parent] = true;
            hierarchy.bottom_up.push(parent);
            stack.pop();
            continue;
        };

        let Some(child) = library.find(&placement.cell) else {
            return Err(format!(
                "cell {:?} places the cell {:?}, which the file does not define",
                cell.name, placement.cell
            ));
        };
        hierarchy.children[parent].push(child);
        if is_skipped(child) {
            continue;
        }

        if !entered[child] {
            entered[child] = true;
            let child_transform = transform.after(&placement.copy_transform(0));
            hierarchy.first_placements.push((child, child_transform));
            stack.push((child, child_transform));
        } else if !finished[child] {
            // The child is still on the stack, so it is its own ancestor.
            let ancestors = stack.iter().map(|&(cell, _)| cell);
            let mut cycle: Vec<usize> = ancestors.skip_while(|&cell| cell != child).collect();
            cycle.push(child);
            return Err(format!(
                "cell {:?} contains itself: {}",
                placement.cell,
                list_names(library, &cycle, " > ")
            ));
        }
    }
    Ok(hierarchy)
}

/// The quoted names of `cells` for a message. A long list ends as in `"A", "B" and 88 more`.
fn list_names(library: &Library, cells: &[usize], separator: &str) -> String {
    let names: Vec<String> = cells
        .iter()
        .take(MAX_LISTED_CELLS)
        .map(|&cell| format!("{:?}", library.cells[cell].name))
        .collect();

    let mut list = names.join(separator);
    if cells.len() > MAX_LISTED_CELLS {
        list += &format!(" and {} more", cells.len() - MAX_LISTED_CELLS);
    }
    list
}
