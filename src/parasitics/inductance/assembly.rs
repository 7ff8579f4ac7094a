//! Computes the partial inductance matrix of a deck, and stores it in the network.
//!
//! The network holds the matrix as SPICE does: a self inductance L on each branch, and a coupling
//! factor k = M / √(L₁L₂) for each pair of branches with a mutual inductance M.
//!
//! A *deck* is the SPICE netlist that is written. A *section* is the part of the mesh that makes
//! one branch, and its *path* is the straight bars that its current runs through. The *window* is
//! the distance beyond which bars are not coupled. A *block* is a set of branches that couple to no
//! others.

use super::matrix::MatrixEntry;
use super::settings::Settings;
use super::{selection, window};
use crate::circuit::{Coupling, Network};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::stack::Stack;
use crate::support::progress::Stage;

/// What was left out of the inductance matrix.
pub(crate) struct Outcome {
    /// The distance in µm beyond which inductors are not coupled, or `None` if all pairs are.
    pub window: Option<f64>,
    /// How many branches got no inductance because it is negligible beside their resistance.
    pub negligible: usize,
    /// The nets whose inductance is too low, because the window is too small for them.
    pub without_return: Vec<usize>,
}

/// Gives the branches of `network` their inductances at DC, and appends their couplings.
///
/// The network must have one branch for each section, with its resistance. It is an error if the
/// window holds too many pairs for a deck.
pub(in crate::parasitics) fn fill(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
    settings: &Settings,
    network: &mut Network,
    stage: &Stage,
) -> Result<Outcome> {
    let candidates = selection::candidates(mesh, sectioning, stack, settings);
    let candidate_count = candidates.len();
    let paths = selection::drop_negligible(candidates, sectioning, stack, settings, network);
    let negligible = candidate_count - paths.len();

    let plan = window::plan_couplings(paths, sectioning, stack, settings, mesh.unit)?;
    let bar_count = plan.blocks.iter().map(|block| block.bars.len()).sum();
    stage.begin("inductance", bar_count);
    for block in plan.blocks {
        store(&block.bars.inductances(block.window, stage), network);
    }

    Ok(Outcome {
        window: plan.window,
        negligible,
        without_return: plan.nets_without_return,
    })
}

/// Writes one diagonal block of the matrix to the network. A branch whose self inductance is not
/// positive gets zero, and no couplings.
fn store(entries: &[MatrixEntry], network: &mut Network) {
    for entry in entries {
        let [a, b] = entry.branches;
        if a == b {
            network.branches[a as usize].inductance = entry.inductance.max(0.0);
        }
    }

    for entry in entries {
        let [a, b] = entry.branches;
        // The first pass has set every self inductance of the block.
        let product =
            network.branches[a as usize].inductance * network.branches[b as usize].inductance;
        if a != b && product > 0.0 {
            network.couplings.push(Coupling {
                branches: entry.branches,
                factor: entry.inductance / product.sqrt(),
            });
        }
    }
}
