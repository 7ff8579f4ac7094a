//! Gathers the supplies that a cut meets into a few lanes, which grow wider with their distance from the signal.
//!
//! A plane is so divided, and a far part of a grid becomes one conductor with the same centre and spread.

use std::collections::BTreeMap;

use crate::parasitics::inductance::bars::Bar;
use crate::stack::Stack;

/// Each lane reaches this many times as far as the one before.
const GROWTH: f64 = 1.8;

/// A bar where a cut meets it.
pub(super) struct Met<'a> {
    pub bar: &'a Bar,
    pub net: usize,
    pub conductor: usize,
    /// To the left of the signal.
    pub offset: f64,
    /// Negative if its current counts against the signal's.
    pub sign: f64,
    /// Of one µm.
    pub siemens: f64,
    /// Whether it is no dead end.
    pub live: bool,
}

impl Met<'_> {
    /// From the middle of the signal to its near edge, in plan.
    pub fn gap(&self) -> f64 {
        (self.offset.abs() - 0.5 * self.bar.size[1]).max(0.0)
    }
}

pub(super) struct Lane {
    /// Across and up.
    pub centre: [f64; 2],
    pub size: [f64; 2],
    pub siemens: f64,
    pub live: bool,
    /// The share of each supply in it.
    pub nets: Vec<(usize, f64)>,
}

/// The part of a bar in one lane: its net, ends and conductance.
type Share = (usize, [f64; 2], f64);

pub(super) fn gather(supplies: &[Met], signal: &Bar, stack: &Stack) -> Vec<Lane> {
    // By conductor, place and life.
    let mut lanes: BTreeMap<_, Vec<Share>> = BTreeMap::new();
    for met in supplies {
        let (width, first) = (
            met.bar.size[1],
            (met.bar.height - signal.height).hypot(0.25 * signal.size[1]),
        );
        let place = |x: f64| {
            ((x.abs() / first).ln_1p() / GROWTH.ln())
                .copysign(x)
                .floor() as i32
        };
        let border = |place: i32| (first * (GROWTH.powi(place.abs()) - 1.0)).copysign(place.into());
        let ends = [met.offset - 0.5 * width, met.offset + 0.5 * width];
        // A narrow wire stays whole.
        let is_narrow = width < 0.3 * (met.gap() + first);
        for place in if is_narrow {
            place(met.offset)..=place(met.offset)
        } else {
            place(ends[0])..=place(ends[1])
        } {
            let part = if is_narrow {
                ends
            } else {
                [ends[0].max(border(place)), ends[1].min(border(place + 1))]
            };
            let share = (part[1] - part[0]) / width;
            if part[1] - part[0] > 1e-3 * width.min(first) {
                lanes
                    .entry((met.conductor, place, met.live))
                    .or_default()
                    .push((met.net, part, met.siemens * share));
            }
        }
    }
    let lane = |((conductor, _, live), parts): ((usize, i32, bool), Vec<Share>)| {
        let (own, siemens) = (
            &stack.conductors[conductor],
            parts.iter().map(|part| part.2).sum::<f64>(),
        );
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            parts
                .iter()
                .map(|&(_, [a, b], weight)| of(0.5 * (a + b), b - a) * weight)
                .sum::<f64>()
                / siemens
        };
        let centre = mean(&|x, _| x);
        let width = mean(&|x, width| 12.0 * (x - centre).powi(2) + width * width).sqrt();
        let nets = parts
            .iter()
            .map(|part| (part.0, part.2 / siemens))
            .collect();
        Lane {
            centre: [centre, own.middle()],
            size: [width, own.thickness],
            siemens,
            live,
            nets,
        }
    };
    lanes.into_iter().map(lane).collect()
}
