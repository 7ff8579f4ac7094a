//! Sorts straight bars into families that are parallel.
//!
//! A *family* is all bars that run along one axis, in either direction. A Manhattan layout has
//! three: along x, along y, and the vertical vias. An octagonal coil adds the two diagonals. Within
//! a family, the bars are stored in a frame whose first coordinate runs along the axis, which is
//! the form that the vectorised kernel for parallel bars takes.
//!
//! A *bar* is a straight rectangular conductor with uniform current. An *inductor* is a branch of
//! the network, whose current runs through some bars. A *block* is the centre and size of a bar in
//! its family's frame.

use std::f64::consts::PI;

use super::bars::Bar;
use crate::geometry::Point;
use crate::parasitics::kernel::{Block, Blocks};

/// Directions that are closer than this many radians are parallel, and those this close to a right
/// angle are orthogonal.
const ANGLE_TOLERANCE: f64 = 2e-4;

/// Rounding its ends to the layout's grid may move them this many grid steps across a bar, which
/// turns a short bar by more than [`ANGLE_TOLERANCE`].
const ROUNDING_STEPS: f64 = 1.5;

/// However short a bar is, it joins no family that is further off than this many radians.
const MAX_ANGLE_TOLERANCE: f64 = 10.0 * ANGLE_TOLERANCE;

/// The index of the family of the vias.
const VIA_FAMILY: usize = 0;

/// Bars that run along one axis, in either direction, in the order of their inductors.
pub(crate) struct Family {
    /// The unit vector of the axis in plan, or `None` for the vias.
    axis: Option<Point>,
    /// The centre and size of each bar, in the family's frame.
    pub blocks: Blocks,
    /// Whose current each of `blocks` carries.
    pub(super) members: Vec<Member>,
}

/// The current in one bar of a family.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// The index of the inductor that the bar is part of.
    pub inductor: u32,
    /// The fraction of the inductor's current that it carries. It is negative against the axis.
    pub weight: f64,
}

impl Family {
    fn new(axis: Option<Point>) -> Self {
        Self {
            axis,
            blocks: Blocks::default(),
            members: Vec::new(),
        }
    }

    /// Appends a bar of an inductor, and returns its position in the family. The inductors must
    /// come in ascending order.
    pub(super) fn push(&mut self, bar: &Bar, inductor: u32) -> u32 {
        let mut weight = bar.current_fraction;
        let centre = match self.axis.zip(bar.direction) {
            Some((axis, direction)) => {
                let follows_axis = direction.dot(axis) > 0.0;
                if !follows_axis {
                    weight = -weight;
                }
                let in_frame = bar.centre.to_frame(axis);
                [in_frame.x, in_frame.y, bar.height]
            }
            // A via runs along z, so its height is the first coordinate.
            None => [bar.height, bar.centre.x, bar.centre.y],
        };

        let position = self.members.len() as u32;
        self.blocks.push(Block {
            centre,
            size: bar.size,
        });
        self.members.push(Member { inductor, weight });
        position
    }

    /// The cosine and sine of the angle from this family's axis to that of another family, or
    /// `None` if they are orthogonal and so have no mutual inductance.
    pub(super) fn rotation_to(&self, other: &Self) -> Option<Point> {
        let rotation = other.axis?.to_frame(self.axis?);
        (rotation.x.abs() > ANGLE_TOLERANCE).then_some(rotation)
    }
}

/// The axis of a horizontal family.
struct KnownAxis {
    /// Its angle from the x axis, from 0 to π.
    angle: f64,
    family: usize,
}

impl KnownAxis {
    /// The angle between this axis and a line at `angle`, from 0 to π/2.
    fn angle_to(&self, angle: f64) -> f64 {
        0.5 * PI - ((self.angle - angle).abs() - 0.5 * PI).abs()
    }
}

/// Returns the families that the bars need, still empty, and the index of each bar's family. The
/// vias' family is always the first.
///
/// The longest bars set the axes, as their directions are the least disturbed by rounding to the
/// grid, whose step is `unit` µm.
pub(super) fn classify(bars: &[&Bar], unit: f64) -> (Vec<Family>, Vec<usize>) {
    let mut longest_first: Vec<usize> = (0..bars.len()).collect();
    longest_first.sort_by(|&a, &b| bars[b].length().total_cmp(&bars[a].length()));

    let mut families = vec![Family::new(None)];
    let mut family_of_bar = vec![VIA_FAMILY; bars.len()];
    let mut axes_by_angle: Vec<KnownAxis> = Vec::new();
    for index in longest_first {
        // A via stays in the family that every bar starts in.
        let Some(direction) = bars[index].direction else {
            continue;
        };
        let angle = direction.y.atan2(direction.x).rem_euclid(PI);
        let tolerance = (ROUNDING_STEPS * unit / bars[index].length())
            .clamp(ANGLE_TOLERANCE, MAX_ANGLE_TOLERANCE);
        let position = axes_by_angle.partition_point(|axis| axis.angle < angle);

        family_of_bar[index] = match nearest_axis(&axes_by_angle, position, angle) {
            Some(axis) if axis.angle_to(angle) <= tolerance => axis.family,
            _ => {
                let family = families.len();
                families.push(Family::new(Some(direction)));
                axes_by_angle.insert(position, KnownAxis { angle, family });
                family
            }
        };
    }
    (families, family_of_bar)
}

/// The nearer of the two axes on either side of `angle`, which would be inserted at `position` in
/// the sorted `axes`. The list wraps around, since π is the same axis as 0.
fn nearest_axis(axes: &[KnownAxis], position: usize, angle: f64) -> Option<&KnownAxis> {
    if axes.is_empty() {
        return None;
    }
    let above = &axes[position % axes.len()];
    let below = &axes[(position + axes.len() - 1) % axes.len()];
    [above, below]
        .into_iter()
        .min_by(|a, b| a.angle_to(angle).total_cmp(&b.angle_to(angle)))
}
