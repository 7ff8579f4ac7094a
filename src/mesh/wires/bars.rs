//! Decides which stretches of a wire run become bars.
//!
//! A bar carries uniform current, but the current in a wire run is not uniform close to a
//! *disturbance*: a junction at the run's end, a via that conducts well, or a *stitched* stretch,
//! where the cuts of a long via array pass current to another layer. The metal within half a width
//! of a disturbance is left to the 2-D field solution. Each stretch that remains becomes a chain of
//! bars.
//!
//! A via that does not disturb the current is *tapped* onto the bars: it connects to a node on the
//! wire's centre line. Positions are distances in µm along the run.
//!
//! A *wire run* is a stretch of metal between two nearly parallel sides. A *junction* is a small
//! region where current turns or spreads, such as a bend or a via landing. A *label* is a terminal
//! that is given as a point. An *end face* is the edge across a wire where its polygon stops. A
//! *contact* is one end of a lumped via. A resistance in *squares* is a multiple of the sheet
//! resistance.

use super::chain::BarChain;
use super::runs::WireRun;
pub(crate) use super::stations::RunPoint;
use super::stations::chain_along;
use crate::mesh::contact::Contact;
use crate::mesh::context::IslandContext;
use crate::mesh::outline::Outline;
use crate::numerics::grading::merged;

/// The distance x between a disturbance and the bars, in widths of the wire. The error that remains
/// falls as exp(−2πx).
const CLEARANCE: f64 = 0.5;

/// A label is on the bars only if it is further than this from a junction, in widths of the wire.
const LABEL_CLEARANCE: f64 = 0.02;

/// A label is on an end face if it is within this distance of the run's end, in grid steps.
const END_FACE_STEPS: f64 = 2.0;

/// A via whose resistance is at least this many squares of the metal is tapped. The resistance of
/// the current's spreading round it is then under 1% of the via's.
const WEAK_VIA_SQUARES: f64 = 30.0;

/// Vias form a row if they are no further apart than this, in widths of the wire. Along a row the
/// current changes layer gradually, which tapping describes well.
const MAX_ROW_GAP: f64 = 1.5;

/// A via is not tapped onto metal that is wider than this many times the via's side. The current
/// runs far sideways to reach such a via, and tapping would misplace it.
const MAX_WIDTH_PER_VIA_SIDE: f64 = 8.0;

/// A stretch must be longer than this to become bars, in widths of the wire.
const MIN_STRETCH: f64 = 0.1;

/// How far the bars reach on each side of a label on a stitched run, in widths of the wire. One
/// side alone is just long enough to be kept.
const LABEL_STRETCH: f64 = 1.1 * MIN_STRETCH;

/// The labels, vias and via arrays that lie on one wire run.
pub(crate) struct RunAttachments<'a> {
    pub labels: &'a [RunPoint],
    /// The contacts of lumped vias. [`cut_into_chains`] sorts them by position.
    pub vias: &'a mut [RunPoint],
    /// The start and the end of each stitched stretch.
    pub stitched: &'a [[f64; 2]],
}

/// Cuts a wire run into chains of bars, one for each stretch between its disturbances. `contacts`
/// is the list that the indices of the vias refer to.
///
/// The list is empty if the disturbances cover the whole run. Returns `None` if the run's shape
/// does not allow clean cuts.
pub(crate) fn cut_into_chains(
    run: &WireRun,
    outline: &Outline,
    attachments: RunAttachments,
    contacts: &[Contact],
    context: &IslandContext,
) -> Option<Vec<BarChain>> {
    let RunAttachments {
        labels,
        vias,
        stitched,
    } = attachments;
    let labels = labels_on_bars(run, labels);
    let range = usable_range(run, &labels);

    let mut disturbed: Vec<[f64; 2]> = stitched
        .iter()
        .map(|&stretch| with_clearance(run, stretch))
        .collect();
    let mut tapped_vias = Vec::new();
    vias.sort_by(|a, b| a.along.total_cmp(&b.along));
    let row = ViasOnRun {
        run,
        outline,
        vias,
        contacts,
    };
    for (index, via) in vias.iter().enumerate() {
        let [from, to] = with_clearance(run, row.extent(via));
        let is_near_label = || labels.iter().any(|label| (from..to).contains(&label.along));
        // A label needs bars to connect to, so a via close to one is tapped in any case.
        if row.disturbs_current(index, context) && !is_near_label() {
            disturbed.push([from, to]);
        } else {
            tapped_vias.push(*via);
        }
    }

    let mut stretches = gaps_between(range, disturbed);
    if !stitched.is_empty() {
        add_label_stretches(run, &labels, range, context.unit, &mut stretches);
    }
    let mut stretches = merged(stretches, 0.0);
    stretches.retain(|&[from, to]| to - from > MIN_STRETCH * run.width_at(from));
    stretches
        .into_iter()
        .map(|stretch| chain_along(run, outline, stretch, &labels, &tapped_vias, context.unit))
        .collect()
}

/// The lumped vias on one wire run.
struct ViasOnRun<'a> {
    run: &'a WireRun,
    outline: &'a Outline,
    /// Sorted by position.
    vias: &'a [RunPoint],
    /// The list that the indices in `vias` refer to.
    contacts: &'a [Contact],
}

impl ViasOnRun<'_> {
    /// The positions at which a via's footprint starts and ends.
    fn extent(&self, via: &RunPoint) -> [f64; 2] {
        let [a, b, c, _] = self.contacts[via.index].footprint;
        let axis = self.run.direction_at(self.outline, via.along);
        let half_length = 0.5 * ((b - a).dot(axis).abs() + (c - b).dot(axis).abs());
        [via.along - half_length, via.along + half_length]
    }

    /// Whether `vias[index]` needs a field solution round it, rather than being tapped. That is so
    /// for a via of low resistance that is not in a row, and for a small via in very wide metal.
    fn disturbs_current(&self, index: usize, context: &IslandContext) -> bool {
        let via = &self.vias[index];
        let contact = &self.contacts[via.index];
        // This via stands for a stretch of a long array in which no current changes layer.
        if contact.is_tap {
            return false;
        }

        let [from, to] = self.extent(via);
        let width = self.run.width_at(via.along);
        let max_gap = MAX_ROW_GAP * width;
        let before = self.vias[..index].last();
        let after = self.vias.get(index + 1);
        let is_alone = before.is_none_or(|before| self.extent(before)[1] < from - max_gap)
            && after.is_none_or(|after| self.extent(after)[0] > to + max_gap);

        // A long via is compared with more squares, as it bypasses more of the metal.
        let squares = ((to - from) / width - 0.5).max(1.0);
        let is_strong =
            contact.via_resistance < WEAK_VIA_SQUARES * squares * context.sheet_resistance();

        // Metal no wider than the whole layer stack is high never counts as very wide.
        let max_tapped_width =
            (MAX_WIDTH_PER_VIA_SIDE * contact.side()).max(context.stack.height());
        // A routed net connects black boxes. Its wires are so long and resistive that the exact
        // path to a via does not matter.
        let is_point_in_plane = width > max_tapped_width && !context.is_routed;
        (is_strong && is_alone) || is_point_in_plane
    }
}

/// The range of a run, shortened by `margin` widths at each end that leads into a junction. An end
/// at which the polygon stops is not shortened.
fn range_with_margin(run: &WireRun, margin: f64) -> [f64; 2] {
    let range = run.range();
    let margin_at = |end: usize| {
        if run.end_faces[end].is_some() {
            0.0
        } else {
            margin * run.width_at(range[end])
        }
    };
    [range[0] + margin_at(0), range[1] - margin_at(1)]
}

/// The labels that can connect to bars, with their positions clamped to the run. A label right at a
/// junction is left out.
fn labels_on_bars(run: &WireRun, labels: &[RunPoint]) -> Vec<RunPoint> {
    let [start, end] = run.range();
    let [from, to] = range_with_margin(run, LABEL_CLEARANCE);
    labels
        .iter()
        .filter(|label| run.end_faces[0].is_some() || label.along > from)
        .filter(|label| run.end_faces[1].is_some() || label.along < to)
        .map(|label| RunPoint {
            index: label.index,
            along: label.along.clamp(start, end),
        })
        .collect()
}

/// The part of a run that is clear of the junctions at its ends, extended to include all `labels`.
/// A label is a line of equal potential by definition, so bars may always reach it.
fn usable_range(run: &WireRun, labels: &[RunPoint]) -> [f64; 2] {
    let [mut from, mut to] = range_with_margin(run, CLEARANCE);
    for label in labels {
        from = from.min(label.along);
        to = to.max(label.along);
    }
    [from, to]
}

/// Extends a disturbed stretch by the [`CLEARANCE`] at both ends.
fn with_clearance(run: &WireRun, [from, to]: [f64; 2]) -> [f64; 2] {
    let clearance = CLEARANCE * run.width_at(0.5 * (from + to));
    [from - clearance, to + clearance]
}

/// The parts of a range that none of the `excluded` intervals covers, in order.
fn gaps_between([from, to]: [f64; 2], excluded: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let mut gaps = Vec::new();
    let mut gap_start = from;
    for [low, high] in merged(excluded, 0.0) {
        gaps.push([gap_start, low.min(to)]);
        gap_start = gap_start.max(high);
    }
    gaps.push([gap_start, to]);
    gaps.retain(|[start, end]| start < end);
    gaps
}

/// Adds a short stretch round each label, within the range `[from, to]`, so that a label across the
/// wire has bars to connect to even among stitches.
///
/// A label at an end of the run gets none. It becomes a port of the junction there.
fn add_label_stretches(
    run: &WireRun,
    labels: &[RunPoint],
    [from, to]: [f64; 2],
    unit: f64,
    stretches: &mut Vec<[f64; 2]>,
) {
    let [start, end] = run.range();
    for &RunPoint { along, .. } in labels {
        let distance_to_end = (along - start).min(end - along);
        if distance_to_end > END_FACE_STEPS * unit {
            let reach = LABEL_STRETCH * run.width_at(along);
            stretches.push([(along - reach).max(from), (along + reach).min(to)]);
        }
    }
}
