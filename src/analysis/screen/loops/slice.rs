//! A stretch of a signal and its neighbours, with the return current shared among the lanes beside them.
//!
//! At DC the lanes share it by their conductance. Towards the significant frequency it gathers near the signal, and the two
//! parts of that change, in phase and out of it, become closed loops of their own. The few loops are a projection of all
//! lanes, so they are passive, and exact at both frequencies.

use faer::{Mat, c64};

use super::Cut;
use super::return_bundles::{Lane, Met};
use crate::numerics::dense;
use crate::parasitics::kernel;
use crate::parasitics::kernel::{Block, Blocks};

/// A loop is left out if it changes the signal's impedance by less than this share.
const MIN_EFFECT: f64 = 1e-3;

/// The two ways in which a return is closed. They are the limits of what lies beyond the supplies alongside.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Closure {
    /// The supplies alongside carry all of it.
    Alongside,
    /// An ideal ground lies in parallel with them, as node 0 does in a deck.
    IdealGround,
}

pub(crate) const CLOSURES: [Closure; 2] = [Closure::Alongside, Closure::IdealGround];

pub(crate) struct Slice {
    /// The branches of the signal and the neighbours, each with the sign of its current.
    pub branches: Vec<(u32, f64)>,
    pub length: f64,
    /// By closure.
    pub closed: [Closed; 2],
}

/// For each µm.
pub(crate) struct Closed {
    /// Of the return at DC.
    pub resistance: f64,
    /// Of the branches and then the closed loops, each of which has 1 Ω.
    pub inductances: Mat<f64>,
    /// Of the signal's loop at the frequency, without the signal's own resistance.
    pub impedance: c64,
}

impl Slice {
    /// `ohm` is the signal's resistance for each µm. Also gives the share of the return in each lane.
    pub(super) fn new<'a>(
        cut: Cut,
        ohm: f64,
        others: impl Iterator<Item = &'a Met<'a>>,
        lanes: &[Lane],
        omega: f64,
    ) -> (Self, Vec<f64>) {
        let (mut branches, mut blocks, span) =
            (vec![(cut.bar.branch, 1.0)], Blocks::default(), cut.span);
        let mut add = |[y, z]: [f64; 2], [width, thickness]: [f64; 2]| {
            blocks.push(Block {
                centre: [0.0, y, z],
                size: [span, width, thickness],
            });
        };
        add([0.0, cut.bar.height], [cut.bar.size[1], cut.bar.size[2]]);
        for other in others {
            branches.push((other.bar.branch, other.sign));
            add(
                [other.offset, other.bar.height],
                [other.bar.size[1], other.bar.size[2]],
            );
        }
        lanes.iter().for_each(|lane| add(lane.centre, lane.size));
        let (mut partial, mut row) = (Mat::zeros(blocks.len(), blocks.len()), Vec::new());
        for i in 0..blocks.len() {
            row.resize(blocks.len() - i, 0.0);
            kernel::parallel_batch(&blocks.get(i), &blocks, i, &mut row);
            for (j, value) in (i..).zip(&row) {
                (partial[(i, j)], partial[(j, i)]) = (value / span, value / span);
            }
        }
        let [(alongside, shares), (ideal, _)] =
            CLOSURES.map(|closure| close(closure, &partial, lanes, ohm, omega));
        (
            Self {
                branches,
                length: cut.length,
                closed: [alongside, ideal],
            },
            shares,
        )
    }
}

fn close(
    closure: Closure,
    partial: &Mat<f64>,
    lanes: &[Lane],
    ohm: f64,
    omega: f64,
) -> (Closed, Vec<f64>) {
    let (is_forced, signals) = (
        closure == Closure::Alongside && !lanes.is_empty(),
        partial.nrows() - lanes.len(),
    );
    // A dead end carries nothing unless the gates are tied to it.
    let used: Vec<usize> = (0..lanes.len())
        .filter(|&k| is_forced || lanes[k].live)
        .collect();
    let (n, ohms) = (
        used.len(),
        used.iter()
            .map(|&k| 1.0 / lanes[k].siemens)
            .collect::<Vec<f64>>(),
    );
    let place = |k: usize| {
        if k < signals {
            k
        } else {
            signals + used[k - signals]
        }
    };
    let l = |i: usize, j: usize| partial[(place(i), place(j))];
    let resistance = if is_forced {
        1.0 / lanes.iter().map(|lane| lane.siemens).sum::<f64>()
    } else {
        0.0
    };
    let slow: Vec<f64> = ohms.iter().map(|ohm| -resistance / ohm).collect();

    let own = |i: usize, j: usize| {
        c64::new(
            if i == j { ohms[i] } else { 0.0 },
            omega * l(signals + i, signals + j),
        )
    };
    let inverse = dense::inverse(&Mat::from_fn(n, n, own));
    let times = |of: &dyn Fn(usize) -> c64| {
        (0..n)
            .map(|i| (0..n).map(|j| inverse[(i, j)] * of(j)).sum())
            .collect::<Vec<c64>>()
    };
    let (mut fast, even) = (
        times(&|j| c64::new(0.0, -omega * l(0, signals + j))),
        times(&|_| 1.0.into()),
    );
    let voltage = if is_forced {
        -(1.0 + fast.iter().sum::<c64>()) / even.iter().sum::<c64>()
    } else {
        0.0.into()
    };
    fast.iter_mut()
        .zip(&even)
        .for_each(|(fast, even)| *fast += voltage * even);
    let flux = l(0, 0) + (0..n).map(|j| fast[j] * l(0, signals + j)).sum::<c64>();
    let impedance = c64::new(0.0, omega) * flux - voltage;

    let unit = |k: usize| (0..signals).map(move |i| f64::from(i == k));
    let mut loops: Vec<Vec<f64>> = (0..signals)
        .map(|k| unit(k).chain(slow.iter().copied()).collect())
        .collect();
    let loss = |a: &[f64], b: &[f64]| {
        (0..n)
            .map(|k| a[signals + k] * ohms[k] * b[signals + k])
            .sum::<f64>()
    };
    let changes = [0, 1].map(|part| {
        fast.iter()
            .zip(&slow)
            .map(move |(fast, slow)| [fast.re - slow, fast.im][part])
    });
    for change in changes {
        let mut new: Vec<f64> = unit(signals).chain(change).collect();
        for known in &loops[signals..] {
            let share = loss(known, &new);
            new.iter_mut()
                .zip(known)
                .for_each(|(new, known)| *new -= share * known);
        }
        let size = loss(&new, &new);
        if size > 0.1 * MIN_EFFECT * (ohm + impedance).norm() {
            loops.push(new.into_iter().map(|value| value / size.sqrt()).collect());
        }
    }
    let fluxes = |own: &Vec<f64>| {
        (0..signals + n)
            .map(|i| own.iter().enumerate().map(|(j, own)| l(i, j) * own).sum())
            .collect()
    };
    let fluxes: Vec<Vec<f64>> = loops.iter().map(fluxes).collect();
    let inductances = Mat::from_fn(loops.len(), loops.len(), |i, j| {
        crate::numerics::laplace::dot(&loops[i], &fluxes[j])
    });
    (
        Closed {
            resistance,
            inductances,
            impedance,
        },
        fast.iter().map(|current| -current.re).collect(),
    )
}
