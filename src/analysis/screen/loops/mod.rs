//! The loops that a signal's current makes with the supplies that run alongside it.
//!
//! The net is cut across at many places. Each cut gathers the supplies that it meets into [`lanes`], which are taken to be
//! tied together at both ends, as decoupling and taps tie them. A [`slice`] shares the return current among those.

mod dead_ends;
mod return_bundles;
pub(crate) mod slice;

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::circuit::Network;
use crate::geometry::{Bounds, BoxIndex, Point, quad};
use crate::mesh::sections::cutting::Sectioning;
use crate::mesh::{Mesh, Tile, TileRole};
use crate::nets::Nets;
use crate::parasitics::inductance::bars;
use crate::parasitics::inductance::bars::Bar;
use crate::parasitics::kernel;
use crate::parasitics::kernel::Block;
use crate::stack::Stack;
use crate::support::adjacency::AdjacencyLists;
use dead_ends::DeadEnds;
use return_bundles::Met;
use slice::Slice;

/// No slice is longer than this share of its net.
const LONGEST_SLICE: f64 = 1.0 / 12.0;

/// Supplies count up to the net's own length away, or this many times as far as the nearest.
const SPREAD: f64 = 3.0;

/// All bars of a layout, and the search for those that a cut meets.
pub(crate) struct LoopModel<'a> {
    pub stack: &'a Stack,
    pub nets: &'a Nets,
    /// Without inductance.
    pub network: &'a Network,
    /// By net.
    pub returning: &'a [bool],
    bars: Vec<Bar>,
    /// The net of each.
    owners: Vec<u32>,
    /// By net, and then by dead end.
    by_net: AdjacencyLists,
    /// The flat bars of supplies, and those of nets with terminals.
    supplies: (BoxIndex, Vec<u32>),
    signals: (BoxIndex, Vec<u32>),
    pub(super) dead_ends: DeadEnds,
}

/// A stretch of a bar, around a cut.
#[derive(Clone, Copy)]
pub(crate) struct Cut<'a> {
    pub bar: &'a Bar,
    way: Point,
    at: Point,
    /// Of the straight wire that it is a piece of.
    span: f64,
    pub length: f64,
}

/// What a net's cuts have found.
pub(super) struct Loops {
    pub slices: Vec<Slice>,
    /// The nets in the slices: the signal itself, its quiet neighbours, and any dead ends.
    pub members: Vec<usize>,
    /// The dead ends that run close to the signal and are no members.
    pub dead_ends: Vec<usize>,
    /// The share of the return that passes through dead ends.
    pub open: f64,
    /// The supplies by the current that they carry, the most first.
    pub returns: Vec<usize>,
    /// The length in plan, and how much of it has no supply alongside.
    pub length: f64,
    pub alone: f64,
}

/// The measures of a wire among its neighbours, in µm. Pitches are from centre to centre.
pub(crate) struct Surroundings {
    pub conductor: usize,
    pub width: f64,
    /// To the nearest signal on its layer.
    pub pitch: Option<f64>,
    /// Between the nearest supplies to its left and right, with their conductor and their width.
    pub ground: Option<(f64, usize, f64)>,
}

impl<'a> LoopModel<'a> {
    pub fn new(
        mesh: &Mesh,
        sectioning: &Sectioning,
        nets: &'a Nets,
        stack: &'a Stack,
        network: &'a Network,
        returning: &'a [bool],
    ) -> Self {
        let sections = (0..sectioning.sections.len() as u32).into_par_iter();
        let mut bars: Vec<Bar> = sections
            .flat_map_iter(|branch| bars::of_section(mesh, sectioning, branch, stack))
            .collect();
        let mut owners: Vec<u32> = bars
            .iter()
            .map(|bar| network.node_nets[network.branches[bar.branch as usize].nodes[0] as usize])
            .collect();
        // Whole straps of a block are pins, which the network takes as ideal.
        for tile in mesh
            .tiles
            .iter()
            .filter(|tile| matches!(tile.role, TileRole::Pin(_)))
        {
            let net = nets.islands[tile.island as usize].net;
            bars.extend(if returning[net] {
                of_pin(tile, stack)
            } else {
                Vec::new()
            });
            owners.resize(bars.len(), net as u32);
        }
        let index = |wanted: &dyn Fn(usize) -> bool| {
            let is_wanted = |&k: &u32| {
                bars[k as usize].direction.is_some() && wanted(owners[k as usize] as usize)
            };
            BoxIndex::sorting(
                &(0..bars.len() as u32).filter(is_wanted).collect::<Vec<_>>(),
                |&k| bars[k as usize].bounds(),
            )
        };
        let (supplies, signals) = (
            index(&|net| returning[net]),
            index(&|net| !returning[net] && !nets.nets[net].terminals.is_empty()),
        );
        let dead_ends = DeadEnds::new(network, returning);
        let member = |k: usize| {
            network
                .branches
                .get(bars[k].branch as usize)
                .map(|own| dead_ends.member(own))
        };
        let by_net = AdjacencyLists::new(dead_ends.count, bars.len(), member);
        Self {
            stack,
            nets,
            network,
            returning,
            bars,
            owners,
            by_net,
            supplies,
            signals,
            dead_ends,
        }
    }

    fn member(&self, bar: &Bar) -> usize {
        self.dead_ends
            .member(&self.network.branches[bar.branch as usize]) as usize
    }

    fn conductor(&self, bar: &Bar) -> usize {
        self.stack
            .conductors
            .partition_point(|conductor| conductor.top() < bar.height)
    }

    pub(super) fn bars(&self, net: usize) -> impl Iterator<Item = &Bar> + Clone {
        self.by_net.get(net).iter().map(|&k| &self.bars[k as usize])
    }

    fn flat_bars(&self, net: usize) -> impl Iterator<Item = &Bar> + Clone {
        self.bars(net)
            .filter(|bar| bar.direction.is_some() && bar.current_fraction == 1.0)
    }

    /// Of all its metal in plan.
    pub fn length(&self, net: usize) -> f64 {
        self.flat_bars(net).map(|bar| bar.size[0]).sum()
    }

    /// Its bars, each with the length of the straight wire that it is taken as a piece of: how far the net runs that way.
    pub(super) fn spanned(&self, net: usize) -> Vec<(&Bar, f64)> {
        let mut known: Vec<(Point, f64)> = Vec::new();
        let span = |way: Point| {
            let along = self.flat_bars(net).map(|bar| {
                (
                    bar.centre.dot(way),
                    bar.size[0] * bar.direction.unwrap_or(way).dot(way).abs(),
                )
            });
            let ends = along.clone().flat_map(|(centre, length)| {
                [-0.5, 0.5].map(|end| Point::new(centre + end * length, 0.0))
            });
            Bounds::of(ends).size().x.min(along.map(|own| own.1).sum())
        };
        let mut of = |bar: &Bar| {
            let Some(way) = bar.direction else {
                return bar.size[0];
            };
            let found = known
                .iter()
                .find(|own| own.0.dot(way).abs() > 0.99)
                .map(|own| own.1);
            found
                .unwrap_or_else(|| known.push_mut((way, span(way))).1)
                .max(bar.size[0])
        };
        self.bars(net).map(|bar| (bar, of(bar))).collect()
    }

    /// The partial inductance of each µm of a bar with this span.
    pub(super) fn partial(bar: &Bar, span: f64) -> f64 {
        let wire = Block {
            centre: [0.0; 3],
            size: [span, bar.size[1], bar.size[2]],
        };
        kernel::parallel(&wire, &wire) / span * bar.current_fraction.abs()
    }

    /// Jogs and the arms of junctions are too short to be worth a cut.
    pub fn cuts(&self, net: usize) -> Vec<Cut<'_>> {
        let (length, height, mut cuts) = (self.length(net), self.stack.height(), Vec::new());
        let is_long = |bar: &Bar| {
            bar.current_fraction == 1.0 && bar.size[0] >= (0.5 * height).min(0.02 * length)
        };
        for (bar, span) in self.spanned(net).into_iter().filter(|own| is_long(own.0)) {
            let Some(way) = bar.direction else { continue };
            let count = (bar.size[0] / height.max(LONGEST_SLICE * span)).ceil();
            let at = |k: usize| bar.centre + way * (bar.size[0] * ((k as f64 + 0.5) / count - 0.5));
            cuts.extend((0..count as usize).map(|k| Cut {
                bar,
                way,
                at: at(k),
                span,
                length: bar.size[0] / count,
            }));
        }
        cuts
    }

    /// The bars of an index that run the way of a cut, and that it meets within `reach`.
    fn met(&self, (index, members): &(BoxIndex, Vec<u32>), cut: Cut, reach: f64) -> Vec<Met<'_>> {
        let mut all = Vec::new();
        index.visit(
            Bounds::between(
                cut.at - cut.way.left() * reach,
                cut.at + cut.way.left() * reach,
            ),
            |k| {
                let bar = &self.bars[members[k] as usize];
                let (centre, way) = (
                    (bar.centre - cut.at).to_frame(cut.way),
                    bar.direction.unwrap_or_default().to_frame(cut.way),
                );
                let along = -centre.x / way.x;
                if way.x.abs() > 0.9
                    && (-0.5..0.5).contains(&(along * way.x.signum() / bar.size[0]))
                {
                    let (conductor, offset) = (self.conductor(bar), centre.y + along * way.y);
                    let siemens =
                        bar.size[1] / self.stack.conductors[conductor].ohm_per_square(bar.size[1]);
                    let (net, live) = (
                        self.owners[members[k] as usize] as usize,
                        self.dead_ends.live.get(bar.branch as usize) != Some(&false),
                    );
                    all.push(Met {
                        bar,
                        net,
                        conductor,
                        offset,
                        sign: way.x.signum(),
                        siemens,
                        live,
                    });
                }
            },
        );
        all
    }

    fn supplies_at(&self, cut: Cut) -> Vec<Met<'_>> {
        let Some(all) = self.supplies.0.bounds() else {
            return Vec::new();
        };
        let farthest = Bounds::of([all.min, all.max, cut.at]).size().length();
        let mut reach = cut.span.max(4.0 * self.stack.height());
        loop {
            let mut met = self.met(&self.supplies, cut, reach);
            let wanted = met
                .iter()
                .map(|own| SPREAD * own.gap())
                .fold(f64::MAX, f64::min)
                .max(cut.span);
            if wanted <= reach || reach >= farthest {
                met.retain(|own| own.gap() <= wanted);
                return met;
            }
            reach = wanted.min(4.0 * reach);
        }
    }

    fn signals_at(&self, cut: Cut, reach: f64) -> Vec<Met<'_>> {
        let mut met = self.met(&self.signals, cut, reach);
        met.retain(|other| other.net != self.member(cut.bar));
        met
    }

    /// The two nets that run closest to these cuts for longest.
    fn neighbours(&self, cuts: &[Cut]) -> Vec<usize> {
        let mut scores = BTreeMap::new();
        for &cut in cuts {
            let reach = (0.1 * cut.span).max(4.0 * self.stack.height());
            for other in self.signals_at(cut, reach) {
                let distance = other
                    .offset
                    .hypot(other.bar.height - cut.bar.height)
                    .max(0.5 * cut.bar.size[1]);
                *scores.entry(other.net).or_insert(0.0) += cut.length * (reach / distance).ln_1p();
            }
        }
        most_first(scores).into_iter().take(2).collect()
    }

    /// At the angular frequency `omega`, and if asked `with_neighbours`.
    pub(super) fn loops(&self, net: usize, omega: f64, with_neighbours: bool) -> Loops {
        let (cuts, mut members) = (self.cuts(net), vec![net]);
        members.extend(if with_neighbours {
            self.neighbours(&cuts)
        } else {
            Vec::new()
        });
        self.sliced(&cuts, members, omega)
    }

    /// The same again with its dead ends as members, if it has any.
    pub(super) fn opened(&self, loops: &Loops, omega: f64) -> Option<Loops> {
        let members = [&loops.members[..], &loops.dead_ends].concat();
        (!loops.dead_ends.is_empty()).then(|| self.sliced(&self.cuts(members[0]), members, omega))
    }

    fn sliced(&self, cuts: &[Cut], members: Vec<usize>, omega: f64) -> Loops {
        let (mut carried, mut beside, mut alone, mut open) =
            (BTreeMap::new(), BTreeMap::new(), 0.0, 0.0);
        let near = 4.0 * self.stack.height();
        let slice = |&cut: &Cut| {
            let mut others = if members.len() > 1 {
                self.signals_at(cut, cut.span.max(near))
            } else {
                Vec::new()
            };
            let mut supplies = self.supplies_at(cut);
            others.extend(supplies.extract_if(.., |own| {
                !own.live && members.contains(&self.member(own.bar))
            }));
            for own in supplies
                .iter()
                .filter(|own| !own.live && own.gap() < near + cut.bar.size[1])
            {
                *beside.entry(self.member(own.bar)).or_insert(0.0) += cut.length;
            }
            let nearest = |member: &usize| {
                let own = others.iter().filter(|other| {
                    self.member(other.bar) == *member && other.bar.current_fraction == 1.0
                });
                own.min_by(|a, b| a.gap().total_cmp(&b.gap()))
            };
            let lanes = return_bundles::gather(&supplies, cut.bar, self.stack);
            let ohm =
                self.stack.conductors[self.conductor(cut.bar)].sheet_resistance / cut.bar.size[1];
            let (slice, currents) = Slice::new(
                cut,
                ohm,
                members[1..].iter().filter_map(nearest),
                &lanes,
                omega,
            );
            for (lane, current) in lanes.iter().zip(currents) {
                for &(net, share) in &lane.nets {
                    *carried.entry(net).or_insert(0.0) += share * current * cut.length;
                }
                open += if lane.live { 0.0 } else { current * cut.length };
            }
            alone += if lanes.is_empty() { cut.length } else { 0.0 };
            slice
        };
        let (slices, length) = (cuts.iter().map(slice).collect(), self.length(members[0]));
        carried.retain(|_, carried| *carried > 0.02 * length);
        beside.retain(|_, beside| *beside > 0.1 * length);
        let dead_ends = most_first(beside).into_iter().take(4).collect();
        Loops {
            slices,
            members,
            dead_ends,
            open: open / length,
            returns: most_first(carried),
            length,
            alone,
        }
    }

    /// How much of a net has no supply alongside.
    pub fn alone(&self, net: usize) -> f64 {
        self.cuts(net)
            .into_iter()
            .filter(|&cut| self.supplies_at(cut).is_empty())
            .map(|cut| cut.length)
            .sum()
    }

    /// The middle of its longest bar, or else its first terminal.
    pub fn place(&self, net: usize) -> Point {
        let first = self.nets.nets[net]
            .terminals
            .first()
            .map(|&k| self.nets.terminals[k].sites[0].at);
        self.bars(net)
            .max_by(|a, b| a.size[0].total_cmp(&b.size[0]))
            .map(|bar| bar.centre)
            .or(first)
            .unwrap_or_default()
    }

    /// Whether a net runs mostly with no supply alongside. One too short to have a way of its own needs none.
    pub fn lacks_return(&self, length: f64, alone: f64) -> bool {
        alone > (0.5 * length).max(self.stack.height()) || self.supplies.1.is_empty()
    }

    pub fn surroundings(&self, cut: Cut, reach: f64) -> Surroundings {
        let (conductor, supplies) = (
            self.conductor(cut.bar),
            self.met(&self.supplies, cut, reach),
        );
        let beside = self
            .signals_at(cut, reach)
            .into_iter()
            .filter(|other| other.conductor == conductor);
        let nearest = |left: bool| {
            let side = supplies.iter().filter(|own| (own.offset > 0.0) == left);
            side.min_by(|a, b| a.offset.abs().total_cmp(&b.offset.abs()))
        };
        let pair = nearest(true)
            .zip(nearest(false))
            .filter(|(a, b)| a.conductor == b.conductor);
        Surroundings {
            conductor,
            width: cut.bar.size[1],
            pitch: beside.map(|other| other.offset.abs()).reduce(f64::min),
            ground: pair.map(|(a, b)| {
                (
                    a.offset - b.offset,
                    a.conductor,
                    0.5 * (a.bar.size[1] + b.bar.size[1]),
                )
            }),
        }
    }
}

/// A pin's metal as bars both ways, which belong to no branch.
fn of_pin(tile: &Tile, stack: &Stack) -> Vec<Bar> {
    let own = &stack.conductors[tile.conductor];
    let quads = quad::slabs(&tile.outline.polygon().rings, 1e-6)
        .into_iter()
        .filter(|quad| quad.area() > 0.0);
    let bar = |(quad, axis): (quad::Quad, Point)| Bar {
        branch: u32::MAX,
        centre: quad.centre,
        height: own.middle(),
        direction: Some(axis.unit()),
        current_fraction: 1.0,
        size: [axis.length(), quad.area() / axis.length(), own.thickness],
    };
    quads
        .flat_map(|quad| quad.axes.map(|axis| (quad, axis)))
        .map(bar)
        .filter(|bar| 2.0 * bar.size[0] > bar.size[1])
        .collect()
}

fn most_first(scores: impl IntoIterator<Item = (usize, f64)>) -> Vec<usize> {
    let mut all: Vec<(usize, f64)> = scores.into_iter().collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    all.into_iter().map(|entry| entry.0).collect()
}
