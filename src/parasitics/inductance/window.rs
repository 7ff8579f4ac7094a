//! Decides how far the couplings between the inductors of a large layout reach.
//!
//! The *window* is the distance r₀ beyond which two bars are not coupled. Simply dropping distant
//! pairs would make the matrix indefinite. So the kernel 1/r is replaced by 1/r − 1/r₀ inside the
//! window and by zero outside. That is the shift-truncate method of B. Krauter and L. T. Pileggi,
//! "Generating Sparse Partial Inductance Matrices with Guaranteed Stability", ICCAD, 1995.
//!
//! The method underestimates the loop inductance of a coil, and of a net whose return is not well
//! inside the window. As an addition to it, such nets form a dense block with all its couplings,
//! which is not coupled to the rest. Two positive definite blocks make a positive definite matrix.
//!
//! A *bar* is a straight rectangular conductor with uniform current. An *inductor* is a branch of
//! the network, and its *path* is its bars. A *deck* is the SPICE netlist that is written. The
//! *stack height* is that of the top metal above the silicon.

use std::ops::Range;

use super::bars::{Bar, net_of_branch, net_of_path};
use super::matrix::Bars;
use super::settings::Settings;
use crate::error::{Error, Result};
use crate::mesh::sections::cutting::Sectioning;
use crate::stack::Stack;

/// All pairs are coupled up to this many inductors, which makes half a million K lines in a deck.
const MAX_DENSE_INDUCTORS: usize = 1000;

/// A window is chosen to hold at most about this many pairs of bars.
const TARGET_PAIRS: f64 = 2e6;

/// A window that holds more pairs of bars than this is refused.
const MAX_PAIRS: f64 = 100.0 * TARGET_PAIRS;

/// A window that is chosen automatically is smaller than this many stack heights.
const MAX_WINDOW_IN_STACK_HEIGHTS: f64 = 150.0;

/// The powers of ten, in µm, in which a window is looked for.
const WINDOW_DECADES: Range<i32> = -2..6;

/// The window is too small for a coil whose wire is longer than this many windows.
const MAX_COIL_LENGTH_IN_WINDOWS: f64 = 4.0;

/// Inductors that are coupled to each other and to no others: a diagonal block of the matrix.
pub(super) struct CoupledBlock {
    pub bars: Bars,
    /// The window in µm, or `None` if all pairs in the block are coupled.
    pub window: Option<f64>,
}

/// Which pairs of inductors are coupled.
pub(super) struct CouplingPlan {
    pub blocks: Vec<CoupledBlock>,
    /// The window in µm, if any block has one.
    pub window: Option<f64>,
    /// The nets for which the window is too small, as coils or for lack of a return within it, and
    /// which are not in the dense block.
    pub nets_without_return: Vec<usize>,
}

/// Sorts the inductors into blocks, given the bars of each as one of `paths`. `unit` is the
/// layout's grid step in µm. It is an error if the window holds too many pairs for a deck.
pub(super) fn plan_couplings(
    paths: Vec<Vec<Bar>>,
    sectioning: &Sectioning,
    stack: &Stack,
    settings: &Settings,
    unit: f64,
) -> Result<CouplingPlan> {
    let bars = Bars::new(&paths, unit);
    if paths.len() <= MAX_DENSE_INDUCTORS && settings.window.is_none() {
        return Ok(CouplingPlan {
            blocks: vec![CoupledBlock { bars, window: None }],
            window: None,
            nets_without_return: Vec::new(),
        });
    }

    let window = settings
        .window
        .unwrap_or_else(|| choose_window(&bars, stack));
    let pair_count = bars.estimate_pairs(window);
    if pair_count > MAX_PAIRS {
        return Err(Error::Input(format!(
            "a window of {window} µm over {} inductors gives about {pair_count:.0e} pairs, too \
             many for a deck; use a smaller --window, choose nets with --nets, or use --model rc",
            paths.len()
        )));
    }

    let mut inductor_counts = vec![0; settings.inductive.len()];
    for path in &paths {
        inductor_counts[net_of_path(sectioning, path)] += 1;
    }

    // `room` is how many more inductors the dense block can take. A window that the user asked for
    // applies to every net.
    let mut room = match settings.window {
        Some(_) => 0,
        None => MAX_DENSE_INDUCTORS,
    };
    let mut is_dense = vec![false; inductor_counts.len()];
    let mut nets_without_return = Vec::new();
    for net in nets_unfit_for(window, &bars, sectioning, &inductor_counts) {
        if inductor_counts[net] <= room {
            room -= inductor_counts[net];
            is_dense[net] = true;
        } else {
            nets_without_return.push(net);
        }
    }

    let (dense_paths, windowed_paths): (Vec<_>, Vec<_>) = paths
        .into_iter()
        .partition(|path| is_dense[net_of_path(sectioning, path)]);
    let dense = CoupledBlock {
        bars: Bars::new(&dense_paths, unit),
        window: None,
    };
    let windowed = CoupledBlock {
        bars: Bars::new(&windowed_paths, unit),
        window: Some(window),
    };
    Ok(CouplingPlan {
        blocks: vec![dense, windowed],
        window: Some(window),
        nets_without_return,
    })
}

/// The largest window of 1, 2 or 5 times a power of ten, in µm, that holds at most
/// [`TARGET_PAIRS`]. It is never less than the stack's height, even if that holds more.
fn choose_window(bars: &Bars, stack: &Stack) -> f64 {
    let allowed = stack.height()..MAX_WINDOW_IN_STACK_HEIGHTS * stack.height();
    let windows: Vec<f64> = WINDOW_DECADES
        .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
        .filter(|window| allowed.contains(window))
        .collect();

    let largest_that_fits = windows
        .iter()
        .take_while(|&&window| bars.estimate_pairs(window) <= TARGET_PAIRS)
        .last();
    let window = largest_that_fits.or(windows.first());
    window.copied().unwrap_or(stack.height())
}

/// The nets with inductors for which a window is too small, in the order in which they deserve a
/// place in the dense block: the longest coils first, and then the nets with the fewest inductors.
fn nets_unfit_for(
    window: f64,
    bars: &Bars,
    sectioning: &Sectioning,
    inductor_counts: &[usize],
) -> Vec<usize> {
    let net_count = inductor_counts.len();
    let net_of = |branch: u32| net_of_branch(sectioning, branch);
    let lacks_return = bars.nets_without_return(window, net_of, net_count);
    let coil_lengths = &sectioning.coil_lengths;
    let is_large_coil = |net: usize| coil_lengths[net] > MAX_COIL_LENGTH_IN_WINDOWS * window;

    let mut nets: Vec<usize> = (0..net_count)
        .filter(|&net| inductor_counts[net] > 0 && (lacks_return[net] || is_large_coil(net)))
        .collect();
    nets.sort_by(|&a, &b| {
        let longer_coil_first = coil_lengths[b].total_cmp(&coil_lengths[a]);
        longer_coil_first.then(inductor_counts[a].cmp(&inductor_counts[b]))
    });
    nets
}
