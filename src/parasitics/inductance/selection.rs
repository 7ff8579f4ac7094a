//! Chooses the branches of a deck that get inductance.
//!
//! Each branch is represented by its *path*: the straight bars that its current runs through. The
//! candidates are the branches of the inductive nets and of their returns. In a large layout, those
//! whose reactance ωL is small beside their resistance are then dropped.
//!
//! A *deck* is the SPICE netlist that is written. A *section* is the part of the mesh that makes
//! one branch, and a *junction* is a small area where wires meet. *Returns* are the nets that carry
//! the current of the inductive nets back. The *stack height* is that of the top metal above the
//! silicon.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::bars::{self, Bar, net_of_path};
use super::returns;
use super::settings::Settings;
use crate::circuit::Network;
use crate::geometry::Bounds;
use crate::mesh::Mesh;
use crate::mesh::sections::cutting::Sectioning;
use crate::parasitics::kernel::{self};
use crate::stack::Stack;

/// Up to this many inductors, none is left out.
const MAX_COMPLETE_INDUCTORS: usize = 500;

/// A reactance under this fraction of the resistance changes the magnitude of the impedance by
/// under 0.5%.
const NEGLIGIBLE_REACTANCE: f64 = 0.1;

/// A branch without resistance is dropped if it is shorter than this many stack heights.
const MIN_ARM_LENGTH: f64 = 0.5;

/// A net keeps all its inductors if it has a coil whose wire is longer than this many stack
/// heights. The turns of a coil couple, so a straight wire underestimates its reactance.
const MIN_COIL_LENGTH: f64 = 100.0;

/// The paths of the branches that may get inductance, in the order of the branches. No path is
/// empty.
pub(super) fn candidates(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
    settings: &Settings,
) -> Vec<Vec<Bar>> {
    let mut paths = paths_on_nets(mesh, sectioning, stack, |net| settings.inductive[net]);
    if let Some(is_return) = &settings.returns
        && !paths.is_empty()
    {
        let is_only_return = |net: usize| is_return[net] && !settings.inductive[net];
        let mut return_paths = paths_on_nets(mesh, sectioning, stack, is_only_return);
        // Returns get inductance only near the inductive nets, unless all are asked for and few.
        let are_few = paths.len() + return_paths.len() <= MAX_COMPLETE_INDUCTORS;
        if !(settings.all_returns && are_few) {
            return_paths = returns::near(&paths, return_paths, settings.window, stack);
        }

        paths.extend(return_paths);
        paths.sort_by_key(|path| path[0].branch);
    }
    paths
}

/// The paths whose inductance matters beside the resistance of their branch in `network`.
///
/// All are kept if they are few, if the network has no capacitance, or if only some nets were
/// chosen to be inductive.
pub(super) fn drop_negligible(
    paths: Vec<Vec<Bar>>,
    sectioning: &Sectioning,
    stack: &Stack,
    settings: &Settings,
    network: &Network,
) -> Vec<Vec<Bar>> {
    if paths.len() <= MAX_COMPLETE_INDUCTORS || !settings.capacitance || settings.returns.is_some()
    {
        return paths;
    }

    let bounds = Bounds::of(paths.iter().flatten().map(|bar| bar.centre));
    let layout_span = bounds.size().length().max(stack.height());
    let matters = |path: &Vec<Bar>| {
        let coil_length = sectioning.coil_lengths[net_of_path(sectioning, path)];
        if coil_length > MIN_COIL_LENGTH * stack.height() {
            return true;
        }

        // An arm, which carries current into a junction, has no resistance to be compared with.
        let resistance = network.branches[path[0].branch as usize].resistance;
        let length: f64 = path.iter().map(Bar::length).sum();
        if resistance == 0.0 && length < MIN_ARM_LENGTH * stack.height() {
            return false;
        }

        let inductance: f64 = path
            .iter()
            .map(|bar| inductance_within_wire(bar, layout_span))
            .sum();
        TAU * settings.frequency * inductance > NEGLIGIBLE_REACTANCE * resistance
    };
    paths.into_par_iter().filter(matters).collect()
}

/// The paths of the branches on the nets that are `wanted`. Branches without bars are left out.
fn paths_on_nets(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
    wanted: impl Fn(usize) -> bool + Sync,
) -> Vec<Vec<Bar>> {
    (0..sectioning.sections.len() as u32)
        .into_par_iter()
        .filter(|&branch| wanted(bars::net_of_branch(sectioning, branch)))
        .map(|branch| bars::of_section(mesh, sectioning, branch, stack))
        .filter(|path| !path.is_empty())
        .collect()
}

/// The inductance in H that a bar contributes as one piece of a straight wire of `wire_length`, in
/// µm.
///
/// Partial inductance per length grows with the length. A short bar is therefore judged as part of
/// a wire across the whole layout, since that is what it may be.
fn inductance_within_wire(bar: &Bar, wire_length: f64) -> f64 {
    let [length, width, thickness] = bar.size;
    let wire_size = [wire_length, width, thickness];
    kernel::self_inductance(wire_size) * bar.current_fraction.abs() * length / wire_length
}
