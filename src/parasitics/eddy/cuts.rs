//! Chooses where to cut strands, since a strand's eddy currents are the same all along it.

use rayon::prelude::*;

use super::pieces::Piece;
use super::straight_segment::StraightSegment;
use crate::geometry::{Bounds, EdgeIndex, segment_distance};
use crate::mesh::accuracy::Refinement;

/// A neighbour's end changes the field if it is within this many widths.
const REACH: f64 = 2.5;

/// Current crowds to the inside of a sharp corner within a width of it. A strand there may be this share of the shortest.
const AT_CORNER: f64 = 0.5;

/// A mitre that slants more than this is that of a bend by over 70°.
const SHARP_SLANT: f64 = 0.7;

/// The pieces to cut, each with the places along it, its ends included.
pub(super) fn choose(pieces: &[Piece], detail: &Refinement) -> Vec<(usize, Vec<f64>)> {
    let wires: Vec<(usize, &StraightSegment)> = pieces
        .iter()
        .enumerate()
        .filter_map(|(k, piece)| Some((k, piece.strand.as_ref().filter(|strand| !strand.slab)?)))
        .collect();
    let index = EdgeIndex::new(
        wires
            .iter()
            .map(|(_, wire)| (wire.bounds().min, wire.bounds().max)),
    );
    let extent = Bounds::of(
        wires
            .iter()
            .flat_map(|(_, wire)| [wire.end(0), wire.end(1)]),
    )
    .size()
    .length();
    // The far field wants pieces that are small beside a large layout, and any field changes over the layout's size.
    let longest = extent
        * (detail.shortest_straight_segment / 6.0).min(40.0 / (wires.len() as f64).sqrt() / 6.0);

    let places = |&(piece, wire): &(usize, &StraightSegment)| {
        let size = wire.width.max(wire.thickness);
        let shortest = detail.shortest_straight_segment * size;
        if wire.length < 2.0 * AT_CORNER * shortest {
            return None;
        }
        let (mut places, mut wishes) = (vec![0.0, wire.length], Vec::new());
        if wire.profile.is_some() {
            for (end, slant) in wire
                .slants
                .into_iter()
                .enumerate()
                .filter(|(_, slant)| slant.abs() > 0.1)
            {
                let is_corner = slant.abs() > SHARP_SLANT;
                let distance = if is_corner {
                    AT_CORNER * shortest
                } else {
                    shortest
                };
                let place = if end == 0 {
                    distance
                } else {
                    wire.length - distance
                };
                if !is_corner {
                    wishes.push((0.0, place));
                } else if wire.length > 2.5 * distance {
                    places.push(place);
                }
            }
            for other in index
                .near(wire.bounds().grown(REACH * size))
                .map(|k| wires[k].1)
            {
                let [p, q] = [0, 1].map(|side| (other.end(side) - wire.start).to_frame(wire.way));
                let apart =
                    |side: usize| segment_distance(other.end(side), wire.end(0), wire.end(1));
                let near = [(apart(0), p.x), (apart(1), q.x)].into_iter();
                wishes.extend(near.filter(|end| end.0 < REACH * size + 0.5 * other.width));
                if p.y * q.y < 0.0 {
                    // The field of a wire that crosses changes its sign there.
                    let crossing = p.x + (q.x - p.x) * p.y / (p.y - q.y);
                    wishes.extend([
                        (size, crossing),
                        (2.0 * size, crossing - shortest),
                        (2.0 * size, crossing + shortest),
                    ]);
                }
            }
        }
        // Rounded, so that places which tie do so at any angle of the layout.
        let rank = |wish: &(f64, f64)| {
            (
                (8.0 * wish.0 / size + 0.37) as u64,
                (8.0 * (wish.1 - 0.5 * wire.length).abs() / size + 0.37) as u64,
            )
        };
        wishes.sort_by_key(rank);
        for (_, place) in wishes
            .into_iter()
            .filter(|wish| (0.0..wire.length).contains(&wish.1))
        {
            if places
                .iter()
                .all(|known| (known - place).abs() > 0.97 * shortest)
            {
                places.push(place);
            }
        }
        places.sort_by(f64::total_cmp);
        let evenly = |span: &[f64]| {
            let (from, length) = (span[0], span[1] - span[0]);
            let count = (length / longest.max(2.0 * shortest) + 0.63)
                .floor()
                .max(1.0) as usize;
            (0..count).map(move |k| from + length * k as f64 / count as f64)
        };
        let places: Vec<f64> = places
            .windows(2)
            .flat_map(evenly)
            .chain([wire.length])
            .collect();
        (places.len() > 2).then_some((piece, places))
    };
    wires
        .par_iter()
        .with_min_len(64)
        .filter_map(places)
        .collect()
}
