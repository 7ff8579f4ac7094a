//! Scans along a bar, and cuts it into stretches that each have one cross-section.
//!
//! A *bar* is a straight length of wire in the mesh. Its cross-section changes where another wire
//! crosses it, and where metal alongside has a corner. The bar is cut at those *breaks*, and the
//! cross-section of each *stretch* between two breaks is taken at its middle. For example, a bar
//! that one wire crosses has three stretches: before, under and after the crossing.
//!
//! The scan goes a little past both ends of the bar, because the fringe field of a wire that
//! crosses there still reaches the bar.
//!
//! A *tile* is the outline of one element of the mesh, and a *piece* is a convex part of one. A
//! *chord* is the part of a straight line that lies on one tile. A *black box* is a cell whose
//! inside is not extracted, and whose metal has no tiles. The *reach* is how far to the side metal
//! is seen.

use super::conductor_index::{ConductorIndex, MetalPiece};
use super::rounding::{Chord, CrossSection};
use super::tile_geometry::{BarGeometry, TOLERANCE};
use crate::geometry::{Bounds, Point};
use crate::mesh::Mesh;
use crate::stack::{Conductor, Stack};

/// A bar with more pieces of metal than this within reach is not scanned. In such clutter no
/// cross-section lasts long.
const MAX_NEARBY_PIECES: usize = 600;

/// A bar that needs more breaks than this, counting its two ends, is not scanned.
const MAX_BREAKS: usize = 48;

/// How far past its ends a bar is scanned, in gaps to the adjacent routing layer.
const OVERHANG_IN_GAPS: f64 = 1.2;

/// The least distance between two breaks, as a fraction of the bar's width.
const BREAK_SPACING_PER_WIDTH: f64 = 0.02;

/// The least distance of a corner's break from any other, as a fraction of the corner's distance
/// from the bar's side. A change far to the side need not be placed exactly.
const BREAK_SPACING_PER_DISTANCE: f64 = 0.4;

/// The least distance between two breaks, in database units.
const BREAK_SPACING_IN_UNITS: f64 = 4.0;

/// A part of a bar that has one cross-section.
pub(super) struct ScannedStretch<'a> {
    /// Where it starts and ends, in µm from the start of the bar. It may lie beyond either end.
    pub span: [f64; 2],
    pub cross_section: CrossSection<'a>,
}

/// Returns the stretches of a tile in order along it.
///
/// Returns `None` if the tile is not a bar, lies in clutter or near a black box, or is touched at
/// its side by other metal.
pub(super) fn scan_bar<'a>(
    index: &'a ConductorIndex,
    tile_index: usize,
) -> Option<Vec<ScannedStretch<'a>>> {
    let scan = BarScan::new(index, tile_index)?;
    let mut stretches = Vec::new();
    for pair in scan.breaks()?.windows(2) {
        let span = [pair[0], pair[1]];
        let is_on_bar = span[0] >= 0.0 && span[1] <= scan.bar.length();
        match scan.cross_section_at(0.5 * (span[0] + span[1])) {
            Some(cross_section) => stretches.push(ScannedStretch {
                span,
                cross_section,
            }),
            None if is_on_bar => return None,
            // Beyond the bar the wire may stop or branch, and then no fringe reaches in from there.
            None => {}
        }
    }
    Some(stretches)
}

/// A bar and the metal within reach of it.
struct BarScan<'a> {
    index: &'a ConductorIndex<'a>,
    bar: BarGeometry,
    conductor: usize,
    /// The unit vector along the bar.
    axis: Point,
    /// How far the scan sees to each side of the centre line, in µm.
    half_view: f64,
    /// How far the scan goes past each end, in µm.
    overhang: f64,
    /// One piece of each tile in view, including the bar, in the order of the tiles.
    nearby: Vec<&'a MetalPiece>,
}

impl<'a> BarScan<'a> {
    /// Finds the metal around a tile. Returns `None` if the tile is not a bar, or lies in clutter
    /// or near a black box.
    fn new(index: &'a ConductorIndex, tile_index: usize) -> Option<Self> {
        let tile = &index.mesh.tiles[tile_index];
        let bar = BarGeometry::of(index.mesh, tile)?;
        let axis = bar.direction();
        let half_view = 0.5 * bar.width + index.reach;
        let overhang = overhang(index.medium.stack, tile.conductor);

        let aside = axis.left() * half_view;
        let corners = [
            bar.start + aside,
            bar.start - aside,
            bar.end + aside,
            bar.end - aside,
        ];
        let nearby = tiles_in(index, Bounds::of(corners).grown(overhang))?;
        Some(Self {
            index,
            bar,
            conductor: tile.conductor,
            axis,
            half_view,
            overhang,
            nearby,
        })
    }

    /// Returns the sorted positions at which the cross-section changes, in µm from the start of the
    /// bar and including its ends. Returns `None` if there are too many.
    fn breaks(&self) -> Option<Vec<f64>> {
        let width = self.bar.width;
        let mut breaks = vec![0.0, self.bar.length()];

        // The changes that matter most come first, and suppress later ones that are close to them.
        let crossings = self
            .crossing_edges()
            .into_iter()
            .map(|x| Point::new(x, 0.0));
        for change in crossings.chain(self.corners_alongside()) {
            let min_spacing = (BREAK_SPACING_PER_WIDTH * width)
                .max(BREAK_SPACING_PER_DISTANCE * (change.y.abs() - 0.5 * width))
                .max(BREAK_SPACING_IN_UNITS * self.index.mesh.unit);
            if breaks.iter().all(|x| (x - change.x).abs() > min_spacing) {
                breaks.push(change.x);
            }
            if breaks.len() > MAX_BREAKS {
                return None;
            }
        }
        breaks.sort_by(f64::total_cmp);
        Some(breaks)
    }

    /// Returns the sorted positions at which the centre line, extended by the overhang, enters or
    /// leaves a tile on another layer.
    fn crossing_edges(&self) -> Vec<f64> {
        let from = self.bar.start - self.axis * self.overhang;
        let to = self.bar.end + self.axis * self.overhang;
        let mut edges: Vec<f64> = chords(self.index.mesh, from, to, &self.nearby)
            .iter()
            .filter(|chord| chord.conductor != self.conductor)
            .flat_map(|chord| chord.ends.map(|x| x - self.overhang))
            .collect();
        edges.sort_by(f64::total_cmp);
        edges
    }

    /// Returns the corners of the tiles in view that lie between the bar's ends, the nearest to the
    /// centre line first. Their x is along the bar from its start, and their y is to its left.
    fn corners_alongside(&self) -> Vec<Point> {
        let length = self.bar.length();
        let mut corners: Vec<Point> = self
            .nearby
            .iter()
            .flat_map(|piece| &self.index.mesh.tiles[piece.tile as usize].outline.corners)
            .map(|corner| (corner.at - self.bar.start).to_frame(self.axis))
            .filter(|p| p.x > 0.0 && p.x < length && p.y.abs() < self.half_view)
            .collect();
        corners.sort_by(|p, q| p.y.abs().total_cmp(&q.y.abs()).then(p.x.total_cmp(&q.x)));
        corners
    }

    /// Returns the cross-section at `position` µm from the start of the bar. Returns `None` if the
    /// wire does not reach there, or other metal touches its side.
    fn cross_section_at(&self, position: f64) -> Option<CrossSection<'a>> {
        let middle = self.bar.start + self.axis * position;
        let aside = self.axis.left() * self.half_view;
        let chords = chords(
            self.index.mesh,
            middle - aside,
            middle + aside,
            &self.nearby,
        );
        // Chords are measured from one side of the view, so the centre line is at `half_view`.
        let wire = chords.iter().find(|chord| {
            chord.conductor == self.conductor
                && (chord.ends[0]..chord.ends[1]).contains(&self.half_view)
        })?;

        // Of the two views, take the one that sorts first, so that mirror images share a solution.
        let direct = self.centred_on(wire, &chords, 1.0)?;
        let mirrored = self.centred_on(wire, &chords, -1.0)?;
        Some(std::cmp::min_by_key(direct, mirrored, CrossSection::key))
    }

    /// Turns the `chords` of a line across the whole view into a cross-section with `wire` at its
    /// centre, mirrored if `sign` is −1. Returns `None` if other metal touches the wire's side.
    fn centred_on(
        &self,
        wire: &Chord<'a>,
        chords: &[Chord<'a>],
        sign: f64,
    ) -> Option<CrossSection<'a>> {
        // Metal that runs out of view is taken to go on for ever.
        let from_centre = |x: f64| {
            if x <= 0.0 {
                f64::NEG_INFINITY
            } else if x > 2.0 * self.half_view - TOLERANCE {
                f64::INFINITY
            } else {
                x - 0.5 * (wire.ends[0] + wire.ends[1])
            }
        };
        let others = chords
            .iter()
            .filter(|chord| chord.piece.tile != wire.piece.tile)
            .map(|chord| {
                let [a, b] = chord.ends.map(|x| sign * from_centre(x));
                Chord {
                    ends: [a.min(b), a.max(b)],
                    ..*chord
                }
            })
            .collect();

        let width = wire.ends[1] - wire.ends[0];
        let centred_wire = Chord {
            ends: [-0.5 * width, 0.5 * width],
            ..*wire
        };
        let touching = self.index.touching_distance();
        CrossSection::simplified(centred_wire, others, touching, self.index.mesh.unit)
    }
}

/// Returns how far beyond a bar's ends, in µm, the fringe of a crossing wire still reaches the bar:
/// a little more than the larger gap to the routing layers under and over `conductor`.
fn overhang(stack: &Stack, conductor: usize) -> f64 {
    let layer = &stack.conductors[conductor];
    // The top plate of a metal-insulator-metal capacitor is no routing layer.
    let is_routing = |other: &&Conductor| other.capacitor_over.is_none();
    let gap_under = stack.conductors[..conductor]
        .iter()
        .rfind(is_routing)
        .map(|other| layer.bottom - other.top());
    let gap_over = stack.conductors[conductor + 1..]
        .iter()
        .find(is_routing)
        .map(|other| other.bottom - layer.top());
    OVERHANG_IN_GAPS * gap_under.into_iter().chain(gap_over).fold(0.0, f64::max)
}

/// Returns one piece of each tile that meets `region` on any layer, in the order of the tiles.
/// Returns `None` if the region holds too many pieces, or any metal of a black box.
fn tiles_in<'a>(index: &'a ConductorIndex, region: Bounds) -> Option<Vec<&'a MetalPiece>> {
    let mut pieces: Vec<&MetalPiece> = Vec::new();
    for layer in &index.layers {
        let stopped_at = layer.rtree.find(region, |k| {
            pieces.push(&layer.pieces[k]);
            pieces.len() > MAX_NEARBY_PIECES || layer.pieces[k].is_black_box()
        });
        if stopped_at.is_some() {
            return None;
        }
    }
    pieces.sort_by_key(|piece| piece.tile);
    pieces.dedup_by_key(|piece| piece.tile);
    Some(pieces)
}

/// Returns the parts of the line from `from` to `to` that lie on the tiles of `pieces`, measured
/// from `from`.
fn chords<'a>(mesh: &Mesh, from: Point, to: Point, pieces: &[&'a MetalPiece]) -> Vec<Chord<'a>> {
    let axis = (to - from).unit();
    let length = from.distance(to);
    let mut chords = Vec::new();
    for &piece in pieces {
        let tile = &mesh.tiles[piece.tile as usize];
        let mut crossings = Vec::new();
        for (p, q) in tile.outline.edges() {
            let p_side = axis.cross(p - from);
            let q_side = axis.cross(q - from);
            if (p_side > 0.0) != (q_side > 0.0) {
                let crossing = p.lerp(q, p_side / (p_side - q_side));
                crossings.push((crossing - from).dot(axis));
            }
        }
        crossings.sort_unstable_by(f64::total_cmp);

        // The line enters the tile at one crossing and leaves it at the next.
        for pair in crossings.chunks_exact(2) {
            let ends = [pair[0].max(0.0), pair[1].min(length)];
            if ends[1] - ends[0] > TOLERANCE {
                chords.push(Chord {
                    ends,
                    piece,
                    conductor: tile.conductor,
                });
            }
        }
    }
    chords
}
