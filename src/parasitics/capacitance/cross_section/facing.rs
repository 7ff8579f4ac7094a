//! Finds where the flux of a face or a wall ends on the layers under or over it.
//!
//! A *face* is the top or the bottom of the metal, and a *wall* is a vertical side. Each of the 128
//! points of a [`SampleGrid`] stands for a tube of flux from such a surface. The tubes are followed
//! layer by layer, and each ends on the first metal in its way. The tubes that end on one layer are
//! a [`Landing`], and those that end on one piece of metal are a [`Hit`].
//!
//! Metal also draws in flux that would pass beside it. Each piece is therefore grown by its *fringe
//! extension*: the width of parallel plate that has the capacitance of its fringe field.
//!
//! *Flux* is charge per volt, in farads. A *piece* is a convex part of the metal, which is routing
//! or belongs to a *black box*, a cell whose inside is not extracted. The points lie in eight
//! *rows* at different distances to the side, and a mask has one bit for each point. A *routing
//! layer* is any conductor but a plate of a metal-insulator-metal (MIM) capacitor.

use std::ops::Range;

use super::conductor_index::{ConductorIndex, MetalPiece};
use super::fringe::FringeTable;
use super::visibility_mask::{ALTERNATE_POINTS, FIRST_ROWS, Mask, ROW_COUNT, SampleGrid};
use crate::error::Result;
use crate::stack::Stack;

/// The two multiples of the fringe extension by which metal is grown, each for half of the points.
///
/// The part of a gap that two wires take follows tanh, so the distance from which a wire draws
/// flux is distributed as sech². These two values stand for the quartiles of that distribution.
const EXTENSION_QUARTILES: [f64; 2] = [0.6, 1.4];

/// No layer's fringe extension exceeds this multiple of that of the nearest routing layer on its
/// side.
const MAX_EXTENSION_RATIO: f64 = 1.5;

/// Tracing stops when at most one tube in this many is left, since little field gets through small
/// openings. The tubes that are left end on the last layer that was reached.
const LEFTOVER_DIVISOR: u32 = 16;

/// A layer under or over a source conductor, as that conductor sees it.
#[derive(Clone, Copy)]
pub(super) struct FacingLayer {
    pub conductor: usize,
    /// The vertical distance in µm from this layer to the line charge that stands for a wall of the
    /// source. Flux leaves that line evenly in all directions.
    pub line_charge_height: f64,
    /// The fringe extension in µm of this layer's metal towards the source.
    pub extension: f64,
}

/// The layers with metal that one conductor sees. There are none if it has no metal itself.
pub(super) struct FacingLayers {
    /// The layers under the conductor and the layers over it, each list with the nearest first.
    pub sides: [Vec<FacingLayer>; 2],
    /// The shortest distance in µm over which the conductor's field changes: the smallest line
    /// charge height over ground or any layer, except the other plate of a MIM capacitor.
    pub field_scale: f64,
}

impl FacingLayers {
    /// Finds the layers that the conductor `source` sees.
    pub fn new(index: &ConductorIndex, table: &FringeTable, source: usize) -> Result<Self> {
        let stack = index.medium.stack;
        let conductors = &stack.conductors;
        // The height is the geometric mean of the distances to the wall's near and far edges.
        let line_charge_height = |gap: f64| (gap * (gap + conductors[source].thickness)).sqrt();
        let has_metal = |conductor: usize| !index.layers[conductor].pieces.is_empty();
        let is_seen = |&conductor: &usize| has_metal(source) && has_metal(conductor);
        let facing_layer = |conductor: usize| {
            let upper = &conductors[source.max(conductor)];
            let lower = &conductors[source.min(conductor)];
            Ok(FacingLayer {
                conductor,
                line_charge_height: line_charge_height(upper.bottom - lower.top()),
                extension: table.extension(source, conductor)?,
            })
        };

        let mut under: Vec<FacingLayer> = (0..source)
            .rev()
            .filter(is_seen)
            .map(facing_layer)
            .collect::<Result<_>>()?;
        let mut over: Vec<FacingLayer> = (source + 1..conductors.len())
            .filter(is_seen)
            .map(facing_layer)
            .collect::<Result<_>>()?;

        let over_ground = line_charge_height(conductors[source].bottom - index.medium.ground_z);
        let field_scale = under
            .iter()
            .chain(&over)
            .filter(|layer| !stack.is_capacitor(source, layer.conductor))
            .map(|layer| layer.line_charge_height)
            .fold(over_ground, f64::min);

        limit_far_layers(&mut under, stack, source);
        limit_far_layers(&mut over, stack, source);
        Ok(Self {
            sides: [under, over],
            field_scale,
        })
    }
}

/// Limits how widely the layers on one side of `source` are searched, by the values of the nearest
/// routing layer on that side.
///
/// Far layers matter little, and a search region that grew with their distance would hold hundreds
/// of pieces.
fn limit_far_layers(layers: &mut [FacingLayer], stack: &Stack, source: usize) {
    let is_routing = |layer: &&FacingLayer| {
        stack.conductors[layer.conductor].capacitor_over.is_none()
            && !stack.is_capacitor(source, layer.conductor)
    };
    let Some(&nearest) = layers.iter().find(is_routing) else {
        return;
    };
    for layer in layers {
        layer.line_charge_height = layer.line_charge_height.min(nearest.line_charge_height);
        layer.extension = layer.extension.min(MAX_EXTENSION_RATIO * nearest.extension);
    }
}

/// The tubes of flux that end on one layer.
#[derive(Clone)]
pub(super) struct Landing {
    /// The layer, or `None` for tubes that pass all metal: they reach ground below, and nothing
    /// above.
    pub conductor: Option<usize>,
    pub points: Mask,
    /// Its range in [`FluxTracer::hits`]. If that is empty, all of its flux counts as to ground.
    pub hits: Range<usize>,
    /// The flux of these tubes in F. It starts at zero, for the caller to fill in.
    pub capacitance: f64,
}

/// The tubes of a [`Landing`] that end on one piece of metal.
pub(super) struct Hit<'a> {
    pub piece: &'a MetalPiece,
    pub points: Mask,
    /// The fraction of the landing's flux that the piece takes.
    pub fraction: f64,
}

/// A piece of metal that lies in the way of some tubes.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    piece: &'a MetalPiece,
    /// The points that it covers when grown by the smaller margin.
    core: Mask,
    /// The core, and every second point that it covers when grown by the larger margin.
    reached: Mask,
}

/// The points that all candidates on one layer cover together.
#[derive(Clone, Copy, Default)]
struct Coverage {
    /// The cores of the pieces that are not in black boxes.
    routing_core: Mask,
    /// The cores of all pieces.
    core: Mask,
    /// The points that any piece reaches.
    reached: Mask,
}

/// Follows the tubes of a surface up or down, and holds the result. Its lists are reused from one
/// surface to the next.
#[derive(Default)]
pub(super) struct FluxTracer<'a> {
    /// The net that the flux leaves.
    pub net: u32,
    /// Where the tubes of the last trace ended, the nearest layer first.
    pub landings: Vec<Landing>,
    /// The hits of all landings.
    pub hits: Vec<Hit<'a>>,
    /// The candidates on the layer that is being searched.
    candidates: Vec<Candidate<'a>>,
}

impl<'a> FluxTracer<'a> {
    /// Follows the `open` points of `grid` through `layers`, and replaces the landings and hits.
    /// Every open point ends up in exactly one landing.
    ///
    /// `row_offsets` gives the local y in µm at which each row of tubes meets a layer, in ascending
    /// order.
    pub fn trace(
        &mut self,
        index: &'a ConductorIndex,
        grid: &SampleGrid,
        layers: &[FacingLayer],
        mut open: Mask,
        row_offsets: impl Fn(&FacingLayer) -> [f64; ROW_COUNT],
    ) {
        let max_leftover = open.count_ones() / LEFTOVER_DIVISOR;
        self.landings.clear();
        self.hits.clear();

        for layer in layers {
            let coverage = self.find_candidates(index, grid, layer, open, row_offsets(layer));
            if coverage.reached == 0 {
                continue;
            }
            let hits = self.add_hits(coverage);
            open &= !coverage.reached;

            let is_last = open.count_ones() <= max_leftover;
            let leftover = if is_last { open } else { 0 };
            self.landings.push(Landing {
                conductor: Some(layer.conductor),
                points: coverage.reached | leftover,
                hits,
                capacitance: 0.0,
            });
            if is_last {
                return;
            }
        }

        self.landings.push(Landing {
            conductor: None,
            points: open,
            hits: 0..0,
            capacitance: 0.0,
        });
    }

    /// Replaces the candidates with the pieces of one layer that reach some of the `open` points,
    /// whose rows meet the layer at the local y of `rows`. Returns what they cover together.
    #[inline(always)]
    fn find_candidates(
        &mut self,
        index: &'a ConductorIndex,
        grid: &SampleGrid,
        facing: &FacingLayer,
        open: Mask,
        rows: [f64; ROW_COUNT],
    ) -> Coverage {
        let margins = EXTENSION_QUARTILES.map(|multiple| multiple * facing.extension);
        // The search need go no further out than the last row that has an open point.
        let used_rows = FIRST_ROWS
            .iter()
            .position(|&first_rows| open & !first_rows == 0)
            .unwrap_or(ROW_COUNT)
            .max(1);
        let [from, to] = grid.span(open);
        let region = grid.layout_bounds(
            [from - margins[1], to + margins[1]],
            [rows[0] - margins[1], rows[used_rows - 1] + margins[1]],
        );

        let rows = rows.map(|row| row as f32);
        let layer = &index.layers[facing.conductor];
        let mut coverage = Coverage::default();
        self.candidates.clear();
        layer.rtree.visit(region, |k| {
            let piece = &layer.pieces[k];
            let [core, wide] = grid
                .covered_points(&grid.local_shape(layer, piece), &rows, margins)
                .map(|points| points & open);
            let reached = core | (wide & ALTERNATE_POINTS);

            coverage.routing_core |= if piece.is_black_box() { 0 } else { core };
            coverage.core |= core;
            coverage.reached |= reached;

            // Pushing every piece and taking back those that reach nothing is quicker than a
            // branch that the processor cannot predict.
            self.candidates.push(Candidate {
                piece,
                core,
                reached,
            });
            let kept = self.candidates.len() - usize::from(reached == 0);
            self.candidates.truncate(kept);
        });
        coverage
    }

    /// Divides a layer's flux among the candidates, and returns the range of the new hits.
    ///
    /// Pieces share the points that several of them reach. However, the core of one piece takes
    /// precedence over the outer margin of another, and routing over a black box.
    fn add_hits(&mut self, coverage: Coverage) -> Range<usize> {
        // The metal of black boxes is mostly all ground, and then it does not matter which piece
        // takes which point.
        let is_ground =
            |Candidate { piece, .. }: &Candidate| piece.is_black_box() && piece.net != self.net;
        if self.candidates.iter().all(is_ground) {
            return 0..0;
        }

        // A point outside all cores may be reached by several pieces. This weight makes such points
        // count once in total.
        let outer_points = (coverage.reached & !coverage.core).count_ones();
        let outer_claims: u32 = self
            .candidates
            .iter()
            .map(|candidate| (candidate.reached & !coverage.core).count_ones())
            .sum();
        let outer_weight = f64::from(outer_points) / f64::from(outer_claims.max(1));

        let first = self.hits.len();
        let mut total = 0.0;
        for candidate in &self.candidates {
            let core = if candidate.piece.is_black_box() {
                candidate.core & !coverage.routing_core
            } else {
                candidate.core
            };
            let outer = candidate.reached & !coverage.core;
            if core | outer != 0 {
                let weight =
                    f64::from(core.count_ones()) + outer_weight * f64::from(outer.count_ones());
                self.hits.push(Hit {
                    piece: candidate.piece,
                    points: core | outer,
                    fraction: weight,
                });
                total += weight;
            }
        }

        for hit in &mut self.hits[first..] {
            hit.fraction /= total;
        }
        first..self.hits.len()
    }
}
