//! Chooses the lines that cut a pile of plates into cells: close where the current changes quickly, and along edges.

use super::{Frame, Plate};
use crate::geometry::{Bounds, Point, Polygon, ring_edges, segment_distance};
use crate::grading::{self, Mark};
use crate::mesh::Shape;
use crate::mesh::part::Part;
use crate::stack::Stack;

/// A wire that may pass over or under a plate: its conductor, ends and width.
pub(super) type Wire = (usize, [Point; 2], f64);

/// A place where the current changes quickly: an interval on one axis, and the length over which it changes.
struct Feature {
    axis: usize,
    ends: [f64; 2],
    size: f64,
    /// How much its ends deserve a line, beside an edge across the whole plate.
    weight: f64,
}

fn on_axis(p: Point, axis: usize) -> f64 {
    <[f64; 2]>::from(p)[axis]
}

/// The longest wires of the layout, longest first.
pub(super) fn long_wires(parts: &[Part], stack: &Stack) -> Vec<Wire> {
    let length = |wire: &Wire| wire.1[0].distance(wire.1[1]);
    let wire = |shape: Shape| {
        if let Shape::Flat { conductor, ends, width } = shape { Some((conductor.into(), ends, width)) } else { None }
    };
    let all = parts.iter().flat_map(|part| &part.segments).filter_map(|segment| wire(segment.shape));
    let mut wires: Vec<Wire> = all.filter(|wire| length(wire) > 2.0 * stack.height()).collect();
    wires.sort_by(|a, b| length(b).total_cmp(&length(a)));
    wires.truncate(1000);
    wires
}

pub(super) struct Wishes {
    /// The most cells in all.
    pub count: usize,
    /// No cell is needlessly smaller than this.
    pub smallest: f64,
    /// Whether cells crowd to the long edges too, as current does at high frequency.
    pub edges: bool,
}

/// The lines on both axes.
pub(super) fn choose(
    plates: &[&Plate],
    polygons: &[Polygon],
    frame: Frame,
    wires: &[Wire],
    &Wishes { count, smallest, edges }: &Wishes,
    stack: &Stack,
) -> [Vec<f64>; 2] {
    let bounds = Bounds::of(polygons.iter().flat_map(|polygon| polygon.bounds().corners()));
    let mut features = Vec::new();
    for (plate, polygon) in plates.iter().zip(polygons) {
        let extent = polygon.area().sqrt();
        for (opening, axis) in plate.patch.openings().into_iter().flat_map(|opening| [(opening, 0), (opening, 1)]) {
            let way = opening.inward.map_or(0.0, |way| on_axis(way.to_frame(frame.axis), axis));
            let half = 0.5 * opening.width * (1.0 - way * way).max(0.0).sqrt();
            let ends = [-half, half].map(|end| on_axis(frame.local(opening.centre), axis) + end);
            features.push(Feature { axis, ends, size: opening.width.max(extent / 10.0), weight: 0.05 });
        }
        features.extend(inner_corners(polygon, extent));
        let moved = wires.iter().map(|&(conductor, ends, width)| (conductor, ends.map(|p| frame.local(p)), width));
        if edges {
            features.extend(long_edges(polygon, extent, moved.clone(), plate.conductor, stack));
        }
        features.extend(moved.filter_map(|wire| return_path(wire, polygon.bounds(), plate.conductor, stack)).take(8));
    }
    let mut scale = 0.02;
    loop {
        let lines = [0, 1].map(|axis| on_one_axis(polygons, bounds, &features, axis, scale, smallest));
        let spanned = |polygon: &Polygon, axis: usize| {
            let (low, high) = (on_axis(polygon.bounds().min, axis), on_axis(polygon.bounds().max, axis));
            lines[axis]
                .windows(2)
                .filter(|cell| cell[1].min(high) - cell[0].max(low) > 0.2 * (cell[1] - cell[0]).min(high - low))
                .count()
        };
        if polygons.iter().map(|polygon| spanned(polygon, 0) * spanned(polygon, 1)).sum::<usize>() <= count {
            return lines;
        }
        scale *= 1.07;
    }
}

/// Current crowds round the tip of a slot and the corner of a notch, if that is large enough to be in its way.
fn inner_corners(polygon: &Polygon, extent: f64) -> impl Iterator<Item = Feature> {
    let corners = polygon.rings.iter().flat_map(|ring| ring_edges(ring).zip(ring.iter().cycle().skip(2)));
    let sharp = corners.filter(move |&((a, b), &c)| {
        (b - a).unit().cross((c - b).unit()) < -0.9 && a.distance(b).max(b.distance(c)) > 0.2 * extent
    });
    sharp.take(32).flat_map(move |((a, b), &c)| {
        let size = a.distance(b).min(b.distance(c)).clamp(extent / 12.0, extent / 6.0);
        [0, 1].map(|axis| Feature { axis, ends: [on_axis(b, axis); 2], size, weight: 0.3 })
    })
}

/// The edges that run along an axis for much of the plate. Current is the denser at one, the nearer a wire runs beside it.
fn long_edges(
    polygon: &Polygon,
    extent: f64,
    wires: impl Iterator<Item = Wire> + Clone,
    own: usize,
    stack: &Stack,
) -> Vec<Feature> {
    let feature = |(a, b): (Point, Point)| {
        let (axis, way) = (usize::from((b.x - a.x).abs() > (b.y - a.y).abs()), (b - a).unit());
        let distance = |(conductor, [p, q], width): Wire| {
            let rise = stack.conductors[conductor].bottom - stack.conductors[own].bottom;
            let aside = segment_distance(p.lerp(q, 0.5), a, b).min(segment_distance(a.lerp(b, 0.5), p, q));
            ((q - p).unit().dot(way).abs() > 0.9).then(|| (aside - 0.5 * width).max(0.0).hypot(rise))
        };
        let size = || wires.clone().filter_map(distance).fold(extent / 10.0, |size, distance| size.min(0.2 * distance));
        (a.distance(b) > 0.2 * extent && on_axis(way, axis).abs() < 1e-3).then(|| Feature {
            axis,
            ends: [on_axis(a, axis); 2],
            size: size().max(extent / 100.0),
            weight: 0.3,
        })
    };
    polygon.edges().filter_map(feature).take(64).collect()
}

/// The band in which the return current of a wire gathers, if the wire runs over, under or beside the plate.
fn return_path((conductor, ends, width): Wire, plate: Bounds, own: usize, stack: &Stack) -> Option<Feature> {
    let path = ends[1] - ends[0];
    let axis = usize::from(path.x.abs() > path.y.abs());
    let (centre, aside) = (on_axis(ends[0].lerp(ends[1], 0.5), axis), on_axis(path, axis).abs());
    let height = (stack.conductors[conductor].bottom - stack.conductors[own].bottom).abs();
    let beside = conductor != own && plate.meets(Bounds::of(ends));
    (beside && aside < width).then(|| Feature {
        axis,
        ends: [centre - 0.5 * width, centre + 0.5 * width],
        size: width.max(2.0 * height),
        weight: 0.1,
    })
}

/// `scale` makes all cells larger.
fn on_one_axis(
    polygons: &[Polygon],
    bounds: Bounds,
    features: &[Feature],
    axis: usize,
    scale: f64,
    smallest: f64,
) -> Vec<f64> {
    let (low, high, across) = (on_axis(bounds.min, axis), on_axis(bounds.max, axis), on_axis(bounds.size(), 1 - axis));
    let own = || features.iter().filter(|feature| feature.axis == axis);
    let size = |x: f64| {
        let sizes = own().map(|f| f.size + 0.6 * (f.ends[0] - x).max(x - f.ends[1]).max(0.0));
        (scale * sizes.fold((3.0 * (high - low) + across) / 16.0, f64::min)).max(smallest * scale.max(1.0))
    };
    let square = |&(a, b): &(Point, Point)| on_axis(b - a, axis).abs() < 1e-3 * a.distance(b);
    let edges = polygons
        .iter()
        .flat_map(Polygon::edges)
        .filter(square)
        .map(|(a, b)| (a.distance(b) / across, on_axis(a, axis)));
    let mut wishes: Vec<(f64, f64)> =
        edges.filter(|edge| edge.0 > 0.01).chain(own().flat_map(|f| f.ends.map(|x| (f.weight, x)))).collect();
    wishes.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.total_cmp(&b.1)));
    wishes.dedup();
    let mut marks: Vec<Mark> = vec![(low, size(low)), (high, size(high))];
    for (weight, x) in wishes.into_iter().filter(|wish| low < wish.1 && wish.1 < high).take(400) {
        // A long edge, as of a slot, steers the current, and is worth a narrow cell.
        let room = size(x) * if weight > 0.25 { 0.3 } else { 0.7 };
        if marks.iter().all(|mark| (mark.0 - x).abs() > room) {
            marks.push((x, size(x)));
        }
    }
    grading::tidy(&mut marks, 0.0);
    let mut lines = grading::lines(&marks, (0.6 * scale).min(1.0), 1);
    // The sizes at the marks alone would let the cells between two distant ones grow without limit.
    let count = |cell: &[f64]| ((cell[1] - cell[0]) / size(0.5 * (cell[0] + cell[1]))).round().max(1.0) as usize;
    lines = lines
        .windows(2)
        .flat_map(|cell| (0..count(cell)).map(move |k| cell[0] + (cell[1] - cell[0]) * k as f64 / count(cell) as f64))
        .collect();
    lines.push(high);
    lines
}
