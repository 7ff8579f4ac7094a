//! A [`Modal`] impedance as a network of positive resistors and coupled inductors.
//!
//! Each path is an inductor from its pin to a mesh of resistors, and each mode a shorted loop that is coupled to those
//! inductors. There are no controlled sources, so the network is passive if its coupling matrix is positive definite.

use faer::linalg::solvers::DenseSolveCore;

use super::modal::ModalImpedance;
use crate::circuit::{Branch, Coupling, GROUND, Network, passivity};
use crate::error::Result;

/// `paths` and `pins` name nodes of the full network, and any that is no pin is ground.
pub(crate) fn realise(modal: &ModalImpedance, paths: &[[u32; 2]], pins: &[u32]) -> Result<Network> {
    let pin = |node: u32| {
        pins.iter()
            .position(|&pin| pin == node)
            .map_or(GROUND, |k| k as u32)
    };
    let inner = |path: usize| (pins.len() + path) as u32;
    let (n, own) = (paths.len(), |path: usize| modal.inductance[(path, path)]);

    let mut branches: Vec<Branch> = (0..n)
        .map(|k| Branch {
            nodes: [pin(paths[k][0]), inner(k)],
            resistance: 0.0,
            inductance: own(k),
        })
        .collect();
    branches.extend(modal.time_constants.iter().map(|&time| Branch {
        nodes: [0; 2],
        resistance: 1.0,
        inductance: time,
    }));
    let mut couplings = Vec::new();
    for k in 0..n {
        let mutuals = (k + 1..n)
            .map(|other| modal.inductance[(k, other)])
            .chain(modal.residues.col(k).iter().copied());
        couplings.extend(mutuals.zip(k + 1..).map(|(mutual, other)| Coupling {
            branches: [k as u32, other as u32],
            factor: mutual / (own(k) * branches[other].inductance).sqrt(),
        }));
    }
    passivity::secure(&mut couplings)?;

    // Resistors with all but a few nodes eliminated are resistors again, so only rounding makes one negative.
    let conductance = modal.resistance.partial_piv_lu().inverse();
    for k in 0..n {
        let others = (0..k).map(|other| {
            (
                inner(other),
                -conductance[(k, other)],
                conductance[(other, other)],
            )
        });
        for (node, value, theirs) in others.chain([(
            pin(paths[k][1]),
            conductance.row(k).sum(),
            1.0 / modal.resistance[(k, k)],
        )]) {
            branches.extend(
                (value > 1e-7 * theirs.min(conductance[(k, k)]))
                    .then(|| Branch::resistor([inner(k), node], 1.0 / value)),
            );
        }
    }
    let terminals = (0..pins.len() as u32).collect();
    Ok(Network {
        node_nets: vec![0; pins.len() + n],
        terminals,
        branches,
        couplings,
        ..Network::default()
    })
}
