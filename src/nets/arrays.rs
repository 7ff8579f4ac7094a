//! Gathers the cuts between two islands into arrays.

use super::ViaArray;
use crate::geometry::quad;
use crate::geometry::quad::Quad;
use crate::geometry::{Bounds, Polygon, main_axis};
use crate::stack::Via;
use crate::support::union_find::UnionFind;

/// Cuts further apart than this many cut sizes belong to different arrays.
const ARRAY_GAP: f64 = 3.0;

/// `unit` is the layout's grid.
pub(super) fn gather(
    cuts: &[&Polygon],
    via: &Via,
    islands: [usize; 2],
    unit: f64,
) -> Vec<ViaArray> {
    let axis = main_axis(cuts[0].edges());
    let in_frame = |cut: &Polygon| Bounds::of(cut.rings[0].iter().map(|p| p.to_frame(axis)));
    let bounds: Vec<Bounds> = cuts.iter().map(|cut| in_frame(cut)).collect();
    let mut order: Vec<usize> = (0..cuts.len()).collect();
    order.sort_by(|&a, &b| bounds[a].min.x.total_cmp(&bounds[b].min.x));

    // Coils often have cuts drawn larger than the rule's, and as much further apart.
    let drawn = bounds
        .iter()
        .map(|cut| cut.size().x.max(cut.size().y))
        .fold(f64::MAX, f64::min)
        .min(10.0 * via.cut_size);
    let reach = (ARRAY_GAP * via.cut_size).max(1.5 * drawn) + 2.0 * unit;
    let mut groups = UnionFind::new(cuts.len());
    let mut nearest = vec![f64::MAX; cuts.len()];
    for (place, &a) in order.iter().enumerate() {
        for &b in order[place + 1..]
            .iter()
            .take_while(|&&b| bounds[b].min.x <= bounds[a].max.x + reach)
        {
            let across = (bounds[b].min.y - bounds[a].max.y).max(bounds[a].min.y - bounds[b].max.y);
            let gap = across.max(bounds[b].min.x - bounds[a].max.x).max(0.0);
            if gap <= reach {
                groups.join(a, b);
                nearest[a] = nearest[a].min(gap);
                nearest[b] = nearest[b].min(gap);
            }
        }
    }

    let (array_of, count) = groups.numbered();
    let empty = ViaArray {
        islands,
        cuts: Default::default(),
        cut_size: via.cut_size,
        gap: 0.0,
        specific_resistance: via.cut_resistance * via.cut_size.powi(2),
    };
    let mut arrays = vec![empty; count];
    for (k, cut) in cuts.iter().enumerate() {
        let array = &mut arrays[array_of[k]];
        array.cuts.extend(quadrilaterals(cut, unit));
        if nearest[k] <= reach {
            array.gap = array.gap.max(nearest[k]);
        }
    }
    arrays
}

/// A cut of any shape as convex quadrilaterals. There is at least one.
fn quadrilaterals(cut: &Polygon, unit: f64) -> Vec<Quad> {
    let mut quads = quad::slabs(&cut.rings, 1e-3 * unit);
    quads.retain(|quad| quad.area() > 0.0);
    if quads.is_empty() {
        quads.push(Quad::new(cut.bounds().corners()));
    }
    quads
}
