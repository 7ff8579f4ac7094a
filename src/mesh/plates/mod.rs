//! Large piles as grids of bars, in which current can run both ways and in loops.
//!
//! [`choice`] says which piles need that. [`sizing`] finds where the current changes quickly, and [`lines`] grades a grid
//! to that. Plates that lie over each other share their lines. Their [`cells`] then pair up, and any number of cuts
//! between them become one vertical bar for each pair. [`network`] turns a pile's cells into segments, and [`matching`]
//! gives them the resistance of a fine field solution.

mod cells;
pub(crate) mod choice;
mod lines;
mod matching;
mod network;
mod rim;
mod sizing;

use rayon::prelude::*;

use super::Segment;
use super::part::{IslandContext, PartialMesh};
use super::piles::{JunctionPort, Pile};
use crate::error::{Error, Result, Warning, WarningCode};
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, main_axis};
use crate::support::union_find::UnionFind;
use cells::Cells;
use sizing::Surroundings;

/// The cells that one stack of plates may have in a deck at the normal accuracy. Each brings two or three inductors, and a
/// simulator slows down sharply beyond a few hundred.
const DECK_CELLS: f64 = 150.0;

/// A grid of more cells than this would take minutes to cut, and more memory to solve than a machine has.
const MAX_CELLS: usize = 2_000_000;

/// Cells that are this many times as large as the current asks for are worth a warning.
const TOO_COARSE: f64 = 2.0;

/// The frame in which a plate's lines are parallel to the axes.
#[derive(Clone, Copy)]
struct Frame {
    origin: Point,
    axis: Point,
}

impl Frame {
    /// Along the direction that most of the walls of these piles are parallel or square to.
    fn of(piles: &[&Pile]) -> Self {
        let edges = || {
            piles
                .iter()
                .flat_map(|pile| &pile.patches)
                .flat_map(|patch| patch.outline.edges())
        };
        let is_along = |axis: Point, side: Point| {
            (side.dot(axis) * side.cross(axis)).abs() < 0.01 * side.dot(side)
        };
        let length_along = |axis: Point| -> f64 {
            edges()
                .map(|(a, b)| b - a)
                .filter(|&side| is_along(axis, side))
                .map(Point::length)
                .sum()
        };
        let longest = main_axis(edges());
        let other = main_axis(edges().filter(|&(a, b)| !is_along(longest, b - a)));
        let axis = if length_along(other) > 1.1 * length_along(longest) {
            other
        } else {
            longest
        };
        Self {
            origin: piles[0].patches[0].outline.corners[0].at,
            axis,
        }
    }

    fn local(self, p: Point) -> Point {
        (p - self.origin).to_frame(self.axis)
    }

    fn global(self, p: Point) -> Point {
        self.origin + p.out_of_frame(self.axis)
    }
}

/// Meshes piles as plates. `wires` are all segments so far, and the parts' own nodes count from `first_node`.
pub(super) fn mesh(
    piles: &[Pile],
    wires: &[Segment],
    metal: &IslandContext,
    first_node: u32,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<(usize, PartialMesh)>> {
    if piles.is_empty() {
        return Ok(Vec::new());
    }
    let surroundings = Surroundings::new(piles, wires, metal);
    let mesh_stack = |members: Vec<usize>| {
        let stacked: Vec<&Pile> = members.iter().map(|&k| &piles[k]).collect();
        let frame = Frame::of(&stacked);
        let (lines, warning) = choose_lines(&members, piles, frame, &surroundings, metal)?;
        let mesh_pile = |&index: &usize| {
            let pile = &piles[index];
            let divide = |patch: &super::patches::Patch| {
                cells::divide(
                    &patch.outline.polygon().map(|p| frame.local(p)),
                    &lines,
                    metal.unit,
                )
            };
            let grids: Vec<Cells> = pile.patches.par_iter().map(divide).collect();
            let mut part = PartialMesh::starting_at(first_node);
            network::add(&mut part, pile, &grids, &lines, frame, metal)?;
            Ok((pile.patches[0].island, part))
        };
        Ok((
            members
                .par_iter()
                .map(mesh_pile)
                .collect::<Result<Vec<_>>>()?,
            warning,
        ))
    };
    let meshed = stacks(piles)
        .into_par_iter()
        .with_max_len(1)
        .map(mesh_stack)
        .collect::<Result<Vec<_>>>()?;
    let (parts, found): (Vec<_>, Vec<_>) = meshed.into_iter().unzip();
    warnings.extend(summarised(found.into_iter().flatten().collect()));
    warnings.extend(piles.iter().find_map(|pile| wide_terminal(pile, metal)));
    Ok(parts.into_iter().flatten().collect())
}

/// The lines of one stack of piles, and the place to warn of if a deck cannot have as many as its current asks for.
fn choose_lines(
    members: &[usize],
    piles: &[Pile],
    frame: Frame,
    surroundings: &Surroundings,
    metal: &IslandContext,
) -> Result<([Vec<f64>; 2], Option<Point>)> {
    let outlines = members
        .iter()
        .flat_map(|&k| &piles[k].patches)
        .map(|patch| &patch.outline);
    let polygons: Vec<Polygon> = outlines
        .map(|outline| outline.polygon().map(|p| frame.local(p)))
        .collect();
    let mut features = Vec::new();
    members
        .iter()
        .for_each(|&k| surroundings.add_features(k, &piles[k], frame, &mut features));
    let grading = lines::Grading::new(&polygons, features, metal);
    let place = piles[members[0]].bounds().centre();

    let mut coarseness = 1.0;
    let mut lines = grading.lines(coarseness);
    if metal.settings.is_sweep {
        let count = lines::cell_count(&polygons, &lines);
        if count > MAX_CELLS {
            let [x, y] = place.to_array();
            return Err(Error::Input(format!(
                "the plate around ({x:.3}, {y:.3}) µm needs {count} cells, and {MAX_CELLS} is the most; use --accuracy \
                 fast, lower the highest --freq, or sweep a smaller cell with --top"
            )));
        }
        return Ok((lines, None));
    }
    let allowed = (DECK_CELLS / metal.settings.scale.powi(2)).max(4.0 * polygons.len() as f64);
    while lines::cell_count(&polygons, &lines) as f64 > allowed {
        coarseness *= 1.07;
        lines = grading.lines(coarseness);
    }
    let misplaces_current = coarseness > TOO_COARSE && metal.settings.inductance;
    let misjudges_holes =
        coarseness > 1.0 && members.iter().any(|&k| has_unmatched_holes(&piles[k]));
    Ok((
        lines,
        (misplaces_current || misjudges_holes).then_some(place),
    ))
}

/// Coarse cells only estimate the resistance round holes, and matching corrects that between a few openings alone.
fn has_unmatched_holes(pile: &Pile) -> bool {
    let has_holes = pile
        .patches
        .iter()
        .any(|patch| patch.outline.rings().count() > 1);
    has_holes && pile.junction_ports().len() > matching::MATCHED_OPENINGS
}

/// One warning for all places where a deck's plates are too coarse.
fn summarised(places: Vec<Point>) -> Option<Warning> {
    let first = *places.first()?;
    let message = format!(
        "{} plate(s) have fewer cells than their current needs, so that the deck stays small, and R and L near them \
         may be several percent off at DC and more at the frequency; rlck sweep has no such limit, and --accuracy fine raises it",
        places.len()
    );
    Some(Warning::new(WarningCode::CoarsePlate, message).at(first.into()))
}

/// A terminal is at one potential, so it shorts whatever voltage is induced along it. That drives an eddy current where it
/// spans a plate that shields, and the plate's current turns to run alongside it.
fn wide_terminal(pile: &Pile, metal: &IslandContext) -> Option<Warning> {
    let openings = pile.junction_ports();
    let is_shorted = |terminal: &&JunctionPort| {
        let shields = terminal.width
            > 5.0
                * metal
                    .settings
                    .shielding_size(&metal.stack.conductors[terminal.conductor]);
        let aside = |other: &JunctionPort| {
            terminal
                .inward
                .map_or(0.0, |way| way.cross(other.centre - terminal.centre).abs())
        };
        terminal.spans_metal
            && shields
            && openings.iter().any(|other| aside(other) > terminal.width)
    };
    let terminal = openings
        .iter()
        .find(is_shorted)
        .filter(|_| metal.settings.is_sweep)?;
    let message = format!(
        "a terminal spans {:.1} µm of a plate whose current turns; it is ideal, and with a real feed R at the highest \
         frequency may be up to a tenth lower; draw a solid lead three widths long before it",
        terminal.width
    );
    Some(Warning::new(WarningCode::WideTerminal, message).at(terminal.centre.into()))
}

/// Sets of piles that overlap on different conductors, with parallel edges and of like size.
fn stacks(piles: &[Pile]) -> Vec<Vec<usize>> {
    let bounds: Vec<Bounds> = piles.iter().map(Pile::bounds).collect();
    let axes: Vec<Point> = piles.iter().map(|pile| Frame::of(&[pile]).axis).collect();
    let index = BoxIndex::new(bounds.iter().copied());
    let area = |bounds: Bounds| bounds.size().x.max(0.0) * bounds.size().y.max(0.0);
    let mut groups = UnionFind::new(piles.len());
    for a in 0..piles.len() {
        for b in index.meeting(bounds[a]).into_iter().filter(|&b| b < a) {
            let overlap = area(bounds[a].within(bounds[b])) / area(bounds[a]).max(area(bounds[b]));
            let is_parallel = (axes[a].dot(axes[b]) * axes[a].cross(axes[b])).abs() < 1e-3;
            if piles[a].patches[0].conductor != piles[b].patches[0].conductor
                && overlap > 0.1
                && is_parallel
            {
                groups.join(a, b);
            }
        }
    }
    let (stack_of, count) = groups.numbered();
    let mut stacks = vec![Vec::new(); count];
    stack_of
        .into_iter()
        .enumerate()
        .for_each(|(pile, stack)| stacks[stack].push(pile));
    stacks
}
