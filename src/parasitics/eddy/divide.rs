//! Divides the branches into straight pieces, each of which can carry eddy currents along it.
//!
//! An eddy current must close. Where two strands meet, their lanes are mitred, and whatever one carries more than the
//! other crosses the wire in a cap. A mode so feels the true flux through its strand, whichever way the wire that causes
//! it runs, and current crowds to the inside of a bend.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::cuts;
use super::straight_segment::{MAX_RESISTIVE, SHARPEST_MITRE, StraightSegment};
use crate::geometry::{Bounds, GridPoint, Point, main_axis};
use crate::mesh::accuracy::Refinement;
use crate::mesh::sections::cutting::{Sectioning, Step};
use crate::mesh::{CAP, Mesh, Segment, SegmentKind, SegmentShape, TileRole};
use crate::parasitics::inductance::bars;
use crate::parasitics::inductance::bars::Bar;
use crate::stack::Stack;
use crate::support::union_find::UnionFind;

/// An even field drives the loss of an endless strip in one that is this many widths shorter at each free end. The
/// problem is that of a twisted rod, and this is Saint-Venant's end correction.
const FREE_END: f64 = 0.315;

/// The most that this takes of a strand's length: the value for a square.
const MAX_FREE: f64 = 0.289;

/// What sets the even current of a piece.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Feed {
    Branch(u32),
    /// The first moments of the eddy currents of two pieces, each with a factor.
    Cap([(u32, f64); 2]),
    Floating,
}

#[derive(Debug, Clone)]
pub(crate) struct Piece {
    pub feed: Feed,
    /// Where the even current runs. In a junction that is finer than the strand.
    pub bars: Vec<Bar>,
    pub strand: Option<StraightSegment>,
}

/// Steps of a section that go straight on, or a via.
pub(crate) struct Stretch {
    pub steps: Range<usize>,
    /// With the nodes of the mesh at its ends.
    pub strand: Option<(StraightSegment, [u32; 2])>,
}

/// Each bar of a wire in both directions, by its conductor and the place where it ends.
pub(crate) struct WireEnds(FxHashMap<(usize, GridPoint), StraightSegment>);

impl WireEnds {
    pub fn new(mesh: &Mesh, stack: &Stack) -> Self {
        Self::of_nets(mesh, stack, |_| true)
    }

    pub fn of_nets(mesh: &Mesh, stack: &Stack, is_wanted: impl Fn(u32) -> bool) -> Self {
        let is_wire = |segment: &&Segment| {
            segment.kind == SegmentKind::Wire
                && is_wanted(mesh.node_nets[segment.nodes[0] as usize])
        };
        let bars = mesh.segments.iter().filter(is_wire);
        let strands = bars
            .flat_map(|segment| {
                [true, false].map(|forward| StraightSegment::of_segment(segment, forward, stack))
            })
            .flatten();
        Self(
            strands
                .map(|strand| ((strand.conductor, strand.end(1).to_grid(mesh.unit)), strand))
                .collect(),
        )
    }

    /// Whether an arm goes straight on from a wire, which may be in another section.
    fn lead_to(&self, arm: &StraightSegment, unit: f64) -> bool {
        let back = StraightSegment {
            start: arm.end(1),
            way: -arm.way,
            ..*arm
        };
        [arm, &back].into_iter().any(|own| {
            self.0
                .get(&(own.conductor, own.start.to_grid(unit)))
                .is_some_and(|wire| wire.goes_on_as(own))
        })
    }
}

pub(crate) fn stretches(
    mesh: &Mesh,
    wires: &WireEnds,
    steps: &[Step],
    stack: &Stack,
) -> Vec<Stretch> {
    let (mut found, mut is_via) = (
        vec![Stretch {
            steps: 0..0,
            strand: None,
        }],
        false,
    );
    for (k, step) in steps.iter().enumerate() {
        let (segment, nodes, last) = (
            &mesh.segments[step.segment as usize],
            step.nodes(mesh),
            found.len() - 1,
        );
        let strand = StraightSegment::of_segment(segment, step.forward, stack);
        let upright = matches!(segment.shape, SegmentShape::Upright { .. });
        match (&mut found[last].strand, strand) {
            (Some((before, ends)), Some(next)) if before.goes_on_as(&next) => {
                before.extend(&next);
                ends[1] = nodes[1];
            }
            (open @ None, Some(next)) if !is_via => *open = Some((next, nodes)),
            (before, None) if !upright || (before.is_none() && !is_via) => {}
            _ => found.push(Stretch {
                steps: k..k,
                strand: strand.map(|strand| (strand, nodes)),
            }),
        }
        is_via = upright || (is_via && strand.is_none());
        let last = found.len() - 1;
        found[last].steps.end = k + 1;
    }
    // An arm that prolongs no wire runs through open metal, where current fans out and has no edges to crowd to.
    for Stretch {
        steps: range,
        strand,
    } in &mut found
    {
        let segments = || {
            steps[range.clone()]
                .iter()
                .map(|step| &mesh.segments[step.segment as usize])
                .filter(|s| s.length() > 0.0)
        };
        if let Some((strand, _)) = strand.as_mut().filter(|own| {
            segments()
                .all(|s| matches!(s.kind, SegmentKind::Arm | SegmentKind::Spread) && !s.is_walled)
                && !wires.lead_to(&own.0, mesh.unit)
        }) {
            let held: f64 = segments().map(|segment| segment.resistance).sum();
            strand.slab = true;
            strand.resistance = if held > 0.0 {
                held.min(MAX_RESISTIVE * strand.resistance)
            } else {
                strand.resistance * (strand.width / strand.length).min(1.0)
            };
        }
    }
    found
}

/// One end of a piece.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub piece: usize,
    pub side: usize,
}

/// The pieces, and the places where their strands end: each with the end that it is mitred to, if there is one.
pub(super) fn divide(
    mesh: &Mesh,
    sectioning: &Sectioning,
    stack: &Stack,
) -> (Vec<Piece>, Vec<(End, Option<End>)>) {
    let (mut degrees, mut groups) = (
        vec![0u32; mesh.node_nets.len()],
        UnionFind::new(mesh.node_nets.len()),
    );
    for segment in &mesh.segments {
        segment
            .nodes
            .iter()
            .for_each(|&node| degrees[node as usize] += 1);
        // The arms of a junction meet through links, and through the vertical bars at its hub.
        if segment.shape == SegmentShape::Link
            || (segment.kind == SegmentKind::Spread && segment.length() == 0.0)
        {
            groups.join(segment.nodes[0] as usize, segment.nodes[1] as usize);
        }
    }
    mesh.terminals
        .iter()
        .for_each(|&node| degrees[node as usize] += 1);

    let (wires, mut pieces, mut ends) = (WireEnds::new(mesh, stack), Vec::new(), Vec::new());
    for (section, branch) in sectioning.sections.iter().zip(0..) {
        let steps = sectioning.steps(section);
        for Stretch {
            steps: range,
            strand,
        } in stretches(mesh, &wires, steps, stack)
        {
            let bars = bars::of_steps(mesh, &steps[range], branch, stack);
            let strand = strand.map(|(mut strand, nodes)| {
                if !strand.slab {
                    ends.extend([0, 1].map(|side| {
                        (
                            (groups.find(nodes[side] as usize), strand.conductor),
                            End {
                                piece: pieces.len(),
                                side,
                            },
                        )
                    }));
                    shorten(&mut strand, nodes.map(|node| degrees[node as usize] == 1));
                }
                strand
            });
            if strand.is_some() || !bars.is_empty() {
                pieces.push(Piece {
                    feed: Feed::Branch(branch),
                    bars,
                    strand,
                });
            }
        }
    }
    ends.sort_by_key(|end| end.0);
    let mut is_terminal = vec![false; mesh.node_nets.len()];
    mesh.terminals
        .iter()
        .for_each(|&node| is_terminal[groups.find(node as usize)] = true);
    let mut joints = Vec::new();
    for at_node in ends.chunk_by(|a, b| a.0.0 == b.0.0) {
        let first = joints.len();
        for together in at_node.chunk_by(|a, b| a.0 == b.0) {
            pair_up(
                &mut pieces,
                together.iter().map(|end| end.1).collect(),
                &mut joints,
            );
        }
        // Eddy currents close through a terminal, which is ideal, and need no cap there.
        if is_terminal[at_node[0].0.0] {
            let through: Vec<_> = joints
                .drain(first..)
                .filter(|joint| joint.1.is_some())
                .collect();
            joints.extend(through);
        }
    }

    // Floating metal that is too compact for a wire and too small for a plate stands as a rectangle of its area.
    for tile in mesh
        .tiles
        .iter()
        .filter(|tile| matches!(tile.role, TileRole::Junction(node) if degrees[node as usize] == 0))
    {
        let axis = main_axis(tile.outline.edges());
        let bounds = Bounds::of(
            tile.outline
                .corners
                .iter()
                .map(|corner| corner.at.to_frame(axis)),
        );
        let size =
            bounds.size() * (tile.outline.area() / (bounds.size().x * bounds.size().y)).sqrt();
        let half = if size.x >= size.y {
            axis * size.x
        } else {
            axis.left() * size.y
        } * 0.5;
        let centre = bounds.centre().out_of_frame(axis);
        let mut strand = StraightSegment::new(
            [centre - half, centre + half],
            size.x.min(size.y),
            tile.conductor,
            stack,
        );
        shorten(&mut strand, [true; 2]);
        joints.extend([0, 1].map(|side| {
            (
                End {
                    piece: pieces.len(),
                    side,
                },
                None,
            )
        }));
        pieces.push(Piece {
            feed: Feed::Floating,
            bars: Vec::new(),
            strand: Some(strand),
        });
    }
    (pieces, joints)
}

fn shorten(strand: &mut StraightSegment, free: [bool; 2]) {
    let cut = (FREE_END * strand.width).min(MAX_FREE * strand.length);
    let [from, to] = free.map(|free| if free { cut } else { 0.0 });
    *strand = strand.part(from, strand.length - to);
}

/// Mitres the two ends at a bend, and joins those that go straight through a branch point.
fn pair_up(pieces: &mut [Piece], mut ends: Vec<End>, joints: &mut Vec<(End, Option<End>)>) {
    let straightness = if ends.len() == 2 {
        SHARPEST_MITRE
    } else {
        0.99
    };
    while let Some(end) = ends.pop() {
        let mitred = |other: End| {
            let (mut a, mut b) = (pieces[end.piece].strand?, pieces[other.piece].strand?);
            a.mitre(end.side, &mut b, other.side, straightness)
                .then_some([a, b])
        };
        let found = ends
            .iter()
            .enumerate()
            .find_map(|(k, &other)| Some((k, mitred(other)?)));
        let partner = found.map(|(k, strands)| {
            let other = ends.remove(k);
            [end, other]
                .into_iter()
                .zip(strands)
                .for_each(|(end, strand)| pieces[end.piece].strand = Some(strand));
            other
        });
        joints.push((end, partner));
    }
}

/// Cuts strands where the field along them changes.
pub(super) fn refine(
    pieces: &mut Vec<Piece>,
    joints: &mut Vec<(End, Option<End>)>,
    detail: &Refinement,
) {
    let mut lasts: Vec<usize> = (0..pieces.len()).collect();
    let mut inner = Vec::new();
    for (index, places) in cuts::choose(pieces, detail) {
        let Piece {
            feed,
            bars,
            strand: Some(whole),
        } = pieces[index].clone()
        else {
            continue;
        };
        for (k, span) in places.windows(2).enumerate() {
            let from = if k == 0 { f64::MIN } else { span[0] };
            let to = if k + 2 == places.len() {
                f64::MAX
            } else {
                span[1]
            };
            let bars = bars
                .iter()
                .filter_map(|bar| clipped(bar, &whole, from, to))
                .collect();
            let piece = Piece {
                feed,
                bars,
                strand: Some(whole.part(span[0], span[1])),
            };
            if k == 0 {
                pieces[index] = piece;
            } else {
                inner.push((
                    End {
                        piece: lasts[index],
                        side: 1,
                    },
                    Some(End {
                        piece: pieces.len(),
                        side: 0,
                    }),
                ));
                lasts[index] = pieces.len();
                pieces.push(piece);
            }
        }
    }
    let moved = |end: End| End {
        piece: if end.side == 1 {
            lasts[end.piece]
        } else {
            end.piece
        },
        ..end
    };
    joints
        .iter_mut()
        .for_each(|joint| *joint = (moved(joint.0), joint.1.map(moved)));
    joints.extend(inner);
}

/// What lies of a bar between two places along a strand. One that is not along it goes whole to where its middle is.
fn clipped(bar: &Bar, strand: &StraightSegment, from: f64, to: f64) -> Option<Bar> {
    let middle = (bar.centre - strand.start).dot(strand.way);
    match bar.direction {
        Some(way) if way.dot(strand.way) > 0.999 && bar.current_fraction == 1.0 => {
            let (low, high) = (
                from.max(middle - 0.5 * bar.size[0]),
                to.min(middle + 0.5 * bar.size[0]),
            );
            let centre = bar.centre + way * (0.5 * (low + high) - middle);
            (high - low > 1e-4 * bar.size[1]).then_some(Bar {
                centre,
                size: [high - low, bar.size[1], bar.size[2]],
                ..*bar
            })
        }
        _ => (from..to).contains(&middle).then_some(*bar),
    }
}

/// The cap of a joint, if a strand there has eddy currents that are odd across its width.
pub(super) fn cap(
    pieces: &[Piece],
    (end, partner): (End, Option<End>),
    is_odd: impl Fn(&StraightSegment) -> bool,
    stack: &Stack,
) -> Option<Piece> {
    let strands =
        [Some(end), partner].map(|end| Some((end?, pieces[end?.piece].strand.filter(&is_odd)?)));
    let (end, widest) = strands
        .into_iter()
        .flatten()
        .max_by(|a, b| a.1.width.total_cmp(&b.1.width))?;
    let (centre, across) = (
        widest.end(end.side),
        Point::new(widest.slants[end.side], 1.0).out_of_frame(widest.way),
    );
    let span = across * (CAP[0] * widest.width);
    let feed = |entry: Option<(End, StraightSegment)>| match entry {
        Some((End { piece, side }, strand)) => (
            piece as u32,
            [1.0, -1.0][side] / span.dot(strand.way.left()),
        ),
        None => (end.piece as u32, 0.0),
    };
    let ends = [centre - span * 0.5, centre + span * 0.5];
    let strand = StraightSegment::new(ends, CAP[1] * widest.width, widest.conductor, stack);
    let size = [strand.length, strand.width, strand.thickness];
    let bar = Bar {
        branch: 0,
        centre,
        height: strand.height,
        direction: Some(strand.way),
        current_fraction: 1.0,
        size,
    };
    Some(Piece {
        feed: Feed::Cap(strands.map(feed)),
        bars: vec![bar],
        strand: Some(strand),
    })
}
