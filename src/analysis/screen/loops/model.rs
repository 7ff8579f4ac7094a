//! The wires of a layout as bars, with the searches that find what runs alongside a signal.
//!
//! A *bar* is a straight rectangular conductor with uniform current, whose `size` is its length,
//! width and thickness in µm. It is *flat* if it runs in plan, unlike a via. A long wire consists
//! of many bars, and its partial inductance for each µm grows with its whole length. So each bar
//! is given a *span*: the length of the straight wire that it is taken to be a piece of.
//!
//! The *supplies* are the nets that may carry return current. A *member* is a net, or a part of a
//! supply that is tied at one end only; see [`DeadEnds`].
//!
//! A *cross-section* is a vertical plane across a bar of a signal, and stands for a short stretch
//! of it. The *stack height* reaches from the silicon to the top of the highest metal. In the mesh,
//! a *section* is a series of segments that becomes one branch, a *tile* is the outline of a piece
//! of metal, and an *island* is a connected polygon on one layer. A *junction* is a place where
//! current turns or spreads, so that a bar there may carry only a fraction of its branch's current.

use rayon::prelude::*;

use super::cross_section::{CrossedBar, GroundWires, Surroundings, WireCrossSection};
use super::dead_ends::DeadEnds;
use crate::circuit::Network;
use crate::geometry::{Bounds, BoxIndex, Point, quad};
use crate::mesh::sections::cutting::Sectioning;
use crate::mesh::{Mesh, Tile, TileRole};
use crate::nets::Nets;
use crate::parasitics::inductance::bars::{self, Bar};
use crate::parasitics::kernel::{self};
use crate::stack::Stack;
use crate::support::adjacency::AdjacencyLists;

/// A cross-section stands for at most this fraction of its span, or for one stack height if that
/// is more.
const MAX_SLICE_FRACTION: f64 = 1.0 / 12.0;

/// A bar gets no cross-section if it is shorter than both this fraction of its net and half the
/// stack height.
const MIN_SAMPLED_FRACTION: f64 = 0.02;

/// Supplies count as returns up to one span away, or up to this many times as far as the nearest.
const RETURN_SPREAD: f64 = 3.0;

/// The most by which the reach of the search for supplies grows from one try to the next.
const REACH_GROWTH: f64 = 4.0;

/// Metal within this many stack heights of a signal counts as near it.
const NEAR_STACK_HEIGHTS: f64 = 4.0;

/// Two bars of a net share a span if the cosine of the angle between them is above this (8°).
const SAME_DIRECTION_COSINE: f64 = 0.99;

/// A bar runs alongside a signal if the cosine of the angle between them is above this (26°).
const ALONGSIDE_COSINE: f64 = 0.9;

/// The tolerance in µm with which the outline of a pin is divided into quadrilaterals.
const PIN_TOLERANCE: f64 = 1e-6;

/// All bars of a layout, indexed so that those in a cross-section can be found quickly.
pub(crate) struct LoopModel<'a> {
    pub stack: &'a Stack,
    pub nets: &'a Nets,
    /// The layout's network, without inductance.
    pub network: &'a Network,
    /// For each net, whether it may carry return current.
    pub is_return: &'a [bool],
    bars: Vec<Bar>,
    /// The net of each bar.
    bar_nets: Vec<u32>,
    /// The indices of the bars of each member. The bars of pins belong to no member.
    member_bars: AdjacencyLists,
    /// The flat bars of the supplies.
    supplies: BarIndex,
    /// The flat bars of all other nets that have terminals.
    signals: BarIndex,
    /// The division of the network into nets and dead ends.
    pub dead_ends: DeadEnds,
}

/// A spatial index of the flat bars of some nets.
struct BarIndex {
    boxes: BoxIndex,
    /// For each box, the index of its bar in the model.
    bar_indices: Vec<u32>,
}

impl BarIndex {
    /// Indexes those flat `bars` whose net, as `bar_nets` gives it, satisfies `is_wanted`.
    fn new(bars: &[Bar], bar_nets: &[u32], is_wanted: impl Fn(usize) -> bool) -> Self {
        let selected: Vec<u32> = (0..bars.len())
            .filter(|&k| bars[k].direction.is_some() && is_wanted(bar_nets[k] as usize))
            .map(|k| k as u32)
            .collect();
        let (boxes, bar_indices) =
            BoxIndex::with_sorted_items(&selected, |&k| bars[k as usize].bounds());
        Self { boxes, bar_indices }
    }
}

impl<'a> LoopModel<'a> {
    /// Collects and indexes the bars of a mesh. `network` has one branch for each section of
    /// `sectioning`, and `returning` says for each net whether it may carry return current.
    pub fn new(
        mesh: &Mesh,
        sectioning: &Sectioning,
        nets: &'a Nets,
        stack: &'a Stack,
        network: &'a Network,
        returning: &'a [bool],
    ) -> Self {
        let mut bars: Vec<Bar> = (0..sectioning.sections.len() as u32)
            .into_par_iter()
            .flat_map_iter(|branch| bars::of_section(mesh, sectioning, branch, stack))
            .collect();
        let mut bar_nets: Vec<u32> = bars
            .iter()
            .map(|bar| {
                let node = network.branches[bar.branch as usize].nodes[0];
                network.node_nets[node as usize]
            })
            .collect();

        // Whole supply straps of a block are pins. The network takes pins as ideal and has no
        // branches for them, but they do carry return current.
        for tile in &mesh.tiles {
            if matches!(tile.role, TileRole::Pin(_)) {
                let net = nets.islands[tile.island as usize].net;
                if returning[net] {
                    bars.extend(pin_bars(tile, stack));
                    bar_nets.resize(bars.len(), net as u32);
                }
            }
        }

        let supplies = BarIndex::new(&bars, &bar_nets, |net| returning[net]);
        let signals = BarIndex::new(&bars, &bar_nets, |net| {
            !returning[net] && !nets.nets[net].terminals.is_empty()
        });

        let dead_ends = DeadEnds::new(network, returning);
        let member_bars = AdjacencyLists::new(dead_ends.member_count, bars.len(), |k: usize| {
            // The bar of a pin has no branch, and so gets no member.
            let branch = network.branches.get(bars[k].branch as usize);
            branch.map(|branch| dead_ends.member_of(branch))
        });

        Self {
            stack,
            nets,
            network,
            is_return: returning,
            bars,
            bar_nets,
            member_bars,
            supplies,
            signals,
            dead_ends,
        }
    }

    /// The net or dead end that `bar` belongs to. It must not be the bar of a pin.
    pub(super) fn member_of(&self, bar: &Bar) -> usize {
        let branch = &self.network.branches[bar.branch as usize];
        self.dead_ends.member_of(branch) as usize
    }

    /// The index in the stack of the conductor that a flat `bar` lies on.
    pub(super) fn conductor_of(&self, bar: &Bar) -> usize {
        self.stack
            .conductors
            .partition_point(|conductor| conductor.top() < bar.height)
    }

    /// The distance in µm within which metal counts as near a signal.
    pub(super) fn near_distance(&self) -> f64 {
        NEAR_STACK_HEIGHTS * self.stack.height()
    }

    /// All bars of a net or dead end, including its vias.
    fn bars_of(&self, member: usize) -> impl Iterator<Item = &Bar> + Clone {
        let indices = self.member_bars.get(member);
        indices.iter().map(|&k| &self.bars[k as usize])
    }

    /// The flat bars of a net or dead end that carry the whole current of their branch.
    fn wire_bars_of(&self, member: usize) -> impl Iterator<Item = &Bar> + Clone {
        self.bars_of(member)
            .filter(|bar| bar.direction.is_some() && bar.current_fraction == 1.0)
    }

    /// The total length in plan of the wires of `net`, in µm.
    pub fn length(&self, net: usize) -> f64 {
        self.wire_bars_of(net).map(|bar| bar.size[0]).sum()
    }

    /// How far a member runs along the unit vector `direction`, in µm. This is the extent of its
    /// wires in that direction, or the sum of their projected lengths if that is less.
    fn span_along(&self, member: usize, direction: Point) -> f64 {
        let projected_length = |bar: &Bar| {
            let cosine = bar.direction.unwrap_or(direction).dot(direction);
            bar.size[0] * cosine.abs()
        };
        let projected_ends = self.wire_bars_of(member).flat_map(|bar| {
            let centre = bar.centre.dot(direction);
            let length = projected_length(bar);
            [-0.5, 0.5].map(|end| Point::new(centre + end * length, 0.0))
        });

        let extent = Bounds::of(projected_ends).size().x;
        extent.min(self.wire_bars_of(member).map(projected_length).sum())
    }

    /// Each bar of a net or dead end with its span in µm: how far the member runs in the bar's
    /// direction, and at least the bar's length. The span of a via is its length.
    pub fn bars_with_spans(&self, member: usize) -> Vec<(&Bar, f64)> {
        let mut known_spans: Vec<(Point, f64)> = Vec::new();
        let mut span_of = |bar: &Bar| {
            let Some(direction) = bar.direction else {
                return bar.size[0];
            };
            let known = known_spans
                .iter()
                .find(|(other, _)| other.dot(direction).abs() > SAME_DIRECTION_COSINE);
            let span = match known {
                Some(&(_, span)) => span,
                None => {
                    let span = self.span_along(member, direction);
                    known_spans.push((direction, span));
                    span
                }
            };
            span.max(bar.size[0])
        };
        self.bars_of(member)
            .map(|bar| (bar, span_of(bar)))
            .collect()
    }

    /// The partial self inductance in H/µm of a straight wire that has the cross-section of `bar`
    /// and is `span` µm long, weighted by the bar's fraction of its branch's current.
    pub fn inductance_per_um(bar: &Bar, span: f64) -> f64 {
        let wire_size = [span, bar.size[1], bar.size[2]];
        kernel::self_inductance(wire_size) / span * bar.current_fraction.abs()
    }

    /// The cross-sections that sample `net`, evenly spaced along each of its wires. Vias get none,
    /// and jogs and the arms of junctions are too short to be worth one.
    pub fn cross_sections(&self, net: usize) -> Vec<WireCrossSection<'_>> {
        let stack_height = self.stack.height();
        let min_length = (0.5 * stack_height).min(MIN_SAMPLED_FRACTION * self.length(net));

        let mut cross_sections = Vec::new();
        for (bar, span) in self.bars_with_spans(net) {
            let length = bar.size[0];
            let is_sampled = bar.current_fraction == 1.0 && length >= min_length;
            let Some(direction) = bar.direction.filter(|_| is_sampled) else {
                continue;
            };

            let count = (length / stack_height.max(MAX_SLICE_FRACTION * span)).ceil();
            for k in 0..count as usize {
                let from_centre = length * ((k as f64 + 0.5) / count - 0.5);
                cross_sections.push(WireCrossSection {
                    bar,
                    direction,
                    position: bar.centre + direction * from_centre,
                    span,
                    length: length / count,
                });
            }
        }
        cross_sections
    }

    /// The bars of `index` that run alongside the signal and pass through `cross_section`, within
    /// `reach` µm to either side.
    fn crossed_bars(
        &self,
        index: &BarIndex,
        cross_section: WireCrossSection,
        reach: f64,
    ) -> Vec<CrossedBar<'_>> {
        let WireCrossSection {
            position,
            direction,
            ..
        } = cross_section;
        let sideways = direction.left() * reach;
        let search_area = Bounds::between(position - sideways, position + sideways);

        let mut crossed = Vec::new();
        index.boxes.visit(search_area, |k| {
            let bar_index = index.bar_indices[k] as usize;
            let bar = &self.bars[bar_index];

            // In the signal's frame x runs along the signal and y to its left, so the cross-section
            // is the line x = 0. The bar meets it `to_crossing` µm from the bar's centre.
            let centre = (bar.centre - position).to_frame(direction);
            let axis = bar.direction.unwrap_or_default().to_frame(direction);
            let to_crossing = -centre.x / axis.x;
            let sign = axis.x.signum();

            // The range is half open, so that only one of two bars that abut here is found.
            if axis.x.abs() > ALONGSIDE_COSINE
                && (-0.5..0.5).contains(&(to_crossing * sign / bar.size[0]))
            {
                let conductor = self.conductor_of(bar);
                let width = bar.size[1];
                crossed.push(CrossedBar {
                    bar,
                    net: self.bar_nets[bar_index] as usize,
                    conductor,
                    offset: centre.y + to_crossing * axis.y,
                    sign,
                    conductance: width / self.stack.conductors[conductor].ohm_per_square(width),
                    // The bar of a pin has no branch, and is always live.
                    is_live: self.dead_ends.is_live.get(bar.branch as usize) != Some(&false),
                });
            }
        });
        crossed
    }

    /// The supply bars that count as returns in `cross_section`; see [`RETURN_SPREAD`]. The search
    /// widens until it has found them, or has covered all supplies of the layout.
    pub(super) fn supplies_at(&self, cross_section: WireCrossSection) -> Vec<CrossedBar<'_>> {
        let Some(bounds) = self.supplies.boxes.bounds() else {
            return Vec::new();
        };
        let whole_area = Bounds::of([bounds.min, bounds.max, cross_section.position]);
        let max_reach = whole_area.size().length();

        let mut reach = cross_section.span.max(self.near_distance());
        loop {
            let mut supplies = self.crossed_bars(&self.supplies, cross_section, reach);
            // While no supply is found, the needed reach is unbounded and the search widens.
            let needed_reach = supplies
                .iter()
                .map(|supply| RETURN_SPREAD * supply.gap())
                .fold(f64::MAX, f64::min)
                .max(cross_section.span);
            if needed_reach <= reach || reach >= max_reach {
                supplies.retain(|supply| supply.gap() <= needed_reach);
                return supplies;
            }
            reach = needed_reach.min(REACH_GROWTH * reach);
        }
    }

    /// The bars of other signal nets in `cross_section`, within `reach` µm to either side.
    pub(super) fn signals_at(
        &self,
        cross_section: WireCrossSection,
        reach: f64,
    ) -> Vec<CrossedBar<'_>> {
        let mut signals = self.crossed_bars(&self.signals, cross_section, reach);
        signals.retain(|other| other.net != self.member_of(cross_section.bar));
        signals
    }

    /// The length in µm along which `net` has no supply alongside.
    pub fn length_without_return(&self, net: usize) -> f64 {
        self.cross_sections(net)
            .into_iter()
            .filter(|&cross_section| self.supplies_at(cross_section).is_empty())
            .map(|cross_section| cross_section.length)
            .sum()
    }

    /// A point on `net` for reports: the middle of its longest bar, or else its first terminal, or
    /// else the origin.
    pub fn marker_position(&self, net: usize) -> Point {
        let first_terminal = self.nets.nets[net]
            .terminals
            .first()
            .map(|&terminal| self.nets.terminals[terminal].sites[0].at);
        self.bars_of(net)
            .max_by(|a, b| a.size[0].total_cmp(&b.size[0]))
            .map(|bar| bar.centre)
            .or(first_terminal)
            .unwrap_or_default()
    }

    /// Whether more than half of a net's `length` in µm has no supply alongside, or the layout has
    /// no supply wires at all. A stretch of up to one stack height is too short to need a return.
    pub fn lacks_return(&self, length: f64, length_without_return: f64) -> bool {
        length_without_return > (0.5 * length).max(self.stack.height())
            || self.supplies.bar_indices.is_empty()
    }

    /// Measures the signal in `cross_section`, and its neighbours within `reach` µm to either side.
    pub fn surroundings(&self, cross_section: WireCrossSection, reach: f64) -> Surroundings {
        let conductor = self.conductor_of(cross_section.bar);
        let pitch = self
            .signals_at(cross_section, reach)
            .into_iter()
            .filter(|other| other.conductor == conductor)
            .map(|other| other.offset.abs())
            .reduce(f64::min);

        let supplies = self.crossed_bars(&self.supplies, cross_section, reach);
        let nearest_supply = |on_left: bool| {
            supplies
                .iter()
                .filter(|supply| (supply.offset > 0.0) == on_left)
                .min_by(|a, b| a.offset.abs().total_cmp(&b.offset.abs()))
        };
        let ground = match (nearest_supply(true), nearest_supply(false)) {
            (Some(left), Some(right)) if left.conductor == right.conductor => Some(GroundWires {
                pitch: left.offset - right.offset,
                conductor: left.conductor,
                width: 0.5 * (left.bar.size[1] + right.bar.size[1]),
            }),
            _ => None,
        };

        Surroundings {
            conductor,
            width: cross_section.bar.size[1],
            pitch,
            ground,
        }
    }
}

/// The metal of a pin as bars, which belong to no branch. Current may flow either way in a pin, so
/// each quadrilateral gives a bar along each axis, unless that bar is twice as wide as it is long.
fn pin_bars(tile: &Tile, stack: &Stack) -> Vec<Bar> {
    let layer = &stack.conductors[tile.conductor];
    // Slabs are the quadrilaterals that parallel cuts at its corners divide a polygon into.
    let quads = quad::slabs(&tile.outline.polygon().rings, PIN_TOLERANCE);

    let mut bars = Vec::new();
    for quad in quads.into_iter().filter(|quad| quad.area() > 0.0) {
        for axis in quad.axes {
            let length = axis.length();
            let width = quad.area() / length;
            if 2.0 * length > width {
                bars.push(Bar {
                    // No branch has this index.
                    branch: u32::MAX,
                    centre: quad.centre,
                    height: layer.middle(),
                    direction: Some(axis.unit()),
                    current_fraction: 1.0,
                    size: [length, width, layer.thickness],
                });
            }
        }
    }
    bars
}
