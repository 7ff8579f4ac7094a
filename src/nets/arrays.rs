//! Gathers the cuts between two islands into arrays.
//!
//! A compact array is one element, however many cuts it has. A long or bent one, as when two metals are stitched
//! together along a wire, passes current over its length, so it is halved until its parts are compact.

use super::ViaGroup;
use crate::geometry::boolean::{difference, intersection, outlines};
use crate::geometry::{Bounds, Point, Polygon, main_axis};
use crate::groups::Groups;
use crate::stack::{Stack, Via};

/// Cuts further apart than this many cut sizes belong to different arrays.
const ARRAY_GAP: f64 = 3.0;

/// A compact array is at most this many times longer than wide.
const ASPECT: f64 = 3.2;

/// Where the vias are so weak that the current spreads evenly among them, it may be this many times.
const WEAK_ASPECT: f64 = 12.0;

pub(super) fn gather(cuts: &[&Polygon], via: &Via, islands: [usize; 2], stack: &Stack, unit: f64) -> Vec<ViaGroup> {
    let axis = main_axis(cuts[0].edges());
    let in_frame = |cut: &Polygon| Bounds::of(cut.rings[0].iter().map(|p| p.to_frame(axis)));
    let bounds: Vec<Bounds> = cuts.iter().map(|cut| in_frame(cut)).collect();
    let mut order: Vec<usize> = (0..cuts.len()).collect();
    order.sort_by(|&a, &b| bounds[a].min.x.total_cmp(&bounds[b].min.x));

    // Coils often have cuts drawn larger than the rule's, and as much further apart.
    let drawn =
        bounds.iter().map(|cut| cut.size().x.max(cut.size().y)).fold(f64::MAX, f64::min).min(10.0 * via.cut_size);
    let reach = (ARRAY_GAP * via.cut_size).max(1.5 * drawn) + unit;
    let (mut groups, mut nearest) = (Groups::new(cuts.len()), vec![f64::MAX; cuts.len()]);
    for (place, &a) in order.iter().enumerate() {
        for &b in order[place + 1..].iter().take_while(|&&b| bounds[b].min.x <= bounds[a].max.x + reach) {
            let across = (bounds[b].min.y - bounds[a].max.y).max(bounds[a].min.y - bounds[b].max.y);
            let gap = across.max(bounds[b].min.x - bounds[a].max.x).max(0.0);
            if gap <= reach {
                groups.join(a, b);
                (nearest[a], nearest[b]) = (nearest[a].min(gap), nearest[b].min(gap));
            }
        }
    }
    let (cluster_of, count) = groups.numbered();
    let mut clusters = vec![(Vec::new(), 0.0); count];
    for (k, cut) in cuts.iter().enumerate() {
        let (members, gap) = &mut clusters[cluster_of[k]];
        members.push((*cut).clone());
        *gap = f64::max(*gap, if nearest[k] <= reach { nearest[k] } else { 0.0 });
    }

    let sheets = stack.conductors[via.lower].sheet_resistance + stack.conductors[via.upper].sheet_resistance;
    let mut result = Vec::new();
    while let Some((cuts, gap)) = clusters.pop() {
        let bounds = Bounds::of(cuts.iter().flat_map(|cut| in_frame(cut).corners()));
        let (size, area) = (bounds.size(), cuts.iter().map(Polygon::area).sum::<f64>());
        let resistance = via.cut_resistance * via.cut_size.powi(2) / area;
        let (long, short) = (size.x.max(size.y), size.x.min(size.y).max(via.cut_size));
        let padded = |cut: &Polygon| cut.area() + gap * (in_frame(cut).size().dot(Point::new(1.0, 1.0)) + gap);
        let filled = cuts.iter().map(padded).sum::<f64>() > 0.6 * (size.x + gap) * (size.y + gap);
        let aspect = if resistance > sheets * long / short { WEAK_ASPECT } else { ASPECT };
        let compact = long <= aspect * short && (filled || long <= ASPECT * via.cut_size);
        match if compact { None } else { halves(&cuts, bounds, axis, via.cut_size, unit) } {
            Some(halves) => clusters.extend(halves.map(|half| (half, gap))),
            None => {
                let footprint = bounds.corners().map(|corner| corner.out_of_frame(axis));
                result.push(ViaGroup { islands, footprint, resistance });
            }
        }
    }
    result
}

/// Divides cuts across the middle of the longer side of their `bounds`. Only a cut drawn as a large area is itself cut.
fn halves(cuts: &[Polygon], bounds: Bounds, axis: Point, cut_size: f64, unit: f64) -> Option<[Vec<Polygon>; 2]> {
    let (size, mut lower) = (bounds.size(), bounds.grown(cut_size));
    *(if size.x >= size.y { &mut lower.max.x } else { &mut lower.max.y }) -= cut_size + 0.5 * size.x.max(size.y);
    let knife = lower.corners().map(|corner| corner.out_of_frame(axis).to_grid(unit));
    let mut halves = [Vec::new(), Vec::new()];
    for cut in cuts {
        if cut.bounds().size().length() < 2.0 * ASPECT * cut_size {
            halves[usize::from(!lower.contains(cut.centroid().to_frame(axis)))].push(cut.clone());
        } else {
            let shape = cut.to_grid(unit);
            let parts = [intersection(outlines(&shape), [&knife[..]]), difference(outlines(&shape), [&knife[..]])];
            for (half, parts) in halves.iter_mut().zip(parts) {
                half.extend(parts.iter().map(|part| Polygon::from_grid(part, unit)));
            }
        }
    }
    halves.iter().all(|half| !half.is_empty()).then_some(halves)
}
