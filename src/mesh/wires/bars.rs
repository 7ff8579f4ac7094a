//! Cuts a ribbon into bars.
//!
//! Current is not yet even within half a width of a junction, of stitches or of a via that is a good conductor, so those
//! stretches are left to the field solution. What remains are runs, with a cut at each end, text, tap and change of direction.

use super::runs::{Cut, WireRun};
use crate::geometry::{Point, segment_distance};
use crate::mesh::outline::simplify;
use crate::mesh::part::{ArmEnd, Contact, IslandContext, PartialMesh};
use crate::mesh::{Outline, TileRole};
use crate::numerics::grading::merged;

/// The share of its width by which a run stops short of a disturbance. The error that remains falls as exp(−2π x).
const CLEARANCE: f64 = 0.5;

/// A via of more squares than this is tapped onto a cut: how its current spreads is then under 1% of its resistance.
const WEAK_VIA: f64 = 30.0;

/// In metal of this many times a via's side, the current runs far sideways to reach the via, and a tap would misplace it.
const POINT_VIA: f64 = 8.0;

/// The shortest run, in widths.
const SHORTEST_RUN: f64 = 0.1;

/// Bars stray from a curved side by at most this share of the width.
const SAG: f64 = 0.008;

pub(crate) struct Station {
    along: f64,
    pub cut: Cut,
    /// The edge that this cut lies on, at the end of a wire.
    pub cap: Option<usize>,
    pub texts: Vec<usize>,
    pub taps: Vec<usize>,
}

pub(crate) struct BarChain {
    pub stations: Vec<Station>,
}

/// An index of a text or contact, and its distance along the ribbon.
pub(crate) type Located = (usize, f64);

/// What lies on a ribbon.
pub(crate) struct Load<'a> {
    pub texts: &'a [Located],
    pub vias: &'a mut [Located],
    /// The stretches that have stitches.
    pub stitched: &'a [[f64; 2]],
}

/// The runs of a ribbon, or nothing if its shape admits no clean cut.
pub(crate) fn cut(
    ribbon: &WireRun,
    outline: &Outline,
    load: Load,
    contacts: &[Contact],
    metal: &IslandContext,
) -> Option<Vec<BarChain>> {
    let Load {
        texts,
        vias: located,
        stitched,
    } = load;
    let [start, end] = ribbon.range();
    let margin = |end: usize, share: f64| {
        if ribbon.caps[end].is_some() {
            0.0
        } else {
            share * ribbon.width_at(ribbon.range()[end])
        }
    };
    // A text is a line of equal potential by definition, so a run may reach it.
    let fits = |&&(_, along): &&Located| {
        (ribbon.caps[0].is_some() || along > start + margin(0, 0.02))
            && (ribbon.caps[1].is_some() || along < end - margin(1, 0.02))
    };
    let texts: Vec<Located> = texts
        .iter()
        .filter(fits)
        .map(|&(text, along)| (text, along.clamp(start, end)))
        .collect();
    let from = texts
        .iter()
        .fold(start + margin(0, CLEARANCE), |from, text| from.min(text.1));
    let to = texts
        .iter()
        .fold(end - margin(1, CLEARANCE), |to, text| to.max(text.1));

    located.sort_by(|a, b| a.1.total_cmp(&b.1));
    let extent = |&(contact, along): &Located| {
        let [a, b, c, _] = contacts[contact].footprint;
        let axis = ribbon.direction_at(outline, along);
        let half = 0.5 * ((b - a).dot(axis).abs() + (c - b).dot(axis).abs());
        (along - half, along + half)
    };
    let with_clearance = |[low, high]: [f64; 2]| {
        let clearance = CLEARANCE * ribbon.width_at(0.5 * (low + high));
        [low - clearance, high + clearance]
    };
    let mut zones: Vec<[f64; 2]> = stitched.iter().copied().map(with_clearance).collect();
    let mut taps = Vec::new();
    for (k, via) in located.iter().enumerate() {
        let ((low, high), width, contact) = (extent(via), ribbon.width_at(via.1), &contacts[via.0]);
        let zone = with_clearance([low, high]);
        // In a row of vias the current changes layer gradually, and taps describe that well.
        let alone = (k == 0 || extent(&located[k - 1]).1 < low - 1.5 * width)
            && located
                .get(k + 1)
                .is_none_or(|next| extent(next).0 > high + 1.5 * width);
        let squares = ((high - low) / width - 0.5).max(1.0);
        let strong = contact.via_resistance < WEAK_VIA * squares * metal.sheet_resistance()
            && !contact.is_tap;
        let is_point_in_plane = width > (POINT_VIA * contact.side()).max(metal.stack.height())
            && !contact.is_tap
            && !metal.is_routed;
        if ((strong && alone) || is_point_in_plane)
            && !texts
                .iter()
                .any(|text| (zone[0]..zone[1]).contains(&text.1))
        {
            zones.push(zone);
        } else {
            taps.push(*via);
        }
    }
    // A text across the wire keeps a short run even among stitches. One on an end face becomes the port of a patch.
    let is_inner = |text: &&Located| {
        !stitched.is_empty() && (text.1 - start).min(end - text.1) > 2.0 * metal.unit
    };
    let window = |text: &Located| {
        [-1.0, 1.0].map(|side| text.1 + side * 1.1 * SHORTEST_RUN * ribbon.width_at(text.1))
    };
    let mut stretches = gaps([from, to], zones);
    stretches.extend(
        texts
            .iter()
            .filter(is_inner)
            .map(window)
            .map(|[low, high]| [low.max(from), high.min(to)]),
    );
    let mut stretches = merged(stretches, 0.0);
    stretches.retain(|&[from, to]| to - from > SHORTEST_RUN * ribbon.width_at(from));
    stretches
        .into_iter()
        .map(|stretch| run(ribbon, outline, stretch, &texts, &taps, metal.unit))
        .collect()
}

/// What is left of a range between some zones.
fn gaps([from, to]: [f64; 2], zones: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let mut gaps = Vec::new();
    let mut open = from;
    for [low, high] in merged(zones, 0.0) {
        gaps.push([open, low.min(to)]);
        open = open.max(high);
    }
    gaps.push([open, to]);
    gaps.retain(|gap| gap[0] < gap[1]);
    gaps
}

fn run(
    ribbon: &WireRun,
    outline: &Outline,
    [from, to]: [f64; 2],
    texts: &[Located],
    taps: &[Located],
    unit: f64,
) -> Option<BarChain> {
    let station = |along: f64| {
        let end = (0..2).find(|&end| ribbon.caps[end].is_some() && along == ribbon.range()[end]);
        let cut = end.map_or_else(
            || ribbon.cut_at(outline, along),
            |end| Some(ribbon.cap_cut(outline, end)),
        )?;
        Some(Station {
            along,
            cut,
            cap: end.and_then(|end| ribbon.caps[end]),
            texts: Vec::new(),
            taps: Vec::new(),
        })
    };
    let mut stations = vec![station(from)?, station(to)?];
    // The station at a place, which is an earlier one if that is within `snap`.
    let station_at = |stations: &mut Vec<Station>, along: f64, snap: f64| {
        let above = stations
            .partition_point(|station| station.along < along)
            .clamp(1, stations.len() - 1);
        let nearest =
            above - usize::from(along - stations[above - 1].along < stations[above].along - along);
        if (stations[nearest].along - along).abs() <= snap {
            return Some(nearest);
        }
        stations.insert(above, station(along)?);
        Some(above)
    };
    for &(text, along) in texts.iter().filter(|text| (from..=to).contains(&text.1)) {
        let k = station_at(&mut stations, along, 2.0 * unit)?;
        stations[k].texts.push(text);
    }
    for &(contact, along) in taps {
        let snap = 0.1 * ribbon.width_at(along);
        if (from - snap..=to + snap).contains(&along) {
            let k = station_at(&mut stations, along.clamp(from, to), snap)?;
            stations[k].taps.push(contact);
        }
    }

    if ribbon.spans.len() > 1 {
        let fixed: Vec<f64> = stations.iter().map(|station| station.along).collect();
        let bends = |own: bool| {
            ribbon
                .spans
                .windows(2)
                .filter(move |pair| (pair[0].edge != pair[1].edge) == own)
        };
        let corners: Vec<f64> = bends(true).map(|pair| pair[1].offset).collect();
        let clear_of = |places: &[f64], along: f64, share: f64| {
            let gap = share * ribbon.width_at(along);
            places
                .get(places.partition_point(|&place| place < along - gap))
                .is_none_or(|&place| place > along + gap)
        };
        let facing = bends(false)
            .map(|pair| pair[1].ends[0])
            .filter(|&along| clear_of(&corners, along, 0.3));
        for along in corners
            .iter()
            .copied()
            .chain(facing)
            .filter(|&a| from < a && a < to && clear_of(&fixed, a, 0.2))
        {
            stations.push(station(along)?);
        }
        stations.sort_by(|a, b| a.along.total_cmp(&b.along));
        let mut keep: Vec<bool> = stations
            .iter()
            .map(|station| !clear_of(&fixed, station.along, 0.0))
            .collect();
        simplify(&mut keep, |from, k, to| {
            let [a, cut, b] = [from, k, to].map(|k| stations[k].cut);
            let stray = segment_distance(cut.near.at, a.near.at, b.near.at)
                .max(segment_distance(cut.far.at, a.far.at, b.far.at));
            stray / (SAG * cut.width())
        });
        let mut keep = keep.into_iter();
        stations.retain(|_| keep.next() == Some(true));
    }
    let advances = |pair: &[Station]| {
        let (a, b) = (pair[0].cut, pair[1].cut);
        let forward = (a.near.at - a.far.at).left();
        (b.near.at - a.near.at).dot(forward) > 0.0 && (b.far.at - a.far.at).dot(forward) > 0.0
    };
    stations
        .windows(2)
        .all(advances)
        .then_some(BarChain { stations })
}

/// The width and the squares of the metal between two cuts. Lanes side by side let a bend be shorter on its inside.
fn measure(a: Cut, b: Cut) -> (f64, f64) {
    let across = |cut: Cut, direction: Point| direction.cross(cut.far.at - cut.near.at).abs();
    let lane = |share: f64| {
        let path = b.near.at.lerp(b.far.at, share) - a.near.at.lerp(a.far.at, share);
        let (w0, w1) = (across(a, path.unit()), across(b, path.unit()));
        let width = if (w1 - w0).abs() > 1e-6 * w0 {
            (w1 - w0) / (w1 / w0).ln()
        } else {
            w0
        };
        width / path.length()
    };
    let (axis, gauss) = ((b.middle() - a.middle()).unit(), 0.5 / 3f64.sqrt());
    (
        0.5 * (across(a, axis) + across(b, axis)),
        2.0 / (lane(0.5 - gauss) + lane(0.5 + gauss)),
    )
}

impl BarChain {
    pub fn area(&self) -> f64 {
        let quad = |pair: &[Station]| {
            0.5 * (pair[1].cut.far.at - pair[0].cut.near.at)
                .cross(pair[0].cut.far.at - pair[1].cut.near.at)
        };
        self.stations.windows(2).map(quad).sum()
    }

    /// Its length over its width.
    pub fn squares(&self) -> f64 {
        let [first, last] = [&self.stations[0], &self.stations[self.stations.len() - 1]];
        (last.along - first.along) / first.cut.width()
    }

    /// Adds the bars to `part`, and returns the nodes at the two ends. `texts` holds the node of each text.
    pub fn add_to(
        &self,
        part: &mut PartialMesh,
        outline: &Outline,
        texts: &[u32],
        contacts: &[Contact],
        metal: &IslandContext,
    ) -> [u32; 2] {
        let first = part.next_node;
        let port = |k: usize| match self.stations[k].cap {
            Some(cap) => outline.corners[cap].port(),
            None => Some(first + k as u32),
        };
        part.next_node += self.stations.len() as u32;
        for (k, station) in self.stations.iter().enumerate() {
            let (cut, here) = (
                station.cut,
                ArmEnd {
                    node: first + k as u32,
                    at: station.cut.middle(),
                },
            );
            let same = station
                .texts
                .iter()
                .map(|&text| texts[text])
                .chain(station.cap.and(port(k)));
            part.joins.extend(same.map(|node| [here.node, node]));
            for contact in station.taps.iter().map(|&tap| &contacts[tap]) {
                let (via, across) = (
                    ArmEnd {
                        node: contact.node,
                        at: contact.centre(),
                    },
                    (cut.far.at - cut.near.at).unit(),
                );
                part.arm(metal, via, here, across, cut.width(), 0.0);
            }
            if let Some(next) = self.stations.get(k + 1).map(|next| next.cut) {
                let (width, squares) = measure(cut, next);
                let corners = [
                    (cut.near.at, None),
                    (next.near.at, port(k + 1)),
                    (next.far.at, None),
                    (cut.far.at, port(k)),
                ];
                part.tile(
                    metal,
                    Outline::from_ring(corners),
                    TileRole::Bar(part.segments.len() as u32),
                );
                let there = ArmEnd {
                    node: here.node + 1,
                    at: next.middle(),
                };
                part.flat(
                    metal,
                    here,
                    there,
                    width,
                    squares * metal.ohm_per_square(width),
                );
            }
        }
        [first, first + self.stations.len() as u32 - 1]
    }
}
