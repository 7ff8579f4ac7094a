//! Turns a branch of the network into the straight bars that its current runs through.
//!
//! A *bar* is a straight rectangular conductor with uniform current, for which partial inductances
//! have closed forms. A branch stands for a *section* of the mesh: a chain of *steps*, each of
//! which passes one mesh segment forward or backward. The bars of a branch are its *path*. A wire
//! with one bend and a via, for example, has a path of two horizontal bars and a vertical one.
//!
//! Where the current spreads out in a junction, the mesh has condensed it into a few *flows*. Each
//! flow becomes a bar that carries a fraction of the branch's current. A *junction* is a small area
//! where wires meet or bend, and a *link* is a plain resistor with no place in the layout.

use crate::geometry::{Bounds, Point};
use crate::mesh::sections::cutting::{Sectioning, Step};
use crate::mesh::{Flow, Mesh, SegmentKind, SegmentShape};
use crate::stack::Stack;

/// Two bars merge if they are in line, and equally wide, to within this fraction of their width.
const MERGE_TOLERANCE: f64 = 1e-3;

/// A bar is dropped unless it is longer than this fraction of its width.
const MIN_LENGTH_IN_WIDTHS: f64 = 1e-4;

/// A straight rectangular conductor with uniform current, which is horizontal or a vertical via.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bar {
    /// The branch of the network whose current it carries.
    pub branch: u32,
    /// Its centre in plan, in µm.
    pub centre: Point,
    /// The height of its centre in the stack, in µm.
    pub height: f64,
    /// The unit vector of the current in plan, or `None` for a via.
    pub direction: Option<Point>,
    /// The fraction of the branch's current that it carries. For a via, this is negative if the
    /// current runs down.
    pub current_fraction: f64,
    /// Length, width and thickness in µm. For a via the last two lie along x and y.
    pub size: [f64; 3],
}

impl Bar {
    /// The length along the current, in µm.
    pub(super) fn length(&self) -> f64 {
        self.size[0]
    }

    /// The width in µm, which for a via is its size along x.
    fn width(&self) -> f64 {
        self.size[1]
    }

    /// The box around the bar in plan, in µm.
    pub fn bounds(&self) -> Bounds {
        let [length, width, thickness] = self.size;
        let extent = match self.direction {
            Some(direction) => {
                let cos = direction.x.abs();
                let sin = direction.y.abs();
                Point::new(cos * length + sin * width, sin * length + cos * width)
            }
            None => Point::new(width, thickness),
        };
        let half = extent * 0.5;
        Bounds {
            min: self.centre - half,
            max: self.centre + half,
        }
    }

    /// Lengthens this bar by the next one if that continues it in a straight line, with the same
    /// cross-section and current. Returns whether it did. Vias never merge.
    fn try_merge(&mut self, next: &Self) -> bool {
        let (Some(direction), Some(next_direction)) = (self.direction, next.direction) else {
            return false;
        };
        let length = self.length() + next.length();
        let tolerance = MERGE_TOLERANCE * self.width();
        let expected_centre = self.centre + direction * (0.5 * length);
        let continues = expected_centre.distance(next.centre) < tolerance
            && direction.distance(next_direction) * next.length() < tolerance
            && direction.dot(next_direction) > 0.0
            && (self.width() - next.width()).abs() < tolerance
            && self.height == next.height
            && self.current_fraction == next.current_fraction;
        if !continues {
            return false;
        }

        let start = self.centre - direction * (0.5 * self.length());
        let end = next.centre + next_direction * (0.5 * next.length());
        self.centre = start.lerp(end, 0.5);
        self.direction = Some((end - start).unit());
        self.size[0] = length;
        true
    }
}

/// The net that a branch is part of.
pub(super) fn net_of_branch(sectioning: &Sectioning, branch: u32) -> usize {
    let [start, _] = sectioning.sections[branch as usize].nodes;
    sectioning.node_nets[start as usize] as usize
}

/// The net that the bars of one branch are part of. There must be at least one bar.
pub(super) fn net_of_path(sectioning: &Sectioning, path: &[Bar]) -> usize {
    net_of_branch(sectioning, path[0].branch)
}

/// The bars of a branch, in the order of its current. A branch that is only a resistive link has
/// none.
pub(crate) fn of_section(
    mesh: &Mesh,
    sectioning: &Sectioning,
    branch: u32,
    stack: &Stack,
) -> Vec<Bar> {
    let steps = sectioning.steps(&sectioning.sections[branch as usize]);
    of_steps(mesh, steps, branch, stack)
}

/// The bars along a chain of steps through the mesh, each marked as part of `branch`. Bars in a
/// straight line are merged, and those of negligible length are dropped.
pub(crate) fn of_steps(mesh: &Mesh, steps: &[Step], branch: u32, stack: &Stack) -> Vec<Bar> {
    let mut bars: Vec<Bar> = Vec::new();
    for step in steps {
        let segment = &mesh.segments[step.segment as usize];
        // The flows of such a segment replace its own shape.
        if segment.kind == SegmentKind::Spread {
            for flow in flows_of(mesh, step.segment) {
                bars.push(of_flow(flow, sign_of(step), branch, stack));
            }
        } else if let Some(bar) = of_shape(&segment.shape, step, branch, stack) {
            let is_merged = bars.last_mut().is_some_and(|last| last.try_merge(&bar));
            if !is_merged {
                bars.push(bar);
            }
        }
    }

    bars.retain(|bar| bar.length() > MIN_LENGTH_IN_WIDTHS * bar.width());
    bars
}

/// +1 if a step follows its segment, and −1 if it runs against it.
fn sign_of(step: &Step) -> f64 {
    if step.forward { 1.0 } else { -1.0 }
}

/// The flows into which the current of a segment in a junction is condensed. There may be none.
fn flows_of(mesh: &Mesh, segment: u32) -> &[Flow] {
    let spreads = &mesh.spreads;
    // The mesh keeps this list sorted by segment.
    let Ok(index) = spreads.binary_search_by_key(&segment, |&(segment, _)| segment) else {
        return &[];
    };
    let (_, flows) = &spreads[index];
    flows
}

/// The bar for a step along a segment of this shape, or `None` for a link, which has no place.
fn of_shape(shape: &SegmentShape, step: &Step, branch: u32, stack: &Stack) -> Option<Bar> {
    match *shape {
        SegmentShape::Link => None,
        SegmentShape::Flat {
            conductor,
            ends: [a, b],
            width,
        } => {
            let metal = &stack.conductors[usize::from(conductor)];
            let along_current = if step.forward { b - a } else { a - b };
            Some(Bar {
                branch,
                centre: a.lerp(b, 0.5),
                height: metal.middle(),
                direction: Some(along_current.unit()),
                current_fraction: 1.0,
                size: [a.distance(b), width, metal.thickness],
            })
        }
        SegmentShape::Vertical {
            conductors,
            centre,
            size,
        } => {
            let [bottom, top] =
                conductors.map(|conductor| stack.conductors[usize::from(conductor)].middle());
            Some(Bar {
                branch,
                centre,
                height: 0.5 * (bottom + top),
                direction: None,
                current_fraction: sign_of(step),
                size: [top - bottom, size.x, size.y],
            })
        }
    }
}

/// The bar for one flow in a junction. `sign` is −1 if the branch runs against the flow's segment,
/// and otherwise +1.
fn of_flow(flow: &Flow, sign: f64, branch: u32, stack: &Stack) -> Bar {
    let [lower, upper] = flow
        .conductors
        .map(|conductor| &stack.conductors[conductor as usize]);
    let height = 0.5 * (lower.middle() + upper.middle());
    let [along, across] = flow.size;

    let is_horizontal = flow.conductors[0] == flow.conductors[1];
    if is_horizontal {
        return Bar {
            branch,
            centre: flow.centre,
            height,
            direction: Some(flow.direction * sign),
            current_fraction: flow.current_fraction,
            size: [along, across, lower.thickness],
        };
    }

    let footprint = SegmentShape::vertical_size(Point::new(along, across), flow.direction);
    Bar {
        branch,
        centre: flow.centre,
        height,
        direction: None,
        current_fraction: flow.current_fraction * sign,
        size: [upper.middle() - lower.middle(), footprint.x, footprint.y],
    }
}
