//! Converts the mesh to uniform bars between points, the input of FastHenry and similar solvers.
//!
//! FastHenry is described in M. Kamon, M. J. Tsuk and J. K. White, "FASTHENRY: A
//! Multipole-Accelerated 3-D Inductance Extraction Program", IEEE Transactions on Microwave Theory
//! and Techniques, 1994. What it calls nodes and segments are *points* and *bars* here. A *node*
//! here is an electrical node, which may consist of several points that short bars join.
//!
//! Each branch of the network becomes a chain of *stages* in series, and each stage is a set of
//! bars in parallel:
//!
//! - A via is a stage of one bar.
//! - A straight length of wire is a stage of several *strips* side by side, which are narrowest at
//!   the edges and mitred at bends. FastHenry's filaments would all have the length of the centre
//!   line, and so would miss that current crowds to the inside of a coil.
//! - A junction is represented by its arms, the straight paths that lead through it.
//!
//! Resistances are scaled so that each branch keeps its DC resistance. A resistance that belongs to
//! no bar becomes a *lump*, a tiny cube. Lengths are in µm.
//!
//! A *section* is the chain of mesh segments that makes one branch of the network, and a *step*
//! passes one of them, forward or backward. A *stretch* is a run of steps that go straight on or
//! pass a via. A *junction* is a small area where wires meet or bend, and a *slab* is a segment
//! inside wide metal. *Mitred* ends are cut on a slant to fit each other.

use super::eddy::straight_segment::{SHARPEST_MITRE_COSINE, StraightSegment};
use super::eddy::stretches::{Stretch, WireEnds, stretches};
use crate::circuit::{GROUND, SHORT_OHM};
use crate::mesh::sections::cutting::{Sectioning, Step};
use crate::mesh::{Mesh, SegmentShape};
use crate::stack::Stack;

/// The side of the cube that stands for a resistance with no place in the layout, in µm.
const LUMP_SIZE: f64 = 0.01;

/// The smallest resistance of a lump, in Ω, which keeps its conductivity finite.
const MIN_LUMP_RESISTANCE: f64 = 1e-6;

/// The largest number of times that strips double in width from an edge to the middle of a wire.
const MAX_DOUBLINGS: u32 = 4;

/// A side is divided until its outermost strip is at most this many skin depths wide.
const MAX_EDGE_STRIP: f64 = 0.5;

/// The largest fraction of a segment's length that mitres take from its inner edge.
const MAX_MITRE_FRACTION: f64 = 0.8;

/// Metal with less than this fraction of the resistance of solid metal gets no strips. It is an arm
/// of a junction with more than three ports, whose resistance is held by separate resistors between
/// its arms. Such an arm is nearly a perfect conductor, with no skin to resolve.
const MIN_SKIN_RESISTANCE: f64 = 0.1;

/// The smallest factor by which the resistance of solid metal is scaled, which keeps its
/// conductivity finite.
const MIN_RESISTANCE_SCALE: f64 = 1e-4;

/// The end of a bar uses an existing point of its node if their distance is under this fraction of
/// the bar's width and of its length.
const SAME_POINT_TOLERANCE: f64 = 1e-3;

/// The resistance of a bar that joins two points of one node, as a fraction of the resistance of
/// the bar that it connects.
const JOIN_RESISTANCE_FRACTION: f64 = 1e-4;

/// The thickness of a joining bar, as a fraction of the gap that it spans. Its width is the gap.
const JOIN_THICKNESS: f64 = 0.3;

/// Points of a terminal are joined ideally if they are more than this many bar widths apart.
const MIN_IDEAL_JOIN_GAP: f64 = 3.0;

/// The length of the stub of an ideal join, as a fraction of the gap.
const STUB_FRACTION: f64 = 1e-3;

/// The x, y and z of a point, in µm.
type Position = [f64; 3];

/// A straight bar of uniform conductivity. Its ends are indices into [`FastHenrySegments::points`],
/// or positions while it has not been added yet.
#[derive(Clone, Copy)]
pub(crate) struct FastHenryBar<End = usize> {
    pub ends: [End; 2],
    /// Width and thickness, in µm. For a via they lie along x and y.
    pub size: [f64; 2],
    /// The DC resistance from end to end, in Ω.
    pub resistance: f64,
    /// The number of filaments into which the solver should divide the thickness.
    pub layers: u32,
}

/// A mesh as the points, bars and ideal joins of a FastHenry deck.
#[derive(Default)]
pub(crate) struct FastHenrySegments {
    /// The position of every point, in µm.
    pub points: Vec<Position>,
    /// Every bar, including lumps and the bars that join the points of a node.
    pub bars: Vec<FastHenryBar>,
    /// Pairs of distant points that are connected outside the layout, with no impedance.
    pub joins: Vec<[usize; 2]>,
    /// The points of each node. The nodes of the network come first, and then those between the
    /// stages of a branch.
    node_points: Vec<Vec<usize>>,
}

/// A resistance between two nodes that has no place in the layout.
struct Lump {
    nodes: [usize; 2],
    /// In Ω.
    resistance: f64,
}

/// The metal of one branch.
struct BranchBars {
    /// The stages in series, from the branch's first node to its second. Each is a set of bars in
    /// parallel.
    stages: Vec<Vec<FastHenryBar<Position>>>,
    /// The resistance in Ω that follows the stages as a lump, if they cannot hold it.
    lump_resistance: Option<f64>,
}

/// The distance between two points in space.
pub(crate) fn distance(a: Position, b: Position) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

impl FastHenrySegments {
    /// Converts every branch, with strips and layers that resolve the skin depth at `frequency` in
    /// Hz.
    pub fn new(mesh: &Mesh, sectioning: &Sectioning, stack: &Stack, frequency: f64) -> Self {
        let mut segments = Self {
            node_points: vec![Vec::new(); sectioning.node_nets.len()],
            ..Self::default()
        };

        let mut is_terminal = vec![false; sectioning.node_nets.len()];
        for &mesh_node in &mesh.terminals {
            let node = sectioning.interpolations[mesh_node as usize].nearer();
            // Metal that is not in the circuit is at ground, which has no points.
            if node != GROUND {
                is_terminal[node as usize] = true;
            }
        }

        let wires = WireEnds::new(mesh, stack);
        let mut lumps = Vec::new();
        for section in &sectioning.sections {
            let branch = branch_bars(mesh, &wires, sectioning.steps(section), stack, frequency);
            let stage_count = branch.stages.len();
            let mut node = section.nodes[0] as usize;
            let last_node = section.nodes[1] as usize;

            for (k, stage) in branch.stages.into_iter().enumerate() {
                // Every stage ends at a new node, except the last if no lump follows it.
                let next_node = if k + 1 == stage_count && branch.lump_resistance.is_none() {
                    last_node
                } else {
                    segments.node_points.len()
                };
                if next_node >= segments.node_points.len() {
                    segments.node_points.resize(next_node + 1, Vec::new());
                }
                for bar in stage {
                    segments.add_bar(bar, [node, next_node], &is_terminal);
                }
                node = next_node;
            }

            if let Some(resistance) = branch.lump_resistance {
                lumps.push(Lump {
                    nodes: [node, last_node],
                    resistance,
                });
            }
        }

        segments.add_lumps(lumps);
        segments
    }

    /// Adds each lump as a tiny cube at one of its nodes.
    ///
    /// The position of a node may be known only from another lump, so this takes several passes.
    /// After a pass that places none, the first lump is put at the origin.
    fn add_lumps(&mut self, mut lumps: Vec<Lump>) {
        let mut is_stuck = false;
        while !lumps.is_empty() {
            let count_before = lumps.len();
            lumps.retain(|lump| {
                let may_use_origin = std::mem::take(&mut is_stuck);
                let was_added = self.try_add_lump(lump, may_use_origin);
                !was_added
            });
            is_stuck = lumps.len() == count_before;
        }
    }

    /// Adds a lump at a node of it that has a point, or else at the origin if `may_use_origin`.
    /// Returns whether it was added.
    fn try_add_lump(&mut self, lump: &Lump, may_use_origin: bool) -> bool {
        let [a, b] = lump.nodes;
        let nodes = if self.node_points[a].is_empty() {
            [b, a]
        } else {
            [a, b]
        };
        let [x, y, z] = match self.point_of(nodes[0] as u32) {
            Some(point) => self.points[point],
            None if may_use_origin => [0.0; 3],
            None => return false,
        };

        let cube = FastHenryBar {
            ends: [[x, y, z], [x, y, z + LUMP_SIZE]],
            size: [LUMP_SIZE; 2],
            resistance: lump.resistance,
            layers: 1,
        };
        // No node counts as a terminal here, so a lump is never attached by an ideal join.
        self.add_bar(cube, nodes, &[]);
        true
    }

    /// The index of the most central point of a node of the network. It is `None` for ground, and
    /// for a node that no bar reaches.
    pub fn point_of(&self, node: u32) -> Option<usize> {
        let points = self.node_points.get(node as usize)?;
        let sum_of_squared_distances = |point: usize| {
            points
                .iter()
                .map(|&other| distance(self.points[point], self.points[other]).powi(2))
                .sum::<f64>()
        };
        points
            .iter()
            .copied()
            .min_by(|&a, &b| sum_of_squared_distances(a).total_cmp(&sum_of_squared_distances(b)))
    }

    /// Connects these nodes of the network by ideal joins. Nodes without a point are skipped.
    pub fn join_nodes(&mut self, nodes: &[u32]) {
        let points: Vec<usize> = nodes
            .iter()
            .filter_map(|&node| self.point_of(node))
            .collect();
        // A join gets the least resistance of any bar, and at most 1 Ω.
        let min_resistance = self
            .bars
            .iter()
            .map(|bar| bar.resistance)
            .fold(1.0, f64::min);
        for pair in points.windows(2) {
            self.join_points([pair[0], pair[1]], min_resistance, true);
        }
    }

    /// Connects the point `new` to the point `existing`, by a bar of this `resistance` in Ω.
    ///
    /// Some solvers move points that are declared equivalent onto each other, which would distort
    /// the bars that end there. So a join that `is_ideal` does not declare the two points
    /// equivalent. It is a short stub from `new`, whose free end is equivalent to `existing`. Such
    /// a solver stretches only the stub, and so gets the ordinary joining bar.
    fn join_points(&mut self, [existing, new]: [usize; 2], resistance: f64, is_ideal: bool) {
        let from = self.points[new];
        let to = self.points[existing];
        let gap = distance(from, to);
        let mut bar = FastHenryBar {
            ends: [new, existing],
            size: [gap, JOIN_THICKNESS * gap],
            resistance,
            layers: 1,
        };

        if is_ideal {
            let stub_end = self.points.len();
            self.points
                .push([0, 1, 2].map(|axis| from[axis] + STUB_FRACTION * (to[axis] - from[axis])));
            self.joins.push([existing, stub_end]);
            bar.ends[1] = stub_end;
            bar.resistance *= STUB_FRACTION;
        }
        self.bars.push(bar);
    }

    /// Adds a bar between two nodes. `is_terminal` is indexed by node, and nodes beyond its end are
    /// not terminals.
    fn add_bar(&mut self, bar: FastHenryBar<Position>, nodes: [usize; 2], is_terminal: &[bool]) {
        let ends = [0, 1].map(|side| {
            let node = nodes[side];
            let at_terminal = is_terminal.get(node) == Some(&true);
            self.attach_end(&bar, side, node, at_terminal)
        });
        self.bars.push(FastHenryBar {
            ends,
            size: bar.size,
            resistance: bar.resistance,
            layers: bar.layers,
        });
    }

    /// The index of the point of `node` at one end of a bar (`side` 0 or 1). If the node has no
    /// point there, this adds one, and joins it to the node's nearest point.
    fn attach_end(
        &mut self,
        bar: &FastHenryBar<Position>,
        side: usize,
        node: usize,
        at_terminal: bool,
    ) -> usize {
        let position = bar.ends[side];
        let width = bar.size[0];
        let nearest = self.node_points[node]
            .iter()
            .map(|&point| (distance(self.points[point], position), point))
            .min_by(|(gap_a, _), (gap_b, _)| gap_a.total_cmp(gap_b));

        let tolerance = SAME_POINT_TOLERANCE * width.min(distance(bar.ends[0], bar.ends[1]));
        if let Some((gap, point)) = nearest
            && gap < tolerance
        {
            return point;
        }

        let new = self.points.len();
        self.points.push(position);
        self.node_points[node].push(new);
        if let Some((gap, point)) = nearest {
            // Distant parts of one terminal are connected outside the layout.
            let is_ideal = at_terminal && gap > MIN_IDEAL_JOIN_GAP * width;
            let resistance = JOIN_RESISTANCE_FRACTION * bar.resistance;
            self.join_points([point, new], resistance, is_ideal);
        }
        new
    }
}

/// The bars of the branch that runs through these `steps` of the mesh.
fn branch_bars(
    mesh: &Mesh,
    wires: &WireEnds,
    steps: &[Step],
    stack: &Stack,
    frequency: f64,
) -> BranchBars {
    let mut stretches = stretches(mesh, wires, steps, stack);
    mitre_bends(&mut stretches);

    // The actual resistance is the mesh's, without the vias. The nominal one is what solid bars of
    // the same sizes would have. They differ in a junction, whose arms have the resistance of a
    // field solution, or none at all.
    let actual_resistance: f64 = steps
        .iter()
        .map(|step| &mesh.segments[step.segment as usize])
        .filter(|segment| !matches!(segment.shape, SegmentShape::Vertical { .. }))
        .map(|segment| segment.resistance)
        .sum();
    let nominal_resistance: f64 = stretches
        .iter()
        .filter_map(|stretch| Some(stretch.straight?.segment.resistance))
        .sum();
    // Without segments the quotient is meaningless, but then no strips use it.
    let scale = (actual_resistance / nominal_resistance).max(MIN_RESISTANCE_SCALE);

    let mut stages = Vec::new();
    for stretch in stretches {
        for step in &steps[stretch.steps] {
            if let Some(via) = via_bar(mesh, step, stack) {
                stages.push(vec![via]);
            }
        }

        if let Some(straight) = stretch.straight {
            // An unlimited skin depth gives one strip of one layer.
            let skin_depth = if actual_resistance < MIN_SKIN_RESISTANCE * nominal_resistance {
                f64::MAX
            } else {
                straight.segment.cross_section(stack).skin_depth(frequency)
            };
            stages.push(strips(straight.segment, skin_depth, scale));
        }
    }

    // A lump connects a branch without bars, or holds resistance that no segment can take.
    let needs_lump = stages.is_empty() || (nominal_resistance == 0.0 && actual_resistance > 0.0);
    BranchBars {
        stages,
        lump_resistance: needs_lump.then_some(actual_resistance.max(MIN_LUMP_RESISTANCE)),
    }
}

/// Mitres the end of each straight stretch to the start of the next, where they fit.
fn mitre_bends(stretches: &mut [Stretch]) {
    for k in 1..stretches.len() {
        if let [before, after] = &mut stretches[k - 1..=k]
            && let Some(before) = &mut before.straight
            && let Some(after) = &mut after.straight
        {
            before
                .segment
                .mitre(1, &mut after.segment, 0, SHARPEST_MITRE_COSINE);
        }
    }
}

/// The vertical bar of a step, in the step's direction, or `None` if the step is not a via.
fn via_bar(mesh: &Mesh, step: &Step, stack: &Stack) -> Option<FastHenryBar<Position>> {
    let segment = &mesh.segments[step.segment as usize];
    let SegmentShape::Vertical {
        conductors,
        centre,
        size,
    } = segment.shape
    else {
        return None;
    };

    let mut ends = conductors.map(|conductor| {
        let height = stack.conductors[usize::from(conductor)].middle();
        [centre.x, centre.y, height]
    });
    if !step.forward {
        ends.reverse();
    }
    Some(FastHenryBar {
        ends,
        size: size.into(),
        // A junction that spans two layers has a vertical bar where its arms meet. That bar only
        // carries inductance: the field solution has counted the cuts' resistance with the metal's.
        resistance: segment.resistance.max(SHORT_OHM),
        layers: 1,
    })
}

/// The width of a side in units of its outermost strip, if strips double in width this many times
/// towards the middle. Two doublings give 1 + 2 + 4 + 2 + 1 = 10.
fn side_in_edge_strips(doublings: u32) -> f64 {
    f64::from(3 * 2u32.pow(doublings) - 2)
}

/// The fewest doublings, up to [`MAX_DOUBLINGS`], with which the strips of a `side` resolve the
/// skin depth. The side then has twice that many strips, plus one.
fn doublings_for(side: f64, skin_depth: f64) -> u32 {
    (0..MAX_DOUBLINGS)
        .take_while(|&k| side / side_in_edge_strips(k) > MAX_EDGE_STRIP * skin_depth)
        .count() as u32
}

/// Divides a segment into strips, from right to left. In parallel, they have `scale` times the
/// segment's resistance. A slab, which has no edges for current to crowd to, stays one strip.
fn strips(
    mut segment: StraightSegment,
    skin_depth: f64,
    scale: f64,
) -> Vec<FastHenryBar<Position>> {
    let doublings = if segment.is_slab {
        0
    } else {
        doublings_for(segment.width, skin_depth)
    };
    let layers = 1 + 2 * doublings_for(segment.thickness, skin_depth);

    // Reduce the slants of a short segment, so that its inner strip keeps some length.
    let inner_edge_loss = 0.5 * segment.width * (segment.slants[0] - segment.slants[1]).abs();
    let slant_factor = (MAX_MITRE_FRACTION * segment.length / inner_edge_loss).min(1.0);
    segment.slants = segment.slants.map(|slant| slant * slant_factor);

    // At first, resistances are counted in squares of metal.
    let mut strips = Vec::new();
    let mut right_edge = -0.5 * segment.width;
    let mut conductance = 0.0;
    for k in (0..doublings).chain((0..=doublings).rev()) {
        let width = segment.width * f64::from(2u32.pow(k)) / side_in_edge_strips(doublings);
        let y = right_edge + 0.5 * width;
        let [from, to] = segment.filament_span(y);
        let ends = segment.filament_ends(y);
        strips.push(FastHenryBar {
            ends: ends.map(|end| [end.x, end.y, segment.height]),
            size: [width, segment.thickness],
            resistance: (to - from) / width,
            layers,
        });
        right_edge += width;
        conductance += width / (to - from);
    }

    for strip in &mut strips {
        strip.resistance *= scale * segment.resistance * conductance;
    }
    strips
}
