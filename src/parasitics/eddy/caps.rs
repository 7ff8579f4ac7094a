//! Caps: the short pieces across a wire that close its eddy currents into loops.
//!
//! An eddy current that is *odd* across the width runs forward along one edge of a straight segment
//! and back along the other. Where the segment ends, that current has to cross the wire. If a
//! second segment continues the first, only the difference between their eddy currents crosses.
//!
//! A cap is one bar across the wire that carries this current. It adds no unknown, because its
//! current follows from the first moments of the eddy currents in the segments that end at it.
//!
//! A *bar* is a straight rectangular conductor with uniform current. A *piece* is a unit of metal
//! for which inductances are computed, and has at most one straight segment. A *joint* is a place
//! where a segment ends, alone or against another. Side 0 of a segment is its start, and side 1 its
//! end.

use super::piece::{CapFeed, Feed, Joint, Piece, PieceEnd};
use super::straight_segment::StraightSegment;
use crate::geometry::Point;
use crate::mesh::CAP_SIZE;
use crate::parasitics::inductance::bars::Bar;
use crate::stack::Stack;

/// The cap at a joint, sized for the wider of the segments that feed it.
///
/// `has_odd_modes` says whether a segment has eddy currents that are odd across its width. The
/// result is `None` if neither segment at the joint has any.
pub(super) fn at_joint(
    pieces: &[Piece],
    joint: Joint,
    has_odd_modes: impl Fn(&StraightSegment) -> bool,
    stack: &Stack,
) -> Option<Piece> {
    let feeders = [Some(joint.end), joint.partner].map(|end| {
        let end = end?;
        let segment = pieces[end.piece].segment.filter(&has_odd_modes)?;
        Some((end, segment))
    });
    let (widest_end, widest) = feeders
        .into_iter()
        .flatten()
        .max_by(|(_, a), (_, b)| a.width.total_cmp(&b.width))?;

    // The cap lies along the segment's end, which may be slanted, and points to its left. The slant
    // is how far the end moves forward for each step to the left. The cap's length runs across the
    // wire, and its width along it.
    let [length_in_widths, width_in_widths] = CAP_SIZE;
    let centre = widest.end(widest_end.side);
    let across = Point::new(widest.slants[widest_end.side], 1.0).out_of_frame(widest.direction);
    let span = across * (length_in_widths * widest.width);

    // A first moment is a current times the distance between its outward and return paths. Current
    // that runs forward on the left crosses leftward at the start, and rightward at the end.
    let feeds = feeders.map(|feeder| match feeder {
        Some((PieceEnd { piece, side }, segment)) => {
            let sign = if side == 0 { 1.0 } else { -1.0 };
            CapFeed {
                piece: piece as u32,
                factor: sign / span.dot(segment.direction.left()),
            }
        }
        // A cap always has two feeds. An unused one names any piece, with a factor of zero.
        None => CapFeed {
            piece: widest_end.piece as u32,
            factor: 0.0,
        },
    });

    let ends = [centre - span * 0.5, centre + span * 0.5];
    let width = width_in_widths * widest.width;
    let segment = StraightSegment::new(ends, width, widest.conductor, stack);
    let bar = Bar {
        // A cap belongs to no branch, so this is a placeholder.
        branch: 0,
        centre,
        height: segment.height,
        direction: Some(segment.direction),
        current_fraction: 1.0,
        size: [segment.length, segment.width, segment.thickness],
    };
    Some(Piece {
        feed: Feed::Cap(feeds),
        bars: vec![bar],
        segment: Some(segment),
    })
}
