//! The skin effect of each wire on its own, for a deck.
//!
//! A branch either takes its R and L at one frequency, or gets a ladder of constant R and L in series, as Chen and Ju
//! propose. The ladder is the wire's own filament solution, reduced to a few rungs. Its inductors add up to the exact
//! internal inductance, and the branch keeps the rest.

use std::f64::consts::TAU;

use faer::Mat;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::eddy::pieces::{WireEnds, stretches};
use super::eddy::profile::{CrossSection, Profile};
use super::eddy::straight_segment::StraightSegment;
use crate::circuit::reduce::modal::ModalImpedance;
use crate::circuit::{Coupling, Network, Rung, passivity};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::accuracy::Accuracy;
use crate::mesh::sections::cutting::Sectioning;
use crate::stack::Stack;

/// Widths are told apart in steps of this share.
const WIDTH_STEP: f64 = 0.004;

/// How closely a ladder follows the filaments, in R and in the internal inductance.
const LADDER_TOLERANCE: f64 = 0.005;

/// Close to its return a wire has less internal inductance than alone. It loses at most this share of the loop's.
const MAX_OF_LOOP: f64 = 0.8;

/// A branch with less skin effect than this share of its resistance gets no ladder.
const MIN_EFFECT: f64 = 1e-3;

type Key = (usize, Option<i32>);

/// What skin effect does to a branch: the resistance that it gains, and the rungs or the inductance that it loses.
#[derive(Default)]
struct Change {
    resistance: f64,
    inductance: f64,
    rungs: Vec<Rung>,
}

/// Changes the branches, and secures their couplings. Returns the share by which those had to be weakened, and the share
/// of the internal inductance that could be taken out.
pub(super) fn apply(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
    frequency: f64,
    with_rungs: bool,
    network: &mut Network,
) -> Result<(f64, f64)> {
    // A net that does not follow the current through its junctions takes each arm by its own section.
    let spread_nets: FxHashSet<u32> = mesh
        .spreads
        .iter()
        .map(|spread| mesh.net_of(spread.0 as usize))
        .collect();
    let wires = WireEnds::of_nets(mesh, stack, |net| spread_nets.contains(&net));
    let strands = |branch: usize| {
        stretches(
            mesh,
            &wires,
            sectioning.steps(&sectioning.sections[branch]),
            stack,
        )
        .into_iter()
        .filter_map(|stretch| Some(stretch.strand?.0))
    };
    let key = |strand: &StraightSegment| {
        (
            strand.conductor,
            (!strand.slab).then(|| (strand.width.ln() / WIDTH_STEP).round() as i32),
        )
    };
    let mut sections: FxHashMap<Key, CrossSection> = FxHashMap::default();
    let firsts = |mut found: Vec<StraightSegment>, strand: StraightSegment| {
        found.extend(
            found
                .iter()
                .rev()
                .take(32)
                .all(|known| key(known) != key(&strand))
                .then_some(strand),
        );
        found
    };
    let all = (0..sectioning.sections.len())
        .into_par_iter()
        .flat_map_iter(strands);
    for strand in all
        .fold(Vec::new, firsts)
        .flatten_iter()
        .collect::<Vec<_>>()
    {
        let (conductor, step) = key(&strand);
        let width = step.map_or(strand.width, |step| (f64::from(step) * WIDTH_STEP).exp());
        sections
            .entry((conductor, step))
            .or_insert_with(|| StraightSegment { width, ..strand }.section(stack));
    }
    let detail = Accuracy::Fine.refinement();
    let profile = |(key, section)| Ok((key, Profile::new(section, frequency, &detail, true)?));
    let profiles: FxHashMap<Key, Profile> = sections
        .into_par_iter()
        .map(profile)
        .collect::<Result<_>>()?;

    let omega = TAU * frequency;
    let change = |branch: usize| {
        // Each profile with the DC resistance of its strands.
        let mut parts: Vec<(&Profile, f64)> = Vec::new();
        for strand in strands(branch) {
            let profile = &profiles[&key(&strand)];
            let ohm = strand.ohms_of(&profile.section);
            match parts.iter_mut().find(|part| std::ptr::eq(part.0, profile)) {
                Some(part) => part.1 += ohm,
                None => parts.extend((!profile.modes.is_empty()).then_some((profile, ohm))),
            }
        }
        let mut change = Change::default();
        for (mode, ohm) in parts
            .iter()
            .flat_map(|&(profile, ohm)| profile.modes.iter().map(move |mode| (mode, ohm)))
        {
            let loss = ohm * (omega * mode.own).powi(2) / (1.0 + (omega * mode.time).powi(2));
            (change.resistance, change.inductance) = (
                change.resistance + loss,
                change.inductance + loss * mode.time,
            );
        }
        let own = &network.branches[branch];
        if with_rungs {
            let wanted = change.resistance > MIN_EFFECT * own.resistance;
            let rungs = if wanted {
                ladder(&parts, branch as u32, omega)?
            } else {
                Vec::new()
            };
            change = Change {
                resistance: 0.0,
                inductance: rungs.iter().map(|rung| rung.inductance).sum(),
                rungs,
            };
        }
        Ok(change)
    };
    let changes: Vec<Change> = (0..network.branches.len())
        .into_par_iter()
        .map(change)
        .collect::<Result<_>>()?;
    network
        .branches
        .iter_mut()
        .zip(&changes)
        .for_each(|(branch, change)| branch.resistance += change.resistance);

    let mut strongest = vec![0.0f64; changes.len()];
    for (branch, factor) in network
        .couplings
        .iter()
        .flat_map(|c| c.branches.map(|branch| (branch as usize, c.factor)))
    {
        strongest[branch] = strongest[branch].max(factor.abs().min(1.0));
    }
    let mut share = 1.0;
    loop {
        let lost = |k: usize| {
            share
                * changes[k]
                    .inductance
                    .min(MAX_OF_LOOP * network.branches[k].inductance * (1.0 - strongest[k]))
        };
        let kept = |k: u32| 1.0 - lost(k as usize) / network.branches[k as usize].inductance;
        let stronger = |c: &Coupling| Coupling {
            factor: c.factor / (kept(c.branches[0]) * kept(c.branches[1])).sqrt(),
            ..*c
        };
        let mut couplings: Vec<Coupling> = network.couplings.iter().map(stronger).collect();
        match passivity::secure(&mut couplings) {
            Ok(weakening) if weakening <= 1e-4 || share == 0.0 => {
                let losses: Vec<f64> = (0..changes.len()).map(lost).collect();
                let wanted = changes
                    .iter()
                    .zip(&network.branches)
                    .filter(|entry| entry.1.inductance > 0.0);
                let taken = losses.iter().sum::<f64>()
                    / wanted.map(|entry| entry.0.inductance).sum::<f64>();
                for ((branch, change), lost) in network.branches.iter_mut().zip(changes).zip(losses)
                {
                    // A branch without an inductor has only the rungs.
                    let in_rungs = if branch.inductance > 0.0 {
                        lost
                    } else {
                        change.inductance
                    };
                    branch.inductance -= lost;
                    let scaled = |rung: Rung| Rung {
                        inductance: rung.inductance * in_rungs / change.inductance,
                        ..rung
                    };
                    network.rungs.extend(
                        change
                            .rungs
                            .into_iter()
                            .filter(|_| in_rungs > 0.0)
                            .map(scaled),
                    );
                }
                network.couplings = couplings;
                return Ok((weakening, if taken.is_nan() { 1.0 } else { taken }));
            }
            Err(error) if share == 0.0 => return Err(error),
            _ => share = if share > 0.3 { 0.6 * share } else { 0.0 },
        }
    }
}

fn ladder(parts: &[(&Profile, f64)], branch: u32, omega: f64) -> Result<Vec<Rung>> {
    let (mut modes, mut internal) = (Vec::new(), 0.0);
    for &(profile, ohm) in parts {
        modes.extend(
            profile
                .modes
                .iter()
                .map(|mode| (mode.time, mode.own * ohm.sqrt())),
        );
        internal += ohm * profile.section.internal_time();
    }
    // What the filaments leave of the internal inductance goes far above the band.
    let (rest, fast) = (
        internal
            - modes
                .iter()
                .map(|(time, drive)| drive * drive / time)
                .sum::<f64>(),
        0.003 / omega,
    );
    modes.extend((rest > 0.0).then(|| (fast, (rest * fast).sqrt())));
    let single = |value: f64| Mat::from_fn(1, 1, |_, _| value);
    let whole = ModalImpedance {
        resistance: single(parts.iter().map(|part| part.1).sum()),
        inductance: single(2.0 * internal),
        time_constants: modes.iter().map(|mode| mode.0).collect(),
        residues: Mat::from_fn(modes.len(), 1, |k, _| modes[k].1),
    };
    let small = whole.compressed(omega, [LADDER_TOLERANCE; 2], true)?;
    let rung = |(time, drive): (&f64, &f64)| Rung {
        branch,
        resistance: (drive / time).powi(2),
        inductance: drive * drive / time,
    };
    Ok(small
        .time_constants
        .iter()
        .zip(small.residues.col(0).iter())
        .rev()
        .map(rung)
        .collect())
}
