//! Chooses where a stretch of a wire run is cut into bars.
//!
//! A *station* is a cut across the wire, at which one bar ends and the next begins. There is one at
//! each end of the stretch, at each label, and at each via that connects to the bars. A curved run
//! also gets stations at its corners, but only at as many as straight bars need to follow its
//! sides. Positions are distances in µm along the run's near side, the one it was found from.
//!
//! A *wire run* is a stretch of metal between two nearly parallel sides. Its other side is the
//! *far* side, and a *span* is a part in which one near edge faces one far edge. A *bar* is a
//! straight conductor with uniform current. A *label* is a terminal that is given as a point. An
//! *end face* is the edge across a wire where its polygon stops.

use super::chain::{BarChain, Station};
use super::runs::WireRun;
use crate::geometry::segment_distance;
use crate::mesh::outline::{Outline, simplify};

/// A label uses an existing station within this distance, in grid steps.
const LABEL_SNAP_STEPS: f64 = 2.0;

/// A via uses an existing station within this distance, in widths of the wire.
const VIA_SNAP: f64 = 0.1;

/// A corner of the far side gets no station if the near side has a corner within this distance, in
/// widths of the wire.
const MIN_CORNER_SPACING: f64 = 0.3;

/// A corner gets no station if an end, a label or a via has one within this distance, in widths of
/// the wire.
const MIN_STATION_SPACING: f64 = 0.2;

/// The greatest distance between a bar and the curved side that it follows, in widths of the wire.
const MAX_SAG: f64 = 0.008;

/// A label or a via contact, with its position on a wire run.
#[derive(Clone, Copy)]
pub(crate) struct RunPoint {
    /// An index into the list of labels, or of contacts.
    pub index: usize,
    /// The position along the run, in µm.
    pub along: f64,
}

/// Cuts the `stretch` of a wire run between two positions into a chain of bars, and connects those
/// of the `labels` and `vias` that lie on the stretch. `unit` is the grid step in µm.
///
/// Returns `None` if a cut misses the far side, or if two cuts cross or coincide.
pub(super) fn chain_along(
    run: &WireRun,
    outline: &Outline,
    stretch: [f64; 2],
    labels: &[RunPoint],
    vias: &[RunPoint],
    unit: f64,
) -> Option<BarChain> {
    let [from, to] = stretch;
    let mut builder = ChainBuilder {
        run,
        outline,
        stations: vec![
            new_station(run, outline, from)?,
            new_station(run, outline, to)?,
        ],
    };

    for label in labels {
        if (from..=to).contains(&label.along) {
            let station = builder.station_at(label.along, LABEL_SNAP_STEPS * unit)?;
            station.labels.push(label.index);
        }
    }
    for via in vias {
        let snap = VIA_SNAP * run.width_at(via.along);
        if (from - snap..=to + snap).contains(&via.along) {
            let station = builder.station_at(via.along.clamp(from, to), snap)?;
            station.contacts.push(via.index);
        }
    }

    // A run of one span has no corners.
    if run.spans.len() > 1 {
        let required: Vec<f64> = builder
            .stations
            .iter()
            .map(|station| station.along)
            .collect();
        builder.add_corner_stations(stretch, &required)?;
        builder.drop_needless_stations(&required);
    }

    let stations = builder.stations;
    let is_ordered = stations.windows(2).all(|pair| is_ahead(&pair[1], &pair[0]));
    is_ordered.then_some(BarChain { stations })
}

/// The stations of one chain while they are being chosen.
struct ChainBuilder<'a> {
    run: &'a WireRun,
    outline: &'a Outline,
    /// Sorted by position. The two ends of the stretch are always there.
    stations: Vec<Station>,
}

impl ChainBuilder<'_> {
    /// Returns the nearest station if it is within `snap` µm of a position, or else inserts a new
    /// one there. Returns `None` if the run cannot be cut there.
    fn station_at(&mut self, along: f64, snap: f64) -> Option<&mut Station> {
        let stations = &mut self.stations;
        // The clamp leaves a station on each side, even for a position at an end of the stretch.
        let after = stations
            .partition_point(|station| station.along < along)
            .clamp(1, stations.len() - 1);
        let before = after - 1;
        let nearest = if along - stations[before].along < stations[after].along - along {
            before
        } else {
            after
        };
        if (stations[nearest].along - along).abs() <= snap {
            return Some(&mut stations[nearest]);
        }

        stations.insert(after, new_station(self.run, self.outline, along)?);
        Some(&mut stations[after])
    }

    /// Adds a station at each corner of either side inside the stretch, unless it is close to one
    /// of the `required` positions. Returns `None` if the run cannot be cut at such a corner.
    fn add_corner_stations(&mut self, [from, to]: [f64; 2], required: &[f64]) -> Option<()> {
        let run = self.run;
        let mut near_corners = Vec::new();
        let mut far_corners = Vec::new();
        for pair in run.spans.windows(2) {
            // Two spans on the same near edge differ in their far edge.
            if pair[0].near_edge == pair[1].near_edge {
                far_corners.push(pair[1].ends[0]);
            } else {
                near_corners.push(pair[1].edge_start);
            }
        }
        far_corners.retain(|&along| is_clear_of(run, &near_corners, along, MIN_CORNER_SPACING));

        for along in near_corners.into_iter().chain(far_corners) {
            let is_inside = from < along && along < to;
            if is_inside && is_clear_of(run, required, along, MIN_STATION_SPACING) {
                self.stations.push(new_station(run, self.outline, along)?);
            }
        }
        self.stations.sort_by(|a, b| a.along.total_cmp(&b.along));
        Some(())
    }

    /// Drops the stations without which the bars still follow both sides to within [`MAX_SAG`], by
    /// the Douglas–Peucker algorithm. Those at the `required` positions stay.
    fn drop_needless_stations(&mut self, required: &[f64]) {
        // With a spacing of zero, only a station exactly at a required position is not clear of it.
        let mut keep: Vec<bool> = self
            .stations
            .iter()
            .map(|station| !is_clear_of(self.run, required, station.along, 0.0))
            .collect();
        simplify(&mut keep, |from, index, to| {
            let [start, cut, end] = [from, index, to].map(|index| self.stations[index].cut);
            let near_sag = segment_distance(cut.near.at, start.near.at, end.near.at);
            let far_sag = segment_distance(cut.far.at, start.far.at, end.far.at);
            near_sag.max(far_sag) / (MAX_SAG * cut.width())
        });

        let mut keep = keep.into_iter();
        self.stations.retain(|_| keep.next() == Some(true));
    }
}

/// A station with nothing connected to it, or `None` if the run cannot be cut at that position.
fn new_station(run: &WireRun, outline: &Outline, along: f64) -> Option<Station> {
    // A stretch that reaches an end face has the run's own end value, so equality is exact.
    let closed_end = (0..2).find(|&end| run.end_faces[end].is_some() && along == run.range()[end]);
    let cut = match closed_end {
        Some(end) => run.cut_on_end_face(outline, end),
        None => run.cut_at(outline, along)?,
    };
    Some(Station {
        along,
        cut,
        end_face: closed_end.and_then(|end| run.end_faces[end]),
        labels: Vec::new(),
        contacts: Vec::new(),
    })
}

/// Whether all of the sorted `positions` are more than `spacing` widths of the run from `along`.
fn is_clear_of(run: &WireRun, positions: &[f64], along: f64, spacing: f64) -> bool {
    let gap = spacing * run.width_at(along);
    let first_in_range = positions.partition_point(|&position| position < along - gap);
    positions
        .get(first_in_range)
        .is_none_or(|&position| position > along + gap)
}

/// Whether both ends of a station's cut lie ahead of the cut of the `previous` station.
fn is_ahead(station: &Station, previous: &Station) -> bool {
    let forward = (previous.cut.near.at - previous.cut.far.at).left();
    (station.cut.near.at - previous.cut.near.at).dot(forward) > 0.0
        && (station.cut.far.at - previous.cut.far.at).dot(forward) > 0.0
}
