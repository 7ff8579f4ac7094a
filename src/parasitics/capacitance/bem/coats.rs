//! Conformal coats as metal that is a little larger.
//!
//! The field leaves metal at right angles, so a thin coat acts as if the surface had moved. The top and the sides are
//! moved until a pair of wires has the capacitances that the 2-D solver finds with the true coats. The pair has the width
//! and the gap that are typical of the layout.

use crate::error::Result;
use crate::geometry::{Bounds, EdgeIndex, segment_distance};
use crate::nets::Island;
use crate::parasitics::capacitance::cross_section::finite_difference::{Medium, Strip};
use crate::stack::Stack;

/// Moving the top by the whole thickness of its coats counts as much as this relative error in a capacitance.
const PULL: f64 = 0.01;

/// How far the top and each side move outwards.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EquivalentBias {
    pub top: f64,
    pub side: f64,
}

/// The mean width, and the gap that has the mean of the reciprocals along all edges that face another.
fn typical(islands: &[&Island], thickness: f64) -> (f64, f64) {
    let index = EdgeIndex::new(islands.iter().flat_map(|island| island.polygon.edges()));
    let girth: f64 = index.edges.iter().map(|(a, b)| a.distance(*b)).sum();
    let (reach, mut sums) = (8.0 * thickness, [0.0; 2]);
    for &(a, b) in index.edges.iter().step_by(index.edges.len() / 2000 + 1) {
        let (middle, way) = (a.lerp(b, 0.5), (b - a).unit());
        let facing = index
            .near(Bounds::of([middle]).grown(reach))
            .map(|k| index.edges[k]);
        let facing = facing.filter(|&(p, q)| {
            (q - p).unit().dot(way) < -0.9 && way.cross(p.lerp(q, 0.5) - middle) < 0.0
        });
        let gap = facing
            .map(|(p, q)| segment_distance(middle, p, q))
            .fold(reach, f64::min)
            .max(0.05 * thickness);
        sums = [
            sums[0] + a.distance(b) / gap,
            sums[1] + a.distance(b) / (gap * gap),
        ];
    }
    (
        2.0 * islands
            .iter()
            .map(|island| island.polygon.area())
            .sum::<f64>()
            / girth,
        sums[0] / sums[1],
    )
}

pub(super) fn swelling(
    stack: &Stack,
    conductor: usize,
    islands: &[&Island],
) -> Result<EquivalentBias> {
    let (own, coats): (Vec<&Island>, _) = (
        islands
            .iter()
            .copied()
            .filter(|island| island.conductor == conductor)
            .collect(),
        &stack.conductors[conductor].coats,
    );
    if own.is_empty() || coats.is_empty() {
        return Ok(EquivalentBias::default());
    }
    let thickness = stack.conductors[conductor].thickness;
    let (width, gap) = typical(&own, thickness);
    let pair = |stack: &Stack, side: f64| {
        let strips = [0.0, width + gap].map(|left| Strip {
            conductor,
            ends: [left - side, left + width + side],
        });
        Medium::new(stack, width)
            .solve(&strips, false)
            .map(|row| [row[0].ln(), row[1].ln()])
    };
    let wanted = pair(stack, 0.0)?;
    let miss = |[top, side]: [f64; 2]| {
        let mut bare = stack.clone();
        (
            bare.conductors[conductor].coats,
            bare.conductors[conductor].thickness,
        ) = (Vec::new(), thickness + top);
        pair(&bare, side).map(|got| [got[0] - wanted[0], got[1] - wanted[1]])
    };
    // Metal cannot grow past its coats, nor into what lies over or beside it.
    let (over, beside) = (
        coats.iter().map(|coat| coat.top).sum::<f64>(),
        coats.iter().map(|coat| coat.side).sum::<f64>(),
    );
    let room = stack
        .conductors
        .get(conductor + 1)
        .map_or(f64::MAX, |next| {
            0.6 * (next.bottom - stack.conductors[conductor].top())
        });
    let limits = [
        [-over.min(0.3 * thickness), over.min(room)],
        [-beside.min(0.2 * width), beside.min(0.4 * gap)],
    ];
    // The two capacitances can hardly tell the top from the sides, so the top is drawn to its value for a flat coat.
    let around = stack.permittivity_at(stack.conductors[conductor].top() + 1.001 * over);
    let flat = coats
        .iter()
        .map(|coat| coat.top * (1.0 - around / coat.permittivity))
        .sum::<f64>();
    let pulls = [(PULL / over.max(0.01 * thickness)).powi(2), 1e-30];
    let mut moved = [flat.clamp(limits[0][0], limits[0][1]), 0.0];
    for _ in 0..2 {
        let (here, steps) = (miss(moved)?, [0.05 * thickness, 0.03 * gap.min(width)]);
        let slope = |k: usize| {
            let there = miss([0, 1].map(|j| moved[j] - if j == k { steps[k] } else { 0.0 }));
            there.map(|there| [0, 1].map(|j| (here[j] - there[j]) / steps[k]))
        };
        // Least squares, one unknown at a time, so that each stays within its limits.
        let (slopes, mut rest) = ([slope(0)?, slope(1)?], here);
        for k in (0..400).map(|turn| turn % 2) {
            let [a, b] = slopes[k];
            let next = (moved[k]
                - (a * rest[0] + b * rest[1] + pulls[k] * (moved[k] - flat))
                    / (a * a + b * b + pulls[k]))
                .clamp(limits[k][0], limits[k][1]);
            (rest, moved[k]) = (
                [
                    rest[0] + a * (next - moved[k]),
                    rest[1] + b * (next - moved[k]),
                ],
                next,
            );
        }
    }
    Ok(EquivalentBias {
        top: moved[0],
        side: moved[1],
    })
}
