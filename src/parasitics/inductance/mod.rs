//! Gives branches their partial inductances and couplings.
//!
//! A branch is a few straight [`bars`], and its [`matrix`] entries are sums over pairs of them. A small layout keeps
//! every pair. A large one gets a window, and leaves out inductance that is negligible beside resistance. Nets that
//! the user chose lose none, and bring their [`returns`] with them.

pub(crate) mod bars;
pub(crate) mod matrix;
mod returns;

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::kernel;
use super::kernel::Block;
use crate::circuit::{Coupling, Network};
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::stack::Stack;
use crate::support::progress::Stage;
use bars::Bar;
use matrix::Bars;

/// Up to this many inductors, none is left out.
const FULL_INDUCTORS: usize = 500;

/// All pairs are coupled up to this many inductors, which is half a million K lines.
const DENSE_INDUCTORS: usize = 1000;

/// A window is chosen to give about this many pairs of bars, and one that gives a hundred times more is refused.
const WINDOW_PAIRS: f64 = 2e6;

/// A reactance under this share of the resistance changes the magnitude of the impedance by under 0.5%.
const NEGLIGIBLE_REACTANCE: f64 = 0.1;

/// Which branches get inductance, and how far their couplings reach.
pub(crate) struct Settings<'a> {
    /// The highest frequency, in Hz.
    pub frequency: f64,
    /// Whether the network has capacitance.
    pub capacitance: bool,
    /// The distance in µm beyond which inductors are not coupled. Without one, only a large layout gets one.
    pub window: Option<f64>,
    /// By net: whether it gets inductance.
    pub inductive: &'a [bool],
    /// By net, if only some nets are inductive: whether it gets inductance where it runs near those.
    pub returns: Option<Vec<bool>>,
    /// Whether the return nets get inductance everywhere, as long as their branches are few.
    pub all_returns: bool,
}

pub(crate) struct Outcome {
    pub window: Option<f64>,
    pub negligible: usize,
    /// The nets for which the window is too small.
    pub without_return: Vec<usize>,
}

pub(super) fn fill(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
    request: &Settings,
    network: &mut Network,
    stage: &Stage,
) -> Result<Outcome> {
    let net_of = |branch: u32| {
        sectioning.node_nets[sectioning.sections[branch as usize].nodes[0] as usize] as usize
    };
    let paths_of = |wanted: &(dyn Fn(usize) -> bool + Sync)| -> Vec<Vec<Bar>> {
        let chosen = (0..sectioning.sections.len() as u32)
            .into_par_iter()
            .filter(|&branch| wanted(net_of(branch)));
        chosen
            .map(|branch| bars::of_section(mesh, sectioning, branch, stack))
            .filter(|path| !path.is_empty())
            .collect()
    };
    let mut paths = paths_of(&|net| request.inductive[net]);
    if let Some(returns) = request.returns.as_ref().filter(|_| !paths.is_empty()) {
        let supplies = paths_of(&|net| returns[net] && !request.inductive[net]);
        let takes_all = request.all_returns && paths.len() + supplies.len() <= FULL_INDUCTORS;
        paths.extend(if takes_all {
            supplies
        } else {
            returns::near(&paths, supplies, request.window, stack)
        });
        paths.sort_by_key(|path| path[0].branch);
    }
    let all = paths.len();
    if all > FULL_INDUCTORS && request.capacitance && request.returns.is_none() {
        let extent = Bounds::of(paths.iter().flatten().map(|bar| bar.centre))
            .size()
            .length()
            .max(stack.height());
        let matters = |path: &Vec<Bar>| {
            // A short bar is judged as a piece of a wire across the whole layout, since that is what it may be.
            let as_piece = |bar: &Bar| {
                let wire = Block {
                    centre: [0.0; 3],
                    size: [extent, bar.size[1], bar.size[2]],
                };
                kernel::parallel(&wire, &wire) * bar.current_fraction.abs() * bar.size[0] / extent
            };
            let reactance = TAU * request.frequency * path.iter().map(as_piece).sum::<f64>();
            let resistance = network.branches[path[0].branch as usize].resistance;
            // An arm has no resistance of its own to be judged by.
            let is_short_arm = resistance == 0.0
                && path.iter().map(|bar| bar.size[0]).sum::<f64>() < 0.5 * stack.height();
            sectioning.coil_lengths[net_of(path[0].branch)] > 100.0 * stack.height()
                || (reactance > NEGLIGIBLE_REACTANCE * resistance && !is_short_arm)
        };
        paths = paths.into_par_iter().filter(matters).collect();
    }
    let mut outcome = Outcome {
        window: request.window,
        negligible: all - paths.len(),
        without_return: Vec::new(),
    };

    let mut groups = vec![(Bars::new(&paths, mesh.unit), None)];
    if paths.len() > DENSE_INDUCTORS || request.window.is_some() {
        let bars = &groups[0].0;
        let window = request.window.unwrap_or_else(|| choose_window(bars, stack));
        if bars.estimate_pairs(window) > 100.0 * WINDOW_PAIRS {
            return Err(Error::Input(format!(
                "a window of {window} µm over {} inductors gives about {:.0e} pairs, too many for a deck; use a smaller \
                 --window, choose nets with --nets, or use --model rc",
                paths.len(),
                bars.estimate_pairs(window)
            )));
        }
        let mut needy = bars.nets_without_return(window, net_of, request.inductive.len());
        needy
            .iter_mut()
            .zip(&sectioning.coil_lengths)
            .for_each(|(needy, &coil)| *needy |= coil > 4.0 * window);
        let mut sizes = vec![0; needy.len()];
        paths
            .iter()
            .for_each(|path| sizes[net_of(path[0].branch)] += 1);
        let mut candidates: Vec<usize> = (0..needy.len())
            .filter(|&net| needy[net] && sizes[net] > 0)
            .collect();
        candidates.sort_by(|&a, &b| {
            sectioning.coil_lengths[b]
                .total_cmp(&sectioning.coil_lengths[a])
                .then(sizes[a].cmp(&sizes[b]))
        });

        // Under a window that the user did not ask for, such nets form a dense block of their own. Two definite blocks
        // make a definite matrix.
        let (mut dense, mut room) = (
            vec![false; needy.len()],
            if request.window.is_none() {
                DENSE_INDUCTORS
            } else {
                0
            },
        );
        for net in candidates {
            match room.checked_sub(sizes[net]) {
                Some(left) => (dense[net], room) = (true, left),
                None => outcome.without_return.push(net),
            }
        }
        let (apart, rest): (Vec<_>, Vec<_>) = paths
            .into_iter()
            .partition(|path| dense[net_of(path[0].branch)]);
        groups = vec![
            (Bars::new(&apart, mesh.unit), None),
            (Bars::new(&rest, mesh.unit), Some(window)),
        ];
        outcome.window = Some(window);
    }

    stage.begin("inductance", groups.iter().map(|group| group.0.len()).sum());
    for (bars, window) in groups {
        let entries = bars.inductances(window, stage);
        entries
            .iter()
            .filter(|entry| entry.0 == entry.1)
            .for_each(|&(branch, _, own)| {
                network.branches[branch as usize].inductance = own.max(0.0)
            });
        let coupling = |&(a, b, mutual): &(u32, u32, f64)| {
            let product =
                network.branches[a as usize].inductance * network.branches[b as usize].inductance;
            (a != b && product > 0.0).then(|| Coupling {
                branches: [a, b],
                factor: mutual / product.sqrt(),
            })
        };
        network
            .couplings
            .extend(entries.iter().filter_map(coupling));
    }
    Ok(outcome)
}

/// The largest round window that stays within the budget, but none lower than the stack.
fn choose_window(bars: &Bars, stack: &Stack) -> f64 {
    let round = (-2..6).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)));
    let sensible: Vec<f64> = round
        .filter(|window| (stack.height()..150.0 * stack.height()).contains(window))
        .collect();
    let fits = sensible
        .iter()
        .take_while(|&&window| bars.estimate_pairs(window) <= WINDOW_PAIRS)
        .last();
    *fits.or(sensible.first()).unwrap_or(&stack.height())
}
