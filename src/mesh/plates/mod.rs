//! Meshes wide metal as a PEEC grid of bars, in which current can run both ways and in loops.
//!
//! A *patch* is metal on one layer that is no part of a wire run, and a *pile* is one patch or
//! several that via cuts tie together. A pile whose current shifts with frequency, or whose
//! capacitance is spread widely, is a *plate*. [`choice`] says which piles are. Then:
//!
//! 1. [`groups`] gathers plates that lie over each other. They share one [`frame`] and one set of
//!    grid lines, so that their cells pair up, and any number of cuts between two cells become one
//!    vertical bar.
//! 2. [`sizing`] finds where the current changes quickly, and [`lines`] grades the grid to that.
//! 3. [`cells`] cuts each patch along the lines.
//! 4. [`network`] joins the cells by conductances, which [`matching`] adjusts to the resistance of
//!    a fine field solution. [`path`](mod@path) turns each conductance into segments.
//!
//! A *wire run* is a stretch of metal between two nearly parallel sides. A *bar* is a straight
//! conductor with uniform current. A *segment* is a piece of a current path between two nodes. An
//! *island* is a merged polygon on one conductor. A *deck* is a SPICE subcircuit for a simulator,
//! which must stay small. A *sweep* is rlck's own solution of the network over frequency.
//!
//! The grid is that of the partial element equivalent circuit (PEEC) method: A. E. Ruehli,
//! "Equivalent circuit models for three-dimensional multiconductor systems", IEEE Transactions on
//! Microwave Theory and Techniques, 1974. It departs from that in step 4, where the resistances are
//! fitted, so that the cells can be coarse.

mod bundles;
mod cells;
pub(crate) mod choice;
mod faces;
mod feature;
mod frame;
mod groups;
mod lines;
mod matching;
mod network;
mod path;
mod perforations;
mod rim;
mod sizing;
mod warnings;

use rayon::prelude::*;

use super::Segment;
use super::part::{IslandContext, PartialMesh};
use super::patches::Patch;
use super::piles::Pile;
use crate::error::{Error, Result, Warning};
use crate::geometry::{Point, Polygon};
use cells::PatchCells;
use frame::{GridLines, PlateFrame};
use lines::GridGrading;
use sizing::FeatureFinder;

/// The cells that one group of plates may have in a deck at the normal accuracy. Each brings two or
/// three inductors, and a simulator slows down sharply beyond a few hundred.
const MAX_DECK_CELLS: f64 = 150.0;

/// A deck may always have this many cells for each patch of a group.
const DECK_CELLS_PER_PATCH: f64 = 4.0;

/// The factor by which a deck's cells are enlarged, again and again, until they are few enough.
const COARSENING_STEP: f64 = 1.07;

/// A grid of more cells than this would take minutes to cut, and more memory to solve than a
/// machine has. It is the limit in a sweep.
const MAX_CELLS: usize = 2_000_000;

/// Cells that are this many times as large as the current asks for are worth a warning.
const TOO_COARSE: f64 = 2.0;

/// The grid that a group of plates shares.
struct GroupGrid {
    frame: PlateFrame,
    lines: GridLines,
    /// The place to warn of, if a deck cannot have as many cells as the current asks for.
    too_coarse_at: Option<Point>,
}

/// The result of meshing one group of plates.
struct MeshedGroup {
    /// For each plate, the island of its first patch and its mesh.
    parts: Vec<(usize, PartialMesh)>,
    /// The place to warn of, if the grid is coarser than the current asks for.
    too_coarse_at: Option<Point>,
}

/// Meshes `piles` as plates. Returns, for each, the island of its first patch and its mesh, in
/// which new nodes count from `first_node`.
///
/// `wires` are all segments so far, whose fields refine the plates near them. `context` may be that
/// of any island. It fails if a plate cannot be cut or solved, or needs too many cells for a sweep.
/// It adds a warning if a deck's cells are too coarse, and if a sweep has a terminal so wide that
/// it shorts an induced voltage.
pub(super) fn mesh(
    piles: &[Pile],
    wires: &[Segment],
    context: &IslandContext,
    first_node: u32,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<(usize, PartialMesh)>> {
    if piles.is_empty() {
        return Ok(Vec::new());
    }

    let finder = FeatureFinder::new(piles, wires, context);
    let meshed_groups = groups::overlapping_groups(piles)
        .into_par_iter()
        .with_max_len(1)
        .map(|members| mesh_group(&members, piles, &finder, context, first_node))
        .collect::<Result<Vec<_>>>()?;

    let mut parts = Vec::new();
    let mut coarse_places = Vec::new();
    for group in meshed_groups {
        parts.extend(group.parts);
        coarse_places.extend(group.too_coarse_at);
    }
    warnings.extend(warnings::coarse_plates(&coarse_places));
    warnings.extend(warnings::wide_terminal(piles, context));
    Ok(parts)
}

/// Meshes the `piles` whose indices are in `members` on one shared grid.
fn mesh_group(
    members: &[usize],
    piles: &[Pile],
    finder: &FeatureFinder,
    context: &IslandContext,
    first_node: u32,
) -> Result<MeshedGroup> {
    let grid = choose_grid(members, piles, finder, context)?;
    let parts = members
        .par_iter()
        .map(|&index| {
            let pile = &piles[index];
            let part = mesh_plate(pile, &grid, context, first_node)?;
            Ok((pile.patches[0].island, part))
        })
        .collect::<Result<Vec<_>>>()?;
    Ok(MeshedGroup {
        parts,
        too_coarse_at: grid.too_coarse_at,
    })
}

/// Cuts one pile into cells and joins them by segments, whose new nodes count from `first_node`.
fn mesh_plate(
    pile: &Pile,
    grid: &GroupGrid,
    context: &IslandContext,
    first_node: u32,
) -> Result<PartialMesh> {
    let divide = |patch: &Patch| {
        let polygon = grid.frame.local_polygon(&patch.outline);
        cells::divide(&polygon, &grid.lines, context.unit)
    };
    let cells: Vec<PatchCells> = pile.patches.par_iter().map(divide).collect();

    let mut part = PartialMesh::starting_at(first_node);
    network::add_plate(&mut part, pile, &cells, &grid.lines, grid.frame, context)?;
    Ok(part)
}

/// The grid of the `piles` whose indices are in `members`. A sweep gets the cells that the current
/// asks for, or an error if those are too many. A deck's cells are enlarged until they are few
/// enough.
fn choose_grid(
    members: &[usize],
    piles: &[Pile],
    finder: &FeatureFinder,
    context: &IslandContext,
) -> Result<GroupGrid> {
    let group: Vec<&Pile> = members.iter().map(|&index| &piles[index]).collect();
    let frame = PlateFrame::of(&group);
    let polygons: Vec<Polygon> = group
        .iter()
        .flat_map(|pile| &pile.patches)
        .map(|patch| frame.local_polygon(&patch.outline))
        .collect();

    let mut features = Vec::new();
    for &index in members {
        finder.add_features(index, &piles[index], frame, &mut features);
    }
    let grading = GridGrading::new(&polygons, features, context);
    let centre = group[0].bounds().centre();

    let settings = context.settings;
    let mut coarseness = 1.0;
    let mut lines = grading.lines(coarseness);
    if settings.is_sweep {
        check_cell_count(lines::cell_count(&polygons, &lines), centre)?;
        return Ok(GroupGrid {
            frame,
            lines,
            too_coarse_at: None,
        });
    }

    // The scale is a factor on the cells' sides, so their number goes with its inverse square.
    let max_cells =
        (MAX_DECK_CELLS / settings.scale.powi(2)).max(DECK_CELLS_PER_PATCH * polygons.len() as f64);
    while lines::cell_count(&polygons, &lines) as f64 > max_cells {
        coarseness *= COARSENING_STEP;
        lines = grading.lines(coarseness);
    }
    let misplaces_current = coarseness > TOO_COARSE && settings.inductance;
    let misjudges_holes = coarseness > 1.0 && group.iter().any(|pile| has_unmatched_holes(pile));
    Ok(GroupGrid {
        frame,
        lines,
        too_coarse_at: (misplaces_current || misjudges_holes).then_some(centre),
    })
}

/// Fails if the plate around `centre` needs more than [`MAX_CELLS`].
fn check_cell_count(count: usize, centre: Point) -> Result<()> {
    if count <= MAX_CELLS {
        return Ok(());
    }
    let [x, y] = centre.to_array();
    Err(Error::Input(format!(
        "the plate around ({x:.3}, {y:.3}) µm needs {count} cells, and {MAX_CELLS} is the most; \
         use --accuracy fast, lower the highest --freq, or sweep a smaller cell with --top"
    )))
}

/// Whether a pile has holes, and more ports than are matched to a fine solution. Coarse cells only
/// estimate the resistance round holes, so that between the other ports stays uncorrected.
fn has_unmatched_holes(pile: &Pile) -> bool {
    let has_holes = pile
        .patches
        .iter()
        .any(|patch| patch.outline.rings().count() > 1);
    has_holes && pile.junction_ports().len() > matching::MAX_MATCHED_PORTS
}
