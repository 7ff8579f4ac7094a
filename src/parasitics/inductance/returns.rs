//! Finds the parts of the supplies that the current of chosen nets returns through.
//!
//! At low frequency a return spreads over a whole grid, but that part of the loop is resistive. Where inductance
//! matters, it gathers in the nearest few lines.

use rayon::prelude::*;

use super::bars::Bar;
use crate::geometry::{Bounds, BoxIndex};
use crate::stack::Stack;

/// Supplies count up to this many times as far from a wire as the nearest that runs alongside.
const SPREAD: f64 = 3.0;

/// Of the `supplies`, the paths with a bar in reach of a `chosen` one: within the `window` if there is one.
pub(super) fn near(
    chosen: &[Vec<Bar>],
    supplies: Vec<Vec<Bar>>,
    window: Option<f64>,
    stack: &Stack,
) -> Vec<Vec<Bar>> {
    let bars: Vec<(usize, &Bar)> = supplies
        .iter()
        .enumerate()
        .flat_map(|(k, path)| path.iter().map(move |bar| (k, bar)))
        .collect();
    let index = BoxIndex::new(bars.iter().map(|bar| bar.1.bounds()));
    let Some(all) = index.bounds() else {
        return Vec::new();
    };
    let view = |bar: &Bar| {
        let is_alongside = |k: usize| {
            bars[k]
                .1
                .direction
                .zip(bar.direction)
                .is_some_and(|(a, b)| a.dot(b).abs() > 0.5)
        };
        let farthest = Bounds::of(all.corners().into_iter().chain([bar.centre]))
            .size()
            .length();
        let mut reach = stack.height();
        // Most of a long wire says where its return is; a via or a jog has that of the wires at its ends.
        while bar.direction.is_some()
            && bar.size[0] > stack.height()
            && reach < farthest
            && index
                .find(Bounds::of([bar.centre]).grown(reach), is_alongside)
                .is_none()
        {
            reach *= 1.5;
        }
        bar.bounds().grown(window.unwrap_or(SPREAD * reach))
    };
    let views: Vec<Bounds> = chosen.par_iter().flatten().map(view).collect();
    let mut wanted = vec![false; supplies.len()];
    views
        .into_iter()
        .for_each(|view| index.visit(view, |k| wanted[bars[k].0] = true));
    supplies
        .into_iter()
        .zip(wanted)
        .filter_map(|(path, wanted)| wanted.then_some(path))
        .collect()
}
