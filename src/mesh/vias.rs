//! Divides via arrays by their transfer length.
//!
//! Current changes layer over the transfer length λ = √(r / (R₁ + R₂)), where r is the array's resistance times its area
//! and R₁, R₂ are the two sheet resistances (Berger, "Models for contacts to planar devices", Solid-State Electronics,
//! 1972). An array that is short beside λ is one element. In a longer one the two metals run in parallel, and current
//! crosses only near a *disturbance*: an end of the array, a terminal, another via, or a corner that only one of the two
//! metals has. There the cuts are solved with both metals as one field. Between disturbances the metals are at one
//! potential, and a tap every few widths keeps them so.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Settings;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, BoxIndex, Point, Polygon, main_axis, ring_edges};
use crate::nets::{Nets, ViaArray};
use crate::stack::Stack;

/// An array is one element up to this many transfer lengths. One node lets current skip l³/12λ² of a length l: here 2%.
const SHORT_ARRAY: f64 = 0.5;

/// An array that is no longer than this many cuts is one element in any case, as the vias of routed wires are.
const FEW_CUTS: f64 = 3.2;

/// Metal that is no wider than this many cuts has no room for current to spread sideways from them.
const NARROW_METAL: f64 = 4.0;

/// A disturbance has died away after this many transfer lengths, and half a width of the metal.
const DISTURBED_LENGTHS: f64 = 2.0;

/// The longest stretch of an array that one tap stands for, in widths of the metal.
const TAP_SPACING: f64 = 4.0;

/// The share of its rectangle that the cuts of one element must fill, each with its gap.
const LEAST_FILL: f64 = 0.7;

/// Cuts that pass current as one vertical bar.
pub(super) struct Via {
    /// The lower island and the upper one.
    pub islands: [usize; 2],
    /// The rectangle round the cuts, anticlockwise.
    pub footprint: [Point; 4],
    pub resistance: f64,
    /// For a tap of a long array, its cuts. They take its place where both metals are solved as a field.
    pub stitching: Option<Box<Stitching>>,
}

/// Cuts that each pass their own current, by the potentials of the two metals at their place.
pub(super) struct Stitching {
    /// The lower island and the upper one.
    pub islands: [usize; 2],
    /// The rectangle round the cuts, anticlockwise.
    pub footprint: [Point; 4],
    pub cuts: Vec<Quad>,
    /// The resistance of a cut times its area, in Ω·µm².
    pub specific_resistance: f64,
    /// The length over which the current in the cuts changes.
    pub detail: f64,
}

/// Some cuts of an array, with the smallest rectangle round them.
struct Slice {
    cuts: Vec<Quad>,
    /// The direction of the rectangle's first side.
    axis: Point,
    /// In the frame of `axis`.
    bounds: Bounds,
}

/// An array that is too long for one element.
struct LongArray<'a> {
    array: &'a ViaArray,
    transfer_length: f64,
    /// Of the narrower of its two islands.
    metal_width: f64,
    slices: Vec<Slice>,
}

/// All arrays of a layout, as vias and as stitchings.
pub(super) fn divide(nets: &Nets, stack: &Stack, settings: &Settings) -> (Vec<Via>, Vec<Stitching>) {
    let mut vias = Vec::with_capacity(nets.vias.len());
    let mut long_arrays = Vec::new();
    let mut widths: FxHashMap<usize, f64> = FxHashMap::default();
    for array in &nets.vias {
        let few_cuts = FEW_CUTS * array.cut_size;
        if let [cut] = array.cuts[..]
            && cut.length() <= few_cuts
        {
            vias.push(via(array, &array.cuts, cut_rectangle(&cut)));
            continue;
        }
        let whole = Slice::new(array.cuts.to_vec());
        let sheets = array.islands.map(|island| stack.conductors[nets.islands[island].conductor].sheet_resistance);
        let density = whole.cut_area() / whole.area_with_gaps(array.gap);
        let transfer_length = (array.specific_resistance / density / (sheets[0] + sheets[1])).sqrt();
        let mut width_of =
            |island: usize| *widths.entry(island).or_insert_with(|| mean_width(&nets.islands[island].polygon));
        let metal_width = width_of(array.islands[0]).min(width_of(array.islands[1])).max(array.cut_size);

        let longest_element = few_cuts.max(SHORT_ARRAY * settings.scale * transfer_length);
        if whole.length() <= longest_element || metal_width <= NARROW_METAL * array.cut_size {
            let is_element = |slice: &Slice| {
                slice.length() <= few_cuts || (slice.length() <= longest_element && slice.is_filled(array.gap))
            };
            let elements = whole.halved_until(array.cut_size, &is_element);
            vias.extend(elements.iter().map(|slice| via(array, &slice.cuts, slice.footprint())));
        } else {
            let is_compact = |slice: &Slice| {
                slice.length() <= metal_width || (slice.length() <= 2.0 * slice.width() && slice.is_filled(array.gap))
            };
            let slices = whole.halved_until(array.cut_size, &is_compact);
            long_arrays.push(LongArray { array, transfer_length, metal_width, slices });
        }
    }
    if long_arrays.is_empty() {
        return (vias, Vec::new());
    }

    let disturbances = Disturbances::find(nets, &vias, &long_arrays);
    let mut stitchings = Vec::new();
    for long_array in long_arrays {
        let net = nets.islands[long_array.array.islands[0]].net;
        long_array.split(|slice, reach| disturbances.reach(net, slice, reach), settings, &mut vias, &mut stitchings);
    }
    (vias, stitchings)
}

fn via(array: &ViaArray, cuts: &[Quad], footprint: [Point; 4]) -> Via {
    let area: f64 = cuts.iter().map(Quad::area).sum();
    Via { islands: array.islands, footprint, resistance: array.specific_resistance / area, stitching: None }
}

/// The rectangle round one cut.
fn cut_rectangle(cut: &Quad) -> [Point; 4] {
    let axis = main_axis(ring_edges(&cut.corners()));
    Bounds::of(cut.corners().map(|p| p.to_frame(axis))).corners().map(|p| p.out_of_frame(axis))
}

/// The width of the long rectangle that has the same area and perimeter.
fn mean_width(polygon: &Polygon) -> f64 {
    2.0 * polygon.area() / polygon.edges().map(|(a, b)| a.distance(b)).sum::<f64>()
}

impl LongArray<'_> {
    /// Adds the slices that are disturbed to `stitchings`, and the rest to `vias` as taps.
    fn split(
        self,
        is_disturbed: impl Fn(&Slice, f64) -> bool,
        settings: &Settings,
        vias: &mut Vec<Via>,
        stitchings: &mut Vec<Stitching>,
    ) {
        let Self { array, transfer_length, metal_width, slices } = self;
        let stitching = |slice: Slice| Stitching {
            islands: array.islands,
            footprint: slice.footprint(),
            specific_resistance: array.specific_resistance,
            detail: transfer_length.min(slice.length() / 3.0).max(array.cut_size) * settings.scale,
            cuts: slice.cuts,
        };
        let reach = DISTURBED_LENGTHS * transfer_length.min(metal_width) + 0.5 * metal_width;
        let mut quiet_cuts = Vec::new();
        for slice in slices {
            if is_disturbed(&slice, reach) {
                stitchings.push(stitching(slice));
            } else {
                quiet_cuts.extend(slice.cuts);
            }
        }
        if quiet_cuts.is_empty() {
            return;
        }
        let is_tap = |slice: &Slice| {
            // Where λ is long, a disturbance outlasts the field solution round it, and the taps must follow it.
            let longest = (TAP_SPACING * metal_width.max(slice.width())).min(longest_tap(transfer_length, metal_width));
            slice.length() <= metal_width || (slice.length() <= longest * settings.scale && slice.is_filled(array.gap))
        };
        for slice in Slice::new(quiet_cuts).halved_until(array.cut_size, &is_tap) {
            let tap = via(array, &slice.cuts, slice.footprint());
            vias.push(Via { stitching: Some(Box::new(stitching(slice))), ..tap });
        }
    }
}

/// Taps may be of any length once the field solution has covered [`DISTURBED_LENGTHS`] transfer lengths.
fn longest_tap(transfer_length: f64, metal_width: f64) -> f64 {
    if transfer_length <= metal_width { f64::MAX } else { 1.5 * transfer_length }
}

impl Slice {
    fn new(cuts: Vec<Quad>) -> Self {
        let around = |axis: Point| Bounds::of(cuts.iter().flat_map(Quad::corners).map(|p| p.to_frame(axis)));
        let area = |bounds: Bounds| bounds.size().x * bounds.size().y;
        // Upright cuts often follow a diagonal wire, and then the line that they lie along gives the smaller rectangle.
        let cut_axis = main_axis(ring_edges(&cuts[0].corners()));
        let row_axis = principal_axis(&cuts);
        let axis = if area(around(row_axis)) < 0.9 * area(around(cut_axis)) { row_axis } else { cut_axis };
        Self { bounds: around(axis), axis, cuts }
    }

    fn length(&self) -> f64 {
        self.bounds.size().x.max(self.bounds.size().y)
    }

    fn width(&self) -> f64 {
        self.bounds.size().x.min(self.bounds.size().y)
    }

    fn centre(&self) -> Point {
        self.bounds.centre().out_of_frame(self.axis)
    }

    fn footprint(&self) -> [Point; 4] {
        self.bounds.corners().map(|corner| corner.out_of_frame(self.axis))
    }

    fn distance(&self, p: Point) -> f64 {
        let local = p.to_frame(self.axis);
        let Bounds { min, max } = self.bounds;
        local.distance(Point::new(local.x.clamp(min.x, max.x), local.y.clamp(min.y, max.y)))
    }

    fn cut_area(&self) -> f64 {
        self.cuts.iter().map(Quad::area).sum()
    }

    /// The area of the cuts, when each has half of `gap` added on every side.
    fn area_with_gaps(&self, gap: f64) -> f64 {
        self.cuts.iter().map(|cut| cut.area() + gap * (cut.axes[0].length() + cut.axes[1].length() + gap)).sum()
    }

    fn is_filled(&self, gap: f64) -> bool {
        self.area_with_gaps(gap) > LEAST_FILL * (self.length() + gap) * (self.width() + gap)
    }

    /// Halves it across its length until each part `is_done`.
    fn halved_until(self, cut_size: f64, is_done: &impl Fn(&Self) -> bool) -> Vec<Self> {
        let mut done = Vec::new();
        let mut open = vec![self];
        while let Some(slice) = open.pop() {
            match if is_done(&slice) { None } else { slice.halves(cut_size) } {
                Some(halves) => open.extend(halves),
                None => done.push(slice),
            }
        }
        done
    }

    /// Nothing if all cuts fall on one side. Only a cut that is drawn as a large area is itself divided.
    fn halves(&self, cut_size: f64) -> Option<[Self; 2]> {
        let size = self.bounds.size();
        let along = if size.x >= size.y { self.axis } else { self.axis.left() };
        let longest_cut = (FEW_CUTS * cut_size).max(self.length() / 8.0);
        // A row of cuts on the middle line goes to one side, however the layout is turned.
        let middle = self.centre().dot(along) + 0.1 * cut_size;
        let mut halves = [Vec::new(), Vec::new()];
        for cut in &self.cuts {
            cut.subdivide(&mut |part| {
                let sides = part.corners().map(|corner| corner.dot(along) > middle);
                let is_whole = part.length() <= longest_cut || sides.iter().all(|&side| side == sides[0]);
                if is_whole {
                    halves[usize::from(part.centre.dot(along) > middle)].push(part);
                }
                is_whole
            });
        }
        halves.iter().all(|half| !half.is_empty()).then(|| halves.map(Self::new))
    }
}

/// The direction in which the area of the cuts is spread the furthest.
fn principal_axis(cuts: &[Quad]) -> Point {
    let area: f64 = cuts.iter().map(Quad::area).sum();
    let centre = cuts.iter().fold(Point::default(), |sum, cut| sum + cut.centre * cut.area()) / area;
    // With each vector squared as a complex number, opposite directions add up.
    let squared = |v: Point| Point::new(v.x * v.x - v.y * v.y, 2.0 * v.x * v.y);
    let moment = |cut: &Quad| squared(cut.centre - centre) + (squared(cut.axes[0]) + squared(cut.axes[1])) / 12.0;
    let sum = cuts.iter().fold(Point::default(), |sum, cut| sum + moment(cut) * cut.area());
    let (sin, cos) = (0.5 * sum.y.atan2(sum.x)).sin_cos();
    Point::new(cos, sin)
}

/// The places where current may change layer, each with its net.
struct Disturbances {
    places: Vec<(usize, Point)>,
    index: BoxIndex,
}

impl Disturbances {
    fn find(nets: &Nets, vias: &[Via], long_arrays: &[LongArray]) -> Self {
        let net_of = |islands: [usize; 2]| nets.islands[islands[0]].net;
        let mut is_stitched = vec![false; nets.islands.len()];
        long_arrays.iter().flat_map(|long| long.array.islands).for_each(|island| is_stitched[island] = true);

        let mut places = Vec::new();
        for site in nets.terminals.iter().flat_map(|terminal| &terminal.sites).filter(|site| is_stitched[site.island]) {
            let net = nets.islands[site.island].net;
            places.push((net, site.at));
            places.extend(site.mark.shape().into_iter().flat_map(|shape| &shape.rings[0]).map(|&corner| (net, corner)));
        }
        for via in vias.iter().filter(|via| via.islands.iter().any(|&island| is_stitched[island])) {
            places.push((net_of(via.islands), via.footprint[0].lerp(via.footprint[2], 0.5)));
        }
        for long in long_arrays {
            places.extend(ends(long).into_iter().map(|end| (net_of(long.array.islands), end)));
        }
        // An array of one or two slices is all ends, so its corners add nothing.
        let mut pairs: Vec<([usize; 2], f64)> = long_arrays
            .iter()
            .filter(|long| long.slices.len() > 2)
            .map(|long| (long.array.islands, long.metal_width))
            .collect();
        pairs.dedup_by_key(|pair| pair.0);
        places.par_extend(pairs.into_par_iter().flat_map_iter(|(islands, metal_width)| {
            let corners = unshared_corners(islands.map(|island| &nets.islands[island].polygon), metal_width);
            corners.into_iter().map(move |corner| (net_of(islands), corner))
        }));
        Self { index: BoxIndex::new(places.iter().map(|place| Bounds::of([place.1]))), places }
    }

    /// Whether one of this net lies within `reach` of a slice.
    fn reach(&self, net: usize, slice: &Slice, reach: f64) -> bool {
        let is_near = |k: usize| self.places[k].0 == net && slice.distance(self.places[k].1) < reach;
        self.index.find(Bounds::of(slice.footprint()).grown(reach), is_near).is_some()
    }
}

/// The centres of the slices that do not lie between two others.
fn ends(long: &LongArray) -> Vec<Point> {
    let touching = 2.0 * long.array.gap + long.array.cut_size;
    let index = BoxIndex::new(long.slices.iter().map(|slice| Bounds::of(slice.footprint())));
    let is_end = |&k: &usize| {
        let slice = &long.slices[k];
        let mut directions = Vec::new();
        index.visit(Bounds::of(slice.footprint()).grown(touching), |other| {
            let reaches = |a: &Slice, b: &Slice| a.footprint().iter().any(|&corner| b.distance(corner) < touching);
            let neighbour = &long.slices[other];
            if other != k && (reaches(slice, neighbour) || reaches(neighbour, slice)) {
                directions.push((neighbour.centre() - slice.centre()).unit());
            }
        });
        // Neighbours at a right angle are those round a bend.
        !directions.iter().any(|a| directions.iter().any(|&b| a.dot(b) < 0.2))
    };
    (0..long.slices.len()).filter(is_end).map(|k| long.slices[k].centre()).collect()
}

/// The corners of each of two polygons that have no corner of the other within about a width.
fn unshared_corners(polygons: [&Polygon; 2], metal_width: f64) -> Vec<Point> {
    let corners = polygons.map(|polygon| polygon.rings.concat());
    let mut unshared = Vec::new();
    for (first, second) in [(0, 1), (1, 0)] {
        let index = BoxIndex::new(corners[second].iter().map(|&corner| Bounds::of([corner])));
        for ring in &polygons[first].rings {
            for ((before, corner), &after) in ring_edges(ring).zip(ring.iter().cycle().skip(2)) {
                // Rounding leaves corners that hardly turn, or that are a few grid steps apart.
                let turns = (corner - before).unit().dot((after - corner).unit()) < 0.99
                    && before.distance(corner).min(corner.distance(after)) > 0.02 * metal_width;
                if turns && index.find(Bounds::of([corner]).grown(0.75 * metal_width), |_| true).is_none() {
                    unshared.push(corner);
                }
            }
        }
    }
    unshared
}
