//! Solves a single rectilinear layer by finite volumes on a graded tensor-product grid.
//!
//! The grid has a line through every corner of the outline, so each cell is all metal or all empty,
//! and its cells shrink towards singular corners. The problem is solved on it twice:
//!
//! - *Vertex-centred*, with potentials at the grid's points, which gives too much conductance.
//! - *Cell-centred*, with potentials at the cells' centres, which gives too little.
//!
//! The two errors are nearly equal. Their mean is far better than either, so a coarse grid is
//! enough.
//!
//! Lengths are in the steps of the [`Sheet`], and the layer's sheet conductance is one. In both
//! resistor networks, the first nodes are the junction ports.
//!
//! A *sheet* is the 2-D conduction problem of one or more layers of metal that vias join. Its
//! *junction ports* are where current enters, through edges or through *contacts*, which are vias
//! spread over their footprints. *Stitches* are via cuts between layers. At a *singular* corner the
//! current density is infinite, and its *feature size* is the length over which it shapes the
//! field. A layer's *equivalent side* is the square root of its area. A *step* is a quarter of the
//! layout's database unit.

use super::field::{Element, Probe, SheetField, Transfer};
use super::problem::{Layer, Sheet};
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::numerics::grading;
use crate::numerics::grading::{SizeMark, nearest};
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// Beyond this many cells, the lines through every corner cost more than triangles do.
const MAX_CELLS: usize = 120_000;

/// The size of the cells at the edge of a contact, as a fraction of its shorter side.
const CONTACT_CELL_SIZE: f64 = 0.3;

/// The node number of a grid point or cell that has none.
const NO_NODE: u32 = u32::MAX;

/// How finely a grid is graded, before the sheet's coarseness is applied.
struct Resolution {
    /// The size of the cells at a smooth corner, as a fraction of the layer's equivalent side.
    smooth_corner_size: f64,
    /// How many times smaller than its feature size the cells at a singular corner are.
    singular_refinement: f64,
    /// How much cells grow per unit of distance from a corner.
    slope: f64,
}

impl Resolution {
    const FINE: Self = Self {
        smooth_corner_size: 0.12,
        singular_refinement: 150.0,
        slope: 0.6,
    };

    fn coarse(sheet: &Sheet) -> Self {
        Self {
            smooth_corner_size: 0.5,
            singular_refinement: 10.0,
            slope: sheet.grading_slope,
        }
    }
}

/// A rectilinear grid over the bounding box of a layer.
///
/// Point (i, j) is where line i of the first axis crosses line j of the second. Cell (i, j) lies
/// between that point and point (i + 1, j + 1), and has the same [`Self::index`].
pub(super) struct TensorGrid {
    /// The coordinates of the lines on each axis. The second axis has no more lines than the first,
    /// so that counting along it keeps the matrix's envelope narrow.
    lines: [Vec<f64>; 2],
    /// Whether the first axis is the sheet's y, and the second its x.
    is_transposed: bool,
    /// For each cell, whether it is metal. The entries of the last line on each axis are no cells,
    /// and are false.
    is_metal: Vec<bool>,
}

/// A rectangle of a grid, by the (i, j) of its lowest and its highest point.
struct GridSpan {
    low: [usize; 2],
    high: [usize; 2],
}

/// The part of a contact's conductance that leads from its port into one cell.
struct ContactFeed {
    port: u32,
    cell: usize,
    conductance: f64,
}

impl TensorGrid {
    /// The grid of a sheet, or `None` unless the sheet is one rectilinear layer that needs at most
    /// [`MAX_CELLS`]. The field comes from the vertex-centred solution alone, so a caller that
    /// wants the paths of the current must set `is_fine`.
    pub fn new(sheet: &Sheet, is_fine: bool) -> Option<Self> {
        let [layer] = &sheet.layers[..] else {
            return None;
        };
        if !sheet.stitches.is_empty() || !is_rectilinear(layer) {
            return None;
        }

        let resolution = if is_fine {
            Resolution::FINE
        } else {
            Resolution::coarse(sheet)
        };
        let mut lines = graded_lines(layer, &resolution, sheet.coarseness);
        let point_count = lines[0].len() * lines[1].len();
        if point_count > MAX_CELLS {
            return None;
        }

        let is_transposed = lines[1].len() > lines[0].len();
        if is_transposed {
            lines.swap(0, 1);
        }
        let mut grid = Self {
            lines,
            is_transposed,
            is_metal: vec![false; point_count],
        };
        grid.mark_metal(layer);
        Some(grid)
    }

    /// The conductances between the first `kept_ports` ports as a matrix by rows, which are the
    /// mean of both solutions, and the vertex-centred field. The field has elements and transfers
    /// only if `with_field` is set.
    pub fn solve(
        &self,
        sheet: &Sheet,
        kept_ports: usize,
        with_field: bool,
    ) -> Result<(Vec<f64>, SheetField)> {
        let feeds = self.contact_feeds(&sheet.layers[0]);
        let field = self.solve_vertex_centred(sheet, &feeds, kept_ports, with_field)?;
        let too_low = self.solve_cell_centred(sheet, &feeds, kept_ports)?;

        let too_high = &field.reduction.conductances;
        let mean = too_high
            .iter()
            .zip(too_low)
            .map(|(high, low)| 0.5 * (high + low))
            .collect();
        Ok((mean, field))
    }

    /// Fills `is_metal` by the even-odd rule: each edge along the first axis flips all cells beyond
    /// it on the second axis.
    fn mark_metal(&mut self, layer: &Layer) {
        for (start, end) in layer.outline.edges() {
            let GridSpan { low, high } = self.span(Bounds::of([start, end]));
            for i in low[0]..high[0] {
                let cell = self.index(i, low[1]);
                self.is_metal[cell] ^= true;
            }
        }

        let stride = self.stride();
        for column in self.is_metal.chunks_mut(stride) {
            for j in 1..column.len() {
                column[j] ^= column[j - 1];
            }
        }
    }

    /// The difference in [`Self::index`] between neighbours along the first axis.
    fn stride(&self) -> usize {
        self.lines[1].len()
    }

    /// The index of point (i, j), and of cell (i, j).
    fn index(&self, i: usize, j: usize) -> usize {
        i * self.stride() + j
    }

    /// The (i, j) of the point or cell with this `index`.
    fn position(&self, index: usize) -> [usize; 2] {
        [index / self.stride(), index % self.stride()]
    }

    /// Converts between the sheet's (x, y) and the grid's (first, second) axes, in either
    /// direction.
    fn swap_if_transposed(&self, point: Point) -> Point {
        if self.is_transposed {
            Point::new(point.y, point.x)
        } else {
            point
        }
    }

    /// The grid points that are nearest to the corners of a box in the sheet.
    fn span(&self, bounds: Bounds) -> GridSpan {
        let nearest_point = |point: Point| {
            let [first, second] = self.swap_if_transposed(point).to_array();
            [
                nearest(&self.lines[0], first),
                nearest(&self.lines[1], second),
            ]
        };
        GridSpan {
            low: nearest_point(bounds.min),
            high: nearest_point(bounds.max),
        }
    }

    /// The sides of a cell along the first and the second axis.
    fn cell_size(&self, cell: usize) -> [f64; 2] {
        let [i, j] = self.position(cell);
        [
            self.lines[0][i + 1] - self.lines[0][i],
            self.lines[1][j + 1] - self.lines[1][j],
        ]
    }

    fn cell_area(&self, cell: usize) -> f64 {
        let [first, second] = self.cell_size(cell);
        first * second
    }

    /// The points (i, j), (i, j + 1), (i + 1, j) and (i + 1, j + 1) at the corners of cell (i, j).
    fn cell_corners(&self, cell: usize) -> [usize; 4] {
        let stride = self.stride();
        [cell, cell + 1, cell + stride, cell + stride + 1]
    }

    /// The indices of the cells that are metal, in ascending order.
    fn metal_cells(&self) -> impl Iterator<Item = usize> {
        (0..self.is_metal.len()).filter(|&cell| self.is_metal[cell])
    }

    /// Each edge of the layer that is a port, as the port's number and the edge's end points.
    fn edge_ports<'a>(&'a self, layer: &'a Layer) -> impl Iterator<Item = (u32, GridSpan)> {
        let edges = layer.outline.corners.iter().zip(layer.outline.edges());
        edges.filter_map(|(corner, (start, end))| {
            let port = corner.port()?;
            Some((port, self.span(Bounds::of([start, end]))))
        })
    }

    /// Divides each contact's conductance among the cells under it, in proportion to their areas.
    fn contact_feeds(&self, layer: &Layer) -> Vec<ContactFeed> {
        let mut feeds = Vec::new();
        for contact in &layer.contacts {
            let cells = self.cells_under(contact.footprint);
            let total_area: f64 = cells.iter().map(|&cell| self.cell_area(cell)).sum();
            feeds.extend(cells.into_iter().map(|cell| ContactFeed {
                port: contact.port,
                cell,
                conductance: contact.conductance * self.cell_area(cell) / total_area,
            }));
        }
        feeds
    }

    /// The metal cells under a footprint. If it covers none, the one metal cell that is the fewest
    /// grid lines away.
    fn cells_under(&self, footprint: [Point; 4]) -> Vec<usize> {
        let GridSpan { low, high } = self.span(Bounds::of(footprint));
        let mut cells: Vec<usize> = (low[0]..high[0])
            .flat_map(|i| (low[1]..high[1]).map(move |j| self.index(i, j)))
            .filter(|&cell| self.is_metal[cell])
            .collect();

        if cells.is_empty() {
            let lines_away = |&cell: &usize| {
                let [i, j] = self.position(cell);
                i.abs_diff(low[0]) + j.abs_diff(low[1])
            };
            cells.extend(self.metal_cells().min_by_key(lines_away));
        }
        cells
    }

    /// The node of each grid point, and the number of nodes. All points on an edge port share that
    /// port's node, and every other corner of a metal cell has its own.
    fn number_points(&self, sheet: &Sheet) -> (Vec<u32>, usize) {
        let mut nodes = vec![NO_NODE; self.is_metal.len()];
        for (port, GridSpan { low, high }) in self.edge_ports(&sheet.layers[0]) {
            for i in low[0]..=high[0] {
                for j in low[1]..=high[1] {
                    nodes[self.index(i, j)] = port;
                }
            }
        }

        let mut touches_metal = vec![false; self.is_metal.len()];
        for cell in self.metal_cells() {
            for point in self.cell_corners(cell) {
                touches_metal[point] = true;
            }
        }

        let mut node_count = sheet.port_count;
        for (node, touches_metal) in nodes.iter_mut().zip(touches_metal) {
            if touches_metal && *node == NO_NODE {
                *node = node_count as u32;
                node_count += 1;
            }
        }
        (nodes, node_count)
    }

    /// Solves with potentials at the grid's points, which overestimates conductance.
    fn solve_vertex_centred(
        &self,
        sheet: &Sheet,
        feeds: &[ContactFeed],
        kept_ports: usize,
        with_field: bool,
    ) -> Result<SheetField> {
        let (nodes, node_count) = self.number_points(sheet);
        let corner_nodes = |cell: usize| self.cell_corners(cell).map(|point| nodes[point]);

        // Each side of a cell conducts for the half of the cell beside it.
        let mut links: Vec<Link> = Vec::new();
        for cell in self.metal_cells() {
            let [low_low, low_high, high_low, high_high] = corner_nodes(cell);
            let [first, second] = self.cell_size(cell);
            let along_first = 0.5 * second / first;
            let along_second = 0.5 * first / second;
            links.extend([
                (low_low, high_low, along_first),
                (low_high, high_high, along_first),
                (low_low, low_high, along_second),
                (high_low, high_high, along_second),
            ]);
        }
        for feed in feeds {
            for node in corner_nodes(feed.cell) {
                links.push((feed.port, node, 0.25 * feed.conductance));
            }
        }

        let mut field = SheetField {
            reduction: laplace::kron_reduce(node_count, &links, kept_ports, kept_ports)?,
            elements: Vec::new(),
            transfers: Vec::new(),
        };
        if with_field {
            let element = |cell: usize| self.element(cell, corner_nodes(cell));
            field.elements = self.metal_cells().map(element).collect();
            field.transfers = feeds
                .iter()
                .map(|feed| feed.to_transfer(&element(feed.cell)))
                .collect();
        }
        Ok(field)
    }

    /// A cell as a bilinear element. `nodes` are those of its [`Self::cell_corners`].
    fn element(&self, cell: usize, nodes: [u32; 4]) -> Element {
        // Each node's offset from the centre, in sides of the cell. The last two nodes are unused.
        const OFFSETS: [[f64; 2]; 6] = [
            [-0.5, -0.5],
            [-0.5, 0.5],
            [0.5, -0.5],
            [0.5, 0.5],
            [0.0, 0.0],
            [0.0, 0.0],
        ];

        let [i, j] = self.position(cell);
        let [first, second] = self.cell_size(cell);
        let centre = Point::new(
            self.lines[0][i] + 0.5 * first,
            self.lines[1][j] + 0.5 * second,
        );
        let variance = Point::new(first * first, second * second) / 12.0;
        let node_positions = OFFSETS.map(|[u, v]| centre + Point::new(u * first, v * second));
        let gradient_integrals = OFFSETS.map(|[u, v]| Point::new(u * second, v * first));

        let in_sheet = |point: Point| self.swap_if_transposed(point);
        Element {
            layer: 0,
            conductance: 1.0,
            centre: in_sheet(centre),
            variance: in_sheet(variance),
            area: first * second,
            nodes: [0, 1, 2, 3, 3, 3].map(|corner| nodes[corner]),
            node_positions: node_positions.map(in_sheet),
            gradient_integrals: gradient_integrals.map(in_sheet),
        }
    }

    /// The resistance in squares from the centre of a cell to either of its ends along `axis`.
    fn half_cell_resistance(&self, cell: usize, axis: usize) -> f64 {
        let size = self.cell_size(cell);
        0.5 * size[axis] / size[1 - axis]
    }

    /// The conductances between the kept ports with potentials at the cells' centres, which
    /// underestimates them.
    fn solve_cell_centred(
        &self,
        sheet: &Sheet,
        feeds: &[ContactFeed],
        kept_ports: usize,
    ) -> Result<Vec<f64>> {
        let mut nodes = vec![NO_NODE; self.is_metal.len()];
        let mut node_count = sheet.port_count;
        for cell in self.metal_cells() {
            nodes[cell] = node_count as u32;
            node_count += 1;
        }

        let mut links: Vec<Link> = feeds
            .iter()
            .map(|feed| (feed.port, nodes[feed.cell], feed.conductance))
            .collect();

        let strides = [self.stride(), 1];
        for cell in self.metal_cells() {
            for (axis, stride) in strides.into_iter().enumerate() {
                // The last line on each axis holds no metal, so this index is in range.
                let next = cell + stride;
                if self.is_metal[next] {
                    let resistance = self.half_cell_resistance(cell, axis)
                        + self.half_cell_resistance(next, axis);
                    links.push((nodes[cell], nodes[next], 1.0 / resistance));
                }
            }
        }

        for (port, GridSpan { low, high }) in self.edge_ports(&sheet.layers[0]) {
            let across = if low[1] == high[1] { 1 } else { 0 };
            let along = 1 - across;
            let first_point = self.index(low[0], low[1]);
            for step in 0..high[along] - low[along] {
                // The metal is either the cell that starts at this point, or the one before it.
                let point = first_point + step * strides[along];
                let both_sides = [Some(point), point.checked_sub(strides[across])];
                let mut cells = both_sides.into_iter().flatten();
                if let Some(cell) = cells.find(|&cell| self.is_metal[cell]) {
                    let resistance = self.half_cell_resistance(cell, across);
                    links.push((port, nodes[cell], 1.0 / resistance));
                }
            }
        }

        Ok(laplace::kron_reduce(node_count, &links, kept_ports, kept_ports)?.conductances)
    }
}

impl ContactFeed {
    /// This feed as a conductance from its port to the centre of its cell, which is `element`.
    fn to_transfer(&self, element: &Element) -> Transfer {
        let cell_centre = Probe {
            at: element.centre,
            nodes: element.nodes,
            weights: [0.25, 0.25, 0.25, 0.25, 0.0, 0.0],
        };
        Transfer {
            ends: [Probe::of_port(self.port, element.centre), cell_centre],
            levels: [0; 2],
            conductance: self.conductance,
            side: element.area.sqrt(),
        }
    }
}

/// Whether the edges of a layer, and the footprints of its contacts, are parallel to the axes.
fn is_rectilinear(layer: &Layer) -> bool {
    layer.outline.is_rectilinear()
        && layer.contacts.iter().all(|contact| {
            let [first, second, ..] = contact.footprint;
            first.x == second.x || first.y == second.y
        })
}

/// The x and the y coordinates of the grid's lines, graded from the layer's corners and contacts.
fn graded_lines(layer: &Layer, resolution: &Resolution, coarseness: f64) -> [Vec<f64>; 2] {
    let required = required_points(layer, resolution);
    [0, 1].map(|axis| {
        let mut marks: Vec<SizeMark> = required
            .iter()
            .map(|&(point, cell_size)| (point.to_array()[axis], cell_size * coarseness))
            .collect();
        grading::sort_and_merge_marks(&mut marks, 0.0);
        // The 1 leaves each graded cell whole, in one part.
        grading::lines(&marks, coarseness * resolution.slope, 1)
    })
}

/// The points through which grid lines must pass, each with the size of the cells beside it.
fn required_points(layer: &Layer, resolution: &Resolution) -> Vec<(Point, f64)> {
    let mut points = Vec::new();
    let smooth_size = resolution.smooth_corner_size * layer.equivalent_side();
    for (corner, singularity) in layer.outline.corners.iter().zip(layer.singular_corners()) {
        let cell_size = match singularity {
            Some(singular) => singular.feature_size / resolution.singular_refinement,
            None => smooth_size,
        };
        points.push((corner.at, cell_size));
    }

    // A footprint may overhang the metal, but the grid must not.
    let Bounds { min, max } = layer.outline.bounds();
    let clamped = |p: Point| Point::new(p.x.clamp(min.x, max.x), p.y.clamp(min.y, max.y));
    for contact in &layer.contacts {
        let footprint = Bounds::of(contact.footprint);
        // Rounding to steps can flatten a footprint, and a cell size must be positive.
        let shorter_side = footprint.size().x.min(footprint.size().y).max(1.0);
        let cell_size = CONTACT_CELL_SIZE * shorter_side;
        points.push((clamped(footprint.min), cell_size));
        points.push((clamped(footprint.max), cell_size));
    }
    points
}
