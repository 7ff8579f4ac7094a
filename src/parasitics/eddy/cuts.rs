//! Cuts wires into shorter pieces where the magnetic field changes along them.
//!
//! The eddy currents of a straight segment are the same all along it. So a segment must be cut
//! wherever the field that drives them changes: near a bend, beside the end of a neighbour, and
//! where another wire crosses. Each of these proposes a *candidate* cut. Candidates are taken in
//! order of how close their cause is, and dropped if they would leave too short a piece. Any part
//! that is still long is then divided evenly.
//!
//! A wire's *size* here is the larger of its width and thickness. Positions along a wire are in µm
//! from its start. Slabs, the inner parts of wide metal, are never cut.
//!
//! A *piece* holds one straight segment and the *bars*, straight boxes of uniform current, that
//! carry its net current. A *joint* is a place where a segment ends, alone or against another. At a
//! bend the ends are *mitred*: cut on a slant, whose slope is the tangent of half the bend. *Modes*
//! are the patterns of eddy current that a segment can carry, and must have been assigned already.

use rayon::prelude::*;

use super::piece::{Joint, Piece, PieceEnd};
use super::straight_segment::{STRAIGHT_ON_COSINE, StraightSegment};
use crate::geometry::{Bounds, EdgeIndex, segment_distance};
use crate::mesh::accuracy::Refinement;
use crate::parasitics::inductance::bars::Bar;

/// The end of a neighbour proposes a cut if it is within this many sizes of the wire.
const NEIGHBOUR_REACH: f64 = 2.5;

/// An end whose mitre slants more than this is a bend, by over 11°.
const MIN_BEND_SLANT: f64 = 0.1;

/// An end whose mitre slants more than this is a sharp corner, a bend by over 70°.
const MIN_CORNER_SLANT: f64 = 0.7;

/// The length of the piece at a sharp corner, as a fraction of the usual minimum. Current crowds to
/// the inside of such a corner within one width of it.
const CORNER_PIECE_FRACTION: f64 = 0.5;

/// A wire gets a corner piece only if it is more than this many times as long as that piece.
const MIN_CORNER_WIRE_LENGTH: f64 = 2.5;

/// A candidate is taken if it is further than this fraction of the minimum length from every other
/// cut. It is under 1 so that a candidate at exactly the minimum length passes.
const MIN_SPACING_FRACTION: f64 = 0.97;

/// Candidates are ranked by distances that are rounded to this many steps per size of the wire.
const RANK_STEPS_PER_SIZE: f64 = 8.0;

/// Added to a distance in steps before it is rounded down. It keeps the round numbers of a layout
/// off the boundary between two ranks.
const RANK_ROUNDING_OFFSET: f64 = 0.37;

/// Added to a length in units of the maximum before it is rounded down to a number of even parts.
/// It keeps round ratios off the boundary between two counts.
const COUNT_ROUNDING_OFFSET: f64 = 0.63;

/// The maximum length of a piece is the layout's diagonal over this, times the refinement's
/// `shortest_straight_segment`.
const DIAGONAL_DIVISOR: f64 = 6.0;

/// In a layout with many wires, this over the square root of their number replaces
/// `shortest_straight_segment` in the maximum length, if it is smaller.
const MANY_WIRES_SCALE: f64 = 40.0;

/// What is left of a bar is dropped if it is shorter than this fraction of the bar's width.
const MIN_BAR_LENGTH: f64 = 1e-4;

/// The fewest wires that make a parallel task.
const MIN_WIRES_PER_TASK: usize = 64;

/// A proposed cut of a wire.
struct Candidate {
    /// How far the cause of the cut is from the wire, in µm. Closer causes take precedence.
    distance: f64,
    /// Where to cut, in µm from the wire's start. It may lie beyond the wire's ends.
    position: f64,
}

/// Cuts wires where the field changes along them, and updates `joints` to match.
///
/// The first part of a piece keeps its index, and the others are appended to `pieces`. Every cut
/// adds a joint between the parts on its two sides.
pub(super) fn subdivide(pieces: &mut Vec<Piece>, joints: &mut Vec<Joint>, refinement: &Refinement) {
    // For each original piece, the index of its last part so far.
    let mut last_parts: Vec<usize> = (0..pieces.len()).collect();
    let mut new_joints = Vec::new();
    for (index, positions) in choose_cuts(pieces, refinement) {
        let whole = pieces[index].clone();
        // Cuts are only chosen for pieces that have a segment, so none is skipped here.
        let Some(segment) = &whole.segment else {
            continue;
        };
        for (k, span) in positions.windows(2).enumerate() {
            // The outer parts also take any bars that reach beyond the segment's ends.
            let is_first = k == 0;
            let is_last = k + 2 == positions.len();
            let from = if is_first { f64::MIN } else { span[0] };
            let to = if is_last { f64::MAX } else { span[1] };
            let bars = whole
                .bars
                .iter()
                .filter_map(|bar| clip_bar(bar, segment, from, to))
                .collect();
            let part = Piece {
                feed: whole.feed,
                bars,
                segment: Some(segment.part(span[0], span[1])),
            };

            if is_first {
                pieces[index] = part;
            } else {
                let end = PieceEnd {
                    piece: last_parts[index],
                    side: 1,
                };
                let partner = Some(PieceEnd {
                    piece: pieces.len(),
                    side: 0,
                });
                new_joints.push(Joint { end, partner });
                last_parts[index] = pieces.len();
                pieces.push(part);
            }
        }
    }

    // The far end of a piece that was cut belongs to its last part.
    let move_to_last_part = |end: &mut PieceEnd| {
        if end.side == 1 {
            end.piece = last_parts[end.piece];
        }
    };
    for joint in joints.iter_mut() {
        move_to_last_part(&mut joint.end);
        if let Some(partner) = &mut joint.partner {
            move_to_last_part(partner);
        }
    }
    joints.extend(new_joints);
}

/// The part of a bar between two positions along `segment`, or `None` if there is none.
///
/// Only a bar that runs along the segment with the whole current is clipped. Any other goes whole
/// to the part that holds its centre.
fn clip_bar(bar: &Bar, segment: &StraightSegment, from: f64, to: f64) -> Option<Bar> {
    let middle = (bar.centre - segment.start).dot(segment.direction);
    match bar.direction {
        Some(direction)
            if direction.dot(segment.direction) > STRAIGHT_ON_COSINE
                && bar.current_fraction == 1.0 =>
        {
            let [length, width, thickness] = bar.size;
            let low = from.max(middle - 0.5 * length);
            let high = to.min(middle + 0.5 * length);
            (high - low > MIN_BAR_LENGTH * width).then_some(Bar {
                centre: bar.centre + direction * (0.5 * (low + high) - middle),
                size: [high - low, width, thickness],
                ..*bar
            })
        }
        _ => (from..to).contains(&middle).then_some(*bar),
    }
}

/// The index of each piece that needs cutting, with the positions of its cuts in ascending order.
/// The positions include the segment's two ends.
fn choose_cuts(pieces: &[Piece], refinement: &Refinement) -> Vec<(usize, Vec<f64>)> {
    let wires: Vec<(usize, &StraightSegment)> = pieces
        .iter()
        .enumerate()
        .filter_map(|(index, piece)| Some((index, piece.segment.as_ref()?)))
        .filter(|(_, segment)| !segment.is_slab)
        .collect();
    let wire_index = EdgeIndex::new(
        wires
            .iter()
            .map(|(_, wire)| (wire.bounds().min, wire.bounds().max)),
    );
    let max_length = max_piece_length(&wires, refinement);

    let cuts_of = |&(piece, wire): &(usize, &StraightSegment)| {
        let min_length = refinement.shortest_straight_segment * wire_size(wire);
        // A wire with no room for two of the shortest pieces, those at corners, stays whole.
        if wire.length < 2.0 * CORNER_PIECE_FRACTION * min_length {
            return None;
        }

        let mut positions = vec![0.0, wire.length];
        let mut candidates = Vec::new();
        // A wire without modes has no eddy currents to resolve, and is only divided evenly.
        if wire.profile.is_some() {
            propose_at_bends(wire, min_length, &mut positions, &mut candidates);
            let surroundings = wire.bounds().grown(NEIGHBOUR_REACH * wire_size(wire));
            for k in wire_index.near(surroundings) {
                let (_, neighbour) = wires[k];
                propose_at_neighbour(wire, neighbour, min_length, &mut candidates);
            }
        }
        accept_candidates(wire, candidates, min_length, &mut positions);

        // Even parts aim at no less than twice the minimum length, however small the layout.
        let positions: Vec<f64> = positions
            .windows(2)
            .flat_map(|span| divide_evenly(span[0], span[1], max_length.max(2.0 * min_length)))
            .chain([wire.length])
            .collect();
        (positions.len() > 2).then_some((piece, positions))
    };
    wires
        .par_iter()
        .with_min_len(MIN_WIRES_PER_TASK)
        .filter_map(cuts_of)
        .collect()
}

/// The larger of a wire's width and thickness, in µm.
fn wire_size(wire: &StraightSegment) -> f64 {
    wire.width.max(wire.thickness)
}

/// The length, in µm, above which a piece is divided evenly.
///
/// Any field changes over the size of the layout. In a large layout, the interpolated far field
/// also needs pieces that are small compared with it.
fn max_piece_length(wires: &[(usize, &StraightSegment)], refinement: &Refinement) -> f64 {
    let ends = wires
        .iter()
        .flat_map(|(_, wire)| [wire.end(0), wire.end(1)]);
    let diagonal = Bounds::of(ends).size().length();

    let by_refinement = refinement.shortest_straight_segment / DIAGONAL_DIVISOR;
    let by_wire_count = MANY_WIRES_SCALE / (wires.len() as f64).sqrt() / DIAGONAL_DIVISOR;
    diagonal * by_refinement.min(by_wire_count)
}

/// Proposes a cut near each end of `wire` that is a bend. The cut at a sharp corner does not
/// compete with others, and goes straight into `positions`.
fn propose_at_bends(
    wire: &StraightSegment,
    min_length: f64,
    positions: &mut Vec<f64>,
    candidates: &mut Vec<Candidate>,
) {
    for (side, slant) in wire.slants.into_iter().enumerate() {
        let position_at = |from_end: f64| {
            if side == 0 {
                from_end
            } else {
                wire.length - from_end
            }
        };
        if slant.abs() > MIN_CORNER_SLANT {
            let corner_length = CORNER_PIECE_FRACTION * min_length;
            if wire.length > MIN_CORNER_WIRE_LENGTH * corner_length {
                positions.push(position_at(corner_length));
            }
        } else if slant.abs() > MIN_BEND_SLANT {
            candidates.push(Candidate {
                distance: 0.0,
                position: position_at(min_length),
            });
        }
    }
}

/// Proposes cuts of `wire` beside each nearby end of `neighbour`, and at and around the point where
/// `neighbour` crosses its line. `neighbour` may be `wire` itself, whose ends are cuts already.
fn propose_at_neighbour(
    wire: &StraightSegment,
    neighbour: &StraightSegment,
    min_length: f64,
    candidates: &mut Vec<Candidate>,
) {
    let size = wire_size(wire);
    // The neighbour's ends, with x along the wire from its start and y to its left.
    let ends = [0, 1].map(|side| (neighbour.end(side) - wire.start).to_frame(wire.direction));

    for (side, end) in ends.iter().enumerate() {
        let distance = segment_distance(neighbour.end(side), wire.end(0), wire.end(1));
        if distance < NEIGHBOUR_REACH * size + 0.5 * neighbour.width {
            candidates.push(Candidate {
                distance,
                position: end.x,
            });
        }
    }

    // The field of a wire that crosses changes its sign there. The distances only set the order:
    // the crossing itself comes before the cuts on either side of it.
    let [start, end] = ends;
    if start.y * end.y < 0.0 {
        let crossing = start.x + (end.x - start.x) * start.y / (start.y - end.y);
        let proposals = [
            (size, crossing),
            (2.0 * size, crossing - min_length),
            (2.0 * size, crossing + min_length),
        ];
        candidates.extend(proposals.map(|(distance, position)| Candidate { distance, position }));
    }
}

/// Adds to `positions` each candidate that lies on the wire and leaves no piece much shorter than
/// `min_length`, and then sorts them. Candidates with the closest cause go first, and among equals
/// those nearest the middle of the wire.
fn accept_candidates(
    wire: &StraightSegment,
    mut candidates: Vec<Candidate>,
    min_length: f64,
    positions: &mut Vec<f64>,
) {
    // Distances are rounded, so that candidates that tie do so at any rotation of the layout.
    let size = wire_size(wire);
    let rank =
        |distance: f64| (RANK_STEPS_PER_SIZE * distance / size + RANK_ROUNDING_OFFSET) as u64;
    candidates.sort_by_key(|candidate| {
        let from_middle = (candidate.position - 0.5 * wire.length).abs();
        (rank(candidate.distance), rank(from_middle))
    });

    for Candidate { position, .. } in candidates {
        let is_clear_of = |cut: &f64| (cut - position).abs() > MIN_SPACING_FRACTION * min_length;
        if (0.0..wire.length).contains(&position) && positions.iter().all(is_clear_of) {
            positions.push(position);
        }
    }
    positions.sort_by(f64::total_cmp);
}

/// The start of each of the equal parts, about `part_length` long, into which `from..to` divides.
/// There is at least one.
fn divide_evenly(from: f64, to: f64, part_length: f64) -> impl Iterator<Item = f64> {
    let length = to - from;
    let count = (length / part_length + COUNT_ROUNDING_OFFSET)
        .floor()
        .max(1.0) as usize;
    (0..count).map(move |k| from + length * k as f64 / count as f64)
}
