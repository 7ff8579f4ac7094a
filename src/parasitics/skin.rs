//! Adds the skin effect to the branches of a deck, taking each wire as if it were alone.
//!
//! The skin effect of a cross-section is described by its *modes*: patterns of eddy current that
//! each act as one R–L loop coupled to the wire's current. A branch uses them in one of two ways:
//!
//! - It takes the resistance and inductance that it has at one frequency.
//! - It gets a *skin-effect ladder*, which follows R and L over frequency. This is a few *rungs* in
//!   series with the branch, each a constant resistor in parallel with a constant inductor.
//!
//! B. Chen and Y. Ju, "DC Internal Inductance Analysis Formula", 2017, propose such a ladder with
//! fixed ratios between its inductors. Here it is the wire's filament solution, reduced to a few
//! rungs. Their inductors add up to the exact *internal inductance*, which is what the wire loses
//! between DC and very high frequency. The branch's inductor keeps the rest.
//!
//! Lowering a branch's self inductance while its mutual inductances stay the same raises its
//! coupling factors. If the network would then no longer be passive, only part of the drop in
//! inductance is applied.
//!
//! A *deck* is the SPICE netlist that is written. A *section* of the `Sectioning` is the part of
//! the mesh that makes one branch; elsewhere the word means a cross-section, whose modes are its
//! *profile*. A *junction* is a small area where wires meet, and its *arms* are the paths through
//! it.

use std::f64::consts::TAU;

use faer::Mat;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::eddy::cross_section::CrossSection;
use super::eddy::profile::Profile;
use super::eddy::straight_segment::StraightSegment;
use super::eddy::stretches::{WireEnds, stretches};
use crate::circuit::reduce::modal::ModalImpedance;
use crate::circuit::{Coupling, Network, Rung, passivity};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::mesh::accuracy::Accuracy;
use crate::mesh::sections::cutting::Sectioning;
use crate::stack::Stack;

/// Widths are rounded to steps of this fraction, so that similar wires have the same modes.
const WIDTH_STEP: f64 = 0.004;

/// While cross-sections are collected, each is compared with this many of the latest. That drops
/// most duplicates cheaply, and a hash map removes the rest.
const RECENT_SECTIONS: usize = 32;

/// The relative error allowed between a ladder and the filament solution, in both the resistance
/// and the internal inductance.
const LADDER_TOLERANCE: f64 = 0.005;

/// A branch gets no ladder if the skin effect raises its resistance by at most this fraction.
const MIN_RESISTANCE_RISE: f64 = 1e-3;

/// The time constant, in units of 1/ω, of the extra mode that holds the internal inductance that
/// the filaments miss. It puts that mode far above the band.
const REMAINDER_TIME_CONSTANT: f64 = 0.003;

/// The largest fraction of its loop inductance that a branch loses. Close to its return, a wire has
/// less internal inductance than it has alone.
const MAX_FRACTION_OF_LOOP: f64 = 0.8;

/// The drop in inductance is accepted if the network stays passive with its couplings weakened by
/// at most this fraction.
const MAX_WEAKENING: f64 = 1e-4;

/// The factor by which the drop in inductance is reduced after an attempt that is not accepted.
const RETRY_FACTOR: f64 = 0.6;

/// If an attempt with at most this fraction of the drop is not accepted, none of it is applied.
const MIN_RETRY_FRACTION: f64 = 0.3;

/// Identifies the cross-sections that have the same modes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct SectionKey {
    /// The index of the conductor in the stack.
    conductor: usize,
    /// The logarithm of the width in units of [`WIDTH_STEP`], rounded. It is `None` for a slab, the
    /// inside of wide metal, whose modes do not depend on its width.
    width_step: Option<i32>,
}

impl SectionKey {
    fn of(segment: &StraightSegment) -> Self {
        Self {
            conductor: segment.conductor,
            width_step: (!segment.is_slab)
                .then(|| (segment.width.ln() / WIDTH_STEP).round() as i32),
        }
    }
}

/// Lists the straight segments of any branch.
struct BranchSegments<'a> {
    mesh: &'a Mesh,
    sectioning: &'a Sectioning,
    stack: &'a Stack,
    wires: WireEnds,
}

impl<'a> BranchSegments<'a> {
    fn new(mesh: &'a Mesh, sectioning: &'a Sectioning, stack: &'a Stack) -> Self {
        // Only nets that follow the current through their junctions look for the wire that a
        // junction's arm prolongs. The others judge each arm by its branch alone.
        let spread_nets: FxHashSet<u32> = mesh
            .spreads
            .iter()
            .map(|&(segment, _)| mesh.net_of(segment as usize))
            .collect();
        Self {
            mesh,
            sectioning,
            stack,
            wires: WireEnds::of_nets(mesh, stack, |net| spread_nets.contains(&net)),
        }
    }

    /// The straight segments of the branch with this index, in order. Vias are left out.
    fn of(&self, branch: usize) -> impl Iterator<Item = StraightSegment> + use<> {
        let steps = self.sectioning.steps(&self.sectioning.sections[branch]);
        stretches(self.mesh, &self.wires, steps, self.stack)
            .into_iter()
            .filter_map(|stretch| Some(stretch.straight?.segment))
    }
}

/// All the metal of one branch that has the same modes.
struct BranchPart<'a> {
    profile: &'a Profile,
    /// The DC resistance of that metal, in Ω.
    resistance: f64,
}

/// What the skin effect does to one branch.
#[derive(Default)]
struct SkinChange {
    /// The resistance that the branch gains, in Ω. It is zero if ladders are used.
    resistance: f64,
    /// The inductance that the branch's inductor should lose, in H.
    inductance: f64,
    /// The ladder, if there is one. Its inductors add up to `inductance`.
    rungs: Vec<Rung>,
}

/// Adds the skin effect to every branch of `network`, and keeps its couplings passive.
///
/// With `with_ladders`, branches get ladders that hold up to `frequency` in Hz. Otherwise they take
/// their R and L at that frequency. The network must have one branch for each section of
/// `sectioning`.
///
/// Returns two fractions: that by which the couplings had to be weakened, and that of the wanted
/// drop in inductance that was applied (1 if none was wanted).
pub(super) fn apply(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
    frequency: f64,
    with_ladders: bool,
    network: &mut Network,
) -> Result<(f64, f64)> {
    let segments = BranchSegments::new(mesh, sectioning, stack);
    let profiles = skin_profiles(&segments, frequency)?;

    let omega = TAU * frequency;
    let change_of = |branch: usize| {
        let parts = branch_parts(segments.of(branch), &profiles);
        let change = change_at_frequency(&parts, omega);
        if !with_ladders {
            return Ok(change);
        }

        let min_rise = MIN_RESISTANCE_RISE * network.branches[branch].resistance;
        let rungs = if change.resistance > min_rise {
            ladder(&parts, branch as u32, omega)?
        } else {
            Vec::new()
        };
        Ok(SkinChange {
            resistance: 0.0,
            inductance: rungs.iter().map(|rung| rung.inductance).sum(),
            rungs,
        })
    };
    let changes: Vec<SkinChange> = (0..network.branches.len())
        .into_par_iter()
        .map(change_of)
        .collect::<Result<_>>()?;

    for (branch, change) in network.branches.iter_mut().zip(&changes) {
        branch.resistance += change.resistance;
    }
    lower_inductances(network, changes)
}

/// The skin-effect modes, up to `frequency` in Hz, of every cross-section that the branches have.
fn skin_profiles(
    segments: &BranchSegments,
    frequency: f64,
) -> Result<FxHashMap<SectionKey, Profile>> {
    let keep_if_new = |mut kept: Vec<StraightSegment>, segment: StraightSegment| {
        let mut recent = kept.iter().rev().take(RECENT_SECTIONS);
        if recent.all(|known| SectionKey::of(known) != SectionKey::of(&segment)) {
            kept.push(segment);
        }
        kept
    };
    let examples: Vec<StraightSegment> = (0..segments.sectioning.sections.len())
        .into_par_iter()
        .flat_map_iter(|branch| segments.of(branch))
        .fold(Vec::new, keep_if_new)
        .flatten_iter()
        .collect();

    let mut sections: FxHashMap<SectionKey, CrossSection> = FxHashMap::default();
    for segment in examples {
        let key = SectionKey::of(&segment);
        // The rounded width makes the profile independent of which segment came first.
        let width = match key.width_step {
            Some(step) => (f64::from(step) * WIDTH_STEP).exp(),
            None => segment.width,
        };
        sections
            .entry(key)
            .or_insert_with(|| StraightSegment { width, ..segment }.cross_section(segments.stack));
    }

    // The modes always take the finest level, and `true` below asks for skin effect alone.
    let refinement = Accuracy::Fine.refinement();
    sections
        .into_par_iter()
        .map(|(key, section)| Ok((key, Profile::new(section, frequency, &refinement, true)?)))
        .collect()
}

/// Groups the `segments` of one branch by their profile. Those without modes are left out.
fn branch_parts(
    segments: impl Iterator<Item = StraightSegment>,
    profiles: &FxHashMap<SectionKey, Profile>,
) -> Vec<BranchPart<'_>> {
    let mut parts: Vec<BranchPart> = Vec::new();
    for segment in segments {
        let profile = &profiles[&SectionKey::of(&segment)];
        if profile.modes.is_empty() {
            continue;
        }

        let resistance = segment.profile_resistance(&profile.section);
        match parts
            .iter_mut()
            .find(|part| std::ptr::eq(part.profile, profile))
        {
            Some(part) => part.resistance += resistance,
            None => parts.push(BranchPart {
                profile,
                resistance,
            }),
        }
    }
    parts
}

/// The resistance that a branch gains, and the inductance that it loses, at the angular frequency
/// `omega`. Each mode acts as the shorted secondary winding of a transformer.
fn change_at_frequency(parts: &[BranchPart], omega: f64) -> SkinChange {
    let mut change = SkinChange::default();
    for part in parts {
        for mode in &part.profile.modes {
            let added_resistance = part.resistance * (omega * mode.uniform_coupling).powi(2)
                / (1.0 + (omega * mode.time_constant).powi(2));
            change.resistance += added_resistance;
            change.inductance += added_resistance * mode.time_constant;
        }
    }
    change
}

/// The fewest rungs that follow the skin effect of a branch up to the angular frequency `omega`.
///
/// A mode with the time constant τ and the residue b adds −s²b²/(1 + sτ) to the impedance. That
/// equals a rung of R = b²/τ² and L = b²/τ, once the same L is taken from the branch's inductor.
fn ladder(parts: &[BranchPart], branch: u32, omega: f64) -> Result<Vec<Rung>> {
    // The time constant and the residue of each mode.
    let mut modes: Vec<(f64, f64)> = Vec::new();
    let mut internal_inductance = 0.0;
    for part in parts {
        modes.extend(part.profile.modes.iter().map(|mode| {
            let residue = mode.uniform_coupling * part.resistance.sqrt();
            (mode.time_constant, residue)
        }));
        internal_inductance += part.resistance * part.profile.section.internal_time_constant();
    }

    // What the filaments miss of the internal inductance goes into one mode far above the band.
    let in_modes: f64 = modes
        .iter()
        .map(|(time_constant, residue)| residue * residue / time_constant)
        .sum();
    let remainder = internal_inductance - in_modes;
    if remainder > 0.0 {
        let time_constant = REMAINDER_TIME_CONSTANT / omega;
        modes.push((time_constant, (remainder * time_constant).sqrt()));
    }

    // The inductance only sets the scale of the tolerance. At twice the internal inductance, it
    // falls to the internal inductance at high frequency.
    let scalar = |value: f64| Mat::from_fn(1, 1, |_, _| value);
    let impedance = ModalImpedance {
        resistance: scalar(parts.iter().map(|part| part.resistance).sum()),
        inductance: scalar(2.0 * internal_inductance),
        time_constants: modes.iter().map(|&(time, _)| time).collect(),
        residues: Mat::from_fn(modes.len(), 1, |k, _| {
            let (_, residue) = modes[k];
            residue
        }),
    };
    // `true` keeps the inductance at infinite frequency, and so the sum of the rungs' inductors.
    let reduced = impedance.compressed(omega, [LADDER_TOLERANCE; 2], true)?;

    let rung = |(time_constant, residue): (&f64, &f64)| Rung {
        branch,
        resistance: (residue / time_constant).powi(2),
        inductance: residue * residue / time_constant,
    };
    Ok(reduced
        .time_constants
        .iter()
        .zip(reduced.residues.col(0).iter())
        .rev()
        .map(rung)
        .collect())
}

/// Takes as much of each change's inductance from its branch as leaves the network passive, and
/// adds the rungs. Returns the two fractions of [`apply`].
///
/// Fails if the couplings cannot be made passive even with no drop in inductance.
fn lower_inductances(network: &mut Network, changes: Vec<SkinChange>) -> Result<(f64, f64)> {
    let max_drops = max_drops(network, &changes);
    let mut fraction = 1.0;
    loop {
        let drops: Vec<f64> = max_drops.iter().map(|drop| fraction * drop).collect();
        let mut couplings = couplings_after(network, &drops);

        let is_last_attempt = fraction == 0.0;
        match passivity::enforce_passivity(&mut couplings) {
            Ok(weakening) if weakening <= MAX_WEAKENING || is_last_attempt => {
                let applied = applied_fraction(network, &changes, &drops);
                move_into_rungs(network, changes, &drops);
                network.couplings = couplings;
                return Ok((weakening, applied));
            }
            Err(error) if is_last_attempt => return Err(error),
            _ if fraction > MIN_RETRY_FRACTION => fraction *= RETRY_FACTOR,
            _ => fraction = 0.0,
        }
    }
}

/// The inductance, in H, that each branch may lose: what its change asks for, up to
/// [`MAX_FRACTION_OF_LOOP`] of its loop inductance.
///
/// The loop inductance is estimated as L(1 − |k|), where k is the branch's largest coupling factor.
fn max_drops(network: &Network, changes: &[SkinChange]) -> Vec<f64> {
    let mut max_factors = vec![0.0f64; changes.len()];
    for coupling in &network.couplings {
        for branch in coupling.branches {
            let max_factor = &mut max_factors[branch as usize];
            *max_factor = max_factor.max(coupling.factor.abs().min(1.0));
        }
    }

    (0..changes.len())
        .map(|k| {
            let limit =
                MAX_FRACTION_OF_LOOP * network.branches[k].inductance * (1.0 - max_factors[k]);
            changes[k].inductance.min(limit)
        })
        .collect()
}

/// The couplings that keep every mutual inductance the same when each branch's self inductance is
/// lowered by its entry in `drops`. A coupled branch always has an inductance above its drop.
fn couplings_after(network: &Network, drops: &[f64]) -> Vec<Coupling> {
    let kept_fraction =
        |branch: u32| 1.0 - drops[branch as usize] / network.branches[branch as usize].inductance;
    network
        .couplings
        .iter()
        .map(|coupling| {
            let [a, b] = coupling.branches;
            Coupling {
                factor: coupling.factor / (kept_fraction(a) * kept_fraction(b)).sqrt(),
                ..*coupling
            }
        })
        .collect()
}

/// The sum of `drops`, as a fraction of what the changes ask of the branches that have an inductor.
/// It is 1 if they ask for nothing.
fn applied_fraction(network: &Network, changes: &[SkinChange], drops: &[f64]) -> f64 {
    let wanted: f64 = changes
        .iter()
        .zip(&network.branches)
        .filter(|(_, branch)| branch.inductance > 0.0)
        .map(|(change, _)| change.inductance)
        .sum();
    let fraction = drops.iter().sum::<f64>() / wanted;
    if fraction.is_nan() { 1.0 } else { fraction }
}

/// Lowers each branch's inductance by its entry in `drops`, and adds its rungs to the network. The
/// rungs' inductors are scaled to add up to that drop, so the inductance at DC stays the same.
fn move_into_rungs(network: &mut Network, changes: Vec<SkinChange>, drops: &[f64]) {
    for ((branch, change), &drop) in network.branches.iter_mut().zip(changes).zip(drops) {
        // A branch without an inductor has nothing to give up, and gets its rungs unscaled.
        let in_rungs = if branch.inductance > 0.0 {
            drop
        } else {
            change.inductance
        };
        branch.inductance -= drop;

        if in_rungs > 0.0 {
            for rung in change.rungs {
                network.rungs.push(Rung {
                    inductance: rung.inductance * in_rungs / change.inductance,
                    ..rung
                });
            }
        }
    }
}
