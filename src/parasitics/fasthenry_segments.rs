//! The mesh as uniform bars between nodes, which is what other inductance solvers take.
//!
//! A junction becomes its arms, and the conductivities are scaled so that each branch keeps its resistance. A wire is
//! several lanes side by side, mitred at its bends. FastHenry's own filaments would all have the length of the centre
//! line, and so miss that current crowds to the inside of a coil.

use super::eddy::pieces::{WireEnds, stretches};
use super::eddy::straight_segment::{SHARPEST_MITRE, StraightSegment};
use crate::circuit::{GROUND, SHORT_OHM};
use crate::geometry::Point;
use crate::mesh::sections::cutting::{Sectioning, Step};
use crate::mesh::{Mesh, SegmentShape};
use crate::stack::Stack;

/// The side of the cube that stands for a resistance with no place of its own, in µm.
const LUMP: f64 = 0.01;

/// The most lanes from an edge to the middle one, each twice as wide as the last.
const MAX_DOUBLINGS: u32 = 4;

/// A bar that joins two points of one node has this share of the resistance of the bar that it serves.
const JOIN: f64 = 1e-4;

type Place = [f64; 3];

#[derive(Clone, Copy)]
pub(crate) struct Line<End = usize> {
    pub ends: [End; 2],
    /// Width and thickness. For a via they lie along x and y.
    pub size: [f64; 2],
    pub resistance: f64,
    /// The filaments across the thickness.
    pub layers: u32,
}

#[derive(Default)]
pub(crate) struct FastHenrySegments {
    pub points: Vec<Place>,
    pub lines: Vec<Line>,
    /// Points far apart that are joined outside the layout.
    pub joins: Vec<[usize; 2]>,
    /// The points of each node. Those of the network come first.
    nodes: Vec<Vec<usize>>,
}

pub(crate) fn distance(a: Place, b: Place) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

impl FastHenrySegments {
    pub fn new(mesh: &Mesh, sectioning: &Sectioning, stack: &Stack, frequency: f64) -> Self {
        let mut frame = Self {
            nodes: vec![Vec::new(); sectioning.node_nets.len()],
            ..Self::default()
        };
        let mut outside = vec![false; sectioning.node_nets.len()];
        let terminals = mesh
            .terminals
            .iter()
            .map(|&node| sectioning.interpolations[node as usize].nearer());
        terminals
            .filter(|&node| node != GROUND)
            .for_each(|node| outside[node as usize] = true);
        let (wires, mut lumps) = (WireEnds::new(mesh, stack), Vec::new());
        for section in &sectioning.sections {
            let (stages, unplaced) =
                in_series(mesh, &wires, sectioning.steps(section), stack, frequency);
            let (mut node, end, count) = (
                section.nodes[0] as usize,
                section.nodes[1] as usize,
                stages.len(),
            );
            for (k, stage) in stages.into_iter().enumerate() {
                let next = if k + 1 == count && unplaced.is_none() {
                    end
                } else {
                    frame.nodes.len()
                };
                frame
                    .nodes
                    .resize(frame.nodes.len().max(next + 1), Vec::new());
                stage
                    .into_iter()
                    .for_each(|line| frame.add(line, [node, next], &outside));
                node = next;
            }
            lumps.extend(unplaced.map(|resistance| ([node, end], resistance)));
        }
        // A lump goes where one of its nodes is, which may be known only from another lump.
        let mut stuck = false;
        while !lumps.is_empty() {
            let before = lumps.len();
            lumps.retain(|&([a, b], resistance)| {
                let nodes = if frame.nodes[a].is_empty() {
                    [b, a]
                } else {
                    [a, b]
                };
                let known = frame
                    .point_of(nodes[0] as u32)
                    .map(|point| frame.points[point]);
                let Some([x, y, z]) = known.or(std::mem::take(&mut stuck).then_some([0.0; 3]))
                else {
                    return true;
                };
                frame.add(
                    Line {
                        ends: [[x, y, z], [x, y, z + LUMP]],
                        size: [LUMP; 2],
                        resistance,
                        layers: 1,
                    },
                    nodes,
                    &[],
                );
                false
            });
            stuck = lumps.len() == before;
        }
        frame
    }

    /// The point in the middle of a node of the network.
    pub fn point_of(&self, node: u32) -> Option<usize> {
        let points = self.nodes.get(node as usize)?;
        let spread = |own: &usize| {
            points
                .iter()
                .map(|&other| distance(self.points[*own], self.points[other]).powi(2))
                .sum::<f64>()
        };
        points
            .iter()
            .copied()
            .min_by(|a, b| spread(a).total_cmp(&spread(b)))
    }

    /// Declares nodes of the network one.
    pub fn join_nodes(&mut self, nodes: &[u32]) {
        let points: Vec<usize> = nodes
            .iter()
            .filter_map(|&node| self.point_of(node))
            .collect();
        let least = self
            .lines
            .iter()
            .map(|line| line.resistance)
            .fold(1.0, f64::min);
        points
            .windows(2)
            .for_each(|pair| self.join([pair[0], pair[1]], least, true));
    }

    /// Some solvers move points that are declared one. So a join is a bar, or if it must be `ideal`, a stub that such a
    /// solver stretches into that bar.
    fn join(&mut self, [known, new]: [usize; 2], resistance: f64, ideal: bool) {
        let [from, to] = [new, known].map(|point| self.points[point]);
        let (gap, mut end) = (distance(from, to), known);
        let share = if ideal { 1e-3 } else { 1.0 };
        if ideal {
            end = self.points.len();
            self.points
                .push([0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis])));
            self.joins.push([known, end]);
        }
        self.lines.push(Line {
            ends: [new, end],
            size: [gap, 0.3 * gap],
            resistance: share * resistance,
            layers: 1,
        });
    }

    fn add(&mut self, line: Line<Place>, nodes: [usize; 2], outside: &[bool]) {
        let ends = [0, 1].map(|side| {
            let (at, node, new) = (line.ends[side], nodes[side], self.points.len());
            let gaps = self.nodes[node]
                .iter()
                .map(|&point| (distance(self.points[point], at), point));
            let nearest = gaps.min_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((_, point)) = nearest.filter(|near| {
                near.0 < 1e-3 * line.size[0].min(distance(line.ends[0], line.ends[1]))
            }) {
                return point;
            }
            self.points.push(at);
            self.nodes[node].push(new);
            if let Some((gap, point)) = nearest {
                self.join(
                    [point, new],
                    JOIN * line.resistance,
                    outside.get(node) == Some(&true) && gap > 3.0 * line.size[0],
                );
            }
            new
        });
        self.lines.push(Line {
            ends,
            size: line.size,
            resistance: line.resistance,
            layers: line.layers,
        });
    }
}

/// The stages of one section, each of lines in parallel, and the resistance that has no place among them.
fn in_series(
    mesh: &Mesh,
    wires: &WireEnds,
    steps: &[Step],
    stack: &Stack,
    frequency: f64,
) -> (Vec<Vec<Line<Place>>>, Option<f64>) {
    let segment = |step: &Step| &mesh.segments[step.segment as usize];
    let via = |step: &Step| {
        let SegmentShape::Upright {
            conductors,
            centre,
            size,
        } = segment(step).shape
        else {
            return None;
        };
        let mut ends = conductors.map(|conductor| {
            [
                centre.x,
                centre.y,
                stack.conductors[usize::from(conductor)].middle(),
            ]
        });
        ends.rotate_left(usize::from(!step.forward));
        // The bar at the hub of a junction has its resistance in the arms.
        Some(Line {
            ends,
            size: size.into(),
            resistance: segment(step).resistance.max(SHORT_OHM),
            layers: 1,
        })
    };
    let mut parts = stretches(mesh, wires, steps, stack);
    for k in 1..parts.len() {
        if let [before, after] = &mut parts[k - 1..=k]
            && let (Some((a, _)), Some((b, _))) = (&mut before.strand, &mut after.strand)
        {
            a.mitre(1, b, 0, SHARPEST_MITRE);
        }
    }
    let in_plan: f64 = steps
        .iter()
        .filter(|step| via(step).is_none())
        .map(|step| segment(step).resistance)
        .sum();
    let nominal: f64 = parts
        .iter()
        .filter_map(|part| Some(part.strand?.0.resistance))
        .sum();
    let mut stages = Vec::new();
    for part in parts {
        stages.extend(
            steps[part.steps]
                .iter()
                .filter_map(via)
                .map(|line| vec![line]),
        );
        // An arm whose resistance is held elsewhere is nearly a perfect conductor, and has no skin to resolve.
        let depth = |strand: &StraightSegment| {
            if in_plan < 0.1 * nominal {
                f64::MAX
            } else {
                strand.section(stack).skin_depth(frequency)
            }
        };
        stages.extend(
            part.strand
                .map(|(strand, _)| lanes(strand, depth(&strand), (in_plan / nominal).max(1e-4))),
        );
    }
    let unplaced =
        (stages.is_empty() || (nominal == 0.0 && in_plan > 0.0)).then_some(in_plan.max(1e-6));
    (stages, unplaced)
}

fn lanes(mut strand: StraightSegment, skin_depth: f64, scale: f64) -> Vec<Line<Place>> {
    let whole = |doublings: u32| f64::from(3 * 2u32.pow(doublings) - 2);
    let doublings = |side: f64| {
        (0..MAX_DOUBLINGS)
            .take_while(|&k| side / whole(k) > 0.5 * skin_depth)
            .count() as u32
    };
    let (across, layers) = (
        if strand.slab {
            0
        } else {
            doublings(strand.width)
        },
        1 + 2 * doublings(strand.thickness),
    );
    // The inner lane of a short piece keeps a fifth of its length.
    let room =
        0.8 * strand.length / (0.5 * strand.width * (strand.slants[0] - strand.slants[1]).abs());
    strand.slants = strand.slants.map(|slant| slant * room.min(1.0));

    let (mut lines, mut edge, mut conductance) = (Vec::new(), -0.5 * strand.width, 0.0);
    for width in (0..across)
        .chain((0..=across).rev())
        .map(|k| strand.width * f64::from(2u32.pow(k)) / whole(across))
    {
        let (y, span) = (edge + 0.5 * width, strand.lane(edge + 0.5 * width));
        let ends = span
            .map(|x| strand.centre() + Point::new(x, y).out_of_frame(strand.way))
            .map(|p| [p.x, p.y, strand.height]);
        lines.push(Line {
            ends,
            size: [width, strand.thickness],
            resistance: (span[1] - span[0]) / width,
            layers,
        });
        (edge, conductance) = (edge + width, conductance + width / (span[1] - span[0]));
    }
    lines
        .iter_mut()
        .for_each(|line| line.resistance *= scale * strand.resistance * conductance);
    lines
}
