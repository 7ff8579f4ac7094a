//! The inductance between far clusters, without a matrix.
//!
//! Between far clusters 1/r is smooth, so it is interpolated on a few Chebyshev points in each: an H² matrix. Currents
//! are gathered onto the points of the leaves and passed up the tree, act across far pairs, and come down as fluxes by
//! the same steps transposed. Time and memory grow in proportion to the pieces, at any angle and for vias too.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::pieces::Piece;
use super::tree::{Extent, SEPARATION, Tree, diagonal};
use crate::geometry::Point;
use crate::parasitics::kernel::angled::gauss;
use crate::parasitics::kernel::filaments;

/// A piece as a source: its even current, and the first moments of its eddy currents along y and z. The fluxes that go
/// with them have the same form.
pub(super) type Source = [f64; 3];

/// The x, y and z parts of a vector at each point of a cluster.
type Field = [Vec<f64>; 3];

/// The interpolation points of a cluster, with z counting fastest.
struct Points {
    lines: [Vec<f64>; 3],
    all: Field,
}

impl Points {
    fn new(extent: &Extent, tolerance: f64) -> Self {
        let lines = [0, 1, 2].map(|axis| {
            let (middle, half) = (
                0.5 * (extent[0][axis] + extent[1][axis]),
                0.5 * (extent[1][axis] - extent[0][axis]),
            );
            let order = (-tolerance.ln() / (1.0 + SEPARATION * diagonal(extent) / half).acosh())
                .ceil()
                .max(2.0) as usize;
            (0..order)
                .map(|k| middle + half * (PI * (k as f64 + 0.5) / order as f64).cos())
                .collect::<Vec<f64>>()
        });
        let [x, y, z] = &lines;
        let grid = || {
            x.iter().flat_map(|&x| {
                y.iter()
                    .flat_map(move |&y| z.iter().map(move |&z| [x, y, z]))
            })
        };
        Self {
            all: [0, 1, 2].map(|axis| grid().map(|point| point[axis]).collect()),
            lines,
        }
    }

    fn len(&self) -> usize {
        self.all[0].len()
    }

    /// Adds to `weights` the value of each point's polynomial at a place.
    fn spread(&self, at: [f64; 3], amount: f64, weights: &mut [f64]) {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let line = &self.lines[axis];
            let others = |own: f64| {
                line.iter()
                    .filter(move |&&other| other != own)
                    .map(move |other| (at[axis] - other) / (own - other))
            };
            line.iter()
                .map(|&own| others(own).product())
                .collect::<smallvec::SmallVec<[f64; 8]>>()
        });
        let plan = x.iter().flat_map(|x| y.iter().map(move |y| amount * x * y));
        for (column, plan) in weights.chunks_mut(z.len()).zip(plan) {
            column
                .iter_mut()
                .zip(&z)
                .for_each(|(weight, z)| *weight += plan * z);
        }
    }
}

/// How one number of a piece's [`Source`] gives one part of the vector at the points of its leaf.
struct Tap {
    piece: u32,
    slot: u8,
    axis: u8,
    weights: Vec<f32>,
}

pub(super) struct Far {
    points: Vec<Points>,
    /// By cluster. Only leaves have any.
    taps: Vec<Vec<Tap>>,
    /// By cluster: the polynomials of its parent at each of its points.
    transfers: Vec<Vec<f32>>,
}

fn taps(piece: &Piece, index: usize, points: &Points) -> Vec<Tap> {
    let mut weights = vec![vec![0.0; points.len()]; 9];
    // A box of current, given by its middle and two sides, of which the current runs along the first.
    let mut add = |slot: usize, middle: [f64; 3], along: [f64; 3], across: Point, amount: f64| {
        for (&(s, first), &(t, second)) in gauss(3)
            .iter()
            .flat_map(|s| gauss(2).iter().map(move |t| (s, t)))
        {
            let at = [0, 1, 2]
                .map(|axis| middle[axis] + s * along[axis] + t * [across.x, across.y, 0.0][axis]);
            for axis in (0..3).filter(|&axis| along[axis] != 0.0) {
                points.spread(
                    at,
                    amount * first * second * along[axis],
                    &mut weights[3 * slot + axis],
                );
            }
        }
    };
    for bar in &piece.bars {
        let (along, across) = match bar.direction {
            Some(way) => (
                [way.x * bar.size[0], way.y * bar.size[0], 0.0],
                way.left() * bar.size[1],
            ),
            None => ([0.0, 0.0, bar.size[0]], Point::default()),
        };
        add(
            0,
            [bar.centre.x, bar.centre.y, bar.height],
            along,
            across,
            bar.current_fraction,
        );
    }
    for (strand, side) in piece
        .strand
        .iter()
        .filter(|strand| strand.profile.is_some())
        .flat_map(|s| [(s, -0.25), (s, 0.25)])
    {
        let lanes = [
            (1, side * strand.width, 0.0, 0.0),
            (2, 0.0, side * strand.thickness, strand.width),
        ];
        for (slot, y, z, width) in lanes.into_iter().skip(usize::from(strand.slab)) {
            let [from, to] = strand.lane(y);
            let (middle, along) = (
                strand.centre() + Point::new(0.5 * (from + to), y).out_of_frame(strand.way),
                strand.way * (to - from),
            );
            add(
                slot,
                [middle.x, middle.y, strand.height + z],
                [along.x, along.y, 0.0],
                strand.way.left() * width,
                0.5 / (y + z),
            );
        }
    }
    let used = weights
        .into_iter()
        .zip(0u8..)
        .filter(|(weights, _)| weights.iter().any(|&weight| weight != 0.0));
    used.map(|(weights, k)| Tap {
        piece: index as u32,
        slot: k / 3,
        axis: k % 3,
        weights: weights.iter().map(|&w| w as f32).collect(),
    })
    .collect()
}

fn add_scaled(sum: &mut [f64], weights: &[f32], amount: f64) {
    sum.iter_mut()
        .zip(weights)
        .for_each(|(sum, &weight)| *sum += amount * f64::from(weight));
}

impl Far {
    /// `pieces` are in the tree's order.
    pub fn new(tree: &Tree, pieces: &[Piece], tolerance: f64) -> Self {
        let points: Vec<Points> = tree
            .clusters
            .iter()
            .map(|cluster| Points::new(&cluster.extent, tolerance))
            .collect();
        let of_leaf = |(cluster, points): (&super::tree::Cluster, &Points)| {
            let own = cluster
                .pieces
                .clone()
                .filter(|_| cluster.children.is_none());
            own.flat_map(|piece| taps(&pieces[piece], piece, points))
                .collect()
        };
        let taps = tree.clusters.par_iter().zip(&points).map(of_leaf).collect();
        let mut transfers = vec![Vec::new(); points.len()];
        for (cluster, parent) in tree.clusters.iter().zip(&points) {
            for child in cluster.children.into_iter().flatten() {
                let mut weights = vec![0.0; points[child].len() * parent.len()];
                for (k, row) in weights.chunks_mut(parent.len()).enumerate() {
                    parent.spread([0, 1, 2].map(|axis| points[child].all[axis][k]), 1.0, row);
                }
                transfers[child] = weights.into_iter().map(|weight| weight as f32).collect();
            }
        }
        Self {
            points,
            taps,
            transfers,
        }
    }

    pub fn apply(&self, tree: &Tree, sources: &[Source], fluxes: &mut [Source]) {
        let empty =
            |cluster: usize| -> Field { [0; 3].map(|_| vec![0.0; self.points[cluster].len()]) };
        let mut currents: Vec<Field> = (0..self.points.len()).map(empty).collect();
        for (index, cluster) in tree.clusters.iter().enumerate().rev() {
            let (own, later) = currents.split_at_mut(index + 1);
            for tap in &self.taps[index] {
                add_scaled(
                    &mut own[index][usize::from(tap.axis)],
                    &tap.weights,
                    sources[tap.piece as usize][usize::from(tap.slot)],
                );
            }
            for (child, axis) in cluster
                .children
                .into_iter()
                .flatten()
                .flat_map(|child| [0, 1, 2].map(|axis| (child, axis)))
            {
                let rows = self.transfers[child].chunks(self.points[index].len());
                rows.zip(&later[child - index - 1][axis])
                    .for_each(|(row, &amount)| add_scaled(&mut own[index][axis], row, amount));
            }
        }
        let across = |index: usize| {
            let mut field = empty(index);
            for &other in &tree.clusters[index].far {
                filaments::add_potentials(
                    &self.points[other].all,
                    &currents[other],
                    &self.points[index].all,
                    &mut field,
                );
            }
            field
        };
        let mut potentials: Vec<Field> =
            (0..self.points.len()).into_par_iter().map(across).collect();
        for (index, cluster) in tree.clusters.iter().enumerate() {
            let (own, later) = potentials.split_at_mut(index + 1);
            for tap in &self.taps[index] {
                fluxes[tap.piece as usize][usize::from(tap.slot)] +=
                    super::near::dot(&tap.weights, &own[index][usize::from(tap.axis)]);
            }
            for (child, axis) in cluster
                .children
                .into_iter()
                .flatten()
                .flat_map(|child| [0, 1, 2].map(|axis| (child, axis)))
            {
                let rows = self.transfers[child].chunks(self.points[index].len());
                rows.zip(&mut later[child - index - 1][axis])
                    .for_each(|(row, sum)| *sum += super::near::dot(row, &own[index][axis]));
            }
        }
    }
}
