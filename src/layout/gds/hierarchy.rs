//! Which cell is the top, and which cells it reaches.
//!
//! Only what the top cell reaches is checked: libraries often hold unused cells that are broken. The walk keeps its own
//! stack, so no depth of nesting overflows the thread's.

use super::library::Library;
use crate::geometry::transform::Transform;

/// A message lists at most this many cells.
const LISTED: usize = 12;

/// The cells under a top cell, by their index in the library.
pub(crate) struct Reached {
    /// Each cell once, after all the cells that it places.
    pub bottom_up: Vec<usize>,
    /// Each cell but the top once, with the transform of its first placement, in the order of those.
    pub first_placements: Vec<(usize, Transform)>,
    /// For each cell of the library, the cell of each of its placements. Empty for cells that are not reached.
    pub children: Vec<Vec<usize>>,
}

/// The cell named `wanted`, or else the only top cell.
pub(crate) fn choose_top(library: &Library, wanted: Option<&str>) -> Result<usize, String> {
    if library.cells.is_empty() {
        return Err("the file holds no cells".into());
    }
    if let Some(cell) = wanted.and_then(|name| library.find(name)) {
        return Ok(cell);
    }
    let mut tops = top_cells(library);
    if tops.is_empty() {
        tops.extend(0..library.cells.len());
        if wanted.is_none() {
            // Cells can all have a parent only if some contain themselves.
            tops.iter()
                .filter(|&&cell| !library.cells[cell].is_empty())
                .try_for_each(|&cell| reach(library, cell, &|_| false).map(drop))?;
        }
    }
    match (wanted, &tops[..]) {
        (None, &[only]) => Ok(only),
        (None, _) => Err(format!(
            "there are {} top cells: {}; choose one with --top CELL",
            tops.len(),
            list(library, &tops, ", ")
        )),
        (Some(name), _) => Err(format!(
            "there is no cell {name:?}; the candidates for --top are {}",
            list(library, &tops, ", ")
        )),
    }
}

/// The cells that no other places. Empty ones, which editors leave behind, do not count.
pub(crate) fn top_cells(library: &Library) -> Vec<usize> {
    let mut is_top: Vec<bool> = library.cells.iter().map(|cell| !cell.is_empty()).collect();
    for (parent, cell) in library.cells.iter().enumerate() {
        for child in cell
            .placements
            .iter()
            .filter_map(|placement| library.find(&placement.cell))
        {
            is_top[child] &= child == parent;
        }
    }
    (0..is_top.len()).filter(|&cell| is_top[cell]).collect()
}

/// Walks down from `top`, past the cells that are `closed`, and fails on a missing cell or a cycle.
pub(crate) fn reach(
    library: &Library,
    top: usize,
    closed: &dyn Fn(usize) -> bool,
) -> Result<Reached, String> {
    let count = library.cells.len();
    let mut reached = Reached {
        bottom_up: Vec::new(),
        first_placements: Vec::new(),
        children: vec![Vec::new(); count],
    };
    let (mut entered, mut finished) = (vec![false; count], vec![false; count]);
    let mut stack = vec![(top, Transform::IDENTITY)];
    entered[top] = true;
    while let Some(&(parent, transform)) = stack.last() {
        let cell = &library.cells[parent];
        let Some(placement) = cell.placements.get(reached.children[parent].len()) else {
            finished[parent] = true;
            reached.bottom_up.push(parent);
            stack.pop();
            continue;
        };
        let child = library.find(&placement.cell).ok_or_else(|| {
            format!(
                "cell {:?} places the cell {:?}, which the file does not define",
                cell.name, placement.cell
            )
        })?;
        reached.children[parent].push(child);
        if closed(child) {
            continue;
        }
        if !entered[child] {
            entered[child] = true;
            let first = (child, transform.after(&placement.copy(0)));
            reached.first_placements.push(first);
            stack.push(first);
        } else if !finished[child] {
            let open = stack.iter().map(|&(cell, _)| cell);
            let cycle: Vec<usize> = open
                .skip_while(|&cell| cell != child)
                .chain([child])
                .collect();
            return Err(format!(
                "cell {:?} contains itself: {}",
                placement.cell,
                list(library, &cycle, " > ")
            ));
        }
    }
    Ok(reached)
}

fn list(library: &Library, cells: &[usize], separator: &str) -> String {
    let names: Vec<String> = cells
        .iter()
        .take(LISTED)
        .map(|&cell| format!("{:?}", library.cells[cell].name))
        .collect();
    let rest = if cells.len() > LISTED {
        format!(" and {} more", cells.len() - LISTED)
    } else {
        String::new()
    };
    names.join(separator) + &rest
}
