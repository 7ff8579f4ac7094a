//! Chooses the grid lines that cut a group of plates into cells.
//!
//! The two axes of the plates' frame are graded separately. On each, a [`Feature`] is a place where
//! the current changes quickly. It allows cells of its own size there, and cells that grow linearly
//! with the distance from it. The smallest size that any feature allows counts. The lines are
//! placed in two steps:
//!
//! 1. *Fixed lines* go at the ends of the metal, along its outermost perforations, and at those
//!    edges and features that have room for one, the most important first.
//! 2. Each gap between fixed lines is filled with graded lines, which keep out of perforations.
//!
//! All positions and sizes are in µm.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. A *patch* is its metal on one layer.
//! The plate's *frame* is the rotated coordinate system in which its grid is upright.
//! *Perforations* are small holes in rows, and a *web* is the strip of metal between two rows, or
//! between a row and the edge. A *deck* is a SPICE subcircuit for a simulator, which must stay
//! small. A *sweep* is rlck's own solution of the network over frequency. The *coarseness* is a
//! factor on all cell sizes, which the caller raises from one until a deck has few enough cells.

use super::feature::Feature;
use super::frame::{GridLines, axis_across, on_axis};
use super::perforations::PerforationRows;
use crate::geometry::{Bounds, Polygon};
use crate::mesh::part::IslandContext;
use crate::numerics::grading;
use crate::numerics::grading::SizeMark;
use crate::stack::propagation;

/// How much cells grow per unit of distance from a feature, in a sweep.
const SWEEP_SLOPE: f64 = 0.5;

/// How much cells grow per unit of distance from a feature, in a deck.
const DECK_SLOPE: f64 = 0.8;

/// The largest cell of a sweep, as a fraction of the plate's extent.
const SWEEP_MAX_CELL: f64 = 0.15;

/// The largest cell of a deck, as a fraction of the plate's extent.
const DECK_MAX_CELL: f64 = 0.3;

/// In the extent that limits the cells along one axis, the weight of the plate's length on the
/// other.
const CROSS_AXIS_WEIGHT: f64 = 0.25;

/// With capacitance, a wavelength has at least this many cells.
const CELLS_PER_WAVELENGTH: f64 = 15.0;

/// A candidate with no more than this weight never gets a line.
const MIN_WEIGHT: f64 = 0.01;

/// Weights are compared after rounding to this many levels per unit, so that those which tie do so
/// at any angle of the layout.
const WEIGHT_LEVELS: f64 = 200.0;

/// A candidate of more than this weight, such as the long edge of a slot, steers the current and is
/// worth a narrow cell.
const HEAVY_WEIGHT: f64 = 0.25;

/// The room that a heavy candidate needs to the fixed lines on both sides, in local cell sizes.
const HEAVY_ROOM: f64 = 0.3;

/// The room that any other candidate needs to the fixed lines on both sides, in local cell sizes.
const LIGHT_ROOM: f64 = 0.7;

/// The outermost perforations get a fixed line if they are within this many cells of the metal's
/// end.
const EDGE_WEB_CELLS: f64 = 2.0;

/// From this coarseness on, the outermost perforations get no fixed line.
const EDGE_WEB_MAX_COARSENESS: f64 = 2.0;

/// Lines closer than this fraction of the metal's extent become one.
const MERGE_TOLERANCE: f64 = 1e-4;

/// A polygon counts as reaching into a row of cells if it covers more than this fraction of the
/// row's width, or of its own if that is less.
const MIN_COVERAGE: f64 = 0.2;

/// All that decides the grid lines of a group of plates, from which they can be drawn at any
/// coarseness.
pub(super) struct GridGrading {
    axes: [AxisGrading; 2],
}

/// What decides the positions of the lines on one axis.
struct AxisGrading {
    /// The lower and the upper end of the metal.
    ends: [f64; 2],
    features: Vec<Feature>,
    /// How much cells grow per unit of distance from a feature.
    slope: f64,
    /// The size of the cells far from all features.
    max_size: f64,
    /// The heaviest first.
    candidates: Vec<LineCandidate>,
    perforations: PerforationRows,
}

/// A position that deserves a grid line exactly there.
#[derive(PartialEq)]
struct LineCandidate {
    position: f64,
    /// How much it deserves one. An edge across the whole plate has a weight of one.
    weight: f64,
}

impl GridGrading {
    /// `polygons` are the patches of all plates of the group, and `features` those of both axes.
    pub fn new(polygons: &[Polygon], features: Vec<Feature>, context: &IslandContext) -> Self {
        let corners = polygons
            .iter()
            .flat_map(|polygon| polygon.bounds().corners());
        let bounds = Bounds::of(corners);
        let (on_x, on_y) = features.into_iter().partition(|feature| feature.axis == 0);
        Self {
            axes: [
                AxisGrading::new(0, on_x, polygons, bounds, context),
                AxisGrading::new(1, on_y, polygons, bounds, context),
            ],
        }
    }

    /// The lines on both axes, with all cells `coarseness` times as large as the features ask for.
    pub fn lines(&self, coarseness: f64) -> GridLines {
        self.axes.each_ref().map(|axis| axis.lines(coarseness))
    }
}

impl AxisGrading {
    /// The grading of one `axis`, from the `features` on it. `bounds` encloses all `polygons`.
    fn new(
        axis: usize,
        features: Vec<Feature>,
        polygons: &[Polygon],
        bounds: Bounds,
        context: &IslandContext,
    ) -> Self {
        let settings = context.settings;
        let slope = if settings.is_sweep {
            SWEEP_SLOPE
        } else {
            DECK_SLOPE
        };
        let ends = [on_axis(bounds.min, axis), on_axis(bounds.max, axis)];
        let length = on_axis(bounds.size(), axis);
        let cross_length = on_axis(bounds.size(), 1 - axis);
        Self {
            ends,
            slope: slope * settings.scale,
            max_size: max_cell_size(length, cross_length, context),
            candidates: line_candidates(axis, &features, polygons, cross_length),
            perforations: PerforationRows::new(polygons, axis, ends, context.unit),
            features,
        }
    }

    /// The size of the cells at a `position`: `coarseness` times the smallest that any feature
    /// allows.
    fn cell_size(&self, position: f64, coarseness: f64) -> f64 {
        let allowed_sizes = self
            .features
            .iter()
            .map(|feature| feature.size + self.slope * feature.distance(position));
        coarseness * allowed_sizes.fold(self.max_size, f64::min)
    }

    /// The ascending positions of all lines, from one end of the metal to the other.
    fn lines(&self, coarseness: f64) -> Vec<f64> {
        let [low, high] = self.ends;
        let cell_size = |position: f64| self.cell_size(position, coarseness);

        let mut lines = vec![low];
        for &[from, to] in self.fixed_lines(coarseness).array_windows() {
            for position in grading::lines_for_size_function(from, to, &cell_size) {
                let web = self.perforations.web_near(position, cell_size(position));
                lines.push(web.unwrap_or(position).clamp(from, to));
            }
            lines.push(to);
        }

        // Several lines may have moved into the same web. Merging must not move the last line.
        // A mark is a position with a cell size, which is not used here.
        let mut marks: Vec<SizeMark> = lines.into_iter().map(|line| (line, 0.0)).collect();
        grading::sort_and_merge_marks(&mut marks, MERGE_TOLERANCE * (high - low));
        let mut lines: Vec<f64> = marks.into_iter().map(|(line, _)| line).collect();
        if let Some(last) = lines.last_mut() {
            *last = high;
        }
        lines
    }

    /// The ascending positions of the lines that the geometry dictates, with both ends of the
    /// metal.
    fn fixed_lines(&self, coarseness: f64) -> Vec<f64> {
        let [low, high] = self.ends;
        let mut fixed = vec![low, high];
        for position in self.perforations.extent().into_iter().flatten() {
            fixed.extend(self.edge_web_line(position, coarseness));
        }
        fixed.sort_by(f64::total_cmp);

        for &LineCandidate { position, weight } in &self.candidates {
            let is_inside = low < position && position < high;
            if !is_inside {
                continue;
            }

            let cell_size = self.cell_size(position, coarseness);
            let room = if weight > HEAVY_WEIGHT {
                cell_size * HEAVY_ROOM
            } else {
                cell_size * LIGHT_ROOM
            };
            let next = fixed.partition_point(|&line| line < position);
            let has_room = position - fixed[next - 1] > room && fixed[next] - position > room;
            if has_room && self.perforations.web_near(position, cell_size).is_none() {
                fixed.insert(next, position);
            }
        }
        fixed
    }

    /// The line between the perforations that end at `position` and the solid metal along the
    /// plate's edge. It is `None` if the cells resolve those holes, are too coarse, or the edge is
    /// far away.
    fn edge_web_line(&self, position: f64, coarseness: f64) -> Option<f64> {
        let [low, high] = self.ends;
        let cell_size = self.cell_size(position, coarseness);
        let line = self.perforations.web_near(position, cell_size)?;

        let distance_to_edge = (line - low).min(high - line);
        let is_near_edge = distance_to_edge < EDGE_WEB_CELLS * self.cell_size(line, coarseness);
        (is_near_edge && coarseness < EDGE_WEB_MAX_COARSENESS).then_some(line)
    }
}

/// The size of the largest cell along an axis on which the metal has this `length`, and
/// `cross_length` on the other. With capacitance it is also small beside the wavelength.
fn max_cell_size(length: f64, cross_length: f64, context: &IslandContext) -> f64 {
    let settings = context.settings;
    let fraction = if settings.is_sweep {
        SWEEP_MAX_CELL
    } else {
        DECK_MAX_CELL
    };
    let extent = (1.0 - CROSS_AXIS_WEIGHT) * length + CROSS_AXIS_WEIGHT * cross_length;

    let mut size = fraction * extent;
    if settings.capacitance {
        let wavelength = propagation::wavelength(context.stack, settings.frequency);
        size = size.min(wavelength / CELLS_PER_WAVELENGTH);
    }
    settings.scale * size
}

/// The positions on an `axis` that deserve a line, the heaviest first: the ends of its `features`,
/// and the edges that are square to it. An edge weighs its length over the metal's `cross_length`.
fn line_candidates(
    axis: usize,
    features: &[Feature],
    polygons: &[Polygon],
    cross_length: f64,
) -> Vec<LineCandidate> {
    let mut candidates = Vec::new();
    for feature in features {
        candidates.extend(feature.ends.map(|position| LineCandidate {
            position,
            weight: feature.weight,
        }));
    }
    for (start, end) in polygons.iter().flat_map(Polygon::edges) {
        if axis_across(end - start) == Some(axis) {
            candidates.push(LineCandidate {
                position: on_axis(start, axis),
                weight: start.distance(end) / cross_length,
            });
        }
    }

    candidates.retain(|candidate| candidate.weight > MIN_WEIGHT);
    let level = |candidate: &LineCandidate| (WEIGHT_LEVELS * candidate.weight).round();
    candidates.sort_by(|a, b| {
        let heavier_first = level(b).total_cmp(&level(a));
        heavier_first.then(a.position.total_cmp(&b.position))
    });
    candidates.dedup();
    candidates
}

/// About how many cells these `lines` cut the `polygons` into. Each polygon counts as its bounding
/// box.
pub(super) fn cell_count(polygons: &[Polygon], lines: &GridLines) -> usize {
    let cells_in_box = |bounds: Bounds| {
        let columns = rows_reached(&lines[0], bounds.min.x, bounds.max.x);
        let rows = rows_reached(&lines[1], bounds.min.y, bounds.max.y);
        columns * rows
    };
    polygons.iter().map(Polygon::bounds).map(cells_in_box).sum()
}

/// How many of the gaps between `lines` the interval from `low` to `high` covers by more than a
/// sliver. `MIN_COVERAGE` sets the limit.
fn rows_reached(lines: &[f64], low: f64, high: f64) -> usize {
    let is_reached = |&&[from, to]: &&[f64; 2]| {
        let covered = to.min(high) - from.max(low);
        covered > MIN_COVERAGE * (to - from).min(high - low)
    };
    lines.array_windows().filter(is_reached).count()
}
