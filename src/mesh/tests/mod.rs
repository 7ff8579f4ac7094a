//! Tests of the mesher, and the helpers that they share.
//!
//! All of them draw small layouts on the `uniform` stack, which has metals on the GDSII layers 1, 3
//! and 5, and vias on 2 and 4. Lengths are in µm. A resistance in *squares* is one divided by the
//! sheet resistance.

mod random_layouts;
mod shapes;
mod vias;

use crate::geometry::Point;
use crate::harness::testing::{extract, uniform};
use crate::layout::FlatLayout;
use crate::mesh::{self, Mesh, Settings};
use crate::nets::{self, Nets};
use crate::support::progress::Stage;
use crate::{Model, Options};

/// The sheet resistance of the metal on layer 3, in Ω per square.
const SHEET_RESISTANCE: f64 = 0.03;

/// The datatype of pin shapes.
const PIN_DATATYPE: u16 = 2;

/// The DC values of the path between the first two terminals of a layout.
struct PathValues {
    /// The resistance, in squares of the metal on layer 3.
    squares: f64,
    /// The partial inductance, in H.
    inductance: f64,
}

fn point(x: f64, y: f64) -> Point {
    Point::new(x, y)
}

/// The options for R and L at 1 Hz, where there are no eddy currents.
fn dc_options() -> Options {
    Options {
        model: Model::Rl,
        frequency: 1.0,
        ..Options::default()
    }
}

/// Extracts a layout at DC, and returns the values between its first two terminals.
fn measure(layout: &FlatLayout) -> PathValues {
    let extraction = extract(layout.clone(), &uniform(), &dc_options());
    let path = &extraction.report().paths[0];
    PathValues {
        squares: path.resistance_ohm / SHEET_RESISTANCE,
        inductance: path.inductance_h.unwrap_or(0.0),
    }
}

/// Traces the nets of a layout, ignoring any warnings.
fn trace(layout: FlatLayout) -> Nets {
    nets::trace(layout, &uniform(), &[], &[], &mut Vec::new()).unwrap()
}

/// Meshes traced nets, ignoring any warnings.
fn mesh_of(nets: &Nets, settings: Settings) -> Mesh {
    let stage = Stage::new(&|_, _, _| ());
    mesh::build(nets, &uniform(), settings, &stage, &mut Vec::new()).unwrap()
}
