//! Via arrays against closed forms, and the continuity of current.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use proptest::prelude::*;

use super::{measure, p};
use crate::circuit::loops::LoopSolver;
use crate::geometry::Point;
use crate::harness::testing::{Sketch, assert_close, cases, seeded, uniform};
use crate::layout::FlatLayout;
use crate::mesh;
use crate::mesh::Settings;
use crate::mesh::sections::cutting;
use crate::mesh::sections::cutting::Cutting;
use crate::parasitics::inductance::bars;
use crate::support::progress::Stage;
use crate::{Model, Options};

/// The sheet resistances of the layers 3 and 5, and the resistance times area of the cuts between them.
const SHEETS: [f64; 2] = [0.03, 0.011];
const SPECIFIC_RESISTANCE: f64 = 0.5;

const WIDTH: f64 = 8.0;
const LEAD: f64 = 24.0;

/// Two straps that overlap from x = 0 to `length`.
fn lap(length: f64) -> Sketch {
    let mut sketch = Sketch::default();
    sketch
        .rectangle(3, [-LEAD, 0.0, length, WIDTH])
        .label(3, "A", p(-LEAD, 0.5 * WIDTH));
    sketch.rectangle(5, [0.0, 0.0, length + LEAD, WIDTH]).label(
        5,
        "B",
        p(length + LEAD, 0.5 * WIDTH),
    );
    sketch
}

/// The resistance of [`lap`] as two resistive lines with an even conductance between them.
fn lap_resistance(length: f64, specific_resistance: f64) -> f64 {
    let [a, b] = SHEETS;
    let transfer_length = (specific_resistance / (a + b)).sqrt();
    let x = length / transfer_length;
    let ends = transfer_length * ((a * a + b * b) / x.tanh() + 2.0 * a * b / x.sinh());
    ((a * b * length + ends) / (a + b) + (a + b) * LEAD) / WIDTH
}

#[test]
fn a_lap_over_one_large_via_has_its_closed_form_at_any_length_and_angle() {
    for length in [1.0, 3.0, 8.0, 20.0, 60.0, 200.0] {
        for turn in [0.0, 0.5, FRAC_PI_4] {
            let layout = lap(length)
                .rectangle(4, [0.0, 0.0, length, WIDTH])
                .turned(turn);
            assert_close(
                measure(&layout).0 * SHEETS[0],
                lap_resistance(length, SPECIFIC_RESISTANCE),
                0.004,
            );
        }
    }
}

/// The closed form lacks the spreading round each cut, which adds up to 0.4%.
#[test]
fn a_lap_over_an_array_has_the_closed_form_of_its_mean_conductance() {
    for columns in [1, 2, 4, 10, 40] {
        let mut sketch = lap(2.0 * f64::from(columns));
        for (column, row) in (0..columns).flat_map(|column| (0..4).map(move |row| (column, row))) {
            let (x, y) = (2.0 * f64::from(column) + 0.5, 2.0 * f64::from(row) + 0.5);
            sketch.rectangle(4, [x, y, x + 1.0, y + 1.0]);
        }
        let want = lap_resistance(2.0 * f64::from(columns), 4.0 * SPECIFIC_RESISTANCE);
        assert_close(measure(&sketch.turned(0.0)).0 * SHEETS[0], want, 0.006);
    }
}

#[test]
fn a_long_stitched_wire_needs_few_elements_and_a_small_array_one() {
    let vias = |length: f64, via: [f64; 4]| {
        let nets = crate::nets::trace(
            lap(length).rectangle(4, via).turned(0.0),
            &uniform(),
            &[],
            &[],
            &mut Vec::new(),
        );
        let settings = Options::default().mesh_settings();
        let (vias, stitchings) = mesh::vias::divide(&nets.unwrap(), &uniform(), &settings);
        (vias.len(), stitchings.len())
    };
    assert_eq!(vias(8.0, [3.0, 3.0, 5.0, 5.0]), (1, 0));
    let (taps, stitchings) = vias(800.0, [0.0, 0.0, 800.0, WIDTH]);
    assert!(
        (20..60).contains(&taps) && (2..=6).contains(&stitchings),
        "{taps} taps and {stitchings} stitchings"
    );
}

/// The sum of current times length over all bars, in x, y and z, for a unit current at DC between the two terminals.
fn moment(layout: FlatLayout, settings: Settings) -> [f64; 3] {
    let (stack, warnings) = (uniform(), &mut Vec::new());
    let nets = crate::nets::trace(layout, &stack, &[], &[], warnings).unwrap();
    let mesh = mesh::build(
        &nets,
        &stack,
        settings,
        &Stage::new(&|_, _, _| ()),
        warnings,
    )
    .unwrap();
    let (mesh, sectioning) =
        cutting::cut(mesh, &stack, Cutting::Wires, &vec![true; nets.nets.len()]);
    let network = sectioning.resistances(&mesh);
    let loops = LoopSolver::new(network.node_nets.len(), &network.branches).unwrap();
    let mut sum = [0.0; 3];
    for (current, branch) in loops
        .between([network.terminals[0], network.terminals[1]])
        .into_iter()
        .zip(0..)
    {
        for bar in bars::of_section(&mesh, &sectioning, branch, &stack) {
            let direction = bar
                .direction
                .map_or([0.0, 0.0, 1.0], |way| [way.x, way.y, 0.0]);
            (0..3).for_each(|axis| {
                sum[axis] += current * bar.current_fraction * bar.size[0] * direction[axis]
            });
        }
    }
    sum
}

/// One straight stretch of a [`route`].
#[derive(Debug, Clone)]
struct Leg {
    turn: f64,
    length: f64,
    width: f64,
    /// Of its three: 0 to 2.
    metal: u16,
    /// The length of the array at its start, in widths, and whether that is one drawn via.
    landing: (f64, bool),
    /// 0 stitches a second metal along it, 1 puts a pad at its start, and 2 a pad with holes.
    extra: u8,
}

/// A route through the three metals, with its two ends and their metals.
fn route() -> impl Strategy<Value = (Sketch, [(Point, u16); 2])> {
    let turn = prop_oneof![
        Just(0.0),
        Just(FRAC_PI_2),
        Just(-FRAC_PI_2),
        Just(FRAC_PI_4),
        -1.0..1.0f64
    ];
    let leg = (
        turn,
        45.0..90.0f64,
        3.0..12.0f64,
        0..3u16,
        (0.4..2.5f64, any::<bool>()),
        0..6u8,
    )
        .prop_map(|(turn, length, width, metal, landing, extra)| Leg {
            turn,
            length,
            width,
            metal,
            landing,
            extra,
        });
    prop::collection::vec(leg, 1..4).prop_map(|legs| {
        let mut sketch = Sketch::default();
        let (mut at, mut heading, mut metal) = (p(0.0, 0.0), 0.0f64, 1);
        sketch
            .path(3, 4.0, &[p(-40.0, 0.0), at])
            .label(3, "A", p(-40.0, 0.0));
        for leg in legs {
            heading = (heading + leg.turn).clamp(-FRAC_PI_2, FRAC_PI_2);
            let way = p(heading.cos(), heading.sin());
            draw_leg(&mut sketch, &leg, at, way, metal);
            (at, metal) = (at + way * leg.length, leg.metal);
        }
        sketch.label(1 + 2 * metal, "B", at);
        (sketch, [(p(-40.0, 0.0), 1), (at, metal)])
    })
}

fn draw_leg(sketch: &mut Sketch, leg: &Leg, start: Point, way: Point, metal_before: u16) {
    let half = 0.5 * leg.width;
    let mut strip = |layer: u16, [from, to]: [f64; 2], [right, left]: [f64; 2]| {
        let corners = [p(from, right), p(to, right), p(to, left), p(from, left)];
        sketch.polygon(
            layer,
            0,
            corners
                .map(|corner| start + corner.out_of_frame(way))
                .to_vec(),
        );
    };
    strip(1 + 2 * leg.metal, [-half, leg.length], [-half, half]);
    let landing = [-half, (leg.landing.0 * leg.width - half).max(2.0 - half)];
    for lower in metal_before.min(leg.metal)..metal_before.max(leg.metal) {
        [1 + 2 * lower, 3 + 2 * lower]
            .into_iter()
            .for_each(|layer| strip(layer, landing, [-half, half]));
        if leg.landing.1 {
            strip(
                2 + 2 * lower,
                [landing[0] + 0.3, landing[1] - 0.3],
                [0.3 - half, half - 0.3],
            );
            continue;
        }
        let places = |[from, to]: [f64; 2]| {
            (0..((to - from) / 2.0) as u32).map(move |k| from + 2.0 * f64::from(k) + 0.5)
        };
        for (x, y) in places(landing).flat_map(|x| places([-half, half]).map(move |y| (x, y))) {
            strip(2 + 2 * lower, [x, x + 1.0], [y, y + 1.0]);
        }
    }
    let layer = 1 + 2 * leg.metal;
    match leg.extra {
        0 => {
            let (other, via) = if leg.metal == 0 {
                (3, 2)
            } else {
                (layer - 2, layer - 1)
            };
            strip(other, [5.0, leg.length - 15.0], [-half, half]);
            strip(via, [5.5, leg.length - 15.5], [-0.5, 0.5]);
        }
        1 => strip(layer, [-20.0, 20.0], [-20.0, 20.0]),
        2 => {
            for k in (0..6).map(|k| 7.0 * f64::from(k) - 20.0) {
                strip(layer, [k, k + 4.0], [-20.0, 19.0]);
                strip(layer, [-20.0, 19.0], [k, k + 4.0]);
            }
        }
        _ => {}
    }
}

proptest! {
    #![proptest_config(seeded(cases(40)))]

    /// Current that jumps along an array, or through a junction, would leave a part of the way out of the sum. An arm's
    /// leg of under a fiftieth of a width is left out on purpose.
    #[test]
    fn current_is_continuous((sketch, [from, to]) in route(), turn in prop_oneof![Just(0.0), 0.0..TAU]) {
        let in_plan = (to.0 - from.0).out_of_frame(p(turn.cos(), turn.sin()));
        let [start, end] = [from, to].map(|(_, metal)| uniform().conductors[usize::from(metal)].middle());
        let slow_deck = Options { model: Model::Rl, frequency: 1e3, ..Options::default() };
        let sweep = Settings { frequency: 1e10, inductance: true, capacitance: false, is_sweep: true, scale: 1.0 };
        for settings in [slow_deck.mesh_settings(), Options::default().mesh_settings(), sweep] {
            let [x, y, z] = moment(sketch.turned(turn), settings);
            prop_assert!(p(x, y).distance(in_plan) < 0.3, "{:?} against {:?} for {:?}", p(x, y), in_plan, settings);
            prop_assert!((z - (end - start)).abs() < 0.02, "{} against {} for {:?}", z, end - start, settings);
        }
    }
}
