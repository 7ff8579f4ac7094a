//! Cuts one patch of a plate into cells along given grid lines.
//!
//! The lines divide the plane into rectangles, and the metal in each rectangle falls into connected
//! *pieces*. Each piece becomes a [`Cell`], which is one node of the plate's network. The exception
//! is a *sliver*, a piece that fills little of its rectangle, as along a slanted edge. It joins the
//! cell of a larger neighbour.
//!
//! Lengths are in µm, in the plate's frame.
//!
//! A *plate* is wide metal that is meshed as a grid of cells. A *patch* is its metal on one layer.
//! The plate's *frame* is the rotated coordinate system in which its grid is upright. A *face* is
//! where two cells meet on a grid line.

use super::faces::{Face, GridPiece, find_faces};
use super::frame::GridLines;
use crate::geometry::boolean::{intersection, outlines};
use crate::geometry::{Bounds, EdgeIndex, GridPoint, Point, Polygon};
use crate::support::union_find::UnionFind;

/// The metal is cut on an integer grid with this many steps in a database unit, if the plate is
/// small enough for that.
const STEPS_PER_UNIT: f64 = 4.0;

/// The steps are lengthened until no coordinate has more than this many, which keeps it within the
/// range of the Boolean operations.
const MAX_STEPS: f64 = 5e8;

/// A piece that fills less than this fraction of its rectangle is a sliver.
const SLIVER_FILL: f64 = 0.15;

/// A sliver joins only a neighbour that fills more than this many times as much of its own
/// rectangle.
const HOST_FILL_RATIO: f64 = 3.0;

/// A piece counts as a rectangle only if it fills more than this fraction of its bounding box.
const RECTANGLE_FILL: f64 = 0.5;

/// A piece counts as a rectangle only if its centroid is within this fraction of its bounding box's
/// diagonal from the box's centre.
const RECTANGLE_CENTROID_OFFSET: f64 = 0.04;

/// How much more a hole with corners obstructs the current than an ellipse of the same area and
/// aspect ratio. It is the value for a square.
const HOLE_CORNER_FACTOR: f64 = 1.19;

/// A distance in µm that reaches every piece of any plate.
const UNLIMITED_REACH: f64 = 1e12;

/// A connected piece of metal between four grid lines.
pub(super) struct CellPiece {
    pub polygon: Polygon,
    /// The index of the cell that it belongs to.
    pub cell: usize,
}

/// The metal of one node: a main piece, with any slivers that have joined it.
#[derive(Clone, Default)]
pub(super) struct Cell {
    /// Where the node lies: the centre of the main piece.
    pub centre: Point,
    /// The sides along x and y of the rectangle that stands for the main piece.
    pub size: Point,
    /// The area of all its metal, in µm².
    pub area: f64,
    /// For a rectangle, solid or evenly perforated, its conductance along x and along y as
    /// fractions of a solid one's. It is `None` for any other shape.
    pub conductivity: Option<[f64; 2]>,
}

/// The cells of one patch, and how they meet.
pub(super) struct PatchCells {
    pub pieces: Vec<CellPiece>,
    pub cells: Vec<Cell>,
    pub faces: Vec<Face>,
    /// The least distance between two neighbouring grid lines.
    pub min_spacing: f64,
    /// For each piece, the diagonal of its bounding box from the lower left to the upper right.
    diagonals: EdgeIndex,
}

impl PatchCells {
    /// The index of the cell at `point`, or of a nearby one if the point is off the metal. The
    /// search widens twice, and finds a piece unless the patch has none, which the caller must rule
    /// out.
    pub fn cell_at(&self, point: Point) -> usize {
        self.nearest_piece(point, 0.0)
            .or_else(|| self.nearest_piece(point, 2.0 * self.min_spacing))
            .or_else(|| self.nearest_piece(point, UNLIMITED_REACH))
            .map_or(0, |piece| self.pieces[piece].cell)
    }

    /// The piece nearest to `point`, among those whose bounding boxes come within `reach` of it on
    /// both axes. Of pieces that tie, the first counts.
    fn nearest_piece(&self, point: Point, reach: f64) -> Option<usize> {
        let search_box = Bounds::of([point]).grown(reach);
        let is_in_reach = |&piece: &usize| {
            let (min, max) = self.diagonals.edges[piece];
            search_box.meets(Bounds { min, max })
        };
        let distance = |piece: usize| self.pieces[piece].polygon.distance(point);
        self.diagonals
            .near(search_box)
            .filter(is_in_reach)
            .min_by(|&a, &b| distance(a).total_cmp(&distance(b)).then(a.cmp(&b)))
    }
}

impl Cell {
    /// Takes the centre, the size and the conductivity from the cell's main `piece`. A piece that
    /// is no rectangle stands as one with its area, its centroid and the proportions of its
    /// bounding box.
    fn set_shape(&mut self, piece: &Polygon) {
        let bounds = piece.bounds();
        let size = bounds.size();
        let fill = piece.area() / (size.x * size.y);
        let centroid = piece.centroid();

        let is_rectangle = fill > RECTANGLE_FILL
            && centroid.distance(bounds.centre()) < RECTANGLE_CENTROID_OFFSET * size.length();
        if is_rectangle {
            self.centre = bounds.centre();
            self.size = size;
            self.conductivity = Some(perforated_conductivity(piece, fill));
        } else {
            self.centre = centroid;
            self.size = size * fill.sqrt();
            self.conductivity = None;
        }
    }
}

/// Cuts a `polygon` into cells along `lines`. `unit` is the layout's database unit in µm.
pub(super) fn divide(polygon: &Polygon, lines: &GridLines, unit: f64) -> PatchCells {
    let step = lines
        .iter()
        .flatten()
        .map(|line| line.abs() / MAX_STEPS)
        .fold(unit / STEPS_PER_UNIT, f64::max);
    let grid_pieces = cut_into_pieces(polygon, lines, step);
    let polygons: Vec<Polygon> = grid_pieces
        .iter()
        .map(|piece| Polygon::from_grid(&piece.shape, step))
        .collect();

    let hosts = hosts_of_slivers(&grid_pieces, &polygons, step);
    let mut groups = UnionFind::new(grid_pieces.len());
    for (piece, host) in hosts.iter().enumerate() {
        if let Some(host) = host {
            groups.join(piece, host.piece);
        }
    }
    let (cell_of, cell_count) = groups.numbered();

    let mut cells = vec![Cell::default(); cell_count];
    for (piece, polygon) in polygons.iter().enumerate() {
        let cell = &mut cells[cell_of[piece]];
        cell.area += polygon.area();
        if hosts[piece].is_none() {
            cell.set_shape(polygon);
        }
    }

    let faces = find_faces(&grid_pieces, &cell_of, step);
    let boxes = polygons.iter().map(Polygon::bounds);
    let diagonals = EdgeIndex::new(boxes.map(|bounds| (bounds.min, bounds.max)));
    let pieces = polygons
        .into_iter()
        .zip(cell_of)
        .map(|(polygon, cell)| CellPiece { polygon, cell })
        .collect();
    PatchCells {
        pieces,
        cells,
        faces,
        min_spacing: min_spacing(lines),
        diagonals,
    }
}

/// The least distance between two neighbouring lines on either axis.
fn min_spacing(lines: &GridLines) -> f64 {
    lines
        .iter()
        .flat_map(|positions| positions.array_windows())
        .map(|[from, to]| to - from)
        .fold(f64::MAX, f64::min)
}

/// The connected pieces of a `polygon` between `lines`, column by column, on an integer grid of
/// `step` µm.
fn cut_into_pieces(polygon: &Polygon, lines: &GridLines, step: f64) -> Vec<GridPiece> {
    let in_steps = |line: &f64| (line / step).round() as i32;
    let x_lines: Vec<i32> = lines[0].iter().map(in_steps).collect();
    let y_lines: Vec<i32> = lines[1].iter().map(in_steps).collect();
    let whole = polygon.to_grid(step);
    let full_height = [y_lines[0], y_lines[y_lines.len() - 1]];

    let mut pieces = Vec::new();
    for &x_range in x_lines.array_windows() {
        let strip = rectangle(x_range, full_height);
        let column = intersection(outlines(&whole), [strip.as_slice()]);
        for &y_range in y_lines.array_windows() {
            let rectangle = rectangle(x_range, y_range);
            let column_outlines = column.iter().flat_map(outlines);
            for shape in intersection(column_outlines, [rectangle.as_slice()]) {
                pieces.push(GridPiece { shape, rectangle });
            }
        }
    }
    pieces
}

/// The corners of a rectangle, anticlockwise from the lower left.
fn rectangle([left, right]: [i32; 2], [bottom, top]: [i32; 2]) -> [GridPoint; 4] {
    [[left, bottom], [right, bottom], [right, top], [left, top]]
}

/// The neighbour that a sliver joins.
#[derive(Clone, Copy)]
struct SliverHost {
    piece: usize,
    /// The length of metal that the two share.
    shared_length: f64,
}

/// For each piece that is a sliver, the larger neighbour with which it shares the most metal, if it
/// has one. `polygons` are the same `pieces` in µm.
fn hosts_of_slivers(
    pieces: &[GridPiece],
    polygons: &[Polygon],
    step: f64,
) -> Vec<Option<SliverHost>> {
    let fill = |(piece, polygon): (&GridPiece, &Polygon)| {
        let size = Bounds::of(piece.rectangle.map(|p| Point::from_grid(p, step))).size();
        polygon.area() / (size.x * size.y)
    };
    let fills: Vec<f64> = pieces.iter().zip(polygons).map(fill).collect();

    let each_its_own_cell: Vec<usize> = (0..pieces.len()).collect();
    let mut hosts: Vec<Option<SliverHost>> = vec![None; pieces.len()];
    for face in find_faces(pieces, &each_its_own_cell, step) {
        let [a, b] = face.cells;
        let [small, large] = if fills[a] < fills[b] { [a, b] } else { [b, a] };
        let may_join = fills[small] < SLIVER_FILL && fills[large] > HOST_FILL_RATIO * fills[small];
        let is_best = hosts[small].is_none_or(|best| best.shared_length < face.metal_length);
        if may_join && is_best {
            hosts[small] = Some(SliverHost {
                piece: large,
                shared_length: face.metal_length,
            });
        }
    }
    hosts
}

/// The conductivity along x and along y of a rectangle whose metal covers the fraction `fill` of
/// it, relative to solid metal.
///
/// This is the Maxwell Garnett mixing rule for a sheet with holes, (1 − f)/(1 + Nf), where f is the
/// holes' fraction of the area. For an ellipse, N is its size across the current over its size
/// along it. Here the mean sizes of the holes are used, and N is multiplied by
/// [`HOLE_CORNER_FACTOR`].
///
/// The rule was first given for spheres: J. C. Maxwell Garnett, "Colours in metal glasses and in
/// metallic films", Philosophical Transactions of the Royal Society A, 1904.
fn perforated_conductivity(polygon: &Polygon, fill: f64) -> [f64; 2] {
    let hole_sizes = polygon.rings[1..]
        .iter()
        .map(|hole| Bounds::of(hole.iter().copied()).size());
    // Only the ratio of the sums matters. Without holes, it is taken as one.
    let total = hole_sizes
        .reduce(|sum, size| sum + size)
        .unwrap_or(Point::new(1.0, 1.0));

    let aspect_ratios = [total.y / total.x, total.x / total.y];
    aspect_ratios.map(|aspect| fill / (1.0 + HOLE_CORNER_FACTOR * aspect * (1.0 - fill)))
}
