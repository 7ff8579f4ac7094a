//! The mesh as uniform bars between centre lines, which is what other inductance solvers take.
//!
//! A junction becomes its arms. The conductivities are scaled so that each branch keeps its resistance.

use super::eddy::pieces::{Stretch, stretches};
use super::sections::Ladders;
use crate::geometry::Point;
use crate::mesh::{Mesh, Shape};
use crate::stack::Stack;

/// The side of the cube that stands for a resistance with no place of its own, in µm.
const LUMP: f64 = 0.01;

/// The most filaments from the surface to the middle one, each twice as thick as the last.
const MOST_LAYERS: u32 = 4;

pub(crate) struct Line {
    /// Those of the network come first. Ends on one node need not be in one place.
    pub nodes: [u32; 2],
    pub ends: [[f64; 3]; 2],
    /// Width and thickness. For a via they lie along x and y.
    pub size: [f64; 2],
    pub resistance: f64,
    /// Across the width and the thickness.
    pub filaments: [u32; 2],
}

pub(crate) fn centre_lines(mesh: &Mesh, ladders: &Ladders, stack: &Stack, frequency: f64) -> Vec<Line> {
    let (mut lines, mut next_node) = (Vec::<Line>::new(), ladders.nets.len() as u32);
    let middle = |conductor: u16| stack.conductors[usize::from(conductor)].middle();
    for section in &ladders.sections {
        let (steps, first) = (ladders.steps(section), lines.len());
        let (mut unplaced, mut nominal) = (0.0, 0.0);
        for Stretch { steps: range, strand } in stretches(mesh, steps, stack) {
            for step in &steps[range] {
                let segment = &mesh.segments[step.segment as usize];
                let Shape::Upright { conductors, centre: Point { x, y }, size } = segment.shape else {
                    unplaced += segment.resistance;
                    continue;
                };
                let mut ends = conductors.map(|conductor| [x, y, middle(conductor)]);
                ends.rotate_left(usize::from(!step.forward));
                lines.push(Line {
                    nodes: [0; 2],
                    ends,
                    size: size.into(),
                    resistance: segment.resistance,
                    filaments: [1; 2],
                });
            }
            if let Some((strand, _)) = strand {
                let depth = strand.section(stack).skin_depth(frequency);
                let count = |side: f64| {
                    1 + 2
                        * (0..MOST_LAYERS).take_while(|&k| side / f64::from(3 * 2u32.pow(k) - 2) > 0.5 * depth).count()
                            as u32
                };
                nominal += strand.resistance;
                lines.push(Line {
                    nodes: [0; 2],
                    ends: [0, 1].map(|side| [strand.end(side).x, strand.end(side).y, strand.height]),
                    size: [strand.width, strand.thickness],
                    resistance: strand.resistance,
                    filaments: [if strand.slab { 1 } else { count(strand.width) }, count(strand.thickness)],
                });
            }
        }
        for line in lines[first..].iter_mut().filter(|line| line.ends[0][2] == line.ends[1][2]) {
            line.resistance *= (unplaced / nominal).max(1e-4);
            // An arm whose resistance is held elsewhere is nearly a perfect conductor, and has no skin to resolve.
            line.filaments = if unplaced < 0.1 * nominal { [1; 2] } else { line.filaments };
        }
        if nominal == 0.0 && (unplaced > 0.0 || lines.len() == first) {
            let [x, y, z] = lines.last().map_or([0.0; 3], |line| line.ends[1]);
            let ends = [[x, y, z], [x, y, z + LUMP]];
            lines.push(Line {
                nodes: [0; 2],
                ends,
                size: [LUMP; 2],
                resistance: unplaced.max(1e-6),
                filaments: [1; 2],
            });
        }
        let (mut node, last) = (section.nodes[0], lines.len() - 1);
        for (k, line) in lines.iter_mut().enumerate().skip(first) {
            line.nodes = [node, if k == last { section.nodes[1] } else { next_node }];
            (node, next_node) = (line.nodes[1], next_node + u32::from(k != last));
        }
    }
    lines
}
