//! Fills the inductance matrix of branches from the pairs of their bars.
//!
//! Bars are sorted into families that run the same way. Within a family the parallel kernel takes them in batches.
//! Families at right angles are never looked at, and the rest go to the angled kernel.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;
use rstar::RTree;

use super::bars::Bar;
use crate::geometry::{Point, RTreeEntry};
use crate::parasitics::kernel;
use crate::parasitics::kernel::angled;
use crate::parasitics::kernel::angled::{Effort, Turned};
use crate::parasitics::kernel::{Block, Blocks, shift};
use crate::support::progress::Stage;

/// Directions closer than this many radians are parallel, and those this close to a right angle are orthogonal.
const SAME_WAY: f64 = 2e-4;

/// Bars in one task. A fixed number keeps the order of the sums, and so the result, free of the number of threads.
const TASK: usize = 32;

/// Bars that run along one axis, either way, in the order of their inductors.
pub(crate) struct Family {
    /// Nothing for vias.
    axis: Option<Point>,
    pub blocks: Blocks,
    /// The inductor of each bar, and its share of that one's current along the axis.
    members: Vec<(u32, f64)>,
}

pub(crate) struct Bars {
    pub families: Vec<Family>,
    /// Each bar, in the order of the inductors, with its family and its place there.
    bars: Vec<(Bar, u32, u32)>,
    /// The branch of each inductor, and its bars.
    inductors: Vec<(u32, Range<usize>)>,
    tree: OnceLock<RTree<RTreeEntry>>,
}

impl Bars {
    /// `unit` is the grid that the bars' ends were rounded to.
    pub fn new(paths: &[impl AsRef<[Bar]>], unit: f64) -> Self {
        let (axes, family_of) = families(
            &paths.iter().flat_map(AsRef::as_ref).collect::<Vec<_>>(),
            unit,
        );
        let family = |axis| Family {
            axis,
            blocks: Blocks::default(),
            members: Vec::new(),
        };
        let mut all = Self {
            families: axes.into_iter().map(family).collect(),
            bars: Vec::new(),
            inductors: Vec::new(),
            tree: OnceLock::new(),
        };
        for (inductor, path) in paths.iter().map(AsRef::as_ref).enumerate() {
            all.inductors.push((
                path.first().map_or(0, |bar| bar.branch),
                all.bars.len()..all.bars.len() + path.len(),
            ));
            for bar in path {
                let index = family_of[all.bars.len()];
                let family = &mut all.families[index];
                let (centre, along) = match family.axis.zip(bar.direction) {
                    Some((axis, way)) => (
                        [
                            bar.centre.to_frame(axis).x,
                            bar.centre.to_frame(axis).y,
                            bar.height,
                        ],
                        way.dot(axis) > 0.0,
                    ),
                    None => ([bar.height, bar.centre.x, bar.centre.y], true),
                };
                all.bars
                    .push((*bar, index as u32, family.members.len() as u32));
                family.blocks.push(Block {
                    centre,
                    size: bar.size,
                });
                family.members.push((
                    inductor as u32,
                    if along {
                        bar.current_fraction
                    } else {
                        -bar.current_fraction
                    },
                ));
            }
        }
        all
    }

    pub fn len(&self) -> usize {
        self.bars.len()
    }

    fn near(&self, bar: usize, reach: f64) -> impl Iterator<Item = &(Bar, u32, u32)> {
        let boxes = || {
            self.bars
                .iter()
                .enumerate()
                .map(|(k, bar)| bar.0.bounds().boxed(k))
                .collect()
        };
        let tree = self.tree.get_or_init(|| RTree::bulk_load(boxes()));
        tree.locate_in_envelope_intersecting(self.bars[bar].0.bounds().grown(reach).envelope())
            .map(|entry| &self.bars[entry.data as usize])
    }

    /// The cosine and sine between two families, unless they are orthogonal.
    fn angle(&self, a: u32, b: u32) -> Option<Point> {
        if a == b {
            return Some(Point::X);
        }
        let turn = self.families[b as usize]
            .axis?
            .to_frame(self.families[a as usize].axis?);
        (turn.x.abs() > SAME_WAY).then_some(turn)
    }

    /// About how many pairs of bars a window holds, from a sample.
    pub fn estimate_pairs(&self, window: f64) -> f64 {
        let stride = self.len() / 300 + 1;
        let pairs = |bar: usize| {
            self.near(bar, window)
                .filter(|other| self.angle(self.bars[bar].1, other.1).is_some())
                .count()
        };
        0.5 * (stride * (0..self.len()).step_by(stride).map(pairs).sum::<usize>()) as f64
    }

    /// By net: whether it is longer than two windows, and for most of its length has no other net alongside within half.
    pub fn nets_without_return(
        &self,
        window: f64,
        net_of: impl Fn(u32) -> usize + Sync,
        nets: usize,
    ) -> Vec<bool> {
        let escorted = |k: usize| {
            let (bar, family, place) = &self.bars[k];
            let (blocks, own) = (&self.families[*family as usize].blocks, net_of(bar.branch));
            let (a, mut beside) = (blocks.get(*place as usize), 0.0);
            self.near(k, 0.5 * window)
                .filter(|other| other.1 == *family && net_of(other.0.branch) != own)
                .any(|other| {
                    let b = blocks.get(other.2 as usize);
                    let overlap = 0.5 * (a.size[0] + b.size[0]) - (a.centre[0] - b.centre[0]).abs();
                    beside += if shift::parallel_in_reach(&a, &b, 0.5 * window) {
                        overlap.clamp(0.0, b.size[0])
                    } else {
                        0.0
                    };
                    beside > 0.5 * a.size[0]
                })
        };
        let escorts: Vec<bool> = (0..self.len()).into_par_iter().map(escorted).collect();
        let mut lengths = vec![[0.0; 2]; nets];
        self.bars
            .iter()
            .zip(escorts)
            .for_each(|((bar, ..), escort)| {
                lengths[net_of(bar.branch)][usize::from(escort)] += bar.size[0]
            });
        lengths
            .into_iter()
            .map(|[alone, escorted]| alone > escorted && alone > 2.0 * window)
            .collect()
    }

    /// The upper triangle and diagonal of the matrix, as two branches and a value in henry, without the zeros.
    pub fn inductances(&self, window: Option<f64>, stage: &Stage) -> Vec<(u32, u32, f64)> {
        let tasks: Vec<(u32, Range<usize>)> = (self.inductors.iter().zip(0..))
            .flat_map(|((_, bars), inductor)| {
                bars.clone()
                    .step_by(TASK)
                    .map(move |first| (inductor, first..bars.end.min(first + TASK)))
            })
            .collect();
        let run = |row: &mut Row, (inductor, bars): &(u32, Range<usize>)| {
            for bar in bars.clone() {
                match window {
                    Some(window) => self.add_within(window, bar, *inductor, row),
                    None => {
                        let mut values = std::mem::take(&mut row.values);
                        self.add_all(
                            bar,
                            *inductor..u32::MAX,
                            Effort::Full,
                            &mut values,
                            |other, value| row.add(other, value),
                        );
                        row.values = values;
                    }
                }
            }
            stage.advance(bars.len());
            (*inductor, row.take())
        };
        let rows: Vec<_> = tasks
            .par_iter()
            .map_init(|| Row::new(self.inductors.len()), run)
            .collect();
        let (mut entries, mut sum) = (Vec::new(), Row::new(self.inductors.len()));
        for same in rows.chunk_by(|a, b| a.0 == b.0) {
            same.iter()
                .flat_map(|part| &part.1)
                .for_each(|&(other, value)| sum.add(other, value));
            let branch = |inductor: u32| self.inductors[inductor as usize].0;
            entries.extend(
                sum.take()
                    .into_iter()
                    .map(|(other, value)| (branch(same[0].0), branch(other), value)),
            );
        }
        entries
    }

    /// Appends to `sums` the entries between one inductor and some others, by their places among the paths.
    pub fn append_row(
        &self,
        inductor: usize,
        others: Range<usize>,
        sums: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) {
        let first = sums.len();
        sums.resize(first + others.len(), 0.0);
        for bar in self.inductors[inductor].1.clone() {
            let add =
                |other: u32, value: f64| sums[first + (other as usize - others.start)] += value;
            self.add_all(
                bar,
                others.start as u32..others.end as u32,
                Effort::Rough,
                scratch,
                add,
            );
        }
    }

    /// Another family's block as the kernel for angles wants it.
    fn turned(a: &Block, b: &Block, turn: Point) -> Turned {
        let centre = Point::new(b.centre[0], b.centre[1]).out_of_frame(turn);
        Turned {
            centre: [
                centre.x - a.centre[0],
                centre.y - a.centre[1],
                b.centre[2] - a.centre[2],
            ],
            size: b.size,
            direction: turn.into(),
        }
    }

    fn own(&self, bar: usize) -> (u32, Block, f64) {
        let (_, family, place) = self.bars[bar];
        let own = &self.families[family as usize];
        (
            family,
            own.blocks.get(place as usize),
            own.members[place as usize].1,
        )
    }

    /// `short` is the effort for a bar at an angle that is hardly longer than it is wide.
    fn add_all(
        &self,
        bar: usize,
        others: Range<u32>,
        short: Effort,
        values: &mut Vec<f64>,
        mut add: impl FnMut(u32, f64),
    ) {
        let (own, a, sign) = self.own(bar);
        for (family, index) in self.families.iter().zip(0..) {
            let Some(turn) = self.angle(own, index) else {
                continue;
            };
            let [first, end] = [others.start, others.end]
                .map(|bound| family.members.partition_point(|member| member.0 < bound));
            values.resize(end - first, 0.0);
            if index == own {
                kernel::parallel_batch(&a, &family.blocks, first, values);
            } else {
                let at_angle = |k: usize| {
                    let b = family.blocks.get(first + k);
                    let is_long = [&a, &b]
                        .iter()
                        .all(|block| block.size[0] > 3.0 * block.size[1].max(block.size[2]));
                    angled::mutual(
                        a.size,
                        &Self::turned(&a, &b, turn),
                        if is_long { Effort::Full } else { short },
                    )
                };
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(k, value)| *value = at_angle(k));
            }
            family.members[first..]
                .iter()
                .zip(&*values)
                .for_each(|(&(other, way), value)| add(other, sign * way * value));
        }
    }

    fn add_within(&self, window: f64, bar: usize, inductor: u32, row: &mut Row) {
        let (own, a, sign) = self.own(bar);
        let (mut blocks, mut values, mut members) = (
            std::mem::take(&mut row.blocks),
            std::mem::take(&mut row.values),
            Vec::new(),
        );
        blocks.clear();
        for &(_, index, place) in self.near(bar, window) {
            let family = &self.families[index as usize];
            let (other, way) = family.members[place as usize];
            let Some(turn) = self.angle(own, index).filter(|_| other >= inductor) else {
                continue;
            };
            let b = family.blocks.get(place as usize);
            if index != own {
                let turned = Self::turned(&a, &b, turn);
                if shift::angled_in_reach(a.size, &turned, window) {
                    row.add(
                        other,
                        sign * way
                            * shift::angled(
                                angled::mutual(a.size, &turned, Effort::Full),
                                a.size,
                                &turned,
                                window,
                            ),
                    );
                }
            } else if shift::parallel_in_reach(&a, &b, window) {
                blocks.push(b);
                members.push((other, way));
            }
        }
        values.resize(blocks.len(), 0.0);
        kernel::parallel_batch(&a, &blocks, 0, &mut values);
        for (k, (other, way)) in members.into_iter().enumerate() {
            row.add(
                other,
                sign * way * shift::parallel(values[k], &a, &blocks.get(k), window),
            );
        }
        (row.blocks, row.values) = (blocks, values);
    }
}

/// The axes, with the vias' first, and the family of each bar. The longest bars set the axes, as their ends are the
/// least disturbed by rounding.
fn families(bars: &[&Bar], unit: f64) -> (Vec<Option<Point>>, Vec<usize>) {
    let mut order: Vec<usize> = (0..bars.len()).collect();
    order.sort_by(|&a, &b| bars[b].size[0].total_cmp(&bars[a].size[0]));
    let (mut axes, mut family_of) = (vec![None], vec![0; bars.len()]);
    let mut by_angle: Vec<(f64, usize)> = Vec::new();
    for (k, way) in order
        .into_iter()
        .filter_map(|k| Some((k, bars[k].direction?)))
    {
        let angle = way.y.atan2(way.x).rem_euclid(PI);
        let above = by_angle.partition_point(|known| known.0 < angle);
        let off = |known: &(f64, usize)| 0.5 * PI - ((known.0 - angle).abs() - 0.5 * PI).abs();
        let beside = [
            above + by_angle.len(),
            (above + by_angle.len()).saturating_sub(1),
        ];
        let nearest = beside
            .iter()
            .filter_map(|&k| by_angle.get(k.checked_rem(by_angle.len())?))
            .min_by(|a, b| off(a).total_cmp(&off(b)));
        family_of[k] = match nearest.filter(|known| {
            off(known) <= (1.5 * unit / bars[k].size[0]).clamp(SAME_WAY, 10.0 * SAME_WAY)
        }) {
            Some(known) => known.1,
            None => {
                by_angle.insert(above, (angle, axes.len()));
                axes.push(Some(way));
                axes.len() - 1
            }
        };
    }
    (axes, family_of)
}

/// One row of the matrix while it is summed, with room for the kernels' work.
struct Row {
    sums: Vec<f64>,
    touched: Vec<u32>,
    values: Vec<f64>,
    blocks: Blocks,
}

impl Row {
    fn new(size: usize) -> Self {
        Self {
            sums: vec![0.0; size],
            touched: Vec::new(),
            values: Vec::new(),
            blocks: Blocks::default(),
        }
    }

    fn add(&mut self, column: u32, value: f64) {
        if self.sums[column as usize] == 0.0 {
            self.touched.push(column);
        }
        self.sums[column as usize] += value;
    }

    fn take(&mut self) -> Vec<(u32, f64)> {
        self.touched.sort();
        let entries = self
            .touched
            .drain(..)
            .map(|column| (column, std::mem::take(&mut self.sums[column as usize])));
        entries.filter(|entry| entry.1 != 0.0).collect()
    }
}
