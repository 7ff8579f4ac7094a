//! Properties that the mesh of any layout must have, tested on random *scribbles*.
//!
//! A scribble is a wire on GDSII layer 3 from terminal A to terminal B. It follows a random walk
//! with sharp and gentle turns, and may cross itself. Random rectangles of metal and vias are
//! thrown over it. Lengths are in µm.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;

use super::{PIN_DATATYPE, SHEET_RESISTANCE, measure, mesh_of, point, trace};
use crate::Options;
use crate::circuit::Network;
use crate::geometry::{Bounds, Point};
use crate::harness::testing::{Sketch, assert_close, cases, extract, seeded, uniform};
use crate::mesh::patches::Patch;
use crate::mesh::piles::Pile;
use crate::mesh::pin_areas::{PinArea, metal_outside};
use crate::mesh::sheet::SheetSolver;
use crate::nets::{Nets, SiteExtent};
use crate::support::union_find::UnionFind;

/// For each kind of [`Blob`], its GDSII layer and the scale of its size in µm.
const BLOB_KINDS: [(u16, f64); 6] = [
    (3, 10.0),
    (3, 70.0),
    (1, 60.0),
    (5, 30.0),
    (2, 4.0),
    (4, 8.0),
];

/// One straight stretch of a scribble's wire.
#[derive(Debug)]
struct Stroke {
    /// The turn at its start, in radians.
    turn: f64,
    length: f64,
    width: f64,
}

/// A rectangle that is thrown over a scribble.
#[derive(Debug)]
struct Blob {
    /// The index of the walk's vertex that it lies near, modulo their number.
    vertex: usize,
    /// Its position relative to that vertex.
    offset: Point,
    /// Its width and height, relative to the scale of its kind.
    size: Point,
    /// An index into [`BLOB_KINDS`].
    kind: u8,
}

fn stroke() -> impl Strategy<Value = Stroke> {
    let turn = prop_oneof![
        Just(0.5 * PI),
        Just(-0.5 * PI),
        Just(0.25 * PI),
        Just(0.0),
        -1.6..1.6f64,
        -0.3..0.3f64
    ];
    let length = 0.5..40.0f64;
    let width = prop_oneof![Just(4.0), 0.5..14.0f64];
    (turn, length, width).prop_map(|(turn, length, width)| Stroke {
        turn,
        length,
        width,
    })
}

fn blob() -> impl Strategy<Value = Blob> {
    let offset = || -6.0..6.0f64;
    let size = || 0.1..1.0f64;
    let fields = (0..9usize, offset(), offset(), size(), size(), 0..6u8);
    fields.prop_map(|(vertex, x, y, width, height, kind)| Blob {
        vertex,
        offset: point(x, y),
        size: point(width, height),
        kind,
    })
}

/// A random scribble, with an angle in radians by which to rotate it.
fn scribble() -> impl Strategy<Value = (Sketch, f64)> {
    let strokes = prop::collection::vec(stroke(), 1..9);
    let blobs = prop::collection::vec(blob(), 0..7);
    let is_rectilinear = any::<bool>();
    let rotation = prop_oneof![Just(0.0), 0.0..TAU];
    (strokes, blobs, is_rectilinear, rotation).prop_map(
        |(strokes, blobs, is_rectilinear, rotation)| {
            (draw_scribble(&strokes, &blobs, is_rectilinear), rotation)
        },
    )
}

/// Draws a scribble. If it `is_rectilinear`, each turn is rounded to a right angle or to none.
fn draw_scribble(strokes: &[Stroke], blobs: &[Blob], is_rectilinear: bool) -> Sketch {
    let mut sketch = Sketch::default();
    let mut vertices = vec![point(0.0, 0.0)];
    let mut heading = 0.0f64;
    for stroke in strokes {
        heading += if is_rectilinear {
            (stroke.turn / 1.2).round() * 0.5 * PI
        } else {
            stroke.turn
        };
        let start = vertices[vertices.len() - 1];
        let direction = point(heading.cos(), heading.sin());
        let overhang = 0.5 * stroke.width;
        let centre_line = [
            start - direction * overhang,
            start + direction * (stroke.length + overhang),
        ];
        sketch.path(3, stroke.width, &centre_line);
        vertices.push(start + direction * stroke.length);
    }

    for blob in blobs {
        let [x, y] = (vertices[blob.vertex % vertices.len()] + blob.offset).to_array();
        let [width, height] = blob.size.to_array();
        let (layer, scale) = BLOB_KINDS[usize::from(blob.kind)];
        let left = x - width * scale;
        let bottom = y - height * scale;
        let right = x + 0.3 * width * scale;
        let top = y + 0.3 * height * scale;
        sketch.rectangle(layer, [left, bottom, right, top]);
    }

    sketch.label(3, "A", vertices[0]);
    sketch.label(3, "B", vertices[vertices.len() - 1]);
    sketch
}

/// Whether the matrix of coupling factors has a Cholesky factorisation.
fn couplings_are_positive_definite(network: &Network) -> bool {
    let size = network.branches.len();
    let mut factors = faer::Mat::<f64>::identity(size, size);
    for coupling in &network.couplings {
        let [a, b] = coupling.branches.map(|branch| branch as usize);
        factors[(a.max(b), a.min(b))] = coupling.factor;
    }
    factors.llt(faer::Side::Lower).is_ok()
}

/// The resistance in squares between the pin shapes of the first two terminals, from solving their
/// polygon as one sheet. That involves no wire runs, bars or junctions.
///
/// Returns `None` if the layout has vias, or if the pin shapes coincide or cut the polygon apart.
fn squares_of_uncut_polygon(nets: &Nets) -> Option<f64> {
    let pin_areas = [0, 1].map(|terminal: usize| {
        let SiteExtent::Shape(shape) = &nets.terminals[terminal].sites[0].extent else {
            panic!("no pin shape")
        };
        PinArea {
            node: terminal as u32,
            shape: shape.clone(),
            is_in_black_box: false,
        }
    });
    let island = &nets.islands[nets.terminals[0].sites[0].island];
    let mut pieces = metal_outside(&island.polygon, &pin_areas, nets.unit);
    if !nets.vias.is_empty() || pieces.len() != 1 || pin_areas[0].shape == pin_areas[1].shape {
        return None;
    }

    let stack = uniform();
    let solver = SheetSolver::new(&stack, nets.unit, 1.0);
    let pile = Pile::of(Patch::new(0, island.conductor, pieces.remove(0)));
    let conductances = solver.plate(&pile, &pile.junction_ports(), 2).unwrap();
    Some(1.0 / conductances[1] / SHEET_RESISTANCE)
}

proptest! {
    #![proptest_config(seeded(cases(60)))]

    #[test]
    fn no_metal_is_lost_and_no_net_falls_apart((sketch, rotation) in scribble()) {
        let nets = trace(sketch.turned(rotation));
        let mesh = mesh_of(&nets, Options::default().mesh_settings());

        let drawn_area: f64 = nets.islands.iter().map(|island| island.polygon.area()).sum();
        let tile_area: f64 = mesh.tiles.iter().map(|tile| tile.outline.area()).sum();
        assert_close(tile_area, drawn_area, 0.005);

        let mut connected = UnionFind::new(mesh.node_nets.len());
        for segment in &mesh.segments {
            let [a, b] = segment.nodes.map(|node| node as usize);
            prop_assert!(segment.resistance.is_finite() && segment.resistance >= 0.0);
            prop_assert_eq!(mesh.node_nets[a], mesh.node_nets[b]);
            connected.join(a, b);
        }
        let (_, component_count) = connected.numbered();
        prop_assert_eq!(component_count, nets.nets.len());
    }

    #[test]
    fn every_deck_is_passive(
        (sketch, rotation) in scribble(),
        window in prop::option::of(10.0..60.0f64),
    ) {
        let options = Options { window, ..Options::default() };
        let extraction = extract(sketch.turned(rotation), &uniform(), &options);

        let report = extraction.report();
        prop_assert!(report.paths[0].resistance_ohm > 0.0);
        prop_assert!(report.nets.iter().map(|net| net.ground_capacitance_f).sum::<f64>() > 0.0);
        for net in &report.nets {
            prop_assert!(net.ground_capacitance_f >= 0.0 && net.coupling_capacitance_f >= 0.0);
        }

        let (network, ..) = extraction.circuit();
        for branch in &network.branches {
            prop_assert!(branch.resistance >= 0.0 && branch.resistance + branch.inductance > 0.0);
        }
        prop_assert!(network.capacitors.iter().all(|capacitor| capacitor.capacitance > 0.0));
        prop_assert!(couplings_are_positive_definite(network));
        prop_assert!(
            report.warnings.iter().all(|warning| warning.code != "coupling-weakened"),
            "{:?}",
            report.warnings
        );
    }

    #[test]
    fn cutting_a_polygon_keeps_its_resistance((mut sketch, rotation) in scribble()) {
        // With a small pin shape at each label, both solutions have the same terminals.
        for terminal in trace(sketch.turned(0.0)).terminals {
            let pin_shape = Bounds::of([terminal.sites[0].at]).grown(0.2);
            sketch.polygon(3, PIN_DATATYPE, pin_shape.corners().to_vec());
        }

        let layout = sketch.turned(rotation);
        if let Some(expected) = squares_of_uncut_polygon(&trace(layout.clone())) {
            assert_close(measure(&layout).squares, expected, 0.02);
        }
    }
}
