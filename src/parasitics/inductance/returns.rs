//! Finds the parts of the supplies through which the current of chosen nets returns.
//!
//! At low frequency a return current spreads over a whole grid, but that part of the loop is
//! resistive. Where inductance matters, the current gathers in the nearest few lines, so only those
//! need inductance. Each branch is given as its *path*, the straight bars that its current runs
//! through.
//!
//! A *supply* is a net that may carry return current, such as power or ground. The *window* is the
//! distance beyond which bars are not coupled. The *stack height* is that of the top metal above
//! the silicon.

use rayon::prelude::*;

use super::bars::Bar;
use crate::geometry::{Bounds, BoxIndex, Point};
use crate::stack::Stack;

/// Supplies count up to this many times as far from a wire as the nearest one that runs alongside.
const RETURN_SPREAD: f64 = 3.0;

/// Two bars run alongside each other if the cosine between them exceeds this in magnitude, which
/// allows up to 60°.
const MIN_ALONGSIDE_COSINE: f64 = 0.5;

/// The search for the nearest supply widens by this factor in each round.
const SEARCH_GROWTH: f64 = 1.5;

/// The paths of `supplies` that have a bar within reach of a bar of the `chosen` paths, in their
/// given order.
///
/// The reach is the `window`, in µm, if there is one. Otherwise it is [`RETURN_SPREAD`] times the
/// distance to the nearest supply alongside.
pub(super) fn near(
    chosen: &[Vec<Bar>],
    supplies: Vec<Vec<Bar>>,
    window: Option<f64>,
    stack: &Stack,
) -> Vec<Vec<Bar>> {
    let Some(supply_bars) = SupplyBars::new(&supplies) else {
        return Vec::new();
    };
    let surroundings: Vec<Bounds> = chosen
        .par_iter()
        .flatten()
        .map(|bar| {
            let reach = window.unwrap_or_else(|| {
                RETURN_SPREAD * supply_bars.return_distance(bar, stack.height())
            });
            bar.bounds().grown(reach)
        })
        .collect();

    let mut is_near = vec![false; supplies.len()];
    for area in surroundings {
        supply_bars
            .index
            .visit(area, |bar| is_near[supply_bars.bars[bar].path] = true);
    }
    supplies
        .into_iter()
        .zip(is_near)
        .filter_map(|(path, is_near)| is_near.then_some(path))
        .collect()
}

/// One bar of a supply.
struct SupplyBar {
    /// The index of the path that it is part of.
    path: usize,
    /// The direction of its current in plan, or `None` for a via.
    direction: Option<Point>,
}

/// A spatial index of the bars of all supplies.
struct SupplyBars {
    bars: Vec<SupplyBar>,
    /// The boxes of `bars`.
    index: BoxIndex,
    /// The box around all of them.
    bounds: Bounds,
}

impl SupplyBars {
    /// Indexes the bars of some paths, or returns `None` if there are none.
    fn new(paths: &[Vec<Bar>]) -> Option<Self> {
        let mut bars = Vec::new();
        for (path, path_bars) in paths.iter().enumerate() {
            bars.extend(path_bars.iter().map(|bar| SupplyBar {
                path,
                direction: bar.direction,
            }));
        }
        let index = BoxIndex::new(paths.iter().flatten().map(Bar::bounds));
        let bounds = index.bounds()?;
        Some(Self {
            bars,
            index,
            bounds,
        })
    }

    /// The distance in µm from the middle of a bar to the nearest supply alongside it, rounded up
    /// to a round of the search. If no supply runs alongside, it reaches past all of them.
    ///
    /// The long bars of a wire decide where its return is. A via or a short jog shares the return
    /// of the bars at its ends, and so gets the least distance, which is `stack_height`.
    fn return_distance(&self, bar: &Bar, stack_height: f64) -> f64 {
        let Some(direction) = bar.direction.filter(|_| bar.length() > stack_height) else {
            return stack_height;
        };
        let is_alongside = |supply: usize| {
            self.bars[supply]
                .direction
                .is_some_and(|other| other.dot(direction).abs() > MIN_ALONGSIDE_COSINE)
        };
        let has_supply_within = |distance: f64| {
            let area = Bounds::of([bar.centre]).grown(distance);
            self.index.find(area, is_alongside).is_some()
        };
        let everything = Bounds::of(self.bounds.corners().into_iter().chain([bar.centre]));
        let max_distance = everything.size().length();

        let mut distance = stack_height;
        while distance < max_distance && !has_supply_within(distance) {
            distance *= SEARCH_GROWTH;
        }
        distance
    }
}
