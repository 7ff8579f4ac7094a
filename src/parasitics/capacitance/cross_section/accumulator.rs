//! Turns the flux of one tile after another into capacitors between the nodes of the network.
//!
//! A *tile* is the outline of one element of the mesh, and its *flux* is its charge at one volt, in
//! farads. A tile that is a *bar*, a straight length of wire, has two *halves*, each of which
//! belongs to the node at its end. A *piece* is a convex part of a tile or of a *black box*, a cell
//! whose inside is not extracted.
//!
//! Two tiles each find the flux between them, so the capacitor is a weighted mean of two estimates.
//! A narrow wire sees a wide one better than the wide one sees it, and a *solved* cross-section,
//! which has a field solution of its own in place of values from the fringe table, is better still.
//! For example, wires of 1 µm and 3 µm on different layers have weights of 0.9 and 0.1. Black boxes
//! find no flux of their own: flux that ends on one counts in full as to ground, unless it ends on
//! a pin of the same net, where it is dropped.

use super::conductor_index::{ConductorIndex, MetalPiece, NONE};
use super::facing::FluxTracer;
use super::tile_geometry::{self, TileHalves};
use super::visibility_mask::SampleGrid;
use crate::circuit::reduce::weak_couplings::summed;
use crate::circuit::{Capacitor, GROUND};
use crate::geometry::Point;
use crate::mesh::sections::cutting::NodeInterpolation;

/// How many times the estimate of a solved cross-section outweighs one from the fringe table.
const SOLVED_WEIGHT: f64 = 100.0;

/// A part of a line that is at most this fraction of it is dropped.
const MIN_LINE_FRACTION: f64 = 1e-9;

/// How many of the latest couplings are searched for one to the same node. A duplicate that is
/// missed is merged at the end.
const COUPLING_LOOKBACK: usize = 16;

/// Collects the capacitors of a series of tiles. Call [`Self::begin_tile`] before adding the flux
/// of each, and [`Self::finish`] after the last.
pub(super) struct Accumulator<'a> {
    index: &'a ConductorIndex<'a>,
    /// The place of each mesh node between the nodes of the network.
    interpolations: &'a [NodeInterpolation],
    /// For each tile of the mesh, whether its cross-section is solved.
    is_solved: &'a [bool],
    source: SourceTile,
    /// The capacitance in F from each half of the source tile to ground.
    to_ground: [f64; 2],
    /// The capacitances from the source tile to other metal.
    couplings: Vec<NodeCoupling>,
    /// The capacitors of the tiles before the source tile.
    capacitors: Vec<Capacitor>,
}

/// The tile whose flux is being added.
struct SourceTile {
    conductor: usize,
    net: u32,
    halves: TileHalves,
    /// The centre of its bounds, where the halves meet.
    centre: Point,
    /// Half its width in µm.
    half_width: f64,
    /// The weight of its estimates, before the widths are taken into account.
    weight: f64,
}

/// The capacitance from the source tile to one node of the network.
struct NodeCoupling {
    node: u32,
    /// The capacitance in F from each half of the tile.
    by_half: [f64; 2],
}

/// How a line is divided between the two halves of a bar.
#[derive(Clone, Copy)]
struct LineSplit {
    /// The fraction of the line before it passes the middle of the bar, or 0 if it does not.
    cut: f64,
    ends_in_second_half: bool,
}

impl LineSplit {
    /// Splits a line at the plane through `centre` that is normal to `direction`. If `direction` is
    /// zero, the whole line is in the first half.
    #[inline]
    fn new((from, to): (Point, Point), centre: Point, direction: Point) -> Self {
        let start = (from - centre).dot(direction);
        let end = (to - centre).dot(direction);
        if start * end < 0.0 {
            Self {
                cut: start / (start - end),
                ends_in_second_half: end > 0.0,
            }
        } else {
            Self {
                cut: 0.0,
                ends_in_second_half: start + end > 0.0,
            }
        }
    }

    /// The half of the bar, 0 or 1, in which the line ends.
    #[inline]
    fn end_half(self) -> usize {
        usize::from(self.ends_in_second_half)
    }

    /// The half of the bar, 0 or 1, in which the line lies just after `fraction` of its length.
    #[inline]
    fn half_at(self, fraction: f64) -> usize {
        if fraction >= self.cut {
            self.end_half()
        } else {
            1 - self.end_half()
        }
    }
}

impl<'a> Accumulator<'a> {
    /// Makes an empty accumulator. `interpolations` is by mesh node, and `is_solved` by tile.
    pub fn new(
        index: &'a ConductorIndex<'a>,
        interpolations: &'a [NodeInterpolation],
        is_solved: &'a [bool],
    ) -> Self {
        // A placeholder until the first tile begins. It has no flux, so it gives no capacitors.
        let no_tile = SourceTile {
            conductor: 0,
            net: NONE,
            halves: TileHalves {
                interpolations: [NodeInterpolation::at(GROUND); 2],
                direction: Point::default(),
            },
            centre: Point::default(),
            half_width: 0.0,
            weight: 1.0,
        };
        Self {
            index,
            interpolations,
            is_solved,
            source: no_tile,
            to_ground: [0.0; 2],
            couplings: Vec::new(),
            capacitors: Vec::new(),
        }
    }

    /// Completes the previous tile, and makes a tile on `net` the source of the flux that follows.
    pub fn begin_tile(&mut self, tile_index: usize, net: usize) {
        self.flush();

        let mesh = self.index.mesh;
        let tile = &mesh.tiles[tile_index];
        self.source = SourceTile {
            conductor: tile.conductor,
            net: net as u32,
            halves: TileHalves::of(mesh, self.interpolations, tile),
            centre: tile.outline.bounds().centre(),
            half_width: tile_geometry::half_width(mesh, tile),
            weight: self.tile_weight(tile_index),
        };
    }

    /// The net of the tile whose flux is being added.
    pub fn net(&self) -> u32 {
        self.source.net
    }

    /// Adds the flux of all landings that `tracer` found for the surface that `grid` samples. A
    /// *landing* is the flux that ends on one layer, and its *hits* divide it among the pieces
    /// there. A landing without hits goes to ground.
    pub fn add_landings(&mut self, grid: &SampleGrid, tracer: &FluxTracer) {
        for landing in &tracer.landings {
            if landing.capacitance == 0.0 {
                continue;
            }
            let mut ground_fraction = if landing.hits.is_empty() { 1.0 } else { 0.0 };
            for hit in &tracer.hits[landing.hits.clone()] {
                if !hit.piece.is_black_box() {
                    let line = grid.layout_line(hit.points);
                    let target = landing.conductor.zip(Some(hit.piece));
                    self.add_flux(line, target, landing.capacitance * hit.fraction);
                } else if hit.piece.net != self.source.net {
                    ground_fraction += hit.fraction;
                }
            }
            if ground_fraction > 0.0 {
                let line = grid.layout_line(landing.points);
                self.add_flux(line, None, landing.capacitance * ground_fraction);
            }
        }
    }

    /// Adds `capacitance` farads of flux that leave the source tile evenly along `line`. A negative
    /// value takes flux back.
    ///
    /// `target` is the conductor and the piece where the flux ends, or `None` for ground. Flux
    /// between the plates of a MIM capacitor is dropped, since it belongs to the device.
    pub fn add_flux(
        &mut self,
        line: (Point, Point),
        target: Option<(usize, &MetalPiece)>,
        capacitance: f64,
    ) {
        let split = LineSplit::new(line, self.source.centre, self.source.halves.direction);
        match target {
            Some((conductor, piece)) if !piece.is_black_box() => {
                let stack = self.index.medium.stack;
                if !stack.is_capacitor(self.source.conductor, conductor) {
                    let weighted = self.weighted_estimate(conductor, piece, capacitance);
                    self.add_to_piece(line, split, piece, weighted);
                }
            }
            // A black box's pin on the same net is at the same potential.
            Some((_, piece)) if piece.net == self.source.net => {}
            _ => {
                // Flux to ground is left out over the net's own diffusion and at its gates.
                let exclusion = &self.index.device_exclusion;
                let capacitance = capacitance * exclusion.fraction_outside(self.source.net, line);
                self.to_ground[split.end_half()] += capacitance * (1.0 - split.cut);
                self.to_ground[1 - split.end_half()] += capacitance * split.cut;
            }
        }
    }

    /// The weight of a tile's estimates, by the method that found them.
    #[inline]
    fn tile_weight(&self, tile_index: usize) -> f64 {
        if self.is_solved[tile_index] {
            SOLVED_WEIGHT
        } else {
            1.0
        }
    }

    /// Returns the source tile's term in the weighted mean of the `capacitance` to a piece on
    /// `conductor`. The piece's tile adds the other term when it is the source.
    #[inline(always)]
    fn weighted_estimate(&self, conductor: usize, piece: &MetalPiece, capacitance: f64) -> f64 {
        // Across layers an estimate counts as the inverse square of its tile's width. On one layer
        // the widths play no part.
        let width_ratio = if conductor == self.source.conductor {
            1.0
        } else {
            f64::from(piece.half_width) / self.source.half_width
        };
        let weight = self.source.weight * width_ratio * width_ratio;
        capacitance * weight / (weight + self.tile_weight(piece.tile as usize))
    }

    /// Divides the `capacitance` along `line` among the halves of the source tile and those of
    /// `piece`. The middles of the two cut the line into at most three parts.
    #[inline(always)]
    fn add_to_piece(
        &mut self,
        line: (Point, Point),
        source_split: LineSplit,
        piece: &MetalPiece,
        capacitance: f64,
    ) {
        let direction = Point::new(piece.direction[0].into(), piece.direction[1].into());
        let piece_split = LineSplit::new(line, piece.bounds.centre(), direction);
        let first_cut = source_split.cut.min(piece_split.cut);
        let second_cut = source_split.cut.max(piece_split.cut);

        for (start, fraction) in [
            (0.0, first_cut),
            (first_cut, second_cut - first_cut),
            (second_cut, 1.0 - second_cut),
        ] {
            if fraction > MIN_LINE_FRACTION {
                let half = source_split.half_at(start);
                let node = piece.nodes[piece_split.half_at(start)];
                self.add_coupling(half, node, capacitance * fraction);
            }
        }
    }

    /// Adds a capacitance in F from one half of the source tile to a node of the network.
    #[inline(always)]
    fn add_coupling(&mut self, half: usize, node: u32, capacitance: f64) {
        let mut recent = self.couplings.iter_mut().rev().take(COUPLING_LOOKBACK);
        match recent.find(|coupling| coupling.node == node) {
            Some(coupling) => coupling.by_half[half] += capacitance,
            None => {
                let by_half = [0, 1].map(|k| if k == half { capacitance } else { 0.0 });
                self.couplings.push(NodeCoupling { node, by_half });
            }
        }
    }

    /// Turns the flux of the source tile into capacitors, and clears it.
    fn flush(&mut self) {
        let halves = self.source.halves.interpolations;
        let capacitors = &mut self.capacitors;
        for coupling in self.couplings.drain(..) {
            for (half, capacitance) in halves.into_iter().zip(coupling.by_half) {
                push_capacitor(capacitors, half.nearer(), coupling.node, capacitance);
            }
        }

        // Capacitance inside a π section keeps its Elmore delay if the section's two nodes share it
        // by distance.
        let to_ground = std::mem::take(&mut self.to_ground);
        for (half, capacitance) in halves.into_iter().zip(to_ground) {
            let weight = f64::from(half.weight);
            push_capacitor(
                capacitors,
                half.nodes[0],
                GROUND,
                capacitance * (1.0 - weight),
            );
            push_capacitor(capacitors, half.nodes[1], GROUND, capacitance * weight);
        }
    }

    /// Returns the capacitors of all tiles, sorted by their nodes and with parallel ones merged.
    pub fn finish(mut self) -> Vec<Capacitor> {
        self.flush();
        summed(self.capacitors)
    }
}

/// Appends a capacitor between nodes `a` and `b`, or adds it to the last one if that has the same
/// nodes. A capacitor of zero, or from a node to itself, is left out.
#[inline]
fn push_capacitor(capacitors: &mut Vec<Capacitor>, a: u32, b: u32, capacitance: f64) {
    let nodes = [a.min(b), a.max(b)];
    if let Some(last) = capacitors.last_mut()
        && last.nodes == nodes
    {
        last.capacitance += capacitance;
    } else if capacitance != 0.0 && a != b {
        capacitors.push(Capacitor { nodes, capacitance });
    }
}
