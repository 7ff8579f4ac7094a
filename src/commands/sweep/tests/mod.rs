//! The tests of the sweep, and the helpers that they share.
//!
//! The layouts are drawn for the uniform test stack, in which layers 1, 3 and 5 are metals from the
//! bottom up. Lengths are in µm.

mod convergence;
mod properties;
mod references;

use super::{Sweep, SweepOptions, solve};
use crate::commands::options::Model;
use crate::geometry::Point;
use crate::harness::testing::{Sketch, uniform};
use crate::layout::FlatLayout;
use crate::mesh::accuracy::{Accuracy, Refinement};
use crate::parasitics::peec::port::Port;
use crate::support::progress::Stage;

/// A resistance in Ω in series with an inductance in H.
#[derive(Debug, PartialEq)]
struct SeriesRl {
    resistance: f64,
    inductance: f64,
}

fn point(x: f64, y: f64) -> Point {
    Point::new(x, y)
}

fn normal() -> Refinement {
    Accuracy::Normal.refinement()
}

/// Sweeps a layout on the uniform stack.
fn sweep_with(layout: FlatLayout, options: &SweepOptions, refinement: Refinement) -> Sweep {
    let silent = Stage::new(&|_, _, _| ());
    solve(layout, &uniform(), options, refinement, &silent).unwrap()
}

/// Sweeps a layout without capacitance. Each port is given by the names of its two terminals.
fn sweep_rl(
    layout: &FlatLayout,
    ports: &[[&str; 2]],
    frequencies: &[f64],
    refinement: Refinement,
) -> Sweep {
    let ports = ports
        .iter()
        .map(|&[plus, minus]| Port::between(plus, minus))
        .collect();
    let options = SweepOptions {
        model: Model::Rl,
        ..SweepOptions::new(ports, frequencies.to_vec())
    };
    sweep_with(layout.clone(), &options, refinement)
}

/// R and L between the terminals A and B, at a frequency in Hz.
fn a_to_b(layout: &FlatLayout, frequency: f64, refinement: Refinement) -> SeriesRl {
    let sweep = sweep_rl(layout, &[["A", "B"]], &[frequency], refinement);
    let port = &sweep.report.points[0].ports[0];
    SeriesRl {
        resistance: port.resistance_ohm,
        inductance: port.inductance_h,
    }
}

/// A wire through these points, with terminal A at its start and B at its end.
fn wire(layer: u16, width: f64, points: &[Point]) -> Sketch {
    let mut sketch = Sketch::default();
    sketch
        .path(layer, width, points)
        .label(layer, "A", points[0])
        .label(layer, "B", points[points.len() - 1]);
    sketch
}

/// The centre line of a square loop around the origin, with a gap of 1 µm. `half` is half its side.
fn square_loop(half: f64) -> Vec<Point> {
    vec![
        point(half, 0.5),
        point(half, half),
        point(-half, half),
        point(-half, -half),
        point(half, -half),
        point(half, -0.5),
    ]
}
