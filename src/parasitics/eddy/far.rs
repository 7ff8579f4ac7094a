//! The inductance between far clusters of pieces, applied without storing a matrix.
//!
//! Between two clusters that are far apart compared with their size, 1/r is smooth. So it is
//! interpolated on a grid of Chebyshev points in each cluster's bounding box. This makes an H²
//! matrix (W. Hackbusch and S. Börm, "H²-Matrix Approximation of Integral Operators by
//! Interpolation", Applied Numerical Mathematics 43, 2002). A product has three passes:
//!
//! 1. Upward: the currents of the pieces become point currents on the grid of their leaf, and those
//!    of each cluster become point currents on the grid of its parent.
//! 2. Across: the point currents of each cluster give a magnetic vector potential on the grids of
//!    its far clusters. These coupling matrices are recomputed in every product, not stored.
//! 3. Downward: the transpose of the first pass turns the potentials into fluxes of the pieces.
//!
//! At a distance, a piece acts only through its [`Moments`]: its uniform current and the two first
//! moments of its eddy currents. Time and memory grow in proportion to the number of pieces, which
//! may lie at any angle or be vias.
//!
//! A *piece* is a short part of the metal. *Bars*, straight boxes, carry its uniform current, and
//! at most one straight *segment* carries its eddy currents. A *slab* is a segment inside wide
//! metal. *Clusters* are the nodes of a binary tree over the pieces, and a *leaf* is one without
//! children.

use std::f64::consts::PI;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::mixed_precision::{add_scaled, dot};
use super::piece::{Moments, Piece, THICKNESS_MOMENT, UNIFORM, WIDTH_MOMENT};
use super::straight_segment::StraightSegment;
use super::tree::{BoundingBox, Cluster, MIN_FAR_SEPARATION, Tree};
use crate::geometry::Point;
use crate::parasitics::inductance::bars::Bar;
use crate::parasitics::kernel::angled::gauss;
use crate::parasitics::kernel::filaments;

/// The fewest Chebyshev points along an axis. Two are needed to represent a first moment.
const MIN_ORDER: f64 = 2.0;

/// The Gauss points along a sheet of current, at which it is transferred to a grid.
const POINTS_ALONG: usize = 3;

/// The Gauss points across a sheet of current, at which it is transferred to a grid.
const POINTS_ACROSS: usize = 2;

/// A first moment is represented by two opposite currents, each this fraction of the segment's
/// width or thickness from its centre line.
const DIPOLE_OFFSET: f64 = 0.25;

/// A vector at each point of a grid, indexed by axis and then by point.
type PointVectors = [Vec<f64>; 3];

/// The interpolation points of one cluster: a tensor product of Chebyshev points.
struct ChebyshevGrid {
    /// The coordinates of the grid lines along each axis, in µm.
    lines: [Vec<f64>; 3],
    /// The position of every point, in µm. z varies fastest, and x slowest.
    points: PointVectors,
}

impl ChebyshevGrid {
    /// A grid over `bounds` that interpolates the field of any far cluster to about the relative
    /// `tolerance`.
    fn new(bounds: &BoundingBox, tolerance: f64) -> Self {
        let lines = [0, 1, 2].map(|axis| {
            let middle = 0.5 * (bounds.min[axis] + bounds.max[axis]);
            let half = 0.5 * bounds.side(axis);
            // With n points the error falls as exp(−n · rate), where the rate is set by the closest
            // that a far source can be. So a short side needs fewer points.
            let rate = (1.0 + MIN_FAR_SEPARATION * bounds.diagonal() / half).acosh();
            let order = (-tolerance.ln() / rate).ceil().max(MIN_ORDER) as usize;
            (0..order)
                .map(|k| middle + half * (PI * (k as f64 + 0.5) / order as f64).cos())
                .collect::<Vec<f64>>()
        });

        let [x, y, z] = &lines;
        let all_points = || {
            x.iter().flat_map(|&x| {
                y.iter()
                    .flat_map(move |&y| z.iter().map(move |&z| [x, y, z]))
            })
        };
        let points = [0, 1, 2].map(|axis| all_points().map(|point| point[axis]).collect());
        Self { lines, points }
    }

    /// The number of points.
    fn len(&self) -> usize {
        self.points[0].len()
    }

    /// A zero vector at every point.
    fn zeros(&self) -> PointVectors {
        [0; 3].map(|_| vec![0.0; self.len()])
    }

    /// Distributes an `amount` at `position` over the grid. The entry of each point in `weights`
    /// grows by `amount` times that point's Lagrange polynomial at `position`.
    fn distribute(&self, position: [f64; 3], amount: f64, weights: &mut [f64]) {
        let [x, y, z] = [0, 1, 2].map(|axis| lagrange_values(&self.lines[axis], position[axis]));
        let column_amounts = x.iter().flat_map(|x| y.iter().map(move |y| amount * x * y));
        for (column, column_amount) in weights.chunks_mut(z.len()).zip(column_amounts) {
            for (weight, z) in column.iter_mut().zip(&z) {
                *weight += column_amount * z;
            }
        }
    }
}

/// The value at `x` of the Lagrange polynomial of each of the `nodes`.
#[inline]
fn lagrange_values(nodes: &[f64], x: f64) -> SmallVec<[f64; 8]> {
    let polynomial = |&node: &f64| {
        nodes
            .iter()
            .filter(|&&other| other != node)
            .map(|other| (x - other) / (node - other))
            .product::<f64>()
    };
    nodes.iter().map(polynomial).collect()
}

/// A rectangle that carries a uniform current. Lengths are in µm.
struct CurrentSheet {
    centre: [f64; 3],
    /// The side along which the current runs.
    along: [f64; 3],
    /// The other side, which is horizontal. It is zero for a line.
    across: Point,
    /// The current for each unit of the moment that the sheet represents.
    current: f64,
}

impl CurrentSheet {
    /// The part of a piece's uniform current that one bar carries. A via is a vertical line.
    fn of_bar(bar: &Bar) -> Self {
        let [length, width, _] = bar.size;
        let (along, across) = match bar.direction {
            Some(direction) => (
                [direction.x * length, direction.y * length, 0.0],
                direction.left() * width,
            ),
            None => ([0.0, 0.0, length], Point::default()),
        };
        Self {
            centre: [bar.centre.x, bar.centre.y, bar.height],
            along,
            across,
            current: bar.current_fraction,
        }
    }

    /// One of the two opposite currents that make a unit first moment. It has this `width`, and
    /// lies `y` to the left of the segment's centre line or `z` above it; one of the two is zero.
    fn half_of_dipole(segment: &StraightSegment, y: f64, z: f64, width: f64) -> Self {
        let [from, to] = segment.filament_span(y);
        let centre = segment.point_at(0.5 * (from + to), y);
        let along = segment.direction * (to - from);
        Self {
            centre: [centre.x, centre.y, segment.height + z],
            along: [along.x, along.y, 0.0],
            across: segment.direction.left() * width,
            // Each of the two currents, times its signed offset, gives half of the unit moment.
            current: 0.5 / (y + z),
        }
    }

    /// Adds the sheet's current, as point currents on `grid`, to the `weights` for x, y and z.
    fn distribute(&self, grid: &ChebyshevGrid, weights: &mut [Vec<f64>]) {
        let across = [self.across.x, self.across.y, 0.0];
        for &(s, s_weight) in gauss(POINTS_ALONG) {
            for &(t, t_weight) in gauss(POINTS_ACROSS) {
                let position = [0, 1, 2]
                    .map(|axis| self.centre[axis] + s * self.along[axis] + t * across[axis]);
                for axis in (0..3).filter(|&axis| self.along[axis] != 0.0) {
                    let amount = self.current * s_weight * t_weight * self.along[axis];
                    grid.distribute(position, amount, &mut weights[axis]);
                }
            }
        }
    }
}

/// The point currents along one axis that one moment of one piece causes on the grid of its leaf.
struct BasisRow {
    /// The index of the piece.
    piece: u32,
    /// The index of the moment in [`Moments`].
    moment: u8,
    /// The axis along which the point currents run.
    axis: u8,
    /// The current element at each grid point for a unit value of the moment.
    weights: Vec<f32>,
}

/// The rows that transfer the piece with this `index` to the `grid` of its leaf. Rows that are all
/// zero are left out.
fn basis_rows(piece: &Piece, index: usize, grid: &ChebyshevGrid) -> Vec<BasisRow> {
    // The row of a moment and an axis is at 3 · moment + axis.
    let mut weights = vec![vec![0.0; grid.len()]; 9];
    let mut add = |moment: usize, sheet: CurrentSheet| {
        sheet.distribute(grid, &mut weights[3 * moment..][..3]);
    };

    for bar in &piece.bars {
        add(UNIFORM, CurrentSheet::of_bar(bar));
    }
    // A segment without a profile has no eddy currents, and so no first moments.
    if let Some(segment) = &piece.segment
        && segment.profile.is_some()
    {
        for offset in [-DIPOLE_OFFSET, DIPOLE_OFFSET] {
            // The current of a slab does not vary across its width.
            if !segment.is_slab {
                let y = offset * segment.width;
                let line = CurrentSheet::half_of_dipole(segment, y, 0.0, 0.0);
                add(WIDTH_MOMENT, line);
            }
            let z = offset * segment.thickness;
            let sheet = CurrentSheet::half_of_dipole(segment, 0.0, z, segment.width);
            add(THICKNESS_MOMENT, sheet);
        }
    }

    weights
        .into_iter()
        .zip(0u8..)
        .filter(|(weights, _)| weights.iter().any(|&weight| weight != 0.0))
        .map(|(weights, row)| BasisRow {
            piece: index as u32,
            moment: row / 3,
            axis: row % 3,
            weights: weights.iter().map(|&weight| weight as f32).collect(),
        })
        .collect()
}

/// The Lagrange polynomials of the `parent` grid at the points of the `child` grid, with one row
/// for each point of the child.
fn transfer_matrix(child: &ChebyshevGrid, parent: &ChebyshevGrid) -> Vec<f32> {
    let mut weights = vec![0.0; child.len() * parent.len()];
    for (k, row) in weights.chunks_mut(parent.len()).enumerate() {
        let position = [0, 1, 2].map(|axis| child.points[axis][k]);
        parent.distribute(position, 1.0, row);
    }
    weights.into_iter().map(|weight| weight as f32).collect()
}

/// The H² matrix of inductances between pieces in far clusters. Each field is indexed by cluster.
pub(super) struct FarMatrix {
    grids: Vec<ChebyshevGrid>,
    /// The rows that transfer a leaf's pieces to its grid. Other clusters have none.
    leaf_bases: Vec<Vec<BasisRow>>,
    /// The [`transfer_matrix`] between a cluster and its parent. That of the root is empty.
    transfers: Vec<Vec<f32>>,
}

impl FarMatrix {
    /// Sets up the interpolation to the relative `tolerance`. `pieces` must be in the tree's order.
    pub fn new(tree: &Tree, pieces: &[Piece], tolerance: f64) -> Self {
        let grids: Vec<ChebyshevGrid> = tree
            .clusters
            .iter()
            .map(|cluster| ChebyshevGrid::new(&cluster.bounds, tolerance))
            .collect();

        let leaf_basis = |(cluster, grid): (&Cluster, &ChebyshevGrid)| {
            if cluster.children.is_some() {
                return Vec::new();
            }
            cluster
                .pieces
                .clone()
                .flat_map(|piece| basis_rows(&pieces[piece], piece, grid))
                .collect()
        };
        let leaf_bases = tree
            .clusters
            .par_iter()
            .zip(&grids)
            .map(leaf_basis)
            .collect();

        let mut transfers = vec![Vec::new(); grids.len()];
        for (cluster, grid) in tree.clusters.iter().zip(&grids) {
            for child in cluster.children.into_iter().flatten() {
                transfers[child] = transfer_matrix(&grids[child], grid);
            }
        }

        Self {
            grids,
            leaf_bases,
            transfers,
        }
    }

    /// Adds to each piece's `fluxes` what the `moments` of all far pieces cause. `tree` must be the
    /// one that the matrix was built with.
    pub fn apply(&self, tree: &Tree, moments: &[Moments], fluxes: &mut [Moments]) {
        let currents = self.upward_pass(tree, moments);
        let potentials = self.far_potentials(tree, &currents);
        self.downward_pass(tree, potentials, fluxes);
    }

    /// The point currents on the grid of each cluster that stand for all its pieces, in A·µm.
    fn upward_pass(&self, tree: &Tree, moments: &[Moments]) -> Vec<PointVectors> {
        let mut currents: Vec<PointVectors> = self.grids.iter().map(ChebyshevGrid::zeros).collect();
        // Children come after their parent, so this order finishes them first.
        for (index, cluster) in tree.clusters.iter().enumerate().rev() {
            let (up_to_here, later) = currents.split_at_mut(index + 1);
            let here = &mut up_to_here[index];

            for row in &self.leaf_bases[index] {
                let moment = moments[row.piece as usize][usize::from(row.moment)];
                add_scaled(&mut here[usize::from(row.axis)], &row.weights, moment);
            }

            for child in cluster.children.into_iter().flatten() {
                for (sums, of_child) in here.iter_mut().zip(&later[child - index - 1]) {
                    let rows = self.transfers[child].chunks(self.grids[index].len());
                    for (row, &current) in rows.zip(of_child) {
                        add_scaled(sums, row, current);
                    }
                }
            }
        }
        currents
    }

    /// The vector potential on the grid of each cluster, from the `currents` of its far clusters.
    fn far_potentials(&self, tree: &Tree, currents: &[PointVectors]) -> Vec<PointVectors> {
        let on_grid = |index: usize| {
            let mut potentials = self.grids[index].zeros();
            for &other in &tree.clusters[index].far {
                filaments::add_potentials(
                    &self.grids[other].points,
                    &currents[other],
                    &self.grids[index].points,
                    &mut potentials,
                );
            }
            potentials
        };
        (0..self.grids.len()).into_par_iter().map(on_grid).collect()
    }

    /// Interpolates the potential of each cluster onto its children, and adds that of each leaf to
    /// the `fluxes` of its pieces.
    fn downward_pass(
        &self,
        tree: &Tree,
        mut potentials: Vec<PointVectors>,
        fluxes: &mut [Moments],
    ) {
        for (index, cluster) in tree.clusters.iter().enumerate() {
            let (up_to_here, later) = potentials.split_at_mut(index + 1);
            let here = &up_to_here[index];

            for row in &self.leaf_bases[index] {
                fluxes[row.piece as usize][usize::from(row.moment)] +=
                    dot(&row.weights, &here[usize::from(row.axis)]);
            }

            for child in cluster.children.into_iter().flatten() {
                for (of_parent, sums) in here.iter().zip(&mut later[child - index - 1]) {
                    let rows = self.transfers[child].chunks(self.grids[index].len());
                    for (row, sum) in rows.zip(sums) {
                        *sum += dot(row, of_parent);
                    }
                }
            }
        }
    }
}
