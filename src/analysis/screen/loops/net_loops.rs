//! Follows one signal net from cross-section to cross-section, and solves the return path of each.
//!
//! Each cross-section gives a [`Slice`], the model of a short stretch of the signal. The conductors
//! that keep their own currents in the slices are the *members*: the signal, optionally its closest
//! neighbours, and optionally *dead ends*, which are supply wires that are tied at one end only.
//! All other supply metal is merged into return bundles. Lengths are in µm.
//!
//! A *cross-section* is a vertical plane across the signal, and its *span* is the length of the
//! straight wire that it cuts. A *return bundle* is one conductor that stands for nearby supply
//! wires of one layer. A *bar* is a straight piece of metal, whose `size` is its length, width and
//! thickness. It is *live* unless it is part of a dead end.

use std::collections::BTreeMap;

use super::cross_section::{CrossedBar, WireCrossSection};
use super::model::LoopModel;
use super::return_bundles::{self, ReturnBundle};
use super::slice::Slice;

/// The most neighbouring signals that become members.
const MAX_NEIGHBOURS: usize = 2;

/// Neighbours are sought within this fraction of the straight wire's length, but at least within
/// [`LoopModel::near_distance`].
const NEIGHBOUR_REACH: f64 = 0.1;

/// The most dead ends that become members.
const MAX_DEAD_ENDS: usize = 4;

/// A dead end counts only if it runs close to more than this fraction of the signal's length.
const MIN_DEAD_END_OVERLAP: f64 = 0.1;

/// A supply is listed as a return only if it carries more than this fraction of the return current,
/// on average over the signal's length.
const MIN_RETURN_FRACTION: f64 = 0.02;

/// The return paths along one signal net.
pub(crate) struct NetLoops {
    /// One slice for each cross-section of the signal.
    pub slices: Vec<Slice>,
    /// The conductors that keep their own currents: the signal, its neighbours, and any dead ends.
    /// A net is given by its index, and dead ends are numbered on from the last net.
    pub members: Vec<usize>,
    /// The dead ends that run close to the signal and are not members, the longest overlap first.
    nearby_dead_ends: Vec<usize>,
    /// The fraction of the return current that flows in dead ends, averaged over the length.
    pub dead_end_fraction: f64,
    /// The supply nets that carry the return current, the most important first.
    pub returns: Vec<usize>,
    /// The length of the signal in plan, in µm.
    pub length: f64,
    /// The length in µm along which the signal has no supply alongside.
    pub length_without_return: f64,
}

impl NetLoops {
    /// Solves the return paths of `net` at the angular frequency `omega` in rad/s. With
    /// `with_neighbours`, its closest neighbours become members too.
    pub fn new(model: &LoopModel, net: usize, omega: f64, with_neighbours: bool) -> Self {
        let cross_sections = model.cross_sections(net);
        let mut members = vec![net];
        if with_neighbours {
            members.extend(closest_neighbours(model, &cross_sections));
        }
        Self::solve(model, &cross_sections, members, omega)
    }

    /// Solves the same signal again with the nearby dead ends as members. `None` if there are none.
    pub fn with_dead_ends(&self, model: &LoopModel, omega: f64) -> Option<Self> {
        if self.nearby_dead_ends.is_empty() {
            return None;
        }
        let members = [&self.members[..], &self.nearby_dead_ends].concat();
        let cross_sections = model.cross_sections(members[0]);
        Some(Self::solve(model, &cross_sections, members, omega))
    }

    /// Solves each of the `cross_sections` of the signal, which is the first of the `members`.
    fn solve(
        model: &LoopModel,
        cross_sections: &[WireCrossSection],
        members: Vec<usize>,
        omega: f64,
    ) -> Self {
        let mut totals = LengthTotals::default();
        let slices = cross_sections
            .iter()
            .map(|&cross_section| solve_slice(model, cross_section, &members, omega, &mut totals))
            .collect();

        let length = model.length(members[0]);
        let mut supply_currents = totals.supply_currents;
        supply_currents.retain(|_, current| *current > MIN_RETURN_FRACTION * length);

        let mut overlaps = totals.dead_end_overlaps;
        overlaps.retain(|_, overlap| *overlap > MIN_DEAD_END_OVERLAP * length);
        let mut nearby_dead_ends = by_falling_score(overlaps);
        nearby_dead_ends.truncate(MAX_DEAD_ENDS);

        Self {
            slices,
            members,
            nearby_dead_ends,
            dead_end_fraction: totals.dead_end_current / length,
            returns: by_falling_score(supply_currents),
            length,
            length_without_return: totals.length_without_return,
        }
    }
}

/// Integrals along the signal. All are in µm, as currents are fractions of the signal's.
#[derive(Default)]
struct LengthTotals {
    /// For each supply net, the integral of the return current in it.
    supply_currents: BTreeMap<usize, f64>,
    /// The integral of the return current in dead ends.
    dead_end_current: f64,
    /// For each dead end that is not a member, the length over which it runs close to the signal.
    dead_end_overlaps: BTreeMap<usize, f64>,
    length_without_return: f64,
}

impl LengthTotals {
    /// Adds a slice of this `length`, whose `bundles` carry the return `currents`.
    fn add_returns(&mut self, bundles: &[ReturnBundle], currents: Vec<f64>, length: f64) {
        for (bundle, current) in bundles.iter().zip(currents) {
            for &(net, fraction) in &bundle.net_fractions {
                *self.supply_currents.entry(net).or_insert(0.0) += fraction * current * length;
            }
            if !bundle.is_live {
                self.dead_end_current += current * length;
            }
        }
        if bundles.is_empty() {
            self.length_without_return += length;
        }
    }
}

/// Solves one cross-section of the first of the `members`, and adds its part to `totals`.
fn solve_slice(
    model: &LoopModel,
    cross_section: WireCrossSection,
    members: &[usize],
    omega: f64,
    totals: &mut LengthTotals,
) -> Slice {
    let signal = cross_section.bar;
    let signal_width = signal.size[1];
    let near = model.near_distance();

    // A dead end that is a member is treated as a neighbour, and not as a return.
    let mut neighbour_bars = if members.len() > 1 {
        model.signals_at(cross_section, cross_section.span.max(near))
    } else {
        Vec::new()
    };
    let mut supplies = model.supplies_at(cross_section);
    neighbour_bars.extend(supplies.extract_if(.., |supply| {
        !supply.is_live && members.contains(&model.member_of(supply.bar))
    }));

    for supply in &supplies {
        if !supply.is_live && supply.gap() < near + signal_width {
            let dead_end = model.member_of(supply.bar);
            *totals.dead_end_overlaps.entry(dead_end).or_insert(0.0) += cross_section.length;
        }
    }

    // A member that does not pass through this cross-section is left out of the slice.
    let neighbours = members[1..]
        .iter()
        .filter_map(|&member| nearest_bar_of(model, member, &neighbour_bars));
    let bundles = return_bundles::gather(&supplies, signal, model.stack);
    let layer = &model.stack.conductors[model.conductor_of(signal)];
    // This only sets the scale below which the slice neglects a change in the return current.
    let signal_resistance = layer.sheet_resistance / signal_width;
    let (slice, currents) = Slice::new(
        cross_section,
        signal_resistance,
        neighbours,
        &bundles,
        omega,
    );

    totals.add_returns(&bundles, currents, cross_section.length);
    slice
}

/// The bar of `member` that is nearest to the signal, among those `candidates` that carry the whole
/// current of their branch.
fn nearest_bar_of<'a>(
    model: &LoopModel,
    member: usize,
    candidates: &'a [CrossedBar<'a>],
) -> Option<&'a CrossedBar<'a>> {
    candidates
        .iter()
        .filter(|other| model.member_of(other.bar) == member && other.bar.current_fraction == 1.0)
        .min_by(|a, b| a.gap().total_cmp(&b.gap()))
}

/// The signal nets that run closest to these cross-sections for longest, the closest first.
fn closest_neighbours(model: &LoopModel, cross_sections: &[WireCrossSection]) -> Vec<usize> {
    let mut scores = BTreeMap::new();
    for &cross_section in cross_sections {
        let signal = cross_section.bar;
        let reach = (NEIGHBOUR_REACH * cross_section.span).max(model.near_distance());
        for other in model.signals_at(cross_section, reach) {
            // The score falls with the logarithm of the distance, as a mutual inductance does. The
            // distance is kept to at least half the signal's width, so the score stays finite.
            let height_difference = other.bar.height - signal.height;
            let distance = other
                .offset
                .hypot(height_difference)
                .max(0.5 * signal.size[1]);
            let score = cross_section.length * (reach / distance).ln_1p();
            *scores.entry(other.net).or_insert(0.0) += score;
        }
    }

    let mut neighbours = by_falling_score(scores);
    neighbours.truncate(MAX_NEIGHBOURS);
    neighbours
}

/// The keys of `scores`, from the highest score down. Equal scores keep the order of their keys.
fn by_falling_score(scores: BTreeMap<usize, f64>) -> Vec<usize> {
    let mut entries: Vec<(usize, f64)> = scores.into_iter().collect();
    entries.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    entries.into_iter().map(|(key, _)| key).collect()
}
