//! The inductances between the lanes of one strand and those of its neighbours.

use super::equivalent_filaments::{Grid, Laned, Resolution};
use super::straight_segment::StraightSegment;
use crate::geometry::{Point, segment_distance, segments_cross};
use crate::mesh::accuracy::Refinement;
use crate::parasitics::kernel::filaments;
use crate::parasitics::kernel::filaments::{Rectangles, Skews, Spans};

/// Strands closer than this many radians are parallel, and those this close to a right angle are orthogonal.
const SAME_WAY: f64 = 2e-3;

/// The geometric mean distance of a rectangle from itself, over the sum of its sides.
const OWN_DISTANCE: f64 = 0.2235;

/// The block of one neighbour: the grids of both, and so the number of its values.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pair {
    pub other: u32,
    pub grids: [Grid; 2],
}

/// Which list holds the values of a block.
#[derive(Clone, Copy)]
enum Method {
    Parallel,
    Skew,
    Distant,
}

/// Gathers the pairs of one strand, so that the kernels get them in long batches.
pub(super) struct Pairs<'a> {
    profiles: &'a [Laned],
    detail: &'a Refinement,
    resolution: Resolution,
    /// Each with the skews of its two strands.
    pairs: Vec<(Pair, Method, [f64; 2])>,
    sections: Rectangles,
    spans: Spans,
    skews: Skews,
    distant: Vec<f64>,
}

/// A lane in the frame of its own strand: its centre and size in y and z, and its ends.
#[derive(Clone, Copy)]
struct Lane {
    centre: [f64; 2],
    size: [f64; 2],
    ends: [f64; 2],
}

fn lanes(strand: &StraightSegment, grid: Grid) -> smallvec::SmallVec<[Lane; 12]> {
    let ([across, up], mut lanes) = (grid.lanes(), smallvec::SmallVec::new());
    for y in across {
        lanes.extend(up.iter().map(|z| Lane {
            centre: [y.0 * strand.width, strand.height + z.0 * strand.thickness],
            size: [y.1 * strand.width, z.1 * strand.thickness],
            ends: strand.lane(y.0 * strand.width),
        }));
    }
    lanes
}

/// How two strands lie to each other.
struct Lie {
    /// The middle and the way of the second, in the frame of the first.
    offset: Point,
    turn: Point,
    parallel: bool,
    /// The gaps along, across and up.
    gaps: [f64; 3],
    touching: bool,
}

impl Lie {
    fn new(a: &StraightSegment, b: &StraightSegment) -> Self {
        let (offset, turn) = (
            (b.centre() - a.centre()).to_frame(a.way),
            b.way.to_frame(a.way),
        );
        let (parallel, [length, width]) = (
            turn.y.abs() < SAME_WAY,
            [0.5 * (a.length + b.length), 0.5 * (a.width + b.width)],
        );
        let up = (a.height - b.height).abs() - 0.5 * (a.thickness + b.thickness);
        let apart = offset.dot(offset).sqrt();
        let [along, across] = if parallel {
            [offset.x.abs() - length, offset.y.abs() - width]
        } else if apart > 4.0 * length {
            [0.0, apart - length - width]
        } else if segments_cross((a.end(0), a.end(1)), (b.end(0), b.end(1))) {
            [0.0; 2]
        } else {
            let from = |a: &StraightSegment, b: &StraightSegment| {
                [0, 1].map(|side| segment_distance(a.end(side), b.end(0), b.end(1)))
            };
            [
                0.0,
                [from(a, b), from(b, a)]
                    .into_iter()
                    .flatten()
                    .fold(f64::MAX, f64::min)
                    - width,
            ]
        };
        let gaps = [along, across, up].map(|gap| gap.max(0.0));
        Self {
            offset,
            turn,
            parallel,
            gaps,
            touching: gaps[2] == 0.0 && gaps[0] + gaps[1] < 0.02 * width,
        }
    }
}

impl<'a> Pairs<'a> {
    pub fn new(profiles: &'a [Laned], detail: &'a Refinement) -> Self {
        Self {
            profiles,
            detail,
            resolution: Resolution::new(detail.equivalent_filament_tolerance),
            pairs: Vec::new(),
            sections: Rectangles::default(),
            spans: Spans::default(),
            skews: Skews::default(),
            distant: Vec::new(),
        }
    }

    fn grid(&self, own: &StraightSegment, other: &StraightSegment, lie: &Lie) -> Grid {
        let odd = own
            .profile
            .map_or([false; 2], |profile| self.profiles[profile as usize].odd);
        let [along, aside, up] = lie.gaps;
        let mut counts = [
            self.resolution
                .count(own.width, aside, (along * along + up * up).sqrt())
                .max(2),
            self.resolution
                .count(own.thickness, up, (along * along + aside * aside).sqrt())
                .max(2),
        ];
        // Only metal side by side makes a field as sharp as its gap.
        if lie.touching || along > 0.0 || lie.turn.y.abs() > 0.3 {
            let [longer, shorter] = self.detail.touching_filaments;
            let most = if own.width >= own.thickness {
                [longer, shorter]
            } else {
                [shorter, longer]
            };
            let stacked = if up > 0.0 { 2 } else { 1 };
            counts = [counts[0].min(stacked * most[0]), counts[1].min(most[1])];
        }
        let rise = (own.height - other.height).abs();
        let level = rise <= 0.02 * (along + aside);
        if !odd[1] || (level && (counts[1] == 2 || own.slab)) {
            counts[1] = 1;
        } else if own.slab {
            counts[1] = 2;
        }
        // A parallel lane may be of any width, but one at an angle is a line.
        if !odd[0] && (lie.parallel || lie.touching || own.width < 0.3 * (aside + up)) {
            counts[0] = 1;
        }
        Grid::with(counts)
    }

    /// Adds the block between two strands, unless neither has a mode that feels the other.
    pub fn add(&mut self, a: &StraightSegment, b: &StraightSegment, other: u32) {
        let same_plate = a.slab && b.slab && a.conductor == b.conductor;
        if (a.profile.is_none() && b.profile.is_none())
            || same_plate
            || a.way.dot(b.way).abs() < SAME_WAY
        {
            return;
        }
        let lie = Lie::new(a, b);
        let grids = [self.grid(a, b, &lie), self.grid(b, a, &lie)];
        if [(a, grids[0]), (b, grids[1])]
            .iter()
            .all(|(strand, grid)| strand.profile.is_none() || grid.len() == 1)
        {
            return;
        }
        let (own, theirs) = (lanes(a, grids[0]), lanes(b, grids[1]));
        let reach = |strand: &StraightSegment| strand.length + strand.width;
        let method = match lie.offset.dot(lie.offset) > (2.5 * reach(a).max(reach(b))).powi(2) {
            _ if lie.parallel => Method::Parallel,
            true => Method::Distant,
            false => Method::Skew,
        };
        for (p, q) in own.iter().flat_map(|p| theirs.iter().map(move |q| (p, q))) {
            // From the middle of the first lane's line to that of the second.
            let step = lie.offset + lie.turn.left() * q.centre[0] - Point::new(0.0, p.centre[0]);
            let rise = q.centre[1] - p.centre[1];
            match method {
                Method::Parallel => {
                    self.sections
                        .push([step.y, rise, p.size[0], p.size[1], q.size[0], q.size[1]]);
                    let [from, to] = q.ends.map(|end| step.x + end * lie.turn.x.signum());
                    self.spans.push([p.ends[0], p.ends[1], from, to]);
                }
                Method::Distant => {
                    let middle = |lane: &Lane| 0.5 * (lane.ends[0] + lane.ends[1]);
                    let [x, y] =
                        (step + lie.turn * middle(q) - Point::new(middle(p), 0.0)).to_array();
                    let lengths = [p, q].map(|lane| lane.ends[1] - lane.ends[0]);
                    self.distant
                        .push(filaments::distant([x, y, rise], lengths, lie.turn.into()));
                }
                Method::Skew => {
                    let t = step.y / lie.turn.y;
                    let s = t * lie.turn.x - step.x;
                    let own = 0.5 * OWN_DISTANCE * (p.size[0] + p.size[1] + q.size[0] + q.size[1]);
                    // Lanes that meet keep the distance that a lane has from itself, as they would in a straight line.
                    let floor = match (lie.touching, a.profile.and(b.profile)) {
                        (false, _) => 1e-6 * own * own,
                        (true, None) => own * own,
                        (true, Some(_)) => {
                            let gaps = q.ends.map(|far| {
                                p.ends
                                    .map(|near| step + lie.turn * far - Point::new(near, 0.0))
                            });
                            let gap = gaps
                                .into_iter()
                                .flatten()
                                .map(|gap| gap.dot(gap))
                                .fold(f64::MAX, f64::min);
                            (own * own - gap - rise * rise).max(0.01 * own * own)
                        }
                    };
                    let z = (rise * rise + floor).sqrt();
                    self.skews.push([
                        s + p.ends[0],
                        s + p.ends[1],
                        t + q.ends[0],
                        t + q.ends[1],
                        z,
                        lie.turn.x,
                        lie.turn.y.abs(),
                    ]);
                }
            }
        }
        self.pairs
            .push((Pair { other, grids }, method, [a.dc_skew(), b.dc_skew()]));
    }

    /// The blocks of the strand `own` and their values by rows, less what the branches' currents alone give.
    ///
    /// The strand's block with itself is halved, as it will be applied both ways. It leaves out the inductance of an
    /// endless wire, which the profile knows better.
    pub fn take(&mut self, own: u32, length: f64) -> (Vec<Pair>, Vec<f32>) {
        let squares = filaments::mean_distances(&self.sections);
        let mut parallel = squares.clone();
        filaments::parallel(&self.spans, &mut parallel);
        let mut lists = [
            parallel,
            filaments::skew(&self.skews),
            std::mem::take(&mut self.distant),
        ];
        let (mut values, mut firsts) =
            (Vec::with_capacity(lists.iter().map(Vec::len).sum()), [0; 3]);
        for &(Pair { other, grids }, method, skews) in &self.pairs {
            let first = firsts[method as usize];
            let block = &mut lists[method as usize][first..][..grids[0].len() * grids[1].len()];
            firsts[method as usize] += block.len();
            if other == own {
                let ends_alone = |(value, &square): (&mut f64, &f64)| {
                    *value = 0.5 * (*value - length * filaments::endless(square))
                };
                block.iter_mut().zip(&squares[first..]).for_each(ends_alone);
            }
            let row = |row: &[f64]| {
                row.iter()
                    .zip(grids[1].shares(skews[1]))
                    .map(|(value, share)| value * share)
                    .sum::<f64>()
            };
            let even: f64 = block
                .chunks(grids[1].len())
                .zip(grids[0].shares(skews[0]))
                .map(|(values, share)| row(values) * share)
                .sum();
            values.extend(block.iter().map(|value| (value - even) as f32));
        }
        self.sections.clear();
        self.spans.clear();
        self.skews.clear();
        (self.pairs.drain(..).map(|entry| entry.0).collect(), values)
    }
}
