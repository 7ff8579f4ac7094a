//! Finds the turns, width and size with the best Q at an inductance. Each pair of turns and width has one size, which
//! is solved for, and a pattern search climbs over the pairs.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use rayon::prelude::*;

use super::draw::{Dimensions, MAX_TURNS, Pattern};
use crate::mesh::accuracy::Accuracy;
use crate::support::constants::HENRY_PER_MICRON;
use crate::support::progress::Stage;

/// Widths lie this factor apart, and the search strides over two of them at first.
const WIDTH_STEP: f64 = 1.2;
const MAX_ROUNDS: usize = 12;

/// The share by which a candidate may miss the inductance, and the result.
const TOLERANCES: [f64; 2] = [0.015, 0.003];

/// L and Q at the frequency, unless the coil cannot be drawn or is near its resonance.
pub(super) type Solve<'a> = &'a (dyn Fn(Dimensions, Accuracy) -> Option<(f64, f64)> + Sync);

pub(super) struct Search<'a> {
    pub pattern: &'a Pattern<'a>,
    pub solve: Solve<'a>,
    pub target: f64,
    pub space: f64,
    pub turns: [f64; 2],
    pub widths: [f64; 2],
    pub largest: f64,
}

/// Half turns, and steps of width.
type Key = (i32, i32);

#[derive(Clone, Copy)]
struct Found {
    own: Dimensions,
    q: f64,
    /// Its inductance over the estimate.
    ratio: f64,
}

/// That of a round current sheet, which only gives the solver its first size.
fn estimate(own: Dimensions) -> f64 {
    let band = own.turns * (own.width + own.space) - own.space;
    let (mean, fill) = (own.size - band, band / (own.size - band));
    TAU * HENRY_PER_MICRON * own.turns.powi(2) * mean * ((2.46 / fill).ln() + 0.2 * fill * fill)
}

impl Search<'_> {
    /// With the size at which the estimate is `henry`, or the nearest that leaves a hole and is allowed.
    fn sized(&self, own: Dimensions, henry: f64) -> Dimensions {
        let (mut low, mut high) = (
            2.0 * own.turns * (own.width + own.space) + 3.0 * own.width,
            self.largest,
        );
        for _ in 0..30 {
            let size = 0.5 * (low + high);
            (low, high) = if estimate(Dimensions { size, ..own }) < henry {
                (size, high)
            } else {
                (low, size)
            };
        }
        self.pattern.rounded(Dimensions {
            size: high.min(self.largest),
            ..own
        })
    }

    fn at(&self, (halves, steps): Key) -> Option<Dimensions> {
        let (turns, width) = (
            0.5 * f64::from(halves),
            self.widths[0] * WIDTH_STEP.powi(steps),
        );
        let is_allowed = (self.turns[0]..=self.turns[1]).contains(&turns)
            && steps >= 0
            && width < WIDTH_STEP * self.widths[1] * (1.0 - 1e-9);
        let width = if self.widths[0] < self.widths[1] {
            ((10.0 * width).ceil() / 10.0).min(self.widths[1])
        } else {
            width
        };
        is_allowed.then(|| {
            self.pattern.rounded(Dimensions {
                turns,
                width,
                space: self.space,
                size: 0.0,
            })
        })
    }

    /// Finds the size, by secants between the logarithms of the estimate and of the solution.
    fn fitted(&self, mut own: Dimensions, ratio: f64, accuracy: Accuracy) -> Option<Found> {
        let (mut aim, mut before) = ((self.target / ratio).ln(), None::<(f64, f64)>);
        for _ in 0..6 {
            own = self.sized(own, aim.exp());
            let x = estimate(own).ln();
            if (x - aim).abs() > 0.2 || before.is_some_and(|last| last.0 == x) {
                break;
            }
            let (henry, q) = (self.solve)(own, accuracy)?;
            let miss = (henry / self.target).ln();
            if miss.abs() <= TOLERANCES[usize::from(accuracy != Accuracy::Fast)] {
                return Some(Found {
                    own,
                    q,
                    ratio: henry / x.exp(),
                });
            }
            let slope = before.map_or(1.0, |last| ((miss - last.1) / (x - last.0)).clamp(0.3, 5.0));
            (aim, before) = (x - miss / slope, Some((x, miss)));
        }
        None
    }

    /// For a few widths, the fewest turns that fit by the estimate, the most, and some between.
    fn starts(&self) -> Vec<Key> {
        let widest = (0..100)
            .take_while(|&steps| self.at(((2.0 * self.turns[0]) as i32, steps)).is_some())
            .last()
            .unwrap_or(0);
        let of_width = |steps: i32| {
            let fits = |own: Dimensions| {
                (estimate(self.sized(own, self.target)) / self.target)
                    .ln()
                    .abs()
                    < 0.1
            };
            let all: Vec<Key> = (2..=2 * MAX_TURNS as i32)
                .map(|halves| (halves, steps))
                .filter(|&key| self.at(key).is_some_and(fits))
                .collect();
            [0.3, 0.7]
                .into_iter()
                .filter_map(|share| all.get((share * all.len() as f64) as usize).copied())
                .collect::<Vec<_>>()
        };
        [0, 4, 7, 9]
            .into_iter()
            .flat_map(|tenths| of_width(widest * tenths / 10))
            .collect()
    }

    /// The best, and how many pairs of turns and width were tried.
    pub fn run(&self, stage: &Stage) -> Option<(Dimensions, usize)> {
        let (mut tried, mut next, mut stride) =
            (BTreeMap::<Key, Option<Found>>::new(), self.starts(), 2);
        let ranked = |tried: &BTreeMap<Key, Option<Found>>| {
            let mut all: Vec<(Key, Found)> = tried
                .iter()
                .filter_map(|(&key, found)| Some((key, (*found)?)))
                .collect();
            all.sort_by(|a, b| b.1.q.total_cmp(&a.1.q));
            all
        };
        stage.begin("searching", MAX_ROUNDS);
        for _ in 0..MAX_ROUNDS {
            let before = ranked(&tried).first().copied();
            next.sort_unstable();
            next.dedup();
            next.retain(|key| !tried.contains_key(key));
            let attempt = |&key: &Key| {
                (
                    key,
                    self.at(key).and_then(|own| {
                        self.fitted(own, before.map_or(1.0, |best| best.1.ratio), Accuracy::Fast)
                    }),
                )
            };
            tried.extend(
                next.par_iter()
                    .with_max_len(1)
                    .map(attempt)
                    .collect::<Vec<_>>(),
            );
            stage.advance(1);
            let (halves, steps) = ranked(&tried).first()?.0;
            stride -= i32::from(before.is_some_and(|best| best.0 == (halves, steps)));
            if stride == 0 {
                break;
            }
            let moves = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)];
            next = moves
                .map(|(more, wider)| (halves + more * stride, steps + wider * stride))
                .into();
        }
        let exact =
            |(_, found): &(Key, Found)| self.fitted(found.own, found.ratio, Accuracy::Normal);
        Some((
            ranked(&tried).iter().take(3).find_map(exact)?.own,
            tried.len(),
        ))
    }
}
