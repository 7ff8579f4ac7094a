//! Turns a [`ModalImpedance`] into a subcircuit of positive resistors and coupled inductors.
//!
//! The impedance has a row for each *path*, a pair of nodes on one net, and a few *modes*, which
//! are decaying eddy currents. The subcircuit has three parts:
//!
//! - Each path is an inductor from its first pin to an inner node.
//! - A mesh of resistors joins the inner nodes to each other and to the paths' second pins. It
//!   reproduces the resistance matrix at DC.
//! - Each mode is a shorted loop of 1 Ω, whose inductor is coupled to those of the paths.
//!
//! There are no controlled sources, so the subcircuit is passive if its matrix of coupling factors
//! is positive definite.

use faer::linalg::solvers::DenseSolveCore;

use super::modal::ModalImpedance;
use crate::circuit::{Branch, Coupling, GROUND, Network, passivity};
use crate::error::Result;

/// A resistor of the mesh is left out unless it has more than this fraction of the total
/// conductance at one of its ends.
const MIN_CONDUCTANCE_FRACTION: f64 = 1e-7;

/// A subcircuit with the impedance `modal`, whose terminal k is its node k and stands for
/// `pins[k]`.
///
/// `paths` and `pins` name nodes of the full network. An end of a path that is no pin is ground.
/// Fails if the couplings cannot be made passive. Paths on one net must all end at the same node.
pub(crate) fn realise(modal: &ModalImpedance, paths: &[[u32; 2]], pins: &[u32]) -> Result<Network> {
    let terminal_of = |node: u32| {
        let index = pins.iter().position(|&pin| pin == node);
        index.map_or(GROUND, |index| index as u32)
    };
    let path_nodes: Vec<PathNodes> = paths
        .iter()
        .enumerate()
        .map(|(path, &[start, end])| PathNodes {
            start: terminal_of(start),
            inner: (pins.len() + path) as u32,
            end: terminal_of(end),
        })
        .collect();

    let mut branches = inductors(modal, &path_nodes);
    let mut couplings = couplings(modal, &branches, paths.len());
    passivity::enforce_passivity(&mut couplings)?;
    branches.extend(resistor_mesh(modal, &path_nodes));

    Ok(Network {
        // The nodes belong to no net of the layout. This list only gives their number.
        node_nets: vec![0; pins.len() + paths.len()],
        terminals: (0..pins.len() as u32).collect(),
        branches,
        couplings,
        ..Network::default()
    })
}

/// The nodes of one path in the subcircuit.
struct PathNodes {
    start: u32,
    /// Between the path's inductor and the mesh of resistors.
    inner: u32,
    end: u32,
}

/// The inductor of each path, followed by the shorted loop of each mode.
fn inductors(modal: &ModalImpedance, path_nodes: &[PathNodes]) -> Vec<Branch> {
    let of_paths = path_nodes.iter().enumerate().map(|(path, nodes)| Branch {
        nodes: [nodes.start, nodes.inner],
        resistance: 0.0,
        inductance: modal.inductance[(path, path)],
    });
    // At 1 Ω, the inductance in H equals the time constant in s. A loop from a node to itself
    // passes no current to the rest, so any node will do.
    let of_modes = modal.time_constants.iter().map(|&time_constant| Branch {
        nodes: [0; 2],
        resistance: 1.0,
        inductance: time_constant,
    });
    of_paths.chain(of_modes).collect()
}

/// The coupling of each path with each later one and with each mode. The first `path_count` of the
/// `inductors` are the paths. Modes are not coupled to each other.
fn couplings(modal: &ModalImpedance, inductors: &[Branch], path_count: usize) -> Vec<Coupling> {
    let mut couplings = Vec::new();
    for path in 0..path_count {
        for other in path + 1..inductors.len() {
            let mutual = match other.checked_sub(path_count) {
                None => modal.inductance[(path, other)],
                Some(mode) => modal.residues[(mode, path)],
            };
            couplings.push(Coupling {
                branches: [path as u32, other as u32],
                factor: mutual / (inductors[path].inductance * inductors[other].inductance).sqrt(),
            });
        }
    }
    couplings
}

/// The resistors that give the paths their resistance matrix at DC.
///
/// The inverse of that matrix is the Kron reduction of a network of resistors, and so is a network
/// of resistors again. Only rounding can make one of them negative, and it is then left out.
fn resistor_mesh(modal: &ModalImpedance, path_nodes: &[PathNodes]) -> Vec<Branch> {
    let conductance = modal.resistance.partial_piv_lu().inverse();
    let mut resistors = Vec::new();
    for (path, nodes) in path_nodes.iter().enumerate() {
        let mut add_resistor = |far_node: u32, siemens: f64, far_total: f64| {
            if siemens > MIN_CONDUCTANCE_FRACTION * far_total.min(conductance[(path, path)]) {
                resistors.push(Branch::resistor([nodes.inner, far_node], 1.0 / siemens));
            }
        };
        for (other, other_nodes) in path_nodes[..path].iter().enumerate() {
            let siemens = -conductance[(path, other)];
            add_resistor(other_nodes.inner, siemens, conductance[(other, other)]);
        }
        // The sum of a row is the conductance to the end that the net's paths share.
        let siemens = conductance.row(path).sum();
        add_resistor(nodes.end, siemens, 1.0 / modal.resistance[(path, path)]);
    }
    resistors
}
