//! The mesh of a whole layout, and the operations that merge its nodes and split its bars.
//!
//! The mesh is a graph. Its nodes are numbered from zero, and its edges are [`Segment`]s, which
//! carry current. Its [`Tile`]s cover the area of the metal, and each belongs to a node or a
//! segment.
//!
//! A *tile* is an outline on one conductor, for which capacitance is computed. A *bar* is a
//! straight, flat segment of a wire, with its tile. A *junction* is a small region where current
//! turns or spreads, such as a bend or a via landing. A *plate* is wide metal that is meshed as a
//! grid of cells. A *link* is a plain resistor. A *terminal* is a named place where the outside
//! world connects.

use rustc_hash::FxHashMap;

use super::elements::{Segment, SegmentShape, Tile, TileRole};
use super::sheet::Flow;
use crate::circuit::SHORT_OHM;
use crate::error::{Warning, WarningCode};
use crate::geometry::Point;
use crate::nets::Nets;
use crate::support::union_find::UnionFind;

/// All the metal of a layout, as segments that carry its current and tiles that cover its area.
#[derive(Default)]
pub(crate) struct Mesh {
    /// The layout's grid step in µm.
    pub unit: f64,
    /// The net of each node.
    pub node_nets: Vec<u32>,
    pub segments: Vec<Segment>,
    pub tiles: Vec<Tile>,
    /// For some segments that enter a junction or a plate: the segment's index, and the weighted
    /// bars over which its current spreads there. Sorted by the index.
    pub spreads: Vec<(u32, Vec<Flow>)>,
    /// The node of each terminal.
    pub terminals: Vec<u32>,
}

impl Mesh {
    /// The net of the segment with this index.
    pub fn net_of(&self, segment: usize) -> u32 {
        self.node_nets[self.segments[segment].nodes[0] as usize]
    }

    /// The node that a tile belongs to. For a bar, which has two, it is the one at its start.
    pub fn node_of(&self, tile: &Tile) -> u32 {
        match tile.role {
            TileRole::Bar(segment) => self.segments[segment as usize].nodes[0],
            TileRole::Junction(node) | TileRole::Cell(node) | TileRole::Pin(node) => node,
        }
    }

    /// The node that a tile's metal belongs to at a point. For a bar, it is the nearer end's.
    pub fn node_at(&self, tile: &Tile, point: Point) -> u32 {
        let TileRole::Bar(index) = tile.role else {
            return self.node_of(tile);
        };
        let segment = &self.segments[index as usize];
        let SegmentShape::Flat { ends, .. } = segment.shape else {
            return segment.nodes[0];
        };

        let [start, end] = ends;
        let is_past_middle = (point - start.lerp(end, 0.5)).dot(end - start) > 0.0;
        if is_past_middle {
            segment.nodes[1]
        } else {
            segment.nodes[0]
        }
    }

    /// Merges the two nodes of each pair into one, and renumbers all nodes without gaps. The nodes
    /// of a pair must be on one net. The ports in the tiles' outlines keep their old numbers.
    pub(super) fn merge_nodes(&mut self, pairs: &[[u32; 2]]) {
        let mut groups = UnionFind::new(self.node_nets.len());
        for &[a, b] in pairs {
            groups.join(a as usize, b as usize);
        }
        let (new_numbers, node_count) = groups.numbered();
        let new_node = |node: u32| new_numbers[node as usize] as u32;

        let mut node_nets = vec![0; node_count];
        for (&net, &number) in self.node_nets.iter().zip(&new_numbers) {
            node_nets[number] = net;
        }
        self.node_nets = node_nets;

        for segment in &mut self.segments {
            segment.nodes = segment.nodes.map(new_node);
        }
        for tile in &mut self.tiles {
            tile.role = tile.role.renumbered(0, new_node);
        }
        for terminal in &mut self.terminals {
            *terminal = new_node(*terminal);
        }
    }

    /// Gives each top-level terminal a distinct node. One that shares its node with an earlier
    /// terminal moves to a new node behind a link of 1 µΩ, with a warning.
    pub(super) fn separate_terminals(&mut self, nets: &Nets, warnings: &mut Vec<Warning>) {
        let mut first_terminal_at = FxHashMap::default();
        // The top-level terminals come first among all terminals, so the indices agree.
        for (index, terminal) in nets.ports().iter().enumerate() {
            let shared_node = self.terminals[index];
            let first = *first_terminal_at.entry(shared_node).or_insert(index);
            if first == index {
                continue;
            }

            let new_node = self.node_nets.len() as u32;
            self.node_nets.push(terminal.net as u32);
            self.terminals[index] = new_node;
            let link = Segment::new([shared_node, new_node], SHORT_OHM, SegmentShape::Link);
            self.segments.push(link);

            let message = format!(
                "terminals {:?} and {:?} lie on the same spot, and 1 µΩ joins them",
                nets.terminals[first].name, terminal.name
            );
            let warning = Warning::new(WarningCode::TerminalsCoincide, message);
            warnings.push(warning.at(terminal.sites[0].at.into()));
        }
    }

    /// Cuts the flat segment `index` in two at `fraction` of its length, with a new node between
    /// the parts. `tile` is the index of its tile, if it has one, which is cut likewise.
    ///
    /// The first part keeps both indices. Returns those of the second part's segment and tile.
    pub fn split(
        &mut self,
        index: usize,
        tile: Option<usize>,
        fraction: f64,
    ) -> (usize, Option<usize>) {
        let whole = self.segments[index];
        let [start_node, end_node] = whole.nodes;
        let middle_node = self.node_nets.len() as u32;
        self.node_nets.push(self.node_nets[start_node as usize]);

        self.segments[index] = part_of_segment(whole, [start_node, middle_node], 0.0, fraction);
        let second_segment = self.segments.len();
        let second_part = part_of_segment(whole, [middle_node, end_node], fraction, 1.0);
        self.segments.push(second_part);

        let Some(tile) = tile else {
            return (second_segment, None);
        };
        let second_tile = self.tiles.len();
        let outline = self.tiles[tile].outline.split_quad(fraction, middle_node);
        self.tiles.push(Tile {
            outline,
            role: TileRole::Bar(second_segment as u32),
            ..self.tiles[tile]
        });
        (second_segment, Some(second_tile))
    }
}

/// The part of a segment between the fractions `from` and `to` of its length, with new nodes.
fn part_of_segment(whole: Segment, nodes: [u32; 2], from: f64, to: f64) -> Segment {
    let mut shape = whole.shape;
    if let SegmentShape::Flat { ends, .. } = &mut shape {
        let [start, end] = *ends;
        *ends = [start.lerp(end, from), start.lerp(end, to)];
    }
    Segment {
        nodes,
        resistance: whole.resistance * (to - from),
        shape,
        ..whole
    }
}
