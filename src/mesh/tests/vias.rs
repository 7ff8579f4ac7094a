//! Tests of via arrays against closed forms, and of the continuity of current between layers.
//!
//! A *lap* is two straps on different layers whose ends overlap, with vias in the overlap. A
//! *route* is a random wire that changes between the three metals, which are numbered 0 to 2 and
//! lie on the GDSII layers 1, 3 and 5. Lengths are in µm.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use proptest::prelude::*;

use super::{measure, mesh_of, point, trace};
use crate::circuit::loops::LoopSolver;
use crate::geometry::Point;
use crate::harness::testing::{Sketch, assert_close, cases, seeded, uniform};
use crate::layout::FlatLayout;
use crate::mesh::sections::cutting::{self, Cutting};
use crate::mesh::{self, Settings};
use crate::parasitics::inductance::bars;
use crate::{Model, Options};

/// The sheet resistances of the layers 3 and 5, in Ω per square.
const SHEET_RESISTANCES: [f64; 2] = [0.03, 0.011];

/// The resistance times the area of a cut between the layers 3 and 5, in Ω·µm².
const SPECIFIC_RESISTANCE: f64 = 0.5;

/// The width of the straps of a lap.
const WIDTH: f64 = 8.0;

/// The length of each strap between its terminal and the overlap.
const LEAD: f64 = 24.0;

/// Two straps on the layers 3 and 5 that overlap from x = 0 to `length`, without any vias yet.
fn lap(length: f64) -> Sketch {
    let mut sketch = Sketch::default();
    sketch.rectangle(3, [-LEAD, 0.0, length, WIDTH]);
    sketch.label(3, "A", point(-LEAD, 0.5 * WIDTH));
    sketch.rectangle(5, [0.0, 0.0, length + LEAD, WIDTH]);
    sketch.label(5, "B", point(length + LEAD, 0.5 * WIDTH));
    sketch
}

/// The resistance in Ω of a [`lap`], as two resistive lines with a uniform conductance between
/// them. `specific_resistance` is the inverse of that conductance per area, in Ω·µm².
fn lap_resistance(length: f64, specific_resistance: f64) -> f64 {
    let [a, b] = SHEET_RESISTANCES;
    let transfer_length = (specific_resistance / (a + b)).sqrt();
    let x = length / transfer_length;
    let end_effects = transfer_length * ((a * a + b * b) / x.tanh() + 2.0 * a * b / x.sinh());
    ((a * b * length + end_effects) / (a + b) + (a + b) * LEAD) / WIDTH
}

/// The extracted resistance in Ω between the two terminals of a layout.
fn extracted_resistance(layout: &FlatLayout) -> f64 {
    measure(layout).squares * SHEET_RESISTANCES[0]
}

#[test]
fn a_lap_over_one_large_via_has_its_closed_form_at_any_length_and_angle() {
    for length in [1.0, 3.0, 8.0, 20.0, 60.0, 200.0] {
        let mut sketch = lap(length);
        sketch.rectangle(4, [0.0, 0.0, length, WIDTH]);

        let expected = lap_resistance(length, SPECIFIC_RESISTANCE);
        for rotation in [0.0, 0.5, FRAC_PI_4] {
            let resistance = extracted_resistance(&sketch.turned(rotation));
            assert_close(resistance, expected, 0.004);
        }
    }
}

/// The closed form lacks the spreading resistance round each cut, which adds up to 0.4%.
#[test]
fn a_lap_over_an_array_has_the_closed_form_of_its_mean_conductance() {
    for columns in [1, 2, 4, 10, 40] {
        let length = 2.0 * f64::from(columns);
        let mut sketch = lap(length);
        for column in 0..columns {
            for row in 0..4 {
                let x = 2.0 * f64::from(column) + 0.5;
                let y = 2.0 * f64::from(row) + 0.5;
                sketch.rectangle(4, [x, y, x + 1.0, y + 1.0]);
            }
        }

        // The cuts cover a quarter of the overlap.
        let expected = lap_resistance(length, 4.0 * SPECIFIC_RESISTANCE);
        assert_close(extracted_resistance(&sketch.turned(0.0)), expected, 0.006);
    }
}

#[test]
fn a_long_stitched_wire_needs_few_elements_and_a_small_array_one() {
    let count_vias_and_stitchings = |length: f64, drawn_via: [f64; 4]| {
        let nets = trace(lap(length).rectangle(4, drawn_via).turned(0.0));
        let settings = Options::default().mesh_settings();
        let (vias, stitchings) = mesh::vias::divide(&nets, &uniform(), &settings);
        (vias.len(), stitchings.len())
    };

    assert_eq!(count_vias_and_stitchings(8.0, [3.0, 3.0, 5.0, 5.0]), (1, 0));
    let (taps, stitchings) = count_vias_and_stitchings(800.0, [0.0, 0.0, 800.0, WIDTH]);
    assert!(
        (20..60).contains(&taps) && (2..=6).contains(&stitchings),
        "{taps} taps and {stitchings} stitchings"
    );
}

/// The sum of current times length over all bars, in x, y and z, for a unit DC current between the
/// two terminals. If the current is continuous, this is the vector from one terminal to the other.
fn current_moment(layout: FlatLayout, settings: Settings) -> [f64; 3] {
    let stack = uniform();
    let nets = trace(layout);
    let all_nets = vec![true; nets.nets.len()];
    let mesh = mesh_of(&nets, settings);
    let (mesh, sectioning) = cutting::cut(mesh, &stack, Cutting::Wires, &all_nets);

    let network = sectioning.resistor_network(&mesh);
    let solver = LoopSolver::new(network.node_nets.len(), &network.branches).unwrap();
    let currents = solver.between([network.terminals[0], network.terminals[1]]);

    let mut moment = [0.0; 3];
    for (current, branch) in currents.into_iter().zip(0..) {
        for bar in bars::of_section(&mesh, &sectioning, branch, &stack) {
            let direction = match bar.direction {
                Some(horizontal) => [horizontal.x, horizontal.y, 0.0],
                None => [0.0, 0.0, 1.0],
            };
            for (sum, component) in moment.iter_mut().zip(direction) {
                *sum += current * bar.current_fraction * bar.size[0] * component;
            }
        }
    }
    moment
}

/// One straight stretch of a route.
#[derive(Debug, Clone)]
struct Leg {
    /// The turn at its start, in radians.
    turn: f64,
    length: f64,
    width: f64,
    /// The number of its metal, from 0 to 2.
    metal: u16,
    /// The length of the via array at its start, in widths.
    landing_length: f64,
    /// Whether that array is drawn as one large via, rather than as separate cuts.
    is_landing_one_via: bool,
    extra: ExtraMetal,
}

/// More metal that is drawn on a [`Leg`].
#[derive(Debug, Clone, Copy)]
enum ExtraMetal {
    /// A second strap along the leg on a neighbouring layer, joined to it by one long via.
    StitchedStrap,
    /// A square pad at the leg's start.
    Pad,
    /// A square pad with holes at the leg's start.
    PerforatedPad,
    Nothing,
}

/// A terminal at the end of a route.
#[derive(Debug, Clone, Copy)]
struct RouteEnd {
    at: Point,
    /// The number of its metal, from 0 to 2.
    metal: u16,
}

/// The GDSII layer of the metal with this number. The via above it is on the next layer.
fn layer_of(metal: u16) -> u16 {
    1 + 2 * metal
}

fn leg() -> impl Strategy<Value = Leg> {
    let turn = prop_oneof![
        Just(0.0),
        Just(FRAC_PI_2),
        Just(-FRAC_PI_2),
        Just(FRAC_PI_4),
        -1.0..1.0f64
    ];
    let landing = (0.4..2.5f64, any::<bool>());
    let extra = (0..6u8).prop_map(|choice| match choice {
        0 => ExtraMetal::StitchedStrap,
        1 => ExtraMetal::Pad,
        2 => ExtraMetal::PerforatedPad,
        _ => ExtraMetal::Nothing,
    });
    let fields = (turn, 45.0..90.0f64, 3.0..12.0f64, 0..3u16, landing, extra);
    fields.prop_map(|(turn, length, width, metal, landing, extra)| {
        let (landing_length, is_landing_one_via) = landing;
        Leg {
            turn,
            length,
            width,
            metal,
            landing_length,
            is_landing_one_via,
            extra,
        }
    })
}

/// A random route through the three metals, with its two ends.
fn route() -> impl Strategy<Value = (Sketch, [RouteEnd; 2])> {
    prop::collection::vec(leg(), 1..4).prop_map(|legs| {
        let start = RouteEnd {
            at: point(-40.0, 0.0),
            metal: 1,
        };
        let mut end = RouteEnd {
            at: point(0.0, 0.0),
            ..start
        };
        let mut sketch = Sketch::default();
        sketch.path(layer_of(start.metal), 4.0, &[start.at, end.at]);
        sketch.label(layer_of(start.metal), "A", start.at);

        let mut heading = 0.0f64;
        for leg in legs {
            heading = (heading + leg.turn).clamp(-FRAC_PI_2, FRAC_PI_2);
            let direction = point(heading.cos(), heading.sin());
            let mut pen = LegPen {
                sketch: &mut sketch,
                start: end.at,
                direction,
            };
            pen.draw_leg(&leg, end.metal);
            end.at = end.at + direction * leg.length;
            end.metal = leg.metal;
        }
        sketch.label(layer_of(end.metal), "B", end.at);
        (sketch, [start, end])
    })
}

/// Draws in the frame of one leg, whose x axis runs from `start` along the unit vector `direction`.
struct LegPen<'a> {
    sketch: &'a mut Sketch,
    start: Point,
    direction: Point,
}

impl LegPen<'_> {
    /// Draws a rectangle, given its range along the leg and its range across it.
    fn rectangle(&mut self, layer: u16, [from, to]: [f64; 2], [right, left]: [f64; 2]) {
        let local = [
            point(from, right),
            point(to, right),
            point(to, left),
            point(from, left),
        ];
        let corners = local.map(|corner| self.start + corner.out_of_frame(self.direction));
        self.sketch.polygon(layer, 0, corners.to_vec());
    }

    /// Draws a leg, with the vias that lead to it from the metal of the leg before.
    fn draw_leg(&mut self, leg: &Leg, previous_metal: u16) {
        let half = 0.5 * leg.width;
        self.rectangle(layer_of(leg.metal), [-half, leg.length], [-half, half]);
        for lower_metal in previous_metal.min(leg.metal)..previous_metal.max(leg.metal) {
            self.draw_landing(leg, lower_metal);
        }
        self.draw_extra_metal(leg);
    }

    /// Draws the via array at the start of a leg from `lower_metal` to the metal above, with a
    /// landing pad on both.
    fn draw_landing(&mut self, leg: &Leg, lower_metal: u16) {
        let half = 0.5 * leg.width;
        let end = (leg.landing_length * leg.width - half).max(2.0 - half);
        let along = [-half, end];
        let across = [-half, half];
        self.rectangle(layer_of(lower_metal), along, across);
        self.rectangle(layer_of(lower_metal + 1), along, across);

        let via_layer = layer_of(lower_metal) + 1;
        if leg.is_landing_one_via {
            let inset = |[from, to]: [f64; 2]| [from + 0.3, to - 0.3];
            self.rectangle(via_layer, inset(along), inset(across));
            return;
        }

        // Cuts of 1 µm at a pitch of 2 µm.
        let cut_starts = |[from, to]: [f64; 2]| {
            let count = ((to - from) / 2.0) as u32;
            (0..count).map(move |cut| from + 2.0 * f64::from(cut) + 0.5)
        };
        for x in cut_starts(along) {
            for y in cut_starts(across) {
                self.rectangle(via_layer, [x, x + 1.0], [y, y + 1.0]);
            }
        }
    }

    fn draw_extra_metal(&mut self, leg: &Leg) {
        let layer = layer_of(leg.metal);
        let half = 0.5 * leg.width;
        match leg.extra {
            ExtraMetal::StitchedStrap => {
                let other_metal = if leg.metal == 0 { 1 } else { leg.metal - 1 };
                let via_layer = layer_of(other_metal.min(leg.metal)) + 1;
                self.rectangle(
                    layer_of(other_metal),
                    [5.0, leg.length - 15.0],
                    [-half, half],
                );
                self.rectangle(via_layer, [5.5, leg.length - 15.5], [-0.5, 0.5]);
            }
            ExtraMetal::Pad => self.rectangle(layer, [-20.0, 20.0], [-20.0, 20.0]),
            ExtraMetal::PerforatedPad => {
                for strip in 0..6 {
                    let offset = 7.0 * f64::from(strip) - 20.0;
                    self.rectangle(layer, [offset, offset + 4.0], [-20.0, 19.0]);
                    self.rectangle(layer, [-20.0, 19.0], [offset, offset + 4.0]);
                }
            }
            ExtraMetal::Nothing => {}
        }
    }
}

/// The mesh settings of a low-frequency RL deck, of the default deck, and of a sweep.
fn typical_settings() -> [Settings; 3] {
    let slow_deck = Options {
        model: Model::Rl,
        frequency: 1e3,
        ..Options::default()
    };
    let sweep = Settings {
        frequency: 1e10,
        inductance: true,
        capacitance: false,
        is_sweep: true,
        scale: 1.0,
    };
    let default_deck = Options::default();
    [
        slow_deck.mesh_settings(),
        default_deck.mesh_settings(),
        sweep,
    ]
}

proptest! {
    #![proptest_config(seeded(cases(40)))]

    /// Current that jumped along an array or through a junction would leave a part of the path out
    /// of the moment. The tolerance allows for the legs of junction arms that are shorter than a
    /// fiftieth of their width, which are left out on purpose.
    #[test]
    fn current_is_continuous(
        (sketch, [from, to]) in route(),
        rotation in prop_oneof![Just(0.0), 0.0..TAU],
    ) {
        let displacement = (to.at - from.at).out_of_frame(point(rotation.cos(), rotation.sin()));
        let height_of = |end: RouteEnd| uniform().conductors[usize::from(end.metal)].middle();
        let rise = height_of(to) - height_of(from);

        for settings in typical_settings() {
            let [x, y, z] = current_moment(sketch.turned(rotation), settings);
            let horizontal = point(x, y);
            prop_assert!(
                horizontal.distance(displacement) < 0.3,
                "{:?} against {:?} for {:?}", horizontal, displacement, settings
            );
            prop_assert!((z - rise).abs() < 0.02, "{} against {} for {:?}", z, rise, settings);
        }
    }
}
