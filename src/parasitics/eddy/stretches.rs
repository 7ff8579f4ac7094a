//! Groups the steps of a branch into stretches that go straight on.
//!
//! A branch of the network runs through many short segments of the mesh, one *step* each. A
//! *stretch* is a run of steps that either continue in one line with one cross-section, and so
//! merge into one [`StraightSegment`], or pass through a via. A wire that runs east, turns north
//! and then drops through a via has three stretches.
//!
//! An *arm* is a mesh segment that leads through a junction. An arm that prolongs a wire is treated
//! as wire. One that does not is treated as a *slab*, whose current varies with height alone. A
//! *junction* is a small area where wires meet or bend. An arm is *walled* if it starts at a
//! terminal that spans the metal, and so runs between two edges. A *link* is a plain resistor with
//! no extent.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::straight_segment::{MAX_SLAB_RESISTANCE_FACTOR, StraightSegment};
use crate::geometry::GridPoint;
use crate::mesh::sections::cutting::Step;
use crate::mesh::{Mesh, Segment, SegmentKind, SegmentShape};
use crate::stack::Stack;

/// Consecutive steps of a branch that go straight on, or pass through a via.
pub(crate) struct Stretch {
    /// The indices of the steps, among those of the branch.
    pub steps: Range<usize>,
    /// The metal that the steps cover, or `None` if none of them is horizontal.
    pub straight: Option<MeshedSegment>,
}

/// A straight segment together with its place in the mesh.
#[derive(Clone, Copy)]
pub(crate) struct MeshedSegment {
    pub segment: StraightSegment,
    /// The nodes of the mesh at the segment's start and end.
    pub nodes: [u32; 2],
}

/// Finds the wire that ends at a given point, in whichever branch it lies.
pub(crate) struct WireEnds {
    /// Each wire segment of the mesh in both directions, by its conductor and its end point. Of
    /// several that end at one point, the last is kept.
    by_end: FxHashMap<(usize, GridPoint), StraightSegment>,
}

impl WireEnds {
    /// Indexes the wires of all nets.
    pub fn new(mesh: &Mesh, stack: &Stack) -> Self {
        Self::of_nets(mesh, stack, |_| true)
    }

    /// Indexes the wires of the nets whose index `is_wanted` accepts.
    pub fn of_nets(mesh: &Mesh, stack: &Stack, is_wanted: impl Fn(u32) -> bool) -> Self {
        let is_wanted_wire = |segment: &&Segment| {
            segment.kind == SegmentKind::Wire
                && is_wanted(mesh.node_nets[segment.nodes[0] as usize])
        };
        let both_directions = |segment: &Segment| {
            [true, false].map(|forward| StraightSegment::from_mesh_segment(segment, forward, stack))
        };
        let by_end = mesh
            .segments
            .iter()
            .filter(is_wanted_wire)
            .flat_map(both_directions)
            .flatten()
            .map(|wire| ((wire.conductor, wire.end(1).to_grid(mesh.unit)), wire))
            .collect();
        Self { by_end }
    }

    /// Whether `arm` goes straight on from a wire at either of its ends. `unit` is the step of the
    /// mesh's coordinate grid, in µm.
    fn has_wire_leading_to(&self, arm: &StraightSegment, unit: f64) -> bool {
        let reversed = StraightSegment {
            start: arm.end(1),
            direction: -arm.direction,
            ..*arm
        };
        [arm, &reversed].into_iter().any(|arm| {
            self.by_end
                .get(&(arm.conductor, arm.start.to_grid(unit)))
                .is_some_and(|wire| wire.is_continued_by(arm))
        })
    }
}

/// Groups the `steps` of one branch into stretches, in order. Every step belongs to exactly one,
/// and there is always at least one stretch.
pub(crate) fn stretches(
    mesh: &Mesh,
    wires: &WireEnds,
    steps: &[Step],
    stack: &Stack,
) -> Vec<Stretch> {
    let mut stretches = vec![Stretch {
        steps: 0..0,
        straight: None,
    }];
    // Whether the last stretch is a via.
    let mut in_via = false;
    for (k, step) in steps.iter().enumerate() {
        let mesh_segment = &mesh.segments[step.segment as usize];
        let nodes = step.nodes(mesh);
        let next = StraightSegment::from_mesh_segment(mesh_segment, step.forward, stack)
            .map(|segment| MeshedSegment { segment, nodes });
        let is_via = matches!(mesh_segment.shape, SegmentShape::Vertical { .. });

        let last = stretches.len() - 1;
        match (&mut stretches[last].straight, next) {
            // The step goes straight on.
            (Some(current), Some(next)) if current.segment.is_continued_by(&next.segment) => {
                current.segment.merge(&next.segment);
                current.nodes[1] = nodes[1];
            }
            // The stretch has no metal yet, so the step becomes its segment.
            (empty @ None, Some(next)) if !in_via => *empty = Some(next),
            // A step of no extent joins any stretch, and a via joins one that has no metal yet.
            (current, None) if !is_via || (current.is_none() && !in_via) => {}
            // Anything else, such as a bend, a via or the metal after a via, starts a stretch.
            _ => stretches.push(Stretch {
                steps: k..k,
                straight: next,
            }),
        }
        // Steps of no extent after a via still belong to it.
        in_via = is_via || (in_via && next.is_none());

        let last = stretches.len() - 1;
        stretches[last].steps.end = k + 1;
    }

    for stretch in &mut stretches {
        if let Some(straight) = &mut stretch.straight {
            let steps = &steps[stretch.steps.clone()];
            make_open_arm_a_slab(&mut straight.segment, steps, mesh, wires);
        }
    }
    stretches
}

/// Turns `segment` into a slab if its `steps` are all arms without walls, and it prolongs no wire.
/// Such an arm runs through open metal, where current fans out and has no edges to crowd to.
fn make_open_arm_a_slab(
    segment: &mut StraightSegment,
    steps: &[Step],
    mesh: &Mesh,
    wires: &WireEnds,
) {
    let mesh_segments = || {
        steps
            .iter()
            .map(|step| &mesh.segments[step.segment as usize])
            .filter(|mesh_segment| mesh_segment.length() > 0.0)
    };
    let is_open_arm = |arm: &Segment| {
        matches!(arm.kind, SegmentKind::Arm | SegmentKind::Spread) && !arm.is_walled
    };
    if !mesh_segments().all(is_open_arm) || wires.has_wire_leading_to(segment, mesh.unit) {
        return;
    }

    let mesh_resistance: f64 = mesh_segments().map(|arm| arm.resistance).sum();
    segment.is_slab = true;
    segment.resistance = if mesh_resistance > 0.0 {
        mesh_resistance.min(MAX_SLAB_RESISTANCE_FACTOR * segment.resistance)
    } else {
        // The links around the arm hold its resistance. Count at most one square of metal.
        segment.resistance * (segment.width / segment.length).min(1.0)
    };
}
