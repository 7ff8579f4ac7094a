//! Finds where the current in a plate changes quickly, and over what length.
//!
//! Every size is a physical length: the width of an opening or of the plate, the transfer length of an array, the gap to
//! the next metal, or the screening length at the highest frequency.

use super::Frame;
use super::matching::MATCHED_OPENINGS;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, ring_area, ring_edges};
use crate::mesh::part::IslandContext;
use crate::mesh::patches::Patch;
use crate::mesh::piles::{Landing, Pile};
use crate::mesh::{Segment, SegmentKind, SegmentShape};
use crate::numerics::grading::merged;

/// The lane along an edge is this share of the plate's breadth. Its eddy currents hold the crowding within it.
const RIM_LANE: f64 = 0.18;

/// No other feature needs cells under this share of the breadth, but for the return path of a wire.
const DETAIL: f64 = 0.06;

/// An edge that is shorter than this share of the breadth does not steer the current.
const SHORT_EDGE: f64 = 0.3;

/// A deck's cells are this many times as large as a sweep's,
const DECK_SIZE: f64 = 1.6;

/// and at least this share of the stack's height.
const DECK_LEAST: f64 = 0.25;

/// Directions within this many radians of an axis are along it.
const ALONG_AXIS: f64 = 5e-3;

/// An interval on one axis in which the current changes quickly.
pub(super) struct Feature {
    pub axis: usize,
    pub ends: [f64; 2],
    /// The length over which it changes.
    pub size: f64,
    /// How much its ends deserve a line, beside an edge across the whole plate.
    pub weight: f64,
}

/// A wire, or an edge of a plate, whose field may drive eddy currents in a plate nearby.
#[derive(Clone, Copy)]
struct Source {
    conductor: usize,
    ends: [Point; 2],
    /// Zero for an edge.
    width: f64,
    pile: Option<usize>,
}

pub(super) struct Surroundings<'a> {
    sources: Vec<Source>,
    index: BoxIndex,
    metal: &'a IslandContext<'a>,
}

/// One patch in the frame of its lines, with the lengths that size its cells.
struct Plate<'a> {
    patch: &'a Patch,
    polygon: Polygon,
    breadth: f64,
    /// Nothing finer than this can change the current: the metal's thickness, or its screening length.
    finest: f64,
    /// Those of other piles and of wires, in the same frame.
    sources: Vec<Source>,
}

pub(super) fn on_axis(p: Point, axis: usize) -> f64 {
    <[f64; 2]>::from(p)[axis]
}

/// The axis that a direction is square to, if there is one.
pub(super) fn axis_across(direction: Point) -> Option<usize> {
    (0..2).find(|&axis| on_axis(direction.unit(), axis).abs() < ALONG_AXIS)
}

/// Twice the area over the perimeter, with perforations filled in: the width of a long strip, or half that of a square.
pub(super) fn breadth(polygon: &Polygon) -> f64 {
    let outer_area = ring_area(&polygon.rings[0]);
    let large = || {
        polygon
            .rings
            .iter()
            .filter(|ring| ring_area(ring).abs() > 0.05 * outer_area)
    };
    let perimeter: f64 = large()
        .flat_map(|ring| ring_edges(ring))
        .map(|(a, b)| a.distance(b))
        .sum();
    2.0 * large().map(|ring| ring_area(ring)).sum::<f64>() / perimeter
}

/// Whether a hole is so small that cells may hold it whole.
pub(super) fn is_perforation(hole: &[Point], breadth: f64) -> bool {
    let size = Bounds::of(hole.iter().copied()).size();
    size.x.max(size.y) < SHORT_EDGE * breadth
}

impl<'a> Surroundings<'a> {
    pub fn new(piles: &[Pile], wires: &[Segment], metal: &'a IslandContext<'a>) -> Self {
        let mut sources = Vec::new();
        if metal.settings.inductance {
            for wire in wires.iter().filter(|wire| wire.kind == SegmentKind::Wire) {
                if let SegmentShape::Flat {
                    conductor,
                    ends,
                    width,
                } = wire.shape
                {
                    sources.push(Source {
                        conductor: conductor.into(),
                        ends,
                        width,
                        pile: None,
                    });
                }
            }
            for (index, patch) in piles
                .iter()
                .enumerate()
                .flat_map(|(k, pile)| pile.patches.iter().map(move |p| (k, p)))
            {
                let shortest = SHORT_EDGE * breadth(&patch.outline.polygon());
                let walls = patch
                    .outline
                    .walls()
                    .filter(|(a, b)| a.distance(*b) > shortest);
                let conductor = patch.conductor;
                sources.extend(walls.map(|(a, b)| Source {
                    conductor,
                    ends: [a, b],
                    width: 0.0,
                    pile: Some(index),
                }));
            }
        }
        let index = BoxIndex::new(
            sources
                .iter()
                .map(|source| Bounds::of(source.ends).grown(0.5 * source.width)),
        );
        Self {
            sources,
            index,
            metal,
        }
    }

    /// Adds the features of one pile, which has this `index` among all.
    pub fn add_features(
        &self,
        index: usize,
        pile: &Pile,
        frame: Frame,
        features: &mut Vec<Feature>,
    ) {
        let settings = self.metal.settings;
        // Resistance alone is matched to a fine solution on any grid, as long as the openings are few.
        let needs_paths = settings.inductance || pile.junction_ports().len() > MATCHED_OPENINGS;
        for (place, patch) in pile.patches.iter().enumerate() {
            let conductor = &self.metal.stack.conductors[patch.conductor];
            let polygon = patch.outline.polygon().map(|p| frame.local(p));
            let breadth = breadth(&polygon);
            let mut near = self
                .index
                .meeting(patch.outline.bounds().grown(0.5 * breadth));
            near.sort_unstable();
            let others = near
                .into_iter()
                .map(|k| self.sources[k])
                .filter(|source| source.pile != Some(index));
            let sources = others
                .map(|source| Source {
                    ends: source.ends.map(|p| frame.local(p)),
                    ..source
                })
                .collect();
            let finest = conductor
                .thickness
                .max(0.5 * settings.screening_length(conductor));
            let plate = Plate {
                patch,
                polygon,
                breadth,
                finest,
                sources,
            };

            let first = features.len();
            if needs_paths {
                plate.add_openings(frame, features);
                plate.add_inner_corners(features);
            }
            if settings.is_sweep {
                plate.add_arrays(pile, place, frame, features);
            }
            if settings.inductance && finest < breadth {
                self.add_edges(&plate, frame, features);
                self.add_return_paths(&plate, features);
            }
            // The modes in a cell's height take it as wider than it is thick.
            for feature in &mut features[first..] {
                let in_deck =
                    (DECK_SIZE * feature.size).max(DECK_LEAST * self.metal.stack.height());
                let size = settings.scale
                    * if settings.is_sweep {
                        feature.size
                    } else {
                        in_deck
                    };
                feature.size = size.max(conductor.thickness.min(0.25 * breadth));
            }
        }
    }

    /// The height of the gap between two conductors.
    fn rise(&self, a: usize, b: usize) -> f64 {
        let [a, b] = [a, b].map(|conductor| &self.metal.stack.conductors[conductor]);
        (a.bottom - b.top()).max(b.bottom - a.top()).max(0.0)
    }

    /// Current crowds to an edge, and the more closely the nearer other metal runs along it.
    fn add_edges(&self, plate: &Plate, frame: Frame, features: &mut Vec<Feature>) {
        let walls = plate
            .patch
            .outline
            .walls()
            .map(|(a, b)| (frame.local(a), frame.local(b)));
        for (a, b) in walls.filter(|(a, b)| a.distance(*b) > SHORT_EDGE * plate.breadth) {
            let (way, length) = ((b - a).unit(), a.distance(b));
            let gap = |source: &Source| {
                let [p, q] = source.ends.map(|end| (end - a).to_frame(way));
                let overlap = p.x.max(q.x).min(length) - p.x.min(q.x).max(0.0);
                let is_alongside =
                    overlap > 0.2 * length && (p.y - q.y).abs() < 0.3 * (p.x - q.x).abs();
                let aside = (0.5 * (p.y + q.y).abs() - 0.5 * source.width).max(0.0);
                is_alongside
                    .then(|| aside.hypot(self.rise(source.conductor, plate.patch.conductor)))
            };
            let size = plate
                .sources
                .iter()
                .filter_map(gap)
                .fold(RIM_LANE * plate.breadth, f64::min)
                .max(plate.finest);
            match axis_across(way) {
                Some(axis) => features.push(Feature {
                    axis,
                    ends: [on_axis(a, axis); 2],
                    size,
                    weight: 0.3,
                }),
                None => add_slanted(
                    [a, b],
                    (0.5 * size).max(plate.finest).max(length / 16.0),
                    features,
                ),
            }
        }
    }

    /// The return current of a wire gathers under it, in a band about as wide as the wire and twice its height.
    fn add_return_paths(&self, plate: &Plate, features: &mut Vec<Feature>) {
        let bounds = plate.polygon.bounds();
        for source in plate
            .sources
            .iter()
            .filter(|source| source.conductor != plate.patch.conductor)
        {
            let [a, b] = source.ends;
            let height = self.rise(source.conductor, plate.patch.conductor);
            let band = (source.width + 2.0 * height).max(2.0 * plate.finest);
            let is_over = bounds
                .grown(height + 0.5 * source.width)
                .meets(Bounds::of(source.ends));
            if !is_over || a.distance(b) < band {
                continue;
            }
            // Beside a wide wire or an edge, the field spreads over the height alone.
            let size = (0.5 * source.width)
                .min(2.0 * height)
                .max(height)
                .max(plate.finest)
                .max(a.distance(b) / 200.0);
            let size = if source.width == 0.0 {
                size.max(DETAIL * plate.breadth)
            } else {
                size
            };
            let Some(axis) = axis_across(b - a) else {
                add_slanted(
                    source.ends,
                    (0.5 * band).max(a.distance(b) / 12.0),
                    features,
                );
                continue;
            };
            for side in [-0.5, 0.5] {
                let ends = [on_axis(a, axis) + side * source.width; 2];
                features.push(Feature {
                    axis,
                    ends,
                    size,
                    weight: 0.1,
                });
            }
            for end in source.ends {
                let size = band.max(2.0 * DETAIL * plate.breadth);
                features.push(Feature {
                    axis: 1 - axis,
                    ends: [on_axis(end, 1 - axis); 2],
                    size,
                    weight: 0.0,
                });
            }
        }
    }
}

/// A line at an angle to the axes needs small cells along all of both.
fn add_slanted(ends: [Point; 2], size: f64, features: &mut Vec<Feature>) {
    let Bounds { min, max } = Bounds::of(ends);
    features.extend((0..2).map(|axis| Feature {
        axis,
        ends: [on_axis(min, axis), on_axis(max, axis)],
        size,
        weight: 0.0,
    }));
}

impl Plate<'_> {
    /// Current fans out from an opening over its width.
    fn add_openings(&self, frame: Frame, features: &mut Vec<Feature>) {
        for opening in self.patch.junction_ports() {
            let size = (0.3 * opening.width).max(DETAIL * self.breadth);
            for axis in 0..2 {
                let inward = opening
                    .inward
                    .map_or(0.0, |way| on_axis(way.to_frame(frame.axis), axis));
                let half = 0.5 * opening.width * (1.0 - inward * inward).max(0.0).sqrt();
                let ends =
                    [-half, half].map(|end| on_axis(frame.local(opening.centre), axis) + end);
                features.push(Feature {
                    axis,
                    ends,
                    size,
                    weight: 0.05,
                });
            }
        }
    }

    /// Current crowds round the tip of a slot and the corner of a notch, if that is large enough to be in its way.
    fn add_inner_corners(&self, features: &mut Vec<Feature>) {
        for ring in &self.polygon.rings {
            for ((a, b), &c) in ring_edges(ring).zip(ring.iter().cycle().skip(2)) {
                let sides = [a.distance(b), b.distance(c)];
                let is_inner = (b - a).unit().cross((c - b).unit()) < -0.9;
                if is_inner && sides[0].max(sides[1]) > SHORT_EDGE * self.breadth {
                    let size = (0.25 * sides[0].min(sides[1]))
                        .clamp(0.6 * DETAIL * self.breadth, 2.0 * DETAIL * self.breadth);
                    features.extend((0..2).map(|axis| Feature {
                        axis,
                        ends: [on_axis(b, axis); 2],
                        size,
                        weight: 0.3,
                    }));
                }
            }
        }
    }

    /// Current changes layer within a transfer length of where an array ends. The plate has this `place` in its pile.
    fn add_arrays(&self, pile: &Pile, place: usize, frame: Frame, features: &mut Vec<Feature>) {
        let stitches = || {
            pile.stitches
                .iter()
                .filter(|stitch| stitch.ends.contains(&Landing::Patch(place)))
        };
        let Some(detail) = stitches()
            .filter_map(|stitch| stitch.detail)
            .reduce(f64::min)
        else {
            return;
        };
        let size = (0.7 * detail).max(2.0 * DETAIL * self.breadth);
        for axis in 0..2 {
            let span = |corners: [Point; 4]| {
                let bounds = Bounds::of(corners.map(|p| frame.local(p)));
                [on_axis(bounds.min, axis), on_axis(bounds.max, axis)]
            };
            let spans = stitches()
                .map(|stitch| span(stitch.cut.corners()))
                .collect();
            for end in merged(spans, 2.0 * size).into_iter().flatten() {
                features.push(Feature {
                    axis,
                    ends: [end; 2],
                    size,
                    weight: 0.02,
                });
            }
        }
    }
}
