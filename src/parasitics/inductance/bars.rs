//! The straight bars that a branch's current runs through.

use crate::geometry::{Bounds, Point};
use crate::mesh::sections::cutting::{Sectioning, Step};
use crate::mesh::{Flow, Mesh, SegmentKind, SegmentShape};
use crate::stack::Stack;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Bar {
    pub branch: u32,
    pub centre: Point,
    pub height: f64,
    /// The way of the current in plan. It is nothing for a via.
    pub direction: Option<Point>,
    /// The share of the branch's current that it carries. For a via, this is negative if the current runs down.
    pub current_fraction: f64,
    /// Length, width and thickness. For a via the last two lie along x and y.
    pub size: [f64; 3],
}

impl Bar {
    pub fn bounds(&self) -> Bounds {
        let half = match self.direction {
            Some(way) => {
                let (x, y) = (way.x.abs(), way.y.abs());
                Point::new(
                    x * self.size[0] + y * self.size[1],
                    y * self.size[0] + x * self.size[1],
                ) * 0.5
            }
            None => Point::new(self.size[1], self.size[2]) * 0.5,
        };
        Bounds {
            min: self.centre - half,
            max: self.centre + half,
        }
    }

    /// Takes in the next bar if that carries straight on.
    fn extend(&mut self, next: &Self) -> bool {
        let (Some(way), Some(next_way)) = (self.direction, next.direction) else {
            return false;
        };
        let length = self.size[0] + next.size[0];
        let tolerance = 1e-3 * self.size[1];
        let straight_on = (self.centre + way * (0.5 * length)).distance(next.centre) < tolerance
            && way.distance(next_way) * next.size[0] < tolerance
            && way.dot(next_way) > 0.0
            && (self.size[1] - next.size[1]).abs() < tolerance
            && self.height == next.height
            && self.current_fraction == next.current_fraction;
        if straight_on {
            let ends = [
                self.centre - way * (0.5 * self.size[0]),
                next.centre + next_way * (0.5 * next.size[0]),
            ];
            (self.centre, self.direction, self.size[0]) = (
                ends[0].lerp(ends[1], 0.5),
                Some((ends[1] - ends[0]).unit()),
                length,
            );
        }
        straight_on
    }
}

pub(crate) fn of_section(
    mesh: &Mesh,
    sectioning: &Sectioning,
    branch: u32,
    stack: &Stack,
) -> Vec<Bar> {
    of_steps(
        mesh,
        sectioning.steps(&sectioning.sections[branch as usize]),
        branch,
        stack,
    )
}

/// `sign` is −1 if the branch runs against the flow's segment.
fn of_flow(flow: &Flow, sign: f64, branch: u32, stack: &Stack) -> Bar {
    let [lower, upper] = flow
        .conductors
        .map(|conductor| &stack.conductors[conductor as usize]);
    let (centre, height) = (flow.centre, 0.5 * (lower.middle() + upper.middle()));
    if flow.conductors[0] == flow.conductors[1] {
        let size = [flow.size[0], flow.size[1], lower.thickness];
        return Bar {
            branch,
            centre,
            height,
            direction: Some(flow.direction * sign),
            current_fraction: flow.current_fraction,
            size,
        };
    }
    let [x, y] = SegmentShape::upright_size(Point::new(flow.size[0], flow.size[1]), flow.direction)
        .to_array();
    let size = [upper.middle() - lower.middle(), x, y];
    Bar {
        branch,
        centre,
        height,
        direction: None,
        current_fraction: flow.current_fraction * sign,
        size,
    }
}

pub(crate) fn of_steps(mesh: &Mesh, steps: &[Step], branch: u32, stack: &Stack) -> Vec<Bar> {
    let middle = |conductor: u16| stack.conductors[usize::from(conductor)].middle();
    let mut bars: Vec<Bar> = Vec::new();
    for step in steps {
        let (segment, sign) = (
            &mesh.segments[step.segment as usize],
            if step.forward { 1.0 } else { -1.0 },
        );
        if segment.kind == SegmentKind::Spread {
            let flows = mesh
                .spreads
                .binary_search_by_key(&step.segment, |spread| spread.0)
                .map_or(&[][..], |k| &mesh.spreads[k].1);
            bars.extend(flows.iter().map(|flow| of_flow(flow, sign, branch, stack)));
            continue;
        }
        let bar = match segment.shape {
            SegmentShape::Link => continue,
            SegmentShape::Flat {
                conductor,
                ends: [a, b],
                width,
            } => {
                let size = [
                    a.distance(b),
                    width,
                    stack.conductors[usize::from(conductor)].thickness,
                ];
                let direction = Some(if step.forward { b - a } else { a - b }.unit());
                Bar {
                    branch,
                    centre: a.lerp(b, 0.5),
                    height: middle(conductor),
                    direction,
                    current_fraction: 1.0,
                    size,
                }
            }
            SegmentShape::Upright {
                conductors,
                centre,
                size,
            } => {
                let [low, high] = conductors.map(middle);
                Bar {
                    branch,
                    centre,
                    height: 0.5 * (low + high),
                    direction: None,
                    current_fraction: sign,
                    size: [high - low, size.x, size.y],
                }
            }
        };
        if !bars.last_mut().is_some_and(|last| last.extend(&bar)) {
            bars.push(bar);
        }
    }
    bars.retain(|bar| bar.size[0] > 1e-4 * bar.size[1]);
    bars
}
