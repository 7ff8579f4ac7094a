//! A rectilinear sheet on a graded grid.
//!
//! Potentials at the grid's points give too much conductance, and potentials at the cells' centres too little, by
//! nearly the same amount. The mean of the two is far better than either, so a coarse grid is enough.

use super::flows::{Element, Field, Probe, Transfer};
use super::{Layer, Sheet};
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::numerics::grading;
use crate::numerics::grading::{SizeMark, nearest};
use crate::numerics::laplace;
use crate::numerics::laplace::Link;

/// Beyond this, the lines through every corner cost more than triangles.
const MAX_CELLS: usize = 120_000;

const UNSET: u32 = u32::MAX;

/// The second axis is the shorter, so that counting along it keeps the matrix's envelope narrow.
pub(super) struct Grid {
    lines: [Vec<f64>; 2],
    swapped: bool,
    inside: Vec<bool>,
}

impl Grid {
    /// Nothing unless the sheet is one rectilinear layer. The flow comes from one of the two solutions alone, so it
    /// needs a `fine` grid.
    pub fn new(sheet: &Sheet, fine: bool) -> Option<Self> {
        let ([layer], []) = (&sheet.layers[..], &sheet.stitches[..]) else {
            return None;
        };
        let square = |footprint: &[Point; 4]| {
            footprint[0].x == footprint[1].x || footprint[0].y == footprint[1].y
        };
        if !layer.outline.is_rectilinear()
            || !layer
                .contacts
                .iter()
                .all(|contact| square(&contact.footprint))
        {
            return None;
        }
        let (bounds, largest) = (
            layer.outline.bounds(),
            if fine { 0.12 } else { 0.5 } * layer.scale(),
        );
        let corners = layer.outline.corners.iter().zip(layer.singular_corners());
        let mut marks: Vec<(Point, f64)> = corners
            .map(|(c, singular)| {
                (
                    c.at,
                    singular.map_or(largest, |s| s.0 / if fine { 150.0 } else { 10.0 }),
                )
            })
            .collect();
        for bounds_of_via in layer
            .contacts
            .iter()
            .map(|contact| Bounds::of(contact.footprint))
        {
            let size = 0.3 * bounds_of_via.size().x.min(bounds_of_via.size().y).max(1.0);
            let held = |p: Point| {
                Point::new(
                    p.x.clamp(bounds.min.x, bounds.max.x),
                    p.y.clamp(bounds.min.y, bounds.max.y),
                )
            };
            marks.extend([
                (held(bounds_of_via.min), size),
                (held(bounds_of_via.max), size),
            ]);
        }
        let mut lines = [0, 1].map(|axis| {
            let on_axis =
                |&(p, size): &(Point, f64)| (<[f64; 2]>::from(p)[axis], size * sheet.coarseness);
            let mut marks: Vec<SizeMark> = marks.iter().map(on_axis).collect();
            grading::tidy(&mut marks, 0.0);
            grading::lines(
                &marks,
                sheet.coarseness * if fine { 0.6 } else { sheet.slope },
                1,
            )
        });
        if lines[0].len() * lines[1].len() > MAX_CELLS {
            return None;
        }
        let swapped = lines[1].len() > lines[0].len();
        lines.rotate_left(usize::from(swapped));
        let mut grid = Self {
            inside: vec![false; lines[0].len() * lines[1].len()],
            lines,
            swapped,
        };
        for (a, b) in layer.outline.edges() {
            let (low, high) = grid.span(Bounds::of([a, b]));
            for i in low[0]..high[0] {
                let at = grid.index(i, low[1]);
                grid.inside[at] ^= true;
            }
        }
        for column in grid.inside.chunks_mut(grid.lines[1].len()) {
            (1..column.len()).for_each(|j| column[j] ^= column[j - 1]);
        }
        Some(grid)
    }

    /// A point and the cell above it on both axes share an index.
    fn index(&self, i: usize, j: usize) -> usize {
        i * self.lines[1].len() + j
    }

    fn span(&self, bounds: Bounds) -> ([usize; 2], [usize; 2]) {
        let place = |p: Point| {
            let (first, second) = if self.swapped { (p.y, p.x) } else { (p.x, p.y) };
            [
                nearest(&self.lines[0], first),
                nearest(&self.lines[1], second),
            ]
        };
        (place(bounds.min), place(bounds.max))
    }

    fn size(&self, cell: usize) -> [f64; 2] {
        let (i, j) = (cell / self.lines[1].len(), cell % self.lines[1].len());
        [
            self.lines[0][i + 1] - self.lines[0][i],
            self.lines[1][j + 1] - self.lines[1][j],
        ]
    }

    fn cells(&self) -> impl Iterator<Item = usize> {
        (0..self.inside.len()).filter(|&cell| self.inside[cell])
    }

    pub fn solve(&self, sheet: &Sheet, kept: usize, with_field: bool) -> Result<(Vec<f64>, Field)> {
        let feeds = self.feeds(&sheet.layers[0]);
        let (upper, lower) = (
            self.by_points(sheet, &feeds, kept, with_field)?,
            self.by_cells(sheet, &feeds, kept)?,
        );
        Ok((
            upper
                .reduced
                .conductances
                .iter()
                .zip(lower)
                .map(|(upper, lower)| 0.5 * (upper + lower))
                .collect(),
            upper,
        ))
    }

    /// Each via's conductance, shared by area among the cells under it.
    fn feeds(&self, layer: &Layer) -> Vec<(u32, usize, f64)> {
        let mut feeds = Vec::new();
        for &super::Contact {
            opening: number,
            footprint,
            conductance,
        } in &layer.contacts
        {
            let (low, high) = self.span(Bounds::of(footprint));
            let under =
                (low[0]..high[0]).flat_map(|i| (low[1]..high[1]).map(move |j| self.index(i, j)));
            let mut cells: Vec<usize> = under.filter(|&cell| self.inside[cell]).collect();
            if cells.is_empty() {
                let rows = self.lines[1].len();
                cells.extend(self.cells().min_by_key(|cell| {
                    (cell / rows).abs_diff(low[0]) + (cell % rows).abs_diff(low[1])
                }));
            }
            let area = |cell: usize| self.size(cell).iter().product::<f64>();
            let total: f64 = cells.iter().map(|&cell| area(cell)).sum();
            feeds.extend(
                cells
                    .into_iter()
                    .map(|cell| (number, cell, conductance * area(cell) / total)),
            );
        }
        feeds
    }

    fn ports<'a>(
        &'a self,
        sheet: &'a Sheet,
    ) -> impl Iterator<Item = (u32, ([usize; 2], [usize; 2]))> {
        let outline = &sheet.layers[0].outline;
        let edges = outline.corners.iter().zip(outline.edges());
        edges.filter_map(|(corner, (a, b))| Some((corner.port()?, self.span(Bounds::of([a, b])))))
    }

    fn by_points(
        &self,
        sheet: &Sheet,
        feeds: &[(u32, usize, f64)],
        kept: usize,
        with_field: bool,
    ) -> Result<Field> {
        let rows = self.lines[1].len();
        let corners = |cell: usize| [cell, cell + 1, cell + rows, cell + rows + 1];
        let (mut nodes, mut used) = (
            vec![UNSET; self.inside.len()],
            vec![false; self.inside.len()],
        );
        for (port, (low, high)) in self.ports(sheet) {
            (low[0]..=high[0])
                .for_each(|i| (low[1]..=high[1]).for_each(|j| nodes[self.index(i, j)] = port));
        }
        self.cells()
            .flat_map(corners)
            .for_each(|point| used[point] = true);
        let mut count = sheet.openings as u32;
        for (node, _) in nodes
            .iter_mut()
            .zip(used)
            .filter(|(node, used)| *used && **node == UNSET)
        {
            (*node, count) = (count, count + 1);
        }
        let mut links: Vec<Link> = Vec::new();
        for cell in self.cells() {
            let ([a, b, c, d], [first, second]) =
                (corners(cell).map(|point| nodes[point]), self.size(cell));
            let (along_first, along_second) = (0.5 * second / first, 0.5 * first / second);
            links.extend([
                (a, c, along_first),
                (b, d, along_first),
                (a, b, along_second),
                (c, d, along_second),
            ]);
        }
        links.extend(
            feeds.iter().flat_map(|&(via, cell, g)| {
                corners(cell).map(|point| (via, nodes[point], 0.25 * g))
            }),
        );
        let reduced = laplace::kron_reduce(count as usize, &links, kept, kept)?;
        if !with_field {
            return Ok(Field {
                reduced,
                elements: Vec::new(),
                transfers: Vec::new(),
            });
        }
        let element = |cell: usize| self.element(cell, corners(cell).map(|corner| nodes[corner]));
        let transfer = |&(via, cell, conductance): &(u32, usize, f64)| {
            let Element {
                centre,
                nodes,
                area,
                ..
            } = element(cell);
            let probe = Probe {
                at: centre,
                nodes,
                weights: [0.25, 0.25, 0.25, 0.25, 0.0, 0.0],
            };
            Transfer {
                ends: [Probe::of_opening(via, centre), probe],
                levels: [0; 2],
                conductance,
                side: area.sqrt(),
            }
        };
        Ok(Field {
            reduced,
            elements: self.cells().map(element).collect(),
            transfers: feeds.iter().map(transfer).collect(),
        })
    }

    /// A cell with the nodes at its corners, as a bilinear element.
    fn element(&self, cell: usize, nodes: [u32; 4]) -> Element {
        let rows = self.lines[1].len();
        let [first, second] = self.size(cell);
        let point = |p: Point| {
            if self.swapped {
                Point::new(p.y, p.x)
            } else {
                p
            }
        };
        let centre = Point::new(
            self.lines[0][cell / rows] + 0.5 * first,
            self.lines[1][cell % rows] + 0.5 * second,
        );
        let sides = [
            (-0.5, -0.5),
            (-0.5, 0.5),
            (0.5, -0.5),
            (0.5, 0.5),
            (0.0, 0.0),
            (0.0, 0.0),
        ];
        Element {
            layer: 0,
            conductance: 1.0,
            centre: point(centre),
            variance: point(Point::new(first * first, second * second) / 12.0),
            area: first * second,
            nodes: [0, 1, 2, 3, 3, 3].map(|corner| nodes[corner]),
            places: sides.map(|(x, y)| point(centre + Point::new(x * first, y * second))),
            slopes: sides.map(|(x, y)| point(Point::new(x * second, y * first))),
        }
    }

    fn by_cells(
        &self,
        sheet: &Sheet,
        feeds: &[(u32, usize, f64)],
        kept: usize,
    ) -> Result<Vec<f64>> {
        let steps = [self.lines[1].len(), 1];
        let mut nodes = vec![UNSET; self.inside.len()];
        let mut count = sheet.openings as u32;
        self.cells()
            .for_each(|cell| (nodes[cell], count) = (count, count + 1));
        let half =
            |cell: usize, axis: usize| 0.5 * self.size(cell)[axis] / self.size(cell)[1 - axis];
        let mut links: Vec<Link> = feeds
            .iter()
            .map(|&(via, cell, g)| (via, nodes[cell], g))
            .collect();
        for (cell, axis) in self.cells().flat_map(|cell| [(cell, 0), (cell, 1)]) {
            let next = cell + steps[axis];
            links.extend(self.inside[next].then(|| {
                (
                    nodes[cell],
                    nodes[next],
                    1.0 / (half(cell, axis) + half(next, axis)),
                )
            }));
        }
        for (port, (low, high)) in self.ports(sheet) {
            let (across, first) = (usize::from(low[1] == high[1]), self.index(low[0], low[1]));
            for point in
                (0..high[1 - across] - low[1 - across]).map(|k| first + k * steps[1 - across])
            {
                let beside = [Some(point), point.checked_sub(steps[across])]
                    .into_iter()
                    .flatten()
                    .find(|&cell| self.inside[cell]);
                links.extend(beside.map(|cell| (port, nodes[cell], 1.0 / half(cell, across))));
            }
        }
        Ok(laplace::kron_reduce(count as usize, &links, kept, kept)?.conductances)
    }
}
