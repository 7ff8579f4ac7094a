mod vias;

use std::f64::consts::{LN_2, PI, TAU};

use proptest::prelude::*;

use super::patches::Patch;
use super::*;
use crate::harness::testing::{Sketch, assert_close, seeded, uniform};
use crate::layout::FlatLayout;
use crate::support::progress::Stage;
use crate::{Accuracy, Model, Options};

/// Of the metal on layer 3.
const SHEET: f64 = 0.03;

fn p(x: f64, y: f64) -> Point {
    Point::new(x, y)
}

/// The resistance in squares and the inductance between the first two terminals.
fn measure(layout: &FlatLayout) -> (f64, f64) {
    let options = Options {
        model: Model::Rl,
        frequency: 1.0,
        ..Options::default()
    };
    let extraction = crate::harness::testing::extract(layout.clone(), &uniform(), &options);
    let path = &extraction.report().paths[0];
    (
        path.resistance_ohm / SHEET,
        path.inductance_h.unwrap_or(0.0),
    )
}

fn wire(width: f64, points: &[Point]) -> Sketch {
    let mut sketch = Sketch::default();
    sketch
        .path(3, width, points)
        .label(3, "A", points[0])
        .label(3, "B", points[points.len() - 1]);
    sketch
}

/// The Schwarz–Christoffel map of a mitred bend by the angle 2πa saves Σ 2a²/(π x (x² − a²)) squares on the centre
/// line, summed over x = ½, 1½, 2½ and so on. For a right angle that is 2 ln 2/π.
fn saved_by_bend(radians: f64) -> f64 {
    let a = radians / TAU;
    (0..2000)
        .map(|k| f64::from(k) + 0.5)
        .map(|x| 2.0 * a * a / (PI * x * (x * x - a * a)))
        .sum()
}

#[test]
fn bends_have_the_resistance_of_their_conformal_maps() {
    assert_close(saved_by_bend(0.5 * PI), 2.0 * LN_2 / PI, 1e-6);
    for (degrees, turn) in [10.0, 22.5, 30.0, 45.0, 60.0, 90.0, 120.0f64]
        .into_iter()
        .flat_map(|d| [(d, 0.0), (d, 0.3)])
    {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let (squares, _) = measure(
            &wire(
                4.0,
                &[p(-16.0, 0.0), p(0.0, 0.0), p(16.0 * cos, 16.0 * sin)],
            )
            .turned(turn),
        );
        let error = squares - (8.0 - saved_by_bend(degrees.to_radians()));
        assert!(
            error.abs() < 0.025,
            "a bend of {degrees}° is off by {error} squares"
        );
    }
}

/// Smythe's form for a symmetric step from width h to width k.
#[test]
fn a_step_in_width_adds_its_constriction() {
    let (h, k) = (12.0f64, 4.0f64);
    let added = ((h * h + k * k) / (h * k) * ((h + k) / (h - k)).ln()
        + 2.0 * ((h * h - k * k) / (4.0 * h * k)).ln())
        / TAU;
    let mut sketch = Sketch::default();
    sketch
        .rectangle(3, [-20.0, -2.0, 0.0, 2.0])
        .rectangle(3, [0.0, -6.0, 36.0, 6.0]);
    sketch
        .label(3, "A", p(-20.0, 0.0))
        .label(3, "B", p(36.0, 0.0));
    assert_close(measure(&sketch.turned(0.0)).0 - 8.0, added, 0.02);
}

#[test]
fn an_arc_is_an_annular_sector_however_finely_it_is_faceted() {
    for (facets, radius) in [(24, 30.0), (200, 30.0), (1000, 30.0), (100, 9.0)] {
        let at = |k: u32| 1.5 * PI * f64::from(k) / f64::from(facets);
        let ring =
            |radius: f64| (0..=facets).map(move |k| p(radius * at(k).cos(), radius * at(k).sin()));
        let mut sketch = Sketch::default();
        sketch.polygon(
            3,
            0,
            ring(radius + 3.0).chain(ring(radius - 3.0).rev()).collect(),
        );
        sketch
            .label(3, "A", p(radius, 0.0))
            .label(3, "B", p(0.0, -radius));
        assert_close(
            measure(&sketch.turned(0.0)).0,
            1.5 * PI / ((radius + 3.0) / (radius - 3.0)).ln(),
            0.005,
        );
    }
}

#[test]
fn a_taper_is_a_sector() {
    let mut sketch = Sketch::default();
    sketch.polygon(
        3,
        0,
        vec![p(0.0, -1.0), p(100.0, -6.0), p(100.0, 6.0), p(0.0, 1.0)],
    );
    sketch
        .label(3, "A", p(0.0, 0.0))
        .label(3, "B", p(100.0, 0.0));
    assert_close(
        measure(&sketch.turned(0.7)).0,
        6f64.ln() / (2.0 * 0.05f64.atan()),
        0.003,
    );
}

#[test]
fn a_stubby_rectangle_is_fed_from_the_sides_that_are_labelled() {
    let mut sketch = Sketch::default();
    sketch
        .rectangle(3, [0.0, 0.0, 4.0, 20.0])
        .label(3, "A", p(0.0, 10.0))
        .label(3, "B", p(4.0, 10.0));
    let (squares, henry) = measure(&sketch.turned(0.0));
    let block = crate::parasitics::kernel::Block {
        centre: [0.0; 3],
        size: [4.0, 20.0, 1.0],
    };
    assert_close(squares, 0.2, 1e-4);
    assert_close(
        henry,
        crate::parasitics::kernel::parallel(&block, &block),
        0.01,
    );
}

#[test]
fn a_wide_strap_under_a_wire_is_a_plate_with_the_values_of_a_bar() {
    let (squares, henry) = measure(
        &wire(60.0, &[p(0.0, 0.0), p(600.0, 0.0)])
            .rectangle(5, [0.0, -1.0, 600.0, 1.0])
            .turned(0.0),
    );
    let block = crate::parasitics::kernel::Block {
        centre: [0.0; 3],
        size: [600.0, 60.0, 1.0],
    };
    assert_close(squares, 10.0, 0.002);
    assert_close(
        henry,
        crate::parasitics::kernel::parallel(&block, &block),
        0.01,
    );
}

/// Between two round contacts of radius a, d apart on a large sheet, there are acosh(d/2a)/π squares.
#[test]
fn a_plate_has_the_spreading_resistance_of_its_contacts() {
    let mut sketch = Sketch::default();
    sketch.rectangle(3, [-500.0, -500.0, 500.0, 500.0]);
    for (name, x) in [("A", -20.0), ("B", 20.0)] {
        // A square of side s is a disc of radius 0.5902 s.
        sketch
            .polygon(3, 2, Bounds::of([p(x, 0.0)]).grown(1.0).corners().to_vec())
            .label(3, name, p(x, 0.0));
    }
    for turn in [0.0, 0.4] {
        assert_close(
            measure(&sketch.turned(turn)).0,
            (20.0f64 / (2.0 * 0.5902)).acosh() / PI,
            0.02,
        );
    }
}

fn perforated_plane() -> Sketch {
    let mut sketch = Sketch::default();
    for k in (0..=20).map(|k| 12.0 * f64::from(k)) {
        sketch
            .rectangle(3, [k, 0.0, k + 5.0, 245.0])
            .rectangle(3, [0.0, k, 245.0, k + 5.0]);
    }
    sketch
        .label(3, "A", p(2.5, 122.5))
        .label(3, "B", p(242.5, 122.5));
    sketch
}

#[test]
fn a_perforated_plane_is_a_small_deck_that_accuracy_refines() {
    let inductors = |accuracy| {
        let options = Options {
            accuracy,
            ..Options::default()
        };
        crate::harness::testing::extract(perforated_plane().turned(0.0), &uniform(), &options)
            .report()
            .counts
            .inductors
    };
    let [fast, normal, fine] = [Accuracy::Fast, Accuracy::Normal, Accuracy::Fine].map(inductors);
    assert!(
        fast < normal && normal < fine && normal < 400,
        "{fast}, {normal} and {fine}"
    );
}

#[test]
fn metal_far_away_does_not_change_the_mesh() {
    let mut sketch = wire(8.0, &[p(0.0, 0.0), p(60.0, 0.0), p(60.0, 60.0)]);
    sketch.rectangle(3, [30.0, -30.0, 90.0, 30.0]);
    let segments = |sketch: &Sketch| {
        let nets =
            crate::nets::trace(sketch.turned(0.0), &uniform(), &[], &[], &mut Vec::new()).unwrap();
        let settings = Options::default().mesh_settings();
        let mesh = build(
            &nets,
            &uniform(),
            settings,
            &Stage::new(&|_, _, _| ()),
            &mut Vec::new(),
        )
        .unwrap();
        let of_net =
            (0..mesh.segments.len()).filter(|&k| mesh.net_of(k) == nets.terminals[0].net as u32);
        of_net
            .map(|k| (mesh.segments[k].shape, mesh.segments[k].resistance))
            .collect::<Vec<_>>()
    };
    let alone = segments(&sketch);
    for k in (0..600).map(|k| 2000.0 + 8.0 * f64::from(k)) {
        sketch.rectangle(3, [k, 0.0, k + 4.0, 4.0]);
    }
    sketch.rectangle(1, [2000.0, 100.0, 2600.0, 700.0]);
    assert!(alone.len() > 50);
    assert_eq!(segments(&sketch), alone);
}

#[test]
fn shapes_that_abut_stay_joined_at_any_angle() {
    let mut sketch = Sketch::default();
    sketch
        .rectangle(3, [0.0, -7.0, 14.0, 7.0])
        .rectangle(3, [-20.0, -1.3, 0.0, 0.7])
        .rectangle(3, [14.0, 2.1, 34.0, 4.1]);
    sketch
        .label(3, "A", p(-20.0, -0.3))
        .label(3, "B", p(34.0, 3.1));
    let upright = measure(&sketch.turned(0.0));
    for degrees in (1..90).step_by(4).chain([30]) {
        let turned = measure(&sketch.turned(f64::from(degrees).to_radians()));
        assert_close(turned.0, upright.0, 0.003);
        assert_close(turned.1, upright.1, 0.005);
    }
}

#[test]
fn a_width_bias_acts_on_holes_and_junctions_as_if_they_were_drawn_so() {
    let frame = |bias: f64| {
        let mut sketch = Sketch::default();
        for k in (0..4).map(|k| 6.0 * f64::from(k)) {
            let (from, to) = (k - 0.5 * bias, k + 3.0 + 0.5 * bias);
            let [low, high] = [-0.5 * bias, 21.0 + 0.5 * bias];
            sketch
                .rectangle(3, [from, low, to, high])
                .rectangle(3, [low, from, high, to]);
        }
        sketch
            .path(3, 3.0 + bias, &[p(-10.0, 1.5), p(1.0, 1.5)])
            .path(3, 3.0 + bias, &[p(20.0, 19.5), p(31.0, 19.5)]);
        sketch
            .label(3, "A", p(-10.0, 1.5))
            .label(3, "B", p(31.0, 19.5))
            .turned(0.0)
    };
    let mut stack = uniform();
    stack.conductors[1].width_bias = -0.3;
    let options = Options {
        model: Model::Rl,
        frequency: 1.0,
        ..Options::default()
    };
    let biased = crate::harness::testing::extract(frame(0.0), &stack, &options)
        .report()
        .paths[0]
        .resistance_ohm;
    assert_close(biased / SHEET, measure(&frame(-0.3)).0, 0.003);
}

/// A random walk with sharp and gentle turns that may cross itself, with random rectangles and vias thrown over it.
fn scribble() -> impl Strategy<Value = (Sketch, f64)> {
    let turn = prop_oneof![
        Just(0.5 * PI),
        Just(-0.5 * PI),
        Just(0.25 * PI),
        Just(0.0),
        -1.6..1.6f64,
        -0.3..0.3f64
    ];
    let walk = prop::collection::vec(
        (turn, 0.5..40.0f64, prop_oneof![Just(4.0), 0.5..14.0f64]),
        1..9,
    );
    let blobs = prop::collection::vec(
        (
            0..9usize,
            -6.0..6.0f64,
            -6.0..6.0f64,
            0.1..1.0f64,
            0.1..1.0f64,
            0..6u8,
        ),
        0..7,
    );
    (walk, blobs, any::<bool>(), prop_oneof![Just(0.0), 0.0..TAU]).prop_map(
        |(walk, blobs, square, turn)| {
            let (mut sketch, mut points, mut heading) =
                (Sketch::default(), vec![p(0.0, 0.0)], 0.0f64);
            for (turn, length, width) in walk {
                heading += if square {
                    (turn / 1.2).round() * 0.5 * PI
                } else {
                    turn
                };
                let (from, way) = (points[points.len() - 1], p(heading.cos(), heading.sin()));
                sketch.path(
                    3,
                    width,
                    &[
                        from - way * (0.5 * width),
                        from + way * (length + 0.5 * width),
                    ],
                );
                points.push(from + way * length);
            }
            for (near, x, y, width, height, kind) in blobs {
                let [x, y] = (points[near % points.len()] + p(x, y)).to_array();
                let (layer, scale) = [
                    (3, 10.0),
                    (3, 70.0),
                    (1, 60.0),
                    (5, 30.0),
                    (2, 4.0),
                    (4, 8.0),
                ][usize::from(kind)];
                sketch.rectangle(
                    layer,
                    [
                        x - width * scale,
                        y - height * scale,
                        x + 0.3 * width * scale,
                        y + 0.3 * height * scale,
                    ],
                );
            }
            sketch
                .label(3, "A", points[0])
                .label(3, "B", points[points.len() - 1]);
            (sketch, turn)
        },
    )
}

proptest! {
    #![proptest_config(seeded(crate::harness::testing::cases(60)))]

    #[test]
    fn no_metal_is_lost_and_no_net_falls_apart((sketch, turn) in scribble()) {
        let (layout, stack, mut warnings) = (sketch.turned(turn), uniform(), Vec::new());
        let nets = crate::nets::trace(layout.clone(), &stack, &[], &[], &mut warnings).unwrap();
        let mesh = build(&nets, &stack, Options::default().mesh_settings(), &Stage::new(&|_, _, _| ()), &mut warnings).unwrap();
        let drawn: f64 = nets.islands.iter().map(|island| island.polygon.area()).sum();
        assert_close(mesh.tiles.iter().map(|tile| tile.outline.area()).sum(), drawn, 0.005);
        let mut groups = UnionFind::new(mesh.node_nets.len());
        for Segment { nodes: [a, b], resistance, .. } in &mesh.segments {
            prop_assert!(resistance.is_finite() && *resistance >= 0.0);
            prop_assert_eq!(mesh.node_nets[*a as usize], mesh.node_nets[*b as usize]);
            groups.join(*a as usize, *b as usize);
        }
        prop_assert_eq!(groups.numbered().1, nets.nets.len());
    }

    #[test]
    fn every_deck_is_passive((sketch, turn) in scribble(), window in prop::option::of(10.0..60.0f64)) {
        let extraction = crate::harness::testing::extract(sketch.turned(turn), &uniform(), &Options { window, ..Options::default() });
        let report = extraction.report();
        prop_assert!(report.paths[0].resistance_ohm > 0.0);
        prop_assert!(report.nets.iter().map(|net| net.ground_capacitance_f).sum::<f64>() > 0.0);
        prop_assert!(report.nets.iter().all(|net| net.ground_capacitance_f >= 0.0 && net.coupling_capacitance_f >= 0.0));
        let network = extraction.circuit().0;
        prop_assert!(network.branches.iter().all(|own| own.resistance >= 0.0 && own.resistance + own.inductance > 0.0));
        prop_assert!(network.capacitors.iter().all(|own| own.capacitance > 0.0));
        let mut factors = faer::Mat::<f64>::identity(network.branches.len(), network.branches.len());
        for own in &network.couplings {
            let [a, b] = own.branches.map(|branch| branch as usize);
            factors[(a.max(b), a.min(b))] = own.factor;
        }
        prop_assert!(factors.llt(faer::Side::Lower).is_ok());
        prop_assert!(report.warnings.iter().all(|warning| warning.code != "coupling-weakened"), "{:?}", report.warnings);
    }

    /// The reference solves the uncut polygon as one sheet, so it knows nothing of ribbons, runs or junctions.
    #[test]
    fn cutting_a_polygon_keeps_its_resistance((mut sketch, turn) in scribble()) {
        let (stack, mut warnings) = (uniform(), Vec::new());
        for terminal in crate::nets::trace(sketch.turned(0.0), &stack, &[], &[], &mut warnings).unwrap().terminals {
            sketch.polygon(3, 2, Bounds::of([terminal.sites[0].at]).grown(0.2).corners().to_vec());
        }
        let layout = sketch.turned(turn);
        let nets = crate::nets::trace(layout.clone(), &stack, &[], &[], &mut warnings).unwrap();
        let cover = |k: usize| {
            let crate::nets::SiteExtent::Shape(shape) = &nets.terminals[k].sites[0].extent else { panic!("no pin shape") };
            covers::PinArea { node: k as u32, shape: shape.clone(), of_cell: false }
        };
        let mut pieces = covers::uncovered(&nets.islands[nets.terminals[0].sites[0].island].polygon, &[cover(0), cover(1)], nets.unit);
        if nets.vias.is_empty() && pieces.len() == 1 && cover(0).shape != cover(1).shape {
            let metal = &nets.islands[nets.terminals[0].sites[0].island];
            let pile = piles::Pile::of(Patch::new(0, metal.conductor, pieces.remove(0)));
            let whole = sheet::SheetSolver::new(&stack, nets.unit, 1.0).plate(&pile, &pile.junction_ports(), 2).unwrap();
            assert_close(measure(&layout).0, 1.0 / whole[1] / SHEET, 0.02);
        }
    }
}
