//! Solves the electric field in a 2-D cross-section of the stack by finite differences.
//!
//! The cross-section has x across the wires and z upwards, both in µm. Its metal is a list of
//! *strips*, each a rectangle on one conductor. The result is the capacitance per length from the
//! first strip, the *source*, to each other strip and to ground.
//!
//! A graded rectangular grid follows every metal face, dielectric and conformal coat, and is finest
//! at the corners of the source. Laplace's equation on it is a network of capacitors, whose free
//! nodes are removed by Kron reduction. No flux crosses the outer border, except into ground.
//!
//! The error falls with the square of the cell size, so the problem is solved on two grids and
//! improved by Richardson extrapolation: L. F. Richardson, "The approximate arithmetical solution
//! by finite differences of physical problems involving differential equations, with an application
//! to the stresses in a masonry dam", Philosophical Transactions of the Royal Society A, 1911. Here
//! the extrapolated value is also kept from falling below half that of the finer grid.
//!
//! A *conductor* is one metal layer of the stack, and a *plane* is a strip that covers all of one.
//! A *coat* is a dielectric film that follows the top and the sides of the metal. A *wall* is a
//! vertical side of a wire.

use std::cmp::Reverse;

use crate::error::Result;
use crate::numerics::grading::{self, SizeMark, nearest};
use crate::numerics::laplace::{self, Link};
use crate::parasitics::capacitance::bem::VACUUM_PERMITTIVITY;
use crate::stack::{Coat, Stack, Substrate};

/// A cell at a corner of the source is this many times smaller than the finest detail there.
const CELLS_PER_DETAIL: f64 = 6.0;

/// No detail counts as smaller than this fraction of the source's thickness.
const MIN_DETAIL_PER_THICKNESS: f64 = 1e-3;

/// How much cells grow for each µm of distance from a corner of metal, on the coarser grid.
const CELL_GROWTH: f64 = 1.1;

/// The cell size at a corner of another strip, as a fraction of its distance from the source.
const CELL_PER_DISTANCE: f64 = 0.2;

/// The grid extends this many times as far as the metal does.
const DOMAIN_PER_EXTENT: f64 = 15.0;

/// The side of a coat gets a grid line only within this many of the finest cells from the source.
/// Across a wide gap, it makes no difference where a thin coat ends.
const MAX_COAT_DISTANCE: f64 = 60.0;

/// Grid lines that are closer than this fraction of the finest cell are merged.
const MERGE_FRACTION: f64 = 1e-3;

/// Without a substrate, ground is at least this many stack heights below the stack.
const MIN_GROUND_DEPTH: f64 = 4.0;

/// In the radius of a fringe field, planes count as no further away than this many times the
/// larger of the wire's width and thickness.
const MAX_PLANE_DISTANCE: f64 = 4.0;

/// The cross-section of a wire: a rectangle with the height and thickness of its conductor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Strip {
    pub conductor: usize,
    /// The x of its left and right sides in µm. An infinite end makes it a plane on that side.
    pub ends: [f64; 2],
}

impl Strip {
    /// A strip that covers the whole of a conductor's layer.
    pub fn plane(conductor: usize) -> Self {
        Self {
            conductor,
            ends: [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// Whether the strip has no end on either side.
    pub fn is_plane(&self) -> bool {
        self.ends.iter().all(|x| x.is_infinite())
    }
}

/// The dielectrics of a stack with a ground plane under them, in which cross-sections are solved.
pub(crate) struct Medium<'a> {
    pub stack: &'a Stack,
    /// The height of the ground plane in µm.
    pub ground_z: f64,
    /// The parallel-plate capacitances in F/µm². Row k holds those from conductor k to ground, and
    /// then to each conductor under it.
    plate_capacitances: Vec<Vec<f64>>,
}

/// The rectangle that one conformal coat of one strip fills, with everything inside that coat.
struct CoatOutline<'a> {
    coat: &'a Coat,
    /// The number of coats between this one and the metal.
    depth: usize,
    /// Its left and right sides in µm.
    x: [f64; 2],
    /// Its bottom and top in µm.
    z: [f64; 2],
}

impl<'a> Medium<'a> {
    /// Puts ground at the surface of the substrate.
    ///
    /// Without a substrate, an infinitely long wire has no capacitance of its own. Ground is then
    /// put as far below as the layout is large, which is its `extent` in µm. That gives a wire
    /// about the capacitance that it has to infinity.
    pub fn new(stack: &'a Stack, extent: f64) -> Self {
        let ground_z = if stack.substrate == Substrate::None {
            let lowest = stack.conductors[0].bottom.min(0.0);
            lowest - extent.max(MIN_GROUND_DEPTH * stack.height())
        } else {
            0.0
        };
        let plates_under = |upper: usize| {
            let lower_tops = stack.conductors[..upper].iter().map(|lower| lower.top());
            [ground_z]
                .into_iter()
                .chain(lower_tops)
                .map(|floor| capacitance_per_area(stack, floor, stack.conductors[upper].bottom))
                .collect()
        };
        Self {
            stack,
            ground_z,
            plate_capacitances: (0..stack.conductors.len()).map(plates_under).collect(),
        }
    }

    /// Returns the parallel-plate capacitance in F/µm² between a conductor and a different one, or
    /// ground if `other` is `None`. Coats are not counted.
    pub fn plate_capacitance(&self, conductor: usize, other: Option<usize>) -> f64 {
        other.map_or(self.plate_capacitances[conductor][0], |other| {
            self.plate_capacitances[conductor.max(other)][conductor.min(other) + 1]
        })
    }

    /// Returns how far out from a wall its fringe field lies, in µm. A corner adds an arc of this
    /// radius to the wall's length.
    ///
    /// Towards one plane, the radius is half the geometric mean of the wall's height and the
    /// plane's distance. Towards a neighbour, it is a third of the `gap`. The two add as inverse
    /// squares. A plane that is far away compared with the wire's size no longer counts. If `under`
    /// is `None`, the plane under the wall is ground.
    pub fn fringe_radius(
        &self,
        conductor: usize,
        [under, over]: [Option<usize>; 2],
        half_width: f64,
        gap: Option<f64>,
    ) -> f64 {
        let conductors = &self.stack.conductors;
        let wire = &conductors[conductor];
        let floor = under.map_or(self.ground_z, |under| conductors[under].top());
        let inverse_under = 1.0 / (wire.bottom - floor);
        let inverse_over = over.map_or(0.0, |over| 1.0 / (conductors[over].bottom - wire.top()));
        let min_inverse = 1.0 / MAX_PLANE_DISTANCE / wire.thickness.max(2.0 * half_width);
        let inverse_distance = (inverse_under + inverse_over).max(min_inverse);

        // Each term is the inverse square of one radius, so the half gives 4 and the third gives 9.
        let plane_term = 4.0 * inverse_distance / wire.thickness;
        let neighbour_term = gap.map_or(0.0, |gap| 9.0 / (gap * gap));
        1.0 / (plane_term + neighbour_term).sqrt()
    }

    /// Returns the capacitance in F/µm from the first strip to each strip. The first entry holds
    /// the capacitance to ground.
    ///
    /// If `mirrored`, the cross-section is symmetric about x = 0. Only its right half is then
    /// solved, and the capacitances are those of that half.
    pub fn solve(&self, strips: &[Strip], mirrored: bool) -> Result<Vec<f64>> {
        let [x_marks, z_marks] = self.grid_marks(strips, mirrored);
        let solve_subdivided = |parts: usize| {
            let grid = FieldGrid::new(
                grading::lines(&x_marks, CELL_GROWTH, parts),
                grading::lines(&z_marks, CELL_GROWTH, parts),
            );
            self.solve_on_grid(strips, &grid)
        };
        let coarse = solve_subdivided(1)?;
        let fine = solve_subdivided(2)?;

        // Halving the cells leaves a quarter of the error, which is a third of the change.
        let extrapolated = coarse.iter().zip(fine).map(|(coarse, fine)| {
            VACUUM_PERMITTIVITY * (fine + (fine - coarse) / 3.0).max(0.5 * fine)
        });
        Ok(extrapolated.collect())
    }

    /// The bottom and the top of a strip in µm.
    fn z_range(&self, strip: &Strip) -> [f64; 2] {
        let conductor = &self.stack.conductors[strip.conductor];
        [conductor.bottom, conductor.top()]
    }

    /// Returns the outline of each coat of each strip, the outermost coats first.
    fn coat_outlines(&self, strips: &[Strip]) -> Vec<CoatOutline<'a>> {
        let mut outlines = Vec::new();
        for strip in strips {
            let [mut left, mut right] = strip.ends;
            let [bottom, mut top] = self.z_range(strip);
            let coats = &self.stack.conductors[strip.conductor].coats;
            for (depth, coat) in coats.iter().enumerate() {
                left -= coat.side;
                right += coat.side;
                top += coat.top;
                outlines.push(CoatOutline {
                    coat,
                    depth,
                    x: [left, right],
                    z: [bottom, top],
                });
            }
        }
        outlines.sort_by_key(|outline| Reverse(outline.depth));
        outlines
    }

    /// Returns the cell size in µm at the corners of the source. It follows the smallest of the
    /// source's width, its thickness, and its distances from ground and the other strips.
    fn finest_cell(&self, strips: &[Strip]) -> f64 {
        let [left, right] = strips[0].ends;
        let [bottom, top] = self.z_range(&strips[0]);
        let clearances = strips[1..].iter().map(|strip| {
            let x_gap = gap_between(strip.ends, [left, right]);
            let z_gap = gap_between(self.z_range(strip), [bottom, top]);
            x_gap.hypot(z_gap)
        });
        let detail = clearances
            .chain([right - left, top - bottom, bottom - self.ground_z])
            .fold(f64::MAX, f64::min);
        detail.max(MIN_DETAIL_PER_THICKNESS * (top - bottom)) / CELLS_PER_DETAIL
    }

    /// Returns the rectangle in which the field is solved.
    fn domain(&self, strips: &[Strip], mirrored: bool) -> FieldDomain {
        let highest = strips
            .iter()
            .map(|strip| self.z_range(strip)[1])
            .fold(f64::MIN, f64::max);
        let extent = strips
            .iter()
            .flat_map(|strip| strip.ends)
            .filter(|x| x.is_finite())
            .fold(highest - self.ground_z, |extent, x| extent.max(x.abs()));
        let far = DOMAIN_PER_EXTENT * extent;

        // A plane hides everything behind it.
        let [source_bottom, source_top] = self.z_range(&strips[0]);
        let mut floor = self.ground_z;
        let mut ceiling = highest + far;
        for plane in strips.iter().filter(|strip| strip.is_plane()) {
            let [bottom, top] = self.z_range(plane);
            if top <= source_bottom {
                floor = floor.max(top);
            }
            if bottom >= source_top {
                ceiling = ceiling.min(bottom);
            }
        }

        FieldDomain {
            x: [if mirrored { 0.0 } else { -far }, far],
            z: [floor, ceiling],
            far,
        }
    }

    /// Returns, for x and for z, the sorted coordinates that must be grid lines, each with the
    /// largest cell that is allowed beside it.
    fn grid_marks(&self, strips: &[Strip], mirrored: bool) -> [Vec<SizeMark>; 2] {
        let source_x = strips[0].ends;
        let source_z = self.z_range(&strips[0]);
        let finest = self.finest_cell(strips);
        let domain = self.domain(strips, mirrored);
        let any_size = domain.far;

        let mut x_marks = domain.x.map(|x| (x, any_size)).to_vec();
        let mut z_marks = domain.z.map(|z| (z, any_size)).to_vec();
        for strip in strips {
            for x in strip.ends.into_iter().filter(|x| x.is_finite()) {
                for z in self.z_range(strip) {
                    let distance = distance_to(x, source_x).hypot(distance_to(z, source_z));
                    // The corners of the source are at distance zero, and so get the finest cells.
                    let size = finest.max(CELL_PER_DISTANCE * distance);
                    x_marks.push((x, size));
                    z_marks.push((z, size));
                }
            }
        }

        for outline in self.coat_outlines(strips) {
            for x in outline.x {
                if distance_to(x, source_x) < MAX_COAT_DISTANCE * finest {
                    x_marks.push((x, any_size));
                }
            }
            z_marks.push((outline.z[1], any_size));
        }
        z_marks.extend(interface_heights(self.stack).map(|z| (z, any_size)));

        for (marks, [low, high]) in [(&mut x_marks, domain.x), (&mut z_marks, domain.z)] {
            marks.retain(|(position, _)| (low..=high).contains(position));
            grading::sort_and_merge_marks(marks, MERGE_FRACTION * finest);
        }
        [x_marks, z_marks]
    }

    /// Returns the capacitance per length from the first strip to each strip on one grid, divided
    /// by ε₀. The first entry holds the capacitance to ground.
    fn solve_on_grid(&self, strips: &[Strip], grid: &FieldGrid) -> Result<Vec<f64>> {
        let (nodes, node_count) = self.number_nodes(strips, grid);
        let links = self.links(strips, grid, &nodes);
        let mut row = laplace::kron_reduce(node_count, &links, strips.len() + 1, 1)?.conductances;
        // Ground is the last node that is kept. Move its entry into the place of the source.
        row.swap_remove(0);
        Ok(row)
    }

    /// Returns the network node of each grid point, and the number of nodes.
    ///
    /// All points of strip k are node k. Ground is the next node, and the free points follow. Where
    /// strips overlap, the earlier one has the point.
    fn number_nodes(&self, strips: &[Strip], grid: &FieldGrid) -> (Vec<u32>, usize) {
        const UNNUMBERED: u32 = u32::MAX;

        let FieldGrid { xs, zs, .. } = grid;
        let ground = strips.len() as u32;
        let mut nodes = vec![UNNUMBERED; xs.len() * zs.len()];
        // If a plane hides the ground, the grid starts at that plane and no point is ground.
        if zs[0] == self.ground_z {
            for i in 0..xs.len() {
                nodes[grid.point(i, 0)] = ground;
            }
        }

        for (strip, node) in strips.iter().zip(0..ground).rev() {
            let [bottom, top] = self.z_range(strip);
            if bottom <= zs[zs.len() - 1] && top >= zs[0] {
                for i in nearest(xs, strip.ends[0])..=nearest(xs, strip.ends[1]) {
                    for j in nearest(zs, bottom)..=nearest(zs, top) {
                        nodes[grid.point(i, j)] = node;
                    }
                }
            }
        }

        let mut count = ground + 1;
        for node in nodes.iter_mut().filter(|node| **node == UNNUMBERED) {
            *node = count;
            count += 1;
        }
        (nodes, count as usize)
    }

    /// Returns the capacitors between the `nodes` of adjacent grid points, divided by ε₀. Each cell
    /// adds one along each of its four sides, for the half of the cell beside that side.
    fn links(&self, strips: &[Strip], grid: &FieldGrid, nodes: &[u32]) -> Vec<Link> {
        let coats = self.coat_outlines(strips);
        let mut links: Vec<Link> = Vec::with_capacity(4 * nodes.len());
        for (j, z) in grid.zs.windows(2).enumerate() {
            let height = 0.5 * (z[0] + z[1]);
            let planar = CellMaterial {
                dielectric: self.stack.dielectric_at(height),
                permittivity: self.stack.permittivity_at(height),
            };
            let coats_at_height: Vec<&CoatOutline> = coats
                .iter()
                .filter(|outline| outline.z[0] < height && height < outline.z[1])
                .collect();

            for (i, x) in grid.xs.windows(2).enumerate() {
                let middle = 0.5 * (x[0] + x[1]);
                let material = coats_at_height
                    .iter()
                    .filter(|outline| outline.x[0] < middle && middle < outline.x[1])
                    .fold(planar, |material, outline| material.inside(outline.coat));

                let aspect = (z[1] - z[0]) / (x[1] - x[0]);
                let horizontal = 0.5 * material.permittivity * aspect;
                let vertical = 0.5 * material.permittivity / aspect;
                let lower_left = nodes[grid.point(i, j)];
                let lower_right = nodes[grid.point(i + 1, j)];
                let upper_left = nodes[grid.point(i, j + 1)];
                let upper_right = nodes[grid.point(i + 1, j + 1)];
                links.extend([
                    (lower_left, lower_right, horizontal),
                    (upper_left, upper_right, horizontal),
                    (lower_left, upper_left, vertical),
                    (lower_right, upper_right, vertical),
                ]);
            }
        }
        links
    }
}

/// The rectangle in which a cross-section is solved, in µm.
struct FieldDomain {
    x: [f64; 2],
    z: [f64; 2],
    /// The distance at which the field is cut off where no plane bounds it.
    far: f64,
}

/// A rectangular grid over a cross-section.
struct FieldGrid {
    /// The x of each vertical line in µm, ascending.
    xs: Vec<f64>,
    /// The z of each horizontal line in µm, ascending.
    zs: Vec<f64>,
    /// How much the index of a point grows with one step in x and with one step in z.
    strides: [usize; 2],
}

impl FieldGrid {
    /// Numbers the points along the shorter axis first, which keeps the matrix's envelope narrow.
    fn new(xs: Vec<f64>, zs: Vec<f64>) -> Self {
        let strides = if xs.len() >= zs.len() {
            [zs.len(), 1]
        } else {
            [1, xs.len()]
        };
        Self { xs, zs, strides }
    }

    /// The index of the point at `xs[i]` and `zs[j]`.
    fn point(&self, i: usize, j: usize) -> usize {
        i * self.strides[0] + j * self.strides[1]
    }
}

/// The dielectric that fills a cell of the grid.
#[derive(Clone, Copy)]
struct CellMaterial {
    /// The index of the planar dielectric that it counts as.
    dielectric: usize,
    /// Its relative permittivity.
    permittivity: f64,
}

impl CellMaterial {
    /// Returns the material of a cell that also lies inside `coat`. A coat that is part of a planar
    /// dielectric does not displace the dielectrics below that one.
    fn inside(self, coat: &Coat) -> Self {
        match coat.dielectric {
            Some(dielectric) if self.dielectric < dielectric => self,
            dielectric => Self {
                dielectric: dielectric.unwrap_or(self.dielectric),
                permittivity: coat.permittivity,
            },
        }
    }
}

/// The heights at which the planar permittivity may change: the top of each dielectric, then 0.
fn interface_heights(stack: &Stack) -> impl Iterator<Item = f64> {
    let tops = stack.dielectrics.iter().map(|dielectric| dielectric.top);
    tops.chain([0.0])
}

/// Returns the capacitance in F/µm² of the planar dielectrics in series between two heights.
fn capacitance_per_area(stack: &Stack, bottom: f64, top: f64) -> f64 {
    let mut heights: Vec<f64> = interface_heights(stack)
        .filter(|&z| bottom < z && z < top)
        .chain([bottom, top])
        .collect();
    heights.sort_by(f64::total_cmp);
    let vacuum_thickness: f64 = heights
        .windows(2)
        .map(|z| (z[1] - z[0]) / stack.permittivity_at(0.5 * (z[0] + z[1])))
        .sum();
    VACUUM_PERMITTIVITY / vacuum_thickness
}

/// The distance from a value to an interval, which is zero inside it.
fn distance_to(value: f64, [low, high]: [f64; 2]) -> f64 {
    (low - value).max(value - high).max(0.0)
}

/// The distance between two intervals, which is zero if they overlap.
fn gap_between([a, b]: [f64; 2], [low, high]: [f64; 2]) -> f64 {
    (a - high).max(low - b).max(0.0)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::harness::testing::assert_close;

    /// The JSON of conductor `k`. `more_fields` is empty or starts with a comma.
    fn conductor(k: usize, bottom: f64, thickness: f64, more_fields: &str) -> String {
        format!(
            r#"{{"name":"m{k}","drawing":["{k}/0"],"bottom":{bottom},"thickness":{thickness},
                "sheet_resistance":0.1{more_fields}}}"#
        )
    }

    /// A stack over a ground plane, from the JSON of its dielectrics and conductors.
    fn stack(dielectrics: &str, conductors: &[String]) -> Stack {
        let conductors = conductors.join(",");
        let text = format!(
            r#"{{"format":1,"name":"t","substrate":"ground","dielectrics":[{dielectrics}],
                "conductors":[{conductors}],"vias":[]}}"#
        );
        Stack::from_json(&text).unwrap()
    }

    /// Cohn's conformal map gives the fringe of a wide, thick strip midway between two planes:
    /// S. B. Cohn, "Problems in strip transmission lines", IRE Transactions on Microwave Theory and
    /// Techniques, 1955.
    #[test]
    fn a_thick_stripline_has_cohns_capacitance() {
        let stack = stack(
            r#"{"name":"d","top":20,"permittivity":4}"#,
            &[conductor(0, 1.0, 0.5, ""), conductor(1, 2.5, 0.5, "")],
        );
        let strip = Strip {
            conductor: 0,
            ends: [-4.0, 4.0],
        };
        let medium = Medium::new(&stack, 0.0);
        let capacitances = medium.solve(&[strip, Strip::plane(1)], false).unwrap();

        let x: f64 = 1.0 / (1.0 - 0.5 / 2.5);
        let fringe = (2.0 * x * (x + 1.0).ln() - (x - 1.0) * (x * x - 1.0).ln()) / PI;
        for to_plane in capacitances {
            assert_close(
                to_plane,
                4.0 * VACUUM_PERMITTIVITY * (8.0 + 2.0 * fringe),
                0.003,
            );
        }
    }

    /// Far above a plane, a square wire acts as a round one whose radius is 0.5902 times its side.
    #[test]
    fn a_high_square_wire_is_a_round_one() {
        let stack = stack("", &[conductor(0, 19.5, 1.0, "")]);
        let medium = Medium::new(&stack, 0.0);
        let wire = [Strip {
            conductor: 0,
            ends: [-0.5, 0.5],
        }];

        let whole = medium.solve(&wire, false).unwrap()[0];
        let round = VACUUM_PERMITTIVITY * 2.0 * PI / (20.0f64 / 0.5902).acosh();
        assert_close(whole, round, 0.01);
        assert_close(2.0 * medium.solve(&wire, true).unwrap()[0], whole, 0.003);
    }

    /// Between tall walls the field is uniform, so coats and gap are capacitors in series.
    #[test]
    fn coats_lie_in_series_between_side_walls() {
        let coupling = |thickness: f64| {
            let coats = r#","coats":[{"permittivity":7,"top":0.2,"side":0.2}]"#;
            let stack = stack("", &[conductor(0, 1.0, thickness, coats)]);
            let walls = [[-1.0, 0.0], [1.0, 2.0]].map(|ends| Strip { conductor: 0, ends });
            Medium::new(&stack, 0.0).solve(&walls, false).unwrap()[1]
        };
        assert_close(
            (coupling(60.0) - coupling(40.0)) / 20.0,
            VACUUM_PERMITTIVITY / (0.4 / 7.0 + 0.6),
            0.01,
        );
    }
}
